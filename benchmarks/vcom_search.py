"""How near twelve readings with 2 % noise come, against a golden-section search with as many."""

import math
import random

from _adapter import scratch_folder

import el_gamma
from boards import panel, write_board
from el_gamma import design

LOW, HIGH = 668, 1095  # codes for 5 V and 8 V


def golden_section(read):
    low, high, share = LOW, HIGH, (3 - 5**0.5) / 2
    a, b = low + share * (high - low), high - share * (high - low)
    at_a, at_b = read(round(a)), read(round(b))
    for _ in range(10):
        if at_a < at_b:
            high, b, at_b = b, a, at_a
            at_a = read(round(a := low + share * (high - low)))
        else:
            low, a, at_a = a, b, at_b
            at_b = read(round(b := high - share * (high - low)))
    return round((low + high) / 2)


def misses(board, floor, rng):
    best, shape = rng.uniform(LOW + 10, HIGH - 10), rng.choice([math.hypot, lambda floor, miss: floor + abs(miss)])
    scale = rng.choice([float, lambda y: 20 * math.log10(y / 900)])

    def read(code):
        return scale(shape(floor, code - best) * rng.gauss(1, 0.02))

    found = design.find_vcom(board, LOW, HIGH, lambda: read(board["VCOM"].code), codes=True)
    return abs(golden_section(read) - best), abs(found.code - best)


with scratch_folder(), el_gamma.open_board(write_board(panel())) as board:
    rng = random.Random(0)
    for floor in (5, 20, 60):
        golden, ours = zip(*(misses(board, floor, rng) for _ in range(40)), strict=True)
        print(
            f"VCOM within 2 codes, floor as of {floor} codes: golden section {sum(m <= 2 for m in golden)} of 40, "
            f"find_vcom {sum(m <= 2 for m in ours)} of 40 (worst {max(ours):.1f})"
        )
