"""A strip's rows as blocks: each has its titles, its rows of values, and the lines of text around them."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from ..cells import Grid, Row, columns_of
from ..formats.arrays import ARRAY
from ..titles import Column, as_header, titles_by_position
from ..units import caption_unit, is_only_a_unit, stated_unit
from ..vocabulary import ABOUT_CHANNELS, CHANNEL, MISSING, NAMES, NOTES, has_values, is_label, is_value
from .channel_names import ChannelNames

_MAX_TITLE_ROWS = 4


@dataclass(eq=False)
class Block:
    """One table. Every row of its part of the file is in exactly one of the four lists."""

    grid: Grid
    name_position: int  # 0 if the names are not the file's own
    captions: list[Row] = field(default_factory=list)  # above the header
    header: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    remarks: list[Row] = field(default_factory=list)  # among the rows, or after them

    @cached_property
    def columns(self) -> dict[int, Column]:
        """All but the names, by position."""
        cells = columns_of(self.rows)
        titles = titles_by_position(self.grid, self.header, cells)
        titles.pop(self.name_position, None)
        last = max(cells, default=0)
        if self.grid.separator == " " and titles.get(last) and not stated_unit(titles[last][-1]):
            surplus = [titles.pop(at) for at in list(titles) if at > last]  # "DAC code" was cut in two
            titles[last][-1] = " ".join([titles[last][-1], *(words[-1] for words in surplus[:5] if words)])
        return {at: Column(self.grid.row_numbers.get(at, at), titles[at], cells.get(at, {})) for at in titles}

    @cached_property
    def names(self) -> dict[int, str]:
        """What stands in the column of names, by the row's number."""
        return {row.number: row.text_at(self.name_position) for row in self.rows}

    @property
    def trailing_notes(self) -> Column | None:
        """Where spaces separate the cells, a last column of notes lets a row end in any number of words."""
        titled = [column for column in self.columns.values() if column.title]
        return titled[-1] if self.grid.separator == " " and titled and NOTES.fullmatch(titled[-1].titles[-1]) else None


def with_commented_headers(grid: Grid, names: ChannelNames) -> Grid:
    """Take a comment such as "# channel,volts" for the header that it is."""
    if not grid.comments or grid.separator == ARRAY:
        return grid
    comments = {row.number: row for row in grid.comments}
    rows: list[Row] = []
    has_started = False
    for row in grid.rows:
        above = rows[-1] if rows else Row(0, {})
        is_titled = len(above.cells) > 1 and not has_values(above.cells) and any(map(stated_unit, above.texts))
        for number in () if is_titled else range(row.number - 1, above.number, -1):
            if number in comments and _is_header_of(comments[number], row, has_started, names):
                rows.append(as_header(comments.pop(number)))
                break
        has_started = has_started or any(map(names.is_name, row.texts))
        rows.append(row)
    return grid._replace(rows=rows, comments=list(comments.values()))


def _is_header_of(comment: Row, row: Row, has_started: bool, names: ChannelNames) -> bool:
    """A comment among the rows must be plainer than one above them."""
    titled = [at for at, cell in comment.cells.items() if NAMES.fullmatch(cell.text)]
    if len(comment.cells) < 2 or (has_started and not (titled and any(map(is_only_a_unit, comment.texts)))):
        return False
    if not comment.first.text:  # as in "#,Pin,Volts"
        return bool(titled or not has_values(comment.cells)) and has_values(row.cells) and len(row.cells) > 2
    return any(names.could_be_name(row.text_at(at)) for at in titled)


class BlockFinder:
    """Tells a strip's rows of values from its titles and its notes."""

    def __init__(self, grid: Grid, name_position: int, rows: list[Row], names: ChannelNames) -> None:
        self._grid, self._at, self._rows, self._names = grid, name_position, rows, names
        self._named = [row for row in self._rows if self._is_named(row) and len(row.cells) > 1]
        cells = [(at, cell) for row in self._named or self._rows for at, cell in row.cells.items() if at != self._at]
        filled = Counter(at for at, cell in cells if is_value(cell))
        most = max(filled.values(), default=0)
        self._value_positions = {at for at, _ in cells if 2 * filled[at] >= most}

    def blocks(self) -> list[Block]:
        """The tables that stand one above another."""
        start = self._start_of_values()
        blocks = [self.block_beneath(self._rows[:start])]
        between: list[Row] = []
        for row in self._rows[start:]:
            if not self._is_entry(row, blocks[-1]):
                between.append(row)
                continue
            if any(self._is_another_header(text_row, between, blocks[-1]) for text_row in between):
                blocks.append(self.block_beneath(between))
            else:
                blocks[-1].remarks += between
            between = []
            blocks[-1].rows.append(row)
        blocks[-1].remarks += between
        return blocks

    def _name(self, row: Row) -> str:
        return row.text_at(self._at)

    def _is_named(self, row: Row) -> bool:
        return self._names.holds_name(row.cells.get(self._at))

    def _texts_over_values(self, row: Row) -> list[str]:
        cells = (cell for at, cell in row.cells.items() if at in self._value_positions)
        return [cell.text for cell in cells if not is_value(cell) and not MISSING.fullmatch(cell.text)]

    def _has_values(self, row: Row) -> bool:
        return has_values(row.cells, self._value_positions)

    def _is_title_row(self, row: Row) -> bool:
        texts, name = self._texts_over_values(row), self._name(row)
        if NAMES.fullmatch(name) or not texts or self._is_named(row):
            return bool(NAMES.fullmatch(name))
        if self._has_values(row):
            return not name or ABOUT_CHANNELS.search(name) is not None
        return not self._names.resembles_name(name) or any(map(stated_unit, texts))

    def _is_meant_as_entry(self, row: Row) -> bool:
        if self._is_named(row):
            return len(row.cells) > 1 or not self._names.takes_any_label
        return self._has_values(row) or (len(row.cells) > 1 and self._names.is_surely_meant(self._name(row)))

    def _start_of_values(self) -> int:
        """The index of the first row of values. A misspelt first channel is such a row, and no title."""
        rows = self._rows
        end = next((n + 1 for n, row in enumerate(rows) if NAMES.fullmatch(self._name(row))), 0)
        if self._named:
            valued = (row for row in self._named if self._has_values(row) or self._names.is_setting(self._name(row)))
            end = rows.index(next(valued, self._named[0]))
        titles = next((n for n in reversed(range(end)) if self._is_title_row(rows[n])), None)
        after = self._end_of_captions(rows[:end]) if titles is None else titles + 1
        start = next((n for n in range(after, len(rows)) if self._is_meant_as_entry(rows[n])), len(rows))
        # Numbers, such as temperatures, are titles beside an empty corner, with no title over them or one over all.
        if start + 1 < len(rows) and len(cells := rows[start].cells) > 1 and self._at not in cells:
            return start + (titles is None or cells.keys() & rows[titles].cells.keys() == {min(cells)})
        return start

    def _end_of_captions(self, rows: list[Row]) -> int:
        """Where there is no header, a heading may still keep lines such as "AVDD,15" apart from the table."""
        end = 0
        for index, row in enumerate(rows):
            name = self._name(row)
            if self._has_values(row) and (not name or self._names.could_be_name(name) or is_label(name)):
                break
            if len(row.cells) == 1 and not self._is_named(row):
                end = index + 1
        return end

    def _is_entry(self, row: Row, block: Block) -> bool:
        """Whether a row beneath the first header is one of values. A row with any number in it is, but for a note."""
        name = self._name(row)
        if CHANNEL.fullmatch(name) or NOTES.fullmatch(name) or any(row.texts == top.texts for top in block.header):
            return False
        return self._is_meant_as_entry(row) or any(cell.numeric or cell.is_broken for cell in row.cells.values())

    def _is_another_header(self, row: Row, between: list[Row], block: Block) -> bool:
        """Whether one of the rows of text between two rows of values starts another table."""
        texts, name = self._texts_over_values(row), self._name(row)
        if NAMES.fullmatch(name):
            return len(row.cells) > 1
        if any(map(caption_unit, texts)) or any(set(texts).intersection(top.texts) for top in block.header):
            return True
        is_set_apart = row is not between[0] or (bool(block.rows) and row.number > block.rows[-1].number + 1)
        is_titled = ABOUT_CHANNELS.search(name) is not None
        return (is_set_apart or is_titled) and any(map(stated_unit, texts)) and not NOTES.fullmatch(name)

    def block_beneath(self, rows: list[Row]) -> Block:
        """A block with these rows as its captions and its header."""
        is_header = [self._is_title_row(row) or (self._has_values(row) and self._at not in row.cells) for row in rows]
        end = max((n + 1 for n, is_one in enumerate(is_header) if is_one), default=0)
        top = max(0, end - 1)
        for belongs in (self._holds_main_titles, self._holds_group_titles):
            while top > max(0, end - _MAX_TITLE_ROWS) and belongs(rows[top - 1], rows[top]):
                top -= 1
        return Block(self._grid, self._at, rows[:top] + rows[end:], rows[top:end])

    def _holds_main_titles(self, row: Row, beneath: Row) -> bool:
        """Whether a row has the titles proper, and the one beneath it only subtitles or units."""
        name, name_beneath = self._name(row), self._name(beneath)
        if NAMES.fullmatch(name_beneath) or self._has_values(row) or not self._is_title_row(row):
            return False
        if CHANNEL.fullmatch(name) or (not name_beneath and (not name or ABOUT_CHANNELS.search(name))):
            return True
        has_no_name = NAMES.fullmatch(name) or name_beneath.strip("()[]:").lower() in ("", "-", "unit", "units")
        return bool(has_no_name) and all(map(is_only_a_unit, self._texts_over_values(beneath)))

    def _holds_group_titles(self, row: Row, beneath: Row) -> bool:
        """Whether a row has titles that each stand over several others, and is no caption."""
        texts = self._texts_over_values(row)
        if not texts or self._has_values(row):
            return False
        if len(self._value_positions) < 2:
            return self._at not in row.cells and any(map(caption_unit, texts))
        is_merged = any(at != self._at and self._grid.merged_until(cell) for at, cell in row.cells.items())
        return is_merged or (min(row.cells) > self._at and row.number == beneath.number - 1)
