"""Known tables, laid out at random, give the same values or a refusal. Damaged files give no other error."""

import csv
import io
from itertools import zip_longest
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from workbooks import SAVERS

import el_gamma
from boards import EL5625, GAMMA_CHANNELS, write_board
from el_gamma import RefusedError
from el_gamma.design import read_measurement

SEEDED = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}
TITLES = {
    "volts": ["volts", "Voltage (V)", "Volts (±5 mV)", "电压", "Spannung [V]", "Tension (V)", "V"],
    "mV": ["mV", "Output (mV)", "电压(毫伏)", "millivolts"],
    "code": ["code", "DAC code", "Code (5 mV/LSB)", "LSB"],
    "hex": ["hex", "Code (0x)"],
}
_WORDS = """time date status note comment remark description tap pin index grey address id no step sample point row
    order target measured before after soak warm cold final old new set actual typ min max panel lot unit rev class type
    side chip output channel name label level gamma test run probe Soll Ist 目标 实测 备注 light temp grade bin"""
WORDS = _WORDS.split()
CAPTIONS = [["Gamma of panel seven"], ["Lot", "7"], ["Rev", "B"], ["Date", "2024-01-05"], ["# A,3.3"], []]


def written(code, unit, with_unit):
    """On the tests' board, code 0 is 2 V and a step is 5 mV."""
    millivolts = 2000 + 5 * code
    bare = {"volts": f"{millivolts / 1000:g}", "mV": str(millivolts), "code": str(code), "hex": f"{code:03X}"}[unit]
    return (
        {"volts": "{} V", "mV": "{} mV", "code": f"{code:#x}", "hex": "0x{}"}[unit].format(bare) if with_unit else bare
    )


def turned(rows):
    return [list(row) for row in zip_longest(*rows, fillvalue="")]


def block(random, codes, style):
    """One table, with whatever else might stand in it. Its values are titled "new" where there are "old" ones."""
    unit = random.choice(list(TITLES))
    has_header = style["has_old"] or random.random() < 0.8
    with_unit = not has_header or random.random() < 0.1
    title = f"new, {random.choice(TITLES[unit])}" if style["has_old"] else random.choice(TITLES[unit])
    if not style["has_old"] and random.random() < 0.3:
        title = f"{' '.join(random.sample(WORDS, 2))}, {title}"
    spelling = random.choice(["{}", "{}", "gamma.{}", "OUT{}"])
    names = [name if name == "VCOM" else spelling.format(name) for name in codes]
    columns = [[random.choice(["channel", "Kanal", "Tap", "name"]), *names]]
    columns.append([title, *(written(code, unit, with_unit) for code in codes.values())])
    if style["has_old"]:
        old = [written(random.randrange(2048), unit, with_unit) for _ in codes]
        columns.insert(random.choice([1, 2]), [title.replace("new", "old"), *old])
    if style["values_first"]:
        columns.reverse()
    if has_header and random.random() < 0.2:
        columns.insert(0, random.choice([["no", *range(1, len(codes) + 1)], ["grey", *range(0, 9 * len(codes), 9)]]))
    if has_header and random.random() < 0.2:
        columns.append(["note", *(random.choice(["", "ok", "B", "was 12.1", "5"]) for _ in codes)])
    return title, turned(columns)[0 if has_header else 1 :]


def lay_out(random, codes):
    """The rows of a file, and the --column that it needs."""
    names = list(codes)
    cuts = sorted(random.sample(range(1, len(names)), min(random.randrange(3), len(names) - 1)))
    style = {"has_old": random.random() < 0.2, "values_first": random.random() < 0.15}
    parts = [names[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
    titles, blocks = zip(*(block(random, {name: codes[name] for name in part}, style) for part in parts), strict=True)
    gap = [[""]] * random.randrange(2)
    if random.random() < 0.5:
        rows = [row for one in blocks for row in (*one, *gap)]
    else:
        rows = turned([column for one in blocks for column in (*turned(one), *gap)])
    if random.random() < 0.25:
        rows = turned(rows)
    column = titles[0] if style["has_old"] and random.random() < 0.9 else None
    return [*random.sample(CAPTIONS, random.randrange(3)), *rows], column


def spoil(random, rows, codes):
    """Misspell one name. Its value must then not go missing in silence."""
    rows = [list(row) for row in rows]
    places = [(y, x) for y, row in enumerate(rows) for x, text in enumerate(row) if text in codes and text != "B"]
    if places:
        y, x = random.choice(places)
        rows[y][x] = random.choice([f"CH_{rows[y][x]}", f"V_{rows[y][x]}", "GMA40"])
    return rows


def save(random, rows):
    if random.random() < 0.05:
        path = random.choice(list(SAVERS))
        SAVERS[path](path, {"one": rows})
        return path
    text = io.StringIO()
    csv.writer(text, delimiter=random.choice(",;\t|")).writerows(rows)
    Path("t.csv").write_text(text.getvalue(), random.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="")
    return "t.csv"


@pytest.mark.newest_only
def test_a_known_table_gives_its_own_values_or_a_refusal():
    board = el_gamma.read_board(write_board(EL5625))
    outcomes = []

    @settings(max_examples=400, **SEEDED)
    @given(st.randoms(use_true_random=True))
    def check(random):
        names = random.sample([*GAMMA_CHANNELS, "VCOM"], random.choice([1, 2, 4, 6, 12, 19]))
        pool = random.choice([range(2048), range(2, 22)])  # small codes could pass for volts
        codes = dict(zip(names, random.sample(pool, len(names)), strict=True))
        rows, column = lay_out(random, codes)
        is_spoilt = random.random() < 0.15
        path = save(random, spoil(random, rows, codes) if is_spoilt else rows)
        try:
            found = board.resolve(el_gamma.read_table(path, column=column, board=board))
        except RefusedError:
            outcomes.extend([] if is_spoilt or column else [False])
        else:
            assert found == {f"gamma.{name}": code for name, code in codes.items()}, (rows, column)
            outcomes.append(True)

    check()
    assert sum(outcomes) > 0.7 * len(outcomes)  # a reader that refused everything would pass the rest


@settings(max_examples=300, **SEEDED)
@given(st.randoms(use_true_random=True))
def test_no_words_in_their_titles_choose_between_two_columns(random):
    titles = [" ".join(random.sample(WORDS, random.choice([2, 3]))) + random.choice(["", "", " (V)"]) for _ in "12"]
    rows = [["channel", *titles], *([name, 12.25 - n, 11.5 - n] for n, name in enumerate("ABCD"))]
    path = save(random, turned(rows) if random.random() < 0.2 else rows)
    with pytest.raises(el_gamma.ChoiceError) as asked:
        el_gamma.read_table(path)
    assert [el_gamma.read_table(path, column=choice)["A"] for choice in asked.value.choices] == [12.25, 11.5]


PIECES = [
    *("A", "B", "R", "G", "VCOM", "GMA 1", "oscillator", "max", "amb"),
    *("channel", "chip", "gamma", "volts", "mV", "code", "hex", "grey", "Lv", "note"),
    *("0", "1", "2", "12.4", "1,234", "0x7D0", "1e999", "nan", "#REF!", "#808080", "²", "٣"),
    *(",", ",", ",", ";", "\t", " ", "\n", "\n", "\n", "=", ":", '"', "#", "//", "/*", "{", "}", "[", "]", "sep="),
]


@settings(max_examples=200, **SEEDED)
@given(st.lists(st.sampled_from(PIECES), max_size=40), st.sampled_from([None, None, "2", "B", "volts"]))
def test_any_text_is_read_or_refused(pieces, column):
    Path("t.csv").write_text("".join(pieces), "utf-8")
    readers = (
        lambda: el_gamma.read_table("t.csv", column=column),
        lambda: el_gamma.read_table("t.csv", column=column, channels="A-B"),
        lambda: read_measurement("t.csv", columns=column).x,
    )
    for reader in readers:
        try:
            assert len(reader()) > 0
        except RefusedError as error:
            assert str(error).startswith("t.csv")


@pytest.mark.parametrize("path", SAVERS)
def test_a_torn_workbook_is_read_whole_or_refused(path):
    SAVERS[path](path, {"one": [["channel", "volts"], ["A", 12.4], ["B", 11.9]]})
    whole = Path(path).read_bytes()
    for length in range(4, len(whole), 197):
        Path(path).write_bytes(whole[:length])
        try:
            assert el_gamma.read_table(path) == {"A": 12.4, "B": 11.9}
        except RefusedError as error:
            assert str(error).startswith(path)
