"""Levels and readings, as meters and scripts save them."""

import re
from pathlib import Path

import pytest
from workbooks import save_xlsx

from el_gamma import ChoiceError, RefusedError
from el_gamma.design import read_measurement

GREYS = [0, 32, 64, 96, 128, 160, 192, 224, 255]
LIGHT = [0.3, 2.4, 11.2, 29.1, 57.7, 98.3, 152.1, 220.1, 300.3]


def lines(pattern, light=LIGHT):
    """A line for each grey. The pattern has its {n}umber, {g}rey, {y} light, and {z} for something larger."""
    points = enumerate(zip(GREYS, light, strict=True))
    return "".join(pattern.format(n=n, g=g, y=y, z=round(1.3 * y, 2)) + "\n" for n, (g, y) in points)


def read(content, **how):
    Path("m.csv").write_text(content, "utf-8")
    return read_measurement("m.csv", **how)


def points(measurement):
    return sorted(set(zip(measurement.x, measurement.y, strict=True)))


RAMP = list(zip(GREYS, LIGHT, strict=True))
COLOURS = "R,G,B,Lv\n32,0,0,0.7\n0,255,0,210\n" + lines("{g},{g},{g},{y}")


@pytest.mark.parametrize(
    "content",
    [
        "# 2024-01-05, 25 C\n# white: 300 cd/m2, drift 0.1 %\ngrey,luminance\n" + lines("{g},{y}") + "# end\n",
        "R,G,B,Lv\n" + lines("{g},{g},{g},{y}"),
        COLOURS,
        COLOURS.partition("\n")[2],
        "No.,Red,Green,Blue,x,y,Lv,T\n" + lines("{n},{g},{g},{g},0.31,0.33,{y},6500"),
        "R;G;B;X;Y;Z\n" + lines("{g};{g};{g};{z};{y};{z}"),
        "time,grey,x,y,Lv (cd/m²)\n" + lines("10{n},{g},0.31,0.33,{y}"),
        "grey,target luminance,luminance\n" + lines("{g},{z},{y}"),
        ",grey,signal\n" + lines("{n},{g},{y}"),
        ",x,y\n" + lines("{n},{g},{y}"),
        "    grey  signal\n" + lines("{n}   {g:4}  {y:6}"),
        "step,run1,run2\n" + lines("{g},{y},{y}"),
        "grey,lum,grey,lum\n" + lines("{g},{y},{g},{y}"),
        "grey,luminance\nrun 1\n" + lines("{g},{y}") + "run 2\n" + lines("{g},{y}"),
        "grey (hex),luminance\n" + lines("{g:02X},{y}").replace("E0", "0xE0").replace("A0", "0xA0"),
        "R_in,G_in,B_in,Lv\n" + COLOURS.partition("\n")[2],
        "No,Rot,Grün,Blau,Lv\n9,255,0,0,60\n" + lines("{n},{g},{g},{g},{y}"),
        "".join(",".join(map(str, row)) + "\n" for row in (["low"] * 4 + ["high"] * 5, GREYS, LIGHT)),
        "Lv,input\n" + lines("{y},{g}"),
        "Temp,grey,Lv\n" + lines("25.{n},{g},{y}"),
        "Patch,Stimulus,Lv\n" + lines("{n},{g},{y}"),
        "x,y,Lv,grey\n" + lines("0.31,0.33,{y},{g}"),
        "X,Y,Z,grey\n" + lines("{z},{y},{z},{g}"),
        "grey,CCT,signal\n" + lines("{g},6{g},{y}"),
        ",0,1\n" + lines("{n},{g},{y}"),
        "Photodiode (V),Drive (V)\n" + lines("{y},{g}"),
        ",Unnamed: 0,grey,lum\n" + lines("{n},{n},{g},{y}"),
        "# grey luminance\n" + lines("{n} {g} {y}"),
        "n Detector mV 1 Detector mV 2\n" + lines("{g} {y} {y}"),
        "Sample input Lv 1 Lv 2\n" + lines("{n} {g} {y} {y}"),
        "2024,1\ngrey,Lv\n" + lines("{g},{y}"),
        "grey,backlight luminance,Lv\n" + lines("{g},5000,{y}"),
        "grey,signal\n" + lines("{g},{y} V").replace("0.3 V", "300 mV", 1),
    ],
)
def test_every_form_gives_the_ramp_with_no_options(content):
    assert points(read(content)) == RAMP


@pytest.mark.parametrize("gap", ["\t", "   "])
def test_the_numbers_in_titles_are_not_titles_of_their_own(gap):
    content = ("Drive\tcounts 1\tcounts 2\n" + lines("{g}\t{y}\t{z}")).replace("\t", gap)
    assert points(read(content, columns="1,2")) == RAMP


@pytest.mark.parametrize("columns", ["Lv", "D", "R,Lv", "2,4", ["A", "D"]])
def test_a_choice_still_keeps_to_the_greys(columns):
    assert points(read(COLOURS, columns=columns)) == RAMP


@pytest.mark.parametrize("gap", ["nan", "-nan", "<NA>", "", "#N/A", "-"])
def test_a_missing_repeat_leaves_the_others(gap):
    found = read("grey,lum1,lum2\n" + lines("{g},{y},{y}").replace("29.1,29.1", f"29.1,{gap}"))
    assert points(found) == RAMP and len(found.x) == 17
    assert "no reading in C5" in found.notes[0]
    with pytest.raises(RefusedError, match="line 5"):
        read("grey,lum1,lum2\n" + lines("{g},{y},{y}").replace("29.1,29.1", f"{gap},{gap}"))


@pytest.mark.parametrize(
    "head", ["电压(毫伏),透过率", "U [mV],T", "Voltage,T\n(mV),(%)", "mVrms,T", "mV,", "Values in mV\nU,T"]
)
def test_millivolts_are_known_by_the_same_words_as_in_tables(head):
    assert read(f"{head}\n0,100\n1500,80\n6000,1\n").x == [0, 1.5, 6]


HALF = [round(y / 2, 2) for y in LIGHT]
OTHER_GAMMA = [round(0.3 + 300 * (grey / 255) ** 2, 2) for grey in GREYS]


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        (COLOURS, "1,2", r"column 2 \(G\) holds levels, not readings; choose from 4 \(Lv\)"),
        ("grey,level\n" + lines("{g},{g}"), None, "holds levels, not readings"),
        ("R,G,B,Lv\n" + lines("{g},0,1,{y}"), None, "no readings of greys"),
        ("grey,lum\n" + lines("{g},{y}") + lines("{g},{y}", HALF), None, "lines 2 to 10 and lines 11 to 19"),
        ("panel 1\n" + lines("{g},{y}") + "panel 2\n" + lines("{g},{y}"), None, r"lines 12 to 20 \('panel 2'\)"),
        (lines("{g},{y}") + lines("{g}.5,{y}", HALF), "1,2", "different measurements"),
        ("grey,panel 1,panel 2\n" + lines("{g},{y},{y}"), None, "do not look like repeats"),
        (lines("{g},{y}") + lines("{g},{y}", OTHER_GAMMA), None, "lines 1 to 9 and lines 10 to 18"),
        ("panel,grey,Lv\n" + lines("one,{g},{y}") + lines("two,{g},{y}"), None, r"1 \(panel\) mixes one, two"),
        ("colour,grey,Lv\n" + lines("W,{g},{y}") + "R,255,60", None, "mixes W, R; keep only"),
        ("volts,T\n0,100\n5,1\nmV,T\n6000,0.5", None, "line 4: 'mV' gives another unit"),
        ("X,Y,Z\n" + lines("{z},{y},1{z}"), None, "no column of the greys or volts"),
        ("No,Lv,x,y\n1,0.3,0.3,0.3\n2,50,0.3,0.3\n3,300,0.3,0.3", None, "no column of the greys or volts"),
        (",grey\n" + lines("{n},{g}"), None, r"column 2 \(grey\) holds levels, not readings"),
        ("grey,L*\n0,0\n128,53\n255,100", None, "holds lightness"),
        ("grey,Lv\n0,0.3\n255,+9.9E37", None, "line 3: .* overload"),
        ("grey,Lv\nblack,0.3\n128,58\n255,300", None, "line 2: 'black' is not a number"),
        ("# volts are p-p\nvolts,T\n0,100\n6,1", None, "may mean that the levels are peak-to-peak"),
        ("V or mV,T\n0,100\n5,1\n", None, "does not say whether"),
    ],
)
def test_what_would_give_a_wrong_curve_is_refused(content, columns, cause):
    with pytest.raises(RefusedError, match=cause):
        read(content, columns=columns)


@pytest.mark.parametrize(
    "content",
    [
        lines("{g},500{n},{y},2{n}"),
        lines("{n},{g},{y}"),
        "grey,target,measured\n" + lines("{g},{z},{y}"),
        "grey,lum,grey,lum\n" + lines("{g},{y},{n},{z}"),
        "run,grey,Lv\n" + lines("1,{g},{y}") + lines("2,{g},{y}"),
    ],
)
def test_following_the_hint_gives_the_ramp(content):
    with pytest.raises(RefusedError) as refusal:
        read(content)
    assert points(read(content, columns=re.search(r'--columns "?([^\s"]+)', str(refusal.value))[1])) == RAMP


def test_a_sweep_that_comes_back_a_little_higher_is_a_repeat():
    back = reversed(lines("{g},{y},B", OTHER_GAMMA).splitlines(keepends=True))
    assert read("grey,Lv,quality\n" + lines("{g},{y},G") + "".join(back)).y == LIGHT + OTHER_GAMMA[::-1]


def test_a_single_choice_takes_the_levels_of_its_own_table():
    assert points(read("grey,before,grey,after\n" + lines("{n},{z},{g},{y}"), columns="after")) == RAMP


def test_the_sheet_with_the_numbers_is_found():
    save_xlsx("m.xlsx", {"about": [["made on Monday"]], "ramp": [["grey", "Lv"], *RAMP]})
    assert points(read_measurement("m.xlsx")) == RAMP


def across(**series):
    return "".join(";".join(map(str, [title.replace("_", " "), *numbers])) + "\n" for title, numbers in series.items())


def test_a_meters_r_g_and_b_may_be_readings():
    shares = [round(grey / 2.55, 3) for grey in GREYS]
    gains = 0.95, 1.1, 1.02, 0.99, 1.04
    others = {name: [round(y * gain, 3) for y in LIGHT] for name, gain in zip("XZRGB", gains, strict=True)}
    found = read(across(**{"%_White": shares}, Y=LIGHT, **others))
    assert (found.x, found.y, found.white_level) == (shares, LIGHT, 100)


@pytest.mark.parametrize(
    "content",
    [
        "pattern,x,y,Lv\n" + lines("L{g},0.31,0.33,{y}"),
        "R,G,B,X,Y,Z,Lv\n" + lines("{g},{g},{g},{z},{y},{z},{y}"),
        "measured,Stimulus\n" + lines("{y},{g}"),
        "time,step,Lv\n" + lines("10{n},{g},{y}"),
    ],
)
def test_the_levels_are_found_wherever_they_stand(content):
    assert points(read(content)) == RAMP


@pytest.mark.parametrize("titles", ["Before,After luminance drift", "Lv cold,Lv warm", "lum at start,end"])
def test_a_word_in_a_title_chooses_no_readings(titles):
    with pytest.raises(ChoiceError) as asked:
        read(f"grey,{titles}\n" + lines("{g},{y},{z}"))
    assert (asked.value.option, asked.value.choices) == ("columns", ["1,2", "1,3"])


def test_only_choices_that_work_are_offered():
    with pytest.raises(ChoiceError) as asked:
        read("grey,first,flat,second\n" + lines("{g},{y},500{n},{z}"))
    assert asked.value.choices == ["1,2", "1,4"]


@pytest.mark.parametrize(
    ("head", "unit", "volts"),
    [
        ("drive (Vpp),T", None, 3),
        ("Peak-to-peak volts,T", None, 3),
        ("# volts are p-p\nvolts,T", "Vpp", 3),
        ("volts,T", "Vpp", 3),
        ("drive (Vpp),T", "V", 6),
        ("V or mV,T", "mV", 0.006),
    ],
)
def test_peak_to_peak_volts_are_halved_with_a_note_and_the_unit_overrules(head, unit, volts):
    found = read(f"{head}\n0,100\n6,1\n", unit=unit)
    assert found.x == [0, volts] and ["halved" in note for note in found.notes] == [True] * (volts == 3)


def test_a_range_reads_what_the_reader_cannot():
    content = f"levels = {GREYS}\nlight = {LIGHT}\n"
    with pytest.raises(RefusedError, match="--range A1:I2"):
        read(content)
    assert points(read(content, range="A1:I2")) == RAMP
    assert read("grey,Lv\n0,1\n100,300\n", unit="%").white_level == 100


def test_notes_take_at_most_two_lines_and_none_for_a_plain_file():
    assert read("# warm\ngrey,Lv\n" + lines("{g},{y}")).notes == []
    assert read("grey,Lv 1,Lv 2,x\n" + lines("{g},{y},{y},0.31") + "Lot seven\n").notes == [
        "m.csv: averaged columns 2, 3 as repeats; the levels are column 1 (grey), and the readings 2 (Lv 1), 3 (Lv 2)",
        "m.csv: left out column 4 (x), line 11 ('Lot seven')",
    ]
