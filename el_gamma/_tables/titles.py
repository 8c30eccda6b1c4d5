"""Columns with their titles, and finding the one that a user asks for."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Generic, TypeVar

from .._base.errors import RefusedError, suggest
from .cells import Cell, Grid, Row, column_letters, column_number, plain_characters
from .messages import quoted, shortened
from .units import unit_of, without_unit


class Column:
    """A column's cells by their row's number, and its titles from the top down. `number` is as a user counts."""

    def __init__(self, number: int, titles: Sequence[str], cells: Mapping[int, Cell]) -> None:
        self.number, self.titles, self.cells = number, titles, cells
        self.title = " ".join(titles)
        self.unit = unit_of(titles)
        self.has_numbers = any(cell.numeric or cell.is_broken for cell in cells.values())
        self.counts_rows = counts_rows(cells.values())

    @property
    def first(self) -> Cell:
        return next(iter(self.cells.values()))

    def text_at(self, row_number: int) -> str:
        return self.cells[row_number].text if row_number in self.cells else ""

    def describe(self, grid: Grid) -> str:
        """Where it is and what it starts with, as in "column C ('note')"."""
        place = f"line {self.first.line}" if grid.turned else f"column {column_letters(self.number)}"
        return f"{place} ({quoted(self.title or self.first.text)})"


def counts_rows(cells: Iterable[Cell], least: int = 3) -> bool:
    """Whether the cells run 0, 1, 2 or 1, 2, 3, and so on."""
    offsets = [whole_number(cell.text) - n if cell.numeric else -1 for n, cell in enumerate(cells)]
    return len(offsets) >= least and set(offsets) in ({0}, {1})


def whole_number(text: str) -> int:
    """A number that is written as a whole one, in decimal or with 0x. Otherwise -1."""
    return int(text, 16 if "x" in text.lower() else 10) if re.fullmatch(r"(?ai)\d+|0x[0-9a-f]+", text) else -1


def as_header(comment: Row) -> Row:
    """A comment as a row of titles. Where its mark stood alone in a cell, the mark is that column's title."""
    return Row(comment.number, {at: cell._replace(text=cell.text or "#") for at, cell in comment.cells.items()})


def titles_by_position(grid: Grid, header: Sequence[Row], positions: Iterable[int]) -> dict[int, list[str]]:
    """The titles of these columns, and of every other that has one.

    A merged title stands over the columns that it covers. Saved as text, it stands over a run of subtitles.
    """
    every = sorted({*positions, *(position for row in header for position in row.cells)})
    titles: dict[int, list[str]] = {position: [] for position in every}
    for depth, row in enumerate(header):
        subtitled = {position for lower in header[depth + 1 :] for position in lower.cells}
        has_merges = any(map(grid.merged_until, row.cells.values()))
        over = dict(row.cells)
        for at in every:
            left = over.get(at - 1)
            if left and (at <= grid.merged_until(left) if has_merges else {at - 1, at} <= subtitled):
                over.setdefault(at, left)
            titles[at] += [over[at].text] if at in over else []
    return titles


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
        number = column_number(wanted) if self.kind == "column" else 0
        keys = ("title", wanted), ("number", wanted), ("part", wanted), ("number", str(number or ""))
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
