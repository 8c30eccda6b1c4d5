"""The unit of a chosen column's bare numbers.

The user's word comes first, then the title, then a line above the table, and otherwise they are volts. If other text
makes a second unit plausible, the user is asked.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ..._base.table import ChoiceError
from ..cells import Cell, Row, looks_numeric
from ..formats.arrays import ARRAY
from ..messages import option, quoted
from ..numbers import has_own_unit
from ..titles import Column
from ..units import (
    DECIMAL,
    TABLE_UNITS,
    Unit,
    caption_unit,
    could_mean_volts,
    is_only_a_unit,
    mentions_codes,
    mentions_hex,
    named_unit,
    stated_unit,
)
from ..vocabulary import NOTES, UNITS, has_values, is_value
from .blocks import Block
from .choosing import Context

_HUNDREDS = re.compile(r"-?([1-9]\d\d|[1-9]\d?[ ']\d{3})")  # too many for volts
_POSSIBLE_VOLTS = re.compile(r"-?[12]?\d([.,]\d*)?")
_A_TITLE = "give the column a title that is only volts, mV, code or hex"


def file_captions(block: Block) -> list[Cell]:
    """The comments and the lone cells above the first value, which may speak for every table in the file."""
    grid = block.grid
    first = next((row.first.line for row in grid.rows if has_values(row.cells)), 0)
    lines = [*map(_as_one_cell, grid.comments), *(row.first for row in grid.rows if len(row.cells) == 1)]
    if grid.separator == ARRAY:  # an array's name, such as gamma_codes, is its caption
        lines = [cell._replace(text=cell.text.replace("_", " ")) for cell in lines]
    return [cell for cell in lines if cell.line <= first and not is_value(cell)]


def _as_one_cell(row: Row) -> Cell:
    return row.first._replace(text=" ".join(row.texts[:40]).strip())


def decide_unit(block: Block, column: Column, bare: list[Cell], shared: list[Cell], context: Context) -> Unit | None:
    """None if nothing states one. `bare` are the cells with no unit of their own, and `shared` the file's captions."""
    grid, unit = block.grid, column.unit
    if context.unit and (context.unit, unit) != (Unit.CODE, Unit.HEX):  # hex only says how codes are written
        return context.unit
    if context.unit or not bare:
        return unit if unit is Unit.HEX else None
    if unit in (Unit.OTHER, Unit.PERCENT):
        fix = f"if it is one, say which with {option('unit')}"
        raise grid.error(bare[0], f"{quoted(column.title)} is not a column of volts, mV or codes", fix)
    captions = [_as_one_cell(row) for row in block.captions]
    if grid.separator != " ":  # which cuts a sentence into its words
        captions = [cell for row in block.captions for cell in row.cells.values()]
    said = _stated_by(captions) or _stated_by(shared)
    default = Unit.CODE if context.codes else None
    if (unit or default) is Unit.CODE:
        unit = Unit.HEX if Unit.HEX in said and not DECIMAL.search(column.title) else unit
    elif unit in (None, Unit.VOLTS) and said.keys() - {Unit.VOLTS} == {Unit.MILLIVOLTS}:
        unit = Unit.MILLIVOLTS if any(_HUNDREDS.match(cell.text) for cell in bare) else unit
    elif not unit and (said.keys() <= {Unit.CODE, Unit.HEX} or said.keys() == {Unit.VOLTS}):
        unit = Unit.HEX if Unit.HEX in said else next(iter(said), None)
    if unit and unit not in (column.unit, Unit.VOLTS):
        context.notes.assumed.append(f"read the numbers as {unit.value}, as line {said[unit].line} says")
    lines = [*shared, *captions, *map(_as_one_cell, block.remarks)]
    for cell, problem, fix in _objections(block, column, bare, unit or default, said, lines):
        fix = f"{fix}, or say what the numbers are with {option('unit')}"
        raise ChoiceError(f"{grid.place(cell)}: {problem}", fix=fix, option="unit", choices=TABLE_UNITS)
    return unit


def _stated_by(captions: Sequence[Cell]) -> dict[Unit, Cell]:
    return {unit: cell for cell in captions if (unit := caption_unit(cell.text))}


def _objections(
    block: Block, column: Column, bare: list[Cell], unit: Unit | None, said: dict[Unit, Cell], lines: list[Cell]
) -> Iterator[tuple[Cell, str, str]]:
    """Each text that makes another unit plausible, with the problem and its fix."""
    # 12.4 beneath "Volts, to the nearest mV" is not 12.4 mV.
    may_be_volts = column.unit in (Unit.MILLIVOLTS, Unit.CODE) and not is_only_a_unit(column.titles[-1])
    may_be_volts = may_be_volts and all(_POSSIBLE_VOLTS.fullmatch(cell.text) for cell in bare)
    if unit is Unit.UNCLEAR or (may_be_volts and any(map(could_mean_volts, column.titles))):
        yield bare[0], f"the title {quoted(column.title)} leaves the unit in doubt", _A_TITLE
    for other, cell in said.items():
        if not unit and other is not Unit.VOLTS and is_only_a_unit(cell.text):
            yield cell, f"{quoted(cell.text)} leaves the unit in doubt", _A_TITLE
    is_decimal = DECIMAL.search(column.title) or any(other.unit is Unit.HEX for other in block.columns.values())
    for cell in lines if all(cell.text.isdigit() for cell in bare) else ():
        if not unit and mentions_codes(cell.text) and not is_only_a_unit(cell.text):
            yield cell, f"{quoted(cell.text)} may mean that the numbers are codes", _A_TITLE
        if unit is Unit.CODE and mentions_hex(cell.text) and not is_decimal:
            fix = "title the column hex, or code (dec)"
            yield cell, f"{quoted(cell.text)} may mean that the codes are hexadecimal", fix


def refuse_other_units_among_rows(block: Block, units: set[Unit]) -> None:
    """A line such as "in mV" among the rows cannot be obeyed, since it is not clear how far it holds."""
    later = (row for row in block.grid.comments if row.first.line > block.rows[0].first.line)
    cells = [cell for cell in map(_as_one_cell, [*block.remarks, *later]) if is_only_a_unit(cell.text)]
    valued = {at for at, column in block.columns.items() if column.has_numbers}
    for row in block.remarks:
        if row.number < block.rows[-1].number and not NOTES.fullmatch(row.first.text):  # it may be meant as a header
            cells += [cell for at, cell in row.cells.items() if at in valued]
    for cell in cells:
        unit = stated_unit(cell.text)
        is_heading = unit is Unit.VOLTS and "voltage" in cell.text.casefold()  # such as "negative voltages"
        is_ours = unit in units or (unit is Unit.CODE and Unit.HEX in units)
        if unit not in (None, Unit.PERCENT, Unit.OTHER) and not is_ours and not is_heading:
            fix = "put a header such as channel,mV above the values that it is meant for"
            raise block.grid.error(cell, f"{quoted(cell.text)} gives another unit than the table's", fix)


def column_of_units(block: Block, values: Column) -> Column | None:
    """Units stand just after their values. A column titled "unit" may stand anywhere, unless another has it."""
    following = dict(pairwise(block.columns.values()))
    titled = [column for column in block.columns.values() if UNITS.fullmatch(column.title) and not column.has_numbers]
    after = following.get(values)
    if after and (after in titled or any(named_unit(cell.text) for cell in after.cells.values())):
        return after
    taken = {following.get(column) for column in block.columns.values() if column.has_numbers and column.unit}
    return None if values.unit else next((column for column in titled if column not in taken), None)


def with_row_units(block: Block, values: Column, units: Column) -> Iterator[tuple[int, Cell]]:
    """Each cell as if it had its row's unit in it. One that contradicts that comes out as no number."""
    has_codes = any(named_unit(cell.text) in (Unit.CODE, Unit.HEX) for cell in units.cells.values())
    for number, cell in values.cells.items():
        text, stated, is_bare = cell.text, units.text_at(number), cell.numeric and not has_own_unit(cell)
        unit = named_unit(stated)
        if unit is Unit.HEX:
            text = "0x" + text.lower().removeprefix("0x")
        elif unit is Unit.CODE and is_bare:
            text = hex(int(text)) if text.isdigit() else f"{text} code"
        elif unit in (Unit.VOLTS, Unit.MILLIVOLTS) and cell.numeric:
            symbol = "v" if unit is Unit.VOLTS else "mv"
            text = text if text.lower().endswith(symbol) else f"{text} {symbol.replace('v', 'V')}"
        elif is_bare and stated_unit(stated) in (Unit.OTHER, Unit.PERCENT):
            raise block.grid.error(cell, f"{quoted(stated)} is not a unit of a table", "write V, mV, code or hex")
        elif is_bare and has_codes and not values.unit:  # an empty cell may mean the same as above
            raise block.grid.error(cell, f"{quoted(text)} has no unit, and other values are codes", "write its unit")
        yield number, cell if text == cell.text else cell._replace(text=text, numeric=looks_numeric(text), number=None)
