"""The sheets of an .xlsx workbook, through calamine.

calamine lays a sheet out as a full rectangle, and ends the process if that does not fit in memory. It also shows
errors, and formulas that have no saved result, as empty. So a sheet's XML is surveyed before calamine loads it.
"""

import io
import posixpath
import zipfile
from collections.abc import Iterator

from ..._base.errors import require
from ..cells import MAX_CELLS, Cell, TooLargeError, column_number, sheet_cell, text_cell, too_many_cells
from .workbook import (
    MAX_UNPACKED_BYTES,
    Attributes,
    Sheet,
    local_name,
    stream_xml,
    too_large_unpacked,
    unpack,
    xml_parser,
)

_EMPTY_CELLS_PER_FILLED = 4  # an empty cell of the rectangle is at least so much cheaper
MAX_AREA = _EMPTY_CELLS_PER_FILLED * MAX_CELLS


class Xlsx:
    """An .xlsx workbook, or a binary .xlsb one."""

    def __init__(self, data: bytes, archive: zipfile.ZipFile, source: str) -> None:
        self._archive = archive
        self._members = _sheet_members(archive, source)
        surveyed = set(self._members.values())
        if sum(part.file_size for part in archive.infolist() if part.filename not in surveyed) > MAX_UNPACKED_BYTES:
            raise too_large_unpacked(source)
        self._book = require("python_calamine", "sheets").CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheet_names: list[str] = self._book.sheet_names

    def load(self, index: int, source: str) -> Sheet:
        """One sheet, counted from 0."""
        survey = _Survey(source)
        xml = b""
        if self._members:
            xml = unpack(self._archive, self._members[self.sheet_names[index]], source)
            if xml.count(b"</c>") > MAX_CELLS:
                raise too_many_cells(source)
            stream_xml(xml, survey)
        cells = [*self._values(index, source), *survey.failed]
        cost = max(len(cells), survey.area // _EMPTY_CELLS_PER_FILLED, len(xml) * MAX_CELLS // MAX_UNPACKED_BYTES)
        return Sheet(cells, survey.merges, cost)

    def _values(self, index: int, source: str) -> Iterator[Cell]:
        sheet = self._book.get_sheet_by_index(index)
        if sheet.start is None:
            return
        if sheet.height * sheet.width > MAX_AREA:
            raise too_many_cells(source)
        top, left = sheet.start
        for line, values in enumerate(sheet.to_python(skip_empty_area=True), top + 1):
            if values.count("") < len(values):
                yield from (sheet_cell(value, line, n) for n, value in enumerate(values, left + 1) if value != "")


def _sheet_members(archive: zipfile.ZipFile, source: str) -> dict[str, str]:
    """The member of the archive that holds each sheet, by the sheet's name. Empty for a binary workbook."""
    members = {name.casefold().replace("\\", "/"): name for name in archive.namelist()}
    if "xl/workbook.xml" not in members:
        return {}
    targets: dict[str, str] = {}
    sheets: dict[str, str] = {}

    def start(name: str, attributes: Attributes) -> None:
        if name == "Relationship":
            targets[attributes["Id"]] = attributes["Target"]
        elif name == "sheet":
            link = next((value for key, value in attributes.items() if local_name(key) == "id"), "")
            path = posixpath.normpath(posixpath.join("/xl", targets.get(link, ""))).lstrip("/").casefold()
            if member := members.get(path) or members.get(path.removeprefix("xl/")):
                sheets[attributes["name"]] = member

    for member in ("xl/_rels/workbook.xml.rels", "xl/workbook.xml"):
        xml_parser(start).Parse(unpack(archive, members[member], source), True)
    if not sheets:
        raise ValueError("it has no sheets")
    return sheets


class _Survey:
    """Finds a sheet's extent, its merged cells, and the cells that failed to give a value."""

    def __init__(self, source: str) -> None:
        self.merges: dict[tuple[int, int], tuple[int, int]] = {}
        self.failed: list[Cell] = []
        self.area = 0
        self._source = source
        self._corners: tuple[int, int, int, int] | None = None  # top, left, bottom, right
        self._count = self._line = self._column = 0
        self._type = self._element = ""
        self._contents: dict[str, str] = {}  # of the present cell, by element: f for its formula, v for its value

    def start(self, name: str, attributes: Attributes) -> None:
        self._element = name
        if name == "row":
            self._line, self._column = int(attributes.get("r", self._line + 1)), 0
        elif name == "c":
            self._line, self._column = _position(attributes["r"]) if "r" in attributes else self._next_position()
            self._type, self._contents = attributes.get("t", ""), {}
        elif name in ("f", "v", "is"):
            self._contents[name] = ""
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.merges[_position(first)] = _position(last or first)

    def _next_position(self) -> tuple[int, int]:
        return self._line, self._column + 1

    def text(self, text: str) -> None:
        if self._element in ("f", "v"):
            self._contents[self._element] = text

    def end(self, name: str) -> None:
        self._element = ""
        if name != "c" or not self._contents:
            return
        self._take_in_cell()
        if self._type == "e":
            self.failed.append(text_cell(self._contents.get("v") or "#N/A", self._line, self._column))
        elif "f" in self._contents and not self._contents.get("v") and self._type not in ("str", "inlineStr"):
            self.failed.append(text_cell(f"={self._contents['f'] or 'formula'}", self._line, self._column))

    def _take_in_cell(self) -> None:
        line, column = self._line, self._column
        top, left, bottom, right = self._corners or (line, column, line, column)
        top, left, bottom, right = min(top, line), min(left, column), max(bottom, line), max(right, column)
        self._corners = top, left, bottom, right
        self.area = (bottom - top + 1) * (right - left + 1)
        self._count += 1
        if self._count > MAX_CELLS:
            raise too_many_cells(self._source)
        if self.area > MAX_AREA:
            raise TooLargeError(
                f"{self._source} reaches as far as cell {Cell('', line, column).address}, which is over the limit of "
                f"{MAX_AREA:,} cells, filled or empty; delete what lies far from the table"
            )


def _position(address: str) -> tuple[int, int]:
    """The line and the column of an address such as B7."""
    letters = address.rstrip("0123456789")
    column = column_number(letters)
    if column is None:
        raise ValueError(f"{address!r} is no cell")
    return int(address[len(letters) :]), column
