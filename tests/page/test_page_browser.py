"""The bench page in Chromium. What it did is judged by the chip models."""

from pathlib import Path

import pytest
from page_controls import click, drag_slider, enter, field, refusal_beside, release, slider, take_point
from page_helpers import BOARD, until
from playwright.sync_api import expect

from boards import CURVE_CODES, EL5625, FTDI_PINS, powered, write_csv
from stand_ins.ftdi_chip import FtdiChip


def test_dragging_a_point_moves_the_chip_and_one_undo_takes_it_all_back(page, bench):
    take_point(page, "E")(0.3, steps=6)
    release(page)
    assert bench.registers()["E"] == pytest.approx(1660, abs=3)
    expect(field(page, "E", "code")).to_have_value(str(bench.registers()["E"]))
    click(page, "Undo")
    expect(field(page, "E")).to_have_value("10.000")
    assert CURVE_CODES.items() <= bench.registers().items()


def test_a_pair_moves_about_its_centre(page, bench):
    page.get_by_label("Move pairs together").check()
    take_point(page, "N")(-0.3, steps=3)
    release(page)
    assert bench.registers()["N"] == pytest.approx(640, abs=3)
    assert bench.registers()["E"] + bench.registers()["N"] == 1600 + 700


def test_a_slow_board_gets_only_the_latest_value_and_the_page_waits_for_it(page, bench):
    held_up = []
    page.route("**/api/set", lambda route: route.continue_() if held_up else held_up.append(route))
    bench.frames.clear()
    take_point(page, "VCOM")(1.0, steps=20)
    page.mouse.up()
    until(lambda: held_up, page)
    expect(field(page, "VCOM")).to_have_value("6.000")
    with page.expect_response("**/api/let-go"):
        held_up[0].continue_()
    codes = [word & 0x7FF for word in bench.words() if word >> 11 == 18]
    assert len(codes) == 2 and codes[-1] == pytest.approx(1000, abs=3)


def test_a_slider_stops_at_its_limit_and_an_arrow_key_moves_one_code(page, bench):
    vcom = slider(page, "VCOM")
    drag_slider(page, vcom, 100, 100)
    drag_slider(page, vcom, 100, 100)
    assert bench.registers()["VCOM"] == 1100
    vcom.press("ArrowRight")
    expect(refusal_beside(page, "VCOM")).to_contain_text("code 1101 is outside the board file's limits")
    for key in ("ArrowLeft", "ArrowLeft", "ArrowDown", "Shift+ArrowLeft", "ArrowUp"):
        vcom.press(key)
    expect(vcom).to_have_attribute("aria-valuetext", "7.440 V, code 1088, written")
    assert bench.registers()["VCOM"] == 1088
    expect(page.get_by_role("alert")).to_have_count(0)


def test_typing_volts_a_code_and_settings(page, bench):
    field(page, "A").fill("11.9")  # and left without Enter
    enter(field(page, "VCOM"), "6200mV")
    enter(field(page, "R", "code"), "123")
    enter(page.get_by_label("trim_mv"), "-24.3")
    page.get_by_label("oscillator").select_option("external")
    until(lambda: bench.registers()["oscillator"] == "external")
    assert bench.registers() == CURVE_CODES | {"VCOM": 840, "R": 123, "trim_mv": -24.3, "oscillator": "external"}
    expect(field(page, "R")).to_have_value("2.615")
    expect(field(page, "A")).to_have_value("12.000")


def test_a_refusal_stands_beside_its_control_which_springs_back(page, bench):
    bench.frames.clear()
    enter(field(page, "VCOM"), "9")
    expect(refusal_beside(page, "VCOM")).to_contain_text("9 V is outside the board file's limits, 5.5 to 7.5 V")
    expect(field(page, "VCOM")).to_have_value("6.000")
    enter(field(page, "E"), "9.2")
    expect(refusal_beside(page, "E")).to_contain_text("descending")
    expect(slider(page, "E")).to_have_value("1600")
    page.get_by_label("Move pairs together").check()
    take_point(page, "R")(-0.5)
    release(page)
    expect(page.locator(".curve-card [role=alert]")).to_contain_text("outside the references")
    assert bench.frames == []


def test_a_blind_step_needs_the_user_s_word(serve, visit, bench):
    page = visit(serve("max_step_volts = 0.1\n" + BOARD, table=None).link)
    slider(page, "VCOM").press("ArrowRight")
    expect(refusal_beside(page, "VCOM")).to_contain_text("no value to step from")
    enter(field(page, "VCOM"), "6.5")
    expect(refusal_beside(page, "VCOM")).to_contain_text("max_step_volts")
    assert bench.frames == []
    click(page, "Write it in one step")
    expect(field(page, "VCOM")).to_have_value("6.500")
    assert bench.registers()["VCOM"] == 900


def test_after_the_references_change_the_user_chooses_what_to_keep(serve, visit, bench):
    serve(EL5625, {"VCOM": 6}).stop()
    page = visit(serve(EL5625.replace("12.24", "7.12"), table=None).link)
    expect(page.locator("#notices")).to_contain_text("refh = 12.24")
    click(page, "Restore")
    click(page, "Keep the volts")
    expect(field(page, "VCOM")).to_have_value("6.000")
    assert bench.registers()["VCOM"] == 1600


def test_a_table_is_seen_before_it_is_applied_and_can_be_saved(page, bench, gammactl):
    Path("two.csv").write_text("channel,cool,warm\nA,12.0,12.0\nVCOM,6.1,6.3\n")
    expect(slider(page, "A")).to_be_visible()
    page.get_by_label("Table file").set_input_files("two.csv")
    expect(page.get_by_role("alert")).to_contain_text("two.csv")
    expect(page.get_by_role("alert")).not_to_contain_text("--")
    page.get_by_role("combobox", name="Column").select_option("warm")
    expect(page.locator("#preview-changes td")).to_have_text(["VCOM", "6.000 V", "6.300 V", "+0.300 V", "860"])
    assert bench.registers()["VCOM"] == 800
    click(page, "Apply")
    expect(page.locator("#preview")).to_be_hidden()
    assert bench.registers()["VCOM"] == 860
    with page.expect_download() as download:
        click(page, "Save")
    assert Path(download.value.path()).read_text().splitlines()[-1] == "gamma.VCOM,860,6.300000"


def test_the_reader_s_notes_are_shown_with_the_changes(page):
    Path("titled.csv").write_text("a <u>title</u>\nchannel,volts\nVCOM,6.3\n")
    expect(slider(page, "A")).to_be_visible()
    page.get_by_label("Table file").set_input_files("titled.csv")
    expect(page.locator("#preview-notes")).to_contain_text("a <u>title</u>")


def test_a_list_without_names_is_given_its_channels(page, bench):
    Path("bare.txt").write_text("6.3\n")
    expect(slider(page, "A")).to_be_visible()
    page.get_by_label("Table file").set_input_files("bare.txt")
    expect(page.get_by_role("alert")).to_contain_text("under Channels")
    enter(page.locator("#preview").get_by_label("Channels"), "VCOM")
    expect(page.locator("#preview-changes td")).to_contain_text(["VCOM"])
    click(page, "Apply")
    expect(page.locator("#preview")).to_be_hidden()
    assert bench.registers()["VCOM"] == 860


def test_one_key_flips_between_two_tables(page, bench):
    click(page, "Hold as A")
    page.get_by_label("Table file").set_input_files(write_csv({"VCOM": 7, "R": 3}))
    click(page, "Hold it as B")
    expect(page.get_by_label("Show B")).to_contain_text("table.csv")
    field(page, "A").press_sequentially("0xf")  # which is typing, and no flip
    for slot, codes in [("B", (1000, 200)), ("A", (800, 300)), ("B", (1000, 200))]:
        slider(page, "A").press("f")
        expect(page.get_by_label(f"Show {slot}")).to_have_attribute("aria-pressed", "true")
        assert (bench.registers()["VCOM"], bench.registers()["R"]) == codes


def test_two_tabs_and_a_script_stay_in_step(serve, visit):
    client = serve()
    first = visit(client.link)
    expect(slider(first, "A")).to_be_visible()
    second = first.context.new_page()
    second.goto(first.url)  # which has no token by now
    enter(field(second, "VCOM"), "7")
    expect(slider(first, "VCOM")).to_have_value("1000")
    client.post("set", values={"VCOM": 6.5})
    for tab in (first, second):
        expect(field(tab, "VCOM")).to_have_value("6.500")


def test_losing_the_adapter_in_a_write_and_getting_it_back(page, bench, usb_bus, monkeypatch):
    monkeypatch.setattr("gammactl._web.live.PAUSE_S", 3600)  # so that the server still has the adapter
    enter(field(page, "VCOM"), "6.1")
    expect(field(page, "VCOM")).to_have_value("6.100")
    bench.frames_left = 0
    enter(field(page, "VCOM"), "7")
    expect(page.locator("#adapter")).to_contain_text("not working")
    expect(page.locator(".channel[data-status=unconfirmed]")).to_have_count(19)
    with page.expect_response("**/api/reconnect") as too_soon:
        click(page, "Reconnect")
    assert too_soon.value.status == 503

    bench.frames_left = None
    bench.registers().clear()
    usb_bus.plug(FtdiChip(bench))
    click(page, "Reconnect")
    click(page, "Send your values again")
    expect(page.locator(".channel[data-status=written]")).to_have_count(19)
    expect(page.locator("#notices")).to_be_empty()
    assert (CURVE_CODES | {"VCOM": 1000}).items() <= bench.registers().items()


def test_an_unplug_is_seen_with_no_write(serve, visit, ftdi, monkeypatch):
    monkeypatch.setattr("gammactl._web.live.FOLLOW_S", 0.02)
    page = visit(serve().link)
    expect(page.locator("#adapter")).to_have_text("ftdi://ftdi:232h/1")
    ftdi.gone = True
    expect(page.locator("#notices")).to_contain_text("The adapter or the host failed")
    expect(page.locator(".channel[data-status=written]")).to_have_count(0)


def test_an_idle_page_does_nothing_and_takes_silence_for_a_lost_server(serve, visit, ftdi, monkeypatch):
    monkeypatch.setattr("gammactl._web.sockets.BEAT_S", 3600)
    page = visit("about:blank")
    page.clock.install()
    page.goto(serve().link)
    expect(page.locator(".point:visible")).to_have_count(19)
    requests, writes = [], ftdi.writes
    page.on("request", lambda request: requests.append(request.url))
    page.route("**/api/ping", lambda route: route.abort())
    page.clock.run_for(4000)
    assert (requests, ftdi.writes) == ([], writes)
    page.clock.run_for(9000)
    expect(page.locator("#notices")).to_contain_text("The server is lost")
    page.unroute("**/api/ping")
    expect(slider(page, "A")).to_be_enabled()


def test_power_on_a_board_with_every_part(serve, visit, wired):
    page = visit(serve(powered(FTDI_PINS), table=None).link)
    click(page, "Power up")
    expect(page.locator("#power")).to_have_text("Powered up")
    enter(page.get_by_label("lcd.VAO2 volts"), "5")
    page.get_by_label("link.hsync").select_option("high")
    until(lambda: wired.levels["AD6"] == "high")
    assert (wired.levels["AC7"], wired.registers(1)["VAO2"]) == ("high", 50)
    click(page, "Power down")
    expect(page.locator("#notices")).to_contain_text("powered down")
    expect(page.get_by_label("lcd.VAO2 volts")).to_have_value("")
    assert wired.levels["AC7"] == "low"
    click(page, "Power up and restore")
    expect(page.get_by_label("lcd.VAO2 volts")).to_have_value("5.000")


def test_labels_file_names_and_errors_stay_text(serve, visit):
    page = visit(serve(EL5625 + 'labels = { "<u>V</u>" = "VCOM" }\n').link)
    expect(page.get_by_role("slider", name="<u>V</u> (gamma.VCOM)")).to_be_visible()
    upload = {"name": "<u>.csv", "mimeType": "text/csv", "buffer": b"A,12\nB,<u>x</u>\n"}
    page.get_by_label("Table file").set_input_files(upload)
    expect(page.get_by_role("alert")).to_contain_text("<u>.csv")
    assert page.locator("u").count() == 0


def test_a_wrong_token_shows_nothing_of_the_board(serve, visit):
    page = visit(serve().origin + "/?token=wrong")
    expect(page.locator("#notices")).to_contain_text("no valid token")
    assert page.get_by_role("slider").count() == 0


def test_on_a_phone_it_fits_and_a_stray_touch_moves_nothing(serve, visit, bench):
    page = visit(serve().link, 360, 740, is_mobile=True, has_touch=True, color_scheme="dark")
    vcom = slider(page, "VCOM")
    vcom.scroll_into_view_if_needed()
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    box = vcom.bounding_box()
    page.touchscreen.tap(box["x"] + box["width"] - 5, box["y"] + box["height"] / 2)
    enter(field(page, "R"), "3")
    expect(field(page, "R", "code")).to_have_value("200")
    assert bench.registers()["VCOM"] == 800

    fingers = page.context.new_cdp_session(page)
    vcom.scroll_into_view_if_needed()
    box = vcom.bounding_box()
    for kind, share in [("touchStart", 0.27), ("touchMove", 0.5), ("touchMove", 1.15)]:
        touch = {"x": box["x"] + share * box["width"], "y": box["y"] + box["height"] / 2}
        fingers.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [touch]})
    fingers.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    expect(field(page, "VCOM")).to_have_value("7.000")
    click(page, "Undo")
    expect(field(page, "VCOM")).to_have_value("6.000")
