"""The closed loop, on simulated meters that look at the chip models."""

import math

import numpy as np
import pytest

import el_gamma
import panels
from boards import panel, write_board, write_csv
from el_gamma import HardwareError, RefusedError, design
from panels import START, Screen, cell, largest_error, ramp, tap_volts
from stand_ins.programs import python

BOARD = panel(chip="limits = { VCOM = [5.0, 8.0] }")


@pytest.fixture
def bench(sim_board):
    bench = sim_board(write_board(BOARD))
    bench.board.set(START | {"VCOM": 800}, codes=True)
    return bench


@pytest.mark.parametrize(
    "ladder", [1 + 0.25 * np.sin(np.arange(255) / 25), 1 + (np.arange(255) / 128 - 1) ** 2, np.linspace(1.5, 0.5, 255)]
)
def test_tuning_converges_on_a_ladder_that_is_not_the_board_files(bench, ladder):
    screen = Screen(bench.sim.registers, ladder=ladder)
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
    screen = Screen(bench.sim.registers)
    result = design.tune(bench.board, screen.read, screen.show, 2.2, tolerance=1.5)
    assert (len(result.passes), result.within_tolerance) == (2, True)


def test_tuning_ends_on_the_best_table_that_it_measured(bench):
    screen = Screen(bench.sim.registers)

    def read():  # any change makes this panel worse
        moved = bench.sim.registers()["gamma.E"] != START["E"]
        return panels.wanted(1, 300, 0.6 if moved else 2.5)[screen.shown[-1]]

    result = design.tune(bench.board, read, screen.show, 2.2)
    assert (result.best.number, result.within_tolerance) == (0, False)
    assert tap_volts(bench.sim.registers()) == tap_volts(START)


def test_a_meter_that_fails_in_a_later_pass_puts_the_table_back(bench):
    screen = Screen(bench.sim.registers)

    def read():
        return screen.read() if bench.sim.registers()["gamma.E"] == START["E"] else math.inf

    with pytest.raises(HardwareError):
        design.tune(bench.board, read, screen.show, 2.2)
    assert tap_volts(bench.sim.registers()) == tap_volts(START)
    with pytest.raises(RefusedError, match="flat response"):
        design.tune(bench.board, lambda: 5.0, screen.show, 2.2)


@pytest.mark.parametrize("backlight", [panels.warming_up(10), panels.warming_up(80), lambda number: 1 - number / 600])
def test_a_drifting_backlight_is_not_taken_for_gamma(bench, backlight):
    screen = Screen(bench.sim.registers, ladder=panels.suited_ladder(cell()), backlight=backlight)
    at_start = largest_error(screen.light())
    result = design.tune(bench.board, screen.read, screen.show, 2.2, tolerance=0.3)
    assert largest_error(screen.light()) < 0.4
    assert result.passes[0].error == pytest.approx(at_start, abs=0.1)
    assert result.best.error == pytest.approx(largest_error(screen.light()), abs=0.1)


def test_a_screen_that_goes_dark_is_no_drift(bench):
    screen = Screen(bench.sim.registers, backlight=lambda number: 1 if number < 70 else 0.001)
    with pytest.raises(HardwareError, match="screen stays lit"):
        design.tune(bench.board, screen.read, screen.show, 2.2)
    assert tap_volts(bench.sim.registers()) == tap_volts(START)
    with pytest.raises(RefusedError, match="flat response"):
        design.tune(bench.board, lambda: 0.0, screen.show, 2.2)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, HardwareError])
@pytest.mark.parametrize("failing", ["meter", "pattern", "on_pass"])
def test_limits_and_the_way_back_hold_whatever_stops_a_pass(sim_board, failing, failure):
    highest = START["E"] + 5  # the target wants it higher still
    bench = sim_board(write_board(panel(chip=f"limits = {{ E = [8, {0.3 + highest * panels.STEP}] }}")))
    bench.board.set(START, codes=True)
    start, screen, tried = bench.sim.registers(), Screen(bench.sim.registers), []
    calls = {"meter": screen.read, "pattern": screen.show, "on_pass": lambda done: None}
    working = calls[failing]

    def fail_under_a_new_table(*arguments):
        if bench.sim.registers() != start:
            tried.append(bench.sim.registers()["gamma.E"])
            raise failure
        return working(*arguments)

    with pytest.raises(failure):
        design.tune(bench.board, **calls | {failing: fail_under_a_new_table}, target=1.9, greys=9)
    assert tried == [highest]
    assert bench.sim.registers() == start
    assert {bench.board[pin].status for pin in START} == {"written"}


def test_a_dry_run_runs_no_command(gammactl):
    write_board(BOARD)
    gammactl("apply", write_csv(START, title="code"))
    broken = python("raise SystemExit(1)")
    gammactl("tune", "--meter", broken, "--pattern", broken + " {grey}", "--dry-run")
    assert gammactl("vcom", "--between", 6, 7, "--meter", broken, "--dry-run").stdout.count("frame") == 2
