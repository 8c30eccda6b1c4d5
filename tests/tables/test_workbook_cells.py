"""What only a workbook has: merged cells, formulas, dates, far cells and other sheets."""

import datetime
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf import office, opendocument, table, text
from workbooks import SAVERS, ods_cell, save_xls, save_xlsx

from el_gamma import RefusedError, read_table

PLAIN = [["channel", "volts"], ["A", 12.4], ["B", 11.9]]


@pytest.mark.parametrize("path", SAVERS)
def test_a_merged_title_counts_for_the_columns_that_it_covers(path):
    rows = [["Channel", "DAC code", None, None], [None, "warm", "cold", "target"], ["A", 14, 13, 12]]
    SAVERS[path](path, {"one": rows}, merges=[(0, 1, 0, 0), (0, 0, 1, 2)])
    found = [repr(read_table(path, column=title)["A"]) for title in ("warm", "cold", "target")]
    assert found == ["Code(14)", "Code(13)", "12.0"]


def test_a_formula_without_a_result_is_named():
    save_xlsx("t.xlsx", {"one": [*PLAIN, ["C", "=B3-0.5"]]})
    with pytest.raises(RefusedError, match="line 4: the formula in B4 has no saved result"):
        read_table("t.xlsx")
    save_xlsx("t.xlsx", {"one": [["channel", "volts", "code", "change"], ["A", 12.4, "=B2*100", "=B2-12"]]})
    assert read_table("t.xlsx") == {"A": 12.4}


def test_a_value_that_was_turned_into_a_date_is_refused():
    april = datetime.date(2024, 4, 12)
    save_xlsx("t.xlsx", {"one": [["A", 3], ["B", april]]})
    book = xlwt.Workbook()
    sheet = book.add_sheet("one")
    for y, (name, value, style) in enumerate([("A", 3, "General"), ("B", april, "DD.MM")]):
        sheet.write(y, 0, name)
        sheet.write(y, 1, value, xlwt.easyxf(num_format_str=style))
    book.save("t.xls")
    date = table.TableCell(valuetype="date", datevalue="2024-04-12")
    date.addElement(text.P(text="12.04"))
    save_ods_rows([[ods_cell("A"), ods_cell(3)], [ods_cell("B"), date]])
    for path in SAVERS:
        with pytest.raises(RefusedError, match=r"line 2: '2024-04-12.*' is not a number"):
            read_table(path)


def save_ods_rows(rows, repeats=None):
    book = opendocument.OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet := table.Table(name="a > b"))
    for y, cells in enumerate(rows):
        sheet.addElement(row := table.TableRow(numberrowsrepeated=(repeats or {}).get(y, 1)))
        for cell in cells:
            row.addElement(cell)
    book.save("t.ods")


def test_repeated_cells_count_and_a_cells_comment_does_not():
    name = ods_cell("B")
    name.addElement(comment := office.Annotation())
    comment.addElement(text.P(text="was C"))
    save_ods_rows([[ods_cell("A"), name], [ods_cell(7, numbercolumnsrepeated=2)]])
    assert read_table("t.ods") == {"A": 7, "B": 7}
    save_ods_rows([[ods_cell("A"), ods_cell(7, numbercolumnsrepeated=1000)]], {0: 1_000_000})
    with pytest.raises(RefusedError, match="over the limit of 500,000 cells at A1"):
        read_table("t.ods")


def test_a_far_cell_is_noted_or_named():
    book = openpyxl.Workbook()
    for row in PLAIN:
        book.active.append(row)
    book.active["Z30000"] = "checked"
    book.save("t.xlsx")
    assert read_table("t.xlsx").notes == ["t.xlsx, sheet Sheet: left out line 30000 ('checked')"]
    book.active["XFD1048576"] = 1
    book.save("t.xlsx")

    old = xlwt.Workbook()
    sheet = old.add_sheet("one")
    for y, x, value in [(0, 0, "A"), (0, 1, 12.4), (65535, 255, 1)]:
        sheet.write(y, x, value)
    old.save("t.xls")

    far = [table.TableCell(numbercolumnsrepeated=51), ods_cell(1)]
    save_ods_rows([[ods_cell("A"), ods_cell(12.4)], [table.TableCell(numbercolumnsrepeated=52)], far], {1: 1048574})
    for path, address in {"t.xlsx": "XFD1048576", "t.xls": "IV65536", "t.ods": "AZ1048576"}.items():
        with pytest.raises(RefusedError, match=f"cell {address}"):
            read_table(path)


def test_only_the_chosen_sheet_is_loaded():
    save_xlsx("whole.xlsx", {"table": PLAIN, "log": [["x"]]})
    with zipfile.ZipFile("whole.xlsx") as whole, zipfile.ZipFile("t.xlsx", "w", zipfile.ZIP_DEFLATED) as damaged:
        for name in whole.namelist():
            damaged.writestr(name, bytes(33 << 20) if name.endswith("sheet3.xml") else whole.read(name))
    assert read_table("t.xlsx", sheet="table") == {"A": 12.4, "B": 11.9}
    with pytest.raises(RefusedError, match=r"sheet log is over the limit.*--sheet"):
        read_table("t.xlsx")


def test_the_sheets_that_were_passed_over_are_noted():
    save_xlsx("t.xlsx", {"about": [["made on Monday"]], "lot 7": PLAIN})
    assert read_table("t.xlsx").notes == ["t.xlsx, sheet lot 7: left out the sheet about"]


def test_a_chart_counts_among_the_tabs_of_an_xls():
    save_xls("t.xls", {"plot": [["x"]], "old": [["A", 3]], "new": PLAIN})
    worksheet, chart = b"\0\0\4\0plot", b"\0\2\4\0plot"  # a tab's state and kind, then its name
    Path("t.xls").write_bytes(Path("t.xls").read_bytes().replace(worksheet, chart))
    assert read_table("t.xls", sheet=2) == {"A": 3}
    with pytest.raises(RefusedError, match="sheet chart 1 is empty"):
        read_table("t.xls", sheet=1)
