"""Where a table's names stand, and which columns belong to which of them.

A grid is first turned, if need be, so that the names run down. It is then cut into strips. Each strip has one column
of names, so a value can only ever be paired with a name of its own strip.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from . import vocabulary
from .cells import Cell, Grid, Row, columns_of, quoted
from .channel_names import ChannelNames
from .notes import Notes
from .titles import counts_rows
from .units import Unit, is_only_a_unit, stated_unit
from .vocabulary import is_value

MOST_STRIPS = 100
_HEX_DIGITS = re.compile(r"[0-9a-f]{2}|(?=.*\d)[0-9a-f]{3,4}", re.IGNORECASE)


class Strip(NamedTuple):
    """A column of names, and the cells that go with it."""

    grid: Grid
    name_position: int
    rows: list[Row]


class _Name(NamedTuple):
    """A name's place in its row, and the values around it."""

    position: int
    has_value: bool  # anywhere in the row
    has_value_after: bool  # anywhere to its right
    has_value_next: bool
    has_value_before: bool  # next to it


class _NameColumn:
    """A column that holds names, or has a title that promises them. It has a value where any of its names has."""

    def __init__(self, position: int, header: Row | None, title: str) -> None:
        self.position = position
        self.header = header  # the nearest above it
        self.title = title
        self.names: dict[int, Cell] = {}  # by their row's number
        self.has_value = self.has_value_after = self.has_value_next = self.has_value_before = False

    def add(self, row: Row, name: _Name) -> None:
        self.names[row.number] = row.cells[name.position]
        self.has_value |= name.has_value
        self.has_value_after |= name.has_value_after
        self.has_value_next |= name.has_value_next
        self.has_value_before |= name.has_value_before

    @property
    def distinct(self) -> int:
        return len({cell.text.casefold() for cell in self.names.values()})

    @property
    def has_pairs(self) -> bool:
        """Whether its names have values to their right. One name alone must have its value next to it."""
        return self.has_value_next or (self.has_value_after and len(self.names) > 1)

    @property
    def follows_values(self) -> bool:
        """Whether its names have values to their left. One name alone must have a title too."""
        return self.has_value_before and (len(self.names) > 1 or bool(self.title))

    @property
    def is_titled_otherwise(self) -> bool:
        return vocabulary.NOT_NAMES.search(self.title) is not None

    def rank(self) -> tuple[bool, bool, int, bool, bool, int]:
        """The column that ranks highest is surely one of channels."""
        is_titled = vocabulary.NAMES.fullmatch(self.title) is not None
        is_more_than_polarity = not vocabulary.are_polarities(self.names.values())
        is_more_than_polarity |= bool(self.names and vocabulary.ABOUT_CHANNELS.fullmatch(self.title))
        is_possible = not self.is_titled_otherwise
        return is_possible, is_more_than_polarity, self.distinct, self.has_value, is_titled, -self.position


def join_phrases(grid: Grid, names: ChannelNames) -> None:
    """Make one cell of "Rev" and "B", so that the letter is not taken for a channel."""
    for row in grid.rows:
        for position in [position for position, cell in row.cells.items() if len(cell.text) == 1 and not cell.numeric]:
            word = row.cells.get(position - 1)
            is_one_of_many = names.holds_name(row.cells.get(position + 1))
            if word and vocabulary.BEFORE_A_LETTER.fullmatch(word.text) and not is_one_of_many:
                letter = row.cells.pop(position)
                row.cells[position - 1] = word._replace(text=f"{word.text} {letter.text}")


def count_pairs(grid: Grid, names: ChannelNames) -> int:
    """How many names have a value of their own in their row."""
    pairs = 0
    for row in grid.rows:
        if named := sum(map(names.holds_name, row.cells.values())):
            pairs += min(named, sum(map(is_value, row.cells.values())))
    return pairs


def with_names_down(grid: Grid, names: ChannelNames, notes: Notes) -> list[Grid]:
    """The grid, turned if its names run across. Lines such as VCOM,6.2 beside such a table are a second grid."""
    _mark_hex_numbers(grid, names)
    turned = grid.turn()
    _mark_hex_numbers(turned, names)
    if not _runs_across(grid, turned, names):
        return [grid]
    across: list[Row] = []
    pairs: list[Row] = []
    has_short_rows = not any(sum(map(names.holds_name, row.cells.values())) > 2 for row in grid.rows)
    for row in grid.rows:
        first, *others = row.cells.values()
        if len(others) == 1 and names.holds_name(first) and is_value(others[0]):
            pairs.append(row)
        elif not across and not has_short_rows and _is_caption(row, names):
            notes.skipped(row, "a title")
        else:
            across.append(row)
    # The rows keep the numbers by which a user chooses them.
    turned = grid._replace(rows=across).turn()._replace(row_numbers=turned.row_numbers)
    _mark_hex_numbers(turned, names)
    return [turned, grid._replace(rows=pairs)] if pairs else [turned]


def _is_caption(row: Row, names: ChannelNames) -> bool:
    """Such as "Lot,7". Once turned, it would look like a column with one value."""
    first, *others = row.cells.values()
    if len(others) != 1 or not is_value(others[0]) or is_value(first):
        return False
    return not names.could_be_name(first.text) and stated_unit(first.text) is None


def _runs_across(grid: Grid, turned: Grid, names: ChannelNames) -> bool:
    down, across = count_pairs(grid, names), count_pairs(turned, names)
    if down != across:
        return across > down
    return _most_names_in_a_row(grid, names) > _most_names_in_a_row(turned, names)


def _most_names_in_a_row(grid: Grid, names: ChannelNames) -> int:
    in_rows = ({cell.text.casefold() for cell in row.cells.values() if names.holds_name(cell)} for row in grid.rows)
    return max(map(len, in_rows))


def _mark_hex_numbers(grid: Grid, names: ChannelNames) -> None:
    """Beneath a title that says hex, 7D0 is a number."""
    beneath_hex: set[int] = set()
    for row in grid.rows:
        for position, cell in row.cells.items():
            if cell.numeric or len(cell.text) == 1:
                continue
            if position in beneath_hex and _HEX_DIGITS.fullmatch(cell.text) and not names.on_the_board(cell.text):
                row.cells[position] = cell._replace(numeric=True)
            elif not names.is_name(cell.text) and stated_unit(cell.text) is Unit.HEX:
                beneath_hex.add(position)


def strips_of(grid: Grid, names: ChannelNames) -> list[Strip]:
    """From the top down, and from left to right. There are none if nothing looks like a column of names."""
    columns = _name_columns(grid, grid.rows, names)
    bands = list(_bands(grid, columns))
    strips = []
    for rows in bands:
        own = columns if len(bands) == 1 else _name_columns(grid, rows, names)
        if own:
            strips += _Band(grid, rows, names).strips(own)
    return strips


def _name_columns(grid: Grid, rows: list[Row], names: ChannelNames) -> list[_NameColumn]:
    columns: dict[int, _NameColumn] = {}
    header = None
    for row in rows:
        named = [position for position, cell in row.cells.items() if names.holds_name(cell)]
        texts = ((at, cell.text) for at, cell in row.cells.items() if not cell.numeric)
        titles = {at: text for at, text in texts if vocabulary.ABOUT_CHANNELS.fullmatch(text)}
        if _is_header(row, titles.values(), has_names=bool(named)):
            header = row
            for position, title in titles.items():
                if vocabulary.NAMES.fullmatch(title):
                    columns.setdefault(position, _NameColumn(position, row, title))
        for name in _names_in(row, named, names, is_prose=grid.separator == " "):
            if row is header and not name.has_value_next and not name.has_value_before:
                continue  # a title, such as the A of panels A and B
            title = header.text_at(name.position) if header and header is not row else ""
            if len(row.text_at(name.position)) == 1 and vocabulary.NOT_NAMES.search(title):
                continue
            if name.position not in columns or not columns[name.position].names:
                columns[name.position] = _NameColumn(name.position, header, title)
            columns[name.position].add(row, name)
    return [columns[position] for position in sorted(columns)]


def _is_header(row: Row, titles_of_names: Collection[str], *, has_names: bool) -> bool:
    if has_names and not titles_of_names:
        return False
    cells = row.cells.values()
    has_units = len(cells) > 2 and any(is_only_a_unit(cell.text) for cell in cells if not cell.numeric)
    if has_names:  # they may be the first row of a table beside this one
        return any(map(vocabulary.CHANNEL.fullmatch, titles_of_names)) or has_units
    return bool(titles_of_names) or (has_units and not any(map(is_value, cells)))


def _names_in(row: Row, named: list[int], names: ChannelNames, *, is_prose: bool) -> Iterator[_Name]:
    """`is_prose` says that the cells may be the words of a sentence, such as "panel B 2024"."""
    if not named:
        return
    positions = list(row.cells)
    following = dict(pairwise(positions))
    preceding = {after: before for before, after in following.items()}
    valued = {position for position, cell in row.cells.items() if is_value(cell)}
    last_value = max(valued, default=0)
    for position in named:
        text = row.text_at(position)
        is_in_a_phrase = is_prose and len(text) == 1 and position - 1 in row.cells and position - 1 not in valued
        if names.is_setting(text):
            has_value_next = position in following and stated_unit(row.text_at(following[position])) is None
        else:
            has_value_next = following.get(position) in valued and not is_in_a_phrase
        yield _Name(position, bool(valued), position < last_value, has_value_next, preceding.get(position) in valued)


def _bands(grid: Grid, columns: list[_NameColumn]) -> Iterator[list[Row]]:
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


def _groups_on_the_same_rows(columns: list[_NameColumn]) -> list[list[_NameColumn]]:
    groups: list[list[_NameColumn]] = []
    bottom = 0
    for column in sorted(columns, key=lambda column: min(column.names)):
        if min(column.names) > bottom:
            groups.append([])
        groups[-1].append(column)
        bottom = max(bottom, *column.names)
    return groups


def _has_values_in(rows: list[Row], columns: list[_NameColumn]) -> bool:
    positions = {column.position for column in columns}
    return any(position in positions and is_value(cell) for row in rows for position, cell in row.cells.items())


def _too_many_strips(grid: Grid, column: _NameColumn) -> Exception:
    problem = f"the names stand in more than {MOST_STRIPS} places; put them in one column"
    return grid.error(next(iter(column.names.values())), problem)


class _Band:
    """Rows in which tables may stand side by side."""

    def __init__(self, grid: Grid, rows: list[Row], names: ChannelNames) -> None:
        self._grid, self._rows, self._names = grid, rows, names
        self._cells: dict[int, dict[int, Cell]] = {}  # by position, and then by row
        self._values: list[int] = []  # the positions that hold values, or whose title promises them
        self._counters: set[int] = set()  # of those, the ones that only number the rows

    def strips(self, candidates: list[_NameColumn]) -> list[Strip]:
        main = max(candidates, key=_NameColumn.rank)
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

    def _survey(self, candidates: list[_NameColumn]) -> None:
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
            is_titled_as_count = vocabulary.COUNTS.search(title) or vocabulary.ROW_NUMBER.fullmatch(title)
            if not has_unit and (is_titled_as_count or counts_rows(values, least=2)):
                self._counters.add(position)

    def _values_between(self, left: float, right: float) -> list[int]:
        return self._values[bisect_right(self._values, left) : bisect_left(self._values, right)]

    def _has_values_between(self, left: float, right: float) -> bool:
        """Leaving aside the columns that number the rows."""
        return not self._counters.issuperset(self._values_between(left, right))

    def _columns_of_channels(self, candidates: list[_NameColumn], main: _NameColumn) -> list[_NameColumn]:
        """Leave out letters that are notes, and second names for the same channels."""
        main_distinct = main.distinct
        kept: list[_NameColumn] = []
        for column in candidates:
            if column is not main and not self._has_own_values(column, main, main_distinct):
                continue
            if kept and self._belong_together(kept[-1], column):
                kept[-1] = max(kept[-1], column, key=_NameColumn.rank)
            else:
                kept.append(column)
        return kept

    def _has_own_values(self, column: _NameColumn, main: _NameColumn, main_distinct: int) -> bool:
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

    def _holds_notes(self, column: _NameColumn, main_distinct: int) -> bool:
        """A few letters again and again, such as P and N, or the odd letter among other text."""
        if 2 * column.distinct <= min(len(column.names), main_distinct):
            return True
        if vocabulary.are_polarities(column.names.values()):
            return column.distinct < len(column.names) or not column.has_value_next
        others = [cell for cell in self._cells[column.position].values() if not self._names.could_be_name(cell.text)]
        return len(others) - bool(column.title) >= len(column.names)

    def _is_titled_as_something_else(self, column: _NameColumn, main: _NameColumn) -> bool:
        """Such as "partner" beside "channel". If the main column is titled "positive", any title will do."""
        if not vocabulary.ABOUT_CHANNELS.search(main.title):
            return False
        if not column.title or not column.header or vocabulary.ABOUT_CHANNELS.search(column.title):
            return False
        following = self._values_between(column.position, float("inf"))
        return not following or following[0] in column.header.cells

    def _belong_together(self, left: _NameColumn, right: _NameColumn) -> bool:
        agree = [
            self._names.are_the_same(left.names[number].text, cell.text)
            for number, cell in right.names.items()
            if number in left.names
        ]
        if self._values_between(left.position, right.position):
            return len(agree) == len(right.names) and all(agree) and not self._speaks_of_chips()
        is_mirrored = self._has_values_between(0, left.position) and right.has_value_after
        return any(agree) or not is_mirrored or vocabulary.are_polarities(right.names.values())

    def _speaks_of_chips(self) -> bool:
        """Then the same name twice in a row can mean two channels."""
        texts = (cell.text for row in self._rows[:20] for cell in row.cells.values() if not cell.numeric)
        return any(self._names.chip_called(text) or vocabulary.CHIP.fullmatch(text) for text in texts)

    def _start_of(self, columns: list[_NameColumn], index: int, previous_start: int) -> int:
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

    def _with_leading_texts(self, start: int, names_at: int, first: _NameColumn, limit: int) -> int:
        """Move a strip's start to take in columns of text, such as chips, where the first strip has them too."""
        while start - 1 > limit:
            positions = (start - 1, first.position + start - 1 - names_at)
            if not all(at in self._cells and not self._values_between(at - 1, at + 1) for at in positions):
                break
            start -= 1
        return start
