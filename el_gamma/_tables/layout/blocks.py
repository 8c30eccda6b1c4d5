"""A strip's rows as blocks: each has its titles, its rows of values, and the lines of text around them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from .. import vocabulary
from ..cells import Grid, Row, columns_of
from ..formats.arrays import ARRAY
from ..titles import MOST_TITLE_ROWS, Column, as_header, titles_by_position
from ..units import caption_unit, is_only_a_unit, stated_unit
from ..vocabulary import is_value
from .channel_names import ChannelNames
from .strips import Strip


@dataclass(eq=False)
class Block:
    """One table. Every row of its part of the file is in exactly one of the four lists."""

    grid: Grid
    name_position: int  # 0 if the user gave the names
    captions: list[Row] = field(default_factory=list)  # above the header
    header: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    remarks: list[Row] = field(default_factory=list)  # among the rows, or after them

    @cached_property
    def title_texts(self) -> set[str]:
        return {text for row in self.header for text in _texts(row)}

    @cached_property
    def columns(self) -> dict[int, Column]:
        """All but the names, by position."""
        cells = columns_of(self.rows)
        titles = titles_by_position(self.grid, self.header, cells)
        titles.pop(self.name_position, None)
        if self.grid.separator == " " and cells:
            _rejoin_last_title(titles, max(cells))
        return {
            position: Column(self.grid.number_of(position), titles[position], cells.get(position, {}))
            for position in titles
        }

    @property
    def trailing_notes(self) -> Column | None:
        """Where spaces separate the cells, a last column of notes lets a row end in any number of words."""
        titled = [column for column in self.columns.values() if column.title]
        if self.grid.separator == " " and titled and vocabulary.NOTES.search(titled[-1].title):
            return titled[-1]
        return None


def _rejoin_last_title(titles: dict[int, list[str]], last: int) -> None:
    """Where spaces separate the cells, a title such as "DAC code" was cut in two."""
    if titles.get(last) and stated_unit(titles[last][-1]) is None:
        surplus = [titles.pop(position) for position in list(titles) if position > last]
        titles[last][-1] = " ".join([titles[last][-1], *(words[-1] for words in surplus[:5] if words)])


def with_commented_headers(grid: Grid, names: ChannelNames) -> Grid:
    """Take a comment such as "# channel,volts" for the header that it is."""
    comments = {row.number: row for row in grid.comments}
    if not comments or grid.separator == ARRAY:
        return grid
    rows: list[Row] = []
    waiting: list[Row] = []  # the comments since the last row that could be headers
    has_started = False
    for row in sorted([*grid.rows, *grid.comments], key=lambda row: row.number):
        if comments.get(row.number) is row:
            if _could_be_header(row, has_started):
                waiting.append(row)
            continue
        header = next((comment for comment in reversed(waiting[-5:]) if _stands_over(comment, row, names)), None)
        if header and not (rows and _is_all_titles(rows[-1])):
            del comments[header.number]
            rows.append(as_header(header))
        has_started |= any(map(names.holds_name, row.cells.values()))
        waiting = []
        rows.append(row)
    return grid._replace(rows=rows, comments=list(comments.values()))


def _could_be_header(comment: Row, has_started: bool) -> bool:
    texts = [cell.text for cell in comment.cells.values()]
    if len(texts) < 2:
        return False
    if has_started:  # a comment among the rows must be plainer than one above them
        return any(map(vocabulary.NAMES.fullmatch, texts)) and any(map(is_only_a_unit, texts))
    is_numbering_title = not texts[0] and not any(map(is_value, comment.cells.values()))  # as in "#,Pin,Volts"
    return is_numbering_title or any(map(vocabulary.NAMES.fullmatch, texts))


def _stands_over(comment: Row, row: Row, names: ChannelNames) -> bool:
    if not comment.first.text:
        return any(map(is_value, row.cells.values())) and len(row.cells) > 2
    titled = (position for position, cell in comment.cells.items() if vocabulary.NAMES.fullmatch(cell.text))
    return any(names.could_be_name(row.text_at(position)) for position in titled)


def _is_all_titles(row: Row) -> bool:
    cells = row.cells.values()
    return len(cells) > 1 and not any(map(is_value, cells)) and any(stated_unit(cell.text) for cell in cells)


def blocks_of(strip: Strip, names: ChannelNames) -> list[Block]:
    """The tables that stand one above another in a strip."""
    kinds = RowKinds(strip, names)
    start = kinds.start_of_values()
    blocks = [kinds.block_beneath(strip.rows[:start])]
    between: list[Row] = []
    for row in strip.rows[start:]:
        if not kinds.is_entry(row, blocks[-1].header):
            between.append(row)
            continue
        if any(kinds.is_another_header(text_row, between, blocks[-1]) for text_row in between):
            blocks.append(kinds.block_beneath(between))
        else:
            blocks[-1].remarks += between
        between = []
        blocks[-1].rows.append(row)
    blocks[-1].remarks += between
    return blocks


class RowKinds:
    """Tells a strip's rows of values from its titles and its notes."""

    def __init__(self, strip: Strip, names: ChannelNames) -> None:
        self._strip, self._names, self._at = strip, names, strip.name_position
        named = [row for row in strip.rows if self._is_named(row) and len(row.cells) > 1]
        self._value_positions = self._usual_positions(named or strip.rows)
        valued = (row for row in named if self._has_values(row) or names.is_setting(row.text_at(self._at)))
        self._first_named = next(valued, named[0] if named else None)

    def _usual_positions(self, rows: list[Row]) -> set[int]:
        """Where the values usually stand."""
        filled = Counter(at for row in rows for at, cell in row.cells.items() if at != self._at and is_value(cell))
        if not filled:
            return {at for row in rows for at in row.cells if at != self._at}
        most = max(filled.values())
        return {at for at, count in filled.items() if 2 * count >= most}

    def _is_named(self, row: Row) -> bool:
        return self._names.holds_name(row.cells.get(self._at))

    def _has_names_title(self, row: Row) -> bool:
        return vocabulary.NAMES.fullmatch(row.text_at(self._at)) is not None

    def _texts_over_values(self, row: Row) -> list[str]:
        cells = (cell for at, cell in row.cells.items() if at in self._value_positions)
        return [cell.text for cell in cells if not is_value(cell) and not vocabulary.MISSING.fullmatch(cell.text)]

    def _has_values(self, row: Row) -> bool:
        return any(at in self._value_positions and is_value(cell) for at, cell in row.cells.items())

    def _is_title_row(self, row: Row) -> bool:
        if self._has_names_title(row):
            return True
        texts, name = self._texts_over_values(row), row.text_at(self._at)
        if not texts or self._is_named(row):
            return False
        if self._has_values(row):
            return not name or vocabulary.ABOUT_CHANNELS.search(name) is not None
        return not self._names.resembles_name(name) or any(map(stated_unit, texts))

    def _is_meant_as_entry(self, row: Row) -> bool:
        if self._is_named(row):
            return len(row.cells) > 1 or not self._names.takes_any_label
        return self._has_values(row) or (len(row.cells) > 1 and self._names.is_surely_meant(row.text_at(self._at)))

    def start_of_values(self) -> int:
        """The index of the first row of values. A misspelt first channel is such a row, and no title."""
        rows = self._strip.rows
        if self._first_named:
            end = next(n for n, row in enumerate(rows) if row is self._first_named)
        else:
            end = next((n + 1 for n, row in enumerate(rows) if self._has_names_title(row)), 0)
        titles = next((n for n in reversed(range(end)) if self._is_title_row(rows[n])), -1)
        after = titles + 1 if titles >= 0 else self._end_of_captions(rows[:end])
        start = next((n for n in range(after, len(rows)) if self._is_meant_as_entry(rows[n])), len(rows))
        if start + 1 < len(rows) and self._are_numbers_titles(rows[start], rows[titles] if titles >= 0 else None):
            return start + 1
        return start

    def _end_of_captions(self, rows: list[Row]) -> int:
        """Where there is no header, a heading may still keep lines such as "AVDD,15" apart from the table."""
        end = 0
        for index, row in enumerate(rows):
            if not self._has_values(row):
                end = index + 1 if len(row.cells) == 1 and not self._is_named(row) else end
                continue
            name = row.text_at(self._at)
            if not name or self._names.could_be_name(name) or vocabulary.is_label(name):
                break
        return end

    def _are_numbers_titles(self, row: Row, above: Row | None) -> bool:
        """As temperatures are: beside an empty corner, with no title over them or one title over them all."""
        if self._at in row.cells or len(row.cells) < 2:
            return False
        return above is None or (min(row.cells) in above.cells and len(row.cells.keys() & above.cells.keys()) == 1)

    def is_entry(self, row: Row, header: Sequence[Row]) -> bool:
        """Whether a row beneath the first header is one of values. A row with any number in it is."""
        if vocabulary.CHANNEL.fullmatch(row.text_at(self._at)) or any(_same_texts(row, titles) for titles in header):
            return False
        return self._is_meant_as_entry(row) or any(cell.numeric or cell.is_broken for cell in row.cells.values())

    def is_another_header(self, row: Row, between: list[Row], block: Block) -> bool:
        """Whether one of the rows of text between two rows of values starts another table."""
        if self._has_names_title(row):
            return len(row.cells) > 1
        texts = self._texts_over_values(row)
        if any(map(caption_unit, texts)) or not block.title_texts.isdisjoint(texts):
            return True
        name = row.text_at(self._at)
        is_set_apart = row is not between[0] or (bool(block.rows) and row.number > block.rows[-1].number + 1)
        is_titled = vocabulary.ABOUT_CHANNELS.search(name) is not None
        return (is_set_apart or is_titled) and any(map(stated_unit, texts)) and not vocabulary.NOTES.search(name)

    def block_beneath(self, rows: list[Row]) -> Block:
        """A block with these rows as its captions and its header."""
        is_header = [self._is_title_row(row) or (self._has_values(row) and self._at not in row.cells) for row in rows]
        bottom = next((n for n in reversed(range(len(rows))) if is_header[n]), None)
        if bottom is None:
            return Block(self._strip.grid, self._at, captions=rows)
        top = bottom
        highest = max(0, bottom + 1 - MOST_TITLE_ROWS)
        while top > highest and self._needs_titles_above(rows[top], rows[top - 1]):
            top -= 1
        while top > highest and self._holds_group_titles(rows[top - 1], rows[top]):
            top -= 1
        return Block(self._strip.grid, self._at, rows[:top] + rows[bottom + 1 :], rows[top : bottom + 1])

    def _needs_titles_above(self, row: Row, above: Row) -> bool:
        """Whether a row holds only subtitles or units, beneath the titles proper."""
        if self._has_names_title(row) or self._has_values(above) or not self._is_title_row(above):
            return False
        name_above = above.text_at(self._at)
        if vocabulary.CHANNEL.fullmatch(name_above):
            return True
        is_units = all(map(is_only_a_unit, self._texts_over_values(row)))
        if self._at not in row.cells:
            return is_units or not name_above or vocabulary.ABOUT_CHANNELS.search(name_above) is not None
        return is_units and (self._has_names_title(above) or _is_units_row(row, self._at))

    def _holds_group_titles(self, row: Row, beneath: Row) -> bool:
        """Whether a row has titles that each stand over several others, and is no caption."""
        texts = self._texts_over_values(row)
        if not texts or self._has_values(row):
            return False
        if len(self._value_positions) < 2:
            return self._at not in row.cells and any(map(caption_unit, texts))
        is_merged = any(at != self._at and self._strip.grid.merged_until(cell) for at, cell in row.cells.items())
        return is_merged or (min(row.cells) > self._at and row.number == beneath.number - 1)


def _is_units_row(row: Row, name_position: int) -> bool:
    return row.text_at(name_position).strip("()[]:").casefold() in ("", "-", "unit", "units")


def _texts(row: Row) -> list[str]:
    return [cell.text for cell in row.cells.values()]


def _same_texts(row: Row, other: Row) -> bool:
    return len(row.cells) == len(other.cells) and _texts(row) == _texts(other)
