"""From a file's bytes to the one grid that holds its data: the sheet, and the range within it."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import groupby
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._base.files import PathLike, decode, read_bytes
from ..cells import MAX_CELLS, Cell, Grid, Notes, Row, Style, column_number, plain_characters, text_cell, too_many_cells
from ..messages import LayoutError, option
from ..vocabulary import CODE_PAGE_WORDS
from .arrays import array_grid
from .text import IsName, no_name, text_grid

_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # of a zip archive, and of a compound file
_EVERY_CELL = "A1:XFD9999999"
_CORNERS = re.compile(r"([A-Z]{1,3})([1-9]\d{0,7})(?::([A-Z]{1,3})([1-9]\d{0,7}))?")
_PUNCTUATED = re.compile(r"(?P<opening><(?=0x|\d+$)|[(\[{]*)(?P<number>.+?)u?[)\]}>,;]*", re.IGNORECASE)


class Area:
    """One or more ranges of cells, such as B3:C20. In a text file, the rows are its lines."""

    def __init__(self, text: str) -> None:
        ranges, self._order, *_ = *re.split(":(DOWN|ACROSS)$", re.sub("[$ ]", "", str(text).upper())), ""
        self.boxes: list[tuple[range, range]] = []  # the lines and the columns of each
        for corners in map(_CORNERS.fullmatch, ranges.split(",")):
            if not corners:
                raise RefusedError(f"{text!r} is not a range of cells", fix="give its first and last, as in B3:C20")
            top, bottom = sorted((int(corners[2]), int(corners[4] or corners[2])))
            left, right = sorted(map(column_number, (corners[1], corners[3] or corners[1])))
            self.boxes.append((range(top, bottom + 1), range(left, right + 1)))

    def _holds(self, cell: Cell) -> bool:
        return any(cell.line in lines and cell.column in columns for lines, columns in self.boxes)

    def crop(self, grid: Grid) -> Grid:
        """Only the cells inside it, with numbers freed from punctuation. With an order, they become one column."""
        rows = [Row(n, {at: _unwrapped(one) for at, one in row.items() if self._holds(one)}) for n, row in grid.rows]
        if self._order:
            cells = [cell for row in rows for cell in row.cells.values()]
            cells.sort(key=lambda cell: cell.column if self._order == "DOWN" else cell.line)
            rows = [Row(number, {1: cell}) for number, cell in enumerate(cells, 1)]
        comments = [row for row in grid.comments if self._holds(row.first)]
        return grid._replace(rows=[row for row in rows if row.cells], comments=comments)

    def lines_of(self, text: str) -> str:
        """Other lines are emptied, so that they cannot sway the separator. A #define is no comment here."""
        lines = enumerate(text.replace("#define", "define").split("\n"), 1)
        return "\n".join(line if any(number in box[0] for box in self.boxes) else "" for number, line in lines)


def _unwrapped(cell: Cell) -> Cell:
    parts = None if cell.numeric else _PUNCTUATED.fullmatch(cell.text)
    if not parts or not (inner := text_cell(parts["number"], cell.line, cell.column)).numeric:
        return cell
    return inner._replace(styles=cell.styles + (Style.BRACKETS,) * ("(" in parts["opening"]))  # it may mean minus


class File(NamedTuple):
    """A file's contents, read once, since it may be a pipe, and what its reader looks for in it."""

    data: bytes
    source: str  # what messages call it
    sheet: str | int | None
    rank: Callable[[Grid], int]  # the sheet that ranks highest is read, and one of mere notes ranks 0
    expected: Iterable[str] = ()  # words that help to tell a text's code page
    is_name: IsName = no_name  # helps to tell its separator
    max_cells: int = MAX_CELLS

    def grid(self, cells: str | None, notes: Notes) -> Grid:
        """The range of `cells`, or all of them."""
        area = None if cells is None else Area(cells)
        if self.data.startswith(_WORKBOOK_STARTS):
            from .sheets import read_sheet  # a text file needs no zip or XML module

            grid = read_sheet(self.data, self.source, self.sheet, self.rank, notes)
        elif self.sheet is not None:
            raise RefusedError(f"{self.source} is a text file, which has no sheets", fix=f"leave out {option('sheet')}")
        else:
            text = plain_characters(decode(self.data, self.source, [*self.expected, *CODE_PAGE_WORDS]))
            if sum(map(text.count, "\n,;\t")) > MAX_CELLS:  # counted before any is made, which needs no memory
                raise too_many_cells(self.source)
            text = area.lines_of(text) if area else text
            array = array_grid(self.source, text, by_line=bool(area))
            grid = array or text_grid(self.source, text, self.is_name, self.max_cells)
        if area and not (grid := area.crop(grid)).rows:
            raise RefusedError(f"{grid.source} has nothing in {cells}", fix="count its lines from 1, and cells from A")
        if sum(len(row.cells) for row in grid.rows) > self.max_cells:
            raise too_many_cells(grid.source, self.max_cells)
        return grid

    @contextmanager
    def suggesting_a_range(self, also: str = "") -> Iterator[None]:
        """Add to a LayoutError the range that reads the longest run of like rows of numbers, if there is one."""
        try:
            yield
        except LayoutError as error:
            way_on = f"pick out the cells with {option('range')}"
            with suppress(RefusedError, ValueError):
                runs = groupby(self._numbers(_EVERY_CELL), key=lambda row: [(c.column, "x" in c.text) for c in row])
                run = max((list(rows) for shape, rows in runs if shape), key=lambda rows: sum(map(len, rows)))
                cells, count = f"{run[0][0].address}:{run[-1][-1].address}", sum(map(len, run))
                if count > 1 and self._numbers(cells) == run:
                    way_on = f"if it is the {count:,} numbers from {run[0][0].text} on, use {option('range', cells)}"
            raise RefusedError(error.problem, fix=f"{error.fix}, or {way_on}{also}") from error

    def _numbers(self, cells: str) -> list[list[Cell]]:
        return [[cell for cell in row.cells.values() if cell.numeric] for row in self.grid(cells, Notes()).rows]


def contents(path: PathLike) -> tuple[bytes, str]:
    """A file's bytes, and what messages call it."""
    return read_bytes(path), "standard input" if path == "-" else str(path)
