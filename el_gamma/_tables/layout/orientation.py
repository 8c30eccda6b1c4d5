"""Whether a table's names run down or across. A grid is turned, if need be, so that they run down."""

import re

from ..cells import Grid, Notes, Row
from ..units import Unit, stated_unit
from ..vocabulary import BEFORE_A_LETTER, SPECIMENS, is_value
from .channel_names import ChannelNames

_HEX_DIGITS = re.compile(r"[0-9a-f]{2}|(?=.*\d)[0-9a-f]{3,4}", re.IGNORECASE)


def join_phrases(grid: Grid, names: ChannelNames) -> None:
    """Make one cell of "Rev" and "B", so that the letter is not taken for a channel."""
    for _, cells in grid.rows:
        for at in [at for at, cell in cells.items() if len(cell.text) == 1 and not cell.numeric]:
            if (word := cells.get(at - 1)) and not names.holds_name(cells.get(at + 1)):
                is_a_panel = len(cells) == 2 and SPECIMENS.fullmatch(word.text)  # in panel,B,12 it is a chip
                if is_a_panel or BEFORE_A_LETTER.fullmatch(word.text):
                    cells[at - 1] = word._replace(text=f"{word.text} {cells.pop(at).text}")


def count_pairs(rows: list[Row], names: ChannelNames) -> int:
    """How many names have a value of their own in their row."""
    counts = ((sum(map(names.holds_name, row.cells.values())), row) for row in rows)
    return sum(min(named, sum(map(is_value, row.cells.values()))) for named, row in counts if named)


def with_names_down(grid: Grid, names: ChannelNames, notes: Notes) -> list[Grid]:
    """The grid, turned if its names run across. Lines such as VCOM,6.2 beside such a table are a second grid."""
    turned = mark_hex_numbers(grid.turn(), names)
    most_in_a_row = _most_names_in_a_row(grid, names)
    down = count_pairs(grid.rows, names), _most_names_in_a_row(turned, names)
    if down >= (count_pairs(turned.rows, names), most_in_a_row):
        return [grid]
    across: list[Row] = []
    pairs: list[Row] = []
    for row in grid.rows:
        first, *others = row.cells.values()
        is_pair = len(others) == 1 and is_value(others[0]) and not is_value(first)
        is_caption = is_pair and not across and not names.could_be_name(first.text) and not stated_unit(first.text)
        if is_pair and names.holds_name(first):
            pairs.append(row)
        elif is_caption and most_in_a_row > 2:  # once turned, "Lot,7" would look like a column with one value
            notes.skipped.append(row)
        else:
            across.append(row)
    # The rows keep the numbers by which a user chooses them.
    turned = mark_hex_numbers(grid._replace(rows=across).turn(), names)._replace(row_numbers=turned.row_numbers)
    return [turned, grid._replace(rows=pairs)] if pairs else [turned]


def _most_names_in_a_row(grid: Grid, names: ChannelNames) -> int:
    return max(len({text.casefold() for text in row.texts if names.is_name(text)}) for row in grid.rows)


def mark_hex_numbers(grid: Grid, names: ChannelNames, *, everywhere: bool = False) -> Grid:
    """Beneath a title that says hex, 7D0 is a number. The grid is changed in place."""
    beneath_hex: set[int] = set()
    for row in grid.rows:
        for at, cell in row.cells.items():
            if cell.numeric or len(cell.text) == 1:
                continue
            if (everywhere or at in beneath_hex) and _HEX_DIGITS.fullmatch(cell.text):
                row.cells[at] = cell._replace(numeric=not names.on_the_board(cell.text))
            elif not names.is_name(cell.text) and stated_unit(cell.text) is Unit.HEX:
                beneath_hex.add(at)
    return grid
