"""The walkthrough and the production guide run as written. The example programs judge the result."""

import csv
import os
import runpy
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from boards import ROOT
from docs_runner import blocks, copy_examples, run_line, run_page
from el_gamma._base.system import join_command

STEP = 13 / 2048
SIM = ("--meter", "sim://", "--pattern", "sim://")


@pytest.fixture
def examples(gammactl, monkeypatch):
    copy_examples(monkeypatch)
    monkeypatch.setenv("GAMMACTL_BOARD", "el5625.toml")
    gammactl("apply", "gamma22.csv")


@pytest.mark.newest_only
def test_the_walkthrough_ends_with_one_vcom_for_every_grey_and_the_right_gamma(gammactl, monkeypatch):
    run_page(ROOT / "docs/walkthrough.md", gammactl, monkeypatch)
    panel = import_module("simulated_panel")
    with panel.open_record() as board:
        vcom = board["VCOM"].volts
        high, low = np.array([panel.drive(board, grey) for grey in range(256)]).T
    best_vcom = (high + low) / 2 - panel.kickback((high - low) / 2)
    assert abs(best_vcom - vcom)[32:225].max() < 3 * STEP

    light = panel.transmittance(1.05 * (high - low) / 2)
    levels = np.loadtxt("lut.csv", delimiter=",", skiprows=1)[:, 1]
    shown = np.interp(levels / 1023 * 255, range(256), light)
    wanted = light[0] + (light[-1] - light[0]) * np.linspace(0, 1, 256) ** 2.2
    assert 116 * abs(np.cbrt(shown / light[-1]) - np.cbrt(wanted / light[-1])).max() < 0.3  # in L*


def test_vcom_and_tune_get_the_simulated_panel_right(gammactl, examples):
    gammactl("calibrate", "--meter", "sim://", "--write")
    found = gammactl.json("vcom", "--between", 5.5, 7.5, "--meter", "sim://")
    assert found["volts"] == pytest.approx(6.62, abs=2 * STEP)
    tuned = gammactl.json("tune", *SIM, "--greys", 17)
    assert {"gamma.C", "gamma.P"} <= {change["name"] for change in tuned["changes"]}
    errors = [one["error"] for one in tuned["passes"]]
    assert len(errors) <= 4 and errors[tuned["best"]] < min(1.2, errors[0])


def test_the_example_programs_still_serve_as_meters(gammactl, examples, monkeypatch, capsys):
    def program(*words):
        return join_command([sys.executable, *words])

    def readings(meter, *more):
        points = gammactl.json("sweep", "VCOM", 6.1, 6.62, "--steps", 2, "--meter", meter, *more)["points"]
        return [point["reading"] for point in points]

    voltmeter = program("simulated_voltmeter.py", "{channel}")
    assert readings(voltmeter) == pytest.approx(readings("sim://"), abs=1e-5)
    assert readings(program("simulated_panel.py", "flicker")) == pytest.approx([10.4, 0.8], rel=0.15)
    for words in (["curve"], ["show", "255"], ["luminance"]):
        monkeypatch.setattr(sys, "argv", ["simulated_panel.py", *words])
        runpy.run_path("simulated_panel.py", run_name="__main__")
    *curve, luminance = capsys.readouterr().out.splitlines()
    assert len(curve) == 32 and float(luminance.split()[4]) == pytest.approx(344, abs=1)


@pytest.mark.newest_only
@pytest.mark.skipif(not shutil.which("sh"), reason="the guide's loop is for a POSIX shell")
def test_the_production_guide_logs_each_unit_and_leaves_the_shared_file_alone(gammactl, monkeypatch):
    copy_examples(monkeypatch)
    (_, loop), (_, shown), (_, correction) = blocks(ROOT / "docs/production.md")
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    printed = subprocess.run(["sh", "-c", loop], capture_output=True, encoding="utf-8", check=True).stdout
    assert [line for line in printed.splitlines() if "FAILED" in line] == ["SN-002 FAILED"]
    for line in correction.splitlines():
        run_line(line, gammactl, monkeypatch)

    lines = Path("units.csv").read_text().splitlines()
    assert [line.split(",")[1:] for line in lines[:2]] == [line.split(",")[1:] for line in shown.splitlines()]
    rows = list(csv.DictReader(lines))
    assert [row["serial"] for row in rows] == 19 * ["SN-001"] + 2 * 19 * ["SN-002"]
    assert [number for number, row in enumerate(rows) if row["result"] != "pass"] == [20, 21]
    assert Path("el5625.toml").read_bytes() == (ROOT / "examples/el5625.toml").read_bytes()
