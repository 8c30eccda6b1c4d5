"""The folders in format_1/ were written by the first release, for `boards.powered`, in a boot called "boot 1".

down: power up; set VCOM=6.5 VAO1=6.56 aux.B=5 trim_mv=13.5 aux.enabled=off; power down
up:   then power up; set gamma.A=12; forget; set VCOM=7 hsync=high
"""

import json
import shutil
from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, FTDI_PINS, powered, write_board

BEFORE_POWER_DOWN = {"VCOM": (900, "written"), "lcd.VAO1": (128, "written"), "aux.B": (300, "written")}


@pytest.fixture
def released(host):
    write_board(powered(FTDI_PINS))
    return lambda name: shutil.copytree(Path(__file__).with_name("format_1") / name, "state")


def test_a_board_that_is_up_stays_up_with_every_status(released, gammactl):
    released("up")
    for _ in range(2):  # as it was stored, and as it is after the migration
        report = gammactl.json("show")
        assert gammactl.record() == {"A": (2000, "unconfirmed"), "VCOM": (1000, "written")}
        assert (report["power"], report["settings"]["link.hsync"]) == ("up", "high")
        with el_gamma.open_board("board.toml") as board:
            assert board.transport.registers()["gamma.VCOM"] == 1000
    assert json.loads(Path("state/sim.json").read_text())["format"] == 3
    gammactl("restore")
    assert gammactl.record() == {"A": (2000, "written"), "VCOM": (1000, "written")}


@pytest.mark.parametrize("name", ["down", "up"])
def test_the_values_from_before_a_power_down_come_back(released, gammactl, name):
    released(name)
    settings = gammactl.json("power", "up", "--restore")["settings"]
    assert BEFORE_POWER_DOWN.items() <= gammactl.record().items()
    assert (settings["gamma.trim_mv"], settings["aux.enabled"]) == (13.5, "off")


def test_its_codes_take_the_references_of_the_board_file_that_first_opens_them(released, gammactl):
    released("down")
    el_gamma.open_board("board.toml").close()
    write_board(powered(FTDI_PINS).replace("refh = 12.24", "refh = 13"))
    assert "refh = 12.24" in gammactl.refused("power", "up", "--restore")


@pytest.mark.parametrize("command", [["reset"], ["power", "down"]])
def test_a_pin_that_another_board_file_moves_first_is_noticed(released, gammactl, command):
    released("up")
    write_board(EL5625 + 'cs = 3\npins = { reset = "AC0" }\n', "other.toml")
    gammactl("-b", "other.toml", *command)
    assert gammactl.record()["VCOM"] == (1000, "unconfirmed")
