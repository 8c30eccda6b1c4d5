"""A list of values that names no channel, as a block with the names that the user gave."""

from collections.abc import Sequence
from itertools import pairwise

from ..._base.errors import RefusedError
from ..cells import Cell, Grid, Row, quoted
from ..formats.arrays import ARRAY
from ..vocabulary import BARE_HEX, is_value
from .blocks import Block, RowKinds
from .channel_names import ChannelNames
from .orientation import mark_hex_numbers
from .strips import Strip

_NAMES_AT = 0  # to the left of every column of the file


def nameless_block(grid: Grid, channels: Sequence[str], names: ChannelNames) -> Block:
    """The values go to `channels` in order. They may run down or across."""
    mark_hex_numbers(grid, names)
    _refuse_untitled_hex(grid)
    above, rows, beneath = _split(grid.rows, names)
    if not rows:
        raise RefusedError(f"{grid.source} has no values; expected a number for each of --channels")
    if len(rows) == len(channels):
        _refuse_other_names_in_comments(grid, rows, channels, names)
        return _block(grid, above, rows, beneath, channels, names)

    turned = grid._replace(rows=rows).turn()
    left, columns, right = _split(turned.rows, names)
    if len(columns) == len(channels):
        block = _block(turned, left, columns, right, channels, names)
        block.captions += above
        block.remarks += beneath
        return block

    cells = [cell for row in rows for cell in row.cells.values()]
    if grid.separator == ARRAY and len(cells) == len(channels) and len(rows) < len(columns):  # such as taps[2][9]
        return _block(grid, above, [Row(n, {1: cell}) for n, cell in enumerate(cells, 1)], beneath, channels, names)
    raise _wrong_count(grid, rows, len(columns), len(channels))


def _refuse_untitled_hex(grid: Grid) -> None:
    """7D0 would pass for a title, and 762 beneath it for a decimal number."""
    for row in grid.rows:
        if len(row.cells) == 1 and not row.first.numeric and BARE_HEX.fullmatch(row.first.text):
            problem = f"{quoted(row.first.text)} is not a number"
            raise grid.error(row.first, f"{problem}; if the values are hexadecimal, put the title hex above them")


def _refuse_other_names_in_comments(grid: Grid, rows: list[Row], channels: Sequence[str], names: ChannelNames) -> None:
    """A program may name every value in a comment on its line, as in `2000, // GMA1`."""
    comments = {row.first.line: row.first for row in grid.comments if row.first.text}
    beside = [comments[row.first.line] for row in rows if row.first.line in comments]
    words = [cell.text.split()[0].rstrip(":,") for cell in beside]
    if len(set(words)) < len(rows) or not all(map(names.is_name, words)):
        return
    for cell, word, channel in zip(beside, words, channels, strict=True):
        if not names.are_the_same(word, channel):
            raise grid.error(cell, f"the comment gives this value to {word}, and --channels to {channel}; correct one")


def _split(rows: list[Row], names: ChannelNames) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows before the values, those from the first value to the last, and those after."""
    valued = [n for n, row in enumerate(rows) if any(map(is_value, row.cells.values()))]
    if not valued:
        return rows, [], []
    start = valued[0]
    for index, following in pairwise(valued):
        first = rows[index].first
        if is_value(first) or names.could_be_name(first.text):
            break
        if following > index + 1:  # lines such as "Lot,7", and then the titles
            start = following
            break
    return rows[:start], rows[start : valued[-1] + 1], rows[valued[-1] + 1 :]


def _block(
    grid: Grid, above: list[Row], rows: list[Row], beneath: list[Row], channels: Sequence[str], names: ChannelNames
) -> Block:
    named = [
        Row(row.number, {_NAMES_AT: Cell(channel, row.first.line, _NAMES_AT), **row.cells})
        for channel, row in zip(channels, rows, strict=True)
    ]
    block = RowKinds(Strip(grid, _NAMES_AT, named), names).block_beneath(above)
    block.rows, block.remarks = named, beneath
    return block


def _wrong_count(grid: Grid, rows: list[Row], width: int, wanted: int) -> RefusedError:
    for row in rows:
        if not any(map(is_value, row.cells.values())):
            return grid.error(row.first, "text stands among the values; remove it, or make it a comment with #")
    first, last = rows[0].first.line, rows[-1].first.line
    if len(rows) > 1 and width > 1:
        found, advice = f"{len(rows)} rows of {width} values", "name one channel for each row"
        if (len(rows) - 1) * width < wanted <= len(rows) * width:
            advice = "their order is in doubt, so put one value on each line"
    else:
        found, advice = f"{max(len(rows), width)} values", "name one channel for each value"
    lines = f"lines {first} to {last} hold" if last > first else f"line {first} holds"
    return RefusedError(f"{grid.source}: {lines} {found}, but --channels names {wanted}; {advice}")
