"""Which chip a row is for, where a column of chips or a caption says so."""

from .. import vocabulary
from ..cells import Cell, Row, quoted, shortened
from ..notes import Notes, line_of
from ..titles import Column
from .blocks import Block
from .channel_names import ChannelNames


class ChipsOfRows:
    """Puts the chip's name before a row's own, as in upper.A."""

    def __init__(self, block: Block, names: ChannelNames, notes: Notes) -> None:
        self._block, self._names = block, names
        self.column = (
            next(filter(self._is_column_of_chips, block.columns.values()), None) if block.name_position else None
        )
        self._chips = self._from_column(self.column, notes) if self.column else self._from_captions()

    def _is_column_of_chips(self, column: Column) -> bool:
        if not column.cells:
            return False
        texts = {cell.text for cell in column.cells.values()}
        if not vocabulary.CHIP.fullmatch(column.title):
            return not vocabulary.NOT_NAMES.search(column.title) and all(map(self._names.chip_called, texts))
        if any(map(self._names.chip_called, texts)):
            return True
        # These are no chips of the board. They matter if they tell rows apart, or if the board has fewer.
        own = [row.text_at(self._block.name_position) for row in self._block.rows]
        return len(texts) > 1 and (len(set(own)) < len(own) or not self._names.has_several_chips)

    def _from_column(self, column: Column, notes: Notes) -> dict[int, str]:
        chips, chip = {}, ""
        for row in self._block.rows:
            if cell := column.cells.get(row.number):
                chip = self._names.chip_called(cell.text) or cell.text
            elif chip and row.number - 1 in column.cells:
                notes.assumed(line_of(row.first), f"no chip is named, so it is still {shortened(chip)}")
            chips[row.number] = chip
        return chips

    def _from_captions(self) -> dict[int, str]:
        """A caption holds until the next."""
        block = self._block
        titles = [row.cells[block.name_position] for row in block.header if block.name_position in row.cells]
        above = [*(cell for row in block.captions for cell in row.cells.values()), *titles]
        named = {chip for cell in above if (chip := self._names.chip_called(cell.text))}
        chip = named.pop() if len(named) == 1 else ""
        remarks = {row.number: row for row in block.remarks}
        chips = {}
        for number in sorted([*remarks, *(row.number for row in block.rows)]):
            if number in remarks:
                chip = self._names.chip_called(remarks[number].first.text) or ""
            chips[number] = chip
        return chips

    def full_name(self, row: Row, name: Cell, chip_of_title: str | None) -> Cell:
        """The name with its chip, unless that would add nothing."""
        chip = chip_of_title or self._chips[row.number]
        meanings = self._names.on_the_board(name.text)
        if not chip or (len(meanings) == 1 and not chip_of_title and not self._has_own_chip(row)):
            return name
        if chip_of_title and self.column and self._chips[row.number] not in ("", chip):
            problem = f"the row is for {quoted(self._chips[row.number])}, but its column is for {chip}; correct one"
            raise self._block.grid.error(name, problem)
        if "." in name.text:
            if name.text.casefold().startswith(f"{chip.casefold()}."):
                return name
            raise self._block.grid.error(name, f"{quoted(name.text)} is not on the chip {quoted(chip)}; correct one")
        full = f"{chip}.{name.text}"
        return name if meanings and meanings == self._names.on_the_board(full) else name._replace(text=full)

    def _has_own_chip(self, row: Row) -> bool:
        return self.column is not None and row.number in self.column.cells
