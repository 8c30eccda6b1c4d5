"""Sweeps, calibrations and tuning keep the user's values apart from those that were only tried."""

import subprocess
import sys

import pytest

import el_gamma
from boards import EL5625, write_board
from docs_runner import copy_examples

SIM = ("--meter", "sim://")


def kill_a_trial(board_file, values):
    code = (
        f"import os, el_gamma\nwith el_gamma.open_board({board_file!r}) as board, board.trial([]) as trial:\n"
        f"    trial.set({values})\n    os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 9


def volts(gammactl, channel):
    return gammactl.json("show", channel)["channels"][0]["volts"]


def test_a_write_after_leaving_a_sweep_that_is_kept_in_a_variable_stays(gammactl):
    with el_gamma.open_board(write_board(EL5625)) as board:
        board["VCOM"] = 6
        points = el_gamma.sweep(board, "VCOM", 5, 7)
        for _ in points:
            break
        board["VCOM"] = 6.3
    assert gammactl.record() == {"VCOM": (860, "written")}
    gammactl("undo")
    assert gammactl.record() == {"VCOM": (800, "written")}


def test_sweeps_and_calibrations_add_no_step_to_undo(gammactl):
    write_board(EL5625)
    gammactl("set", "A=9", "VCOM=6")
    gammactl("set", "A=10")
    history = gammactl.json("history")
    gammactl("sweep", "A", 8, 9, "--steps", 3)
    gammactl("calibrate", "VCOM", *SIM, "--write")
    assert gammactl.json("history") == history
    gammactl("undo", "--keep", "volts")
    assert (volts(gammactl, "A"), volts(gammactl, "VCOM")) == pytest.approx((9, 6), abs=0.003)
    gammactl("verify", "VCOM", *SIM, "--tolerance", "1mV")


def test_calibrating_does_not_adopt_the_value_of_a_killed_trial(gammactl):
    write_board(EL5625)
    gammactl("set", "VCOM=6")
    kill_a_trial("board.toml", {"VCOM": 7})
    gammactl("calibrate", "VCOM", *SIM, "--write")
    assert volts(gammactl, "VCOM") == pytest.approx(7, abs=0.003)
    gammactl("restore")
    assert volts(gammactl, "VCOM") == pytest.approx(6, abs=0.003)


def test_a_table_that_is_tuned_after_a_killed_run_is_kept_whole(gammactl, monkeypatch):
    copy_examples(monkeypatch)
    monkeypatch.setenv("GAMMACTL_BOARD", "el5625.toml")
    gammactl("apply", "gamma22.csv")
    kill_a_trial("el5625.toml", {"E": 9.9, "N": 4.1})
    gammactl("tune", *SIM, "--pattern", "sim://", "--greys", 9, "--tolerance", 9)
    tuned = gammactl.record()
    gammactl("restore")
    assert gammactl.record() == tuned and volts(gammactl, "E") == pytest.approx(9.9, abs=0.004)
