"""Columns with their titles, and finding the one that a user asks for."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Generic, TypeVar

from .._base.errors import RefusedError, suggest
from .cells import Cell, Grid, Row, column_letters, column_number, plain_characters
from .messages import quoted, shortened
from .units import Unit, unit_of, without_unit


class Column:
    """A column's cells by their row's number, and its titles from the top down. `number` is as a user counts."""

    def __init__(self, number: int, titles: Sequence[str], cells: Mapping[int, Cell]) -> None:
        self.number = number
        self.titles = titles
        self.title = " ".join(titles)
        self.cells = cells

    def text_at(self, row_number: int) -> str:
        return self.cells[row_number].text if row_number in self.cells else ""

    def describe(self, grid: Grid) -> str:
        """Where it is and what it starts with, as in "column C ('note')"."""
        first = next(iter(self.cells.values()))
        place = f"line {first.line}" if grid.turned else f"column {column_letters(self.number)}"
        return f"{place} ({quoted(self.title or first.text)})"

    @cached_property
    def unit(self) -> Unit | None:
        return unit_of(self.titles)

    @cached_property
    def has_numbers(self) -> bool:
        """A cell in which a spreadsheet failed to give a number counts too."""
        return any(cell.numeric or cell.is_broken for cell in self.cells.values())

    @property
    def counts_rows(self) -> bool:
        return counts_rows(self.cells.values())


def counts_rows(cells: Iterable[Cell], least: int = 3) -> bool:
    """Whether the cells run 0, 1, 2 or 1, 2, 3, and so on."""
    counts = [whole_number(cell.text) for cell in cells]
    return len(counts) >= least and any(counts == list(range(start, start + len(counts))) for start in (0, 1))


def whole_number(text: str) -> int | None:
    """A number that is written as a whole one, in decimal or with 0x."""
    try:
        return int(text, 16 if text[:2].lower() == "0x" else 10)
    except ValueError:
        return None


def as_header(comment: Row) -> Row:
    """A comment as a row of titles. Where its mark stood alone in a cell, the mark is that column's title."""
    return Row(comment.number, {at: cell._replace(text=cell.text or "#") for at, cell in comment.cells.items()})


def titles_by_position(grid: Grid, header: Sequence[Row], positions: Iterable[int]) -> dict[int, list[str]]:
    """The titles of these columns, and of every other that has one. A title may stand over several columns."""
    every = sorted({*positions, *(position for row in header for position in row.cells)})
    titles: dict[int, list[str]] = {position: [] for position in every}
    for depth, row in enumerate(header):
        subtitled = {position for lower in header[depth + 1 :] for position in lower.cells}
        for position, cell in _spread(grid, row, every, subtitled).items():
            titles[position].append(cell.text)
    return titles


def _spread(grid: Grid, row: Row, positions: list[int], subtitled: set[int]) -> dict[int, Cell]:
    """The title over each position. A merged title that was saved as text stands over its first subtitle only."""
    has_merges = any(grid.merged_until(cell) for cell in row.cells.values())
    over: dict[int, Cell] = {}
    for position in positions:
        left = over.get(position - 1)
        if position in row.cells:
            over[position] = row.cells[position]
        elif left and has_merges:
            if position <= (grid.merged_until(left) or 0):
                over[position] = left
        elif left and position in subtitled and position - 1 in subtitled:
            over[position] = left
    return over


AnyColumn = TypeVar("AnyColumn", bound=Column)


class ColumnFinder(Generic[AnyColumn]):
    """Finds columns by a title, a number or a spreadsheet's letters, in that order."""

    def __init__(self, source: str, columns: Sequence[AnyColumn], kind: str) -> None:
        self._source, self._columns, self.kind = source, columns, kind  # "row", where the file's values run across
        self._index: dict[tuple[str, str], list[AnyColumn]] = {}
        for column in columns:
            parts = {("part", part) for title in column.titles for part in (title.casefold(), without_unit(title))}
            for key in (("title", column.title.casefold()), ("number", str(column.number)), *parts):
                self._index.setdefault(key, []).append(column)

    def matching(self, choice: str) -> list[AnyColumn]:
        """The columns that one choice names. Several may have the same title."""
        wanted = " ".join(plain_characters(choice).casefold().split())
        number = column_number(wanted) if self.kind == "column" else None
        keys = ("title", wanted), ("number", wanted), ("part", wanted), ("number", str(number))
        return next((self._index[key] for key in keys if wanted and key in self._index), [])

    def find(self, choice: str) -> list[AnyColumn]:
        """The same, or RefusedError if there is none."""
        if found := self.matching(choice):
            return found
        known = [shortened(column.title) or str(column.number) for column in self._columns if column.has_numbers]
        raise RefusedError(f"{self._source} has no {self.kind} {choice!r} of numbers", fix=suggest(choice, known[:100]))

    def spelling(self, column: AnyColumn, neighbours: Collection[AnyColumn]) -> str:
        """A choice that finds this column, and none of its neighbours."""
        spellings = (shortened(column.title), str(column.number), column_letters(column.number))
        found = (one for one in spellings if [other for other in self.matching(one) if other in neighbours] == [column])
        return next(found, str(column.number))
