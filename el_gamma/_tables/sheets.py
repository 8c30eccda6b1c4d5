"""The cells of .xlsx, .xls and .ods workbooks, through calamine."""

import io
import re
import unicodedata
import zipfile

from .._base.errors import RefusedError, require
from .._base.files import PathLike
from .grid import MAX_CELLS, Cell, too_many_cells

_MAX_UNPACKED_BYTES = 32 << 20


def read_sheets(data: bytes, path: PathLike) -> list[tuple[str, list[list[Cell]]]]:
    calamine = require("python_calamine", "sheets")
    sheets = []
    try:
        if data.startswith(b"PK"):
            _check_size(data, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            if sheet.end and (sheet.end[0] + 1) * (sheet.end[1] + 1) > MAX_CELLS:
                raise too_many_cells(path)
            rows = enumerate(sheet.to_python(skip_empty_area=False), 1)
            sheets.append((name, [[_cell(value, line) for value in row] for line, row in rows]))
    except (RefusedError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the library is not an Exception
        raise RefusedError(f"{path} is not a spreadsheet that can be read ({error}); save it again") from error
    return sheets


def _check_size(data: bytes, path: PathLike) -> None:
    """The library lays a sheet out whole, so one stray cell far away would exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise too_many_cells(path)
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (
                cells := re.findall(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>', archive.read(name))
            ):
                letters = max((column for column, _ in cells), key=lambda column: (len(column), column))
                width = sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
                if width * max(int(row) for _, row in cells) > MAX_CELLS:
                    raise too_many_cells(path)


def _cell(value: object, line: int) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Cell(f"{value:.15g}", line, float(value))
    return Cell(unicodedata.normalize("NFKC", str(value)), line)
