"""The cells that gave no value. Each is plainly a title or a note, and is noted as one, or else it is refused."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import islice, pairwise

from .. import vocabulary
from ..cells import Cell, Grid, Row, columns_of, quoted, shortened, text_cell
from ..formats.arrays import ARRAY
from ..formats.text import is_sentence
from ..notes import Notes
from ..numbers import has_own_unit
from ..titles import Column, place_of
from ..units import stated_unit
from ..vocabulary import is_value
from .blocks import Block
from .channel_names import ChannelNames

_MOST_WORDS_OF_A_ROW = 3
_NUMBER = r"[+-]?[\d.,]*\d ?(m?v)?|0x[0-9a-f]+"
_NAME_AND_VALUE = re.compile(r"([^\s,;|=:]+)[\s,;|=:]+(.+)")
_DEFINITION = re.compile(rf"(?:define|(?:\w+ )+?(?=\w+ =)) ?(\w+) (?:= )?\(?({_NUMBER})\b.*", re.IGNORECASE)


class Leftovers:
    """Accounts for the rest of one block."""

    def __init__(self, block: Block, names: ChannelNames, notes: Notes) -> None:
        self._block, self._grid, self._names, self._notes = block, block.grid, names, notes

    def row_without_value(self, row: Row) -> None:
        """A row that has a number somewhere, but neither a channel's name nor a cell in the chosen column."""
        name = row.cells.get(self._block.name_position)
        if name and name.numeric:
            raise self._grid.error(name, f"the value {shortened(name.text)} has no channel; name it, or remove it")
        self._refuse_named_values(row)
        self._notes.skipped(row, "a note")

    def all_but(self, used: Collection[Column]) -> None:
        """The captions, the header, the remarks, and every column that was not `used`."""
        block = self._block
        self._refuse_a_table_among_the_titles()
        for kind, rows in (("a title", block.captions), ("the header", block.header), ("a note", block.remarks)):
            for row in rows:
                self._refuse_named_values(row)
                self._refuse_joined(row.first)
                self._notes.skipped(row, kind)
        for column in block.columns.values():
            if column in used:
                self._refuse_a_name_as_title(column)
            elif column.cells:
                self._unused_column(column)

    def _refuse_named_values(self, row: Row) -> None:
        for name, value in pairwise(row.cells.values()):
            is_in_a_sentence = self._grid.separator == " " and len(name.text) == 1 and name is not row.first
            if is_value(value) and self._names.is_surely_meant(name.text) and not is_in_a_sentence:
                raise self._outside(name)

    def _outside(self, name: Cell) -> Exception:
        is_above = bool(self._block.header) and name.line < self._block.header[0].first.line
        where = "above the header" if is_above else "outside the table"
        return self._grid.error(name, f"{shortened(name.text)} has a value {where}; move it into the table")

    def _refuse_a_table_among_the_titles(self) -> None:
        """Lines such as "Lot,7" are captions. A number next to a name is not."""
        above = sorted([*self._block.captions, *self._block.header], key=lambda row: row.number)
        if self._grid.separator == " ":  # every caption is cut into words, so only its start counts
            for row in self._block.captions:
                self._refuse_pairs(dict(islice(row.cells.items(), 2)), self._names.is_likely_meant)
            for row in self._block.header if self._grid.turned else ():  # the first words of several lines
                self._refuse_a_name_over_a_number(row)
        else:
            for row in above:
                self._refuse_pairs(row.cells, self._names.is_likely_meant)
            for cells in columns_of(above).values():
                self._refuse_pairs(cells, self._names.is_name)
        self._refuse_values_beneath_another_header()

    def _refuse_pairs(self, cells: dict[int, Cell], is_name: Callable[[str], bool]) -> None:
        for at, name in cells.items():
            beside = (cells[position] for position in (at - 1, at + 1) if position in cells)
            if any(cell.numeric for cell in beside) and is_name(name.text):
                raise self._outside(name)

    def _refuse_a_name_over_a_number(self, row: Row) -> None:
        for name, value in pairwise(row.cells.values()):
            if value.numeric and value.line == name.line + 1 and self._names.is_name(name.text):
                raise self._outside(name)

    def _refuse_values_beneath_another_header(self) -> None:
        is_beneath_a_header = False
        for row in self._block.captions:
            texts = [cell.text for cell in row.cells.values()]
            if any(map(is_value, row.cells.values())):
                if is_beneath_a_header:
                    raise self._outside(row.cells.get(self._block.name_position, row.first))
            elif any(map(vocabulary.ABOUT_CHANNELS.fullmatch, texts)) and any(map(stated_unit, texts)):
                is_beneath_a_header = True

    def _refuse_joined(self, cell: Cell) -> None:
        joined = _NAME_AND_VALUE.fullmatch(cell.text)
        if not joined or not self._names.is_surely_meant(joined[1]):
            return
        value = text_cell(joined[2], cell.line, cell.column)
        if value.numeric or (len(joined[1]) > 1 and is_value(value)):  # "A 15 V supply" is a sentence
            raise self._grid.error(cell, f"{quoted(cell.text)} is not separated as the other rows are; correct it")

    def _refuse_a_name_as_title(self, column: Column) -> None:
        """The values beneath it would be its own. A single letter may well be a title, as of panels A and B."""
        if len(column.title) > 1 and column.cells and self._names.is_name(column.title) and len(column.cells) == 1:
            cell = next(iter(column.cells.values()))
            if not self._names.are_the_same(column.title, self._block.rows[0].text_at(self._block.name_position)):
                raise self._outside(cell._replace(text=column.title))

    def _unused_column(self, column: Column) -> None:
        if self._block.name_position and not vocabulary.NOTES.search(column.title):
            self._refuse_values_beneath_names(column)
            for cell in column.cells.values():
                if not cell.numeric:
                    self._refuse_joined(cell)
        first = next(iter(column.cells.values()))
        what = f"titled {quoted(column.title)}" if column.title else f"which starts with {quoted(first.text)}"
        self._notes.assumed(place_of(self._grid, column), f"not used, {what}")

    def _refuse_values_beneath_names(self, column: Column) -> None:
        """A table that runs the other way."""
        cells = list(column.cells.values())
        if self._names.is_surely_meant(column.title) and len(cells) == 1 < len(self._block.rows) and is_value(cells[0]):
            raise self._outside(cells[0]._replace(text=column.title))
        for name, value in _neighbours(cells):
            is_clear = len(name.text) > 1 or (len(cells) == 2 and not column.title and has_own_unit(value))
            if is_clear and is_value(value) and self._names.holds_name(name):
                raise self._outside(name)


def _neighbours(cells: Iterable[Cell]) -> Iterator[tuple[Cell, Cell]]:
    """Each cell with the next, and with the one before."""
    for first, second in pairwise(cells):
        yield first, second
        yield second, first


def account_for_comments(grid: Grid, names: ChannelNames, notes: Notes) -> None:
    """Note them. In a program's source, a definition such as `#define VCOM 900` is no comment."""
    for row in grid.comments:
        definition = _DEFINITION.fullmatch(row.first.text) if grid.separator == ARRAY else None
        if definition and any(len(word) > 2 and names.is_name(word) for word in definition[1].split("_")):
            problem = f"{shortened(definition[1])} has a value outside the array; move it into the array"
            raise grid.error(row.first, problem)
        notes.skipped(row, "a comment")


def refuse_sentences(blocks: Sequence[Block], names: ChannelNames) -> None:
    """Where spaces separate the cells, "VCOM is set by the pot, about 6 V" looks like a table of one row."""
    for block in blocks:
        is_not_alone = len(blocks) > 1 or bool(block.remarks)
        if is_not_alone and block.grid.separator == " " and not block.grid.turned and len(block.rows) == 1:
            texts = [cell.text for cell in block.rows[0].cells.values()]
            if len(texts) > _MOST_WORDS_OF_A_ROW and is_sentence(texts, names.is_name):
                problem = f"{quoted(' '.join(texts))} may give a channel a value; if it is a note, start it with #"
                raise block.grid.error(block.rows[0].first, problem)


def refuse_values_above_headers(blocks: Sequence[Block], names: ChannelNames) -> None:
    """A header may be meant for rows that were put above it, so their unit is in doubt."""
    top = min((block.header[0].number for block in blocks if block.header), default=0)
    for block in blocks:
        if not block.header and block.rows and block.rows[-1].number < top:
            own = [row.cells.get(block.name_position, row.first) for row in block.rows]
            name = next(filter(names.holds_name, own), own[0])
            raise block.grid.error(name, f"{shortened(name.text)} has a value above the header; move it into the table")
