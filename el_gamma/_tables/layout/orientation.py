"""Whether a table's names run down or across. A grid is turned, if need be, so that they run down."""

import re

from .. import vocabulary
from ..cells import Cell, Grid, Row
from ..notes import Notes
from ..units import Unit, stated_unit
from ..vocabulary import is_value
from .channel_names import ChannelNames

_HEX_DIGITS = re.compile(r"[0-9a-f]{2}|(?=.*\d)[0-9a-f]{3,4}", re.IGNORECASE)


def join_phrases(grid: Grid, names: ChannelNames) -> None:
    """Make one cell of "Rev" and "B", so that the letter is not taken for a channel."""
    for row in grid.rows:
        for position in [position for position, cell in row.cells.items() if len(cell.text) == 1 and not cell.numeric]:
            word = row.cells.get(position - 1)
            is_one_of_many = names.holds_name(row.cells.get(position + 1))
            if word and _takes_a_letter(word, row) and not is_one_of_many:
                letter = row.cells.pop(position)
                row.cells[position - 1] = word._replace(text=f"{word.text} {letter.text}")


def _takes_a_letter(word: Cell, row: Row) -> bool:
    if vocabulary.SPECIMENS.fullmatch(word.text):
        return len(row.cells) == 2  # in panel,B,12.4 the panel may be a chip
    return vocabulary.BEFORE_A_LETTER.fullmatch(word.text) is not None


def count_pairs(grid: Grid, names: ChannelNames) -> int:
    """How many names have a value of their own in their row."""
    pairs = 0
    for row in grid.rows:
        if named := sum(map(names.holds_name, row.cells.values())):
            pairs += min(named, sum(map(is_value, row.cells.values())))
    return pairs


def with_names_down(grid: Grid, names: ChannelNames, notes: Notes) -> list[Grid]:
    """The grid, turned if its names run across. Lines such as VCOM,6.2 beside such a table are a second grid."""
    mark_hex_numbers(grid, names)
    turned = grid.turn()
    mark_hex_numbers(turned, names)
    if not _runs_across(grid, turned, names):
        return [grid]
    across: list[Row] = []
    pairs: list[Row] = []
    has_short_rows = not any(sum(map(names.holds_name, row.cells.values())) > 2 for row in grid.rows)
    for row in grid.rows:
        first, *others = row.cells.values()
        if len(others) == 1 and names.holds_name(first) and is_value(others[0]):
            pairs.append(row)
        elif not across and not has_short_rows and _is_caption(row, names):
            notes.skipped(row, "a title")
        else:
            across.append(row)
    # The rows keep the numbers by which a user chooses them.
    turned = grid._replace(rows=across).turn()._replace(row_numbers=turned.row_numbers)
    mark_hex_numbers(turned, names)
    return [turned, grid._replace(rows=pairs)] if pairs else [turned]


def _is_caption(row: Row, names: ChannelNames) -> bool:
    """Such as "Lot,7". Once turned, it would look like a column with one value."""
    first, *others = row.cells.values()
    if len(others) != 1 or not is_value(others[0]) or is_value(first):
        return False
    return not names.could_be_name(first.text) and stated_unit(first.text) is None


def _runs_across(grid: Grid, turned: Grid, names: ChannelNames) -> bool:
    down, across = count_pairs(grid, names), count_pairs(turned, names)
    if down != across:
        return across > down
    return _most_names_in_a_row(grid, names) > _most_names_in_a_row(turned, names)


def _most_names_in_a_row(grid: Grid, names: ChannelNames) -> int:
    in_rows = ({cell.text.casefold() for cell in row.cells.values() if names.holds_name(cell)} for row in grid.rows)
    return max(map(len, in_rows))


def mark_hex_numbers(grid: Grid, names: ChannelNames) -> None:
    """Beneath a title that says hex, 7D0 is a number."""
    beneath_hex: set[int] = set()
    for row in grid.rows:
        for position, cell in row.cells.items():
            if cell.numeric or len(cell.text) == 1:
                continue
            if position in beneath_hex and _HEX_DIGITS.fullmatch(cell.text) and not names.on_the_board(cell.text):
                row.cells[position] = cell._replace(numeric=True)
            elif not names.is_name(cell.text) and stated_unit(cell.text) is Unit.HEX:
                beneath_hex.add(position)
