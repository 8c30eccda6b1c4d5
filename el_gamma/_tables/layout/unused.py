"""The cells that gave no value. Each is plainly a title or a note, or else the file is refused.

One rule tells them apart: a name beside a number may be a channel with its value, and must not be dropped.
"""

import re
from bisect import bisect
from collections.abc import Collection, Sequence

from ..cells import Cell, Grid, Notes, text_cell
from ..formats.arrays import ARRAY
from ..formats.text import is_sentence
from ..messages import quoted, shortened
from ..titles import Column
from ..vocabulary import CHANNEL, COLOURS, NAMES, NOT_NAMES, NOTES, OTHER_LABELS, are_polarities, is_value
from .blocks import Block
from .channel_names import ChannelNames
from .orientation import count_pairs

_NAME_AND_VALUE = re.compile(r"([^\s,;|=:]+)[\s,;|=:]+(.+)")
_DEFINITION = re.compile(r"(?:define|(?:\w+ )+?(?=\w+ =)) ?(\w+) (?:= )?\(?[+-]?[.,]?\d.*")


def check_unused(block: Block, used: Collection[Column | None], names: ChannelNames, notes: Notes) -> None:
    """Refuse or note the block's lines of text, and every column that was not `used`."""
    grid, lines = block.grid, [*block.captions, *block.remarks]
    spare = {(row.number, at): cell for row in (*lines, *block.header) for at, cell in row.cells.items()}
    for at, column in block.columns.items():
        notes.left_out += [column.describe(grid)] if column.cells and column not in used else []
        is_spare = column not in used or len(column.cells) == 1 < len(block.rows)
        if is_spare and block.name_position and not NOTES.fullmatch(column.title):
            spare |= {(number, at): cell for number, cell in column.cells.items()}
    values = {place for place, cell in spare.items() if is_value(cell)}
    for (number, at), cell in spare.items():
        if _holds_name_and_value(cell, names) and (number in block.names or (number, at - 1) not in spare):
            raise grid.layout_error(cell, f"{quoted(cell.text)} is not separated as the other rows are", "correct it")
        is_a_title = (number + 2, at) in values  # of a whole column
        if values.intersection(_places_of_a_value(block, number, at, cell, names)) - {(number + is_a_title, at)}:
            is_above = bool(block.header) and cell.line < block.header[0].first.line
            problem = f"{shortened(cell.text)} has a value {'above the header' if is_above else 'outside the table'}"
            raise grid.layout_error(cell, problem, "move it into the table")
    notes.skipped.extend(lines)


def _places_of_a_value(block: Block, number: int, at: int, cell: Cell, names: ChannelNames) -> list[tuple[int, int]]:
    """Where a number would be this cell's own, if it is a name. The surer the name, the further that reaches."""
    is_letter, is_sure = len(cell.text) == 1, names.is_surely_meant(cell.text)
    if not (is_sure or (len(cell.text) > 2 and names.could_be_name(cell.text))):
        return []
    if block.grid.separator == " " and number not in block.names:  # it may be a word of a sentence
        is_a_word = cell.column > 1 if is_letter else cell.column > 2 and not is_sure and not block.grid.turned
        return [] if is_a_word else [(number, at + step) for step in (-1, 1, 2 if is_sure and not is_letter else 1)]
    across = [] if number in block.names else [(number, at + step) for step in range(-1, 6 if is_sure else 2)]
    may_run_down = is_sure and (not is_letter or number < block.rows[0].number)
    return across + ([(number - 1, at), (number + 1, at)] if may_run_down else [])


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
            notes.skipped.append(row)


def check_blocks(blocks: Sequence[Block], names: ChannelNames) -> None:
    """Refuse what looks like a table of its own, and may be something else."""
    top = min((block.header[0].number for block in blocks if block.header), default=0)
    for block in blocks:
        grid, row, at = block.grid, block.rows[0], block.name_position
        is_one_line = len(block.rows) == 1 and grid.separator == " " and not grid.turned and len(row.cells) > 3
        if is_one_line and (len(blocks) > 1 or block.remarks) and is_sentence(row.texts, names.is_name):
            problem = f"{quoted(' '.join(row.texts))} may give a channel a value"
            raise grid.layout_error(row.first, problem, "if it is a note, start it with #")
        if not block.header and block.rows[-1].number < top:  # the header's unit may be meant for it
            name = next((one.cells[at] for one in block.rows if names.holds_name(one.cells.get(at))), row.first)
            raise grid.layout_error(name, f"{shortened(name.text)} has a value above the header", "move it beneath")
        for above in (*block.captions, *block.header, *block.remarks):
            title, beneath = above.text_at(at), [block.names.get(above.number + n, "").upper() for n in (1, 2, 3)]
            if beneath == ["R", "G", "B"] and COLOURS.search(title):
                problem = f"under {quoted(title)}, R, G and B look like colours"
                raise grid.layout_error(above.first, problem, "remove them, or title the column channel")


def check_other_names(block: Block, values: list[int], chosen: list[Column], names: ChannelNames) -> None:
    """Refuse a second column of names if some of the `values`, which are positions, could be its own."""
    grid, names_at = block.grid, block.name_position
    for at, column in block.columns.items() if names_at else ():
        foreign, before = _foreign_names(block, column, names), block.columns.get(at - 1)
        if len(values) < 2:
            continue
        is_cut_off = at < names_at < values[-1] and names_at - 1 not in block.columns and column in chosen
        if at in values and (is_cut_off or (before and not before.cells and CHANNEL.fullmatch(before.title))):
            raise grid.layout_error(column.first, f"the value {shortened(column.first.text)} has no channel", "name it")
        # Labels beside the names, or at the end of the row, are second names. Elsewhere they start another table.
        is_amid = values[0] < names_at < values[-1] or names_at < at < values[-1] or CHANNEL.fullmatch(column.title)
        is_apart = bisect(values, at) != bisect(values, names_at) and "label" not in column.title.casefold()
        for number, cell in foreign.items():
            stems = {re.sub(r"\d", "", text).casefold() for text in (cell.text, block.names[number])}  # GMA18 and GMA1
            if (is_amid and is_apart) or len(stems) == 1 or names.is_surely_meant(cell.text):
                fix = "title its column channel" if names.is_name(cell.text) else "add it to the board file's labels"
                fix = f"if so, {fix} and put it just before its values, and if not, title the column note"
                raise grid.layout_error(cell, f"is {quoted(cell.text)} a channel with a value of its own", fix)


def _foreign_names(block: Block, column: Column, names: ChannelNames) -> dict[int, Cell]:
    """The cells that could name another channel than their row's. A column of second names must have none."""
    cells = {n: cell for n, cell in column.cells.items() if not cell.numeric and names.could_be_name(cell.text)}
    same = {n for n, cell in cells.items() if names.are_the_same(cell.text, block.names[n])}
    found = {n: cell for n, cell in cells.items() if n not in same and not names.chip_called(cell.text)}
    if NOT_NAMES.fullmatch(column.title):
        return {}
    are_ours_notes = any(NOT_NAMES.fullmatch(row.text_at(block.name_position)) for row in block.header)
    for number, cell in found.items() if NAMES.fullmatch(column.title) or len(same) > len(found) else ():
        if are_ours_notes:  # a letter in the notes must not stand in for a misspelt name
            raise block.grid.error(cell, f"{quoted(cell.text)} is no channel", "correct it, or add it to the labels")
        are_known = names.is_name(cell.text) and names.is_name(block.names[number]) and not names.takes_any_label
        if are_known and (len(cell.text) > 1 or CHANNEL.fullmatch(column.title)):
            problem = f"{shortened(block.names[number])} and {shortened(cell.text)} are different channels"
            raise block.grid.error(cell, problem, "correct one of them")
    if 2 * len(found) < len(column.cells) or OTHER_LABELS.fullmatch(column.title):
        return {n: cell for n, cell in found.items() if len(cell.text) > 1 and names.is_surely_meant(cell.text)}
    is_repetitive = 2 * len({cell.text for cell in found.values()}) <= len(found) or are_polarities(found.values())
    return {} if len(found) > 2 and is_repetitive else found
