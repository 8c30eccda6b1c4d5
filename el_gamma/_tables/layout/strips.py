"""Which columns belong to which names.

A grid is cut into strips. Each has one column of names, so a value is only ever paired with a name of its strip.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf

from ..cells import Cell, Grid, Row, columns_of
from ..messages import quoted
from ..titles import counts_rows
from ..units import is_only_a_unit, stated_unit
from ..vocabulary import ABOUT_CHANNELS, CHANNEL, CHIP, COUNTS, NAMES, NOT_NAMES, are_polarities, has_values, is_value
from .channel_names import ChannelNames

_MAX_STRIPS = 100

Strip = tuple[int, list[Row]]  # the position of a column of names, and the cells that go with it


@dataclass(eq=False)
class _NameColumn:
    """A column that holds names, or has a title that promises them. It has a value where any of its names has."""

    position: int
    header: Row | None  # the nearest above it
    title: str
    names: dict[int, Cell] = field(default_factory=dict)  # by their row's number
    has_value_next: bool = False
    has_value_previous: bool = False
    has_value_later: bool = False  # anywhere to its right
    has_pairs: bool = False  # the same, but one name alone must have its value next to it

    def rank(self) -> tuple[bool, bool, int, bool, bool, int]:
        """The column that ranks highest is surely one of channels."""
        is_polarity = are_polarities(self.names.values()) and not (self.names and ABOUT_CHANNELS.fullmatch(self.title))
        has_value, is_titled = self.has_value_later or self.has_value_previous, bool(NAMES.fullmatch(self.title))
        return not NOT_NAMES.fullmatch(self.title), not is_polarity, self.distinct, has_value, is_titled, -self.position

    @property
    def distinct(self) -> int:
        return len({cell.text.casefold() for cell in self.names.values()})


def strips_of(grid: Grid, names: ChannelNames) -> Iterator[Strip]:
    """From the top down, and from left to right. There are none if nothing looks like a column of names."""
    everywhere = _name_columns(grid, grid.rows, names)
    if len(everywhere) > 3 * _MAX_STRIPS:
        raise grid.error(grid.rows[0].first, f"the names stand in more than {_MAX_STRIPS} places", "use one column")
    for rows in _bands(grid.rows, everywhere):
        if candidates := everywhere if len(rows) == len(grid.rows) else _name_columns(grid, rows, names):
            yield from _Band(grid, rows, candidates, names).strips()


def _name_columns(grid: Grid, rows: list[Row], names: ChannelNames) -> list[_NameColumn]:
    columns: dict[int, _NameColumn] = {}
    header = None
    for row in rows:
        if _is_header(row, names):
            header = row
            titled = (_NameColumn(at, row, cell.text) for at, cell in row.cells.items() if NAMES.fullmatch(cell.text))
            columns = {column.position: column for column in titled} | columns
        valued = [False, *map(is_value, row.cells.values()), False]
        texts, last_value = [*row.texts, ""], max((n for n, is_one in enumerate(valued) if is_one), default=0)
        for index, (at, cell) in enumerate(row.cells.items()):
            title = header.text_at(at) if header and header is not row else ""
            is_letter, is_previous, is_next = len(cell.text) == 1, valued[index], valued[index + 2]
            if not names.holds_name(cell) or (is_letter and NOT_NAMES.fullmatch(title)):
                continue
            if names.is_setting(cell.text):
                is_next = bool(texts[index + 1]) and not stated_unit(texts[index + 1])
            elif is_letter and grid.separator == " " and at - 1 in row.cells and not is_previous:
                is_next = False  # it may be a word of a sentence, as in "panel B 2024"
            if row is header and not (is_next or is_previous):
                continue  # a title, such as the A of panels A and B
            if at not in columns or not columns[at].names:
                columns[at] = _NameColumn(at, header, title)
            column = columns[at]
            column.names[row.number] = cell
            column.has_value_next |= is_next
            column.has_value_previous |= is_previous
            column.has_value_later |= is_next or index + 2 <= last_value
            column.has_pairs = column.has_value_next or (column.has_value_later and len(column.names) > 1)
    return [columns[position] for position in sorted(columns)]


def _is_header(row: Row, names: ChannelNames) -> bool:
    texts = [cell.text for cell in row.cells.values() if not cell.numeric]
    has_names, is_wide = any(map(names.is_name, texts)), len(row.cells) > 2
    if any(map(ABOUT_CHANNELS.fullmatch, texts)):  # names in it may be the first row of a table beside this one
        return not has_names or any(map(CHANNEL.fullmatch, texts)) or (is_wide and any(map(is_only_a_unit, texts)))
    is_text = is_wide and not has_names and not has_values(row.cells)
    return is_text and any(is_only_a_unit(text) or COUNTS.fullmatch(text) for text in texts)


def _bands(rows: list[Row], columns: list[_NameColumn]) -> Iterator[list[Row]]:
    """Runs of rows. A new one starts where one table has its names in a column in which another has values."""
    valued = [one for one in columns if one.has_pairs or (one.has_value_previous and (one.title or one.distinct > 1))]
    numbers = [row.number for row in rows]
    groups: list[tuple[int, int, set[int]]] = []  # of columns on the same rows: those rows' slice, and the positions
    for column in sorted(valued, key=lambda column: min(column.names)):
        top, end = bisect_left(numbers, min(column.names)), bisect_right(numbers, max(column.names))
        first, last, positions = groups.pop() if groups and top < groups[-1][1] else (top, end, set())
        groups.append((first, max(last, end), positions | {column.position}))
    start = 0
    for (top, end, upper), (lower_top, lower_end, lower) in pairwise(groups):
        crossings = ((rows[top:end], lower), (rows[lower_top:lower_end], upper))
        if any(has_values(row.cells, positions) for part, positions in crossings for row in part):
            while end < lower_top and numbers[end] == numbers[end - 1] + 1 and has_values(rows[end].cells):
                end += 1  # a row with no known name still belongs to the table above it
            yield rows[start:end]
            start = end
    yield rows[start:]


class _Band:
    """Rows in which tables may stand side by side."""

    def __init__(self, grid: Grid, rows: list[Row], candidates: list[_NameColumn], names: ChannelNames) -> None:
        self._grid, self._rows, self._candidates, self._names = grid, rows, candidates, names
        self._main = max(candidates, key=_NameColumn.rank)
        named_rows = {number for column in candidates for number in column.names}
        headers = {column.header.number for column in candidates if column.header}
        self._cells = columns_of(row for row in rows if row.number in named_rows or row.number in headers)
        self._values: list[int] = []  # the positions that hold values, or whose title promises them
        self._counters: set[int] = set()  # of those, the ones that only number the rows
        for position, cells in self._cells.items():
            values = [cell for number, cell in cells.items() if number in named_rows and is_value(cell)]
            title = next((cell.text for number, cell in cells.items() if number in headers), "")
            has_unit = stated_unit(title) and all(column.position != position for column in candidates)
            if values or has_unit:
                self._values.append(position)
            if not has_unit and (COUNTS.fullmatch(title) or counts_rows(values, least=2)):
                self._counters.add(position)

    def strips(self) -> Iterator[Strip]:
        columns: list[_NameColumn] = []
        for column in filter(self._has_own_values, self._candidates):
            is_second = columns and self._are_second_names(columns[-1], column)
            columns.append(max(columns.pop(), column, key=_NameColumn.rank) if is_second else column)
        starts = [0]
        for index in range(1, len(columns)):
            starts.append(self._start_of(columns, index, starts[-1]))
        for column, (start, end) in zip(columns, pairwise([*starts, inf]), strict=True):
            rows = (Row(n, {at: cell for at, cell in cells.items() if start <= at < end}) for n, cells in self._rows)
            yield column.position, [row for row in rows if row.cells]

    def _between(self, left: float, right: float) -> list[int]:
        return self._values[bisect_right(self._values, left) : bisect_left(self._values, right)]

    def _count_between(self, left: float, right: float) -> int:
        """How many columns hold values, leaving aside those that number the rows."""
        return len(set(self._between(left, right)) - self._counters)

    def _has_own_values(self, column: _NameColumn) -> bool:
        """Letters may also be notes: P and N again and again, the odd one among other text, or a channel's partner."""
        main, cells = self._main, column.names.values()
        is_titled = CHANNEL.fullmatch(column.title) or column.title == main.title != ""
        if column is main or (cells and is_titled) or (column.has_value_next and any(len(c.text) > 1 for c in cells)):
            return True
        others = sum(not self._names.could_be_name(cell.text) for cell in self._cells.get(column.position, {}).values())
        are_signs = column.distinct < len(cells) or not column.has_value_next
        are_notes = are_signs if are_polarities(cells) else others - bool(column.title) >= len(cells)
        if are_notes or 2 * column.distinct <= min(len(cells), main.distinct):
            return False
        following = self._between(column.position, inf)[:1]
        is_other = column.title and ABOUT_CHANNELS.search(main.title) and not ABOUT_CHANNELS.search(column.title)
        if is_other and column.header and set(following) <= column.header.cells.keys():
            return False
        values_stand_left = self._count_between(0, min(column.position, main.position)) > 0
        return column.has_pairs or (column.has_value_previous and values_stand_left)

    def _are_second_names(self, left: _NameColumn, right: _NameColumn) -> bool:
        shared = left.names.keys() & right.names.keys()
        agree = [self._names.are_the_same(left.names[number].text, right.names[number].text) for number in shared]
        if self._between(left.position, right.position):
            texts = (text for row in self._rows[:20] for text in row.texts)  # A of one chip is not A of another
            has_chips = any(self._names.chip_called(text) or CHIP.fullmatch(text) for text in texts)
            return sum(agree) == len(right.names) and not has_chips
        is_mirrored = self._count_between(0, left.position) >= self._count_between(right.position, inf) > 0
        return any(agree) or not is_mirrored or are_polarities(right.names.values())

    def _start_of(self, columns: list[_NameColumn], index: int, previous_start: int) -> int:
        """The first position of a strip that has another on its left."""
        first, left, right, last = (columns[n].position for n in (0, index - 1, index, -1))
        between = self._between(left, right)
        leading = [right + position - first for position in self._between(0, first)]
        trailing = [left + position - last for position in self._between(last, inf)]
        start = min([right, *leading])
        if between != trailing + leading:  # the strips differ in shape
            left_has_values = self._count_between(previous_start - 1, left) > 0
            following = columns[index + 1].position if index + 1 < len(columns) else inf
            right_has_values = bool(self._between(right, following)) or right + 1 in self._cells
            empty = next((position for position in range(right - 1, left, -1) if position not in self._cells), None)
            if empty and (left_has_values or self._between(left, empty)):
                return empty
            if between and not right_has_values and (left_has_values or len(between) % 2 == 0):
                return between[0 if left_has_values else len(between) // 2]
            if between and left_has_values == right_has_values:
                name, fix = next(iter(columns[index].names.values())), "leave an empty column between the tables"
                raise self._grid.layout_error(name, f"cannot tell which values belong to {quoted(name.text)}", fix)
            start = right
        texts = self._cells.keys() - set(self._values)
        while start - 1 > left and {start - 1, first + start - 1 - right} <= texts:
            start -= 1  # take in columns of text, such as chips, that the first strip has too
        return start
