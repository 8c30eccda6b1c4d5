import zipfile
from pathlib import Path

import openpyxl
import pytest
from workbooks import save_ods, save_xls, save_xlsx

import el_gamma
from boards import EL5625, write_board
from el_gamma import RefusedError

CLEAN = "channel,volts\nA,12.0\nB,7.125\nVCOM,6.5\n"
CODES = {"gamma.A": 2000, "gamma.B": 1025, "gamma.VCOM": 900}
ROWS = [["Lot 7"], [], ["Kanal", "Spannung (V)", "Notiz"], ["A", 12.0, "oben"], ["B", 7.125], ["VCOM", 6.5]]


def read(content, **how):
    Path("t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return resolve("t.csv", **how)


def resolve(path, **how):
    board = el_gamma.read_board(write_board(EL5625 + 'labels = { GMA1 = "A", "灰阶2" = "B" }\n'))
    return board.resolve(el_gamma.read_table(path, board=board, **how))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        "channel,code\nA,2000\nB,1025\nVCOM,900",
        "channel,code,volts\nA,2000,12.0\nB,1025,7.125\nVCOM,,6.5",
        "channel,code\nA,0x7D0\nB,0x401\nVCOM,0X384",
        "channel,hex\nA,7D0\nB,401\nVCOM,384",
        "A,12\nB,7.125\nVCOM,6.5",
        "A   12.0\nB   7.125\nVCOM 6.5",
        "A 12.0 V\nB 7125 mV\nVCOM 6.5V",
        "sep=;\nKanal;Spannung\nA;12,0\nB;7,125\nVCOM;6,5\n;\n".encode("cp1252"),
        'channel,volts\nA,"12,0"\nB,"7,125"\nVCOM,"6,5"',
        'channel,U [mV]\nA,"12,000"\nB,"7,125.0"\nVCOM,6500',
        "通道,电压,备注\nA,12.0,最高\n灰阶2,7.125,\nVCOM,6.5,".encode("gbk"),
        "チャンネル,電圧\nＡ,１２．０\nB,7.125\nVCOM,6.5".encode("cp932"),
        'Panel 7, 25 °C\n\n# a comment with a " in it\nOUTA,12.0,top\n\nout b,7.125\nOUTCOM,6.5  # flicker\n',
        "no,volts,output\n1,12.0,GMA1\n2,7.125,B\n3,6.5,VCOM",
        "A,B,VCOM\n12.0,7.125,6.5",
        "channel\tA\tB\tVCOM\nmV\t12000\t7125\t6500",
        "channel,value,unit\nA,12,V\nB,7125,mV\nVCOM,6.5,V",
        "#;Ausgang;Code\n1;A;2000\n2;B;1025\n3;VCOM;900",
        "Канал;Напряжение, мВ\nA;12000\nB;7125\nVCOM;6500",
        "##########\n" + CLEAN + "channel,volts\n",
        "channel,value\n,(mV)\nA,12000\nB,7125\nVCOM,6500",
    ],
)
def test_every_form_gives_the_clean_files_result(content):
    assert read(content) == CODES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("channel,warm,cold\nA,12,11\nB,7,6", r"t\.csv, line 2: several columns hold values \(warm, cold\)"),
        ("A,12,0\nB,7,125\nC,6,5", "If a comma is the decimal mark"),
        (CLEAN + "a,3", "line 5: a is given twice, first on line 2"),
        (CLEAN + "GMA1,3", r"line 5: gamma\.A is given twice"),
        ("channel,code,volts\nA,2000,11.9", "line 2: .*code 2000 is 12.0000 V on this board, which disagrees"),
        (CLEAN.replace("7.125", "#REF!"), "line 3: '#REF!' is not a number"),
        (CLEAN.replace("7.125", ""), "line 3: a value is missing"),
        (CLEAN.replace("7.125", "nan"), "line 3"),
        (CLEAN.replace("A,", "AA,"), "line 2: there is no channel or setting 'AA'"),
        (CLEAN.replace("B,", ","), "line 3: the value 7.125 has no channel"),
        ("channel,code\nA,20.5", "not a whole code"),
        ("channel,mV\nA,7.125\nB,6.500", "ambiguous"),
        (CLEAN + "#REF!,#REF!", "line 5"),
        (CLEAN + "C 6.5", "line 5: 'C 6.5' is not separated"),
        ("C,6.5\n\n" + CLEAN, "line 1: C has a value above the header"),
        ("volts;channel\n12;A\n#NV;B\n10;C", "line 3"),
        ("volts;channel\n12;A\n#####;B\n10;C", "line 3"),
        ("channel,volts,note\nA,12,5\nB,11,25", "a note, or decimals"),
        ("channel,Panel No 1,no load\nA,12,12.5\nB,11,11.5\nC,10,10.5", "several columns"),
        ("channel,old,new\nA,12,#REF!\nB,11,#REF!", "several columns"),
        ("", "is empty"),
        ("channel,volts\n", "no values"),
        ("1,2\n3,4", "no column of channel names"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 255)), "not a text file"),
        (b"PK\x03\x04 torn", "not a spreadsheet"),
        pytest.param("A,1\n" * 600_000, "over the limit of 2 MiB", id="too large"),
    ],
)
def test_what_is_ambiguous_is_refused_with_its_place(content, cause):
    with pytest.raises(RefusedError, match=cause):
        read(content)


def test_hex_with_letters_in_every_cell():
    assert read("channel,hex\nA,7FF\nB,3FF") == {"gamma.A": 2047, "gamma.B": 1023}


def test_a_table_may_hold_settings():
    assert read(CLEAN + "trim_mv,-24.3\n") == CODES | {"gamma.trim_mv": -24.3}
    assert read("oscillator,external\n") == {"gamma.oscillator": "external"}


@pytest.mark.parametrize("column", ["Cold", 3, "3"])
def test_a_column_can_be_chosen(column):
    assert read("channel,warm,cold\nA,11,12\nB,7,7.125\nVCOM,6,6.5", column=column) == CODES


@pytest.mark.parametrize(("save", "path"), [(save_xlsx, "t.xlsx"), (save_xls, "t.xls"), (save_ods, "t.ods")])
def test_workbooks(save, path):
    save(path, {"about": [["made on Monday"]], "lot 7": ROWS})
    assert resolve(path) == CODES
    save(path, {"lot 6": [["A", 3]], "lot 7": ROWS, "lot 8": [*ROWS, ["C", "#REF!"]]})
    assert resolve(path, sheet="Lot 7") == CODES
    with pytest.raises(RefusedError, match=r"several sheets \(lot 6, lot 7, lot 8\)"):
        resolve(path)
    with pytest.raises(RefusedError, match=r"sheet lot 8, line 7: .*#REF!"):
        resolve(path, sheet="lot 8")


def test_a_workbook_that_would_unpack_to_a_huge_sheet_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "A", 1
    book.save("far.xlsx")
    with zipfile.ZipFile("big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(40 << 20))
    for path in ("far.xlsx", "big.xlsx"):
        with pytest.raises(RefusedError, match="over the limit"):
            resolve(path)


@pytest.mark.parametrize("name", ['"=cmd"', '"-1"', '"@x"', "1e5"])
def test_a_chips_name_cannot_become_a_formula_in_an_export(name, gammactl):
    write_board(EL5625.replace("gamma", name))
    assert "starts with a letter" in gammactl.refused("check")


def test_the_first_releases_export_still_reads():
    assert read("channel,code,volts\ngamma.A,2000,12.000000\ngamma.B,1025,7.125000\ngamma.VCOM,900,6.500000\n") == CODES
