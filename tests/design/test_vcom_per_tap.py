"""One VCOM for every grey, on a panel model that looks at the chip models."""

import random
import tomllib
from contextlib import nullcontext
from itertools import pairwise

import numpy as np
import pytest

import el_gamma
from boards import write_board, write_csv
from el_gamma import HardwareError, RefusedError
from el_gamma.design._vcom.shifts import ShiftPlanner
from el_gamma.design.vcom import find_kickback
from flicker import KickedPanel

STEP = 14.4 / 2048
PAIRS = {0: "AJ", 32: "BI", 128: "CH", 224: "DG", 255: "EF"}
INNER = [32, 128, 224]
START = dict(zip("ABCDEFGHIJ", [13.0, 11.9, 10.3, 9.3, 8.4, 6.6, 5.7, 4.7, 3.1, 2.0], strict=True)) | {"VCOM": 6.0}
ORDER = f"descending = {list('ABCDEFGHIJ')}\n"
CHIP = '[chips.gamma]\npart = "EL5625"\nrefh = 14.7\nrefl = 0.3\n'
TAPS = f"[panel]\nlevels = 256\ntaps = {list(PAIRS)}\ncentre = 7.5\n"
PANEL = f"{TAPS}positive = {list('ABCDE')}\nnegative = {list('JIHGF')}\n"


@pytest.fixture
def on_a_board(sim_board):
    def open_with(text=ORDER + CHIP + PANEL, start=START):
        bench = sim_board(write_board(text))
        bench.board.set(start, jump=True)
        return bench, KickedPanel(bench.volts, PAIRS, STEP, random.Random(1))

    return open_with


def search(bench, panel, low=6, high=7.5, readings=7, **how):
    return find_kickback(bench.board, low, high, panel.read, panel.show, readings=readings, **how)


def test_one_vcom_comes_to_suit_every_inner_tap(on_a_board):
    bench, panel = on_a_board("max_step_volts = 0.1\n" + ORDER + CHIP + PANEL)
    cells = [panel.cell_volts(grey) for grey in PAIRS]
    before = [panel.best_vcom(grey) for grey in INNER]
    assert max(before) - min(before) > 20 * STEP

    found = search(bench, panel, readings=8)
    assert found.within_tolerance and max(abs(panel.miss_codes(grey)) for grey in INNER) <= 2
    assert [panel.cell_volts(grey) for grey in PAIRS] == pytest.approx(cells)
    assert found.kickback == pytest.approx([panel.centre(grey) - 7.5 for grey in PAIRS], abs=1e-4)
    assert panel.shown == [128, 32, 224] * 2
    black, dark, middle, light, white = found.taps
    assert (black.shift_volts, middle.shift_volts, white.shift_volts) == (dark.shift_volts, 0, light.shift_volts)
    assert [tap.best_volts for tap in found.taps[1:-1]] == pytest.approx(before, abs=2 * STEP)
    assert black.best_volts is None and not any(tap.held for tap in found.taps)


def test_a_tap_beyond_the_range_is_brought_in(on_a_board):
    bench, panel = on_a_board()
    found = search(bench, panel, low=6.3, high=6.73, skip=[224])
    assert found.within_tolerance and abs(panel.miss_codes(32)) <= 2 and 224 not in panel.shown


def test_limits_that_hold_a_pair_are_kept_and_reported(on_a_board):
    limits = "limits = { B = [11.88, 11.92], C = [10.28, 10.32] }\n"
    bench, panel = on_a_board(ORDER + CHIP + limits + PANEL)
    found = search(bench, panel, skip=[224])
    assert not found.within_tolerance and [tap.grey for tap in found.taps if tap.held] == [32, 128]
    assert (bench.volts("B"), bench.volts("C")) == pytest.approx((11.88, 10.32), abs=STEP / 2)
    assert panel.miss_codes(32) == pytest.approx(-panel.miss_codes(128), abs=2)
    assert found.taps[1].miss_codes == pytest.approx(-panel.miss_codes(32), abs=1)


@pytest.mark.parametrize("noise", [0, 0.2])
def test_a_tap_with_no_flicker_moves_with_its_neighbours(on_a_board, caplog, noise):
    bench, panel = on_a_board()
    panel.flicker[32] = lambda miss: panel.rng.gauss(1, noise)
    found = search(bench, panel, skip=[224])
    assert found.taps[1].best_volts is None and found.taps[1].shift_volts == 0
    assert "grey 32 has no clear least" in caplog.text


@pytest.mark.parametrize("error", [HardwareError, RefusedError, KeyboardInterrupt])
def test_a_failure_after_the_shift_puts_everything_back(on_a_board, error):
    bench, panel = on_a_board()
    before, at_the_failure = dict(bench.sim.registers()), {}

    def show(grey):
        if len(panel.shown) == 2:
            at_the_failure.update(bench.sim.registers())
            raise error("the pattern failed")
        panel.show(grey)

    with pytest.raises(KeyboardInterrupt if error is KeyboardInterrupt else HardwareError):
        find_kickback(bench.board, 6, 7.5, panel.read, show, readings=6, skip=[224])
    assert at_the_failure["gamma.B"] != before["gamma.B"] and bench.sim.registers() == before


def test_a_panel_that_is_wired_otherwise_is_noticed(on_a_board):
    bench, panel = on_a_board()
    panel.pairs = PAIRS | {32: PAIRS[224]}
    before = dict(bench.sim.registers())
    with pytest.raises(HardwareError, match=r"the pair of grey 32 moved .* \[panel\]"):
        search(bench, panel, skip=[224])
    assert bench.sim.registers() == before


def test_mid_grey_must_have_a_clear_least_in_the_range(on_a_board):
    bench, panel = on_a_board()
    with pytest.raises(HardwareError, match=r"high end.*widen"):
        search(bench, panel, high=6.4)
    panel.flicker[128] = lambda miss: panel.rng.gauss(1, 0.2)
    with pytest.raises(HardwareError, match="grey 128 has no clear least"):
        search(bench, panel)
    assert bench.volts("VCOM") == pytest.approx(6, abs=STEP)


@pytest.mark.parametrize("seed", range(12))
def test_any_shift_keeps_the_cells_the_limits_and_the_order(sim_board, seed):
    """The negative side is on a coarser chip, with one output inverted, and the order may be left unsaid."""
    rng = np.random.default_rng(seed)
    coarse = '[chips.low]\npart = "EL5325A"\ncs = 1\nrefh = 9.3\nrefl = 0.1\n'
    coarse += "scale = { F = { gain = -1, offset = 9.4 } }\n"
    positive, negative = [f"gamma.{pin}" for pin in "ABCDE"], [f"low.{pin}" for pin in "JIHGF"]
    line = [*positive, "gamma.K", *reversed(negative)]
    text = CHIP + "limits = { A = [12.5, 13.1] }\n" + coarse
    text += f"{TAPS}positive = {positive}\nnegative = {negative}\n"
    if seed % 2:
        text = f"descending = {line}\n{text}"
    else:
        line.remove("gamma.K")
    board = sim_board(write_board(text)).board
    volts = [13.0, 13.0, 10.3, 10.2, 7.7, 7.3, 4.8, 4.7, 2.0, 2.0]
    board.set(dict(zip([*positive, *reversed(negative)], volts, strict=True)) | {"gamma.K": 7.5})

    def cells():
        return [board[up].volts - board[down].volts for up, down in zip(positive, negative, strict=True)]

    before = cells()
    pairs = ShiftPlanner(board, board.file.panel, board.file.output("VCOM"), (6, 7.5))
    board.set(pairs.plan(rng.uniform(6.2, 7.2, 5), [1, 2, 3], 6.7).table)
    assert board.table() != pairs.start | {"gamma.K": board["gamma.K"].code}
    assert cells() == pytest.approx(before, abs=(STEP + 9.2 / 1024) / 2)
    assert all(board[upper].volts >= board[lower].volts for upper, lower in pairwise(line))


def test_vcom_gives_way_to_a_pair_at_its_limit(on_a_board):
    bench, _ = on_a_board(ORDER + CHIP + "limits = { A = [12, 13] }\n" + PANEL)
    pairs = ShiftPlanner(bench.board, bench.board.file.panel, bench.board.file.output("VCOM"), (6, 7.5))
    plan = pairs.plan(np.array([6.5, 6.5, 6.6, 6.7, 6.7]), [1, 2, 3], preferred_volts=6.6)
    assert plan.held == [] and plan.vcom_volts == pytest.approx(6.5, abs=STEP)
    assert pairs.shifts(plan.table) == pytest.approx([0, 0, -0.1, -0.2, -0.2], abs=STEP)


@pytest.fixture
def command(gammactl, monkeypatch):
    """The arguments for a run whose instruments look at a panel behind the record."""

    def volts(channel):
        with el_gamma.open_board("board.toml", dry_run=True) as board:
            return board[channel].volts

    panel = KickedPanel(volts, PAIRS, STEP, random.Random(2))
    monkeypatch.setattr("el_gamma.instruments.open_meter", lambda *_, **__: nullcontext(panel.read))
    monkeypatch.setattr("gammactl._commands.vcom.pattern_from", lambda *_, **__: nullcontext(panel.show))
    write_board(ORDER + CHIP + PANEL)
    gammactl("apply", write_csv(START))
    return panel, ("vcom", "--between", 6, 7.5, "--meter", "M", "--pattern", "P", "--per-tap", "--readings", 7)


def test_the_kickback_line_goes_into_the_board_file(gammactl, command):
    panel, arguments = command
    printed = gammactl(*arguments, "--skip", 224).stdout
    assert "(within 2 codes" in printed and abs(panel.miss_codes(32)) <= 2
    line = printed.splitlines()[-1]
    assert tomllib.loads(line)["kickback"] == pytest.approx([panel.centre(grey) - 7.5 for grey in PAIRS], abs=1e-4)
    assert el_gamma.read_board(write_board(ORDER + CHIP + PANEL + line)).panel.kickback[1] < -0.05

    shifted = gammactl.record()
    again = gammactl.json(*arguments, "--skip", 224)
    assert again["kickback"] == tomllib.loads(line)["kickback"] and again["within_tolerance"]
    assert again["table"]["gamma.B"] == shifted["B"][0] and again["code"] == gammactl.record()["VCOM"][0]
    assert [tap["grey"] for tap in again["taps"]] == list(PAIRS)


def test_what_cannot_work_per_tap_is_refused_with_nothing_sent(gammactl, command):
    panel, arguments = command
    before = gammactl.record()
    assert "nothing was sent" in gammactl(*arguments, "--dry-run").stderr
    assert "no tap at grey 33" in gammactl.refused(*arguments, "--skip", 33, "--dry-run")
    assert "left to measure" in gammactl.refused(*arguments, "--skip", 32, "--skip", 128, "--skip", 224)
    assert "feeds a tap" in gammactl.refused(*arguments[:2], 10, 11, *arguments[4:], "--channel", "C")
    assert "--pattern" in gammactl.refused("vcom", "--between", 6, 7, "--meter", "M", "--per-tap")
    assert "--per-tap" in gammactl.refused("vcom", "--between", 6, 7, "--meter", "M", "--skip", 32)
    assert gammactl.record() == before
    gammactl("forget")
    assert "gammactl restore" in gammactl.refused(*arguments)
    write_board(ORDER + CHIP)
    assert "no [panel]" in gammactl.refused(*arguments)
    assert panel.shown == [] and panel.readings == 0
