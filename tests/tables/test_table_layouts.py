"""Blocks, chips, titles and lists. In a file's text, " / " stands for the end of a line."""

from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, el5325a, write_board
from el_gamma import Code, RefusedError

ONE_CHIP = EL5625 + 'labels = { GMA1 = "A", GMA2 = "B", GMA3 = "C" }\n'
TWO_CHIPS = EL5625.replace("gamma", "upper") + el5325a("lower", "cs = 1")


def table(content, board=ONE_CHIP, **how):
    Path("t.csv").write_text(content.replace(" / ", "\n"), "utf-8")
    file = el_gamma.read_board(write_board(board))
    found = el_gamma.read_table("t.csv", board=file, **how)
    file.resolve(found)
    return found


def read(content, board=ONE_CHIP, **how):
    """With reprs for values, since Code(12) equals 12.0."""
    return {name: repr(value) for name, value in table(content, board, **how).items()}


def expect(**values):
    return {name.replace("__", "."): repr(value) for name, value in values.items()}


@pytest.mark.parametrize(
    "content",
    [
        "channel,Positive (V),channel,Negative (V) / A,12,R,3 / B,11,Q,4",
        "Positive,,,Negative, / channel,volts,,channel,mV / A,12,,R,3000 / B,11,,Q,4000",
        "Positive,V,Negative,V / A,12,R,3 / B,11,Q,4",
        "A,12,R,3 / B,11,Q,4",
        "A 12 R 3 / B 11 Q 4",
        "12,A,3,R / 11,B,4,Q",
        "volts,channel,channel,volts / 12,A,R,3 / 11,B,Q,4",
        "channel,volts,volts,channel / A,12,3,R / B,11,4,Q",
        "grey,channel,volts,channel,volts / 0,A,12,R,3 / 31,B,11,Q,4",
        "no,channel,volts,note,no,channel,volts,note / 1,A,12,top,18,R,3, / 2,B,11,,17,Q,4,low",
        "channel,label,volts,channel,label,volts / A,GMA1,12,R,,3 / B,GMA2,11,Q,,4",
        "channel,volts,,, / A,12,,R,3 / B,11,,, / Q,4,,,",
        "A,B / 12,11 / R,Q / 3,4",
        "channel,code,R,3 V / A,12 V,Q,4 V / B,11 V,,",
        "mV,channel,,3 V,R / 12000,A,,4 V,Q / 11000,B,,,",
        "Lot,7 / A,B,R,Q / 12,11,3,4",
        "Output (mV)\t12000\t11000\t3000 / channel\tA\tB\tR / \t / 4 V\t / Q\t",
        "Lot code,X7 /  / VGMA, / 12,A / 11,B / 3,R / 4,Q",
        "Tap,volts / A,12 / B,11 / Tap,set in mV / R,3000 / Q,4000",
        "channel,A,B / V,12,11 /  / channel,R,Q / mV,3000,4000",
        "A,B,Q / 12,11,4 /  / R,3",
        "channel,volts / A,12 / B,11 /  / channel,mV / R,3000 / Q,4000",
        "Positive / channel,volts / A,12 / B,11 / Negative / mV,channel / 3000,R / 4000,Q",
        "Positive,volts / A,12 / B,11 / Negative,mV / R,3000 / Q,4000",
        "# channel,volts / A,12 / B,11 / # channel,mV / R,3000 / Q,4000",
        "A=12 / B = 11 V / R=3000mV  # low / Q=4;",
        "A: 12 / B: 11 / R: 3 / Q: 4",
        "A=12, B=11 / R=3 Q=4",
        '{"A": 12, "B": 11, / "R": 3, "Q": "4 V"}',
        'taps[] = { / {"A", 12}, {"B", 11}, / {"R", 3}, {"Q", 4} / };',
        "Rev,B,Lot,7 / channel,polarity,volts / A,P,12 / B,P,11 / R,N,3 / Q,N,4",
        "channel,volts,error (%) / A,12,0.1 / B,11,0.2 / R,3,0.1 / Q,4,0.3",
        "All values in mV / A,12000 / B,11000 / R,3000 / Q,4000",
        "   channel  volts / 0        A     12 / 1        B     11 / 2        R      3 / 3        Q      4",
    ],
)
def test_each_block_is_read_with_its_own_names(content):
    assert read(content) == expect(A=12.0, B=11.0, R=3.0, Q=4.0)


@pytest.mark.parametrize(
    "content",
    [
        "REFH=14.7 / Signal;Output voltage (V) / A;10,5 / B;11,25",
        "REFH=14.7 / Signal\tTarget, mV / A\t10500 / B\t11250",
        "Source: panel.hex / A,10.5 / B,11.25",
        "VCOM is set by the pot, about 6 V / channel|A|B / volts|10.5|11.25",
        "A gamma of 2.2 / A,B / 10.5,11.25",
        "Panel,B / Version,1.2 / channel,volts / A,10.5 / B,11.25",
        "AVDD,15000 mV / Gamma voltages / A,10.5 / B,11.25",
        "A top tap 10,5 / B next tap 11,25",
        "Channel  Set mV  Description / A  10500  top tap / B  11250  tap 1",
        "Channel  Panel 7 mV / A  10500 / B  11250",
    ],
)
def test_a_caption_does_not_decide_what_separates_the_cells(content):
    assert read(content) == expect(A=10.5, B=11.25)


def test_a_title_with_an_amount_does_not_turn_tabs_into_spaces():
    content = "Rev\tB / N\t / 0x4\t /  / name\tOUTP / Volts (±5 mV)\t2.03"
    assert read(content) == expect(N=Code(4), OUTP=2.03)


def test_a_row_among_assignments_keeps_its_decimal_comma():
    assert read("A=10,5 / B=9 / C;8,25") == expect(A=10.5, B=9.0, C=8.25)


BESIDE = "channel,warm,cold,,channel,warm,cold / A,12,11,,R,3,4"


@pytest.mark.parametrize(
    ("content", "column", "expected"),
    [
        (BESIDE, "cold", expect(A=11.0, R=4.0)),
        (BESIDE, "B,G", expect(A=12.0, R=4.0)),
        ("channel,volts,,, / A,12,,VCOM,6.2 / B,11,,,", "volts", expect(A=12.0, B=11.0, VCOM=6.2)),
        ("channel,pos,channel,neg / A,12,R,3", "neg", expect(A=12.0, R=3.0)),
        ("channel,warm,channel,cold / A,12,B,9 / B,11,A,10", "cold", expect(B=9.0, A=10.0)),
        ("channel,warm,cold / A,12,11 / channel,cold,warm / R,3,4", "cold", expect(A=11.0, R=3.0)),
        ("channel,warm,cold / A,12,11", "c", expect(A=11.0)),
        ("channel,C,B / VCOM,12,11 / A,3,4 / D,5,6", "C", expect(VCOM=12.0, A=3.0, D=5.0)),
        ("channel,25,85 / A,12,11", 85, expect(A=11.0)),
        ("channel,warm (mV),cold (mV) / A,12000,11000", "cold", expect(A=11.0)),
        ("Channel,DAC code,,Volts, / ,warm,cold,hot,cool / A,12,11,3,4", "cold", expect(A=Code(11))),
        (",DAC code, / channel,warm,cold / A,12,11", "cold", expect(A=Code(11))),
        ("channel  warm  cold / A        12    11 / B              10", "cold", expect(A=11.0, B=10.0)),
        ("channel,volts,,, / A,12,,VDD,15 / B,11,,,", "volts", expect(A=12.0, B=11.0)),
        ("channel,warm,,channel,cold / A,12,,A,3 / ,,,VCOM,6", "warm", expect(A=12.0)),
        ("channel,old,resistor,new / A,12,R10,3 / B,11,R11,4", "new", expect(A=3.0, B=4.0)),
        ("channel,note,old,new / A,R,12,3 / B,Q,11,4", "new", expect(A=3.0, B=4.0)),
        ("channel,partner,grey,volts / A,R,0,12 / B,Q,8,11", None, expect(A=12.0, B=11.0)),
    ],
)
def test_a_chosen_column_keeps_to_its_own_names(content, column, expected):
    assert read(content, column=column) == expected


@pytest.mark.parametrize(
    ("content", "column", "cause"),
    [
        (BESIDE, "B", "choose one for each table"),
        ("channel,warm,cold / A,12,11 / channel,warm / R,3", "cold", "line 4: this table has no column 'cold'"),
        ("channel,pos,tap,neg / A,12,GMA18,3 / B,11,GMA17,4", None, "line 2: is 'GMA18' a channel.*labels"),
        ("channel,pos,tap,neg / A,12,GMA18,3 / B,11,GMA17,4", "neg", "line 2: is 'GMA18' a channel"),
        ("GMA9,12,R,3 / GMA8,11,Q,4", 2, "line 1: is 'GMA9' a channel"),
        ("channel,old,partner,new / A,12,R,3 / B,11,Q,4", "new", "title its column channel"),
        ("A,12,3,R / B,11,4,Q", 3, "is 'R' a channel"),
        ("channel,volts,,, / A,12,,V_COM,6.2 / B,11,,,", "volts", "line 2: is 'V_COM' a channel"),
        ("channel,volts,VCOM / A,12,6.2 / B,11,", "volts", "VCOM has a value outside the table"),
        ("channel,volts,, / A,12,,VCOM=6.2", None, "'VCOM=6.2' is not separated"),
        ("channel,volts / A,12 / V_COM,6.2 V typ", None, "line 3: '6.2 V typ' is not a number"),
        ("channel,volts / A,12 / V_COM,to do", None, "line 3: 'to do' is not a number"),
        ("V_COM,6.2 V typ / A,12", None, "line 1"),
        ("V_COM,6.2 / channel,volts / A,12", None, "line 1: V_COM has a value above the header"),
        ("channel,volts / AA,12 / upper half / B,11", None, "line 2: there is no channel or setting 'AA'"),
        ("channel,hex / AA,7D0 / B,3FF", None, "line 2: there is no channel or setting 'AA'"),
        ("channel,volts / VA,12.4V typ / VB,11.9V typ", None, "line 2: '12.4V typ' is not a number"),
        ("channel,volts / A,12 / 11", None, "line 3: the value 11 has no channel"),
        ("channel,volts / A,12 / B,11 / ,,,,5", None, "line 4: '5' in cell E4 is outside the table"),
        ("channel,volts / A,12,5 / B,11,9", "volts", "Is 12,5 one number"),
        ("channel,code / A,1,025", "code", "Is 1,025 one number"),
        ("channel,volts / A,12¹", None, "is not a number"),
        ("channel,pin,volts / A,3, / B,4,", None, "line 2: a value is missing"),
        ("channel,label,volts / A,GMA2,12", None, "A and GMA2 are different channels"),
        ("channel,code,,, / A,2000,,VCOM,6", None, "'6' has no unit, and other values are codes"),
        ("A,12 / B,11 / codes / C,10", None, "line 3: 'codes' gives another unit"),
        ("DAC codes of lot 7 / A,12 / B,11", None, "line 1: .* may mean that the numbers are codes"),
        ("channel,vo / channel,vo", None, "a header and no values"),
        ("GMA7,12 / GMA8,11", None, "line 1: .*'GMA7'"),
        ("Tap,Voltage / Pos 1,12.1 / Pos 2,11.9 / VCOM,6", None, "line 2: .*'Pos 1'.*labels"),
        ("12.4 / 11.9", None, "--channels"),
        ("Pos,Neg,V+,V- / A,R,12,3 / B,Q,11,4", None, "line 2: is 'R' a channel.*just before its values"),
        ("Pos,Neg,V+,V- / A,R,12,3 / B,Q,11,4", "V-", "line 2: is 'R' a channel"),
        ("Pos,Neg,V+,V- / GMA1,GMA9,12,3 / GMA2,GMA8,11,4", "V-", "line 2: is 'GMA9' a channel"),
        ("Pos 1,7 / lower half / A,10", None, "line 1: .*'Pos 1'"),
        ("4,A,R,12,3 / 8,B,Q,11,4", 5, "line 1: is 'R' a channel"),
        ("grey,pos tap,neg tap,pos volts,neg volts / 4,A,R,12,3 / 8,B,Q,11,4", "neg volts", "is 'R' a channel"),
        ("grey,pos tap,neg tap,pos volts / 4,A,R,12 / 8,B,Q,11 / VCOM: 6.2 V typ", None, "line 4: 'VCOM: 6.2"),
        ("channel,volts,,, / A,12,,Vcom voltage,6.2 / B,11,,,", "volts", "line 2: is 'Vcom voltage' a channel"),
        ("channel,volts,,VCOM (V) / A,12,,6.2 / B,11,,", "volts", r"VCOM \(V\) has a value outside"),
        ("VCOM (V),6.2 / channel,volts / A,12", None, r"line 1: VCOM \(V\) has a value above"),
        ("AVDD,15 / VCOM,6 / channel,volts / A,12", None, "line 2: VCOM has a value above"),
        ("chip,channel,volts / U1,A,12 / U2,B,11", None, "line 2: .*'U1.A'"),
        ("#define A 12", None, "has only comments"),
        # Random layouts found these.
        ("volts,name,note / 2.1,CH_R,B /  / grey,code,Tap / 0,16,J", None, "line 2: 'CH_R' is no channel"),
        ("Rev B / N / 0x4 /  / name OUTP / volts 2.03", None, "line 2: N has a value"),
        ("old,new,name,,was,now,Tap / 11,5,D,,6,8,GMA40", "new", "line 2: is 'GMA40' a channel"),
        ("channel,volts,,channel,mV / ,12,,R,3000", None, "line 2: the value 12 has no channel"),
        ("volts,,channel,mV / 12,,R,3000", "volts", "line 2: the value 12 has no channel"),
        ("channel,pos,channel,neg / A,12,,3", "neg", "line 2: the value 3 has no channel"),
        ("A,12,GMA9,1 / B,11,GMA8,2 / C,10,GMA7,3", None, "is 'GMA9' a channel"),
        ("GMA40,0x2E1 / channel,hex / B,3A2", None, "line 1: GMA40 has a value above the header"),
        ("Tap,mV / GMA40,2075 / no,Tap,hex / 1,A,013", None, "line 2: GMA40 has a value"),
        ("Tap,volts,note / V_J,8.295,B", None, "no column of channel names"),
        ("new,old,channel,new,old,channel / 6,7,GMA40,3,4,N", 1, "is 'GMA40' a channel"),
        ("channel,warm,cold,tap,hot / A,12,11,CH_H,3", "warm", "is 'CH_H' a channel"),
        ("channel,code / A,12 / Lower half,set mV / B,11", None, "line 3: 'set mV' gives another unit"),
    ],
)
def test_no_name_or_number_is_dropped_or_given_to_another(content, column, cause):
    with pytest.raises(RefusedError, match=cause):
        read(content, column=column)


@pytest.mark.parametrize(
    "content", ["Tap,Voltage / GMA 1,12.1 / GMA 2,11", "GMA 1 12.1 / GMA 2 11", "GMA 1=12,1 / GMA 2=11"]
)
def test_a_name_may_differ_from_a_label_by_a_space(content):
    assert read(content) == {"GMA 1": "12.1", "GMA 2": "11.0"}


@pytest.mark.parametrize(
    ("title", "value"),
    [
        *((title, 11.0) for title in ("Volts (±5 mV)", "Voltage from code (V)", "Voltage from code", "V @ 5 mV/LSB")),
        *((title, Code(11)) for title in ("Code (5 mV steps)", "Voltage code", "Code for 15 V", "DAC codes", "码值")),
        *(
            (title, Code(17))
            for title in ("Code (0x)", "代码(十六进制)", "コード(16進)", "code, hexadecimal", "CodeHex")
        ),
    ],
)
def test_a_titles_unit(title, value):
    assert read(f"channel;{title} / A;11") == expect(A=value)


@pytest.mark.parametrize(
    "title", ["V (mV)", "U/mV", "Panel 2 mV", "电压(毫伏)", "Millivolts (±1 %)", "mV_out", "mVolts", "VoltageMV"]
)
def test_titles_in_millivolts(title):
    assert read(f"channel;{title} / A;11000") == expect(A=11.0)


@pytest.mark.parametrize(
    "title",
    [
        *("Code (V)", "V or mV", "Volts/code", "mV (V)", "Code (hex/dec)", "Code (binary)", "Voltage (x10 mV)"),
        *("Code (h)", "Code (base 2)", "Output tol 5 mV", "Voltage (rounded to mV)", "Volts (nearest code)"),
        "Vout from code",
    ],
)
def test_a_title_with_two_possible_units_is_refused_unless_the_cells_settle_it(title):
    with pytest.raises(RefusedError, match="leaves the unit in doubt"):
        read(f"channel;{title} / A;11")
    assert read(f"channel;{title} / A;11 V") == expect(A=11.0)


@pytest.mark.parametrize(
    "content",
    [
        "channel,value,unit / A,11,LSB / B,9000,millivolts / C,8,(V)",
        "channel,unit,value / A,codes,11 / B,mV,9000 / C,V,8",
        "channel,value,note,unit / A,11,top,code / B,9000,,mV / C,8,,V",
        "channel,value,,note / A,11,code,top / B,9000,mV, / C,8 V,V,",
    ],
)
def test_a_column_of_units(content):
    assert read(content) == expect(A=Code(11), B=9.0, C=8.0)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("channel,value,unit / A,11,V / B,11,uV", "line 3: 'uV' is not a unit"),
        ("channel,value,unit / A,11,%", "line 2: '%' is not a unit"),
        ("channel,value,unit / A,11,code / B,10,", "line 3: '10' has no unit"),
        ("channel,code / A,7E0 / B,650", "line 2: .*put hex in its title"),
        ("Register values (hex) / channel,code / A,700", "line 1: .* may mean that the codes are hexadecimal"),
        ("# codes are hex numbers / channel,code / A,700", r"title the column hex, or code \(dec\)"),
        ("channel,value / A,11 / Note: these are DAC codes", "line 3: .* may mean that the numbers are codes"),
    ],
)
def test_a_unit_that_is_in_doubt_is_refused(content, cause):
    with pytest.raises(RefusedError, match=cause):
        read(content)


def test_a_title_settles_what_a_caption_says_of_hex():
    assert read("Register values (hex) / channel,code (dec) / A,700") == expect(A=Code(700))
    assert read("Register values (hex) / channel,hex / A,700") == expect(A=Code(1792))
    assert read("From panel.hex / channel,code / A,700") == expect(A=Code(700))


def test_other_places_for_a_unit():
    assert read("channel DAC code / A 11") == expect(A=Code(11))
    assert read("channel,value,unit / A,11,code / B,11,V / C,11,hex") == expect(A=Code(11), B=11.0, C=Code(17))
    assert read("# hex / channel,code / A,11") == expect(A=Code(17))
    with pytest.raises(RefusedError, match="not a column of volts"):
        read("channel,load (mA) / A,11")


@pytest.mark.parametrize(
    "content",
    [
        "chip,channel,volts / upper,A,12 / upper,B,11 / lower,A,6 / lower,B,5",
        "channel,volts,on / A,12,Upper / B,11,Upper / A,6,Lower / B,5,Lower",
        "chip,channel,volts / upper,A,12 / ,B,11 / lower,A,6 / ,B,5",
        "chip,channel,volts,chip,channel,volts / upper,A,12,lower,A,6 / upper,B,11,lower,B,5",
        "channel,upper,lower / A,12,6 / B,11,5",
        "channel,upper (V),lower (mV) / A,12,6000 / B,11,5000",
        ",A,B / upper,12,11 / lower,6,5",
        "upper,,,lower, / channel,volts,,channel,volts / A,12,,A,6 / B,11,,B,5",
        "upper / channel,volts / A,12 / B,11 / lower / channel,volts / A,6 / B,5",
        "[upper] / A=12 / B=11 / [lower] / A=6 / B=5",
    ],
)
def test_chips(content):
    assert read(content, TWO_CHIPS) == expect(upper__A=12.0, upper__B=11.0, lower__A=6.0, lower__B=5.0)


def test_a_chips_column_may_be_empty_only_where_the_chip_has_no_such_channel():
    assert read("channel,upper,lower / A,12,6 / VCOM,7,", TWO_CHIPS) == expect(upper__A=12.0, lower__A=6.0, VCOM=7.0)
    assert read("channel,upper,lower / A,12,6", TWO_CHIPS, column="lower") == expect(lower__A=6.0)
    for content, cause in {
        "channel,upper,lower / A,12,6 / B,11,": "line 3: a value is missing",
        "channel,upper,lower / A,12,6 / VCOM,7,7": "'lower.VCOM'",
        "chip,channel,volts / lower,VCOM,7": "'lower.VCOM'",
        "chip,channel,volts / lower,upper.A,7": "is not on the chip",
        "channel,upper limit,lower limit / A,12,6": "several columns",
    }.items():
        with pytest.raises(RefusedError, match=cause):
            read(content, TWO_CHIPS)


@pytest.mark.parametrize(
    "content",
    [
        "2000 / 1890 / 1780 / 16",
        "Lot,7 / code / 2000 / 1890 /  / 1780 / 16 / end",
        "2000, 1890, 1780, 16",
        "index;code / 0;2000 / 1;1890 / 2;1780 / 3;16",
        "tap,code / VG1,2000 / VG2,1890 / VG3,1780 / VG4,16",
        "[2000, 1890, 1780, 16]",
        "hex / 7D0 / 762 / 6F4 / 010",
        "#ifndef TAPS_H / int taps[] = { / 2000, // GMA1 / 1890, // B / 1780, // R: low / 16 // Q / }; / #endif",
        "#define TAPS 4 / const uint16_t taps[4] = { /* 1, 2 */ 0x7D0, 1890u, // 3 / 1780, 0x010, };",
        "int taps[][2] = { / {0x00, 0x7D0}, / {0x01, 0x762}, / {0x02, 0x6F4}, / {0x03, 0x010}, / };",
        "int high[] = {2000, 1890}; / int low[] = {1780, 16};",
    ],
)
@pytest.mark.parametrize("channels", ["A-B,R-Q", ["A", "B", "R", "Q"]])
def test_bare_values_go_to_the_channels_given(content, channels):
    expected = expect(A=Code(2000), B=Code(1890), R=Code(1780), Q=Code(16))
    assert read(content, codes=True, channels=channels) == expected


@pytest.mark.parametrize(
    ("channels", "board", "names"),
    [
        ("GMA3-GMA1", ONE_CHIP, ["GMA3", "GMA2", "GMA1"]),
        ("GMA1-2, vcom", ONE_CHIP, ["GMA1", "GMA2", "vcom"]),
        ("OUTQ-OUTCOM", ONE_CHIP, ["Q", "R", "VCOM"]),
        ("lower.K-L,upper.A", TWO_CHIPS, ["lower.K", "lower.L", "upper.A"]),
    ],
)
def test_lists_of_channels(channels, board, names):
    assert list(table("5 / 4 / 3", board, channels=channels)) == names


@pytest.mark.parametrize(
    ("content", "channels", "cause"),
    [
        ("5 / 4 / 3", "A-D", "lines 1 to 3 hold 3 values, but --channels names 4"),
        ("5 4 / 3 6 / 7 8", "A-F", "3 rows of 2 values"),
        ("5 / oops / 4 / 3", "A-C", "line 2: text stands among the values"),
        ("5;7 / 4;6 / 3;5", "A-C", "several columns"),
        ("1,5 / 2,5 / 3,5", "A-C", "If a comma is the decimal mark"),
        ("A,5 / B,4", "B,A", "names its own channels"),
        ("5 / 4", "A,GMA1", "names GMA1 twice"),
        ("5 / 4", "A-Z", "no channel and no range"),
        ("5 / 4", "", "names no channel"),
        ("int a[] = {0700, 0650};", "A-B", "octal"),
        ("7D0 / 762", "A", "line 1: '7D0' is not a number; if the values are hexadecimal"),
        ("int a[] = { / 5, // A / 4, // R / };", "A-B", "line 3: the comment gives this value to R"),
        ("int a[] = { / #if 0 / 5, / #else / 4, / #endif / };", "A-B", "line 4: cannot tell which branch"),
        ("a = array([10, 8]) * 0.5", "A-B", "cannot follow arithmetic"),
        ("int gamma_codes[] = {5, 4};", "A-B", "may mean that the numbers are codes"),
        ("int a[] = {5, 4", "A-B", "never closed"),
        ("int a[] = {[1] = 5, [0] = 4};", "A-B", "cannot follow"),
        ("int a[] = {5, 2 + 2};", "A-B", "line 1"),
        ("#define VCOM_CODE 900 / int a[] = {5, 4};", "A-B", "VCOM_CODE has a value outside the array"),
    ],
)
def test_bare_values_that_do_not_fit_are_refused(content, channels, cause):
    with pytest.raises(RefusedError, match=cause):
        read(content, channels=channels)


def test_notes_account_for_what_gave_no_value():
    found = table("Lot,7 / # warm / channel,value,pin / A,12,3 / lower half / B,11,4")
    assert found.notes == [
        "line 1: took 'Lot, 7' for a title",
        "line 2: took 'warm' for a comment",
        "line 3: took 'channel, value, pin' for the header",
        "line 5: took 'lower half' for a note",
        "column C: not used, titled 'pin'",
        "column B: no unit is given, so the numbers were read as volts",
    ]


def test_notes_stay_few_and_short():
    notes = table(f"# {'long ' * 100} / " * 500 + "A,12").notes
    assert len(notes) < 45 and max(map(len, notes)) < 100
    assert "read as volts" in notes[-2] and notes[-1] == "and 480 more notes like these"


def test_the_command_line_takes_channels_and_standard_input(gammactl):
    write_board(ONE_CHIP)
    gammactl("apply", "-", "--codes", "--channels", "B-A", keys="1000\n2000\n")
    assert gammactl.record() == {"A": (2000, "written"), "B": (1000, "written")}
    assert "standard input, line 2:" in gammactl("apply", "-", keys="A,12\nB,x\n", status=2).stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        pytest.param("A,1 / C,1" + " " * 100_000 + "x", "line 2: '1 x' is not a number", id="spaces"),
        pytest.param("a1" * 50_000 + " x,3", "no column of channel names", id="one word"),
        pytest.param("A," + "1" * 100_000, "line 1: .* is not a number", id="digits"),
        pytest.param("A,2 / B,1" + "\u0301\u0316" * 30_000, "line 2: .* is not a number", id="accents"),
        pytest.param("A 1 " + "x " * 600_000, "over the limit of 200,000 cells", id="words"),
        pytest.param("{" + "1," * 600_000 + "}", "over the limit of 500,000 cells", id="array"),
        pytest.param("A,1," * 2000, "more than 100 places", id="blocks"),
    ],
)
def test_a_huge_cell_or_file_gets_a_short_refusal(content, cause):
    with pytest.raises(RefusedError, match=cause) as refusal:
        read(content)
    assert len(str(refusal.value)) < 200
