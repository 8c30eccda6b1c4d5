"""Readings against volts or grey levels: any table, and the files of ArgyllCMS, DCMTK and pacsDisplay."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from .._base.errors import RefusedError, suggest
from .._base.files import PathLike, decode, read_bytes
from .._tables.grid import Cell, Grid, text_grid
from .._tables.numbers import read_column
from .._tables.opening import read_grid

_COLOUR = re.compile(r"#?([0-9a-f]{2})([0-9a-f]{2})([0-9a-f]{2})", re.IGNORECASE)
_AMBIENT = re.compile(r"(measured )?(l_?)?amb ?[:=]?", re.IGNORECASE)
_INDEX_TITLE = re.compile(r"(#|no\.?|nr\.?|n|index|id|sample|point|step)", re.IGNORECASE)
_LEVEL_TITLE = re.compile(r"volt|spannung|tensi|电压|電圧|\bm?[vu]\b|gr[ae]y|grau|level|ddl", re.IGNORECASE)
_READING_TITLE = re.compile(r"transmi|lumin|leucht|cd/m|nits|count|intensi|透过|透過|亮度|輝度|^[tly]\b", re.IGNORECASE)
_NO_LEVEL = re.compile(r"^$|^#|\d\.\d|^(nan|-?inf|n/a|-)$|\s\d+$", re.IGNORECASE)
_LEAST_CONTRAST = 1.5
_REPEATS_AGREE = 0.1  # of the readings' range

Choice = str | Sequence[str | int] | None


class Measurement(NamedTuple):
    """Readings `y` at volts or grey levels `x`. `white_level` is the `x` of white, where the file says."""

    x: Sequence[float]
    y: Sequence[float]
    source: str = "the measurement"
    white_level: float | None = None
    ambient: float | None = None
    notes: Sequence[str] = ()


class _Series(NamedTuple):
    number: int  # its column, or its line
    title: str
    cells: list[Cell]

    def __str__(self) -> str:
        return f"{self.number} ({self.title})" if self.title else str(self.number)


def demand_response(source: str, *series: Iterable[float], where: str = "") -> None:
    ranges = [(min(readings), max(readings)) for readings in series]
    if all(high <= _LEAST_CONTRAST * low for low, high in ranges):
        raise RefusedError(
            f"{source} has a flat response{where}: it runs only from {ranges[0][0]:.5g} to {ranges[0][1]:.5g}; "
            "check the meter, the polarisers and the column"
        )


def read_measurement(
    path: PathLike, *, columns: Choice = None, rows: Choice = None, sheet: str | int | None = None
) -> Measurement:
    """`columns` (titles, or numbers from 1) or `rows` (lines) choose the levels, then the readings: "2,4-6".

    A single choice is the readings, with the first column or row as the levels. Several readings are repeats.
    """
    if columns is not None and rows is not None:
        raise RefusedError("choose columns or rows, not both")
    if re.match(rb"(\xef\xbb\xbf|\xff\xfe)?C\0?T\0?I\0?3", data := read_bytes(path)):
        return _read_ti3(str(path), decode(data, path))
    grid = read_grid(data, path, sheet, _is_a_ramp, _choices(columns) if columns is not None else ())
    numeric = [row for row in grid.rows if sum(cell.numeric for cell in row) > 1]
    if not numeric:
        raise RefusedError(f"{grid.source} has no pairs of numbers; expected lines such as 1.5,23.8")
    if rows is not None or (columns is None and _runs_across(numeric)):
        return _read_rows(grid, numeric, rows)
    return _read_columns(grid, numeric, columns)


def _runs_across(numeric: list[list[Cell]]) -> bool:
    width = _count(numeric[0])
    block = list(takewhile(lambda row: _count(row) == width, numeric))
    return width > max(5, len(block)) and len(numeric[0]) > len(numeric) / 2


def _count(row: list[Cell]) -> int:
    return sum(cell.numeric for cell in row)


def _read_rows(grid: Grid, numeric: list[list[Cell]], choice: Choice) -> Measurement:
    start = next(n for n, cell in enumerate(numeric[0]) if cell.numeric)
    every = [_Series(row[0].line, row[0].text * bool(start), row[start:]) for row in numeric]
    width = _count(numeric[0])
    block = list(takewhile(lambda series: _count(series.cells) == width, every))
    # A row with a bad cell is a repeat to complain of, not the start of another block.
    block += [
        s for s in every[len(block) :][:1] if s.cells[width - 1].text and not any(c.text for c in s.cells[width:])
    ]
    chosen = _choose(grid, every, block, choice, "row")
    size = max(n for series in chosen for n, cell in enumerate(series.cells, 1) if cell.numeric)
    found = _measurement(grid, [series._replace(cells=series.cells[:size]) for series in chosen], choice, "row")
    if choice is None and len(block) < len(every):
        note = f"read lines {block[0].number} to {block[-1].number} of {grid.source}; the later numbers are left out"
        found = found._replace(notes=[*found.notes, note])
    return found


def _read_columns(grid: Grid, numeric: list[list[Cell]], choice: Choice) -> Measurement:
    width = len(grid.rows[0])
    filled = [n for n in range(width) if 2 * sum(row[n].numeric for row in numeric) > len(numeric)]
    if not filled:
        raise RefusedError(f"{grid.source} has no column of numbers; expected lines such as 1.5,23.8")
    first = next(n for n, row in enumerate(grid.rows) if row[filled[0]].numeric and not _is_keyword(row))
    while first and _NO_LEVEL.search(grid.rows[first - 1][filled[0]].text):
        if _is_keyword(grid.rows[first - 1]) or not all(grid.rows[first - 1][n].numeric for n in filled[1:] or filled):
            break
        first -= 1  # a point with a bad level, not a title
    above, data = grid.rows[:first], [row for row in grid.rows[first:] if any(row[n].numeric for n in filled)]
    headers = [row for line, row in grid.comments.items() if line < data[0][0].line][-1:] + above
    header = next((row for row in reversed(headers) if all(row[n].text for n in filled[:2])), None)
    every = [_Series(n + 1, header[n].text if header else "", [row[n] for row in data]) for n in range(width)]
    stated = {"ambient": _keyword(grid, above, _AMBIENT), "white_level": _keyword(grid, above, re.compile("max"))}
    if choice is None and (at := _colour_column(grid)):
        return _read_patches(grid, every[at], every[at - 1])._replace(ambient=stated["ambient"])
    usual = [every[n] for n in filled]
    if len(usual) > 2 and _INDEX_TITLE.fullmatch(usual[0].title):
        del usual[0]
    if _READING_TITLE.search(usual[0].title) and not _LEVEL_TITLE.search(usual[0].title):
        usual.sort(key=lambda series: not _LEVEL_TITLE.search(series.title))
    found = _measurement(grid, _choose(grid, every, usual, choice, "column"), choice, "column")
    return found._replace(ambient=stated["ambient"], white_level=stated["white_level"] or found.white_level)


def _is_keyword(row: list[Cell]) -> bool:
    return any(_AMBIENT.fullmatch(cell.text) or cell.text == "max" for cell in row)


def _keyword(grid: Grid, rows: list[list[Cell]], word: re.Pattern[str]) -> float | None:
    for row in rows:
        # Tabs and spaces may be mixed, so a word and its value can share a cell.
        for name, value in pairwise(Cell(text, cell.line) for cell in row for text in cell.text.split()):
            if word.fullmatch(name.text) and value.numeric:
                return read_column(grid, [value])[0][0]
    return None


def _choices(choice: str | Sequence[str | int]) -> list[str]:
    found = []
    for part in choice.split(",") if isinstance(choice, str) else map(str, choice):
        span = re.fullmatch(r"\s*(\d{1,4})-(\d{1,4})\s*", part)
        found += [str(n) for n in range(int(span[1]), int(span[2]) + 1)] if span else [part.strip()]
    return found


def _choose(grid: Grid, every: list[_Series], usual: list[_Series], choice: Choice, kind: str) -> list[_Series]:
    if choice is None:
        chosen = usual
    else:
        known = {str(series.number): series for series in every}
        known |= {series.title.casefold(): series for series in every if series.title}
        names = [choice] if isinstance(choice, str) and choice.casefold() in known else _choices(choice)
        for name in names:
            if name.casefold() not in known:
                raise RefusedError(f"{grid.source} has no {kind} {name!r} of numbers; {suggest(name, known)}")
        chosen = [usual[0]] * (len(names) == 1) + [known[name.casefold()] for name in names]
    if len({series.number for series in chosen}) < max(2, len(chosen)):
        raise RefusedError(f"{grid.source}: expected a {kind} of levels and another of readings")
    return chosen


def _measurement(grid: Grid, chosen: list[_Series], choice: Choice, kind: str) -> Measurement:
    levels, *repeats = chosen
    unit = "mv" if re.search(r"(?<![a-z])mv\b", levels.title.casefold()) else "%" * ("%" in levels.title)
    found = read_column(grid, levels.cells, unit)
    x = [number / 1000 if own == "mv" else number for number, own in found]
    readings = [[number for number, _ in read_column(grid, series.cells)] for series in repeats]
    notes = []
    if len(repeats) > 1:
        span = max(map(max, readings)) - min(map(min, readings))
        spread = max(max(point) - min(point) for point in zip(*readings, strict=True))
        titles = {re.sub(r"[\W\d_]", "", series.title.casefold()) for series in repeats} - {""}
        if choice is None and (spread > _REPEATS_AGREE * span or len(titles) > 1):
            demand_response(grid.source, *readings)  # then no choice would help
            raise RefusedError(
                f"{grid.source} has {kind}s {', '.join(map(str, repeats))}, which do not look like repeats; "
                f"choose the levels and the readings, as in --{kind}s {levels.number},{repeats[0].number}"
            )
        notes.append(f"averaged {kind}s {', '.join(str(series.number) for series in repeats)} as repeats")
    white_level = 100.0 if found[0][1] == "%" else None
    return Measurement(x * len(repeats), [y for one in readings for y in one], grid.source, white_level, None, notes)


def _colour_column(grid: Grid) -> int | None:
    for at in range(1, len(grid.rows[0]) if grid.rows else 0):
        colours = [row[at].text for row in grid.rows if _COLOUR.fullmatch(row[at].text)]
        if 2 * len(colours) > len(grid.rows) and not all(map(str.isdigit, colours)):
            return at
    return None


def _is_a_ramp(grid: Grid) -> bool:
    return _colour_column(grid) is not None


def _read_patches(grid: Grid, colours: _Series, readings: _Series) -> Measurement:
    """pacsDisplay: a reading, then its colour. Only the greys count."""
    levels, cells = [], []
    for colour, cell in zip(colours.cells, readings.cells, strict=True):
        if not (match := _COLOUR.fullmatch(colour.text.zfill(6) if colour.number is not None else colour.text)):
            raise grid.error(colour, f"{colour.text!r} is not a colour such as #808080")
        if len({part.lower() for part in match.groups()}) == 1:
            levels.append(int(match[1], 16))
            cells.append(cell)
    return Measurement(levels, [number for number, _ in read_column(grid, cells)], grid.source, 255)


def _read_ti3(source: str, text: str) -> Measurement:
    """ArgyllCMS: the greys of the first table. A later one is a calibration, not a measurement."""
    fields = re.search(r"^BEGIN_DATA_FORMAT\s(.*?)^END_DATA_FORMAT", text, re.MULTILINE | re.DOTALL)
    body = re.search(r"^BEGIN_DATA\s*?\n(.*?)^END_DATA\b", text, re.MULTILINE | re.DOTALL)
    wanted = ("RGB_R", "RGB_G", "RGB_B", "XYZ_Y")
    if not fields or not body or not set(wanted) <= set(names := fields[1].split()):
        raise RefusedError(f"{source} is not a whole .ti3 file of a display, with {', '.join(wanted)}")
    grid = text_grid(source, "sep= " + "\n" * text.count("\n", 0, body.start(1)) + body[1])
    if grid.rows and len(grid.rows[0]) != len(names):
        raise RefusedError(f"{source}: its data does not have the {len(names)} fields that it declares")
    red, green, blue, y = (
        [number for number, _ in read_column(grid, [row[names.index(name)] for row in grid.rows], "v")]
        for name in wanted
    )
    white = re.search(r'^LUMINANCE_XYZ_CDM2\s+"[\d.]+\s+(\d+\.?\d*)', text, re.MULTILINE)
    scale = float(white[1]) / 100 if white and not re.search(r'^NORMALIZED_TO_Y_100\s+"NO"', text, re.MULTILINE) else 1
    greys = [n for n in range(len(y)) if red[n] == green[n] == blue[n]]
    return Measurement([red[n] for n in greys], [y[n] * scale for n in greys], source, 100)
