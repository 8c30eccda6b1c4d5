"""Which of a block's columns hold its values.

Every column that is not plainly something else is a plausible reading. If they differ, the user is asked.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._base.table import ChoiceError
from ..cells import Notes
from ..messages import listed, option, quoted, shortened
from ..numbers import read_numbers
from ..titles import Column, ColumnFinder
from ..units import TABLE_UNITS, Unit, is_only_a_unit, is_relative, stated_unit
from ..vocabulary import COUNTS, NOTES, has_values, is_value
from .blocks import Block
from .channel_names import ChannelNames
from .unused import check_other_names

_MAX_COUNT_BY_CHANCE = 5  # a few values may happen to be 1, 2 and 3 V
_DECIMAL_COMMA = "If a comma is the decimal mark, write a point in its place"
_THOUSANDS = re.compile(r"\d{1,2},\d{3}")
_DECIMALS = re.compile(r"-?\d{1,2},\d+")
_Finder = ColumnFinder[Column]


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
    parts = [] if wanted is None else [wanted] if finder.matching(wanted) else wanted.split(",")
    asked = dict.fromkeys(column for part in parts for column in finder.find(part))
    asked_blocks = {owners[column] for column in asked}
    asked_names = {name.casefold() for block in asked_blocks for name in block.names.values()}
    passed_over = {column.title for column in owners if owners[column] in asked_blocks and column.has_numbers}
    chosen = {}
    for block in blocks:
        is_other, first = bool(asked) and block not in asked_blocks, block.rows[0].first
        own_names = {name.casefold() for name in block.names.values()}
        if is_other and (own_names <= asked_names or asked_names <= own_names):
            context.notes.left_out.append(f"the table at {first.address}")
            continue
        chosen[block] = list(_choose_in(block, [one for one in asked if owners[one] is block], finder, context))
        column = chosen[block][0].columns[0]
        if is_other and column.title in passed_over - {"", *(one.title for one in asked)}:
            fix = f"add one, or name a column for each table with {option('column', f'{wanted},{column.number}')}"
            raise grid.error(first, f"this table has no column {wanted!r}", fix)
        context.notes.assumed += [f"also read the table at {first.address}"] if is_other else []
    return chosen


def _choose_in(block: Block, asked: list[Column], finder: _Finder, context: Context) -> Iterator[Choice]:
    columns, names = asked or _plausible_columns(block, context.names), context.names
    if not block.grid.turned:
        _refuse_split_cells(block, columns, context.codes, is_asked=bool(asked))
    values = [at for at, one in block.columns.items() if one.has_numbers and not _is_titled_aside(one)]
    check_other_names(block, [] if _is_pair(columns) else values, columns, names)
    chips = {column: next(filter(None, map(names.chip_called, column.titles)), None) for column in columns}
    for chip in dict.fromkeys(chips.values()) if all(chips.values()) else [None]:
        own = [column for column in columns if chip in (None, chips[column])]
        is_pair = _is_pair(own) and not context.unit
        if not is_pair and len(own) > 1 and len({_values_of(block, column) for column in own}) > 1:
            raise _ask(block, own, finder, names, answered=None if asked else context.column)
        yield Choice(own if is_pair else own[:1], chip)


def _plausible_columns(block: Block, names: ChannelNames) -> list[Column]:
    columns = list(block.columns.values())
    titled = columns[: columns.index(block.trailing_notes)] if block.trailing_notes else []
    if any(column.has_numbers and not COUNTS.fullmatch(column.title) for column in titled):
        columns = titled  # the rest is the notes' words
    channel_rows = {number for number, name in block.names.items() if not names.is_setting(name)}
    valued = [column for column in columns if _holds_values(column, len(block.rows))]
    has_unit = any(column.unit in TABLE_UNITS.values() for column in valued)
    filled = [column for column in columns if column.cells]
    found = (
        [column for column in valued if not _is_aside(block, column, channel_rows, has_unit)]
        or [column for column in columns if column.unit and (column.cells or len(filled) < 2 or valued)]
        or [column for column in valued if not (column.counts_rows and COUNTS.fullmatch(column.title))]
        or [column for column in filled if not column.has_numbers][:1]
    )
    if not found:
        name = block.rows[0].first
        raise block.grid.layout_error(name, f"{shortened(name.text)} has no value", "write lines such as A,12.4")
    return found


def _holds_values(column: Column, rows: int) -> bool:
    malformed = sum(map(is_value, column.cells.values()))
    is_hex = column.unit is Unit.HEX and column.cells
    return bool(column.has_numbers or is_hex or 2 * malformed > rows or (malformed and column.unit))


def _is_titled_aside(column: Column) -> bool:
    """Whether its title gives another quantity's unit, or as a whole says notes or row numbers."""
    title = column.titles[-1] if column.titles else ""  # a wide title above it may reach over notes too
    if column.unit in (Unit.PERCENT, Unit.OTHER) or stated_unit(title):
        return column.unit in (Unit.PERCENT, Unit.OTHER)
    has_fractions = any(re.search(r"\d[.,]\d", cell.text) for cell in column.cells.values())
    return bool(NOTES.fullmatch(title) or (COUNTS.fullmatch(title) and not has_fractions))


def _is_aside(block: Block, column: Column, channel_rows: set[int], another_has_unit: bool) -> bool:
    """The same by its cells too, if it has no unit: they are mostly text, or count the rows."""
    cells = [cell for number, cell in column.cells.items() if number in channel_rows]
    if (is_titled := _is_titled_aside(column)) or column.unit:
        return is_titled or not (stated_unit(column.titles[-1]) or 2 * sum(map(is_value, cells)) >= len(cells))
    if len(column.cells) == len(block.rows) and column.counts_rows:
        is_first = column is next(iter(block.columns.values())) and block.name_position != 1
        return another_has_unit or is_first or not column.title or len(column.cells) > _MAX_COUNT_BY_CHANCE
    are_formulas = another_has_unit and all(cell.text.startswith("=") for cell in cells)
    return are_formulas or 2 * sum(map(is_value, cells)) < len(cells)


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


def _ask(block: Block, columns: list[Column], finder: _Finder, names: ChannelNames, answered: str | None) -> Exception:
    """`answered` is the user's choice for another table of the file."""
    grid = block.grid
    for row in block.rows:  # no column would help an unknown name, and with it they may prove to be several tables
        if not names.is_name(name := block.names[row.number]) and names.could_be_name(name.replace(" ", "")):
            names.full(name, grid.place(row.first))
    spellings = {column: finder.spelling(column, block.columns.values()) for column in columns}
    named = {number for number, name in block.names.items() if name}
    proper = [one for one in columns if one.title or 2 * len(named.intersection(one.cells)) > len(named)]
    if len(proper) == 1:
        cell = next(one for one in columns if one not in proper).first
        fix = f"remove it, or leave it out with {option('column', spellings[proper[0]])}"
        return grid.error(cell, f"{quoted(cell.text)} in cell {cell.address} is outside the table", fix)
    row = max(block.rows, key=lambda row: len({one.text_at(row.number) for one in columns}))
    shown = f"give {block.names[row.number]} {listed(one.text_at(row.number) or 'nothing' for one in columns)}"
    problem = f"{grid.place(row.first)}: several {finder.kind}s hold values ({listed(spellings.values())}), and {shown}"
    fix = f"choose one{' for each table' if answered else ''} with {option('column')}"
    fix += f". {_DECIMAL_COMMA}" if grid.separator == "," and not columns[-1].title and not grid.turned else ""
    usable = [spellings[one] for one in columns if not is_relative(one.title)] or spellings.values()
    return ChoiceError(problem, fix=fix, choices=(f"{answered},{one}" if answered else one for one in usable))


def _refuse_split_cells(block: Block, chosen: list[Column], codes: bool, *, is_asked: bool) -> None:
    """The separator may have cut a cell in two: a comma the number 12,5, or a space the words "tap 0"."""
    for column, beside in pairwise(block.columns.values()):
        is_large = column.unit in (Unit.CODE, Unit.HEX, Unit.MILLIVOLTS) or (codes and column.unit is None)
        is_whole = all(cell.text.lstrip("-").isdigit() for cell in column.cells.values())
        is_note = is_only_a_unit(column.title) and NOTES.fullmatch(beside.title) and not is_asked
        is_untitled = not beside.title and (column.title or not is_asked) and not COUNTS.fullmatch(column.title)
        may_be_one = block.grid.separator == "," and is_whole and (is_note or is_untitled)
        for number, cell in beside.cells.items() if may_be_one and beside.number == column.number + 1 else ():
            if (_THOUSANDS if is_large else _DECIMALS).fullmatch(joined := f"{column.text_at(number)},{cell.text}"):
                problem = f"is {cell.text} a note, or decimals" if beside.title else f"{cell.text} has no title"
                raise block.grid.layout_error(cell, f"{problem}. Is {joined} one number", _DECIMAL_COMMA)
    titled = [at for at, column in block.columns.items() if column.title]
    for column in chosen if block.grid.separator == " " and not block.trailing_notes else ():
        width = titled[-1] if column.title else min(max(row.cells) for row in block.rows)
        for row in (row for row in block.rows if max(row.cells) > width and has_values(row.cells, [column.number + 1])):
            if not all(is_value(cell) for at, cell in row.cells.items() if block.name_position != at < column.number):
                problem = "this line has more words than the table has columns"
                raise block.grid.error(row.first, problem, "put a cell of several words in quotes")
