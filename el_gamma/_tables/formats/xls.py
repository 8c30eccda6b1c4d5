"""The sheets of an .xls workbook, through xlrd, which can load one sheet alone and pads no row."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress

from ..._base.errors import require
from ..cells import MAX_CELLS, sheet_cell, too_many_cells
from .workbook import Sheet, styles_of

_BOUNDSHEET, _EOF = 0x85, 0x0A  # kinds of record
_WORKSHEET = _VISIBLE = 0


class Xls:
    """A workbook in the format of Excel 2003 and before."""

    def __init__(self, data: bytes) -> None:
        self._xlrd = require("xlrd", "sheets")
        options = dict.fromkeys(("on_demand", "ragged_rows", "formatting_info"), True)
        self._book = self._xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), **options)  # or it prints
        # xlrd leaves out charts, but a user who counts the tabs does not.
        worksheets = iter(self._book.sheet_names())
        tabs = list(_tabs(self._book.mem, self._book.base))
        names = [next(worksheets, "") if kind == _WORKSHEET else f"chart {n}" for n, (_, kind) in enumerate(tabs, 1)]
        self.sheet_names: list[str] = [*names, *worksheets]
        self.hidden_sheets = {name for name, (state, _) in zip(names, tabs, strict=True) if state != _VISIBLE}

    def load(self, index: int, source: str) -> Sheet:
        name = self.sheet_names[index]
        if name not in self._book.sheet_names():
            return Sheet([], {}, 0)
        sheet = self._book.sheet_by_name(name)
        cost = sheet.nrows + sum(map(sheet.row_len, range(sheet.nrows)))
        if cost > MAX_CELLS + sheet.nrows:
            raise too_many_cells(source)
        cells = []
        for row in range(sheet.nrows):
            for column, cell in (one for one in enumerate(sheet.row(row)) if one[1].value != ""):
                style = self._book.xf_list[cell.xf_index]
                runs = sheet.rich_text_runlist_map.get((row, column), ())  # parts of the text with fonts of their own
                fonts = [self._book.font_list[index] for index in (style.font_index, *(font for _, font in runs))]
                is_struck, shown = any(font.struck_out for font in fonts), self._book.format_map[style.format_key]
                lines = sheet.rowinfo_map.get(row), sheet.colinfo_map.get(column)
                styles = styles_of(is_struck, shown.format_str or "", any(one and one.hidden for one in lines))
                cells.append(sheet_cell(self._value(cell.ctype, cell.value), row + 1, column + 1, styles))
        merges = {(top + 1, left + 1): (bottom, right) for top, bottom, left, right in sheet.merged_cells}
        self._book.unload_sheet(name)
        return Sheet(cells, merges, cost)

    def _value(self, kind: int, value: object) -> object:
        if kind == self._xlrd.XL_CELL_DATE:
            with suppress(OverflowError, ValueError):
                return self._xlrd.xldate_as_datetime(value, self._book.datemode)
        if kind in (self._xlrd.XL_CELL_ERROR, self._xlrd.XL_CELL_DATE):
            return self._xlrd.error_text_from_code.get(value, "#####")
        return bool(value) if kind == self._xlrd.XL_CELL_BOOLEAN else value


def _tabs(stream: bytes, position: int) -> Iterator[tuple[int, int]]:
    """Each tab's state and kind. They follow four bytes of offset, in a record at the workbook's start."""
    while position + 4 <= len(stream) and (record := struct.unpack_from("<HH", stream, position))[0] != _EOF:
        if record[0] == _BOUNDSHEET:
            yield stream[position + 8], stream[position + 9]
        position += 4 + record[1]
