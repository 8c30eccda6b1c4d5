"""The unit of a chosen column's bare numbers: from its titles, from --codes, or from a caption. Otherwise volts."""

import re
from collections.abc import Iterable, Sequence

from ..cells import Cell, Grid, Row, quoted
from ..formats.arrays import ARRAY
from ..notes import Notes, line_of
from ..titles import Column, place_of
from ..units import (
    Unit,
    caption_unit,
    could_mean_volts,
    is_only_a_unit,
    mentions_codes,
    mentions_hex,
    says_decimal,
    stated_unit,
)
from ..vocabulary import NOTES, is_value
from .blocks import Block
from .choosing import Choice

_HUNDREDS = re.compile(r"[1-9]\d\d|[1-9]\d?[ ']\d{3}")  # too many for volts
_POSSIBLE_VOLTS = re.compile(r"[12]?\d([.,]\d*)?")
_A_TITLE = "give the column a title that is only volts, mV, code or hex"

_Captions = dict[Unit, Cell]  # the line that states each unit


def captions_of_file(grid: Grid) -> list[Cell]:
    """The comments and the lone cells above the first value, which may speak for every table in the file."""
    first = next((row.first.line for row in grid.rows if any(map(is_value, row.cells.values()))), 0)
    lone = [row.first for row in grid.rows if len(row.cells) == 1]
    comments = [_as_one_cell(row) for row in grid.comments]
    if grid.separator == ARRAY:  # an array's name, such as gamma_codes, is its caption
        comments = [cell._replace(text=cell.text.replace("_", " ")) for cell in comments]
    return [cell for cell in (*comments, *lone) if cell.line <= first and not is_value(cell)]


def _captions_of(block: Block) -> list[Cell]:
    if block.grid.separator == " ":  # which cuts a sentence into its words
        return [_as_one_cell(row) for row in block.captions]
    return [cell for row in block.captions for cell in row.cells.values()]


def _as_one_cell(row: Row) -> Cell:
    return row.first._replace(text=" ".join(cell.text for cell in list(row.cells.values())[:40]).strip())


class Units:
    """Decides the unit of every chosen column. `bare` has the cells of each that state no unit of their own."""

    def __init__(self, bare: dict[Column, list[Cell]], codes: bool, notes: Notes) -> None:
        self._bare, self._codes, self._notes = bare, codes, notes

    def decide(self, choices: Sequence[Choice], file_captions: list[Cell]) -> dict[Column, Unit]:
        first_title = choices[0].columns[0].title
        for_all, hints_for_all = _units_stated_by(file_captions), _Hints(file_captions)
        stated: dict[Column, Unit | None] = {}
        for block, columns, _ in choices:
            own = _units_stated_by(_captions_of(block))
            hints = _Hints([*_captions_of(block), *map(_as_one_cell, block.remarks)], hints_for_all)
            for column in columns:
                captions = for_all if column.title == first_title and not own else own
                stated[column] = self._stated(block.grid, column, captions)
                self._refuse_doubt_about_codes(block, column, stated[column], hints)
        other = next((unit for unit in stated.values() if unit not in (None, self._default)), None)
        units = {}
        for block, columns, _ in choices:
            for column in columns:
                units[column] = stated[column] or self._assumed(block.grid, column, other)
        return units

    @property
    def _default(self) -> Unit:
        return Unit.CODE if self._codes else Unit.VOLTS

    def _stated(self, grid: Grid, column: Column, captions: _Captions) -> Unit | None:
        bare = self._bare[column]
        if not bare:
            return column.unit if column.unit is Unit.HEX else None
        if column.unit is Unit.UNCLEAR or _looks_like_volts_in_spite_of_its_title(column, bare):
            raise grid.error(bare[0], f"the title {quoted(column.title)} leaves the unit in doubt; {_A_TITLE}")
        if column.unit in (Unit.OTHER, Unit.PERCENT):
            raise grid.error(bare[0], f"{quoted(column.title)} is not a column of volts, mV or codes")
        if unit := self._from_captions(grid, column, captions):
            caption = captions[unit]
            self._notes.assumed(
                line_of(caption), f"read {place_of(grid, column)} as {unit.value}, as {quoted(caption.text)} says"
            )
            return unit
        return column.unit

    def _refuse_doubt_about_codes(self, block: Block, column: Column, stated: Unit | None, hints: "_Hints") -> None:
        """Whole numbers could be codes, and codes hexadecimal, if a line near the table speaks of that."""
        bare = self._bare[column]
        if not bare or not all(cell.text.isdigit() for cell in bare):
            return
        if hints.of_codes and not stated and not self._codes:
            problem = f"{quoted(hints.of_codes.text)} may mean that the numbers are codes"
            raise block.grid.error(hints.of_codes, f"{problem}; {_A_TITLE}")
        if hints.of_hex and (stated or self._default) is Unit.CODE and not _is_known_as_decimal(block, column):
            problem = f"{quoted(hints.of_hex.text)} may mean that the codes are hexadecimal"
            raise block.grid.error(hints.of_hex, f"{problem}; title the column hex, or code (dec)")

    def _from_captions(self, grid: Grid, column: Column, said: _Captions) -> Unit | None:
        """A caption may fill in what a title leaves open, and never overrules it."""
        bare = self._bare[column]
        if (column.unit or self._default) is Unit.CODE:
            return Unit.HEX if Unit.HEX in said and not says_decimal(column.title) else None
        if column.unit in (None, Unit.VOLTS) and said.keys() - {Unit.VOLTS} == {Unit.MILLIVOLTS}:
            if any(_HUNDREDS.match(cell.text) for cell in bare):
                return Unit.MILLIVOLTS
            if not is_only_a_unit(said[Unit.MILLIVOLTS].text):
                return None
        elif said.keys() in ({Unit.CODE}, {Unit.HEX}, {Unit.CODE, Unit.HEX}) and not column.unit:
            return Unit.HEX if Unit.HEX in said else Unit.CODE
        if column.unit or not said:
            return None
        if said.keys() == {Unit.VOLTS}:
            return Unit.VOLTS
        caption = next(cell for unit, cell in said.items() if unit is not Unit.VOLTS)
        raise grid.error(caption, f"{quoted(caption.text)} leaves the unit in doubt; {_A_TITLE}")

    def _assumed(self, grid: Grid, column: Column, other: Unit | None) -> Unit:
        """`other` is a unit that some other table of the file is in."""
        if bare := self._bare[column]:
            if other and not (self._codes and other is Unit.VOLTS):
                problem = f"{quoted(bare[0].text)} has no unit, and other values are {other.value}"
                raise grid.error(bare[0], f"{problem}; write its unit after it, or {_A_TITLE}")
            if not self._codes:
                self._notes.assumed(place_of(grid, column), "no unit is given, so the numbers were read as volts")
        return self._default


def _looks_like_volts_in_spite_of_its_title(column: Column, bare: list[Cell]) -> bool:
    """12.4 beneath "Volts, to the nearest mV" is not 12.4 mV."""
    if column.unit not in (Unit.MILLIVOLTS, Unit.CODE) or is_only_a_unit(column.titles[-1]):
        return False
    return any(map(could_mean_volts, column.titles)) and all(_POSSIBLE_VOLTS.fullmatch(cell.text) for cell in bare)


def _is_known_as_decimal(block: Block, column: Column) -> bool:
    """By its title, or because the hexadecimal numbers are in another column."""
    return says_decimal(column.title) or any(other.unit is Unit.HEX for other in block.columns.values())


def _units_stated_by(cells: Iterable[Cell]) -> _Captions:
    return {unit: cell for cell in cells if (unit := caption_unit(cell.text))}


class _Hints:
    """The lines that speak of codes, or of hexadecimal, without plainly stating a unit."""

    def __init__(self, cells: Iterable[Cell], otherwise: "_Hints | None" = None) -> None:
        vague = [cell for cell in cells if not caption_unit(cell.text)]
        self.of_codes: Cell | None = otherwise.of_codes if otherwise else None
        self.of_hex: Cell | None = otherwise.of_hex if otherwise else None
        for cell in vague:
            if mentions_codes(cell.text):
                self.of_codes = cell
            if mentions_hex(cell.text):
                self.of_hex = cell


def refuse_other_units_among_rows(block: Block, units: set[Unit]) -> None:
    """A line such as "in mV" among the rows cannot be obeyed, since it is not clear how far it holds."""
    refuse_other_units(block.grid, block.remarks, units)
    for row in block.remarks:
        if row.number < block.rows[-1].number and not NOTES.search(row.first.text):  # it may be meant as a header
            for position, cell in row.cells.items():
                if position in block.columns and block.columns[position].has_numbers:
                    _refuse_other_unit(block.grid, cell, units)


def refuse_other_units(grid: Grid, rows: Iterable[Row], units: set[Unit]) -> None:
    """Refuse a line that says nothing but a unit, if that is none of these."""
    for cell in map(_as_one_cell, rows):
        if is_only_a_unit(cell.text):
            _refuse_other_unit(grid, cell, units)


def _refuse_other_unit(grid: Grid, cell: Cell, units: set[Unit]) -> None:
    unit = stated_unit(cell.text)
    if unit in (None, Unit.PERCENT, Unit.OTHER, *units) or (unit is Unit.CODE and Unit.HEX in units):
        return
    if unit is not Unit.VOLTS or "voltage" not in cell.text.casefold():  # "negative voltages" is only a heading
        problem = f"{quoted(cell.text)} gives another unit than the table's"
        raise grid.error(cell, f"{problem}; put a header such as channel,mV above the values that it is meant for")
