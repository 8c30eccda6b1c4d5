"""The panels on which designs are judged: made up by the tests' own model, or behind ramps that a user measured."""

import sys
from pathlib import Path

import _adapter  # noqa: F401  (it puts the tests' helpers on the path)
import numpy as np

import el_gamma
from panels import START, cell, cell_behind, ramp, tap_volts

CURRENT = {pin: el_gamma.Code(code) for pin, code in START.items()}
RAMPS_FILE = Path(sys.argv[1]).resolve() if sys.argv[1:] else None


def random_cell(rng, normally="white"):
    return cell(rng.uniform(1.8, 3), rng.uniform(3.5, 7), rng.uniform(300, 1500), normally)


def monitors(count):
    """Cells to measure under CURRENT. A CSV on the command line has greys 0 to 255, then a column of cd/m² for each."""
    if RAMPS_FILE:
        return [cell_behind(light, START) for light in np.loadtxt(RAMPS_FILE, delimiter=",", skiprows=1).T[1:]]
    rng = np.random.default_rng(0)
    return [random_cell(rng) for _ in range(count)]


def light_under(luminance, table):
    return ramp(luminance, tap_volts(table))
