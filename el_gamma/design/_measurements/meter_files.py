"""What the files of ArgyllCMS, DCMTK and pacsDisplay have beyond a plain table."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ..._base.errors import RefusedError
from ..._tables.cells import Grid, Notes, Row, Style, columns_of, text_cell
from ..._tables.formats.text import text_grid
from ..._tables.messages import quoted
from ..._tables.numbers import read_numbers
from ..._tables.units import Unit
from .series import Data, Series

TI3_START = re.compile(rb"(\xef\xbb\xbf|\xff\xfe)?C\0?T\0?I\0?3")
_TI3_FIELDS = ("RGB_R", "RGB_G", "RGB_B", "XYZ_Y")
_TI3_WHITE = re.compile(r'^LUMINANCE_XYZ_CDM2[ \t]+"[\d.]+[ \t]+(\d{1,9}\.?\d*)', re.MULTILINE)
_TI3_ABSOLUTE = re.compile(r'^NORMALIZED_TO_Y_100[ \t]+"NO"', re.MULTILINE)
_COLOUR = re.compile(r"#?([0-9a-f]{2})([0-9a-f]{2})([0-9a-f]{2})", re.IGNORECASE)

Greys = tuple[list[float], list[float]]  # the levels and the readings of a file's grey patches


def read_ti3(source: str, text: str, notes: Notes) -> Greys:
    """ArgyllCMS: the greys of the first table. A later one is a calibration, not a measurement."""
    fields, body = _section(text, "DATA_FORMAT").split(), _section(text, "DATA")
    if not body or not set(_TI3_FIELDS) <= set(fields):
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


def _section(text: str, name: str) -> str:
    """What stands between BEGIN_name and END_name, after empty lines that keep it at its place in the file."""
    before, *after = re.split(rf"(?m)^BEGIN_{name}\b", text, maxsplit=1)
    inside, *rest = re.split(rf"(?m)^END_{name}\b", "".join(after), maxsplit=1)
    return "\n" * before.count("\n") + inside if rest else ""


def keyword_value(grid: Grid, rows: Sequence[Row], keyword: re.Pattern[str]) -> float | None:
    """The number after a word such as DCMTK's `amb`."""
    for row in rows:  # tabs and spaces may be mixed, so a word and its value can share a cell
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
    greys = []
    for cell, reading in zip(colours, readings, strict=True):
        text = cell.text.lower() if cell.number is None else cell.text.zfill(6)  # a spreadsheet makes 010101 a number
        if not (colour := _COLOUR.fullmatch(text)):
            raise grid.error(cell, f"{quoted(cell.text)} is not a colour such as #808080", "correct the cell")
        greys += [(int(colour[1], 16), reading)] if colour[1] == colour[2] == colour[3] else []
    notes.check_styles(grid, cells := [reading for _, reading in greys], (Style.STRUCK,))
    notes.left_out += [f"the {len(colours) - len(greys)} colours"] if len(greys) < len(colours) else []
    return [level for level, _ in greys], [number.amount for number in read_numbers(grid, cells)]
