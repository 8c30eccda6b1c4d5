"""The designed table against hitting the target at each tap, both judged by the tests' own model of a panel."""

import time

import numpy as np
from _adapter import scratch_folder

import el_gamma
from boards import panel, write_board
from el_gamma import design
from panels import cell, exact_at_each_tap, largest_error, ramp, tap_volts

with scratch_folder():
    rng, volts, results = np.random.default_rng(0), np.linspace(0, 6.5, 66), []
    for number in range(60):
        normally, power = ("white", "black")[number % 2], (1.8, 2.2, 2.4)[number % 3]
        light = cell(rng.uniform(1.8, 3), rng.uniform(3.5, 7), rng.uniform(300, 1500), normally)
        board = el_gamma.read_board(write_board(panel(normally)))
        start = time.perf_counter()
        found = design.from_vt(board, design.Measurement(volts, light(volts)), power)
        seconds = time.perf_counter() - start
        taps = tap_volts(found.table, normally)
        usual = exact_at_each_tap(light, taps[0], taps[-1], power)
        results.append([largest_error(ramp(light, taps), power), largest_error(ramp(light, usual), power), seconds])
    ours, baseline, seconds = np.array(results).T
    print(
        f"design, 60 cells: baseline {baseline.mean():.2f} L* (worst {baseline.max():.2f}), designed {ours.mean():.2f} "
        f"(worst {ours.max():.2f}): {np.mean(ours / baseline):.2f} times; slowest {seconds.max():.2f} s"
    )
