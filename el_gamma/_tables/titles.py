"""Columns with their titles, and finding the one that a user asks for."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from .._base.errors import RefusedError, suggest
from .cells import Cell, Grid, Row, column_letters, column_number, plain_characters, shortened
from .units import Unit, unit_of, without_unit

MOST_TITLE_ROWS = 4


class Column:
    """A column's cells by their row's number, and its titles from the top down. `number` is as a user counts."""

    def __init__(self, number: int, titles: Sequence[str], cells: Mapping[int, Cell]) -> None:
        self.number = number
        self.titles = titles
        self.title = " ".join(titles)
        self.cells = cells

    def __str__(self) -> str:
        return shortened(self.title) or str(self.number)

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

    def whole_numbers(self) -> list[int]:
        """Those of its cells that are written as such, in decimal or with 0x."""
        numbers = (_whole_number(cell.text) for cell in self.cells.values())
        return [number for number in numbers if number is not None]


def counts_rows(cells: Iterable[Cell], least: int = 3) -> bool:
    """Whether the cells run 0, 1, 2 or 1, 2, 3, and so on."""
    counts = [_whole_number(cell.text) for cell in cells]
    return len(counts) >= least and any(counts == list(range(start, start + len(counts))) for start in (0, 1))


def _whole_number(text: str) -> int | None:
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


class ColumnFinder:
    """Finds columns by a title, a number or a spreadsheet's letters, in that order."""

    def __init__(self, source: str, columns: Sequence[Column], kind: str = "column") -> None:
        self._source = source
        self._columns = columns
        self._kind = kind  # "row", where the file's values run across
        self._by_title: dict[str, list[Column]] = {}
        self._by_number: dict[str, list[Column]] = {}
        self._by_part: dict[str, list[Column]] = {}
        for column in columns:
            self._by_title.setdefault(column.title.casefold(), []).append(column)
            self._by_number.setdefault(str(column.number), []).append(column)
            for part in {spelling for title in column.titles for spelling in (title.casefold(), without_unit(title))}:
                self._by_part.setdefault(part, []).append(column)

    def matching(self, choice: str) -> list[Column]:
        """The columns that one choice names. Several may have the same title."""
        wanted = " ".join(plain_characters(choice).casefold().split())
        if not wanted:
            return []
        found = self._by_title.get(wanted) or self._by_number.get(wanted) or self._by_part.get(wanted)
        if not found and self._kind == "column":
            found = self._by_number.get(str(column_number(wanted)))
        return found or []

    def find(self, choice: str) -> list[Column]:
        """The same, or RefusedError if there is none."""
        if found := self.matching(choice):
            return found
        known = [column.title or str(column.number) for column in self._columns if column.has_numbers]
        advice = suggest(choice, map(shortened, known[:100]))
        raise RefusedError(f"{self._source} has no {self._kind} {choice!r} of numbers; {advice}")


def place_of(grid: Grid, column: Column) -> str:
    """Where a column is, as in "column C"."""
    if grid.turned and column.cells:
        return f"line {next(iter(column.cells.values())).line}"
    return f"column {column_letters(column.number)}"
