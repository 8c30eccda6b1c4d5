"""A column that gives each row's unit, as in A,12400,mV."""

from collections.abc import Iterable
from itertools import pairwise

from .. import vocabulary
from ..cells import Cell, Grid, looks_numeric, quoted
from ..numbers import has_own_unit
from ..titles import Column
from ..units import Unit, named_unit, stated_unit
from .blocks import Block


class UnitColumn:
    """The units of one column of values. `column` is None if the block has none for it."""

    def __init__(self, grid: Grid, values: Column, column: Column | None) -> None:
        self._grid, self._values, self.column = grid, values, column
        self._has_codes = any(unit.is_code for unit in _units_in(self.column))

    def with_unit(self, cell: Cell, row_number: int) -> Cell:
        """The cell as if it had its unit in it."""
        if self.column is None:
            return cell
        stated = self.column.cells.get(row_number)
        if stated and (unit := named_unit(stated.text)):
            text = _written_with(cell, unit)
            return cell if text == cell.text else Cell(text, cell.line, cell.column, looks_numeric(text))
        if not has_own_unit(cell) and cell.numeric:
            self._refuse_doubt(cell, stated)
        return cell

    def _refuse_doubt(self, cell: Cell, stated: Cell | None) -> None:
        """The row's unit is missing, or is some other text."""
        advice = "write V, mV, code or hex"
        if stated and stated_unit(stated.text) in (Unit.OTHER, Unit.PERCENT):
            raise self._grid.error(stated, f"{quoted(stated.text)} is not a unit of a table; {advice}")
        if self._has_codes and self._values.unit is None:  # an empty cell may mean the same as above
            raise self._grid.error(cell, f"{quoted(cell.text)} has no unit, and other values are codes; {advice}")


def unit_columns(block: Block, chosen: Iterable[Column]) -> dict[Column, UnitColumn]:
    """Units stand just after their values. A column titled "unit" may stand anywhere, unless it follows numbers."""
    following = dict(pairwise(block.columns.values()))
    taken = {after for column, after in following.items() if column.has_numbers}
    free = next((column for column in block.columns.values() if _is_titled(column) and column not in taken), None)
    found = {}
    for values in chosen:
        after = following.get(values)
        if after and (_is_titled(after) or _units_in(after)):
            found[values] = UnitColumn(block.grid, values, after)
        else:
            found[values] = UnitColumn(block.grid, values, None if values.unit else free)
    return found


def _is_titled(column: Column) -> bool:
    return vocabulary.UNITS.fullmatch(column.title) is not None and not column.has_numbers


def _units_in(column: Column | None) -> set[Unit]:
    texts = {cell.text for cell in column.cells.values()} if column else set()
    return set(filter(None, map(named_unit, texts)))


def _written_with(cell: Cell, unit: Unit) -> str:
    """A cell that contradicts the unit comes out as no number, and is refused as such."""
    text = cell.text
    if unit is Unit.HEX:
        return text if text.casefold().startswith("0x") else f"0x{text}"
    if unit is Unit.CODE:
        if text.isascii() and text.isdigit():
            return hex(int(text))
        return text if has_own_unit(cell) else f"{text} code"
    symbol = "V" if unit is Unit.VOLTS else "mV"
    return f"{text} {symbol}" if cell.numeric and not text.casefold().endswith(symbol.casefold()) else text
