"""A table's compensation for kickback lies in the centres of its pairs."""

import re

import numpy as np
import pytest

import el_gamma
from boards import panel, write_board
from el_gamma import design
from panels import START, STEP, Screen, cell, largest_error, pair_centres, ramp, tap_volts

GREYS = np.arange(0, 256, 15)
VOLTS = np.linspace(0, 6.5, 66)
SHIFTS = dict(zip("ABCDEFGHIRQPONMLKJ", [0, 2, 6, 9, 13, 16, 20, 24, 25, 0, 1, 6, 10, 13, 17, 20, 24, 25], strict=True))
COMPENSATED = {pin: el_gamma.Code(code + SHIFTS[pin]) for pin, code in START.items()}
RAMP = design.Measurement(GREYS, ramp(cell(), tap_volts(COMPENSATED))[GREYS])


def designed(path, sim_board):
    return design.from_ramp(el_gamma.read_board(path), RAMP, COMPENSATED, 2.2).table


def tuned(path, sim_board):
    bench = sim_board(path)
    bench.board.set(COMPENSATED)
    screen = Screen(bench.sim.registers, ladder=np.linspace(1.3, 0.7, 255))
    assert design.tune(bench.board, screen.read, screen.show, tolerance=0, greys=17).best.number > 0
    return bench.sim.registers()


@pytest.mark.parametrize("correct", [designed, tuned])
def test_each_pair_keeps_its_own_centre(correct, sim_board):
    table = correct(write_board(panel()), sim_board)
    assert pair_centres(table) == pytest.approx(pair_centres(COMPENSATED))
    assert largest_error(ramp(cell(), tap_volts(table))) < 2


@pytest.mark.parametrize("correct", [designed, tuned])
@pytest.mark.parametrize("kickback", [[0] * 9, [0.01 * n for n in range(9)]])
def test_kickback_in_the_board_file_sets_the_centres(correct, kickback, sim_board):
    table = correct(write_board(panel(extra=f"kickback = {kickback}")), sim_board)
    assert pair_centres(table)[1:-1] == pytest.approx(7.5 + np.array(kickback[1:-1]), abs=STEP / 2 + 1e-9)


def test_centres_that_differ_from_the_board_files_are_noted():
    def notes(extra, table):
        return " ".join(design.from_ramp(el_gamma.read_board(write_board(panel(extra=extra))), RAMP, table, 2.2).notes)

    assert "own centre, up to 176 mV" in notes("", COMPENSATED)
    assert "black and white stay" in notes(f"kickback = {[0] * 9}", COMPENSATED)
    assert "centre" not in notes("", {pin: el_gamma.Code(code) for pin, code in START.items()})


def test_a_design_from_a_curve_gives_the_line_that_keeps_the_centres():
    def from_vt(extra):
        board = el_gamma.read_board(write_board(panel(extra=extra)))
        return design.from_vt(board, design.Measurement(VOLTS, cell()(VOLTS)), 2.2, current=COMPENSATED)

    line = re.search(r"kickback = .*", "\n".join(from_vt("").notes))[0]
    assert pair_centres(from_vt(line).table) == pytest.approx(pair_centres(COMPENSATED), abs=STEP / 2 + 0.001)
