"""The VCOM search, on simulated meters that look at the chip models."""

import json
import math
import random
from pathlib import Path

import pytest

import flicker
from boards import EL5625, panel, write_board
from el_gamma import HardwareError, RefusedError, design
from panels import START
from stand_ins.programs import python

BOARD = panel(chip="limits = { VCOM = [5.0, 8.0] }")
SHAPES = {"sharp": lambda miss: 4 + abs(miss), "rounded": lambda miss: math.hypot(15, miss)}
SCALES = {"linear": lambda y: y, "dB": lambda y: 20 * math.log10(y / 900), "positive dB": lambda y: 20 * math.log10(y)}


@pytest.fixture
def bench(sim_board):
    bench = sim_board(write_board(BOARD))
    bench.board.set(START | {"VCOM": 800}, codes=True)
    return bench


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.newest_only
def test_the_least_flicker_is_found_within_two_codes(bench, shape, scale, seed):
    rng = random.Random(f"{shape}{scale}{seed}")
    best, tried = rng.uniform(690, 1070), []

    def meter():
        tried.append(bench.volts("VCOM"))
        return SCALES[scale](SHAPES[shape](bench.sim.registers()["gamma.VCOM"] - best) * rng.gauss(1, 0.02))

    found = design.find_vcom(bench.board, 5, 8, meter)
    assert abs(bench.sim.registers()["gamma.VCOM"] - best) <= 2 and found.at_end is None
    assert len(tried) <= 12 and min(tried) > 4.99 and max(tried) < 8.01


@pytest.mark.parametrize("scale", [float, flicker.decibels])
@pytest.mark.parametrize("shape", [flicker.lopsided, flicker.flat_bottom, flicker.saturating, flicker.clipping])
def test_eight_readings_come_within_a_code(bench, shape, scale):
    rng = random.Random(shape.__name__ + scale.__name__)
    best, at_a_miss = rng.uniform(690, 1070), shape(rng, 427)

    def meter():
        return scale(at_a_miss(bench.sim.registers()["gamma.VCOM"] - best) * rng.gauss(1, 0.02))

    found = design.find_vcom(bench.board, 5, 8, meter, readings=8)
    assert abs(bench.sim.registers()["gamma.VCOM"] - best) <= 1
    assert len(found.readings) == 8 and abs(found.code - best) <= found.doubt_codes <= 2


@pytest.mark.parametrize("gain", [1e-12, 1e25])
@pytest.mark.filterwarnings("error")
def test_the_meters_unit_does_not_matter(bench, gain):
    found = design.find_vcom(bench.board, 6, 7, lambda: gain * abs(bench.board["VCOM"].code - 900), readings=7)
    assert found.code == 900


def test_two_codes_are_a_range(bench):
    found = design.find_vcom(bench.board, 900, 901, lambda: 902 - bench.board["VCOM"].code, codes=True, readings=5)
    assert (found.code, found.at_end) == (901, "high")


def test_readings_that_follow_no_curve_are_in_doubt(bench):
    rng = random.Random(0)
    assert design.find_vcom(bench.board, 5, 8, lambda: rng.uniform(1, 2)).doubt_codes > 3


@pytest.mark.parametrize("readings", [4, 101, 8.5, "8", True])
def test_a_bad_number_of_readings_is_refused(bench, readings):
    bench.take_words()
    with pytest.raises(RefusedError, match="readings"):
        design.find_vcom(bench.board, 6, 7, lambda: 1.0, readings=readings)
    assert bench.take_words() == []


def test_after_a_write_nothing_is_called_a_refusal(bench):
    def meter():
        raise RefusedError("no such probe")

    with pytest.raises(HardwareError, match="no such probe"):
        design.find_vcom(bench.board, 6, 7, meter)
    assert bench.sim.registers()["gamma.VCOM"] == 800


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
        (python("print('1 of 2')"), "not one number"),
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
    assert "{grey}" in gammactl.refused("vcom", "--between", 6, 7, "--pattern", python(""))
    assert "5<=x<=100" in gammactl.refused("vcom", "--between", 6, 7, "--meter", python(""), "--readings", 4)
    assert "needs --meter" in gammactl.refused("vcom", "--between", 6, 7, "--readings", 8)
    assert "apply a table" in gammactl.refused("tune", "--meter", python(""), "--pattern", python("{grey}"))
    assert gammactl.record() == {}
    gammactl("set", "--codes", *(f"{name}={code}" for name, code in START.items()))
    assert "{grey}" in gammactl.refused("tune", "--meter", python(""), "--pattern", python(""))


@pytest.mark.parametrize(
    ("keys", "code"),
    [("\x1b[A\x1b[A\x1b[6~\x1b[C\r", 893), ("\x1b[A\x1b", 900), ("\x1b[A", 900), ("\x1b[5~" * 30 + "\n", 953)],
)
def test_by_eye(gammactl, keys, code):
    write_board(BOARD)
    gammactl("set", "--codes", "VCOM=900")
    gammactl("vcom", "--between", 6, 7, keys=keys)
    assert gammactl.record() == {"VCOM": (code, "written")}


def test_the_change_of_vcom_is_shown(gammactl):
    write_board(EL5625)
    gammactl("set", "--codes", "VCOM=900")
    assert "6.500 V  6.505 V    +0.005 V   901" in gammactl("vcom", "--between", 6, 7, keys="+\r").stdout
    (change,) = json.loads(gammactl("vcom", "--between", 6, 7, "--json", keys="+\r").stdout)["changes"]
    assert (change["old_code"], change["new_code"]) == (901, 902)


SHOW = python("import sys; open('shown.txt', 'a').write(sys.argv[1] + ' ')") + " {grey}"


def test_by_eye_a_pattern_shows_mid_grey(gammactl):
    write_board(BOARD)
    gammactl("vcom", "--between", 6, 7, "--pattern", SHOW, "--dry-run")
    assert not Path("shown.txt").exists()
    gammactl("vcom", "--between", 6, 7, "--pattern", SHOW, keys="\r")
    assert Path("shown.txt").read_text() == "128 "


def test_the_pattern_comes_first_and_each_reading_waits_for_dwell(gammactl, monkeypatch):
    write_board(BOARD)
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    meter = python("print(open('shown.txt').read())")
    assert "hardly changes" in gammactl.failed(
        "vcom", "--between", 6, 7, "--meter", meter, "--pattern", SHOW, "--dwell", 0.125, "--readings", 5
    )
    assert waits.count(0.125) == 5
