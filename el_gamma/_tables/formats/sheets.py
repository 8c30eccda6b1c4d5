"""Choosing a workbook's sheet."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..._base.errors import GammaError, RefusedError, suggest
from ..._base.table import ChoiceError
from ..cells import MAX_CELLS, Grid, Notes, grid_of, rows_of, too_many_cells
from ..messages import TooLargeError, listed, option, shortened
from .ods import Ods
from .xls import Xls
from .xlsx import Xlsx


def read_sheet(data: bytes, source: str, sheet: str | int | None, rank: Callable[[Grid], int], notes: Notes) -> Grid:
    """The chosen sheet, or else the only visible one that ranks highest. No other is loaded if one is chosen."""
    with _refusing_damage(source):
        book = _open_archive(data, source) if data.startswith(b"PK") else Xls(data)
    names, cost = book.sheet_names, 0

    def load(name: str) -> Grid:
        nonlocal cost
        if cost > MAX_CELLS:
            raise too_many_cells(source)
        with _refusing_damage(place := f"{source}, sheet {name}"):
            loaded = book.load(names.index(name), place)
        cost += loaded.cost
        return grid_of(place, rows_of(loaded.cells))._replace(merges=loaded.merges)

    if sheet is not None:
        known = {str(number): name for number, name in enumerate(names, 1)} | {name.casefold(): name for name in names}
        if str(sheet).casefold() not in known:
            raise RefusedError(f"{source} has no sheet {sheet!r}", fix=suggest(str(sheet), names))
        return load(known[str(sheet).casefold()])
    hidden = [name for name in names if name in book.hidden_sheets]
    try:
        grids = {name: grid for name in names if name not in hidden and (grid := load(name)).rows}
    except TooLargeError as error:
        raise (_ask(error.problem, names) if len(names) > 1 else error) from None
    ranks = {name: rank(grid) for name, grid in grids.items()}
    highest = max(ranks.values(), default=0)
    best = [name for name in ranks if ranks[name] == highest]
    if hidden and not highest:
        raise _ask(f"{source} has hidden sheets, and no plain table in the others", [*best, *hidden])
    if len(best) > 1:
        raise _ask(f"{source} has several sheets", best)
    notes.left_out += [f"the {'hidden ' * (one in hidden)}sheet {one}" for one in (*grids, *hidden) if one not in best]
    return grids[best[0]] if best else Grid(source, [], [])


def _open_archive(data: bytes, source: str) -> Ods | Xlsx:
    archive = zipfile.ZipFile(io.BytesIO(data))
    return Ods(archive, source) if "content.xml" in archive.namelist() else Xlsx(data, archive, source)


def _ask(problem: str, names: list[str]) -> ChoiceError:
    fix = f"choose one with {option('sheet')}"
    return ChoiceError(f"{problem} ({listed(names, 12)})", fix=fix, option="sheet", choices=names)


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    """A damaged workbook can fail in any way, deep inside a library."""
    try:
        yield
    except (GammaError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        cause = shortened(str(error)) or type(error).__name__
        raise RefusedError(f"{source} is not a spreadsheet that can be read ({cause})", fix="save it again") from error
