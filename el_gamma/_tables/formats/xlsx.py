"""The sheets of an .xlsx workbook, through calamine.

calamine lays a sheet out as a full rectangle, and ends the process if that does not fit in memory. It also gives no
styles, and shows errors and formulas that have no saved result as empty. So a sheet's XML is surveyed first.
"""

import io
import posixpath
import sys
import zipfile

from ..._base.errors import require
from ..cells import MAX_CELLS, Cell, Style, Styles, column_number, sheet_cell, text_cell, too_many_cells
from ..messages import TooLargeError
from .workbook import Attributes, Sheet, check_unpacked_size, cost_of, local_name, styles_of, unpack, xml_parser

_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}  # built in, so a workbook does not spell them out
_TRUE = ("1", "true")
_SHARED_STRINGS = "xl/sharedStrings.xml"
_EMPTY_CELLS_PER_FILLED = 4  # an empty cell of the rectangle is at least so much cheaper
_MAX_AREA = _EMPTY_CELLS_PER_FILLED * MAX_CELLS


class Xlsx:
    """An .xlsx workbook, or a binary .xlsb one."""

    def __init__(self, data: bytes, archive: zipfile.ZipFile, source: str) -> None:
        self._archive, self._members = archive, _sheet_members(archive, source)
        surveyed = set(self._members.values())
        check_unpacked_size(sum(part.file_size for part in archive.infolist() if part.filename not in surveyed), source)
        self._book = require("python_calamine", "sheets").CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.sheet_names: list[str] = self._book.sheet_names
        self.hidden_sheets = {tab.name for tab in self._book.sheets_metadata if "hidden" in str(tab.visible).lower()}
        self._styles, self._struck_strings = _cell_styles(archive, source), _struck_strings(archive, source)

    def load(self, index: int, source: str) -> Sheet:
        xml = unpack(self._archive, self._members[self.sheet_names[index]], source) if self._members else b"<binary/>"
        if xml.count(b"</c>") > MAX_CELLS:
            raise too_many_cells(source)
        survey = _Survey(source, self._styles, self._struck_strings)
        xml_parser(survey.start, survey.end, survey.text).Parse(xml, True)
        sheet = self._book.get_sheet_by_index(index)
        if sheet.height * sheet.width > _MAX_AREA:
            raise too_many_cells(source)
        top, left = sheet.start or (0, 0)
        cells = []
        for line, values in enumerate(sheet.to_python(skip_empty_area=True), top + 1):
            filled = ((column, value) for column, value in enumerate(values, left + 1) if value != "")
            cells += [sheet_cell(value, line, column, survey.styles_at(line, column)) for column, value in filled]
        cost = max(len(cells), survey.area // _EMPTY_CELLS_PER_FILLED, cost_of(xml))
        return Sheet(cells + survey.failed, survey.merges, cost)


def _cell_styles(archive: zipfile.ZipFile, source: str) -> dict[str, Styles]:
    """The styles of each cell format, by the index that cells give."""
    formats = dict(_PERCENT_FORMATS)
    struck_fonts: list[bool] = []
    styles: dict[str, Styles] = {}
    section = ""

    def start(name: str, attributes: Attributes) -> None:
        nonlocal section
        if name in ("numFmts", "fonts", "cellStyleXfs", "cellXfs", "dxfs"):
            section = name
        elif (section, name) == ("numFmts", "numFmt"):
            formats[attributes["numFmtId"]] = attributes["formatCode"]
        elif (section, name) == ("fonts", "font"):
            struck_fonts.append(False)
        elif section == "fonts" and _is_a_strike(name, attributes):
            struck_fonts[-1] = True
        elif (section, name) == ("cellXfs", "xf"):
            font, number_format = int(attributes.get("fontId", 0)), formats.get(attributes.get("numFmtId", ""), "")
            is_struck = font < len(struck_fonts) and struck_fonts[font]
            styles[str(len(styles))] = styles_of(is_struck, number_format)

    if "xl/styles.xml" in archive.namelist():
        xml_parser(start).Parse(unpack(archive, "xl/styles.xml", source), True)
    return styles


def _struck_strings(archive: zipfile.ZipFile, source: str) -> set[str]:
    """The shared strings with a part that is struck out, by the index that cells give."""
    struck: set[str] = set()
    index = -1

    def start(name: str, attributes: Attributes) -> None:
        nonlocal index
        if name == "si":
            index += 1
        elif _is_a_strike(name, attributes):
            struck.add(str(index))

    if _SHARED_STRINGS in archive.namelist() and b"strike" in (xml := unpack(archive, _SHARED_STRINGS, source)):
        xml_parser(start).Parse(xml, True)
    return struck


def _is_a_strike(name: str, attributes: Attributes) -> bool:
    return name == "strike" and attributes.get("val", "1") in _TRUE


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
    """Finds a sheet's extent, its merged and styled cells, and the cells that failed to give a value."""

    def __init__(self, source: str, styles: dict[str, Styles], struck_strings: set[str]) -> None:
        self.merges: dict[tuple[int, int], tuple[int, int]] = {}
        self.failed: list[Cell] = []
        self._source, self._styles, self._struck_strings = source, styles, struck_strings
        self._styled: dict[tuple[int, int], Styles] = {}
        self._hidden_lines: set[int] = set()
        self._hidden_columns: list[range] = []
        self._lines = self._columns = sys.maxsize, 0  # the first and the last that are filled
        self.area = self._line = self._column = 0
        self._type = self._element = ""
        self._contents: dict[str, str] = {}  # of the present cell, by element: f for its formula, v for its value

    def styles_at(self, line: int, column: int) -> Styles:
        is_hidden = line in self._hidden_lines or any(column in columns for columns in self._hidden_columns)
        return self._styled.get((line, column), ()) + (Style.HIDDEN,) * is_hidden

    def start(self, name: str, attributes: Attributes) -> None:
        self._element = name
        if name == "row":
            self._line, self._column = int(attributes.get("r", self._line + 1)), 0
            if attributes.get("hidden") in _TRUE:
                self._hidden_lines.add(self._line)
        elif name == "col" and attributes.get("hidden") in _TRUE:
            self._hidden_columns.append(range(int(attributes["min"]), int(attributes["max"]) + 1))
        elif name == "c":
            position = _position(attributes["r"]) if "r" in attributes else (self._line, self._column + 1)
            self._line, self._column = position
            self._type, self._contents = attributes.get("t", ""), {}
            if styles := self._styles.get(attributes.get("s", "0")):
                self._styled[position] = styles
        elif name in ("f", "v", "is"):
            self._contents[name] = ""
        elif _is_a_strike(name, attributes) and self._contents:
            self._styled[self._line, self._column] = (Style.STRUCK,)
        elif name == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.merges[_position(first)] = _position(last or first)

    def text(self, text: str) -> None:
        if self._element in ("f", "v"):
            self._contents[self._element] = text

    def end(self, name: str) -> None:
        self._element = ""
        if name == "c" and self._contents:
            self._widen(self._line, self._column)
            if self._type == "s" and self._contents.get("v") in self._struck_strings:
                self._styled[self._line, self._column] = (Style.STRUCK,)
            if self._type == "e":
                self.failed.append(text_cell(self._contents.get("v") or "#N/A", self._line, self._column))
            elif "f" in self._contents and not self._contents.get("v") and self._type not in ("str", "inlineStr"):
                self.failed.append(text_cell(f"={self._contents['f'] or 'formula'}", self._line, self._column))
            self._contents = {}

    def _widen(self, line: int, column: int) -> None:
        self._lines = min(self._lines[0], line), max(self._lines[1], line)
        self._columns = min(self._columns[0], column), max(self._columns[1], column)
        self.area = (self._lines[1] - self._lines[0] + 1) * (self._columns[1] - self._columns[0] + 1)
        if self.area > _MAX_AREA:
            problem = f"{self._source} reaches as far as cell {Cell('', line, column).address}, which is over the limit"
            raise TooLargeError(f"{problem} of {_MAX_AREA:,} cells, filled or empty", fix="delete what lies far away")


def _position(address: str) -> tuple[int, int]:
    """The line and the column of an address such as B7."""
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]), column_number(letters)
