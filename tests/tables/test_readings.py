"""Where a file has several readings the user is asked, and a range or a unit reads what the reader cannot."""

import re
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlwt
from odf import opendocument, style
from odf import table as ods
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font
from test_table_layouts import ONE_CHIP, expect, read, table
from workbooks import SAVERS, ods_cell

from boards import EL5625, write_board
from el_gamma import ChoiceError, Code, RefusedError, read_table
from el_gamma._base.errors import worded_for

PANEL = EL5625
PANEL += (
    '[panel]\nlevels = 256\ntaps = [0, 127, 255]\npositive = ["A", "B", "C"]\nnegative = ["R", "Q", "P"]\ncentre = 7\n'
)


@pytest.mark.parametrize("title", ["After soak time", "Tap target", "Status quo", "Pin 2 probe", "grey card", "date B"])
def test_a_word_in_a_title_chooses_no_column(title):
    content = f"channel,Before,{title} / A,12,11 / B,10,9"
    with pytest.raises(ChoiceError, match="give A 12, 11") as asked:
        read(content)
    assert (asked.value.option, asked.value.choices) == ("column", ["Before", title])
    assert [read(content, column=choice)["B"] for choice in asked.value.choices] == ["10.0", "9.0"]


def test_columns_that_agree_are_one_reading():
    assert read("channel,target,set / A,12,12.0 / B,10,10") == expect(A=12.0, B=10.0)


def test_each_answer_leads_on_to_the_next_table():
    content = "channel,warm,cold,,channel,hot,cool / A,12,11,,R,3,4"
    with pytest.raises(ChoiceError) as asked:
        read(content, column="warm")
    assert read(content, column=asked.value.choices[1]) == expect(A=12.0, R=4.0)


@pytest.mark.parametrize(
    "title",
    [
        *("V/AVDD", "fraction of VREF", "offset from VCOM (V)", "V - VCOM", "error (V)", "ΔV", "Abweichung", "swing"),
        *("Vpp", "Headroom (V)", "Std dev [V]", "measured minus target"),
        *("Step (V)", "step_V", "Step size (V)", "Increment (V)", "Spacing [V]"),
    ],
)
def test_a_ratio_or_a_difference_is_refused_by_its_title_until_the_unit_is_given(title):
    with pytest.raises(ChoiceError, match="a ratio or a difference") as asked:
        read(f"channel;{title} / A;6.1 / B;5")
    assert asked.value.option == "unit"
    assert read(f"channel;{title} / A;6.1 / B;5", unit="V") == expect(A=6.1, B=5.0)


@pytest.mark.parametrize(
    "title", ["Volts after offset", "AVDD x ratio (V)", "V (error < 5 mV)", "dev board (V)", "low noise (V)"]
)
def test_a_title_may_mention_a_difference(title):
    assert read(f"channel;{title} / A;6.1") == expect(A=6.1)


def test_a_step_may_be_a_stage_of_the_work_or_a_code():
    assert read("channel;Step 2 (V) / A;6.1") == expect(A=6.1)
    assert read("channel;step / A;900 / B;700", codes=True) == expect(A=Code(900), B=Code(700))


def test_a_ratio_is_refused_by_its_values_or_its_caption():
    with pytest.raises(ChoiceError, match="no value is over 1"):
        read("channel,k / A,0.92 / B,0.81 / C,0.7")
    with pytest.raises(ChoiceError, match="'Relative to VCOM' names"):
        read("Relative to VCOM / channel,volts / A,6.1")
    Path("t.csv").write_text("channel,volts\nP,0.9\nQ,0.6\nR,0.3\n")
    assert read_table("t.csv") == {"P": 0.9, "Q": 0.6, "R": 0.3}


@pytest.mark.parametrize(
    ("title", "unit", "value"),
    [("mV", "V", 11.0), ("volts", "code", Code(11)), ("Code (V)", "hex", Code(17)), ("hex", "code", Code(17))],
)
def test_the_unit_overrules_a_title(title, unit, value):
    assert read(f"channel,{title} / A,11 / B,9 V", unit=unit) == expect(A=value, B=9.0)


@pytest.mark.parametrize(
    ("content", "cells", "unit"),
    [
        ("x,y,z / old,1,2000 / old,2,1890 / old,3,1780 / old,4,16 / sum,,5686", "C2:C5", "code"),
        ("#ifndef T / #define W 0x7D0 / #define X 0x762 / #define Y 0x6F4 / #define Z 0x10", "$C$2:$C$5", None),
        ("codes = <0x7d0 0x762 0x6f4 0x10>;", "c1:f1", None),
        ("7D0 762 / 6F4 010", "A1:B2:across", "hex"),
        ("2000,1780 / 1890,16", "A1:B2:down", "code"),
        ("2000,5,1780 / 1890,5,16", "A1:A2,C1:C2:down", "code"),
        ("t[] = { / #if 1 / 2000, 1890, 1780, 16 / #else / 1, 2, 3, 4 / #endif / };", "A3:D3", "code"),
    ],
)
def test_a_range_reads_just_its_cells(content, cells, unit):
    expected = expect(A=Code(2000), B=Code(1890), C=Code(1780), D=Code(16))
    assert read(content, range=cells, unit=unit, channels="A-D") == expected


def test_a_range_may_hold_names_and_the_order_of_a_rectangle_is_asked():
    assert read("A,3 / B,4 /  / A,12 / B,11", range="A4:B5") == expect(A=12.0, B=11.0)
    with pytest.raises(ChoiceError) as asked:
        read("12,11 / 3,4", range="A1:B2", channels="A-D")
    assert [read("12,11 / 3,4", range=one, channels="A-D")["B"] for one in asked.value.choices] == ["11.0", "3.0"]


@pytest.mark.parametrize(
    ("how", "cause"),
    [({"range": "B"}, "not a range"), ({"range": "D1:D9"}, "nothing in D1:D9"), ({"unit": "kV"}, "V, mV, code")],
)
def test_a_bad_range_or_unit(how, cause):
    with pytest.raises(RefusedError, match=cause):
        read("A,12", **how)


@pytest.mark.parametrize(
    "content",
    [
        "Symbol Min Typ Max / A - (12.0) - / B - (11.0) - / C - (10.0) -",
        "/* panel 7 */ / #define OUTA 0x7D0 / #define OUTB 0x708 / #define OUTC 0x640",
        "gamma-codes = <0x7d0 0x708 0x640>;",
    ],
)
def test_the_range_that_a_refusal_suggests_reads_the_values(content):
    with pytest.raises(RefusedError) as refusal:
        read(content)
    found = read(content, range=re.search(r"--range (\S+)", refusal.value.fix)[1], channels="A-C")
    assert found in (expect(A=12.0, B=11.0, C=10.0), expect(A=Code(2000), B=Code(1800), C=Code(1600)))


@pytest.mark.parametrize(("interface", "words"), [("script", "column="), ("prompt", "--column"), ("page", "Column")])
def test_a_fix_suits_the_interface(interface, words):
    with worded_for(interface), pytest.raises(ChoiceError) as asked:
        read("channel,warm,cold / A,12,11")
    assert asked.value.fix == f"choose one with {words}"


@pytest.mark.parametrize(
    "content",
    [
        "grey,positive (V),negative (V) / 0,12,3 / 127,10,5 / 255,8,6",
        "Gray level;T (%);VN (mV);VP (mV) / L255;100;6000;8000 / L127;22;5000;10000 / L0;0;3000;12000",
        "灰阶,V+,V- / 0,12,3 / 64,11,4 / 127,10,5 / 255,8,6",
        "grey,0,127,255 / pos,12,10,8 / neg,3,5,6",
    ],
)
def test_the_panel_names_a_specifications_volts_for_each_grey(content):
    found = table(content, PANEL)
    assert found == {"A": 12, "B": 10, "C": 8, "R": 3, "Q": 5, "P": 6}
    assert "by [panel]" in found.notes[0]


def test_volts_for_each_grey_may_have_a_vcom_and_must_fit_the_panel():
    assert table("grey,pos,neg / 0,12,3 / VCOM,6.5", PANEL) == {"A": 12, "R": 3, "VCOM": 6.5}
    with pytest.raises(RefusedError, match="has grey 128, but the board's taps are at 0, 127, 255"):
        table("grey,pos,neg / 0,12,3 / 128,10,5 / 255,8,6", PANEL)
    with pytest.raises(RefusedError, match=r"give the board file a \[panel\]"):
        table("grey,pos,neg / 0,12,3", ONE_CHIP)


@pytest.mark.parametrize("rows", ["0,5,5 / 127,3,3", "0,6.2,6 / 127,3,2.8", "0,3,12 / 127,5,10", "0,5,5"])
def test_amplitudes_or_swapped_polarities_are_not_taken_for_volts_from_ground(rows):
    with pytest.raises(RefusedError, match=r"line 2: .*not below"):
        table(f"grey,pos,neg / {rows}", PANEL)


def test_a_tolerance_is_left_off_with_a_note():
    found = table("channel,spec / A,12±0.05V / B,11000 mV ± 50")
    assert found == {"A": 12, "B": 11} and "tolerance" in found.notes[0]


@pytest.mark.parametrize("content", ["channel,volts / A,12", "# by hand / channel,code,volts / A,2000,12", "A,12 V"])
def test_a_plain_file_has_no_notes(content):
    assert table(content).notes == []


def test_a_row_that_is_commented_out_is_noted():
    assert table("channel,volts / A,12 / # B,11").notes == ["t.csv: left out line 3 ('B 11')"]


def test_keep_chooses_between_codes_and_volts_that_disagree(gammactl):
    write_board(EL5625)
    Path("t.csv").write_text("channel,code,volts\nA,2000,11\n")
    assert "other references" in gammactl.refused("apply", "t.csv")
    for keep, code in {"volts": 1800, "codes": 2000}.items():
        gammactl("apply", "t.csv", "--keep", keep)
        assert gammactl.record()["A"][0] == code


@pytest.mark.parametrize(
    "content",
    [
        "GMA1,12 / OUT2,11 / VCOM1,-1.5",
        "GMA1;OUT2;VCOM1 / 12;11;−1,5",
        "pin\tmV / GMA1\t12000 / OUT2\t11000 / VCOM1\t-1500",
        "GMA1=12 OUT2=11 VCOM1=-1.5V",
    ],
)
def test_numbered_channels_and_a_negative_vcom_need_no_board(content):
    Path("t.csv").write_text(content.replace(" / ", "\n"), "utf-8")
    assert read_table("t.csv") == {"GMA1": 12, "OUT2": 11, "VCOM1": -1.5}


def save_styled(path, mark):
    """A table whose last value is struck out, a percentage or in a hidden row; or the table is in a hidden sheet."""
    rows = [["channel", "volts"], ["A", 12], ["B", 0.92]]
    if path == "t.xlsx":
        book = openpyxl.Workbook()
        book.active["A1"], sheet = "cover", book.create_sheet("taps")
        for row in rows:
            sheet.append(row)
        sheet["B3"].font = Font(strike=mark == "struck")
        sheet["B3"].number_format = "0.0%" if mark == "percent" else '0.0"%"'
        sheet.row_dimensions[3].hidden = mark == "row"
        sheet.sheet_state = "hidden" if mark == "sheet" else "visible"
    elif path == "t.xls":
        book = xlwt.Workbook()
        book.add_sheet("cover").write(0, 0, "cover")
        sheet = book.add_sheet("taps")
        marked = xlwt.easyxf(f"font: struck_out {int(mark == 'struck')}", "0%" if mark == "percent" else "General")
        for y, (name, value) in enumerate(rows):
            sheet.write(y, 0, name)
            sheet.write(y, 1, value, marked if y == 2 else xlwt.easyxf())
        sheet.row(2).hidden, sheet.visibility = mark == "row", int(mark == "sheet")
    else:
        book = opendocument.OpenDocumentSpreadsheet()
        book.automaticstyles.addElement(struck := style.Style(name="struck", family="table-cell"))
        struck.addElement(style.TextProperties(textlinethroughstyle="solid" if mark == "struck" else "none"))
        book.automaticstyles.addElement(shown := style.Style(name="shown", family="table"))
        shown.addElement(style.TableProperties(display=str(mark != "sheet").lower()))
        book.spreadsheet.addElement(ods.Table(name="cover"))
        book.spreadsheet.addElement(sheet := ods.Table(name="taps", stylename=shown))
        last = ods.TableCell(valuetype="percentage" if mark == "percent" else "float", value=0.92, stylename=struck)
        for name, value in rows:
            sheet.addElement(row := ods.TableRow(visibility="collapse" if (name, mark) == ("B", "row") else "visible"))
            row.addElement(ods_cell(name))
            row.addElement(last if name == "B" else ods_cell(value))
    book.save(path)


@pytest.mark.parametrize("path", SAVERS)
def test_what_a_workbook_shows_counts(path):
    for mark, cause in {"struck": "cell B3 is struck out", "percent": "cell B3 is shown as a percentage"}.items():
        save_styled(path, mark)
        with pytest.raises(RefusedError, match=cause):
            read_table(path)
        assert read_table(path, range="A1:B2") == {"A": 12}
    save_styled(path, "row")
    assert "used A3, B3, though hidden" in read_table(path).notes[0]
    save_styled(path, "sheet")
    with pytest.raises(ChoiceError, match="hidden") as asked:
        read_table(path)
    assert read_table(path, sheet=asked.value.choices[-1]) == {"A": 12, "B": 0.92}


def test_a_cell_whose_text_is_struck_out_in_part_is_refused():
    book = openpyxl.Workbook()
    book.active.append(["A", "12 V"])
    book.active.append(["B", CellRichText(TextBlock(InlineFont(strike=True), "11"), " V")])
    book.save("inline.xlsx")

    # Excel keeps such text among the shared strings, and openpyxl in the cell.
    with zipfile.ZipFile("inline.xlsx") as inline, zipfile.ZipFile("shared.xlsx", "w") as shared:
        parts = {name: inline.read(name).decode() for name in inline.namelist()}
        sheet, strings = parts["xl/worksheets/sheet1.xml"], ""
        for index, text in enumerate(re.findall("<is>(.*?)</is>", sheet)):
            sheet = sheet.replace(f'"inlineStr"><is>{text}</is>', f'"s"><v>{index}</v>')
            strings += f"<si>{text}</si>"
        assert "strike" not in sheet
        parts |= {"xl/worksheets/sheet1.xml": sheet, "xl/sharedStrings.xml": f"<sst>{strings}</sst>"}
        for name, xml in parts.items():
            shared.writestr(name, xml)

    old = xlwt.Workbook()
    sheet = old.add_sheet("one")
    for y, x, text in [(0, 0, "A"), (0, 1, "12 V"), (1, 0, "B")]:
        sheet.write(y, x, text)
    sheet.write_rich_text(1, 1, [("11", xlwt.easyfont("struck_out 1")), " V"])
    old.save("t.xls")

    for path in ("inline.xlsx", "shared.xlsx", "t.xls"):
        with pytest.raises(RefusedError, match="cell B2 is struck out"):
            read_table(path)
        assert read_table(path, range="A1:B1") == {"A": 12}
