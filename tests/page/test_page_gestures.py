"""No slip of the hand moves a volt, and no work is lost: in Chromium, judged by the chip models."""

import random
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from page_controls import answer, click, drag_slider, enter, field, release, slider, take_point, wait_until_sent
from page_helpers import until
from playwright.sync_api import expect

from boards import CURVE, CURVE_CODES, EL5625, FTDI_PINS, MAX9674, chain, powered

# Gestures


def test_a_click_on_the_track_home_and_end_move_nothing(page, bench):
    bench.frames.clear()
    for x in (2, 40, 130):
        slider(page, "VCOM").click(position={"x": x, "y": 12})
    for key in ("Home", "End", "Control+End", "Control+ArrowRight"):
        page.keyboard.press(key)
    expect(slider(page, "VCOM")).to_be_focused()
    page.get_by_label("oscillator").focus()
    for key in ("e", "End"):
        page.keyboard.press(key)
    wait_until_sent(page)
    assert bench.frames == []
    expect(slider(page, "VCOM")).to_have_value("800")


def test_a_drag_reaches_one_code_and_stops_at_a_neighbour_or_a_volt(page, bench):
    drag_slider(page, slider(page, "VCOM"), 1)
    assert bench.registers()["VCOM"] == 801
    page.locator('[data-point="gamma.E"]').hover()
    box = page.locator('[data-point="gamma.E"]').bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 12, box["y"] + 11)
    release(page)
    assert bench.registers()["E"] == 1601

    expect(page.locator('[data-channel="gamma.C"] .limit')).to_have_text(["10.50", "11.50"])
    take_point(page, "C")(1.0)
    release(page)
    assert bench.registers()["C"] == bench.registers()["B"] == 1900
    expect(page.locator('[data-channel="gamma.B"] .limit')).to_have_text(["11.50", "12.00"])

    move = take_point(page, "R")
    move(-1.2)
    wait_until_sent(page)
    move(-1.4)
    expect(page.get_by_role("alert")).to_contain_text("a volt at most")
    release(page)
    assert bench.registers()["R"] == 100


def test_a_large_typed_move_asks_once_and_a_second_enter_is_no_answer(page, bench):
    enter(field(page, "VCOM"), "7.2")
    expect(page.get_by_role("alertdialog")).to_contain_text("from 6.000 V to 7.200 V")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alertdialog")).to_be_hidden()
    assert bench.registers()["VCOM"] == 800
    enter(field(page, "VCOM"), "+1,2")
    answer(page, "Move it")
    expect(field(page, "VCOM")).to_have_value("7.200")
    assert bench.registers()["VCOM"] == 1040


def test_a_field_writes_only_what_was_just_typed_into_it(page, bench):
    field(page, "VCOM").click()
    page.keyboard.type("6.9")
    page.get_by_role("heading", name="Curve").click()
    page.keyboard.press("Control+z")
    page.evaluate("document.execCommand('undo')")  # as the browser's own menu does
    slider(page, "VCOM").press("ArrowRight")
    expect(field(page, "VCOM")).to_have_value("6.005")
    for _ in range(3):
        page.keyboard.press("Tab")
    field(page, "A").press_sequentially("11.9")
    for key in ("Control+z", "Enter"):  # which takes back the typing, and nothing else
        page.keyboard.press(key)
    wait_until_sent(page)
    assert (CURVE_CODES | {"VCOM": 801}).items() <= bench.registers().items()


def test_a_click_in_the_same_field_starts_a_new_value(page, bench):
    for text, shown in [("6.2", "6.200"), ("+0.01", "6.210"), ("7", "7.000")]:
        field(page, "VCOM").click()
        page.keyboard.type(text)
        page.keyboard.press("Enter")
        expect(field(page, "VCOM")).to_have_value(shown)
    assert bench.registers()["VCOM"] == 1000


def test_right_and_up_are_higher_on_a_negative_channel(serve, visit, bench):
    page = visit(serve(EL5625 + "scale = { VCOM = { gain = -1.0, offset = 1.5 } }\n", {"VCOM": -1.5}).link)
    slider(page, "VCOM").press("ArrowUp")
    expect(field(page, "VCOM")).to_have_value("-1.495")
    drag_slider(page, slider(page, "VCOM"), 9)
    enter(field(page, "VCOM"), "-0.6")
    answer(page, "Set -0.600 V")
    assert until(lambda: bench.registers()["VCOM"] == 20, page)
    assert [word & 0x7FF for word in bench.words() if word >> 11 == 18] == [200, 199, 190, 20]


KEYS = ["Tab", "Shift+Tab", "Enter", "Escape", "Space", "Home", "End", "Backspace", "u", "f", "v", "7", "-", "."]
KEYS += ["ArrowUp", "ArrowLeft", "Shift+ArrowDown", "PageUp", "Control+z", "Control+Shift+z", "Control+y"]
TEXTS = ["+0.6", "-10mV", "+=10mV", "6,2", "3", "12", "0.6", "-1.5", "+2", "900", "0x10", "x"]
PLACES = """() => [...document.querySelectorAll("input, .point, .slot button, #flip, #undo, #redo, #restore, h2")]
    .map((one) => one.getBoundingClientRect().toJSON()).filter((box) => box.width && box.bottom < innerHeight)"""
FIELDS = """() => Object.fromEntries([...document.querySelectorAll(".channel input[type=text]:not(.draft:focus)")]
    .map((input) => [input.ariaLabel, input.value]))"""


@pytest.mark.parametrize("seed", [1])
def test_random_clicks_and_keys_never_move_a_volt_unasked(serve, visit, bench, seed):
    page = visit(serve(EL5625).link, 1366, 768)  # with no order or limits to stop a slip
    expect(page.get_by_role("slider")).to_have_count(19)
    chance, agreed, moves = random.Random(seed), set(), 0
    for number in range(120):
        before = {name: bench.registers()[name] for name in CURVE}
        slip(page, chance)
        wait_until_sent(page)
        if page.get_by_role("alertdialog").is_visible():
            assert before.items() <= bench.registers().items()
            answer(page, chance.choice(["Cancel", "Move it"]))
            wait_until_sent(page)
            agreed |= {(name, frozenset([code, bench.registers()[name]])) for name, code in before.items()}
        shown = page.evaluate(FIELDS)
        for name, old in before.items():
            new = bench.registers()[name]
            moves += new != old
            assert abs(new - old) <= 200 or (name, frozenset([old, new])) in agreed, (number, name)
            assert shown.get(f"gamma.{name} code", str(new)) == str(new), (number, name)
            assert float(shown.get(f"gamma.{name} volts", 2 + new / 200)) == pytest.approx(2 + new / 200), (
                number,
                name,
            )
    assert moves > 15 and agreed


def slip(page, chance):
    kind = chance.choice(["click", "drag", "key", "key", "type"])
    if kind == "key":
        page.keyboard.press(chance.choice(KEYS))
    elif kind == "type":
        field(page, chance.choice(list(CURVE)), chance.choice(["volts", "volts", "code"])).focus()
        page.keyboard.insert_text(chance.choice(TEXTS))
        page.keyboard.press(chance.choice(["Enter", "Enter", "Tab", "Control+z", "Shift"]))
    else:
        box = chance.choice(page.evaluate(PLACES))
        x, y = box["x"] + chance.random() * box["width"], box["y"] + box["height"] / 2
        page.mouse.move(x, y)
        page.mouse.down()
        if kind == "drag":
            page.mouse.move(x + chance.randint(-400, 400), y + chance.randint(-200, 200), steps=2)
        page.mouse.up()


# The history


def test_three_undos_take_back_three_edits_and_redo_returns(page, bench):
    for volts in ("6.1", "6.2", "6.3"):
        enter(field(page, "VCOM"), volts)
    for key, code in [*[("Control+z", code) for code in (840, 820, 800)], ("Control+Shift+z", 820)]:
        page.keyboard.press(key)
        expect(field(page, "VCOM", "code")).to_have_value(str(code))
        assert bench.registers()["VCOM"] == code
    click(page, "Redo")
    click(page, "Redo")
    expect(page.get_by_role("button", name="Redo", exact=True)).to_be_disabled()
    assert bench.registers()["VCOM"] == 860


def test_an_entry_is_previewed_named_and_brought_back(page, bench, gammactl):
    enter(field(page, "VCOM"), "6.4")
    enter(field(page, "R"), "3")
    entries = page.locator("#history button")
    expect(entries).to_have_count(3)
    entries.last.click()
    expect(page.locator("#preview-changes td:first-child")).to_have_text(["R", "VCOM"])
    enter(page.get_by_label("Name", exact=True), "start")
    expect(entries.last).to_contain_text("start")
    assert bench.registers()["VCOM"] == 880
    click(page, "Bring it back")
    expect(entries).to_have_count(4)
    assert CURVE_CODES.items() <= bench.registers().items()
    assert "start" in gammactl("history").stdout


def test_a_flip_loses_no_edit(page, bench):
    click(page, "Hold as A")
    enter(field(page, "VCOM"), "6.5")
    click(page, "Hold as B")
    enter(field(page, "VCOM"), "6.7")
    for button, code in [("Flip", 800), ("Flip", 940), ("Show B", 900), ("Flip", 800), ("Flip", 900)]:
        click(page, button)
        wait_until_sent(page)
        assert bench.registers()["VCOM"] == code
    expect(page.locator("#history")).to_contain_text("B-edited")


# Sharing the board


def test_the_page_follows_a_command_and_an_edited_board_file(page, bench, gammactl):
    enter(field(page, "VCOM"), "6.1")
    wait_until_sent(page)
    gammactl("set", "VCOM=6.4")
    expect(field(page, "VCOM")).to_have_value("6.400")
    Path("board.toml").write_text(Path("board.toml").read_text().replace("[5.5, 7.5]", "[6.0, 6.5]"))
    expect(page.locator("#notices")).to_contain_text("The board file was edited")
    expect(page.locator('[data-channel="gamma.VCOM"] .limit')).to_have_text(["6.00", "6.50"])
    drag_slider(page, slider(page, "VCOM"), 100)
    assert bench.registers()["VCOM"] == 900


# Only what can be done


def test_a_fresh_chain_takes_its_first_values_together(serve, visit, bench):
    bench.wire(0, "EL5325A", "EL5325A")
    page = visit(serve(chain(2), table=None).link)
    enter(page.get_by_label("u0.A volts"), "12")
    expect(page.locator("#notices")).to_contain_text("Not sent yet: u0.A = 12")
    assert bench.frames == []
    enter(page.get_by_label("u1.C code"), "100")
    expect(page.get_by_label("u0.A volts")).to_have_value("12.000")
    enter(page.get_by_label("u1.D volts"), "2,5")
    expect(page.get_by_label("u1.D code")).to_have_value("50")
    assert (bench.registers(0, 0)["A"], bench.registers(0, 1)["C"], bench.registers(0, 1)["D"]) == (1000, 100, 50)
    expect(page.locator("#toolbar button:visible")).to_have_text(["Undo", "Redo", "Restore"])


def test_restore_is_offered_once_there_is_something_to_restore(serve, visit, bench):
    page = visit(serve(EL5625, table=None).link)
    expect(field(page, "VCOM", "code")).to_be_enabled()
    expect(page.locator("#restore")).to_be_disabled()
    enter(field(page, "VCOM", "code"), "800")
    expect(page.locator("#restore")).to_be_enabled()
    assert bench.registers()["VCOM"] == 800


def test_a_chip_that_answers_is_read_and_stored_behind_a_question(serve, visit, ftdi_i2c, i2c_bus):
    chip = i2c_bus.attach("MAX9674")
    page = visit(serve(MAX9674, table=None).link)
    expect(page.locator("#toolbar button:visible")).to_have_text(["Undo", "Redo", "Restore", "Read", "Store…"])
    click(page, "Read")
    expect(field(page, "VCOM", "code")).to_have_value("403")  # the datasheet's factory value, 0x193
    enter(field(page, "VCOM", "code"), "+10")
    for label, stores in [("Cancel", 0), ("Store", 1)]:
        click(page, "Store…")
        expect(page.get_by_role("alertdialog")).to_contain_text("300 stores")
        answer(page, label)
        wait_until_sent(page)
        assert chip.memory["stores"] == stores
    assert (chip.stored["VCOM"], i2c_bus.faults()) == (413, [])


def test_a_range_and_a_unit_read_any_layout_and_each_form_is_saved(page, bench):
    Path("odd.csv").write_text("x,y,z\n1,VCOM,6300\n2,total,99\n")
    page.get_by_label("Table file").set_input_files("odd.csv")
    expect(page.get_by_role("alert")).to_be_visible()
    enter(page.get_by_label("Range"), "B2:C2")
    page.get_by_label("Unit").select_option("mV")
    click(page, "Apply")
    expect(page.locator("#preview")).to_be_hidden()
    assert bench.registers()["VCOM"] == 860
    for form, name, text in [("JSON", "table.json", '"gamma.VCOM"'), ("C header", "el_gamma_table.h", "power_up")]:
        page.get_by_label("Save as").select_option(label=form)
        with page.expect_download() as download:
            click(page, "Save")
        assert download.value.suggested_filename == name and text in Path(download.value.path()).read_text()


# It fits

BROKEN_NAMES = """() => [...document.querySelectorAll(".setting label, .channel .name, h3")].filter((name) => {
    const text = document.createRange();
    text.selectNodeContents(name);
    return text.getClientRects().length > 1 || name.scrollWidth > name.clientWidth;
}).map((name) => name.textContent)"""


def serious_faults(page):
    options = {"resultTypes": ["violations"]}
    found = Axe().run(page, options=options).response["violations"]
    return [(fault["id"], fault["nodes"][0]["target"]) for fault in found if fault["impact"] in ("serious", "critical")]


def test_a_board_of_several_chips_fits_a_laptop_and_axe_finds_nothing_serious(serve, visit, wired):
    client = serve(powered(FTDI_PINS), table=None)
    client.post("power-up")
    client.post("set", values={channel["name"]: 6 for channel in client.state()["channels"]})
    client.post("hold", slot="A")
    page = visit(client.link, 1366, 768)
    expect(slider(page, "VCOM")).to_be_in_viewport(ratio=1)
    chart = page.locator("#curve-frame").bounding_box()
    lefts = page.locator(".point:visible").evaluate_all("(all) => all.map((one) => one.getBoundingClientRect().x)")
    assert len(lefts) == 33 and chart["x"] < min(lefts) and max(lefts) + 24 < chart["x"] + chart["width"]
    assert page.evaluate(BROKEN_NAMES) == []
    for _ in range(page.locator("#toolbar :is(button:enabled, a):visible").count() + 1):
        page.keyboard.press("Tab")
    expect(slider(page, "VCOM")).to_be_focused()
    page.get_by_label("aux.L code").focus()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("v")
    expect(slider(page, "VCOM")).to_be_focused()

    page.locator("#history button").last.click()
    enter(field(page, "A"), "99")
    expect(page.get_by_role("alert")).to_be_visible()
    for scheme in ("light", "dark"):
        page.emulate_media(color_scheme=scheme)
        assert serious_faults(page) == []
