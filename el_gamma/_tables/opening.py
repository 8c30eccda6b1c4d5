"""From a file's bytes to the one grid that holds its data."""

from collections.abc import Callable, Iterable

from .._base.errors import RefusedError, suggest
from .._base.files import PathLike, decode
from .grid import Grid, grid_of, text_grid


def read_grid(
    data: bytes,
    path: PathLike,
    sheet: str | int | None,
    holds_data: Callable[[Grid], bool],
    expected: Iterable[str] = (),
) -> Grid:
    """`holds_data` tells a workbook's tables from its notes; `expected` words help to tell the code page."""
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        if sheet is not None:
            raise RefusedError(f"{path} is a text file, which has no sheets")
        return text_grid(str(path), decode(data, path, expected))
    from .sheets import read_sheets

    grids = {name: grid_of(f"{path}, sheet {name}", rows) for name, rows in read_sheets(data, path)}
    if sheet is not None:
        by_number = {str(number): grid for number, grid in enumerate(grids.values(), 1)}
        found = (by_number | {name.casefold(): grid for name, grid in grids.items()}).get(str(sheet).casefold())
        if found is None:
            raise RefusedError(f"{path} has no sheet {sheet!r}; {suggest(str(sheet), grids)}")
        return found
    names = [name for name, grid in grids.items() if holds_data(grid)] or [n for n, g in grids.items() if g.rows]
    if len(names) > 1:
        raise RefusedError(f"{path} has several sheets ({', '.join(names)}); choose one with --sheet")
    return grids[names[0]] if names else Grid(str(path), [], {})
