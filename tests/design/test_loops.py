"""The VCOM search and the closed loop, on simulated meters that look at the chip models."""

import math
import random
import shlex
import sys

import numpy as np
import pytest

import el_gamma
import panels
from boards import panel, write_board, write_csv
from el_gamma import HardwareError, RefusedError, design
from panels import START, cell, largest_error, ramp, tap_volts

BOARD = panel(chip="limits = { VCOM = [5.0, 8.0] }")
SHAPES = {"sharp": lambda miss: 4 + abs(miss), "rounded": lambda miss: math.hypot(15, miss)}
SCALES = {"linear": lambda y: y, "dB": lambda y: 20 * math.log10(y / 900), "positive dB": lambda y: 20 * math.log10(y)}


def python(code):
    return shlex.join([sys.executable, "-c", code])


@pytest.fixture
def bench(sim_board):
    bench = sim_board(write_board(BOARD))
    bench.board.set(START | {"VCOM": 800}, codes=True)
    return bench


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_least_flicker_is_found_within_two_codes(bench, shape, scale, seed):
    rng = random.Random(f"{shape}{scale}{seed}")
    best, tried = rng.uniform(690, 1070), []

    def meter():
        tried.append(bench.volts("VCOM"))
        return SCALES[scale](SHAPES[shape](bench.sim.registers()["gamma.VCOM"] - best) * rng.gauss(1, 0.02))

    found = design.find_vcom(bench.board, 5, 8, meter)
    assert abs(bench.sim.registers()["gamma.VCOM"] - best) <= 2 and found.at_end is None
    assert len(tried) <= 12 and min(tried) > 4.99 and max(tried) < 8.01


def test_a_shallow_noisy_minimum_comes_with_its_doubt(bench):
    rng = random.Random(0)
    found = design.find_vcom(bench.board, 5, 8, lambda: math.hypot(2, bench.volts("VCOM") - 7) * rng.gauss(1, 0.03))
    assert found.doubt_codes > 3


@pytest.mark.parametrize(("best", "end", "volts"), [(5.2, "low", 6.0), (7.05, "high", 7.0)])
def test_a_minimum_at_an_end_is_called_so(bench, best, end, volts):
    found = design.find_vcom(bench.board, 6, 7, lambda: 0.05 + abs(bench.volts("VCOM") - best))
    assert (found.at_end, found.volts) == (end, pytest.approx(volts, abs=0.011))


@pytest.mark.parametrize(
    ("last", "error"), [(lambda: math.nan, HardwareError), (lambda: 5.0, HardwareError), (None, KeyboardInterrupt)]
)
def test_a_bad_meter_or_ctrl_c_puts_vcom_back(bench, last, error):
    def interrupt():
        raise KeyboardInterrupt

    with pytest.raises(error):
        design.find_vcom(bench.board, 6, 7, last or interrupt)
    assert (bench.sim.registers()["gamma.VCOM"], bench.board["VCOM"].status) == (800, "written")


@pytest.mark.parametrize(
    ("meter", "cause"),
    [
        (python("import sys; sys.exit('no probe')"), "status 1: no probe"),
        (python("print('1 of 2')"), "must hold one number"),
        (python("import time; time.sleep(60)"), "took over 1 s"),
    ],
)
def test_a_failed_meter_command_is_exit_1(gammactl, meter, cause):
    write_board(BOARD)
    gammactl("set", "VCOM=0x320")
    assert cause in gammactl.failed("vcom", "--between", 6, 7, "--meter", meter, "--timeout", 1)
    assert gammactl.record() == {"VCOM": (800, "written")}


def test_what_cannot_work_is_refused_before_a_write(gammactl):
    write_board(BOARD)
    assert "limits" in gammactl.refused("vcom", "--between", 4, 7, "--meter", python("print(1)"))
    assert "no program" in gammactl.refused("vcom", "--between", 6, 7, "--meter", "no-such-meter")
    assert "{grey}" in gammactl.refused("tune", "--meter", python(""), "--pattern", python(""))
    assert "apply a table" in gammactl.refused("tune", "--meter", python(""), "--pattern", python("{grey}"))
    assert gammactl.record() == {}


@pytest.mark.parametrize(
    ("printed", "reading"),
    [
        ("Setting up\n Result is XYZ: 95.1 101.25 108.9, D50 Lab: 100.4 -4.0 -17.9\n", 101.25),
        ("warming up 3 s\nLv = 12,5 cd/m2", 12.5),
        ("-3.5e1 dB", -35),
    ],
)
def test_what_meters_print(printed, reading):
    assert design.meter_command(python(f"print({printed!r})"))() == reading


def test_commands_get_no_shell():
    assert design.meter_command(python("import sys; print(len(sys.argv))") + " ; $HOME *")() == 4


@pytest.mark.parametrize(
    ("keys", "code"),
    [("\x1b[A\x1b[A\x1b[6~\x1b[C\r", 893), ("\x1b[A\x1b", 900), ("\x1b[A", 900), ("\x1b[5~" * 30 + "\n", 953)],
)
def test_by_eye(gammactl, keys, code):
    write_board(BOARD)
    gammactl("set", "--codes", "VCOM=900")
    gammactl("vcom", "--between", 6, 7, keys=keys)
    assert gammactl.record() == {"VCOM": (code, "written")}


class Screen:
    def __init__(self, bench, ladder):
        self.bench, self.ladder, self.grey = bench, ladder, None

    def light(self):
        return ramp(cell(), tap_volts(self.bench.sim.registers()), self.ladder)

    def show(self, grey):
        self.grey = grey

    def read(self):
        return self.light()[self.grey]


@pytest.mark.parametrize(
    "ladder", [1 + 0.25 * np.sin(np.arange(255) / 25), 1 + (np.arange(255) / 128 - 1) ** 2, np.linspace(1.5, 0.5, 255)]
)
def test_tuning_converges_on_a_ladder_that_is_not_the_board_files(bench, ladder):
    screen = Screen(bench, ladder)
    result = design.tune(bench.board, screen.read, screen.show, 2.2, tolerance=0.1)
    volts = tap_volts(START)
    knowing = write_board(panel(extra=f"ladder = {ladder.tolist()}"), "true.toml")
    dense = np.linspace(0, 7, 300)
    best = design.from_vt(
        el_gamma.read_board(knowing), design.Measurement(dense, cell()(dense)), 2.2, black=volts[0], white=volts[-1]
    )
    assert result.passes[0].error > 5 and result.passes[-1].number <= 3
    assert largest_error(screen.light()) <= largest_error(ramp(cell(), tap_volts(best.table), ladder)) + 0.3


def test_tuning_stops_once_within_tolerance(bench):
    screen = Screen(bench, None)
    result = design.tune(bench.board, screen.read, screen.show, 2.2, tolerance=1.5)
    assert (len(result.passes), result.within_tolerance) == (2, True)


def test_tuning_ends_on_the_best_table_that_it_measured(bench):
    screen = Screen(bench, None)

    def read():  # any change makes this panel worse
        moved = bench.sim.registers()["gamma.E"] != START["E"]
        return panels.wanted(1, 300, 0.6 if moved else 2.5)[screen.grey]

    result = design.tune(bench.board, read, screen.show, 2.2)
    assert (result.best.number, result.within_tolerance) == (0, False)
    assert tap_volts(bench.sim.registers()) == tap_volts(START)


def test_a_meter_that_fails_in_a_later_pass_puts_the_table_back(bench):
    screen = Screen(bench, None)

    def read():
        return screen.read() if bench.sim.registers()["gamma.E"] == START["E"] else math.inf

    with pytest.raises(HardwareError):
        design.tune(bench.board, read, screen.show, 2.2)
    assert tap_volts(bench.sim.registers()) == tap_volts(START)
    with pytest.raises(RefusedError, match="flat response"):
        design.tune(bench.board, lambda: 5.0, screen.show, 2.2)


def test_a_dry_run_runs_no_command(gammactl):
    write_board(BOARD)
    gammactl("apply", write_csv(START, title="code"))
    broken = python("raise SystemExit(1)")
    gammactl("tune", "--meter", broken, "--pattern", broken + " {grey}", "--dry-run")
    assert gammactl("vcom", "--between", 6, 7, "--meter", broken, "--dry-run").stdout.count("frame") == 2
