"""A measurement's cells as series of numbers, which run down columns or across rows."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise, takewhile
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._tables.cells import Cell, Grid, Row, columns_of
from ..._tables.messages import LayoutError, quoted, shortened
from ..._tables.numbers import read_numbers
from ..._tables.titles import Column, as_header, counts_rows, titles_by_position
from ..._tables.units import Unit, is_only_a_unit, named_unit, stated_unit, unit_of
from ..._tables.vocabulary import DETECTOR, INPUTS, LEVELS, NAMED_GREY, NOT_SERIES, READINGS, ROW_NUMBER, is_value

# DCMTK and pacsDisplay state these above their data.
AMBIENT = re.compile(r"(measured )?(l_?)?amb ?[:=]?", re.IGNORECASE)
WHITE_LEVEL = re.compile("max")

_BAD_LEVEL = re.compile(r"^$|^#|\d\.\d|^(nan|-?inf|n/a|-)$|\s\d+$", re.IGNORECASE)  # as opposed to a title
_MIN_POINTS_ACROSS = 6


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
    usual = [one for one in data.usual if not NOT_SERIES.fullmatch(one.title)]
    return data._replace(usual=usual) if len(usual) > 1 else data


def _number_named_greys(grid: Grid) -> None:
    """Patterns named L0, L32 and so on are the levels, unless they only count, or another column has the levels."""
    for at, cells in columns_of(grid.rows).items():
        named = {number: found for number, cell in cells.items() if (found := NAMED_GREY.fullmatch(cell.text))}
        levels = {n: cells[n]._replace(text=found["level"], numeric=True) for n, found in named.items()}
        are_levels = len({one[1] for one in named.values()}) == 1 < len(named) - 1 and not counts_rows(levels.values())
        if are_levels and not any(LEVELS.search(one.text) for one in grid.all_cells() if one.column != at):
            for row in (row for row in grid.rows if row.number in levels):
                row.cells[at] = levels[row.number]


def rows_of_numbers(grid: Grid) -> list[Row]:
    return [row for row in grid.rows if len(_numeric(row)) > 1]


def _numeric(row: Row) -> list[int]:
    return [position for position, cell in row.cells.items() if cell.numeric]


def _runs_across(grid: Grid, numeric: list[Row]) -> bool:
    """Whether the first rows of numbers are longer than they are many, and have no titles over them."""
    first, above = numeric[0], grid.rows[max(0, grid.rows.index(numeric[0]) - 1)]
    if above is not first and above.cells.keys() == first.cells.keys() and first.first.numeric:
        # One word with numbers, or the same few words again and again, are notes on the points, and no titles.
        is_repetitive = 3 * len(set(above.texts)) <= len(above.texts) and above.texts[0] == above.texts[1]
        if len({re.sub(r"\d", "", text) for text in above.texts}) > 1 and not is_repetitive:
            return False
    width = len(_numeric(first))
    height = len(list(takewhile(lambda row: len(_numeric(row)) == width, numeric)))
    return width >= _MIN_POINTS_ACROSS and width > height and 2 * width > len(numeric)


def _in_rows(grid: Grid, numeric: list[Row]) -> Data:
    """Each line is a series. The usual ones are as long as the first, though they may have a bad cell."""
    points, every = _numeric(numeric[0]), []
    for row in numeric:
        cells = {position: cell for position, cell in row.cells.items() if position >= points[0]}
        every.append(Series(row.first.line, row.texts[: min(row.cells) < points[0]], cells, grid))
    usual = takewhile(lambda row: len(_numeric(row)) == len(points) or max(row.cells) == points[-1], numeric)
    return Data(grid, "row", points, every, every[: len(list(usual))])


def _in_columns(grid: Grid, numeric: list[Row]) -> Data:
    """Each column is a series. Those that are mostly numbers are the usual ones."""
    counts = Counter(position for row in numeric for position in _numeric(row))
    if not (filled := sorted(position for position, count in counts.items() if 2 * count > len(numeric))):
        raise LayoutError(f"{grid.source} has no column of numbers", fix="write lines such as 1.5,23.8")
    start = _first_point(grid.rows, filled)
    above = grid.rows[:start]
    header = _header(grid, [row for row in above if not has_keyword(row)], grid.rows[start], filled)
    in_millivolts = {at: unit_of([row.text_at(at) for row in header]) is Unit.MILLIVOLTS for at in filled[:2]}
    rows: list[Row] = []
    captions: dict[int, str] = {}
    for before, row in pairwise([Row(0, {}), *grid.rows][start:]):
        own = [cell for position, cell in row.cells.items() if position in filled]
        if any(cell.numeric for cell in own) or (len(own) > 1 and any(map(is_value, own))):
            rows.append(row)
            captions |= {row.number: before.first.text} if len(before.cells) == 1 and not _numeric(before) else {}
        for at in (at for at in in_millivolts if is_only_a_unit(row.text_at(at))):  # a later run's header
            if (stated_unit(text := row.text_at(at)) is Unit.MILLIVOLTS) != in_millivolts[at]:
                raise grid.error(row.first, f"{quoted(text)} gives another unit than the rows above have", "use one")
    cells = columns_of(rows)
    header = [_lined_up(grid, header[0], cells)] if grid.separator == " " and len(header) == 1 else header
    titles = titles_by_position(grid, header, cells)
    every = {at: Series(at, titles[at], cells.get(at, {}), grid) for at in titles}
    usual = [every[position] for position in filled if position in cells]
    return Data(grid, "column", [row.number for row in rows], list(every.values()), usual, above, header, captions)


def _lined_up(grid: Grid, header: Row, cells: dict[int, dict[int, Cell]]) -> Row:
    """Where spaces separate the cells, the header may have more words than there are columns, or fewer."""
    texts = header.texts
    is_a_comment = any(row.number == header.number for row in grid.comments)
    if len(texts) > len(cells) and _numeric(header):  # three titles from "grey run 1 run 2"
        rejoined = re.split(r" (?!\d+\b)", " ".join(texts))
        texts = rejoined if len(rejoined) == len(cells) else texts[: max(0, _numeric(header)[0] - 2)]
    elif is_a_comment and sorted(cells) == list(range(1, len(texts) + 2)) and counts_rows(cells[1].values()):
        texts = ["#", *texts] if Series(2, (), cells[2], grid).steps_evenly else texts  # the mark is a title too
    cut = {at: header.first._replace(text=text) for at, text in enumerate(texts, 1)}
    return header if texts == header.texts else Row(header.number, cut or {0: header.first})


def _first_point(rows: list[Row], filled: list[int]) -> int:
    numeric = [[] if has_keyword(row) else _numeric(row) for row in rows]
    valued = [n for n, positions in enumerate(numeric) if filled[0] in positions] or [0]
    start = valued[0]
    # Numbers above a plain header are a date or a serial number. A reading beneath it is a point, whatever its level.
    for n, row in enumerate(rows[: valued[:3][-1]] if len(filled) > 1 else ()):
        levels, readings = row.text_at(filled[0]), row.text_at(filled[1])
        if not _numeric(row) and (LEVELS.search(levels) or is_only_a_unit(levels)) and READINGS.search(readings):
            return n + 1 if filled[1] in numeric[n + 1] else valued[bisect(valued, n)]
    bad_levels = {n for n in range(start) if _BAD_LEVEL.search(rows[n].text_at(filled[0]))}
    while start - 1 in bad_levels and set(filled[1:] or filled) <= set(numeric[start - 1]):
        start -= 1
    # pandas titles columns that have no names with an empty corner, and then 0, 1, 2.
    is_numbering = len(rows[start].cells) > 1 and all(one.text == str(at - 2) for at, one in rows[start].cells.items())
    return start + (is_numbering and start + 1 < len(rows))


def has_keyword(row: Row) -> bool:
    return any(AMBIENT.fullmatch(text) or WHITE_LEVEL.fullmatch(text) for text in row.texts)


def _header(grid: Grid, above: list[Row], first: Row, filled: list[int]) -> list[Row]:
    """The last row with titles over the numbers, which may be a comment, and the titles over a row of units."""
    comments = [row for row in grid.comments if row.first.line < first.first.line and not has_keyword(row)]
    needed = filled[1:3] if len(filled) > 2 else filled  # an index, as pandas writes it, has no title
    candidates = [*((Row(0, {}), row) for row in comments[-1:]), *pairwise([Row(0, {}), *above])]
    for upper, row in reversed(candidates):
        is_units = all(is_only_a_unit(text) or text[:1] in "([%-" for text in row.texts)
        if is_units and all(map(upper.text_at, needed)):
            return [upper, row]
        if all(map(row.text_at, filled[:2])) or all(map(row.text_at, needed)):
            return [as_header(row)]
        if filled[0] not in row.cells and all(map(row.text_at, filled[1:])) and all(map(upper.text_at, filled[:2])):
            return [upper, row]  # subtitles
    # A lone cell over the first column is a caption, unless it is a unit.
    lone = [row for row in above[-1:] if len(row.cells) == 1 and min(row.cells) in filled]
    return [row for row in lone if filled[0] not in row.cells or named_unit(row.first.text) is Unit.MILLIVOLTS]
