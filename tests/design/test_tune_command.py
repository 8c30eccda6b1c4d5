"""`gammactl tune`, with programs for its meter and its pattern."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from boards import ROOT, panel, write_board, write_csv
from panels import START
from stand_ins.programs import SHOW, python

# Whatever the table, this screen's luminance is the square of its grey.
METER = python("print(int(open('screen.txt').read()) ** 2 + 50)")


@pytest.fixture
def tune(gammactl):
    write_board(panel())
    gammactl("apply", write_csv(START, title="code"))
    return ("tune", "--meter", METER, "--pattern", SHOW, "--greys", 5)


def test_it_dwells_before_each_reading(gammactl, tune, monkeypatch):
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    report = gammactl.json(*tune, "--target", 2, "--dwell", 0.125)
    assert waits.count(0.125) >= len(report["passes"][0]["readings"]) > 5


@pytest.mark.parametrize(
    "arguments",
    [("-o", "tuned.xlsx"), ("-o", "no/tuned.csv"), ("-o", "board.toml"), ("-o", "a.csv", "--trace", "a.csv")],
)
def test_output_files_are_checked_before_any_grey_is_shown(gammactl, tune, arguments):
    assert arguments[1] in gammactl.refused(*tune, *arguments)
    assert not Path("screen.txt").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's always full device")
def test_a_file_that_fails_after_tuning_is_no_refusal(gammactl, tune, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", os.getcwd())
    assert "full-2 instead" in gammactl.failed(*tune, "--target", 2, "-o", "/dev/full")
    assert len(Path("full-2").read_text().splitlines()) == 1 + len(START)


KILLED_TUNE = """
import os, el_gamma, panels
from el_gamma import design

board = el_gamma.open_board("board.toml")
screen = panels.Screen(board.table)
design.tune(board, screen.read, screen.show, greys=9, on_pass=lambda done: done.number and os._exit(9))
"""


def test_a_killed_run_leaves_a_tried_table_which_the_next_run_may_keep(gammactl, tune):
    def codes():
        return {name: code for name, (code, _) in gammactl.record().items()}

    def kill_a_run():
        path = os.pathsep.join([str(ROOT / "tests"), os.environ.get("PYTHONPATH", "")])
        assert (
            subprocess.run([sys.executable, "-c", KILLED_TUNE], env=os.environ | {"PYTHONPATH": path}).returncode == 9
        )
        assert codes() != START
        return codes()

    kill_a_run()
    gammactl("restore")
    assert codes() == START

    tried = kill_a_run()
    assert gammactl.json(*tune, "--target", 2)["best"] == 0  # so this run writes nothing itself
    gammactl("restore")
    assert codes() == tried
    gammactl("undo")
    assert codes() == START
