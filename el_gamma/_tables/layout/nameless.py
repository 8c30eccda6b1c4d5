"""Blocks for values that the file gives to no channel. The names come from the user, or from the board's [panel]."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from ..._base.errors import RefusedError
from ..._base.table import ChoiceError
from ..cells import Cell, Grid, Row
from ..formats.arrays import ARRAY
from ..messages import LayoutError, listed, option, quoted
from ..numbers import read_numbers
from ..titles import Column, whole_number
from ..units import without_unit
from ..vocabulary import BARE_HEX, GREY, NAMED_GREY, POLARITIES, has_values, is_value
from .blocks import Block, BlockFinder
from .channel_names import ChannelNames
from .choosing import Context
from .orientation import count_pairs, mark_hex_numbers

_NAMES_AT = 0  # to the left of every column of the file


def nameless_block(grid: Grid, channels: Sequence[str], names: ChannelNames, area: str | None) -> Block:
    """The values go to `channels` in order. They may run down or across."""
    grid = grid._replace(rows=mark_hex_numbers(grid.turn(), names).turn().rows)
    for row in grid.rows:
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
        return replace(block, captions=block.captions + above, remarks=right + beneath)
    elif len(cells) == len(channels) and grid.separator == ARRAY and len(rows) < len(columns):  # such as taps[2][9]
        rows = [Row(rows[0].number + n, {1: cell}) for n, cell in enumerate(cells)]
    elif sum(map(is_value, cells)) == len(channels) and area:
        choices = [f"{area}:across", f"{area}:down"]
        fix = f"read row by row with {option('range', choices[0])}, or column by column with {choices[1]}"
        raise ChoiceError(f"{grid.source}: the values' order is in doubt", fix=fix, option="range", choices=choices)
    else:
        raise _wrong_count(grid, rows, len(columns), len(channels))
    return replace(_block(grid, above, rows, channels, names), remarks=beneath)


def _refuse_other_order(grid: Grid, rows: list[Row], channels: Sequence[str], names: ChannelNames) -> None:
    """A program may say whose each value is, in a comment, as in `2000, // GMA1`, or by an address beside it."""
    comments = {row.first.line: row.first.text.split()[0].rstrip(":,") for row in grid.comments if row.first.text}
    words = [comments.get(row.first.line, "") for row in rows]
    if len(set(words)) == len(rows) and all(map(names.is_name, words)):
        for row, word, channel in zip(rows, words, channels, strict=True):
            if not names.are_the_same(word, channel):
                problem = f"the comment gives this value to {word}, and {option('channels')} to {channel}"
                raise grid.error(row.first, problem, "correct one")
    addresses = [number for row in rows if len(row.cells) > 1 and (number := whole_number(row.first.text)) >= 0]
    count = list(range(min(addresses, default=0), min(addresses, default=0) + len(rows)))
    if names.board and sorted(addresses) == count and addresses not in (count, count[::-1]):
        given = list(map(names.board.full, channels))
        if [name for name in names.board.outputs if name in given] in (given, given[::-1]):
            fix = f"sort the rows, or list {option('channels')} in the rows' own order"
            raise grid.layout_error(rows[0].first, "the rows' first numbers look like addresses, out of order", fix)


def _split(rows: list[Row], names: ChannelNames) -> tuple[list[Row], list[Row], list[Row]]:
    """The rows before the values, those from the first value to the last, and those after."""
    valued = [n for n, row in enumerate(rows) if has_values(row.cells)] or [len(rows)]
    start = valued[0]
    for index, following in pairwise(valued):
        is_a_caption = not is_value(rows[index].first) and not names.could_be_name(rows[index].first.text)
        if not is_a_caption or following > index + 1:  # lines such as "Lot,7", and then the titles
            start = following if is_a_caption else start
            break
    return rows[:start], rows[start : valued[-1] + 1], rows[valued[-1] + 1 :]


def _block(grid: Grid, above: list[Row], rows: list[Row], channels: Sequence[str], names: ChannelNames) -> Block:
    block = BlockFinder(grid, _NAMES_AT, rows, names).block_beneath(above)
    for channel, row in zip(channels, rows, strict=True):
        block.rows.append(Row(row.number, {_NAMES_AT: Cell(channel, row.first.line, row.first.column), **row.cells}))
    return block


def _wrong_count(grid: Grid, rows: list[Row], width: int, wanted: int) -> RefusedError:
    if text := next((row for row in rows if not has_values(row.cells)), None):
        return grid.layout_error(text.first, "text stands among the values", "make it a comment with #")
    first, last = rows[0].first.line, rows[-1].first.line
    lines = f"lines {first} to {last} hold" if last > first else f"line {first} holds"
    found = f"{len(rows)} rows of {width}" if min(len(rows), width) > 1 else max(len(rows), width)
    problem = f"{grid.source}: {lines} {found} values, but {option('channels')} names {wanted}"
    return LayoutError(problem, fix="name one channel for each")


def blocks_by_grey(grid: Grid, context: Context) -> tuple[list[Block], list[Row]] | None:
    """A block for each polarity of a specification's volts by grey. Then the rows that name channels."""
    names, notes, board = context.names, context.notes, context.names.board_file
    title = next((cell for cell in grid.all_cells() if GREY.fullmatch(cell.text)), None)
    at = 0 if title is None else title.line if grid.turned else title.column
    found = {row.number: NAMED_GREY.sub(r"\g<level>", row.text_at(at)) for row in grid.rows if title}
    greys = {number: whole_number(text) for number, text in found.items() if whole_number(text) >= 0}
    top = next((row.number for row in grid.rows if row.cells.get(at) is title), 0)
    rows = [row for row in grid.rows if row.number in greys and row.number > top]
    if not rows or 2 * count_pairs(rows, names) > len(rows):
        return None
    whole = _block(grid, grid.rows[: grid.rows.index(rows[0])], rows, [""] * len(rows), names)
    sides = [[n for n, one in whole.columns.items() if _has_title(one, side)] for side in POLARITIES]
    if not all(sides):
        return None
    if board is None or (panel := board.panel) is None:
        fix = "give the board file a [panel], which says which channel feeds each grey"
        raise LayoutError(f"{grid.source} gives volts for each grey, and names no channel", fix=fix)
    _refuse_unless_mirrored(grid, rows, whole.columns[sides[0][0]], whole.columns[sides[1][0]])
    taps = [row for row in rows if greys[row.number] in panel.taps]
    others = [greys[row.number] for row in rows if row not in taps]
    if others and len(taps) < len(panel.taps):
        problem = f"{grid.source} has grey {others[0]}, but the board's taps are at {listed(panel.taps, 12)}"
        raise LayoutError(problem, fix="correct the file, or `taps` under [panel]")
    rest = [row for row in grid.rows if row.number > rows[0].number and row.number not in whole.names]
    named = rest if count_pairs(rest, names) else []
    blocks = []
    for positions, outputs in zip(sides, (panel.positive, panel.negative), strict=True):
        channels = [outputs[panel.taps.index(greys[row.number])].name for row in taps]
        block = _block(grid, [], taps, [one if len(board.chips) > 1 else one.split(".")[1] for one in channels], names)
        block.captions, block.header, block.remarks = whole.captions, whole.header, [] if named else rest
        block.columns = {position: block.columns[position] for position in positions}
        blocks.append(block)
        notes.assumed.append(f"by [panel], {whole.columns[positions[0]].describe(grid)} is {listed(channels, 3)}")
    notes.left_out += [f"the {len(others)} greys that are no taps"] if others else []
    used = {at, *sides[0], *sides[1]}
    notes.left_out += [one.describe(grid) for n, one in whole.columns.items() if one.cells and n not in used]
    return blocks, named


def _refuse_unless_mirrored(grid: Grid, rows: list[Row], positive: Column, negative: Column) -> None:
    """Volts from ground move apart or together with the grey. Amplitudes about VCOM rise and fall side by side."""
    try:
        upper, lower = (read_numbers(grid, list(side.cells.values()), side.unit) for side in (positive, negative))
    except RefusedError:
        return  # it is refused later, with its cause
    if not upper or not lower:
        return
    is_above = upper[0].unit == lower[0].unit and max(one.amount for one in lower) >= max(one.amount for one in upper)
    if is_above or (upper[-1].amount - upper[0].amount) * (lower[-1].amount - lower[0].amount) > 0:
        problem = "the negative volts are not below the positive as their mirror image, so they may be amplitudes"
        raise grid.error(rows[0].first, problem, "give each from ground")


def _has_title(column: Column, polarity: re.Pattern[str]) -> bool:
    return any(polarity.fullmatch(text) for title in column.titles for text in (title, without_unit(title)))
