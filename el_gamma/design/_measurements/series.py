"""A measurement's cells as series of numbers, which run down columns or across rows."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._tables.cells import Cell, Grid, Row, columns_of, quoted, shortened
from ..._tables.numbers import read_numbers
from ..._tables.titles import Column, as_header, counts_rows, titles_by_position
from ..._tables.units import Unit, is_only_a_unit, named_unit, stated_unit, unit_of
from ..._tables.vocabulary import LEVELS, READINGS, is_value

# DCMTK and pacsDisplay state these above their data.
AMBIENT = re.compile(r"(measured )?(l_?)?amb ?[:=]?", re.IGNORECASE)
WHITE_LEVEL = re.compile("max")

_BAD_LEVEL = re.compile(r"^$|^#|\d\.\d|^(nan|-?inf|n/a|-)$|\s\d+$", re.IGNORECASE)  # as opposed to a title
_FEWEST_POINTS_ACROSS = 6
_MOST_CAPTIONS_OF_NUMBERS = 2


class Data(NamedTuple):
    """The series of one file. A series' cells are keyed by their point: a row's number, or a column's."""

    grid: Grid
    kind: str  # "column" or "row"
    points: list[int]
    every: list[Column]
    usual: list[Column]  # those that belong to the measurement, as far as the layout shows
    above: Sequence[Row] = ()  # the rows before the first point
    captions: dict[int, str] = {}  # the text that stands just before a point, such as "panel two"
    lines: dict[int, int] = {}  # of each point, where the series are columns

    def line_of(self, point: int) -> int:
        """A point's line, or its column where the series are rows."""
        return self.lines.get(point, point)

    def cells_of(self, series: Column, points: Sequence[int]) -> list[Cell]:
        """A series' cell at each of these points, with an empty one where it has none."""
        return [series.cells.get(point) or self._empty_cell(series, point) for point in points]

    def _empty_cell(self, series: Column, point: int) -> Cell:
        return Cell("", series.number, point) if self.kind == "row" else Cell("", self.line_of(point), series.number)


def named(series: Column) -> str:
    return f"{series.number} ({shortened(series.title)})" if series.title else str(series.number)


def amounts(data: Data, series: Column) -> dict[int, float]:
    """A series' numbers by point, as far as they can be read. It is for comparing series, and refuses nothing."""
    return _amounts_of(data.grid, series.cells)


def _amounts_of(grid: Grid, every_cell: Mapping[int, Cell]) -> dict[int, float]:
    cells = {point: cell for point, cell in every_cell.items() if cell.numeric}
    try:
        numbers = read_numbers(grid, list(cells.values()), Unit.VOLTS)
    except RefusedError:
        return {}
    return {point: number.amount for point, number in zip(cells, numbers, strict=True)}


def are_even_steps(numbers: Sequence[float]) -> bool:
    """As levels are, up or down, though the step at either end may be short."""
    steps = [after - before for before, after in pairwise(numbers)]
    if steps and steps[0] < 0:
        steps = [-step for step in reversed(steps)]
    steps = steps[:-1]
    return len(steps) > 1 and min(steps) > 0 and max(steps) < 1.1 * min(steps)


def rows_of_numbers(grid: Grid) -> list[Row]:
    return [row for row in grid.rows if _count(row) > 1]


def _count(row: Row) -> int:
    return sum(cell.numeric for cell in row.cells.values())


def runs_across(grid: Grid, numeric: list[Row]) -> bool:
    """Whether the first rows of numbers are longer than they are many, and have no titles over them."""
    above = [row for row in grid.rows if row.number < numeric[0].number]
    has_row_of_text = bool(above) and above[-1].cells.keys() == numeric[0].cells.keys()
    if has_row_of_text and numeric[0].first.numeric and _are_titles(above[-1]):
        return False
    width = _count(numeric[0])
    height = next((n for n, row in enumerate(numeric) if _count(row) != width), len(numeric))
    return width >= _FEWEST_POINTS_ACROSS and width > height and 2 * width > len(numeric)


def _are_titles(row: Row) -> bool:
    """One word with numbers, or the same few words again and again, are notes on the points."""
    texts = [cell.text for cell in row.cells.values()]
    is_repetitive = 3 * len(set(texts)) <= len(texts) and texts[0] == texts[1]
    return len({re.sub(r"\d", "", text) for text in texts}) > 1 and not is_repetitive


def in_rows(grid: Grid, numeric: list[Row]) -> Data:
    """Each line is a series. The lines that are as long as the first are the usual ones."""
    first = numeric[0]
    points = [position for position, cell in first.cells.items() if cell.numeric]
    every = []
    for row in numeric:
        titles = [cell.text for position, cell in row.cells.items() if position < points[0]]
        cells = {position: cell for position, cell in row.cells.items() if position >= points[0]}
        every.append(Column(row.first.line, titles[:1], cells))
    # A row with a bad cell is still a repeat, and not the start of another block.
    is_alike = [_count(row) == len(points) or max(row.cells) == points[-1] for row in numeric]
    height = is_alike.index(False) if False in is_alike else len(numeric)
    return Data(grid, "row", points, every, every[:height])


def in_columns(grid: Grid, numeric: list[Row]) -> Data:
    """Each column is a series. Those that are mostly numbers are the usual ones."""
    counts = Counter(position for row in numeric for position, cell in row.cells.items() if cell.numeric)
    filled = sorted(position for position, count in counts.items() if 2 * count > len(numeric))
    if not filled:
        raise RefusedError(f"{grid.source} has no column of numbers; expected lines such as 1.5,23.8")
    start = _first_point(grid.rows, filled)
    above = grid.rows[:start]
    header = _header(grid, above, grid.rows[start], filled)
    rows, captions = _points(grid.rows[start:], set(filled), above[-1] if above else None)
    _refuse_other_units(grid, header, grid.rows[start:], filled)
    cells = columns_of(rows)
    if grid.separator == " " and len(header) == 1:
        header = [_lined_up(grid, header[0], cells)]
    titles = titles_by_position(grid, header, cells)
    every = {position: Column(position, titles[position], cells.get(position, {})) for position in titles}
    usual = [every[position] for position in filled if position in cells]
    lines = {row.number: row.first.line for row in rows}
    return Data(grid, "column", list(lines), list(every.values()), usual, above, captions, lines)


def _lined_up(grid: Grid, header: Row, cells: dict[int, dict[int, Cell]]) -> Row:
    """Where spaces separate the cells, the header may have more words than there are columns, or fewer."""
    if len(header.cells) > len(cells) and any(cell.numeric for cell in header.cells.values()):
        return _with_numbers_rejoined(header, len(cells))
    if _mark_titles_the_row_numbers(grid, header, cells):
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


def _mark_titles_the_row_numbers(grid: Grid, header: Row, cells: dict[int, dict[int, Cell]]) -> bool:
    """As in "# grey luminance" over three columns."""
    is_a_comment = any(row.number == header.number for row in grid.comments)
    if not is_a_comment or sorted(cells) != list(range(1, len(header.cells) + 2)):
        return False
    return counts_rows(cells[1].values()) and are_even_steps(list(_amounts_of(grid, cells[2]).values()))


def _first_point(rows: list[Row], filled: list[int]) -> int:
    def has_number(row: Row, position: int) -> bool:
        return position in row.cells and row.cells[position].numeric

    def has_bad_level(row: Row) -> bool:
        has_readings = all(has_number(row, position) for position in filled[1:] or filled)
        return has_readings and _BAD_LEVEL.search(row.text_at(filled[0])) is not None and not _has_keyword(row)

    valued = [n for n, row in enumerate(rows) if has_number(row, filled[0]) and not _has_keyword(row)]
    start = valued[0] if valued else 0
    titles = next((n for n, row in enumerate(rows) if _is_plainly_the_header(row, filled)), None)
    if titles is not None and titles + 1 < len(rows) and bisect(valued, titles) <= _MOST_CAPTIONS_OF_NUMBERS:
        # Numbers above the header are a date or a serial number. A reading beneath it is a point, whatever its level.
        if len(filled) > 1 and has_number(rows[titles + 1], filled[1]) and not _has_keyword(rows[titles + 1]):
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
                raise grid.error(cell, f"{quoted(cell.text)} gives another unit than the rows above have; use one")


def _has_keyword(row: Row) -> bool:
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
        if has_titles and not _has_keyword(row):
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
