import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import el_gamma
from boards import AD8385, CURVE, EL5625, write_board, write_csv
from command_tree import commands
from gammactl import main


@pytest.mark.parametrize("path", [path for path, _ in commands()], ids=" ".join)
def test_each_command_has_an_example(gammactl, path):
    assert f" {' '.join(path)}" in gammactl(*path, "--help").stdout.partition("Example:")[2]


def test_version(gammactl):
    assert el_gamma.__version__ in gammactl("--version").stdout


def test_a_misspelt_command_gets_a_suggestion(gammactl):
    assert "apply" in gammactl.refused("aply")


def test_show_is_aligned_and_has_a_bar_for_each_voltage(gammactl):
    write_board(AD8385 + 'labels = { VCOM = "VAO1" }\n')
    gammactl("set", "vcom=4.56")
    assert gammactl("show").stdout.splitlines()[2:5] == [
        "channel   label  code  volts  status   0 to 9.1 V",
        "lcd.VAO1  VCOM     28  4.560  written  " + "█" * 16,
        "lcd.VAO2            -      -  unknown",
    ]


def test_a_write_to_the_simulator_says_so(gammactl, spi):
    write_board(EL5625)
    assert "simulator" in gammactl("set", "A=5").stderr
    assert gammactl("-u", "spidev://0", "set", "A=5").stderr == ""


def test_the_board_comes_from_the_flag_then_the_environment_then_the_folder(gammactl, monkeypatch):
    assert "gammactl init" in gammactl.refused("show")
    write_board(EL5625)
    monkeypatch.setenv("GAMMACTL_BOARD", write_board(AD8385, "other.toml"))
    assert gammactl.json("check")["chips"] == {"lcd": "AD8385"}
    assert gammactl.json("-b", "board.toml", "check")["chips"] == {"gamma": "EL5625"}


@pytest.mark.parametrize("arguments", [["A=5", "B=99"], ["A=nan"], ["A=5", "a=6"], ["A"], ["A="], ["--codes", "A=1.5"]])
def test_a_refusal_does_not_even_look_for_the_adapter(gammactl, arguments):
    write_board('url = "ftdi://ftdi:232h/1"\n' + EL5625)
    assert len(gammactl.refused("set", *arguments).splitlines()) == 1


def test_codes(gammactl):
    write_board(EL5625)
    gammactl("set", "--codes", "A=5", "B=7.12V")
    gammactl("apply", "--codes", write_csv({"C": 7}, title="value"))
    assert gammactl.record() == {"A": (5, "written"), "B": (1024, "written"), "C": (7, "written")}


def test_decode(gammactl):
    assert gammactl("decode", "el5625", "0x9400", "9882").stdout.splitlines() == [
        "0x9400  channel VCOM, code 1024",
        "0x9882  oscillator external, trim_mv -24.3",
    ]
    assert gammactl.json("decode", "AD8385", "0xE00E00")[0]["outputs"] == "grounded"
    assert "one word at a time" in gammactl.refused("decode", "EL5325A", "0x12345")


@pytest.mark.parametrize(
    "command",
    [
        ["export", "board.toml"],
        ["apply", "table.csv", "--trace", "table.csv"],
        ["set", "A=5", "--trace", "board.toml"],
        ["sweep", "--tables", "table.csv", "--log", "table.csv"],
    ],
)
def test_an_output_never_replaces_an_input(gammactl, command):
    write_board(EL5625)
    gammactl("apply", write_csv(CURVE))
    assert "would be lost" in gammactl.refused(*command)
    gammactl("check", "table.csv")


def test_completion_offers_channels(gammactl):
    write_board(EL5625)
    assert "_GAMMACTL_COMPLETE" in gammactl("completion", "bash").stdout
    env = {"_GAMMACTL_COMPLETE": "bash_complete", "COMP_WORDS": "gammactl set VC", "COMP_CWORD": "2"}
    assert CliRunner().invoke(main, env=env, prog_name="gammactl").output == "plain,VCOM=\n"


def test_set_and_help_need_no_extra_and_design_says_which():
    write_board(EL5625)
    hidden = "import sys; sys.modules.update(dict.fromkeys(['numpy', 'scipy', 'matplotlib', 'gpiozero', 'pyftdi']))"
    run = [sys.executable, "-c", f"{hidden}; import gammactl; gammactl.main()"]
    for arguments in (["set", "A=5"], ["--help"]):
        subprocess.run(run + arguments, check=True, capture_output=True)
    done = subprocess.run([*run, "design", "--vt", os.devnull], capture_output=True, text=True)
    assert (done.returncode, "el-gamma[design]" in done.stderr) == (1, True)
