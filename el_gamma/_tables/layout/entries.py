"""From the chosen columns to a value for each name."""

from collections.abc import Sequence
from typing import NamedTuple

from ..._base.values import Code, Value
from .. import vocabulary
from ..cells import Cell, Grid, Row, quoted, shortened
from ..notes import Notes
from ..numbers import Number, has_own_unit, read_numbers
from ..titles import Column
from ..units import Unit
from .block_units import Units, refuse_other_units, refuse_other_units_among_rows
from .blocks import Block
from .channel_names import ChannelNames
from .chips_of_rows import ChipsOfRows
from .choosing import Choice
from .leftovers import Leftovers
from .unit_columns import UnitColumn, unit_columns


class Entry(NamedTuple):
    """One row of a table."""

    name: Cell
    value: Value
    place: str
    stated_volts: float | None = None  # given beside a code


class _Pairing(NamedTuple):
    """A name, and the cell that each chosen column has for it."""

    name: Cell
    cells: dict[Column, Cell]
    is_setting: bool


def entries_of(
    choices: Sequence[Choice], file_captions: list[Cell], codes: bool, names: ChannelNames, notes: Notes
) -> list[Entry]:
    """The entries of every block, in order. What gives no entry is noted, or refused."""
    by_block: dict[Block, list[Choice]] = {}
    for choice in choices:
        by_block.setdefault(choice.block, []).append(choice)
    pairings = [pairing for block, own in by_block.items() for pairing in _pair_up(block, own, names, notes)]

    cells: dict[Column, list[Cell]] = {column: [] for choice in choices for column in choice.columns}
    for pairing in pairings:
        for column, cell in () if pairing.is_setting else pairing.cells.items():
            cells[column].append(cell)
    bare = {column: [cell for cell in own if cell.numeric and not has_own_unit(cell)] for column, own in cells.items()}
    units = Units(bare, codes, notes).decide(choices, file_captions)

    grid = choices[0].block.grid
    values = {column: iter(_values(grid, own, units[column])) for column, own in cells.items()}
    for block, own in by_block.items():
        refuse_other_units_among_rows(block, {units[column] for choice in own for column in choice.columns})
    if pairings:
        comments = (row for row in grid.comments if row.first.line > pairings[0].name.line)
        refuse_other_units(grid, comments, set(units.values()))
    return [
        _entry(grid, pairing, [] if pairing.is_setting else [next(values[column]) for column in pairing.cells])
        for pairing in pairings
    ]


def _pair_up(block: Block, choices: list[Choice], names: ChannelNames, notes: Notes) -> list[_Pairing]:
    chips = ChipsOfRows(block, names, notes)
    leftovers = Leftovers(block, names, notes)
    chosen = [column for choice in choices for column in choice.columns]
    units = unit_columns(block, chosen)
    pairings = []
    for row in block.rows:
        name = row.cells.get(block.name_position)
        filled = [column.cells[row.number] for column in chosen if row.number in column.cells]
        if name is None and filled:
            raise block.grid.error(
                filled[0], f"the value {shortened(filled[0].text)} has no channel; name it, or remove it"
            )
        if name is None or not (filled or names.could_be_name(name.text) or not block.name_position):
            leftovers.row_without_value(row)
            continue
        for _, columns, chip in choices:
            full_name = chips.full_name(row, name, chip)
            cells = _cells_of(row, columns, units)
            if len(choices) > 1 and filled and _is_absent(cells) and not names.on_the_board(full_name.text):
                continue  # a channel that this column's chip does not have
            cells = cells or {columns[0]: Cell("", _line_of(block, columns[0], name), name.column)}
            pairings.append(_Pairing(full_name, cells, names.is_setting(name.text)))
    leftovers.all_but({*chosen, *filter(None, [chips.column, *(own.column for own in units.values())])})
    return pairings


def _line_of(block: Block, column: Column, name: Cell) -> int:
    """The line on which a missing value belongs."""
    return next(iter(column.cells.values())).line if block.grid.turned and column.cells else name.line


def _is_absent(cells: dict[Column, Cell]) -> bool:
    return all(vocabulary.MISSING.fullmatch(cell.text) for cell in cells.values())


def _cells_of(row: Row, columns: Sequence[Column], units: dict[Column, UnitColumn]) -> dict[Column, Cell]:
    """Where codes and volts stand side by side, a row may give just one of them."""
    filled = (column for column in columns if row.number in column.cells)
    cells = {column: units[column].with_unit(column.cells[row.number], row.number) for column in filled}
    return {column: cell for column, cell in cells.items() if not cell.is_formula} or cells


def _values(grid: Grid, cells: list[Cell], unit: Unit) -> list[float]:
    return [_value(grid, cell, number) for cell, number in zip(cells, read_numbers(grid, cells, unit), strict=True)]


def _value(grid: Grid, cell: Cell, number: Number) -> float:
    if number.unit is Unit.VOLTS:
        return number.amount
    if number.unit is Unit.MILLIVOLTS:
        return number.amount / 1000
    if number.unit is not Unit.CODE:
        raise grid.error(cell, f"{quoted(cell.text)} is not volts or a code; correct the cell")
    if not float(number.amount).is_integer():
        raise grid.error(cell, f"{shortened(cell.text)} is not a whole code; if it is volts, write V after it")
    return Code(number.amount)


def _entry(grid: Grid, pairing: _Pairing, values: list[float]) -> Entry:
    cell = next(iter(pairing.cells.values()))
    if pairing.is_setting:
        if not cell.text:
            raise grid.error(cell, f"{pairing.name.text} has no value; fill the cell, or remove the row")
        return Entry(pairing.name, cell.text.replace(",", "."), grid.place(cell))
    if len(values) == 1:
        return Entry(pairing.name, values[0], grid.place(cell))
    code, volts = sorted(values, key=lambda value: not isinstance(value, Code))
    if not isinstance(code, Code) or isinstance(volts, Code):
        if code != volts:
            raise grid.error(cell, f"{shortened(pairing.name.text)} has two different values; keep one")
        return Entry(pairing.name, code, grid.place(cell))
    return Entry(pairing.name, code, grid.place(cell), float(volts))
