"""The sheets of an .xls workbook, through xlrd, which can load one sheet alone and pads no row."""

import io
import struct
from collections.abc import Iterator

from ..._base.errors import require
from ..cells import MAX_CELLS, Cell, sheet_cell, too_many_cells
from .workbook import Sheet

_BOUNDSHEET, _EOF = 0x85, 0x0A  # kinds of record
_WORKSHEET = 0


class Xls:
    """A workbook in the format of Excel 2003 and before."""

    def __init__(self, data: bytes) -> None:
        self._xlrd = require("xlrd", "sheets")
        self._book = self._xlrd.open_workbook(
            file_contents=data,
            on_demand=True,
            ragged_rows=True,
            formatting_info=True,  # for the merged cells
            logfile=io.StringIO(),  # it would print its warnings
        )
        # xlrd leaves out charts, but a user who counts the tabs does not.
        worksheets = iter(self._book.sheet_names())
        tabs = _kinds_of_tabs(self._book.mem, self._book.base)
        names = [next(worksheets, "") if kind == _WORKSHEET else f"chart {n}" for n, kind in enumerate(tabs, 1)]
        self.sheet_names: list[str] = [*names, *worksheets]

    def load(self, index: int, source: str) -> Sheet:
        """One sheet, counted from 0."""
        name = self.sheet_names[index]
        if name not in self._book.sheet_names():
            return Sheet([], {}, 0)
        sheet = self._book.sheet_by_name(name)
        cost = sheet.nrows + sum(map(sheet.row_len, range(sheet.nrows)))
        if cost > MAX_CELLS + sheet.nrows:
            raise too_many_cells(source)
        cells = []
        for row in range(sheet.nrows):
            for column, (kind, value) in enumerate(zip(sheet.row_types(row), sheet.row_values(row), strict=True), 1):
                if value != "":
                    cells.append(self._cell(kind, value, row + 1, column))
        merges = {(top + 1, left + 1): (bottom, right) for top, bottom, left, right in sheet.merged_cells}
        self._book.unload_sheet(name)
        return Sheet(cells, merges, cost)

    def _cell(self, kind: int, value: object, line: int, column: int) -> Cell:
        if kind == self._xlrd.XL_CELL_ERROR:
            value = self._xlrd.error_text_from_code.get(value, "#N/A")
        elif kind == self._xlrd.XL_CELL_BOOLEAN:
            value = bool(value)
        elif kind == self._xlrd.XL_CELL_DATE:
            try:
                value = self._xlrd.xldate_as_datetime(value, self._book.datemode)
            except (OverflowError, ValueError):
                value = "#####"  # as Excel shows a number that is no date
        return sheet_cell(value, line, column)


def _kinds_of_tabs(stream: bytes, position: int) -> Iterator[int]:
    """Each tab has a record at the workbook's start: four bytes of offset, one of state, and then its kind."""
    while position + 4 <= len(stream):
        record, length = struct.unpack_from("<HH", stream, position)
        if record == _EOF:
            return
        if record == _BOUNDSHEET:
            yield stream[position + 4 + 5]
        position += 4 + length
