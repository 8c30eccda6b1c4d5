"""Blocks for values that the file gives to no channel. The names come from the user, or from the board's [panel]."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._base.errors import RefusedError
from ..._base.table import ChoiceError
from ..._boardfile.board_file import BoardFile
from .. import vocabulary
from ..cells import Cell, Grid, Row
from ..formats.arrays import ARRAY
from ..messages import LayoutError, listed, option, quoted
from ..numbers import read_numbers
from ..titles import Column, whole_number
from ..units import Unit, without_unit
from ..vocabulary import BARE_HEX, has_values, is_value
from .blocks import Block, BlockFinder
from .channel_names import ChannelNames
from .choosing import Context
from .orientation import count_pairs, mark_hex_numbers
from .strips import Strip

_NAMES_AT = 0  # to the left of every column of the file


def nameless_block(grid: Grid, channels: Sequence[str], names: ChannelNames, area: str | None) -> Block:
    """The values go to `channels` in order. They may run down or across."""
    grid = grid._replace(rows=mark_hex_numbers(grid.turn(), names).turn().rows)
    for row in mark_hex_numbers(grid, names).rows:
        if len(row.cells) == 1 and not row.first.numeric and BARE_HEX.fullmatch(row.first.text):
            fix = f"if the values are hexadecimal, say so with {option('unit', 'hex')}"  # or 7D0 would be a title
            raise grid.error(row.first, f"{quoted(row.first.text)} is not a number", fix)
    above, rows, beneath = _split(grid.rows, names)
    if not rows:
        raise LayoutError(f"{grid.source} has no values", fix=f"give a number for each of {option('channels')}")
    turned = grid._replace(rows=rows).turn()
    left, columns, right = _split(turned.rows, names)
    cells = [cell for row in rows for cell in row.cells.values()]
    if len(rows) == len(channels):
        _refuse_other_order(grid, rows, channels, names)
    elif len(columns) == len(channels):
        block = _block(turned, left, columns, channels, names)
        block.captions, block.remarks = block.captions + above, right + beneath
        return block
    elif len(cells) == len(channels) and grid.separator == ARRAY and len(rows) < len(columns):  # such as taps[2][9]
        rows = [Row(rows[0].number + n, {1: cell}) for n, cell in enumerate(cells)]
    elif sum(map(is_value, cells)) == len(channels) and area:
        choices = [f"{area}:across", f"{area}:down"]
        fix = f"read row by row with {option('range', choices[0])}, or column by column with {choices[1]}"
        raise ChoiceError(f"{grid.source}: the values' order is in doubt", fix=fix, option="range", choices=choices)
    else:
        raise _wrong_count(grid, rows, len(columns), len(channels))
    block = _block(grid, above, rows, channels, names)
    block.remarks = beneath
    return block


def _refuse_other_order(grid: Grid, rows: list[Row], channels: Sequence[str], names: ChannelNames) -> None:
    """A program may say whose each value is, in a comment, as in `2000, // GMA1`, or by an address beside it."""
    comments = {row.first.line: row.first.text.split()[0].rstrip(":,") for row in grid.comments if row.first.text}
    words = [comments.get(row.first.line, "") for row in rows]
    if len(set(words)) == len(rows) and all(map(names.is_name, words)):
        for row, word, channel in zip(rows, words, channels, strict=True):
            if not names.are_the_same(word, channel):
                problem = f"the comment gives this value to {word}, and {option('channels')} to {channel}"
                raise grid.error(row.first, problem, "correct one")
    addresses = [number for row in rows if len(row.cells) > 1 and (number := whole_number(row.first.text)) is not None]
    count = list(range(min(addresses, default=0), min(addresses, default=0) + len(rows)))
    if names.board and sorted(addresses) == count and addresses not in (count, count[::-1]):
        given = [names.board.full(channel) for channel in channels]
        if [name for name in names.board.outputs if name in given] in (given, given[::-1]):
            fix = f"sort the rows, or list {option('channels')} in the rows' own order"
            raise grid.layout_error(rows[0].first, "the rows' first numbers look like addresses, out of order", fix)


def _split(rows: list[Row], names: ChannelNames) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows before the values, those from the first value to the last, and those after."""
    valued = [n for n, row in enumerate(rows) if has_values(row.cells)]
    if not valued:
        return rows, [], []
    start = valued[0]
    for index, following in pairwise(valued):
        if is_value(rows[index].first) or names.could_be_name(rows[index].first.text):
            break
        if following > index + 1:  # lines such as "Lot,7", and then the titles
            start = following
            break
    return rows[:start], rows[start : valued[-1] + 1], rows[valued[-1] + 1 :]


def _block(grid: Grid, above: list[Row], rows: list[Row], channels: Sequence[str], names: ChannelNames) -> Block:
    named = [
        Row(row.number, {_NAMES_AT: Cell(channel, row.first.line, row.first.column), **row.cells})
        for channel, row in zip(channels, rows, strict=True)
    ]
    block = BlockFinder(Strip(grid, _NAMES_AT, named), names).block_beneath(above)
    block.rows = named
    return block


def _wrong_count(grid: Grid, rows: list[Row], width: int, wanted: int) -> RefusedError:
    for row in rows:
        if not has_values(row.cells):
            return grid.layout_error(row.first, "text stands among the values", "make it a comment with #")
    first, last = rows[0].first.line, rows[-1].first.line
    lines = f"lines {first} to {last} hold" if last > first else f"line {first} holds"
    found = f"{len(rows)} rows of {width}" if min(len(rows), width) > 1 else max(len(rows), width)
    problem = f"{grid.source}: {lines} {found} values, but {option('channels')} names {wanted}"
    return LayoutError(problem, fix="name one channel for each")


def blocks_by_grey(grid: Grid, board: BoardFile | None, context: Context) -> tuple[list[Block], list[Row]] | None:
    """A block for each polarity of a specification's volts by grey. Then the rows that name channels."""
    names, notes = context.names, context.notes
    titled = (n for n, row in enumerate(grid.rows) if any(map(vocabulary.GREY.fullmatch, row.texts)))
    if (top := next(titled, None)) is None:
        return None
    at = next(at for at, cell in grid.rows[top].cells.items() if vocabulary.GREY.fullmatch(cell.text))
    greys = {row.number: grey for row in grid.rows[top:] if (grey := _grey(row.text_at(at))) is not None}
    rows = [row for row in grid.rows if row.number in greys]
    if not rows or 2 * count_pairs(rows, names) > len(rows):
        return None
    whole = _block(grid, grid.rows[: grid.rows.index(rows[0])], rows, ["A"] * len(rows), names)
    sides = [[n for n, one in whole.columns.items() if _has_title(one, side)] for side in vocabulary.POLARITIES]
    if not all(sides):
        return None
    if board is None or (panel := board.panel) is None:
        fix = "give the board file a [panel], which says which channel feeds each grey"
        raise LayoutError(f"{grid.source} gives volts for each grey, and names no channel", fix=fix)
    high, low = (read_numbers(grid, list(whole.columns[side[0]].cells.values()), Unit.VOLTS) for side in sides)
    if high == low:
        raise grid.error(rows[0].first, "the negative volts are not below the positive", "give each from ground")
    taps = [row for row in rows if greys[row.number] in panel.taps]
    if others := [grey for grey in greys.values() if grey not in panel.taps]:
        if not set(panel.taps) <= set(greys.values()):
            problem = f"{grid.source} has grey {others[0]}, but the board's taps are at {listed(panel.taps, 12)}"
            raise LayoutError(problem, fix="correct the file, or `taps` under [panel]")
        notes.left_out.append(f"the {len(others)} greys that are no taps")
    rest = [row for row in grid.rows if row.number > rows[0].number and row.number not in greys]
    named = rest if count_pairs(rest, names) else []
    blocks = []
    for positions, outputs in zip(sides, (panel.positive, panel.negative), strict=True):
        channels = [outputs[panel.taps.index(greys[row.number])].name for row in taps]
        channels = [name if len(board.chips) > 1 else name.partition(".")[2] for name in channels]
        block = _block(grid, [], taps, channels, names)
        block.captions, block.header, block.remarks = whole.captions, whole.header, [] if named else rest
        block.columns = {position: block.columns[position] for position in positions}
        blocks.append(block)
        notes.assumed.append(
            f"gave {block.columns[positions[0]].describe(grid)} to {channels[0]} to {channels[-1]}, by [panel]"
        )
    unused = (one for n, one in whole.columns.items() if one.cells and n not in (at, *sides[0], *sides[1]))
    notes.left_out += [column.describe(grid) for column in unused]
    return blocks, named


def _grey(text: str) -> int | None:
    named = vocabulary.NAMED_GREY.fullmatch(text)
    return whole_number(named["level"] if named else text)


def _has_title(column: Column, polarity: re.Pattern[str]) -> bool:
    return any(polarity.fullmatch(text) for title in column.titles for text in (title, without_unit(title)))
