"""Finding the channels and their values in a table, however it is laid out."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._base.errors import RefusedError, suggest
from .._base.files import PathLike, read_bytes
from .._base.table import Row, Table
from .._base.values import Code, Value
from .._boardfile.board_file import BoardFile, description_of
from ..chips._parts import drivers
from .grid import Cell, Grid
from .numbers import read_column
from .opening import read_grid

_SETTINGS = "|".join(sorted({name for driver in drivers() for name in driver.settings}))
_SETTING = re.compile(rf"([\w-]+\.)?({_SETTINGS})", re.IGNORECASE)
_CHANNELS = "|".join(sorted({name for driver in drivers() for name in driver.channels}))
_PINS = "|".join(sorted({name for driver in drivers() for name in driver.pin_names.values()}))
_CHANNEL = re.compile(rf"([^\W\d][\w-]*\.)?({_CHANNELS}|{_PINS.replace('OUT', 'v?out[ _]?')})", re.IGNORECASE)
_CHANNEL_TITLE = re.compile(
    r"ch(an(nel)?)?s?\.?|kanal|canal|canale|kanaal|канал|通道|チャンネル|채널|output|label|name"
)
_NOTE_TITLE = re.compile(r"\b(notes?|comments?|remarks?|date|time|status)\b")
_COUNT_TITLE = re.compile(r"\b(index|pin|gr[ae]y|tap|addr(ess)?)\b|\b(no|nr|id)\.?$")
_JOINED = re.compile(r"([^\s,;|=:]+)[\s,;|=:]+([+-]?[\d.,]+\s*(m?v)?|0x[0-9a-f]+)", re.IGNORECASE)
_UNITS = (  # the first that a title holds
    ("mv", r"(?<![a-z])mv\b|millivolt|мв\b|毫伏"),
    ("hex", r"(?<![a-z])hex"),
    ("code", r"(?<![a-z])(codes?|c[oó]digo|codice|kode?|lsb)(?![a-z])|код|コード|代码|코드"),
    ("v", r"(?<![a-z])v\b|volt|spannung|spanning|tensi[oó]n|tensão|напряжение|电压|電壓|電圧|전압"),
)


class _Column(NamedTuple):
    number: int  # as a user counts
    title: str
    cells: list[Cell]

    def __str__(self) -> str:
        return self.title or str(self.number)

    @property
    def unit(self) -> str:
        return next((unit for unit, words in _UNITS if re.search(words, self.title.casefold())), "")


class Entry(NamedTuple):
    """One row of a table."""

    name: Cell
    value: Value
    place: str
    stated_volts: float | None = None  # given beside a code


def read_table(
    path: PathLike,
    *,
    column: str | int | None = None,
    sheet: str | int | None = None,
    codes: bool = False,
    board: BoardFile | None = None,
) -> Table:
    """Read channels and values from a text file or a spreadsheet. docs/tables.md lists the forms.

    `column` and `sheet` are titles, or numbers from 1. With `codes`, numbers that have no unit are codes.
    `board` lets the reader recognise that board's labels.
    """
    rows = []
    seen: dict[str, Cell] = {}
    for name, value, place, stated_volts in read_entries(path, column, sheet, codes, board):
        if (earlier := seen.setdefault(name.text.casefold(), name)) is not name:
            raise RefusedError(f"{place}: {name.text} is given twice, first on line {earlier.line}; keep one value")
        rows.append(Row(name.text, value, place, stated_volts))
    return Table(rows)


def read_entries(
    path: PathLike, column: str | int | None, sheet: str | int | None, codes: bool, board: BoardFile | None
) -> list[Entry]:
    """A table's rows in order. A channel may come twice."""
    labels = set(description_of(board).names.spellings()) if board else set()

    def is_name(cell: Cell) -> bool:
        text = cell.text
        return not cell.numeric and bool(_CHANNEL.fullmatch(text) or _SETTING.fullmatch(text) or text.lower() in labels)

    def holds_data(grid: Grid) -> bool:
        return any(map(is_name, cells := [c for row in grid.rows for c in row])) and any(c.numeric for c in cells)

    expected = [*labels, str(column), "код", "电压", "電圧", "コード", "代码", "코드"]
    grid = read_grid(read_bytes(path), path, sheet, holds_data, expected)
    if not grid.rows:
        raise RefusedError(f"{grid.source} is empty; expected lines such as A,12.4")
    if not any(is_name(cell) for row in grid.rows for cell in row):
        return _read(grid, _could_be_label, column, codes)
    return _read(grid, is_name, column, codes)


def _could_be_label(cell: Cell) -> bool:
    text = cell.text.casefold()
    return bool(re.fullmatch(r"[^\s#]*[^\W\d]\S*\d\S*", text)) and not cell.numeric


def _read(grid: Grid, is_name: Callable[[Cell], bool], choice: str | int | None, codes: bool) -> list[Entry]:
    grid, at = _orient(grid, is_name)
    titles, rows = _split_header(grid, at, is_name)
    rows = [row for row in rows if is_name(row[at]) or any(cell.numeric or cell.broken for cell in row)]
    _refuse_lost_rows(grid, rows, at, titles, is_name)
    columns = [_Column(n + 1, title, [row[n] for row in rows]) for n, title in enumerate(titles)]
    columns = [_with_units(column, beside) for column, beside in zip(columns, [*columns[1:], None], strict=True)]
    del columns[at]
    chosen = _choose(grid, columns, choice, [row[at] for row in rows])
    entries: dict[int, Entry] = {}
    for n, row in enumerate(rows):
        name, filled = row[at], [column.cells[n] for column in chosen if column.cells[n].text]
        if not filled and not is_name(name):
            continue  # a note
        if not name.text:
            raise grid.error(filled[0], f"the value {filled[0].text} has no channel; name it, or remove it")
        text = filled[0].text.replace(",", ".") if filled else ""
        entries[n] = Entry(name, text, grid.place(filled[0] if filled else name))
    channel_rows = [n for n, entry in entries.items() if not _SETTING.fullmatch(entry.name.text)]
    found: dict[int, list[Value]] = {}
    for column in chosen:
        # Where code and volts stand side by side, a row may give just one.
        used = [n for n in channel_rows if column.cells[n].text or not any(c.cells[n].text for c in chosen)]
        values = _values(grid, column._replace(cells=[column.cells[n] for n in used]), codes)
        for n, value in zip(used, values, strict=True):
            found.setdefault(n, []).append(value)
    for n, values in found.items():
        first, *second = sorted(values, key=lambda value: not isinstance(value, Code))
        entries[n] = entries[n]._replace(value=first, stated_volts=float(second[0]) if second else None)
    return list(entries.values())


def _refuse_lost_rows(
    grid: Grid, kept: list[list[Cell]], at: int, titles: list[str], is_name: Callable[[Cell], bool]
) -> None:
    """What is left out as a title or a note must not be a channel's value, nor the start of another table."""
    known, started = set(map(id, kept)), False
    for row in grid.rows:
        started |= id(row) in known
        if id(row) in known:
            continue
        filled = [cell for cell in row if cell.text]
        texts = [cell.text for cell in row]
        if (joined := _JOINED.fullmatch(filled[0].text)) and is_name(Cell(joined[1], 0)):
            raise grid.error(filled[0], f"{filled[0].text!r} is not separated as the other rows are; correct it")
        if is_name(row[at]) and any(cell.numeric for cell in row):
            raise grid.error(row[at], f"{row[at].text} has a value above the header; move it into the table")
        if started and _CHANNEL_TITLE.fullmatch(texts[at].casefold()) and len(filled) > 1 and texts != titles:
            raise grid.error(row[at], "a second header starts another table; keep one table in a file or a sheet")


def _with_units(column: _Column, beside: _Column | None) -> _Column:
    """Take in units that have a column of their own."""
    units = [cell.text for cell in beside.cells] if beside else []
    if not any(units) or any(unit.casefold() not in ("", "v", "mv") for unit in units):
        return column
    cells = [
        Cell(f"{cell.text} {unit}", cell.line) if unit and cell.numeric else cell
        for cell, unit in zip(column.cells, units, strict=True)
    ]
    return column._replace(cells=cells)


def _orient(grid: Grid, is_name: Callable[[Cell], bool]) -> tuple[Grid, int]:
    """The grid with the channels running down, and the column that holds them."""
    choices = []
    for across, candidate in enumerate((grid, grid.transposed())):
        valued = [row for row in candidate.rows if any(cell.numeric for cell in row)]
        for at in range(len(candidate.rows[0])):
            names = {row[at].text.casefold() for row in candidate.rows if is_name(row[at])}
            titled = any(_CHANNEL_TITLE.fullmatch(row[at].text.casefold()) for row in candidate.rows[:20])
            with_value = any(is_name(row[at]) for row in valued)
            choices.append((len(names), with_value, titled, -across, -at, candidate))
    count, _, titled, _, at, best = max(choices, key=lambda choice: choice[:5])
    if not count and not titled:
        raise RefusedError(f"{grid.source} has no column of channel names; expected lines such as A,12.4")
    return best, -at


def _split_header(grid: Grid, at: int, is_name: Callable[[Cell], bool]) -> tuple[list[str], list[list[Cell]]]:
    rows, width = grid.rows, len(grid.rows[0])
    titled = [n for n, row in enumerate(rows) if _CHANNEL_TITLE.fullmatch(row[at].text.casefold())]
    named = [n for n, row in enumerate(rows) if is_name(row[at]) and (not titled or n > titled[0])]
    named = named or [n for n, row in enumerate(rows) if is_name(row[at])]
    first = named[0] if named else titled[0] + 1
    if first == len(rows):
        raise RefusedError(f"{grid.source} has a header and no values")
    # A misspelt first channel is still a row of the table, not a title to skip.
    numeric = [n for n, cell in enumerate(rows[first]) if cell.numeric]
    while first and numeric and first - 1 not in titled and all(rows[first - 1][n].numeric for n in numeric):
        if not rows[first - 1][at].text and first == 1 and len(numeric) > 1:
            break  # numbers as titles, above an empty corner
        first -= 1
    above = [row for row in rows[:first] if any(cell.text for n, cell in enumerate(row) if n != at)]
    header = [cell.text for cell in above[-1]] if above else [""] * width
    if len(above) > 1 and all(re.fullmatch(r"[(\[]?(m?v|-|hex)?[)\]]?", text.casefold()) for text in header):
        header = [f"{cell.text} {unit}".strip() for cell, unit in zip(above[-2], header, strict=True)]  # a row of units
    if not above:
        for line, comment in grid.comments.items():
            numbered = not comment[0].text and line == rows[first][0].line - 1  # "#" as a column's title
            if line < rows[first][0].line and (numbered or _CHANNEL_TITLE.fullmatch(comment[at].text.casefold())):
                header = [cell.text for cell in comment]
    return header, [row for row in rows[first:] if [cell.text for cell in row] != header]


def _choose(grid: Grid, columns: list[_Column], choice: str | int | None, names: Sequence[Cell]) -> list[_Column]:
    """The column of values, or one of codes and one of volts."""
    valued = [c for c in columns if any(cell.numeric or cell.broken for cell in c.cells)]
    if choice is not None:
        wanted = str(choice).strip().casefold()
        found = [c for c in columns if c.title.casefold() == wanted] or [c for c in columns if str(c.number) == wanted]
        if len(found) != 1:
            problem = "several columns" if found else "no column"
            raise RefusedError(f"{grid.source} has {problem} {choice!r}; {suggest(wanted, map(str, valued))}")
        return found
    for column, beside in pairwise(columns):
        _refuse_split_decimals(grid, column, beside)
    valued = [c for c in valued if c.unit or not _is_aside(c)] or valued
    if not valued:
        valued = [c for c in columns if c.unit] or [c for c in columns if any(cell.text for cell in c.cells)][:1]
    if not valued:
        raise grid.error(names[0], f"{names[0].text} has no value; expected lines such as A,12.4")
    kinds = sorted(column.unit in ("code", "hex") for column in valued if column.unit)
    if len(valued) == 1 or (len(valued) == 2 and kinds == [False, True]):
        return valued
    extra = next((cell for cell in valued[-1].cells if cell.numeric), valued[-1].cells[0])
    hint = " If a comma is the decimal mark, separate with semicolons" * (not valued[-1].title)
    raise grid.error(extra, f"several columns hold values ({', '.join(map(str, valued))}); choose with --column.{hint}")


def _refuse_split_decimals(grid: Grid, column: _Column, beside: _Column) -> None:
    """Whole volts with whole numbers in the notes beside them are what A,12,5 looks like."""
    whole = all(cell.text.isdigit() and cell.number is None for cell in column.cells)
    if whole and column.unit == "v" and _NOTE_TITLE.search(beside.title.casefold()):
        for cell in beside.cells:
            if cell.text.isdigit():
                raise grid.error(cell, f"is {cell.text} a note, or decimals? Separate with semicolons, or use --column")


def _is_aside(column: _Column) -> bool:
    """Notes, or a count of the rows."""
    filled = [cell for cell in column.cells if cell.text]
    if _NOTE_TITLE.search(column.title.casefold()):
        return True
    if _COUNT_TITLE.search(column.title.casefold()) and not any(re.search(r"\d[.,]\d", cell.text) for cell in filled):
        return True
    if sum(cell.numeric or cell.broken for cell in filled) * 2 < len(filled):
        return True
    texts = [cell.text for cell in column.cells]
    return len(texts) > 2 and any(texts == [str(n + start) for n in range(len(texts))] for start in (0, 1))


def _values(grid: Grid, column: _Column, codes: bool) -> list[Value]:
    cells, unit = column.cells, column.unit or ("code" if codes else "v")
    if unit == "hex":
        cells = [
            Cell(re.sub("^(0x)?(?=.)", "0x", cell.text, count=1, flags=re.IGNORECASE), cell.line) for cell in cells
        ]
    values: list[Value] = []
    for cell, (number, own) in zip(cells, read_column(grid, cells, unit), strict=True):
        if own == "code" and float(number).is_integer():
            values.append(Code(number))
        elif own in ("v", "mv"):
            values.append(number / 1000 if own == "mv" else number)
        else:
            raise grid.error(cell, f"{cell.text} is not {'a whole code' if own == 'code' else 'volts or a code'}")
    return values
