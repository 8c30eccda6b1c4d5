"""Tuning while the backlight warms up by 30 %, judged by the tests' own model of a panel."""

from unittest.mock import patch

import numpy as np
from _adapter import scratch_folder
from _panels import CURRENT, random_cell

import el_gamma
from boards import panel, write_board
from el_gamma import design
from panels import Screen, largest_error, suited_ladder, warming_up

TIME_CONSTANTS = (10, 30, 100)  # in readings


def white_once(greys, meter, pattern):
    """The baseline: each grey is read in turn, and taken as it is."""
    light = []
    for grey in greys:
        pattern(grey)
        light.append(meter())
    return np.array(light)


def errors(board, suited, warms):
    rng, found = np.random.default_rng(0), []
    for time_constant in TIME_CONSTANTS * 4:
        luminance = random_cell(rng)
        backlight = warming_up(time_constant) if warms else lambda number: 1
        screen = Screen(board.table, luminance, suited_ladder(luminance) if suited else None, backlight)
        board.set(CURRENT)
        design.tune(board, screen.read, screen.show, 2.2, tolerance=0.3)
        found.append(largest_error(screen.light()))
    return f"median {np.median(found):.2f} L*, worst {max(found):.2f}"


with scratch_folder(), el_gamma.open_board(write_board(panel())) as board:
    for name, suited in (("a ladder made for the cell", True), ("an even ladder", False)):
        with patch("el_gamma.design._tune.read_ramp", white_once):
            baseline = errors(board, suited, warms=True)
        print(f"{name}: white read once, {baseline}; read again, {errors(board, suited, warms=True)}")
        print(f"  with a steady backlight, {errors(board, suited, warms=False)}")
