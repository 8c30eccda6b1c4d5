"""Names in a block that stand outside its column of names.

They may be second names for the same channels, or notes. They may also be another table, with names that the board
does not know. Its values must then neither go to this block's names nor be dropped.
"""

import re
from bisect import bisect
from itertools import count

from ..._base.errors import RefusedError
from .. import vocabulary
from ..cells import Cell, quoted, shortened
from ..titles import Column
from ..vocabulary import is_value
from .blocks import Block
from .channel_names import ChannelNames

_DIGITS = re.compile(r"\d+")


class OtherNames:
    """Checks a choice of columns against them."""

    def __init__(self, block: Block, names: ChannelNames) -> None:
        self._block, self._names = block, names
        self._own = {row.number: row.text_at(block.name_position) for row in block.rows}

    def check(self, chosen: set[Column], *, is_pair: bool) -> None:
        """`is_pair` says that codes and volts were chosen, which will have to agree."""
        if not self._block.name_position:
            return
        strangers = {}
        for position, column in self._block.columns.items():
            self._refuse_disagreement(column)
            self._refuse_notes_for_names(column)
            if found := self._strangers_in(column):
                strangers[position] = found
        for column, (claimant, stranger) in self._claimed(strangers).items():
            if column in chosen:
                is_in_doubt = not is_pair or self._is_surely_meant(stranger)
            else:
                has_a_header = _is_titled_as_names(claimant) and column.unit is not None
                is_in_doubt = not column.title or self._is_surely_meant(stranger) or has_a_header
            if is_in_doubt:
                raise self._doubt(stranger, "title the column note" if column.title else "remove it")
        if not is_pair:
            self._refuse_names_beside_the_names(strangers)
            self._refuse_names_beyond_the_values(strangers)
            self._refuse_values_that_lost_their_names(chosen)

    def _refuse_values_that_lost_their_names(self, chosen: set[Column]) -> None:
        """Of two tables side by side, one may have an empty column of names, or none."""
        columns, names_at = self._block.columns, self._block.name_position
        valued = [position for position, column in columns.items() if column.has_numbers]
        for position in valued if len(valued) > 1 else ():
            before = columns.get(position - 1)
            follows_empty_names = before and not before.cells and vocabulary.CHANNEL.fullmatch(before.title)
            is_set_apart = position < names_at < valued[-1] and names_at - 1 not in columns
            if follows_empty_names or (is_set_apart and columns[position] in chosen):
                cell = next(iter(columns[position].cells.values()))
                problem = f"the value {shortened(cell.text)} has no channel; name it, or remove it"
                raise self._block.grid.error(cell, problem)

    def _refuse_disagreement(self, column: Column) -> None:
        """A column of second names must name the same channels as the first."""
        known = {n: cell for n, cell in column.cells.items() if self._names.holds_name(cell)}
        known = {n: cell for n, cell in known.items() if self._names.is_name(self._own[n])}
        differing = [n for n, cell in known.items() if not self._names.are_the_same(cell.text, self._own[n])]
        if not differing or self._names.takes_any_label or vocabulary.NOT_NAMES.search(column.title):
            return
        if vocabulary.NAMES.fullmatch(column.title) or 2 * len(differing) < len(known):
            cell, own = known[differing[0]], self._own[differing[0]]
            if len(cell.text) > 1 or vocabulary.CHANNEL.fullmatch(column.title):
                problem = f"{shortened(own)} and {shortened(cell.text)} are different channels; correct one of them"
                raise self._block.grid.error(cell, problem)

    def _refuse_notes_for_names(self, column: Column) -> None:
        """If every name in the column of channels is misspelt, a letter in the notes must not stand in for them."""
        if vocabulary.NAMES.fullmatch(column.title) and column.cells and not column.has_numbers:
            block = self._block
            if any(vocabulary.NOTES.fullmatch(row.text_at(block.name_position)) for row in block.header):
                cell = next(iter(column.cells.values()))
                problem = f"{quoted(cell.text)} is no channel; correct it, or add it to the board file's labels"
                raise block.grid.error(cell, problem)

    def _strangers_in(self, column: Column) -> dict[int, Cell]:
        """The cells that could name another channel than their row's."""
        found = {
            number: cell
            for number, cell in column.cells.items()
            if not cell.numeric
            and self._names.could_be_name(cell.text)
            and not self._names.are_the_same(cell.text, self._own[number])
            and not self._names.chip_called(cell.text)
        }
        distinct = len({cell.text for cell in found.values()})
        is_repetitive = len(found) > 2 and (2 * distinct <= len(found) or vocabulary.are_polarities(found.values()))
        if is_repetitive or vocabulary.CHIP.fullmatch(column.title):
            return {}
        # Among other text, or among the board's parts, only a likely name counts.
        if 2 * len(found) < len(column.cells) or vocabulary.PARTS_OF_A_BOARD.search(column.title):
            return {n: cell for n, cell in found.items() if self._is_surely_meant(cell)}
        return found

    def _is_surely_meant(self, cell: Cell) -> bool:
        return len(cell.text) > 1 and self._names.is_surely_meant(cell.text)

    def _claimed(self, strangers: dict[int, dict[int, Cell]]) -> dict[Column, tuple[Column, Cell]]:
        """The columns of numbers that follow a column of strangers, each with that column and one of its strangers."""
        block = self._block
        claimed: dict[Column, tuple[Column, Cell]] = {}
        claimant: Column | None = None
        cells: dict[int, Cell] = {}
        names_have_values = False
        for position in sorted([block.name_position, *block.columns]):
            column = block.columns.get(position)
            if column is None:
                claimant = None
            elif position in strangers and (position < block.name_position or names_have_values):
                claimant, cells = column, strangers[position]
            elif column.has_numbers and claimant is None:
                names_have_values |= position > block.name_position and not vocabulary.COUNTS.search(column.title)
            elif claimant and not (column.title and vocabulary.NOT_NAMES.search(claimant.title)):
                beside = (cells[n] for n, cell in column.cells.items() if n in cells and is_value(cell))
                if stranger := next(beside, None):
                    claimed[column] = claimant, stranger
        return claimed if names_have_values else {}

    def _refuse_names_beyond_the_values(self, strangers: dict[int, dict[int, Cell]]) -> None:
        """In A,12.4,1.0,R the second value may well be R's."""
        block = self._block
        valued = [position for position, column in block.columns.items() if column.has_numbers]
        first_gap = next(position for position in count(block.name_position + 1) if position not in block.columns)
        for position, cells in strangers.items() if len(valued) > 1 else ():
            column = block.columns[position]
            is_apart = bisect(valued, position) != bisect(valued, block.name_position)
            is_amid_values_on_the_left = valued[0] < position < block.name_position
            has_own_values = is_amid_values_on_the_left or bisect(valued, position) > bisect(valued, first_gap)
            is_titled_as_channels = vocabulary.CHANNEL.fullmatch(column.title)
            if is_apart and (is_titled_as_channels or (has_own_values and _is_titled_as_names(column))):
                raise self._doubt(next(iter(cells.values())), "title the column note")
            if position > valued[-1] and self._is_full_of_names(column, cells):
                for cell in cells.values():
                    if self._names.is_surely_meant(cell.text):
                        raise self._doubt(cell, "title the column note")

    def _refuse_names_beside_the_names(self, strangers: dict[int, dict[int, Cell]]) -> None:
        """In A,R,12.4,1.0 the second value may well be R's, so no choice of a column would be safe."""
        block = self._block
        valued = [position for position, column in block.columns.items() if _could_be_values(column)]
        for position, cells in strangers.items() if len(valued) > 1 else ():
            is_beside = bisect(valued, position) == bisect(valued, block.name_position)
            cell = next((cell for number, cell in cells.items() if self._is_like_a_name(cell, number)), None)
            if is_beside and cell and self._is_full_of_names(block.columns[position], cells):
                advice = "put each column of names just before its values; if not, title the column note"
                raise block.grid.error(
                    cell, f"is {quoted(cell.text)} a channel with a value of its own? If so, {advice}"
                )

    def _is_like_a_name(self, cell: Cell, row_number: int) -> bool:
        """GMA18 beside GMA1 is a channel, even if the board file has no label for it yet."""
        stems = {_DIGITS.sub("", text).casefold() for text in (cell.text, self._own[row_number])}
        return len(stems) == 1 or self._names.is_surely_meant(cell.text)

    def _is_full_of_names(self, column: Column, strangers: dict[int, Cell]) -> bool:
        if vocabulary.NOT_NAMES.search(column.title) or len(strangers) < len(column.cells):
            return False
        if vocabulary.ABOUT_CHANNELS.search(column.title):
            return True
        return 2 * len(strangers) > len(self._own) and not vocabulary.are_polarities(strangers.values())

    def _doubt(self, cell: Cell, otherwise: str) -> RefusedError:
        advice = "correct it, or add it to the board file's labels"
        if self._names.is_name(cell.text):
            advice = "title its column channel"
        problem = f"is {quoted(cell.text)} a channel with a value of its own? If so, {advice}; if not, {otherwise}"
        return self._block.grid.error(cell, problem)


def _could_be_values(column: Column) -> bool:
    is_aside = vocabulary.titles_a_count(column.title) or vocabulary.NOTES.search(column.title)
    return column.has_numbers and (column.unit is not None or not is_aside)


def _is_titled_as_names(column: Column) -> bool:
    """Such as "tap". A column titled "label" more likely gives second names."""
    return vocabulary.ABOUT_CHANNELS.fullmatch(column.title) is not None and "label" not in column.title.casefold()
