"""`--pattern browser`. The meter looks at Chromium's real screen, through a model of the panel."""

import json
import os
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
from page_helpers import flicker, pixels, until
from playwright.sync_api import expect

import panels
from boards import EL5625, panel, write_board, write_csv
from el_gamma._base.system import join_command

METER = join_command([sys.executable, "-S", str(Path(__file__).with_name("meter_by_files.py"))])
BROWSER = "browser?port=0&open=no"


def be_the_meter(running, reading_now):
    """Answer until the command ends."""

    def has_ended():
        if Path("asked").exists():
            Path("asked").rmdir()
            Path("answer").write_text(f"{reading_now()}\n")
            os.replace("answer", "reading")
            return "answered"
        return running.process.poll() is not None

    while until(has_ended) == "answered":
        pass
    assert running.status() == 0, running.err


def grey_on(page):
    (grey,) = np.unique(pixels(page.screenshot()))  # nothing else may be on the screen
    return int(grey)


def test_tune_runs_end_to_end(gammactl, command, visit):
    write_board(panel())
    gammactl("apply", write_csv(panels.START, title="code"))

    def light():
        codes = {name: code for name, (code, _) in gammactl.record().items()}
        return panels.ramp(panels.cell(), panels.tap_volts(codes))

    error_before = panels.largest_error(light())
    tune = command("tune", "--meter", METER, "--pattern", BROWSER, "--greys", 9, "--max-passes", 1, "--json")
    page = visit(tune.link(), 64, 48)
    be_the_meter(tune, lambda: light()[grey_on(page)])
    assert json.loads(tune.out)["best"] == 1
    assert panels.largest_error(light()) < error_before / 2
    assert "warning" not in tune.err
    expect(page.locator("#title")).to_contain_text("has ended")


def test_measure_waits_for_the_user_and_then_for_each_frame(command, visit):
    measure = command("measure", "--meter", METER, "--pattern", BROWSER, "--levels", 64, "--greys", 5, "-o", "ramp.csv")
    page = visit(measure.link(), 400, 300, screen={"width": 1920, "height": 1080})
    held_up = []
    page.route("**/pattern/tile*", lambda route: route.continue_() if held_up else held_up.append(route))
    page.get_by_role("button", name="Fill the screen and start").click()
    until(lambda: held_up, page)
    assert page.evaluate("document.fullscreenElement !== null")
    assert grey_on(page) == 0 and not Path("asked").exists()
    page.unroute("**/pattern/tile*")  # which lets it go on
    be_the_meter(measure, lambda: 1 + (grey_on(page) >> 2))
    rows = np.loadtxt("ramp.csv", delimiter=",", skiprows=1, usecols=(0, 1))
    assert len(rows) >= 5 and rows[:, 1] == pytest.approx(1 + rows[:, 0])


def test_vcom_shows_the_chosen_scheme_and_says_when_the_page_goes(gammactl, command, visit):
    write_board(EL5625)
    gammactl("set", "VCOM=6")
    vcom = command("vcom", "--between", 5.5, 7.5, "--meter", METER, "--pattern", "browser:column?port=0")
    first = visit(vcom.link(), 64, 48, device_scale_factor=1.5)
    until(Path("asked").exists)
    assert np.array_equal(pixels(first.screenshot()), flicker("column", 128, 96, 72))

    second = visit(vcom.link(), 64, 48)
    expect(first.locator("#title")).to_contain_text("Another window")
    assert "warning" not in vcom.err
    # A headless browser hides no tab by itself.
    second.evaluate("Object.defineProperty(document, 'hidden', { value: true })")
    second.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    until(lambda: "readings are wrong until it is back" in vcom.err)
    be_the_meter(vcom, lambda: 1 + abs(gammactl.record()["VCOM"][0] - 900))
    assert gammactl.record()["VCOM"][0] == pytest.approx(900, abs=2)


def test_with_no_browser_nothing_is_measured(gammactl):
    error = gammactl.failed("measure", "--meter", METER, "--pattern", BROWSER, "--timeout", 0.05, "-o", "ramp.csv")
    assert "no browser drew" in error and not Path("asked").exists()


def test_more_levels_than_a_browser_has_are_owned_up_to(gammactl):
    arguments = ["--pattern", BROWSER, "--levels", 1024, "--timeout", 0.01, "-o", "ramp.csv"]
    assert "256 greys" in gammactl.failed("measure", "--meter", METER, *arguments)


@pytest.mark.parametrize(
    "pattern, words",
    [
        ("browser:dots", "the choices are frame"),
        ("browser:ramp", "the choices are frame"),
        ("browser?prot=1", "port=8000"),
        ("browser?host=", "host=0.0.0.0"),
        ("browser?port=70000", "65535"),
        ("browser?open=maybe", "yes or no"),
    ],
)
def test_a_bad_name_is_refused(gammactl, pattern, words):
    write_board(EL5625)
    assert words in gammactl.refused("vcom", "--between", 5, 7, "--meter", METER, "--pattern", pattern, "--dry-run")


def test_greys_take_no_scheme(gammactl):
    assert "plain greys" in gammactl.refused("measure", "--meter", METER, "--pattern", "browser:dot", "-o", "ramp.csv")


def test_a_dry_run_serves_nothing(gammactl):
    write_board(EL5625)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        pattern = f"browser?port={taken.getsockname()[1]}"
        result = gammactl("vcom", "--between", 5, 7, "--meter", METER, "--pattern", pattern, "--dry-run")
    assert "http" not in result.output
