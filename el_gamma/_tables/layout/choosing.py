"""Which of a block's columns hold its values.

Every column that is not plainly something else is a plausible reading. If they differ, the user is asked.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._base.table import ChoiceError
from ..messages import Notes, listed, option, quoted, shortened
from ..numbers import read_numbers
from ..titles import Column, ColumnFinder
from ..units import TABLE_UNITS, Unit, is_only_a_unit, is_relative, stated_unit
from ..vocabulary import COUNTS, NOTES, is_value, titles_a_count
from .blocks import Block
from .channel_names import ChannelNames
from .unused import check_other_names

_MAX_COUNT_BY_CHANCE = 5  # a few values may happen to be 1, 2 and 3 V
_THOUSANDS = re.compile(r"\d{1,2},\d{3}")
_DECIMALS = re.compile(r"-?\d{1,2},\d+")


class Context(NamedTuple):
    """What the user said of a file, and what every step needs."""

    names: ChannelNames
    notes: Notes
    column: str | None
    unit: Unit | None
    codes: bool


class Choice(NamedTuple):
    """A column of values, or one of codes with one of volts. `chip` is the one that their titles name."""

    columns: list[Column]
    chip: str | None


def choose(blocks: Sequence[Block], context: Context) -> dict[Block, list[Choice]]:
    """Every block is read, unless the user's column is in another that has the same names."""
    grid, wanted = blocks[0].grid, context.column
    owners = {column: block for block in blocks for column in block.columns.values()}
    finder = ColumnFinder(grid.source, list(owners), "row" if grid.turned else "column")
    asked: dict[Block, list[Column]] = {}
    if wanted is not None:
        for column in dict.fromkeys(
            finder.matching(wanted) or [c for one in wanted.split(",") for c in finder.find(one)]
        ):
            asked.setdefault(owners[column], []).append(column)
    asked_names = {name.casefold() for block in asked for name in block.names.values()}
    passed_over = {column.title for block in asked for column in block.columns.values() if column.has_numbers}
    passed_over -= {"", *(column.title for columns in asked.values() for column in columns)}
    chosen = {}
    for block in blocks:
        is_other, first = bool(asked) and block not in asked, block.rows[0].first
        own_names = {name.casefold() for name in block.names.values()}
        if is_other and (own_names <= asked_names or asked_names <= own_names):
            context.notes.left_out.append(f"the table at {first.address}")
            continue
        chosen[block] = _choose_in(block, asked.get(block), finder, context)
        if is_other and (column := chosen[block][0].columns[0]).title in passed_over:
            fix = f"add one, or name a column for each table with {option('column', f'{wanted},{column.number}')}"
            raise grid.error(first, f"this table has no column {wanted!r}", fix)
        if is_other:
            context.notes.assumed.append(f"also read the table at {first.address}")
    return chosen


def _choose_in(
    block: Block, asked: list[Column] | None, finder: ColumnFinder[Column], context: Context
) -> list[Choice]:
    _refuse_split_numbers(block, context, is_asked=asked is not None)
    columns = asked or _plausible_columns(block, context.names)
    units = {column.unit for column in columns}
    check_other_names(block, columns, context.names, is_pair=_is_pair(columns) and len(units) == 2)
    by_chip: dict[str | None, list[Column]] = {}
    for column in columns:
        by_chip.setdefault(next(filter(None, map(context.names.chip_called, column.titles)), None), []).append(column)
    choices = []
    for chip, own in ({None: columns} if None in by_chip else by_chip).items():
        if len(own) > 1 and (context.unit or not _is_pair(own)):
            if len({_values_of(block, column) for column in own}) > 1:
                raise _ask(block, own, finder, context, is_one_of_several=bool(context.column and not asked))
            own = own[:1]
        choices.append(Choice(own, chip))
    return choices


def _plausible_columns(block: Block, names: ChannelNames) -> list[Column]:
    columns = list(block.columns.values())
    if notes := block.trailing_notes:
        titled = columns[: columns.index(notes)]
        if any(column.has_numbers and not titles_a_count(column.title) for column in titled):
            columns = titled  # the rest is the notes' words
    channel_rows = {number for number, name in block.names.items() if not names.is_setting(name)}
    valued = [column for column in columns if _holds_values(column, len(block.rows))]
    has_unit = any(column.unit in TABLE_UNITS.values() for column in valued)
    filled = [column for column in columns if column.cells]
    found = (
        [column for column in valued if not _is_aside(block, column, channel_rows, has_unit)]
        or [column for column in columns if column.unit and (column.cells or len(filled) < 2 or valued)]
        or [column for column in valued if not (column.counts_rows and titles_a_count(column.title))]
        or [column for column in filled if not column.has_numbers][:1]
    )
    if not found:
        name = block.rows[0].first
        raise block.grid.layout_error(name, f"{shortened(name.text)} has no value", "write lines such as A,12.4")
    return found


def _holds_values(column: Column, rows: int) -> bool:
    if column.has_numbers or (column.unit is Unit.HEX and column.cells):
        return True
    malformed = sum(map(is_value, column.cells.values()))
    return 2 * malformed > rows or (malformed > 0 and column.unit is not None)


def _is_aside(block: Block, column: Column, channel_rows: set[int], another_has_unit: bool) -> bool:
    """Whether it holds another quantity, notes, or a count of the rows. Only a whole title can say so."""
    title = column.titles[-1] if column.titles else ""  # a wide title above it may reach over notes too
    if column.unit in (Unit.PERCENT, Unit.OTHER) or (column.unit and stated_unit(title)):
        return column.unit in (Unit.PERCENT, Unit.OTHER)
    cells = [cell for number, cell in column.cells.items() if number in channel_rows]
    if NOTES.fullmatch(title) or 2 * sum(map(is_value, cells)) < len(cells):
        return True
    if column.unit:
        return COUNTS.fullmatch(title) is not None
    if titles_a_count(title) and not any(re.search(r"\d[.,]\d", cell.text) for cell in cells):
        return True
    if len(column.cells) == len(block.rows) and column.counts_rows:
        is_first = column is next(iter(block.columns.values())) and block.name_position != 1
        return another_has_unit or is_first or not title or len(column.cells) > _MAX_COUNT_BY_CHANCE
    return another_has_unit and all(cell.is_formula for cell in cells)


def _is_pair(columns: Sequence[Column]) -> bool:
    """Codes and volts are one reading, since the board checks that they agree."""
    units = {column.unit for column in columns}
    return len(columns) == 2 and bool(units & {Unit.CODE, Unit.HEX}) and bool(units & {Unit.VOLTS, Unit.MILLIVOLTS})


def _values_of(block: Block, column: Column) -> object:
    """Equal for two columns that would give the same table."""
    with suppress(RefusedError):
        if not is_relative(column.title):
            return tuple(column.cells), tuple(read_numbers(block.grid, list(column.cells.values()), column.unit))
    return column


def _ask(
    block: Block, columns: list[Column], finder: ColumnFinder[Column], context: Context, is_one_of_several: bool
) -> Exception:
    grid, names = block.grid, context.names
    for row in block.rows:  # no column would help an unknown name, and with it they may prove to be several tables
        if (
            names.board
            and not names.is_name(name := block.names[row.number])
            and names.could_be_name(name.replace(" ", ""))
        ):
            try:
                names.board.full(name)
            except RefusedError as error:
                return grid.error(row.first, error.problem, error.fix)
    spellings = {column: finder.spelling(column, block.columns.values()) for column in columns}
    usable = [column for column in columns if not is_relative(column.title)] or columns
    choices = [f"{context.column}," * is_one_of_several + spellings[column] for column in usable]
    named = {number for number, name in block.names.items() if name}
    strays = [one for one in columns if not one.title and 2 * len(named.intersection(one.cells)) <= len(named)]
    if len(strays) == len(columns) - 1:
        cell, proper = next(iter(strays[0].cells.values())), next(one for one in columns if one not in strays)
        fix = f"remove it, or leave it out with {option('column', spellings[proper])}"
        return grid.error(cell, f"{quoted(cell.text)} in cell {cell.address} is outside the table", fix)
    differing = (row for row in block.rows if len({one.text_at(row.number) for one in columns}) > 1)
    row = next(differing, block.rows[0])
    shown = listed(column.text_at(row.number) or "nothing" for column in columns)
    problem = (
        f"several {finder.kind}s hold values ({listed(spellings.values())}), and give {block.names[row.number]} {shown}"
    )
    fix = f"choose one{' for each table' * is_one_of_several} with {option('column')}"
    if grid.separator == "," and not columns[-1].title and not grid.turned:
        fix += ". If a comma is the decimal mark, write a point in its place"
    return ChoiceError(f"{grid.place(row.first)}: {problem}", fix=fix, choices=choices)


def _refuse_split_numbers(block: Block, context: Context, is_asked: bool) -> None:
    """In a file with commas between its cells, A,12,5 may be 12.5 and A,1,025 may be 1025."""
    for column, beside in pairwise(
        block.columns.values() if block.grid.separator == "," and not block.grid.turned else ()
    ):
        may_be_a_note = is_only_a_unit(column.title) and NOTES.fullmatch(beside.title) and not is_asked
        is_whole = all(cell.text.lstrip("-").isdigit() for cell in column.cells.values())
        if (beside.title and not may_be_a_note) or (is_asked and not column.title) or not is_whole:
            continue
        is_large = column.unit in (Unit.CODE, Unit.HEX, Unit.MILLIVOLTS) or (context.codes and column.unit is None)
        for number, cell in beside.cells.items() if beside.number == column.number + 1 else ():
            joined = f"{column.text_at(number)},{cell.text}"
            if (_THOUSANDS if is_large else _DECIMALS).fullmatch(joined) and not titles_a_count(column.title):
                problem = f"is {cell.text} a note, or decimals" if beside.title else f"{cell.text} has no title"
                fix = "If a comma is the decimal mark, write a point in its place"
                raise block.grid.layout_error(cell, f"{problem}. Is {joined} one number", fix)
