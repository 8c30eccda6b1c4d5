"""`gammactl serve` as a process: how it starts and ends, and that it works once installed."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from page_helpers import Client, browser_command, until
from playwright.sync_api import expect

from boards import EL5625, ROOT, write_board
from gammactl._web import server

STOPS = [signal.CTRL_BREAK_EVENT] if sys.platform == "win32" else [signal.SIGTERM, signal.SIGINT]


@pytest.fixture(autouse=True)
def simulated_board(gammactl):
    write_board(EL5625)
    gammactl("set", "VCOM=6")


def chip_s_vcom():
    ((_, memory),) = json.loads(Path("state/sim.chips").read_text())["selects"]["0"]
    return memory["registers"]["VCOM"]


@pytest.mark.parametrize("stop", STOPS)
def test_a_stop_in_the_middle_of_a_drag_keeps_its_value(command, gammactl, stop):
    serving = command("serve", "--port", 0, "--no-open")
    client = Client(serving.link())
    for volts in (6.5, 7):
        client.post("set", values={"VCOM": volts}, drag="one")
    serving.process.send_signal(stop)
    assert serving.status() == 0 and "Traceback" not in serving.err
    assert (chip_s_vcom(), gammactl.record()["VCOM"], gammactl.json("show")["notes"]) == (1000, (1000, "written"), [])
    gammactl("undo")
    assert chip_s_vcom() == 800


def test_it_prints_its_link_first_and_opens_it(command, monkeypatch):
    Path("browser.py").write_text(
        "import os, pathlib, sys\npathlib.Path('link').write_text(sys.argv[1] + '\\n')\nos.rename('link', 'opened')"
    )
    monkeypatch.setenv("BROWSER", browser_command("import browser"))
    serving = command("serve", "--port", 0)
    until(Path("opened").exists)
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}\n", serving.out)
    assert Path("opened").read_text() == serving.out
    assert "simulator" in serving.err and "encrypted" not in serving.err


def test_beyond_loopback_it_says_that_the_link_is_not_encrypted(command):
    serving = command("serve", "--host", "0.0.0.0", "--port", 0, "--no-open")
    assert "0.0.0.0" not in serving.link()
    until(lambda: "not encrypted" in serving.err)


def test_a_port_in_use_is_an_error_only_if_it_was_asked_for(gammactl, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in gammactl.failed("serve", "--port", port)
        monkeypatch.setattr(server, "USUAL_PORT", port)
        with server.Server("127.0.0.1", None) as second:
            assert Client(second.link("/")).port != port


def test_an_empty_host_does_not_mean_every_address(gammactl):
    assert "empty" in gammactl.refused("serve", "--host", "")


def test_without_the_extra_help_works_and_the_error_names_it(gammactl, monkeypatch):
    code = "import sys; sys.modules.update(aiohttp=None, PIL=None); import gammactl; gammactl.main(['--help'])"
    assert "bench page" in subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    monkeypatch.setitem(sys.modules, "PIL.Image", None)
    assert "web" in gammactl.failed("serve")
    assert "web" in gammactl.failed("pattern", "grey", "--size", "8x8", "-o", "grey.png")


def test_it_works_from_an_installed_wheel_and_a_lost_server_is_plain_to_see(command, visit, gammactl):
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-compile", "--target", "site", ROOT]
    subprocess.run([*install, "--no-build-isolation"] if find_spec("hatchling") else install, check=True)
    assert sorted(os.listdir("site/gammactl/_web/static")) == sorted(os.listdir(ROOT / "cli/gammactl/_web/static"))
    with open("site/gammactl/_web/static/bench.html", "a") as html:
        html.write("<p>the installed copy</p>")

    serving = command("serve", "--port", 0, "--no-open", env=os.environ | {"PYTHONPATH": os.path.abspath("site")})
    page = visit(serving.link())
    expect(page.get_by_text("the installed copy")).to_be_visible()
    expect(page.locator("#adapter")).to_contain_text("Simulator")
    slider = page.get_by_role("slider", name="VCOM")
    slider.press("ArrowRight")
    expect(page.get_by_label("gamma.VCOM code")).to_have_value("801")

    serving.stop()
    expect(page.locator("#notices")).to_contain_text("The server is lost")
    expect(slider).to_be_disabled()
    expect(page.locator('[data-channel="gamma.VCOM"]')).not_to_contain_text("written")
    assert (serving.status(), chip_s_vcom(), gammactl.record()["VCOM"]) == (0, 801, (801, "written"))
