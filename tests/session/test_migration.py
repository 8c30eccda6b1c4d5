"""Records that the releases wrote, for `boards.powered` as /bench/board.toml, in a boot called "boot 1".

format_1/down: power up; set VCOM=6.5 VAO1=6.56 aux.B=5 trim_mv=13.5 aux.enabled=off; power down
format_1/up:   then power up; set gamma.A=12; forget; set VCOM=7 hsync=high
format_2/down: power up; set VCOM=6 VAO1=6.56 aux.B=5 trim_mv=13.5 aux.enabled=off; set VCOM=6.5; power down
format_2/up:   then power up; set gamma.A=12 VCOM=6; forget; set VCOM=7 hsync=high
"""

import json
import os
import shutil
from pathlib import Path

import pytest

import el_gamma
from boards import EL5625, FTDI_PINS, powered, write_board

BEFORE_POWER_DOWN = {"VCOM": (900, "written"), "lcd.VAO1": (128, "written"), "aux.B": (300, "written")}


def copy_state(folder):
    write_board(powered(FTDI_PINS))
    shutil.copytree(Path(__file__).parent / folder, "state")
    record = Path("state/sim.json")
    record.write_text(record.read_text().replace('"/bench/board.toml"', json.dumps(os.path.realpath("board.toml"))))


@pytest.fixture(params=["format_1", "format_2"])
def released(request, host):
    return lambda name: copy_state(f"{request.param}/{name}")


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


def test_every_set_of_values_is_in_the_history(released, gammactl):
    released("up")
    for _ in range(2):
        earlier, present = gammactl.json("history")["entries"]
        assert earlier["codes"] == {"gamma.VCOM": 900, "lcd.VAO1": 128, "aux.B": 300}
        assert present["codes"] == {"gamma.A": 2000, "gamma.VCOM": 1000}
        assert present["references"]["gamma.A"] == {"refl": 2, "refh": 12.24, "gain": 1, "offset": 0}
        el_gamma.open_board("board.toml").close()
    gammactl("apply", "@1")
    assert BEFORE_POWER_DOWN.items() <= gammactl.record().items()


def test_the_last_write_of_format_2_can_be_undone(host, gammactl):
    copy_state("format_2/up")
    gammactl("undo")
    assert gammactl("get", "VCOM", "hsync").stdout.split() == ["6.000000", "low"]


def test_format_2s_references_outlive_an_edit_before_the_upgrade(host, gammactl):
    copy_state("format_2/down")
    write_board(powered(FTDI_PINS).replace("refh = 12.24", "refh = 13"))
    assert "refh = 12.24" in gammactl.refused("power", "up", "--restore")


@pytest.mark.parametrize("was_written_to", [False, True])
@pytest.mark.parametrize("text", ["broken", powered(FTDI_PINS).replace("AC7", "AC5")])
def test_a_board_that_format_2_powered_up_goes_down_as_it_came_up(host, gammactl, was_written_to, text):
    copy_state("format_2/up")
    if was_written_to:
        gammactl("set", "VCOM=6")
    write_board(text)
    plan = gammactl.json("power", "down")["plan"]
    assert [step["bits"] for step in plan if step["step"] == "frame"] == [0xE00]
    supplies = [(step["pin"], step["level"]) for step in plan if step.get("pin") in ("AC6", "AC7")]
    assert supplies[:2] == [("AC7", "low"), ("AC6", "low")] and ("AC6", "high") not in supplies
    write_board(powered(FTDI_PINS))
    assert gammactl.json("show")["power"] == "down"
