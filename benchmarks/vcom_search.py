"""How near eight readings with 2 % noise come, against a golden-section search with as many.

The shapes are those of tests/flicker.py, and half of the meters read in decibels. The true least lies anywhere, not
on a code, so even a perfect search misses it by up to half a code. An argument sets another number of readings.
"""

import math
import random
import statistics
import sys
import time
from typing import NamedTuple

from _adapter import scratch_folder

import el_gamma
import flicker
from boards import panel, write_board
from el_gamma import design

LOW, HIGH = 668, 1095  # codes for 5 V and 8 V
NOISE = 0.02
READINGS = int(sys.argv[1]) if sys.argv[1:] else 8
USUAL = [
    flicker.plain,
    flicker.lopsided,
    flicker.wide_floor,
    flicker.flat_bottom,
    flicker.saturating,
    flicker.clipping,
]
HARD = [flicker.curved_flanks, flicker.lopsided_wide_floor, flicker.very_wide_floor, flicker.clipping_early]


class Outcome(NamedTuple):
    """Misses in codes. A search that gave up has an infinite miss and doubt."""

    golden_miss: float
    miss: float
    doubt: float
    cpu_s: float


def golden_section(read):
    low, high, share = LOW, HIGH, (3 - 5**0.5) / 2
    left, right = low + share * (high - low), high - share * (high - low)
    at_left, at_right = read(round(left)), read(round(right))
    for _ in range(READINGS - 2):
        if at_left < at_right:
            high, right, at_right = right, left, at_left
            left = low + share * (high - low)
            at_left = read(round(left))
        else:
            low, left, at_left = left, right, at_right
            right = high - share * (high - low)
            at_right = read(round(right))
    return round((low + right) / 2 if at_left < at_right else (left + high) / 2)


def one_search(board, shape, rng):
    best = rng.uniform(LOW + 10, HIGH - 10)
    at_a_miss = shape(rng, HIGH - LOW)
    scale = rng.choice([float, flicker.decibels])

    def read(code):
        return scale(at_a_miss(code - best) * rng.gauss(1, NOISE))

    golden_miss = abs(golden_section(read) - best)
    began = time.process_time()
    try:
        found = design.find_vcom(board, LOW, HIGH, lambda: read(board["VCOM"].code), codes=True, readings=READINGS)
        miss, doubt = abs(found.code - best), found.doubt_codes
    except el_gamma.HardwareError:
        miss = doubt = math.inf
    return Outcome(golden_miss, miss, doubt, time.process_time() - began)


def report(name, outcomes):
    def share(test):
        return f"{100 * statistics.mean(map(test, outcomes)):5.1f} %"

    print(
        f"{name:20} {len(outcomes):3} searches, within 1 code: golden section {share(lambda o: o.golden_miss <= 1)}, "
        f"find_vcom {share(lambda o: o.miss <= 1)} (2 codes: {share(lambda o: o.miss <= 2)}); "
        f"doubt holds {share(lambda o: o.miss <= o.doubt)}, median {statistics.median(o.doubt for o in outcomes):.1f}; "
        f"gave up {sum(o.miss == math.inf for o in outcomes)}",
        flush=True,
    )


def run(board, shape, searches):
    rng = random.Random(shape.__name__)
    outcomes = [one_search(board, shape, rng) for _ in range(searches)]
    report(shape.__name__, outcomes)
    return outcomes


def best_possible(floor):
    """The share within 1 code at the Cramer-Rao bound, for a search that is told all of a rounded V but its place.

    The log of hypot(floor, miss) is steepest at miss = floor, where its slope is 1 / (2 floor).
    """
    error = statistics.NormalDist(0, NOISE * 2 * floor / math.sqrt(READINGS))
    roundings = [(n + 0.5) / 100 - 0.5 for n in range(100)]
    return statistics.mean(error.cdf(1 - rounding) - error.cdf(-1 - rounding) for rounding in roundings)


with scratch_folder(), el_gamma.open_board(write_board(panel())) as board:
    board.set({"VCOM": 6.5})
    usual = [outcome for shape in USUAL for outcome in run(board, shape, 100)]
    report("all of these", usual)
    print(f"CPU for one search: median {statistics.median(outcome.cpu_s for outcome in usual):.2f} s")
    for shape in HARD:
        run(board, shape, 50)
    for floor in (30, 60):
        print(f"a rounded floor of {floor}: the noise allows about {100 * best_possible(floor):.0f} % within 1 code")
