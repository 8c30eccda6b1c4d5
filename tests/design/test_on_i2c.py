"""Design, tuning and the VCOM searches on parts that are read back, with models that look at the simulated chips."""

import random

import numpy as np
import pytest

import panels
from boards import write_board
from el_gamma import design
from el_gamma.design.vcom import find_kickback
from flicker import KickedPanel

PINS = {"MAX9674": ("GMA", "VCOM", "avdd = 16.0\nref = 15.0"), "BUF16821": ("OUT", "VCOM1", "vs = 15.0")}
TAPS = [0, 1, 31, 63, 127, 191, 254, 255]
START_CELLS = [6.0, 5.6, 4.2, 3.5, 2.8, 2.2, 1.0, 0.8]
STEP = 15 / 1024


class Rig:
    def __init__(self, sim_board, part):
        prefix, self.vcom, references = PINS[part]
        positive, negative = [f"{prefix}{n}" for n in range(1, 9)], [f"{prefix}{n}" for n in range(16, 8, -1)]
        text = f'[chips.gamma]\npart = "{part}"\naddress = 0x74\n{references}\n'
        text += f"[panel]\nlevels = 256\ntaps = {TAPS}\ncentre = 7.5\npositive = {positive}\nnegative = {negative}\n"
        self.bench = sim_board(write_board(text))
        self.board = self.bench.board
        self.pairs = dict(zip(TAPS, zip(positive, negative, strict=True), strict=True))
        for (up, down), volts in zip(self.pairs.values(), START_CELLS, strict=True):
            self.board.set({up: 7.5 + volts, down: 7.5 - volts})
        self.board.set({self.vcom: 6.0})

    def volts(self, pin):
        return self.bench.sim.registers()[f"gamma.{pin}"] * STEP

    def light(self):
        cells = [(self.volts(up) - self.volts(down)) / 2 for up, down in self.pairs.values()]
        return panels.cell()(np.interp(range(256), TAPS, cells))


@pytest.fixture(params=PINS)
def rig(sim_board, request):
    return Rig(sim_board, request.param)


def test_a_design_gives_what_it_predicts(rig):
    volts = np.linspace(0, 6.5, 40)
    found = design.from_vt(rig.board.file, design.Measurement(volts, panels.cell()(volts)), 2.2)
    rig.board.apply(found.table)
    assert panels.largest_error(rig.light()) == pytest.approx(found.error, abs=0.1)


def test_tuning_reaches_the_target(rig):
    shown = []
    tuning = design.tune(rig.board, lambda: rig.light()[shown[-1]], shown.append, tolerance=2.5, greys=17)
    assert tuning.passes[0].error > 5 and panels.largest_error(rig.light()) < 2.5


def test_one_vcom_comes_to_suit_two_greys(rig):
    screen = KickedPanel(lambda pin: rig.volts(rig.vcom if pin == "VCOM" else pin), rig.pairs, STEP, random.Random(1))
    how = {"channel": rig.vcom, "readings": 6, "skip": [1, 63, 191, 254]}
    assert find_kickback(rig.board, 6, 7.5, screen.read, screen.show, **how).within_tolerance
    assert max(abs(screen.miss_codes(grey)) for grey in (31, 127)) <= 2


@pytest.mark.parametrize(("best", "volts", "end"), [(-1.63, -1.63, None), (-2.6, -2.5, "low")])
def test_a_negative_vcom_is_found(sim_board, best, volts, end):
    bench = sim_board(write_board('[chips.epd]\npart = "TPS65185"\naddress = 0x68\n'))

    def vcom():
        return -0.01 * bench.sim.registers()["epd.VCOM"]

    found = design.find_vcom(bench.board, -2.5, -1, lambda: 0.05 + abs(vcom() - best), readings=7)
    assert (found.volts, vcom(), found.at_end) == (pytest.approx(volts, abs=0.011), pytest.approx(found.volts), end)
