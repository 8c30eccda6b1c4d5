"""A measurement's cells as series of numbers, which run down columns or across rows."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._tables.cells import Cell, Grid, Row, columns_of
from ..._tables.messages import LayoutError, quoted, shortened
from ..._tables.numbers import read_numbers
from ..._tables.titles import Column, as_header, counts_rows, titles_by_position
from ..._tables.units import Unit, is_only_a_unit, named_unit, stated_unit, unit_of
from ..._tables.vocabulary import (
    CONDITIONS,
    DETECTOR,
    INPUTS,
    LEVELS,
    NAMED_GREY,
    NOTES,
    READINGS,
    ROW_NUMBER,
    is_value,
)

# DCMTK and pacsDisplay state these above their data.
AMBIENT = re.compile(r"(measured )?(l_?)?amb ?[:=]?", re.IGNORECASE)
WHITE_LEVEL = re.compile("max")

_BAD_LEVEL = re.compile(r"^$|^#|\d\.\d|^(nan|-?inf|n/a|-)$|\s\d+$", re.IGNORECASE)  # as opposed to a title
_MIN_POINTS_ACROSS = 6
_MAX_CAPTIONS_OF_NUMBERS = 2


class Series(Column):
    """A column or a row of a measurement. Its cells are keyed by their point: a row's number, or a column's."""

    def __init__(self, number: int, titles: Sequence[str], cells: Mapping[int, Cell], grid: Grid) -> None:
        super().__init__(number, titles, cells)
        self._grid = grid
        has_level_title = self.unit in (Unit.VOLTS, Unit.MILLIVOLTS) or LEVELS.search(self.title) is not None
        self.is_titled_as_levels = has_level_title and not DETECTOR.search(self.title)  # a photodiode gives volts too
        self.is_titled_as_readings = READINGS.search(self.title) is not None and not self.is_titled_as_levels
        is_input = not self.title or INPUTS.fullmatch(self.title)  # a step may be a level
        self.is_index = bool(ROW_NUMBER.fullmatch(self.title or "#") and (not is_input or self.counts_rows))

    def __str__(self) -> str:
        return f"{self.number} ({shortened(self.title)})" if self.title else str(self.number)

    @cached_property
    def amounts(self) -> dict[int, float]:
        """Its numbers, as far as they can be read. They are for comparing series, so nothing is refused."""
        cells = {point: cell for point, cell in self.cells.items() if cell.numeric}
        with suppress(RefusedError):
            numbers = read_numbers(self._grid, list(cells.values()), Unit.VOLTS)
            return {point: number.amount for point, number in zip(cells, numbers, strict=True)}
        return {}

    @property
    def steps_evenly(self) -> bool:
        """As levels do, up or down, though the step at the top may be short."""
        steps = [after - before for before, after in pairwise(self.amounts.values())]
        steps = [-step for step in steps[1:]] if steps and steps[0] < 0 else steps[:-1]
        return len(steps) > 1 and min(steps) > 0 and max(steps) < 1.1 * min(steps)


class Data(NamedTuple):
    """The series of one file."""

    grid: Grid
    kind: str  # "column" or "row"
    points: list[int]
    every: list[Series]
    usual: list[Series]  # those that belong to the measurement, as far as the layout shows
    above: Sequence[Row] = ()  # the rows before the first point
    header: Sequence[Row] = ()
    captions: dict[int, str] = {}  # the text that stands just before a point, such as "panel two"

    def points_of(self, series: list[Series]) -> list[int]:
        """Rows that the user chose may be longer or shorter than the usual ones."""
        last = max((point for one in series for point, cell in one.cells.items() if cell.numeric), default=0)
        return sorted({point for one in series for point in one.cells if self.kind == "column" or point <= last})

    def cells_of(self, series: Series, points: Sequence[int]) -> list[Cell]:
        """A series' cell at each of these points, with an empty one where it has none."""
        places = ((series.number, point) if self.kind == "row" else (point, series.number) for point in points)
        return [series.cells.get(point) or Cell("", *place) for point, place in zip(points, places, strict=True)]


def data_of(grid: Grid, across: bool | None) -> Data:
    """`across` says whether the series are rows, if the user has said so."""
    _number_named_greys(grid)
    if not (numeric := rows_of_numbers(grid)):
        raise LayoutError(f"{grid.source} has no pairs of numbers", fix="write lines such as 1.5,23.8")
    is_across = _runs_across(grid, numeric) if across is None else across
    data = _in_rows(grid, numeric) if is_across else _in_columns(grid, numeric)
    usual = [one for one in data.usual if not (NOTES.fullmatch(one.title) or CONDITIONS.fullmatch(one.title))]
    return data._replace(usual=usual) if len(usual) > 1 else data


def _number_named_greys(grid: Grid) -> None:
    """Patterns named L0, L32 and so on are the levels, unless they only count, or another column has the levels."""
    for position, cells in columns_of(grid.rows).items():
        named = {number: found for number, cell in cells.items() if (found := NAMED_GREY.fullmatch(cell.text))}
        levels = {n: cells[n]._replace(text=found["level"], numeric=True) for n, found in named.items()}
        if len({found[1] for found in named.values()}) != 1 or len(named) < 3 or counts_rows(levels.values()):
            continue
        if not any(LEVELS.search(one.text) for one in grid.all_cells() if one.column != position):
            for row in (row for row in grid.rows if row.number in levels):
                row.cells[position] = levels[row.number]


def rows_of_numbers(grid: Grid) -> list[Row]:
    return [row for row in grid.rows if _count(row) > 1]


def _count(row: Row) -> int:
    return sum(cell.numeric for cell in row.cells.values())


def _runs_across(grid: Grid, numeric: list[Row]) -> bool:
    """Whether the first rows of numbers are longer than they are many, and have no titles over them."""
    above = [row for row in grid.rows if row.number < numeric[0].number]
    has_row_of_text = bool(above) and above[-1].cells.keys() == numeric[0].cells.keys()
    if has_row_of_text and numeric[0].first.numeric and _are_titles(above[-1]):
        return False
    width = _count(numeric[0])
    height = next((n for n, row in enumerate(numeric) if _count(row) != width), len(numeric))
    return width >= _MIN_POINTS_ACROSS and width > height and 2 * width > len(numeric)


def _are_titles(row: Row) -> bool:
    """One word with numbers, or the same few words again and again, are notes on the points."""
    texts = [cell.text for cell in row.cells.values()]
    is_repetitive = 3 * len(set(texts)) <= len(texts) and texts[0] == texts[1]
    return len({re.sub(r"\d", "", text) for text in texts}) > 1 and not is_repetitive


def _in_rows(grid: Grid, numeric: list[Row]) -> Data:
    """Each line is a series. The lines that are as long as the first are the usual ones."""
    first = numeric[0]
    points = [position for position, cell in first.cells.items() if cell.numeric]
    every = []
    for row in numeric:
        titles = [cell.text for position, cell in row.cells.items() if position < points[0]]
        cells = {position: cell for position, cell in row.cells.items() if position >= points[0]}
        every.append(Series(row.first.line, titles[:1], cells, grid))
    # A row with a bad cell is still a repeat, and not the start of another block.
    is_alike = [_count(row) == len(points) or max(row.cells) == points[-1] for row in numeric]
    height = is_alike.index(False) if False in is_alike else len(numeric)
    return Data(grid, "row", points, every, every[:height])


def _in_columns(grid: Grid, numeric: list[Row]) -> Data:
    """Each column is a series. Those that are mostly numbers are the usual ones."""
    counts = Counter(position for row in numeric for position, cell in row.cells.items() if cell.numeric)
    filled = sorted(position for position, count in counts.items() if 2 * count > len(numeric))
    if not filled:
        raise LayoutError(f"{grid.source} has no column of numbers", fix="write lines such as 1.5,23.8")
    start = _first_point(grid.rows, filled)
    above = grid.rows[:start]
    header = _header(grid, above, grid.rows[start], filled)
    rows, captions = _points(grid.rows[start:], set(filled), above[-1] if above else None)
    _refuse_other_units(grid, header, grid.rows[start:], filled)
    cells = columns_of(rows)
    if grid.separator == " " and len(header) == 1:
        header = [_lined_up(grid, header[0], cells)]
    titles = titles_by_position(grid, header, cells)
    every = {position: Series(position, titles[position], cells.get(position, {}), grid) for position in titles}
    usual = [every[position] for position in filled if position in cells]
    return Data(grid, "column", [row.number for row in rows], list(every.values()), usual, above, header, captions)


def _lined_up(grid: Grid, header: Row, cells: dict[int, dict[int, Cell]]) -> Row:
    """Where spaces separate the cells, the header may have more words than there are columns, or fewer."""
    if len(header.cells) > len(cells) and any(cell.numeric for cell in header.cells.values()):
        return _with_numbers_rejoined(header, len(cells))
    is_a_comment = any(row.number == header.number for row in grid.comments)
    is_one_short = sorted(cells) == list(range(1, len(header.cells) + 2))  # as "# grey luminance" is over three columns
    if is_a_comment and is_one_short and counts_rows(cells[1].values()) and Series(2, (), cells[2], grid).steps_evenly:
        shifted = {position + 1: cell for position, cell in header.cells.items()}
        return Row(header.number, {1: header.first._replace(text="#"), **shifted})
    return header


def _with_numbers_rejoined(header: Row, columns: int) -> Row:
    """Three titles from "grey run 1 run 2". If they still outnumber the columns, only those before are sure."""
    titles: list[Cell] = []
    sure = None
    for cell in header.cells.values():
        if cell.numeric and titles:
            sure = len(titles) - 1 if sure is None else sure
            titles[-1] = titles[-1]._replace(text=f"{titles[-1].text} {cell.text}")
        else:
            titles.append(cell)
    return Row(header.number, dict(enumerate(titles if len(titles) == columns else titles[:sure], 1)))


def _first_point(rows: list[Row], filled: list[int]) -> int:
    def has_number(row: Row, position: int) -> bool:
        return position in row.cells and row.cells[position].numeric

    def has_bad_level(row: Row) -> bool:
        has_readings = all(has_number(row, position) for position in filled[1:] or filled)
        return has_readings and _BAD_LEVEL.search(row.text_at(filled[0])) is not None and not has_keyword(row)

    valued = [n for n, row in enumerate(rows) if has_number(row, filled[0]) and not has_keyword(row)]
    start = valued[0] if valued else 0
    titles = next((n for n, row in enumerate(rows) if _is_plainly_the_header(row, filled)), None)
    if titles is not None and titles + 1 < len(rows) and bisect(valued, titles) <= _MAX_CAPTIONS_OF_NUMBERS:
        # Numbers above the header are a date or a serial number. A reading beneath it is a point, whatever its level.
        if len(filled) > 1 and has_number(rows[titles + 1], filled[1]) and not has_keyword(rows[titles + 1]):
            return titles + 1
        start = next((n for n in valued if n > titles), start)
    while start and has_bad_level(rows[start - 1]):
        start -= 1
    return start + 1 if start + 1 < len(rows) and _numbers_the_columns(rows[start]) else start


def _is_plainly_the_header(row: Row, filled: list[int]) -> bool:
    if len(filled) < 2 or any(cell.numeric for cell in row.cells.values()):
        return False
    levels, readings = row.text_at(filled[0]), row.text_at(filled[1])
    return bool((LEVELS.search(levels) or is_only_a_unit(levels)) and READINGS.search(readings))


def _numbers_the_columns(row: Row) -> bool:
    """As pandas titles columns that have no names: an empty corner, and then 0, 1, 2."""
    return len(row.cells) > 1 and all(cell.text == str(position - 2) for position, cell in row.cells.items())


def _refuse_other_units(grid: Grid, header: list[Row], rows: list[Row], filled: list[int]) -> None:
    """A later run may have a header of its own, but not a unit of its own."""
    units = {position: unit_of([row.text_at(position) for row in header]) for position in filled[:2]}
    for row in rows:
        for position, unit in units.items():
            cell = row.cells.get(position)
            if cell is None or cell.numeric or not is_only_a_unit(cell.text):
                continue
            if (stated_unit(cell.text) is Unit.MILLIVOLTS) != (unit is Unit.MILLIVOLTS):
                raise grid.error(cell, f"{quoted(cell.text)} gives another unit than the rows above have", "use one")


def has_keyword(row: Row) -> bool:
    return any(AMBIENT.fullmatch(cell.text) or WHITE_LEVEL.fullmatch(cell.text) for cell in row.cells.values())


def _header(grid: Grid, above: list[Row], first: Row, filled: list[int]) -> list[Row]:
    """The last row with titles over the numbers, which may be a comment, and the titles over a row of units."""
    comments = [row for row in grid.comments if row.first.line < first.first.line]
    candidates = [*comments[-1:], *above]
    needed = filled[1:3] if len(filled) > 2 else filled  # an index, as pandas writes it, has no title
    for index in reversed(range(len(candidates))):
        row = candidates[index]
        has_titles = all(map(row.text_at, filled[:2])) or all(map(row.text_at, needed))
        is_units = all(is_only_a_unit(cell.text) or cell.text[:1] in "([%-" for cell in row.cells.values())
        if is_units and index > len(comments[-1:]) and all(map(candidates[index - 1].text_at, needed)):
            return [candidates[index - 1], row]
        if has_titles and not has_keyword(row):
            return [as_header(row)]
        if index > len(comments[-1:]) and _is_subtitles(row, candidates[index - 1], filled):
            return [candidates[index - 1], row]
    return [row for row in above[-1:] if _titles_one_column(row, filled)]


def _titles_one_column(row: Row, filled: list[int]) -> bool:
    """A lone cell over the first column is a caption, unless it is a unit."""
    if len(row.cells) > 1:
        return False
    return min(row.cells) in filled[1:] or (filled[0] in row.cells and named_unit(row.first.text) is Unit.MILLIVOLTS)


def _is_subtitles(row: Row, above: Row, filled: list[int]) -> bool:
    return filled[0] not in row.cells and all(map(row.text_at, filled[1:])) and all(map(above.text_at, filled[:2]))


def _points(rows: list[Row], filled: set[int], before: Row | None) -> tuple[list[Row], dict[int, str]]:
    """The rows that hold a point, or were meant to, and the caption before each run of them."""
    points, captions = [], {}
    caption = before.first.text if before and len(before.cells) == 1 else ""
    for row in rows:
        cells = [cell for position, cell in row.cells.items() if position in filled]
        if any(cell.numeric for cell in cells) or (len(cells) > 1 and any(map(is_value, cells))):
            points.append(row)
            if caption:
                captions[row.number], caption = caption, ""
        elif len(row.cells) == 1:
            caption = row.first.text
    return points, captions
