"""What the files of ArgyllCMS, DCMTK and pacsDisplay have beyond a plain table."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._base.errors import RefusedError
from ..._tables.cells import Grid, Row, Style, check_styles, columns_of, text_cell
from ..._tables.formats.text import text_grid
from ..._tables.messages import Notes, quoted
from ..._tables.numbers import read_numbers
from ..._tables.units import Unit
from .series import Data, Series

_TI3_START = re.compile(rb"(\xef\xbb\xbf|\xff\xfe)?C\0?T\0?I\0?3")
_TI3_FIELDS = ("RGB_R", "RGB_G", "RGB_B", "XYZ_Y")
_TI3_WHITE = re.compile(r'^LUMINANCE_XYZ_CDM2[ \t]+"[\d.]+[ \t]+(\d{1,9}\.?\d*)', re.MULTILINE)
_TI3_ABSOLUTE = re.compile(r'^NORMALIZED_TO_Y_100[ \t]+"NO"', re.MULTILINE)
_COLOUR = re.compile(r"#?([0-9a-f]{2})([0-9a-f]{2})([0-9a-f]{2})", re.IGNORECASE)

Greys = tuple[list[float], list[float]]  # the levels and the readings of a file's grey patches


def is_ti3(data: bytes) -> bool:
    return _TI3_START.match(data) is not None


def read_ti3(source: str, text: str, notes: Notes) -> Greys:
    """ArgyllCMS: the greys of the first table. A later one is a calibration, not a measurement."""
    fields = (_section(text, "DATA_FORMAT") or "").split()
    body = _section(text, "DATA")
    if body is None or not set(_TI3_FIELDS) <= set(fields):
        raise RefusedError(f"{source} is not a whole .ti3 file of a display", fix="measure RGB and XYZ with dispread")
    grid = text_grid(source, "sep= " + body)
    for row in grid.rows:
        if len(row.cells) != len(fields) or max(row.cells) != len(fields):
            raise grid.error(row.first, f"the data does not have the {len(fields)} declared fields", "correct it")
    columns = ([row.cells[fields.index(name) + 1] for row in grid.rows] for name in _TI3_FIELDS)
    # Read as volts are: the format has decimal points, and never groups digits.
    red, green, blue, light = ([n.amount for n in read_numbers(grid, cells, Unit.VOLTS)] for cells in columns)
    white = _TI3_WHITE.search(text)
    scale = float(white[1]) / 100 if white and not _TI3_ABSOLUTE.search(text) else 1
    greys = [n for n in range(len(light)) if red[n] == green[n] == blue[n]]
    notes.left_out += [f"the {len(light) - len(greys)} colours"] if len(greys) < len(light) else []
    return [red[n] for n in greys], [light[n] * scale for n in greys]


def _section(text: str, name: str) -> str | None:
    """What stands between BEGIN_name and END_name, after empty lines that keep it at its place in the file."""
    begin = re.search(rf"^BEGIN_{name}\b", text, re.MULTILINE)
    end = re.compile(rf"^END_{name}\b", re.MULTILINE).search(text, begin.end()) if begin else None
    if begin is None or end is None:
        return None
    return "\n" * text.count("\n", 0, begin.end()) + text[begin.end() : end.start()]


def keyword_value(grid: Grid, rows: Sequence[Row], keyword: re.Pattern[str]) -> float | None:
    """The number after a word such as DCMTK's `amb`."""
    for row in rows:
        # Tabs and spaces may be mixed, so a word and its value can share a cell.
        words = (text_cell(word, cell.line, cell.column) for cell in row.cells.values() for word in cell.text.split())
        for name, value in pairwise(words):
            if keyword.fullmatch(name.text) and value.numeric:
                return read_numbers(grid, [value])[0].amount
    return None


def colour_position(grid: Grid) -> int | None:
    """Where pacsDisplay's column of colours is, such as #808080, if the file has one."""
    for position, cells in columns_of(grid.rows).items():
        colours = [cell.text for cell in cells.values() if _COLOUR.fullmatch(cell.text)]
        if position > 1 and 2 * len(colours) > len(grid.rows) and not all(map(str.isdigit, colours)):
            return position
    return None


def read_patches(data: Data, position: int, notes: Notes) -> Greys:
    """pacsDisplay: a reading, then its colour, which stands at `position`. Only the greys count."""
    grid, columns = data.grid, {column.number: column for column in data.every}
    empty = Series(position - 1, (), {}, grid)
    colours, readings = (data.cells_of(columns.get(n, empty), data.points) for n in (position, position - 1))
    levels: list[float] = []
    cells = []
    for cell, reading in zip(colours, readings, strict=True):
        # A spreadsheet turns 010101 into a number.
        if not (colour := _COLOUR.fullmatch(cell.text if cell.number is None else cell.text.zfill(6))):
            raise grid.error(cell, f"{quoted(cell.text)} is not a colour such as #808080", "correct the cell")
        if len({part.lower() for part in colour.groups()}) == 1:
            levels.append(int(colour[1], 16))
            cells.append(reading)
    check_styles(grid, cells, (Style.STRUCK,), notes)
    notes.left_out += [f"the {len(colours) - len(cells)} colours"] if len(cells) < len(colours) else []
    return levels, [number.amount for number in read_numbers(grid, cells)]
