"""Which of a block's columns hold its values: those that the user asks for, or else the only ones that could."""

import re
import shlex
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._base.table import ChoiceError
from .. import vocabulary
from ..cells import Cell, listed, quoted, shortened
from ..notes import Notes, line_of
from ..titles import Column, ColumnFinder
from ..units import Unit, is_only_a_unit, stated_unit
from ..vocabulary import is_value, titles_a_count
from .blocks import Block
from .channel_names import ChannelNames
from .misplaced import refuse_misplaced
from .other_names import OtherNames

_UNITS_OF_VOLTS = (Unit.VOLTS, Unit.MILLIVOLTS)
_LONGEST_COUNT_BY_CHANCE = 5  # a few values may happen to be 1, 2 and 3 V
_THOUSANDS = re.compile(r"\d{1,2},\d{3}")
_DECIMALS = re.compile(r"\d{1,2},\d+")


class Choice(NamedTuple):
    """A column of values, or one of codes with one of volts. `chip` is the one that their titles name."""

    block: Block
    columns: list[Column]
    chip: str | None = None


def choose(blocks: Sequence[Block], wanted: str | None, codes: bool, names: ChannelNames, notes: Notes) -> list[Choice]:
    """Every block is read, unless `wanted` picks another that has the same names."""
    asked = _asked_for(blocks, wanted)
    chosen_names = {name for block in asked for name in _names_in(block)}
    passed_over = {column.title for block in asked for column in block.columns.values() if column.has_numbers}
    passed_over -= {"", *(column.title for columns in asked.values() for column in columns)}
    choices = []
    for block in blocks:
        if not asked or block in asked:
            choices += _choose_in(block, asked.get(block), codes, names, is_one_of_several=False)
            continue
        place = line_of(block.rows[0].first)
        if _names_in(block) <= chosen_names or chosen_names <= _names_in(block):
            notes.assumed(place, f"left out the table that starts here, since --column {wanted} is in another")
            continue
        found = _choose_in(block, None, codes, names, is_one_of_several=True)
        own = found[0].columns[0]
        if own.title in passed_over:
            advice = f"add one, or name a column for each table: --column {wanted},{own.number}"
            raise block.grid.error(block.rows[0].first, f"this table has no column {wanted!r}; {advice}")
        notes.assumed(place, f"also read the table that starts with {quoted(block.rows[0].first.text)}")
        choices += found
    return choices


def _choose_in(
    block: Block, asked: list[Column] | None, codes: bool, names: ChannelNames, *, is_one_of_several: bool
) -> list[Choice]:
    _refuse_split_numbers(block, codes, is_asked=asked is not None)
    columns = asked or _only_possible(block, names)
    OtherNames(block, names).check(set(columns), is_pair=_is_pair(columns))
    choices = [Choice(block, own, chip) for chip, own in _by_chip(columns, names).items()]
    for choice in choices:
        if len(choice.columns) > 1 and not _is_pair(choice.columns):
            _refuse_unknown_names(block, names)
            raise _several_columns(block, choice.columns, is_one_of_several)
    refuse_misplaced(block, columns, names)
    return choices


def _refuse_unknown_names(block: Block, names: ChannelNames) -> None:
    """No choice of a column would help these. Once they are known, the columns may prove to be tables side by side."""
    for row in block.rows:
        if why := names.why_unknown(row.text_at(block.name_position)):
            raise block.grid.error(row.first, why)


def _names_in(block: Block) -> set[str]:
    return {row.text_at(block.name_position).casefold() for row in block.rows}


def _asked_for(blocks: Sequence[Block], wanted: str | None) -> dict[Block, list[Column]]:
    """`wanted` is one title, number or letter, or a list of them with commas."""
    if wanted is None:
        return {}
    owners = {column: block for block in blocks for column in block.columns.values()}
    grid = blocks[0].grid
    finder = ColumnFinder(grid.source, list(owners), "row" if grid.turned else "column")
    found = finder.matching(wanted) or [column for part in wanted.split(",") for column in finder.find(part)]
    asked: dict[Block, list[Column]] = {}
    for column in dict.fromkeys(found):
        asked.setdefault(owners[column], []).append(column)
    return asked


def _only_possible(block: Block, names: ChannelNames) -> list[Column]:
    """The columns that are not plainly something else."""
    columns = list(block.columns.values())
    if notes := block.trailing_notes:
        titled = columns[: columns.index(notes)]
        if any(column.has_numbers and not titles_a_count(column.title) for column in titled):
            columns = titled  # the rest is the notes' words
    channel_rows = {row.number for row in block.rows if not names.is_setting(row.text_at(block.name_position))}
    valued = [column for column in columns if _holds_values(column, len(block.rows))]
    has_unit = any(column.unit in (*_UNITS_OF_VOLTS, Unit.CODE, Unit.HEX) for column in valued)
    likely = [column for column in valued if not _is_aside(block, column, channel_rows, has_unit)]
    filled = [column for column in columns if column.cells]
    fallbacks = (
        likely,
        [column for column in columns if column.unit and (column.cells or len(filled) < 2 or valued)],
        [column for column in valued if not (column.counts_rows and titles_a_count(column.title))],
        [column for column in filled if not column.has_numbers][:1],
    )
    for found in fallbacks:
        if found:
            return found
    name = block.rows[0].first
    raise block.grid.error(name, f"{shortened(name.text)} has no value; expected lines such as A,12.4")


def _holds_values(column: Column, rows: int) -> bool:
    if column.has_numbers or (column.unit is Unit.HEX and column.cells):
        return True
    spoilt = sum(map(is_value, column.cells.values()))
    return 2 * spoilt > rows or (spoilt > 0 and column.unit is not None)


def _is_aside(block: Block, column: Column, channel_rows: set[int], another_has_unit: bool) -> bool:
    """Whether it holds notes, another quantity, or a count of the rows."""
    if column.unit in (Unit.PERCENT, Unit.OTHER):
        return True
    if column.unit and stated_unit(column.titles[-1]):  # a wide title may reach over a column of notes too
        return False
    cells = [cell for number, cell in column.cells.items() if number in channel_rows]
    if vocabulary.NOTES.search(column.title) or 2 * sum(map(is_value, cells)) < len(cells):
        return True
    if column.unit:
        return vocabulary.COUNTS.fullmatch(column.titles[-1]) is not None
    if another_has_unit and all(cell.is_formula for cell in cells):
        return True
    if vocabulary.COUNTS.search(column.title) and not any(re.search(r"\d[.,]\d", cell.text) for cell in cells):
        return True
    if len(column.cells) == len(block.rows) and column.counts_rows:
        if len(column.cells) > _LONGEST_COUNT_BY_CHANCE:
            return True
        is_left_of_names = column.number < block.grid.number_of(block.name_position)
        is_first = column is next(iter(block.columns.values())) and not block.name_position
        return another_has_unit or is_left_of_names or is_first or not column.title or titles_a_count(column.title)
    return vocabulary.ROW_NUMBER.fullmatch(column.title) is not None and all(cell.text.isdigit() for cell in cells)


def _by_chip(columns: list[Column], names: ChannelNames) -> dict[str | None, list[Column]]:
    """The columns of each chip, if every one of them has a chip's name for a title."""
    by_chip: dict[str | None, list[Column]] = {}
    for column in columns:
        chip = next(filter(None, map(names.chip_called, column.titles)), None)
        by_chip.setdefault(chip, []).append(column)
    return {None: columns} if None in by_chip else by_chip


def _is_pair(columns: Sequence[Column]) -> bool:
    units = {column.unit for column in columns}
    return len(columns) == 2 and bool(units & {Unit.CODE, Unit.HEX}) and bool(units & set(_UNITS_OF_VOLTS))


def _several_columns(block: Block, columns: list[Column], is_one_of_several: bool) -> RefusedError:
    named_rows = {row.number for row in block.rows if block.name_position in row.cells}
    untitled = (column for column in columns if not column.title)
    strays = [column for column in untitled if 2 * len(named_rows.intersection(column.cells)) <= len(named_rows)]
    titles = Counter(column.title for column in columns)
    spellings = {column: _spelling(column, titles) for column in columns}
    if len(strays) == len(columns) - 1:
        cell, proper = _first_value(strays[0]), next(iter(spellings.keys() - strays))
        advice = f"remove it, or leave it out with --column {shlex.quote(spellings[proper])}"
        return block.grid.error(cell, f"{quoted(cell.text)} in cell {cell.address} is outside the table; {advice}")
    advice = "choose with --column"
    if is_one_of_several:
        advice = "choose one for each table with --column, as a list with commas"
    if block.grid.separator == "," and not columns[-1].title and not block.grid.turned:
        remedy = "separate with semicolons" if block.name_position else "write a point in its place"
        advice += f". If a comma is the decimal mark, {remedy}"
    problem = f"several {'rows' if block.grid.turned else 'columns'} hold values ({listed(spellings.values())})"
    return ChoiceError(
        f"{block.grid.place(_first_value(columns[-1], block))}: {problem}", fix=advice, choices=spellings.values()
    )


def _spelling(column: Column, titles: Counter[str]) -> str:
    """What --column would take for it."""
    is_usable = column.title == shortened(column.title) and titles[column.title] == 1
    return column.title if column.title and is_usable else str(column.number)


def _first_value(column: Column, block: Block | None = None) -> Cell:
    cells = [cell for cell in column.cells.values() if is_value(cell)] or list(column.cells.values())
    return block.rows[0].first if block and not cells else cells[0]


def _refuse_split_numbers(block: Block, codes: bool, is_asked: bool) -> None:
    """In a file with commas between its cells, A,12,5 may be 12.5 and A,1,025 may be 1025."""
    if block.grid.separator != "," or block.grid.turned:
        return
    remedy = "Separate with semicolons" if block.name_position else "Write a point for a decimal mark"
    for column, beside in pairwise(block.columns.values()):
        is_whole = all(cell.text.isdigit() for cell in column.cells.values())
        if beside.number != column.number + 1 or not is_whole or titles_a_count(column.title):
            continue
        is_large = column.unit in (Unit.CODE, Unit.HEX, Unit.MILLIVOLTS) or (codes and column.unit is None)
        for number, cell in beside.cells.items():
            joined = f"{column.cells[number].text},{cell.text}" if number in column.cells else ""
            if not (_THOUSANDS if is_large else _DECIMALS).fullmatch(joined):
                continue
            if column.title and not beside.title:
                problem = f"{cell.text} has no title. Is {joined} one number? {remedy}, or add a title"
                raise block.grid.error(cell, problem)
            if is_asked:
                break
            if not beside.title:
                raise _several_columns(block, [column, beside], is_one_of_several=False)
            if is_only_a_unit(column.title) and vocabulary.NOTES.search(beside.title):
                problem = f"is {cell.text} a note, or decimals? Separate with semicolons, or use --column"
                raise block.grid.error(cell, problem)
