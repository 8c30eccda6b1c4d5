"""How often the true error is under the predicted one, and under the bound. It takes an optional CSV of ramps."""

from itertools import product

import numpy as np
from _adapter import scratch_folder
from _panels import CURRENT, RAMPS_FILE, light_under, monitors, random_cell

import el_gamma
from boards import panel, write_board
from el_gamma import design
from panels import largest_error, ramp, tap_volts, through_lut, with_threshold

CASES = list(product((17, 33, 65), (0.005, 0.01, 0.02), range(16)))  # readings, noise, and a count
rng = np.random.default_rng(1)


def from_ramp(luminance, readings, noise):
    greys = np.linspace(0, 255, readings).round().astype(int)
    light = light_under(luminance, CURRENT)[greys] * rng.normal(1, noise, readings)
    board = el_gamma.read_board(write_board(panel()))
    found = design.from_ramp(board, design.Measurement(greys, light), CURRENT, 2.2)
    return figures(found, light_under(luminance, found.table), noise)


def from_vt(luminance, normally, readings, noise):
    volts = np.linspace(0, 6.5, readings)
    light = luminance(volts) * rng.normal(1, noise, readings)
    found = design.from_vt(el_gamma.read_board(write_board(panel(normally))), design.Measurement(volts, light), 2.2)
    return figures(found, ramp(luminance, tap_volts(found.table, normally)), noise)


def figures(found, light, noise):
    lut = found.lut(10)
    with_lut = largest_error(through_lut(light, lut.levels, 10))
    return largest_error(light), found.error, found.error_bound, with_lut, lut.error_bound, found.noise / noise


def report(name, results):
    true, predicted, bound, lut_true, lut_bound, noise = np.array(results).T
    print(
        f"{name}, {len(true)} designs: under the prediction {np.mean(true <= predicted):.1%}, under the bound "
        f"{np.mean(true <= bound):.1%}, which is {np.median(bound / true):.2f} times the true error; with a 10-bit LUT "
        f"{np.mean(lut_true <= lut_bound):.1%} and {np.median(lut_bound / lut_true):.2f} times; "
        f"noise estimated at {np.median(noise):.2f} times the true"
    )


with scratch_folder():
    cells = monitors(len(CASES))
    report("ramps", [from_ramp(cells[n % len(cells)], *case[:2]) for n, case in enumerate(CASES)])
    if not RAMPS_FILE:
        sides = [("white", "black")[count % 2] for *_, count in CASES]
        smooth = [from_vt(random_cell(rng, side), side, *case[:2]) for side, case in zip(sides, CASES, strict=True)]
        report("curves", smooth)
        report("thresholds", [from_vt(with_threshold(rng.uniform(1.6, 2.4)), "black", *case[:2]) for case in CASES])
