"""Workbooks as three other libraries write them. A merge is its first and last row and column, counted from 0."""

import openpyxl
import xlwt
from odf import opendocument, table, text


def save_xlsx(path, sheets, merges=()):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for top, bottom, left, right in merges:
            sheet.merge_cells(start_row=top + 1, end_row=bottom + 1, start_column=left + 1, end_column=right + 1)
    book.save(path)


def save_xls(path, sheets, merges=()):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for y, row in enumerate(rows):
            for x, value in enumerate(row):
                if value is not None:
                    sheet.write(y, x, value)
        for merge in merges:
            sheet.merge(*merge)
    book.save(path)


def save_ods(path, sheets, merges=()):
    spans = {
        (top, left): {"numberrowsspanned": bottom - top + 1, "numbercolumnsspanned": right - left + 1}
        for top, bottom, left, right in merges
    }
    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for y, row in enumerate(rows):
            sheet.addElement(line := table.TableRow())
            for x, value in enumerate(row or [""]):
                line.addElement(ods_cell("" if value is None else value, **spans.get((y, x), {})))
    book.save(path)


def ods_cell(value, **attributes):
    kind = {"valuetype": "string"} if isinstance(value, str) else {"valuetype": "float", "value": value}
    cell = table.TableCell(**kind, **attributes)
    cell.addElement(text.P(text=str(value)))
    return cell


SAVERS = {"t.xlsx": save_xlsx, "t.xls": save_xls, "t.ods": save_ods}
