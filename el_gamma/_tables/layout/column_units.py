"""The unit of a chosen column's bare numbers.

The user's word comes first, then the title, then a line above the table, and otherwise they are volts. If other text
makes a second unit plausible, the user is asked.
"""

import re
from collections.abc import Iterator
from itertools import pairwise

from ..._base.table import ChoiceError
from ..cells import Cell, Grid, Row, looks_numeric
from ..messages import option, quoted
from ..numbers import has_own_unit
from ..titles import Column
from ..units import TABLE_UNITS, Unit, caption_unit, could_mean_volts, is_only_a_unit, named_unit, stated_unit
from ..vocabulary import CODES_MENTION, DECIMAL, HEX_MENTION, NOTES, UNITS, has_values, is_value
from .blocks import Block
from .choosing import Context

_HUNDREDS = re.compile(r"-?([1-9]\d\d|[1-9]\d?[ ']\d{3})")  # too many for volts
_POSSIBLE_VOLTS = re.compile(r"-?[12]?\d([.,]\d*)?")


def decide_units(blocks: dict[Column, Block], cells: dict[Column, list[Cell]], context: Context) -> dict[Column, Unit]:
    """The unit of each chosen column, given its block and the cells that are to be read."""
    first, default = next(iter(blocks)), Unit.CODE if context.codes else Unit.VOLTS
    bare = {column: [cell for cell in own if cell.numeric and not has_own_unit(cell)] for column, own in cells.items()}
    shared = {first.title: _file_captions(blocks[first].grid)}
    stated = {one: _stated(blocks[one], one, bare[one], shared.get(one.title, []), context) for one in blocks}
    other = next((unit for unit in stated.values() if unit not in (None, default, Unit.VOLTS)), None)
    for column, block in blocks.items():
        if bare[column] and not stated[column] and other:
            problem = f"{quoted(bare[column][0].text)} has no unit, and other values are {other.value}"
            raise block.grid.error(bare[column][0], problem, "write its unit after it, or in its title")
        if bare[column] and not stated[column] and not context.codes:
            context.notes.assumed.append("no unit is given, so the numbers were read as volts")
        _refuse_units_among_rows(block, {stated[one] or default for one in blocks if blocks[one] is block})
    return {column: unit or default for column, unit in stated.items()}


def _file_captions(grid: Grid) -> list[Cell]:
    """The comments and the lone cells above the first value, which may speak for every table in the file."""
    first = next((row.first.line for row in grid.rows if has_values(row.cells)), 0)
    lines = [row.as_one_cell() for row in (*grid.comments, *(row for row in grid.rows if len(row.cells) == 1))]
    return [cell for cell in lines if cell.line <= first and not is_value(cell)]


def _stated(block: Block, column: Column, bare: list[Cell], shared: list[Cell], context: Context) -> Unit | None:
    """None if nothing states one. `bare` are the cells with no unit of their own, and `shared` the file's captions."""
    grid, unit = block.grid, column.unit
    if context.unit and (context.unit, unit) != (Unit.CODE, Unit.HEX):  # hex only says how codes are written
        return context.unit
    if context.unit or not bare:
        return unit if unit is Unit.HEX else None
    if unit in (Unit.OTHER, Unit.PERCENT):
        fix = f"if it is one, say which with {option('unit')}"
        raise grid.error(bare[0], f"{quoted(column.title)} is not a column of volts, mV or codes", fix)
    captions = [row.as_one_cell() for row in block.captions]
    if grid.separator != " ":  # which cuts a sentence into its words
        captions = [cell for row in block.captions for cell in row.cells.values()]
    speaking = captions if any(caption_unit(cell.text) for cell in captions) else shared
    said = {stated: cell for cell in speaking if (stated := caption_unit(cell.text))}
    default = Unit.CODE if context.codes else None
    if (unit or default) is Unit.CODE:
        unit = Unit.HEX if Unit.HEX in said and not DECIMAL.search(column.title) else unit
    elif unit in (None, Unit.VOLTS) and said.keys() - {Unit.VOLTS} == {Unit.MILLIVOLTS}:
        unit = Unit.MILLIVOLTS if any(_HUNDREDS.match(cell.text) for cell in bare) else unit
    elif not unit and (said.keys() <= {Unit.CODE, Unit.HEX} or said.keys() == {Unit.VOLTS}):
        unit = Unit.HEX if Unit.HEX in said else next(iter(said), None)
    if unit and unit not in (column.unit, Unit.VOLTS):
        context.notes.assumed.append(f"read the numbers as {unit.value}, as line {said[unit].line} says")
    lines = [*shared, *captions, *map(Row.as_one_cell, block.remarks)]
    # Any text that makes another unit plausible is a reason to ask. 12.4 under "Volts, to the nearest mV" is not mV.
    may_be_volts = column.unit in (Unit.MILLIVOLTS, Unit.CODE) and not is_only_a_unit(column.titles[-1])
    may_be_volts = may_be_volts and all(_POSSIBLE_VOLTS.fullmatch(cell.text) for cell in bare)
    if unit is Unit.UNCLEAR or (may_be_volts and any(map(could_mean_volts, column.titles))):
        raise _ask(grid, bare[0]._replace(text=column.title), "leaves the unit in doubt")
    is_decimal = DECIMAL.search(column.title) or any(other.unit is Unit.HEX for other in block.columns.values())
    are_whole = all(cell.text.isdigit() for cell in bare)
    for cell in lines:
        if not (unit or default) and cell in said.values() and is_only_a_unit(cell.text):
            raise _ask(grid, cell, "leaves the unit in doubt")
        if are_whole and not (unit or default) and CODES_MENTION.search(cell.text) and not is_only_a_unit(cell.text):
            raise _ask(grid, cell, "may mean that the numbers are codes")
        if are_whole and (unit or default) is Unit.CODE and HEX_MENTION.search(cell.text) and not is_decimal:
            raise _ask(grid, cell, "may mean that the codes are hexadecimal", "hex, or code (dec)")
    return unit


def _ask(grid: Grid, cell: Cell, problem: str, title: str = "with only volts, mV, code or hex") -> ChoiceError:
    fix = f"title the column {title}, or say what the numbers are with {option('unit')}"
    problem = f"{grid.place(cell)}: {quoted(cell.text)} {problem}"
    return ChoiceError(problem, fix=fix, option="unit", choices=TABLE_UNITS)


def _refuse_units_among_rows(block: Block, units: set[Unit]) -> None:
    """A line such as "in mV" among the rows cannot be obeyed, since it is not clear how far it holds."""
    later = (row for row in block.grid.comments if row.first.line > block.rows[0].first.line)
    cells = [cell for cell in map(Row.as_one_cell, [*block.remarks, *later]) if is_only_a_unit(cell.text)]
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
