"""Signs that a chosen column's numbers are not the values of the names beside them."""

from collections.abc import Sequence

from .. import vocabulary
from ..cells import quoted
from ..titles import Column, place_of
from ..vocabulary import is_value
from .blocks import Block
from .channel_names import ChannelNames

_FEWEST_ADDRESSES = 3


def refuse_misplaced(block: Block, chosen: Sequence[Column], names: ChannelNames) -> None:
    if block.grid.separator == " " and not block.grid.turned and not block.trailing_notes:
        for column in chosen:
            _refuse_shifted_cells(block, column)
    if block.name_position:
        _refuse_colours(block)
    else:
        _refuse_addresses_out_of_order(block, chosen, names)


def _refuse_shifted_cells(block: Block, column: Column) -> None:
    """Between spaces, a cell such as "tap 0" becomes two, and pushes the row's value out of its column."""
    titled = [position for position, other in block.columns.items() if other.title]
    width = titled[-1] if column.title else min(max(row.cells) for row in block.rows)
    for row in block.rows:
        before = [cell for at, cell in row.cells.items() if at < column.number and at != block.name_position]
        after = row.cells.get(column.number + 1)
        if max(row.cells) > width and after and is_value(after) and not all(map(is_value, before)):
            problem = "this line has more words than the table has columns"
            raise block.grid.error(row.first, f"{problem}; put a cell of several words in quotes")


def _refuse_colours(block: Block) -> None:
    """R, G and B are also channels."""
    names = {row.number: row.text_at(block.name_position).upper() for row in block.rows}
    for row in (*block.captions, *block.header, *block.remarks):
        title = row.text_at(block.name_position)
        beneath = [names.get(row.number + step) for step in (1, 2, 3)]
        if beneath == ["R", "G", "B"] and vocabulary.COLOURS.search(title):
            problem = f"under {quoted(title)}, R, G and B look like colours"
            raise block.grid.error(row.first, f"{problem}; remove them, or title the column channel")


def _refuse_addresses_out_of_order(block: Block, chosen: Sequence[Column], names: ChannelNames) -> None:
    """Rows such as {address, value} may be shuffled, and a plain range such as A-R then does not fit them."""
    for column in block.columns.values():
        addresses = column.whole_numbers()
        if column in chosen or len(addresses) != len(block.rows) or not _is_a_shuffled_count(addresses):
            continue
        if names.are_in_board_order([row.text_at(block.name_position) for row in block.rows]):
            problem = f"the numbers in {place_of(block.grid, column)} look like addresses, and are out of order"
            advice = "sort the rows, or list --channels in the rows' own order"
            raise block.grid.error(block.rows[0].first, f"{problem}; {advice}")


def _is_a_shuffled_count(numbers: list[int]) -> bool:
    if len(numbers) < _FEWEST_ADDRESSES:
        return False
    count = list(range(min(numbers), min(numbers) + len(numbers)))
    return sorted(numbers) == count and numbers not in (count, count[::-1])
