"""How far to shift each tap's pair of outputs, so that all taps want the same VCOM.

Raising both outputs of a pair by some voltage leaves the voltage across the cell alone, and raises that tap's best
VCOM by as much. So any VCOM could serve, but the outputs have limits and an order. That makes a small linear
programme. In order of importance, it minimises:

1. the largest miss among the measured taps;
2. the sum of all taps' misses;
3. the distance from the VCOM that is preferred.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from ..._base.errors import HardwareError
from ..._base.output import Output
from ..._base.values import Code
from ..._board.board import Board
from ..._boardfile.panel import Panel
from .curves import Array

_COST_OF_LARGEST_MISS = 1000.0
_COST_OF_EACH_MISS = 1.0
_COST_OF_MOVING_VCOM = 0.01


class ShiftPlan(NamedTuple):
    """`held` lists the taps, by number, that the limits or the order keep from where they should be."""

    vcom_volts: float
    table: dict[str, Code]
    held: list[int]


class ShiftPlanner:
    """The taps' outputs as they were at the start, and the room that they have to move."""

    def __init__(self, board: Board, panel: Panel, vcom: Output, vcom_range: tuple[float, float]) -> None:
        self._panel = panel
        self._pairs = list(zip(panel.positive, panel.negative, strict=True))
        self._tap_of = {output: tap for tap, pair in enumerate(self._pairs) for output in pair}
        self._vcom = vcom
        self._vcom_range = vcom_range
        self._codes = board.table()
        self._descending = [output for output in board.file.descending if output.name in self._codes or output is vcom]
        self.start = {name: code for name, code in self._codes.items() if board.file.outputs[name] in self._tap_of}

    def centres(self, table: Mapping[str, int]) -> Array:
        """The voltage half way between each pair."""
        return np.array([(up.volts(table[up.name]) + down.volts(table[down.name])) / 2 for up, down in self._pairs])

    def shifts(self, table: Mapping[str, int]) -> Array:
        return np.asarray(self.centres(table) - self.centres(self.start))

    def plan(self, best_volts: Array, measured: Sequence[int], preferred_volts: float) -> ShiftPlan:
        """`best_volts` is each tap's best VCOM under the starting table."""
        _, volts = self._solve(best_volts, measured, preferred_volts, self._vcom_range)
        volts = self._vcom.volts(self._vcom.code(volts))  # what a code really gives
        shifts, _ = self._solve(best_volts, measured, volts, [volts, volts])
        held = np.flatnonzero(np.abs(best_volts + shifts - volts) > abs(self._vcom.step_volts))
        return ShiftPlan(volts, self._table(shifts), held.tolist())

    def _solve(
        self, best_volts: Array, measured: Sequence[int], preferred_volts: float, vcom_range: Sequence[float]
    ) -> tuple[Array, float]:
        """Each pair's shift, and VCOM."""
        taps = len(self._pairs)
        unknowns = np.eye(2 * taps + 3)  # each row stands for one, so that sums of rows read as formulas
        shifts, misses = unknowns[:taps], unknowns[taps : 2 * taps]
        vcom, largest_miss, vcom_move = unknowns[2 * taps :]

        constraints: list[tuple[Array, float]] = [
            (vcom - vcom_move, preferred_volts),
            (-vcom - vcom_move, -preferred_volts),
        ]
        for tap in range(taps):
            constraints.append((shifts[tap] - vcom - misses[tap], -best_volts[tap]))
            constraints.append((vcom - shifts[tap] - misses[tap], best_volts[tap]))
        constraints += [(misses[tap] - largest_miss, 0) for tap in measured]
        constraints += self._order_constraints(shifts)

        cost = (
            _COST_OF_LARGEST_MISS * largest_miss + _COST_OF_EACH_MISS * misses.sum(0) + _COST_OF_MOVING_VCOM * vcom_move
        )
        from_zero = (0, None)
        bounds = [*map(self._room_in_limits, self._pairs), *[from_zero] * taps, vcom_range, from_zero, from_zero]
        rows, limits = zip(*constraints, strict=True)
        result = linprog(cost, np.array(rows), limits, bounds=bounds)
        if not result.success:
            raise HardwareError(f"no shift of the pairs keeps the board file's limits and order: {result.message}")
        return shifts @ result.x, float(vcom @ result.x)

    def _room_in_limits(self, pair: tuple[Output, Output]) -> tuple[float, float]:
        """The lowest and the highest shift."""
        down = max(output.volts_range()[0] - self._volts(output) for output in pair)
        up = min(output.volts_range()[1] - self._volts(output) for output in pair)
        return down, up

    def _order_constraints(self, shifts: Array) -> Iterator[tuple[Array, float]]:
        """For each two neighbours: how much the lower one gains on the upper, and the most that it may."""
        no_shift = np.zeros_like(shifts[0])
        shift_of = {output: shifts[tap] for output, tap in self._tap_of.items()}
        for line in (self._descending, self._falling(self._panel.positive), self._falling(self._panel.negative)):
            for upper, lower in pairwise(line):
                yield shift_of.get(lower, no_shift) - shift_of.get(upper, no_shift), self._room_between(upper, lower)

    def _falling(self, side: Sequence[Output]) -> Sequence[Output]:
        """One side's taps must not cross either, even if the board file has no `descending`."""
        return side if self._volts(side[0]) >= self._volts(side[-1]) else side[::-1]

    def _room_between(self, upper: Output, lower: Output) -> float:
        """The gap, less what rounding to codes could take. VCOM needs all of its range, for the later searches."""
        upper_volts = self._vcom_range[0] if upper is self._vcom else self._volts(upper)
        lower_volts = self._vcom_range[1] if lower is self._vcom else self._volts(lower)
        gap = upper_volts - lower_volts
        fine, coarse = sorted(abs(output.step_volts) for output in (upper, lower))
        if math.isclose(fine, coarse):  # shifts that differ by whole steps round alike
            return max(0, math.floor(gap / coarse + 1e-6) * coarse)
        return max(0, gap - coarse)

    def _volts(self, output: Output) -> float:
        return output.volts(self._codes[output.name])

    def _table(self, shifts: Array) -> dict[str, Code]:
        table = dict(self.start)
        for output, tap in self._tap_of.items():
            steps_up = math.floor(round(shifts[tap] / abs(output.step_volts), 4) + 0.5)
            table[output.name] = Code(self.start[output.name] + (steps_up if output.step_volts > 0 else -steps_up))
        return table
