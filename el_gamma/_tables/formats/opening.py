"""From a file's bytes to the one grid that holds its data."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ..._base.errors import RefusedError, suggest
from ..._base.files import PathLike, decode
from ..._base.table import ChoiceError
from ..cells import MAX_CELLS, Grid, TooLargeError, grid_of, listed, plain_characters, rows_of
from ..notes import Notes
from ..vocabulary import WORDS_THAT_TELL_A_CODE_PAGE
from .arrays import array_grid
from .text import IsName, text_grid

if TYPE_CHECKING:
    from .workbook import Workbook

_ZIP = b"PK\x03\x04"
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"

Rank = Callable[[Grid], int]


def source_name(path: PathLike) -> str:
    """What messages call a file."""
    return "standard input" if path == "-" else str(path)


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_text(
    data: bytes, source: str, sheet: str | int | None, expected: Iterable[str], is_name: IsName | None = None
) -> Grid:
    """The cells of a text file. `expected` words help to tell its code page."""
    if sheet is not None:
        raise RefusedError(f"{source} is a text file, which has no sheets")
    text = plain_characters(decode(data, source, [*expected, *WORDS_THAT_TELL_A_CODE_PAGE]))
    return array_grid(source, text) or text_grid(source, text, is_name)


def read_sheet(data: bytes, source: str, sheet: str | int | None, rank: Rank, notes: Notes) -> Grid:
    """The cells of the chosen sheet, or else of the only one that ranks highest. A sheet of mere notes ranks 0."""
    from .workbook import refusing_damage  # a text file needs no zip or XML module

    with refusing_damage(source):
        book = _open_workbook(data, source)
    if sheet is not None:
        return _load(book, _index_of(book, sheet, source), source)[0]
    return _only_sheet_with_data(book, source, rank, notes)


def _open_workbook(data: bytes, source: str) -> "Workbook":
    import io
    import zipfile

    from .ods import Ods
    from .xls import Xls
    from .xlsx import Xlsx

    if data.startswith(_COMPOUND_FILE):
        return Xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "content.xml" in archive.namelist():
        return Ods(archive, source)
    return Xlsx(data, archive, source)


def _index_of(book: "Workbook", sheet: str | int, source: str) -> int:
    by_number = {str(index + 1): index for index in range(len(book.sheet_names))}
    by_name = {name.casefold(): index for index, name in enumerate(book.sheet_names)}
    index = (by_number | by_name).get(str(sheet).casefold())
    if index is None:
        raise RefusedError(f"{source} has no sheet {sheet!r}; {suggest(str(sheet), book.sheet_names)}")
    return index


def _load(book: "Workbook", index: int, source: str) -> tuple[Grid, int]:
    """A sheet's grid, and what it cost to load."""
    from .workbook import refusing_damage

    source = f"{source}, sheet {book.sheet_names[index]}"
    with refusing_damage(source):
        sheet = book.load(index, source)
    return grid_of(source, rows_of(sheet.cells))._replace(merges=sheet.merges), sheet.cost


def _only_sheet_with_data(book: "Workbook", source: str, rank: Rank, notes: Notes) -> Grid:
    names = book.sheet_names
    best = Grid(source, [], [])
    ranks: dict[str, int] = {}  # of the sheets that are not empty
    spent = 0
    for index, name in enumerate(names):
        try:
            if spent > MAX_CELLS:
                raise TooLargeError(f"{source} is over the limit of {MAX_CELLS:,} cells;")
            grid, cost = _load(book, index, source)
        except TooLargeError as error:
            if len(names) == 1:
                raise
            problem = str(error).rpartition(";")[0]
            raise RefusedError(f"{problem}; choose the table's sheet with --sheet ({listed(names)})") from error
        spent += cost
        if grid.rows:
            sheet_rank = rank(grid) if len(names) > 1 else 0
            if sheet_rank > max(ranks.values(), default=-1):
                best = grid
            ranks[name] = sheet_rank
    highest = max(ranks.values(), default=0)
    chosen = [name for name in ranks if ranks[name] == highest]
    if len(chosen) > 1:
        raise ChoiceError(
            f"{source} has several sheets ({listed(chosen, 12)})",
            fix="choose one with --sheet",
            option="sheet",
            choices=chosen,
        )
    if others := [name for name in ranks if name not in chosen]:
        notes.assumed(f"sheet {chosen[0]}", f"read this sheet, and not {listed(others)}")
    return best
