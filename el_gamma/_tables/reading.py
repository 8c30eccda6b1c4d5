"""Reading a table of channels and values, however it is laid out."""

from collections.abc import Iterable

from .._base.errors import RefusedError
from .._base.files import PathLike
from .._base.table import Row, Table
from .._boardfile.board_file import BoardFile
from .._boardfile.stored_values import Keep
from .cells import MAX_TABLE_CELLS, Grid, Notes
from .export_json import read_export
from .formats.opening import File, contents
from .layout.blocks import Block, BlockFinder, with_commented_headers
from .layout.channel_names import ChannelNames
from .layout.choosing import Context, choose
from .layout.entries import Entry, entries_of
from .layout.nameless import blocks_by_grey, nameless_block
from .layout.orientation import count_pairs, join_phrases, mark_hex_numbers, with_names_down
from .layout.strips import strips_of
from .layout.unused import account_for_comments, check_blocks
from .messages import LayoutError, listed, option, shortened
from .units import Unit, chosen_unit
from .vocabulary import GREY

__all__ = ["Entry", "read_entries", "read_table"]


def read_table(
    path: PathLike,
    *,
    column: str | int | None = None,
    sheet: str | int | None = None,
    codes: bool = False,
    board: BoardFile | None = None,
    channels: str | Iterable[str] | None = None,
    range: str | None = None,
    unit: str | None = None,
    keep: Keep = None,
) -> Table:
    """Read channels and values from a text file, a spreadsheet or an exported JSON table.

    A file with several plausible readings raises ChoiceError, which names the argument that chooses.

    Args:
        path: The file, or "-" for standard input.
        column: The column of values: a title, a number from 1, or a spreadsheet's letters.
        sheet: The sheet of a workbook, by name or number.
        codes: Numbers that have no unit are codes, not volts.
        board: Lets the reader recognise that board's channels, labels, chips and panel.
        channels: The names, in order, for a file that has only values: "A-R", "A-I,R-J,VCOM", or a list.
        range: The only cells to read, such as "B3:C20". In a text file, a row is a line.
        unit: What the numbers are, whatever their title says: "V", "mV", "code" or "hex".
        keep: "volts" or "codes": which to take from a table that was saved under other references.

    Examples:
        >>> with open("lot7.csv", "w") as file:
        ...     print("channel,warm,cold", "A,12.4 V,12.6 V", sep="\\n", file=file)
        >>> table = read_table("lot7.csv", column="cold")
        >>> table["A"], table.notes
        (12.6, ["lot7.csv: left out column B ('warm')"])
    """
    if keep not in (None, "volts", "codes"):
        raise RefusedError(f"{keep!r} is not something to keep", fix="the choices are volts, codes")
    data, source = contents(path)
    if (exported := read_export(data, source, board, keep)) is not None:
        if any(given is not None for given in (column, sheet, channels, range, unit)):
            raise RefusedError(f"{source} is an export, with one reading", fix=f"use no option but {option('keep')}")
        return exported
    notes: list[str] = []
    entries = read_entries((data, source), column, sheet, codes, board, channels, range=range, unit=unit, notes=notes)
    rows: list[Row] = []
    lines: dict[str, int] = {}
    for name, value, place, volts in entries:
        if name.text.casefold() in lines:
            problem = f"{place}: {shortened(name.text)} is given twice, first on line {lines[name.text.casefold()]}"
            raise RefusedError(problem, fix=f"keep one value, or read one table with {option('range')}")
        lines[name.text.casefold()] = name.line
        kept = volts if keep == "volts" and volts is not None else value
        rows.append(Row(name.text, kept, place, None if keep else volts))
    return Table(rows, notes)


def read_entries(
    path: PathLike | tuple[bytes, str],
    column: str | int | None,
    sheet: str | int | None,
    codes: bool,
    board: BoardFile | None,
    channels: str | Iterable[str] | None = None,
    *,
    range: str | None = None,
    unit: str | None = None,
    notes: list[str] | None = None,
) -> list[Entry]:
    """A table's rows in order. A channel may come twice. `notes` gets the lines that a Table's would have."""
    names = ChannelNames(board)
    given = None if channels is None else names.expand(channels)
    context = Context(names, Notes(), None if column is None else str(column), chosen_unit(unit), codes)

    def rank(grid: Grid) -> int:
        cells = grid.all_cells()
        has_names = 2 if given or any(map(names.holds_name, cells)) else any(GREY.fullmatch(one.text) for one in cells)
        return has_names if any(cell.numeric for cell in cells) else 0

    data, source = path if isinstance(path, tuple) else contents(path)
    if read_export(data, source, None, "codes") is not None:
        raise RefusedError(f"{source} is an export, which has no order of its own", fix="give a CSV table")
    file = File(data, source, sheet, rank, [*names.spellings, context.column or ""], names.is_name, MAX_TABLE_CELLS)
    with file.suggesting_a_range(f" and {option('channels')}"):
        grid = file.grid(range, context.notes)
        entries = _entries(grid, given, range, context)
    if notes is not None:
        notes += context.notes.summary(grid.source)
    return entries


def _entries(grid: Grid, given: list[str] | None, area: str | None, context: Context) -> list[Entry]:
    names = context.names
    if not grid.rows:
        problem = "has only comments, which start with # or //" if grid.comments else "is empty"
        raise LayoutError(f"{grid.source} {problem}", fix="write lines such as A,12.4")
    join_phrases(grid, names)
    grid = with_commented_headers(grid, names)
    mark_hex_numbers(grid, names, everywhere=context.unit is Unit.HEX)
    account_for_comments(grid, names, context.notes)
    if given is not None and not _most_pairs(grid, names):
        return entries_of(choose([nameless_block(grid, given, names, area)], context), context)

    blocks, named = blocks_by_grey(grid, context) or blocks_by_grey(grid.turn(), context) or ([], [])
    if not blocks and not any(map(names.holds_name, grid.all_cells())):
        labels = ChannelNames(names.board_file, takes_any_label=True)  # the board will say which it does not know
        context = context._replace(names=labels) if _most_pairs(grid, labels) else context
    if named or not blocks:
        blocks += _named_blocks(grid._replace(rows=named or grid.rows), context)
    entries = entries_of(choose(blocks, context), context)
    if not (own := [entry.name.text for entry in entries]):
        raise LayoutError(f"{grid.source} has no values", fix="write lines such as A,12.4")
    if given is not None and (len(own) != len(given) or not all(map(context.names.are_the_same, own, given))):
        problem = f"{grid.source} names its own channels ({listed(own)})"
        raise LayoutError(problem, fix=f"leave out {option('channels')}")
    return entries


def _most_pairs(grid: Grid, names: ChannelNames) -> int:
    return max(count_pairs(grid.rows, names), count_pairs(grid.turn().rows, names))


def _named_blocks(grid: Grid, context: Context) -> list[Block]:
    blocks = []
    for part in with_names_down(grid, context.names, context.notes):
        finders = (BlockFinder(part, *strip, context.names) for strip in strips_of(part, context.names))
        found = [block for finder in finders for block in finder.blocks()]
        if not all(block.rows for block in found):
            raise LayoutError(f"{grid.source} has a header and no values", fix="write lines such as A,12.4 beneath it")
        check_blocks(found, context.names)
        blocks += found
    if not blocks:
        fix = f"write lines such as A,12.4, or name the values in order with {option('channels', 'A-R')}"
        raise LayoutError(f"{grid.source} has no column of channel names", fix=fix)
    return blocks
