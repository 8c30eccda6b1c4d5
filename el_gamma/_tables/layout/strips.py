"""Which columns belong to which names.

A grid is cut into strips. Each has one column of names, so a value is only ever paired with a name of its strip.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from .. import vocabulary
from ..cells import Cell, Grid, Row, columns_of, quoted
from ..titles import counts_rows
from ..units import stated_unit
from ..vocabulary import is_value
from .channel_names import ChannelNames
from .name_columns import NameColumn, name_columns

MOST_STRIPS = 100


class Strip(NamedTuple):
    """A column of names, and the cells that go with it."""

    grid: Grid
    name_position: int
    rows: list[Row]


def strips_of(grid: Grid, names: ChannelNames) -> list[Strip]:
    """From the top down, and from left to right. There are none if nothing looks like a column of names."""
    columns = name_columns(grid, grid.rows, names)
    bands = list(_bands(grid, columns))
    strips = []
    for rows in bands:
        own = columns if len(bands) == 1 else name_columns(grid, rows, names)
        if own:
            strips += _Band(grid, rows, names).strips(own)
    return strips


def _bands(grid: Grid, columns: list[NameColumn]) -> Iterator[list[Row]]:
    """Runs of rows. A new one starts where one table has its names in a column in which another has values."""
    groups = _groups_on_the_same_rows([column for column in columns if column.has_pairs or column.follows_values])
    if len(groups) > MOST_STRIPS:
        raise _too_many_strips(grid, groups[MOST_STRIPS][0])
    numbers = [row.number for row in grid.rows]
    start = 0
    for upper, lower in pairwise(groups):
        upper_end = bisect_right(numbers, max(max(column.names) for column in upper))
        lower_start = bisect_left(numbers, min(lower[0].names))
        lower_end = bisect_right(numbers, max(max(column.names) for column in lower))
        upper_start = bisect_left(numbers, min(upper[0].names))
        if _has_values_in(grid.rows[upper_start:upper_end], lower) or _has_values_in(
            grid.rows[lower_start:lower_end], upper
        ):
            end = upper_end
            while end < lower_start and numbers[end] == numbers[end - 1] + 1 and _continues(grid.rows[end]):
                end += 1
            yield grid.rows[start:end]
            start = end
    yield grid.rows[start:]


def _continues(row: Row) -> bool:
    """Whether a row with no known name still belongs to the table above it."""
    return any(map(is_value, row.cells.values())) and not vocabulary.NAMES.fullmatch(row.first.text)


def _groups_on_the_same_rows(columns: list[NameColumn]) -> list[list[NameColumn]]:
    groups: list[list[NameColumn]] = []
    bottom = 0
    for column in sorted(columns, key=lambda column: min(column.names)):
        if min(column.names) > bottom:
            groups.append([])
        groups[-1].append(column)
        bottom = max(bottom, *column.names)
    return groups


def _has_values_in(rows: list[Row], columns: list[NameColumn]) -> bool:
    positions = {column.position for column in columns}
    return any(position in positions and is_value(cell) for row in rows for position, cell in row.cells.items())


def _too_many_strips(grid: Grid, column: NameColumn) -> Exception:
    problem = f"the names stand in more than {MOST_STRIPS} places; put them in one column"
    return grid.error(next(iter(column.names.values())), problem)


class _Band:
    """Rows in which tables may stand side by side."""

    def __init__(self, grid: Grid, rows: list[Row], names: ChannelNames) -> None:
        self._grid, self._rows, self._names = grid, rows, names
        self._cells: dict[int, dict[int, Cell]] = {}  # by position, and then by row
        self._values: list[int] = []  # the positions that hold values, or whose title promises them
        self._counters: set[int] = set()  # of those, the ones that only number the rows

    def strips(self, candidates: list[NameColumn]) -> list[Strip]:
        main = max(candidates, key=NameColumn.rank)
        if not any(column.names for column in candidates if column is not main):
            return [Strip(self._grid, main.position, self._rows)]
        if len(candidates) > 3 * MOST_STRIPS:
            raise _too_many_strips(self._grid, main if main.names else max(candidates, key=lambda c: len(c.names)))
        self._survey(candidates)
        columns = self._columns_of_channels(candidates, main)
        starts = [0]
        for index in range(1, len(columns)):
            starts.append(self._start_of(columns, index, starts[-1]))
        strips = [Strip(self._grid, column.position, []) for column in columns]
        for row in self._rows:
            for position, cell in row.cells.items():
                rows = strips[bisect_right(starts, position) - 1].rows
                if not rows or rows[-1].number != row.number:
                    rows.append(Row(row.number, {}))
                rows[-1].cells[position] = cell
        return strips

    def _survey(self, candidates: list[NameColumn]) -> None:
        named_rows = {number for column in candidates for number in column.names}
        headers = {column.header.number for column in candidates if column.header}
        self._cells = columns_of(row for row in self._rows if row.number in named_rows or row.number in headers)
        name_positions = {column.position for column in candidates}
        for position, cells in self._cells.items():
            values = [cell for number, cell in cells.items() if number in named_rows and is_value(cell)]
            title = " ".join([cell.text for number, cell in cells.items() if number in headers][:1])
            has_unit = position not in name_positions and stated_unit(title) is not None
            if values or has_unit:
                self._values.append(position)
            if not has_unit and (vocabulary.titles_a_count(title) or counts_rows(values, least=2)):
                self._counters.add(position)

    def _values_between(self, left: float, right: float) -> list[int]:
        return self._values[bisect_right(self._values, left) : bisect_left(self._values, right)]

    def _has_values_between(self, left: float, right: float) -> bool:
        return self._count_between(left, right) > 0

    def _count_between(self, left: float, right: float) -> int:
        """How many columns hold values, leaving aside those that number the rows."""
        return sum(position not in self._counters for position in self._values_between(left, right))

    def _columns_of_channels(self, candidates: list[NameColumn], main: NameColumn) -> list[NameColumn]:
        """Leave out letters that are notes, and second names for the same channels."""
        main_distinct = main.distinct
        kept: list[NameColumn] = []
        for column in candidates:
            if column is not main and not self._has_own_values(column, main, main_distinct):
                continue
            if kept and self._belong_together(kept[-1], column):
                kept[-1] = max(kept[-1], column, key=NameColumn.rank)
            else:
                kept.append(column)
        return kept

    def _has_own_values(self, column: NameColumn, main: NameColumn, main_distinct: int) -> bool:
        if not column.names:
            return False
        if vocabulary.CHANNEL.fullmatch(column.title) or (column.title and column.title == main.title):
            return True
        if column.has_value_next and any(len(cell.text) > 1 for cell in column.names.values()):
            return True
        if self._holds_notes(column, main_distinct) or self._is_titled_as_something_else(column, main):
            return False
        values_stand_left = self._has_values_between(0, min(column.position, main.position))
        return column.has_pairs or (column.has_value_before and values_stand_left)

    def _holds_notes(self, column: NameColumn, main_distinct: int) -> bool:
        """A few letters again and again, such as P and N, or the odd letter among other text."""
        if 2 * column.distinct <= min(len(column.names), main_distinct):
            return True
        if vocabulary.are_polarities(column.names.values()):
            return column.distinct < len(column.names) or not column.has_value_next
        others = [cell for cell in self._cells[column.position].values() if not self._names.could_be_name(cell.text)]
        return len(others) - bool(column.title) >= len(column.names)

    def _is_titled_as_something_else(self, column: NameColumn, main: NameColumn) -> bool:
        """Such as "partner" beside "channel". If the main column is titled "positive", any title will do."""
        if not vocabulary.ABOUT_CHANNELS.search(main.title):
            return False
        if not column.title or not column.header or vocabulary.ABOUT_CHANNELS.search(column.title):
            return False
        following = self._values_between(column.position, float("inf"))
        return not following or following[0] in column.header.cells

    def _belong_together(self, left: NameColumn, right: NameColumn) -> bool:
        agree = [
            self._names.are_the_same(left.names[number].text, cell.text)
            for number, cell in right.names.items()
            if number in left.names
        ]
        if self._values_between(left.position, right.position):
            return len(agree) == len(right.names) and all(agree) and not self._speaks_of_chips()
        before, after = self._count_between(0, left.position), self._count_between(right.position, float("inf"))
        is_mirrored = before >= after > 0  # in 0,A,R,12.4,1.0 the 0 is a grey, and not A's value
        return any(agree) or not is_mirrored or vocabulary.are_polarities(right.names.values())

    def _speaks_of_chips(self) -> bool:
        """Then the same name twice in a row can mean two channels."""
        texts = (cell.text for row in self._rows[:20] for cell in row.cells.values() if not cell.numeric)
        return any(self._names.chip_called(text) or vocabulary.CHIP.fullmatch(text) for text in texts)

    def _start_of(self, columns: list[NameColumn], index: int, previous_start: int) -> int:
        """The first position of a strip that has another on its left."""
        first, left, right, last = (columns[n].position for n in (0, index - 1, index, -1))
        between = self._values_between(left, right)
        leading = [right + position - first for position in self._values_between(0, first)]
        trailing = [left + position - last for position in self._values_between(last, float("inf"))]
        if between == trailing + leading:  # the strips have one shape
            return self._with_leading_texts(min([right, *leading]), right, columns[0], left)

        left_is_served = self._has_values_between(previous_start - 1, left)
        empty = next((position for position in range(right - 1, left, -1) if position not in self._cells), None)
        if empty is not None and (left_is_served or self._values_between(left, empty)):
            return empty
        following = columns[index + 1].position if index + 1 < len(columns) else float("inf")
        right_is_served = bool(self._values_between(right, following)) or right + 1 in self._cells
        if not between or (right_is_served and not left_is_served):
            return self._with_leading_texts(right, right, columns[0], left)
        if not right_is_served and left_is_served:
            return between[0]
        if not right_is_served and len(between) % 2 == 0:  # the names stand on the outside
            return between[len(between) // 2]
        name = next(iter(columns[index].names.values()))
        problem = f"cannot tell which values belong to {quoted(name.text)}; leave an empty column between the tables"
        raise self._grid.error(name, problem)

    def _with_leading_texts(self, start: int, names_at: int, first: NameColumn, limit: int) -> int:
        """Move a strip's start to take in columns of text, such as chips, where the first strip has them too."""
        while start - 1 > limit:
            positions = (start - 1, first.position + start - 1 - names_at)
            if not all(at in self._cells and not self._values_between(at - 1, at + 1) for at in positions):
                break
            start -= 1
        return start
