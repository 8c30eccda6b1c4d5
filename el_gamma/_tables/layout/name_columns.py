"""The columns that may hold the names of channels, and how the values stand around them."""

from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from .. import vocabulary
from ..cells import Cell, Grid, Row
from ..units import is_only_a_unit, stated_unit
from ..vocabulary import is_value
from .channel_names import ChannelNames


class _Name(NamedTuple):
    """A name's place in its row, and the values around it."""

    position: int
    has_value: bool  # anywhere in the row
    has_value_after: bool  # anywhere to its right
    has_value_next: bool
    has_value_before: bool  # next to it


class NameColumn:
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


def name_columns(grid: Grid, rows: list[Row], names: ChannelNames) -> list[NameColumn]:
    columns: dict[int, NameColumn] = {}
    header = None
    for row in rows:
        named = [position for position, cell in row.cells.items() if names.holds_name(cell)]
        texts = ((at, cell.text) for at, cell in row.cells.items() if not cell.numeric)
        titles = {at: text for at, text in texts if vocabulary.ABOUT_CHANNELS.fullmatch(text)}
        if _is_header(row, titles.values(), has_names=bool(named)):
            header = row
            for position, title in titles.items():
                if vocabulary.NAMES.fullmatch(title):
                    columns.setdefault(position, NameColumn(position, row, title))
        for name in _names_in(row, named, names, is_prose=grid.separator == " "):
            if row is header and not name.has_value_next and not name.has_value_before:
                continue  # a title, such as the A of panels A and B
            title = header.text_at(name.position) if header and header is not row else ""
            if len(row.text_at(name.position)) == 1 and vocabulary.NOT_NAMES.search(title):
                continue
            if name.position not in columns or not columns[name.position].names:
                columns[name.position] = NameColumn(name.position, header, title)
            columns[name.position].add(row, name)
    return [columns[position] for position in sorted(columns)]


def _is_header(row: Row, titles_of_names: Collection[str], *, has_names: bool) -> bool:
    if has_names and not titles_of_names:
        return False
    cells = row.cells.values()
    texts = [cell.text for cell in cells if not cell.numeric] if len(cells) > 2 else []
    if has_names:  # they may be the first row of a table beside this one
        return any(map(vocabulary.CHANNEL.fullmatch, titles_of_names)) or any(map(is_only_a_unit, texts))
    has_titles = any(is_only_a_unit(text) or vocabulary.COUNTS.fullmatch(text) for text in texts)
    return bool(titles_of_names) or (has_titles and not any(map(is_value, cells)))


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
