"""A Raspberry Pi's header pins, on each kind of Pi and in each state that a host can be in."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from boards import EL5625, write_board
from el_gamma.transport import PinChange, Wiring
from el_gamma_backends.gpio import Backend
from stand_ins.gpio_lines import PI_4, PI_5, URL

WITH_RESET = f'url = "{URL}"\n' + EL5625 + 'pins = { reset = "GPIO17" }\n'


def call(remembered, steps=(), pins=("GPIO23", "GPIO24", "GPIO25")):
    """One program's use of the header: whether the remembered levels held, and those that it leaves."""
    backend = Backend(Wiring("gpio://", Path(), 5_000_000, {}, frozenset(), frozenset(pins), frozenset(), {}, []))
    try:
        held = backend.open(remembered, Path())
        backend.send(steps)
    finally:
        backend.close()
    return held, backend.levels


@pytest.fixture
def driven(header, bench):
    _, levels = call({}, [PinChange("GPIO23", "high"), PinChange("GPIO24", "low")])
    assert levels == {"GPIO23": "high", "GPIO24": "low", "GPIO25": "released"}
    bench.events.clear()
    return levels


def test_levels_are_found_with_nothing_remembered(driven, bench):
    assert call({}) == (True, driven)
    assert bench.events == []


@pytest.mark.parametrize("wrong", [{"GPIO23": "low"}, {"GPIO24": "high"}, {"GPIO25": "high"}])
@pytest.mark.parametrize("pins", [("GPIO23", "GPIO24", "GPIO25"), ()], ids=["own board", "another board"])
def test_each_pin_is_what_it_reads_and_not_what_is_remembered(driven, bench, wrong, pins):
    assert call(driven | wrong, pins=pins) == (False, driven)
    assert bench.events == []


def test_memory_serves_for_an_output_that_cannot_be_read(driven, header):
    header.held_by_others |= {23, 24}
    assert call({"GPIO23": "high", "GPIO24": "released"}, pins=()) == (True, {"GPIO23": "high"})


def test_an_output_is_not_read_where_that_would_release_it(driven, header, bench, monkeypatch):
    header.keeps_outputs = False
    monkeypatch.setattr("el_gamma_backends._header.keeps_outputs", lambda: False)
    assert call({}) == (True, {"GPIO25": "released"})
    assert bench.events == []


@pytest.mark.parametrize("it_says_so", [True, False])
def test_no_level_is_claimed_on_a_kernel_that_lets_go_of_outputs(header, monkeypatch, it_says_so):
    header.keeps_outputs = False
    monkeypatch.setattr("el_gamma_backends._header.keeps_outputs", lambda: not it_says_so)
    _, remembered = call({}, [PinChange("GPIO23", "high"), PinChange("GPIO24", "low")])
    held, levels = call(remembered)
    assert (held, set(levels.values())) == (False, {"released"})


@pytest.mark.parametrize(("revision", "chip"), [(PI_4, 0), (PI_5, 0), (PI_5, 4), (PI_5, 16), (PI_5, 571)])
def test_the_header_is_found_at_any_number(header, bench, gammactl, revision, chip):
    header.revision, header.header_chip = revision, chip
    bench.wire(0, "EL5625")
    write_board(WITH_RESET)
    gammactl("set", "A=7.12")
    assert bench.registers() == {"A": 1024}
    assert (header.seconds_asleep, header.claimed) == (0, set())


@pytest.mark.parametrize("pin", ["GPIO8", "GPIO11"])
def test_a_running_spi_bus_keeps_its_pins(header, spi, bench, gammactl, pin):
    write_board(WITH_RESET.replace("GPIO17", pin))
    assert f"{pin} belongs to SPI0, which is enabled" in gammactl.refused("set", "A=7.12")
    assert f"{pin} belongs to SPI0" in gammactl("doctor", status=1).stdout
    assert bench.events == []
    spi.present = False
    gammactl("set", "A=7.12")


def test_doctor_finds_what_would_stop_a_write(header, bench, gammactl, monkeypatch):
    write_board(WITH_RESET)
    assert "/dev/gpiochip4" in gammactl("doctor").stdout

    def said_by_both(words):
        return words in gammactl("doctor", status=1).stdout and words in gammactl.failed("set", "A=5")

    header.held_by_others.add(17)
    assert said_by_both('GPIO17 is held by "w1-gpio"')
    monkeypatch.setitem(sys.modules, "lgpio", None)
    assert said_by_both("lgpio is not installed")
    header.header_chip = None
    assert said_by_both("no Raspberry Pi header")
    header.denied = True
    assert said_by_both("no permission to open /dev/gpiochip0")
    assert bench.events == []


# What lgpio does at import: its C part makes a FIFO if it can, and its Python part opens that or raises.
LGPIO = """
import os
os.chdir(os.environ.get("LG_WD", "."))
try:
    os.mkfifo(".lgd-nfy0")
    keep_open = os.open(".lgd-nfy0", os.O_RDWR)
except OSError:
    pass
alerts = open(".lgd-nfy0", "rb")
"""
IMPORT = """
import os, sys
from el_gamma_backends import _lgpio
_lgpio._SCRATCH_PLACES = sys.argv[1:]
print(_lgpio.import_lgpio().alerts.mode, os.getcwd())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="lgpio is for Linux")
@pytest.mark.parametrize("places", [["scratch"], ["absent", "scratch"], ["absent"]], ids=" then ".join)
def test_lgpio_loads_whatever_folders_can_be_written_and_leaves_nothing(tmp_path, places):
    Path("scratch").mkdir()
    Path("lgpio.py").write_text(LGPIO)
    command = [sys.executable, "-Bc", IMPORT, *(tmp_path / place for place in places)]
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "LG_WD": "/proc"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["rb", str(tmp_path)]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["lgpio.py", "scratch"]
