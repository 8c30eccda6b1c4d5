"""The sheets of an .ods workbook, read from its XML.

The format writes a million empty rows as one row with a count. Libraries expand such rows, for every sheet at once.
"""

import zipfile

from ..cells import MAX_CELLS, MAX_TEXT_LENGTH, Cell, Styles, sheet_cell, too_many_cells
from ..messages import TooLargeError
from .workbook import Attributes, Sheet, cost_of, local_name, styles_of, unpack, xml_parser

_NUMBER_TYPES = ("float", "percentage", "currency")
_CELLS = ("table-cell", "covered-table-cell")
_SURVEYED = ("style", "text-properties", "table-properties", "table")
_MAX_COLUMNS = 16384


class Ods:
    """An OpenDocument spreadsheet."""

    def __init__(self, archive: zipfile.ZipFile, source: str) -> None:
        self._xml = unpack(archive, "content.xml", source)
        if self._xml.count(b"</table:table-cell>") > MAX_CELLS:
            raise too_many_cells(source)
        self.sheet_names: list[str] = []
        self.hidden_sheets: set[str] = set()
        self._extents: list[slice] = []  # of each sheet, in the XML
        self._struck_styles: set[str] = set()
        starts: list[tuple[int, Attributes]] = []
        hidden_styles: set[str] = set()
        style = ""

        def start(name: str, attributes: Attributes) -> None:
            nonlocal style
            plain = _plain(attributes) if name in _SURVEYED else {}
            if name == "style":
                style = plain.get("name", "")
            elif plain.get("text-line-through-style", "none") != "none":
                self._struck_styles.add(style)
            elif plain.get("display") == "false":
                hidden_styles.add(style)
            elif name == "table":
                starts.append((parser.CurrentByteIndex, plain))

        def end(name: str) -> None:
            first, table = starts.pop() if name == "table" else (0, {})
            if name == "table" and not starts:  # a table may stand within a sheet
                self.sheet_names.append(table.get("name", ""))
                self._extents.append(slice(first, parser.CurrentByteIndex))
                self.hidden_sheets.update(self.sheet_names[-1:] if table.get("style-name") in hidden_styles else ())

        parser = xml_parser(start, end)
        parser.Parse(self._xml, True)

    def load(self, index: int, source: str) -> Sheet:
        xml = self._xml[self._extents[index]]
        rows = xml[xml.find(b">") + 1 :]  # what is left of the table's own tag is harmless text
        reader = _SheetReader(source, self._struck_styles)
        xml_parser(reader.start, reader.end, reader.text).Parse(b"<sheet>" + rows + b"</sheet>", True)
        return Sheet(reader.cells, reader.merges, max(len(reader.cells), cost_of(xml)))


def _plain(attributes: Attributes) -> Attributes:
    """Without their prefixes. LibreOffice's own attributes repeat the standard's names, and are left out."""
    return {local_name(key): value for key, value in attributes.items() if not key.startswith("calcext:")}


def _count(attributes: Attributes, key: str) -> int:
    return max(1, int(attributes.get(key, 1)))


class _SheetReader:
    """Collects the filled cells of one table."""

    def __init__(self, source: str, struck_styles: set[str]) -> None:
        self.cells: list[Cell] = []
        self.merges: dict[tuple[int, int], tuple[int, int]] = {}
        self._source, self._struck_styles = source, struck_styles
        self._line = self._column = self._row_repeats = 1
        self._columns: list[Attributes] = []
        self._row: Attributes = {}
        self._attributes: Attributes = {}  # of the present cell
        self._text = ""
        self._depth = 0  # of the present element within its cell; 0 outside any cell
        self._in_paragraph = False  # of the cell itself, and not of a comment or a drawing attached to it

    def start(self, name: str, attributes: Attributes) -> None:
        if self._depth:
            self._depth += 1
            if self._depth == 2:
                self._in_paragraph = name == "p"
            if name in ("p", "s", "tab", "line-break"):
                self.text(" ")
            if self._in_paragraph and (style := _plain(attributes).get("style-name", "")) in self._struck_styles:
                self._attributes["style-name"] = style  # a struck-out span counts for its whole cell
        elif name == "table-column" and len(self._columns) < _MAX_COLUMNS:
            column = _plain(attributes)
            self._columns += [column] * min(_count(column, "number-columns-repeated"), _MAX_COLUMNS)
        elif name == "table-row":
            self._row = _plain(attributes)
            self._row_repeats, self._column = _count(self._row, "number-rows-repeated"), 1
        elif name in _CELLS:
            self._attributes, self._text, self._depth = _plain(attributes), "", 1

    def text(self, text: str) -> None:
        if self._in_paragraph and len(self._text) <= 2 * MAX_TEXT_LENGTH:
            self._text += text

    def end(self, name: str) -> None:
        if self._depth:
            self._depth -= 1
            self._in_paragraph = self._in_paragraph and self._depth > 1
            if not self._depth:
                self._end_cell()
        elif name == "table-row":
            self._line += self._row_repeats

    def _end_cell(self) -> None:
        repeats = _count(self._attributes, "number-columns-repeated")
        cell = sheet_cell(self._value(), self._line, self._column)
        if cell.text:
            if len(self.cells) + repeats * self._row_repeats > MAX_CELLS:
                problem = f"{self._source} goes over the limit of {MAX_CELLS:,} cells at {cell.address}"
                raise TooLargeError(problem, fix="save just the part that is needed")
            for column in range(self._column, self._column + repeats):
                styled = cell._replace(column=column, styles=(*cell.styles, *self._styles(column)))
                self.cells += [styled._replace(line=self._line + n) for n in range(self._row_repeats)]
            height, width = (_count(self._attributes, f"number-{way}-spanned") for way in ("rows", "columns"))
            if height > 1 or width > 1:
                self.merges[cell.line, cell.column] = cell.line + height - 1, cell.column + width - 1
        self._column += repeats

    def _styles(self, column: int) -> Styles:
        around = (self._row, *self._columns[column - 1 : column])
        defaults = (one["default-cell-style-name"] for one in around if "default-cell-style-name" in one)
        is_struck = self._attributes.get("style-name", next(defaults, "")) in self._struck_styles
        is_hidden = any(one.get("visibility", "visible") != "visible" for one in around)
        return styles_of(is_struck, "%" if self._attributes.get("value-type") == "percentage" else "", is_hidden)

    def _value(self) -> object:
        attributes, kind = self._attributes, self._attributes.get("value-type", "")
        if kind in _NUMBER_TYPES and "value" in attributes:
            return float(attributes["value"])
        if kind in ("boolean", "date", "time"):
            return attributes.get(f"{kind}-value", kind)  # the text that shows may look like a number: 12.04.
        if "formula" in attributes and kind != "string" and not self._text.strip():
            return "=formula"
        return attributes.get("string-value") or self._text
