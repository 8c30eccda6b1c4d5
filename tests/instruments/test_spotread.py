"""spotread://, against a stand-in program."""

import os
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from el_gamma import HardwareError, RefusedError
from el_gamma.instruments import open_meter
from stand_ins.spotread_program import install
from stand_ins.visa_meters import SerialMultimeter

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in needs a pseudo-terminal and signal 0")


@pytest.fixture(autouse=True)
def only_the_stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("serial.tools.list_ports.comports", list)
    monkeypatch.setattr("el_gamma.instruments._meter._PANEL_DWELL_S", 0)


def log():
    return Path("spotread.log").read_text().splitlines()


def assert_that_it_has_gone():
    with pytest.raises(ProcessLookupError):
        os.kill(int(log()[0].split()[0]), 0)


@pytest.mark.parametrize("flushes", [True, False])
def test_it_is_started_once_and_asked_to_quit(flushes):
    install(".", readings=[0.25, 120.5, 1234.5], flushes=flushes)
    with open_meter("spotread://?args=-y l", "luminance") as meter:
        assert [meter(), meter(), meter()] == [0.25, 120.5, 1234.5]
    start, *rest = [line for line in log() if line != "waiting"]
    assert (start.split()[1:], rest) == (["-e", "-x", "-y", "l", "1"], ["quit"])
    assert_that_it_has_gone()


def test_a_press_of_the_instruments_button_is_not_taken_for_the_next_reading():
    install(".", readings=["button", 1, "button", 2])
    readings = []
    with open_meter("spotread://", "luminance", dwell_s=0.1) as meter:
        for count in (1, 2):
            while log().count("waiting") < count:
                time.sleep(0.01)
            readings.append(meter())
    assert readings == [1, 2]


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ("Spot read failed due to misread (Sensor saturated)", "Sensor saturated"),
        ("Spot read failed because instruments needs calibration.", "args=-N"),
    ],
)
def test_a_failed_reading_is_an_error(reading, cause):
    install(".", readings=[1, reading])
    with open_meter("spotread://", "luminance") as meter:
        assert meter() == 1
        with pytest.raises(HardwareError, match=cause):
            meter()
    assert_that_it_has_gone()


def test_one_that_hangs_is_killed():
    install(".", readings=["hang"])
    with pytest.raises(HardwareError, match="took over 2 s"), open_meter("spotread://", "luminance", timeout_s=2) as m:
        m()
    assert_that_it_has_gone()


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ({"opening": "Spot read needs a calibration before continuing", "readings": []}, "needs a calibration"),
        ({"opening": "Diagnostic: No instrument detected\nusage: spotread\n -v Verbose"}, "No instrument detected"),
    ],
)
def test_what_needs_a_person_fails_at_the_opening(script, cause):
    install(".", **script)
    with pytest.raises(HardwareError, match=cause):
        open_meter("spotread://", "luminance")
    assert_that_it_has_gone()


def test_the_program_can_be_named(tmp_path):
    os.mkdir("argyll")
    install("argyll", readings=[5])
    with pytest.raises(RefusedError, match="install ArgyllCMS"):
        open_meter("spotread://", "luminance")
    with open_meter(f"spotread://{tmp_path}/argyll/spotread", "luminance") as meter:
        assert meter() == 5


@pytest.mark.parametrize("name", ["spotread://", "spotread -e -x -O"])
def test_it_is_kept_off_our_serial_ports_but_not_off_its_own(monkeypatch, name):
    ids = {"adapter": (0x0403, 0x6014), "ca410": (0x132B, 0x210D), "colorimeter": (0x0403, 0x6001)}
    ports = [SimpleNamespace(device=device, vid=vid, pid=pid) for device, (vid, pid) in ids.items()]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: ports)
    monkeypatch.setenv("ARGYLL_EXCLUDE_SERIAL_SCAN", "modem")
    install(".", opening="Diagnostic: No instrument detected")
    with SerialMultimeter() as dmm, open_meter(dmm.url), pytest.raises(HardwareError), open_meter(name) as meter:
        meter()
    assert Path("excluded.txt").read_text().split(";") == ["modem", "adapter", "ca410", dmm.port]


def test_a_dry_run_starts_nothing():
    install(".", readings=[5])
    open_meter("spotread://", "luminance", dry_run=True).close()
    assert not Path("spotread.log").exists()
