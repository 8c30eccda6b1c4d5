"""The cells that gave no value. Each is plainly a title or a note, or else the file is refused.

One rule tells them apart: a name beside a number may be a channel with its value, and must not be dropped.
"""

import re
from bisect import bisect
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from .. import vocabulary
from ..cells import Cell, Grid, Row, columns_of, text_cell
from ..formats.arrays import ARRAY
from ..formats.text import is_sentence
from ..messages import Notes, quoted, shortened
from ..titles import Column
from ..units import Unit
from ..vocabulary import CHANNEL, NAMES, NOT_NAMES, NOTES, are_polarities, is_value, titles_a_count
from .blocks import Block
from .channel_names import ChannelNames
from .orientation import count_pairs

_NAME_AND_VALUE = re.compile(r"([^\s,;|=:]+)[\s,;|=:]+(.+)")
_DEFINITION = re.compile(r"(?:define|(?:\w+ )+?(?=\w+ =)) ?(\w+) (?:= )?\(?[+-]?[.,]?\d.*")


def account_for_the_rest(
    block: Block, skipped: list[Row], used: Collection[Column | None], names: ChannelNames, notes: Notes
) -> None:
    """The captions, the header, the remarks, the rows that were `skipped`, and every column that was not `used`."""
    grid, lines = block.grid, [*block.captions, *block.remarks, *skipped]
    unused = [column for column in block.columns.values() if column.cells and column not in used]
    for name in _names_with_values(block, lines, unused, names):
        is_above = bool(block.header) and name.line < block.header[0].first.line
        problem = f"{shortened(name.text)} has a value {'above the header' if is_above else 'outside the table'}"
        raise grid.layout_error(name, problem, "move it into the table")
    texts = [cell for column in unused if not NOTES.fullmatch(column.title) for cell in column.cells.values()]
    for cell in (*(row.first for row in (*lines, *block.header)), *(texts if block.name_position else ())):
        if _holds_name_and_value(cell, names):
            raise grid.layout_error(cell, f"{quoted(cell.text)} is not separated as the other rows are", "correct it")
    notes.left_out += [column.describe(grid) for column in unused]
    notes.skip(lines)


def _names_with_values(block: Block, lines: list[Row], unused: list[Column], names: ChannelNames) -> Iterator[Cell]:
    is_prose = block.grid.separator == " "  # then a letter may be a word of a sentence
    for row in (*lines, *block.header):
        cells = list(row.cells.values())
        for index, name in enumerate(cells):
            later = cells[index + 1 : index + (2 + (len(name.text) > 1 and not index) if is_prose else 6)]
            is_a_word = is_prose and len(name.text) == 1 and name.column > 1
            if not is_a_word and names.is_surely_meant(name.text) and any(map(is_value, later)):
                yield name
    # Above the table, an unknown label may be the start of another table, which may run either way.
    above = sorted([*block.captions, *block.header], key=lambda row: row.number)
    rows = [dict(list(row.cells.items())[:2]) for row in block.captions] if is_prose else [row.cells for row in above]
    if not is_prose or block.grid.turned:
        rows += [
            {n: cell for n, cell in cells.items() if cell.numeric or names.is_name(cell.text)}
            for cells in columns_of(above).values()
        ]
    for line in rows:
        for at, name in line.items():
            is_beside_a_number = any(line[n].numeric for n in (at - 1, at + 1) if n in line)
            if is_beside_a_number and (names.is_name if len(name.text) < 3 else names.could_be_name)(name.text):
                yield name
    for column in block.columns.values() if block.name_position else ():
        values = list(column.cells.values())
        is_own = len(block.rows) == 1 and (column in unused or names.are_the_same(column.title, *block.names.values()))
        if len(values) == 1 and len(column.title) > 1 and names.is_surely_meant(column.title) and not is_own:
            yield from (cell._replace(text=column.title) for cell in values if is_value(cell))
        for one, other in pairwise(values if column in unused and not NOTES.fullmatch(column.title) else ()):
            name, value = (other, one) if is_value(one) else (one, other)
            is_clear = len(name.text) > 1 or (len(values) == 2 and not column.title)
            if is_clear and is_value(value) and names.holds_name(name):
                yield name


def _holds_name_and_value(cell: Cell, names: ChannelNames) -> bool:
    joined = _NAME_AND_VALUE.fullmatch(cell.text)
    if not joined or not names.is_surely_meant(joined[1]):
        return False
    value = text_cell(joined[2], cell.line, cell.column)
    return value.numeric or (len(joined[1]) > 1 and is_value(value))  # "A 15 V supply" is a sentence


def account_for_comments(grid: Grid, names: ChannelNames, notes: Notes) -> None:
    """Note a row that was commented out. In a program's source, `#define VCOM 900` is no comment."""
    for row in grid.comments:
        definition = _DEFINITION.fullmatch(row.first.text) if grid.separator == ARRAY else None
        if definition and any(len(word) > 2 and names.is_name(word) for word in definition[1].split("_")):
            problem = f"{shortened(definition[1])} has a value outside the array"
            raise grid.layout_error(row.first, problem, "move it into the array")
        if count_pairs([row], names) or _holds_name_and_value(row.first, names):
            notes.skip([row])


def check_blocks(blocks: Sequence[Block], names: ChannelNames) -> None:
    """Refuse what looks like a table of its own, and may be something else."""
    top = min((block.header[0].number for block in blocks if block.header), default=0)
    for block in blocks:
        grid, row = block.grid, block.rows[0]
        is_one_line = len(block.rows) == 1 and grid.separator == " " and not grid.turned and len(row.cells) > 3
        if is_one_line and (len(blocks) > 1 or block.remarks) and is_sentence(row.texts, names.is_name):
            problem = f"{quoted(' '.join(row.texts))} may give a channel a value"
            raise grid.layout_error(row.first, problem, "if it is a note, start it with #")
        if not block.header and block.rows[-1].number < top:  # the header's unit may be meant for it
            name = next(
                (cell for one in block.rows for cell in one.cells.values() if names.holds_name(cell)), row.first
            )
            raise grid.layout_error(name, f"{shortened(name.text)} has a value above the header", "move it beneath")
        for above in (*block.captions, *block.header, *block.remarks):
            beneath = [block.names.get(above.number + step, "").upper() for step in (1, 2, 3)]
            if beneath == ["R", "G", "B"] and vocabulary.COLOURS.search(title := above.text_at(block.name_position)):
                problem = f"under {quoted(title)}, R, G and B look like colours"
                raise grid.layout_error(above.first, problem, "remove them, or title the column channel")


def check_other_names(block: Block, chosen: list[Column], names: ChannelNames, *, is_pair: bool) -> None:
    """Refuse a second column of names if some of the values could be its own. A pair of codes and volts must agree."""
    grid, names_at = block.grid, block.name_position
    for column in chosen if grid.separator == " " and not grid.turned and not block.trailing_notes else ():
        _refuse_shifted_cells(block, column)
    values = [at for at, one in block.columns.items() if one.has_numbers and not _is_titled_aside(one)]
    for at, column in block.columns.items() if names_at else ():
        foreign, before = _foreign_names(block, column, names), block.columns.get(at - 1)
        if len(values) < 2 or is_pair:
            continue
        is_cut_off = at < names_at < values[-1] and names_at - 1 not in block.columns and column in chosen
        if at in values and (is_cut_off or (before and not before.cells and CHANNEL.fullmatch(before.title))):
            cell = next(iter(column.cells.values()))
            raise grid.layout_error(cell, f"the value {shortened(cell.text)} has no channel", "name it")
        # Labels beside the names, or at the end of the row, are second names. Elsewhere they start another table.
        is_amid_values = values[0] < at < values[-1] or values[0] < names_at < values[-1]
        is_apart = bisect(values, at) != bisect(values, names_at)
        starts_a_table = is_amid_values and is_apart and "label" not in column.title.casefold()
        for number, cell in foreign.items():
            if starts_a_table or _is_like(cell.text, block.names[number], names):
                fix = "title its column channel" if names.is_name(cell.text) else "add it to the board file's labels"
                fix = f"if so, {fix} and put it just before its values, and if not, title the column note"
                raise grid.layout_error(cell, f"is {quoted(cell.text)} a channel with a value of its own", fix)


def _is_titled_aside(column: Column) -> bool:
    if column.unit:
        return column.unit in (Unit.OTHER, Unit.PERCENT)
    return titles_a_count(column.title) or NOTES.fullmatch(column.title) is not None


def _is_like(text: str, own: str, names: ChannelNames) -> bool:
    """GMA18 beside GMA1 is a channel, even if the board file has no label for it yet."""
    return names.is_surely_meant(text) or re.sub(r"\d", "", text).casefold() == re.sub(r"\d", "", own).casefold()


def _foreign_names(block: Block, column: Column, names: ChannelNames) -> dict[int, Cell]:
    """The cells that could name another channel than their row's. A column of second names must have none."""
    cells = {n: cell for n, cell in column.cells.items() if not cell.numeric and names.could_be_name(cell.text)}
    found = {n: cell for n, cell in cells.items() if not names.are_the_same(cell.text, block.names[n])}
    known = [n for n, cell in cells.items() if names.is_name(cell.text) and names.is_name(block.names[n])]
    differing = [n for n in known if n in found and (len(found[n].text) > 1 or CHANNEL.fullmatch(column.title))]
    are_second_names = NAMES.fullmatch(column.title) or 2 * len(differing) < len(known)
    if differing and are_second_names and not names.takes_any_label and not NOT_NAMES.fullmatch(column.title):
        problem = f"{shortened(block.names[differing[0]])} and {shortened(found[differing[0]].text)} are different"
        raise block.grid.error(found[differing[0]], f"{problem} channels", "correct one of them")
    if (
        found
        and NAMES.fullmatch(column.title)
        and any(NOT_NAMES.fullmatch(row.text_at(block.name_position)) for row in block.header)
    ):
        cell = next(iter(found.values()))  # a letter in the notes must not stand in for a misspelt name
        raise block.grid.error(cell, f"{quoted(cell.text)} is no channel", "correct it, or add it to the labels")
    found = {n: cell for n, cell in found.items() if not names.chip_called(cell.text)}
    is_repetitive = 2 * len({cell.text for cell in found.values()}) <= len(found) or are_polarities(found.values())
    if (
        (len(found) > 2 and is_repetitive)
        or vocabulary.CHIP.fullmatch(column.title)
        or NOT_NAMES.fullmatch(column.title)
    ):
        return {}
    if 2 * len(found) < len(column.cells) or vocabulary.BOARD_PARTS.fullmatch(column.title):
        return {n: cell for n, cell in found.items() if len(cell.text) > 1 and names.is_surely_meant(cell.text)}
    return found


def _refuse_shifted_cells(block: Block, column: Column) -> None:
    """Between spaces, a cell such as "tap 0" becomes two, and pushes the row's value out of its column."""
    titled = [position for position, other in block.columns.items() if other.title]
    width = titled[-1] if column.title else min(max(row.cells) for row in block.rows)
    for row in block.rows:
        before = [cell for at, cell in row.cells.items() if at < column.number and at != block.name_position]
        after = row.cells.get(column.number + 1)
        if max(row.cells) > width and after and is_value(after) and not all(map(is_value, before)):
            problem = "this line has more words than the table has columns"
            raise block.grid.error(row.first, problem, "put a cell of several words in quotes")
