"""Reading a table of channels and values, however it is laid out."""

from collections.abc import Iterable

from .._base.errors import RefusedError
from .._base.files import PathLike, read_bytes
from .._base.table import Row, Table
from .._boardfile.board_file import BoardFile
from .._boardfile.stored_values import Keep
from .cells import MAX_TABLE_CELLS, Grid, cropped, listed, shortened, too_many_cells
from .export_json import read_export
from .formats.opening import is_workbook, read_sheet, read_text, source_name
from .layout.block_units import captions_of_file
from .layout.blocks import Block, blocks_of, with_commented_headers
from .layout.channel_names import ChannelNames
from .layout.choosing import choose
from .layout.entries import Entry, entries_of
from .layout.leftovers import account_for_comments, refuse_sentences, refuse_values_above_headers
from .layout.nameless import nameless_block
from .layout.orientation import count_pairs, join_phrases, with_names_down
from .layout.strips import strips_of
from .notes import Notes
from .units import stated_unit

__all__ = ["Entry", "read_entries", "read_table"]

Channels = str | Iterable[str] | None


def read_table(
    path: PathLike,
    *,
    column: str | int | None = None,
    sheet: str | int | None = None,
    codes: bool = False,
    board: BoardFile | None = None,
    channels: Channels = None,
    range: str | None = None,
    unit: str | None = None,
    keep: Keep = None,
) -> Table:
    """Read channels and values from a text file or a spreadsheet. docs/tables.md lists the forms.

    The path "-" is standard input. `column` is a title, a number from 1 or a spreadsheet's letters, and `sheet` a
    name or a number. With `codes`, numbers that have no unit are codes. `board` lets the reader recognise that
    board's labels and chips. `channels` gives the names, in order, for a file that has only values: "A-R",
    "A-I,R-J,VCOM", or a list.
    """
    data = read_bytes(path)
    if (table := read_export(data, source_name(path), board, keep)) is not None:
        return table
    notes = Notes()
    rows = []
    seen: dict[str, Entry] = {}
    for entry in _read(data, path, column, sheet, codes, board, channels, notes, range, unit):
        name = entry.name.text
        earlier = seen.setdefault(name.casefold(), entry)
        if earlier is not entry:
            problem = f"{shortened(name)} is given twice, first on line {earlier.name.line}"
            raise RefusedError(f"{entry.place}: {problem}; keep one value")
        rows.append(Row(name, entry.value, entry.place, entry.stated_volts))
    return Table(rows, notes.as_list())


def read_entries(
    path: PathLike,
    column: str | int | None,
    sheet: str | int | None,
    codes: bool,
    board: BoardFile | None,
    channels: Channels = None,
) -> list[Entry]:
    """A table's rows in order. A channel may come twice."""
    return _read(read_bytes(path), path, column, sheet, codes, board, channels, Notes())


def _read(
    data: bytes,
    path: PathLike,
    column: str | int | None,
    sheet: str | int | None,
    codes: bool,
    board: BoardFile | None,
    channels: Channels,
    notes: Notes,
    area: str | None = None,
    unit: str | None = None,
) -> list[Entry]:
    names = ChannelNames(board)
    given = None if channels is None else names.expand(channels)
    wanted = None if column is None else str(column)
    grid = _read_cells(data, source_name(path), sheet, wanted, names, notes, needs_names=given is None)
    grid = grid if area is None else cropped(grid, area)
    join_phrases(grid, names)
    grid = with_commented_headers(grid, names)
    account_for_comments(grid, names, notes)

    is_nameless = given is not None and not count_pairs(grid, names) and not count_pairs(grid.turn(), names)
    if given is not None and is_nameless:
        blocks = [nameless_block(grid, given, names)]
    else:
        names = _names_for(grid, names, board)
        blocks = _named_blocks(grid, names, notes)
    choices = choose(blocks, wanted, codes, names, notes)
    for choice in choices if unit else ():
        for chosen in choice.columns:
            chosen.titles, chosen.unit = [str(unit)], stated_unit(str(unit))
    entries = entries_of(choices, captions_of_file(grid), codes, names, notes)
    if not entries:
        raise RefusedError(f"{grid.source} has no values; expected lines such as A,12.4")
    if given is not None and not is_nameless:
        _refuse_other_order(grid, entries, given, names)
    return entries


def _read_cells(
    data: bytes,
    source: str,
    sheet: str | int | None,
    wanted: str | None,
    names: ChannelNames,
    notes: Notes,
    needs_names: bool,
) -> Grid:
    def holds_a_table(grid: Grid) -> bool:
        cells = [cell for row in grid.rows for cell in row.cells.values()]
        return any(cell.numeric for cell in cells) and (not needs_names or any(map(names.holds_name, cells)))

    if is_workbook(data):
        grid = read_sheet(data, source, sheet, holds_a_table, notes)
    else:
        grid = read_text(data, source, sheet, [*names.spellings, wanted or ""], names.is_name)
    if not grid.rows:
        problem = "has only comments, which start with # or //" if grid.comments else "is empty"
        raise RefusedError(f"{grid.source} {problem}; expected lines such as A,12.4")
    if sum(len(row.cells) for row in grid.rows) > MAX_TABLE_CELLS:
        raise too_many_cells(grid.source, MAX_TABLE_CELLS)
    return grid


def _names_for(grid: Grid, names: ChannelNames, board: BoardFile | None) -> ChannelNames:
    """In a file with no known name, labels are taken on trust. The board will say which it does not know."""
    if any(names.holds_name(cell) for row in grid.rows for cell in row.cells.values()):
        return names
    labels = ChannelNames(board, takes_any_label=True)
    return labels if count_pairs(grid, labels) or count_pairs(grid.turn(), labels) else names


def _named_blocks(grid: Grid, names: ChannelNames, notes: Notes) -> list[Block]:
    blocks = []
    for part in with_names_down(grid, names, notes):
        found = [block for strip in strips_of(part, names) for block in blocks_of(strip, names)]
        refuse_sentences(found, names)
        refuse_values_above_headers(found, names)
        blocks += found
    if not blocks:
        advice = "expected lines such as A,12.4"
        if any(cell.numeric for row in grid.rows for cell in row.cells.values()):
            advice += ". For bare values, say whose they are, in order, as in --channels A-R"
        raise RefusedError(f"{grid.source} has no column of channel names; {advice}")
    if not all(block.rows for block in blocks):
        raise RefusedError(f"{grid.source} has a header and no values; expected lines such as A,12.4 beneath it")
    return blocks


def _refuse_other_order(grid: Grid, entries: list[Entry], given: list[str], names: ChannelNames) -> None:
    """A file's own names count. `given` may repeat them, and must not say anything else."""
    own = [entry.name.text for entry in entries]
    if len(own) != len(given) or not all(map(names.are_the_same, own, given)):
        raise RefusedError(f"{grid.source} names its own channels ({listed(own)}); leave out --channels")
