"""The step that every design shares: from the curve, with black and white fixed, to the codes of the other taps.

The error between two taps depends on those two alone. So the minimax table is a bottleneck path through each tap's
candidates, which dynamic programming finds. The grid of candidates is refined around that path until it stays put.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.errors import RefusedError
from .._base.values import Code
from .._planning.order import check_descending
from .._planning.state import State
from ._curve import Curve
from ._ladder import Ladder, Pairs, cells_of
from ._targets import Array, Target

_MAX_CLAMPED_ERROR = 3.0  # at a tap that the limits hold back; beyond it the design is refused
_GRID_RADIUS = 16  # candidates on each side of the present one
_MAX_GREYS = 96  # evaluated between two taps; the error is smooth, so more would only take longer
_MAX_ROUNDS = 40


class Solution(NamedTuple):
    """A table, and what it was made from. A ramp is the predicted luminance of each grey."""

    ladder: Ladder
    target: Target
    curve: Curve
    table: dict[str, Code]
    cells: Array  # the volts across the cell at each tap
    ramp: Array
    baseline_ramp: Array  # of the table that hits the target exactly at each tap
    notes: list[str]

    @property
    def error(self) -> float:
        return self.target.largest_error(self.ramp)

    def ramp_under(self, taps: list[Pairs] | None) -> Array | None:
        """The ramp of another table, or None if there is none or it does not run from dark to light."""
        if taps is None:
            return None
        ramp = _ramp(self.ladder, self.curve, taps)
        return ramp if ramp[-1] > ramp[0] else None


def solve(ladder: Ladder, target: Target, curve: Curve, black: Pairs, white: Pairs) -> Solution:
    """The table between these two ends whose largest error is least."""
    wanted = _wanted(target, curve, black, white)
    candidates = _candidates(ladder, black, white)
    exact_volts = _exact_volts(ladder, curve, wanted, black, white)
    baseline = _nearest(candidates, exact_volts)
    brightest = float(curve.at(white.cell[0]))
    perceived = Curve(curve.volts, target.perceived(curve.luminance, brightest))
    taps = _minimax_taps(ladder, candidates, baseline, perceived.at, target.perceived(wanted, brightest))

    table = _table_in_order(ladder, taps)
    ramp = _ramp(ladder, curve, taps)
    notes = _notes_on_clamped_taps(ladder, candidates, exact_volts, target.errors(ramp))
    return Solution(ladder, target, curve, table, cells_of(taps), ramp, _ramp(ladder, curve, baseline), notes)


def unchanged(ladder: Ladder, target: Target, curve: Curve, taps: list[Pairs]) -> Solution:
    """A given table in the form of a solution, for a look-up table to build on."""
    black, white = taps[0], taps[-1]
    exact_volts = _exact_volts(ladder, curve, _wanted(target, curve, black, white), black, white)
    baseline_ramp = _ramp(ladder, curve, _nearest(_candidates(ladder, black, white), exact_volts))
    ramp = _ramp(ladder, curve, taps)
    return Solution(ladder, target, curve, ladder.table(taps), cells_of(taps), ramp, baseline_ramp, [])


def _wanted(target: Target, curve: Curve, black: Pairs, white: Pairs) -> Array:
    """The luminance that each grey should have."""
    darkest, brightest = map(float, curve.at(cells_of([black, white])))
    if brightest <= darkest:
        raise RefusedError("the response is flat between black and white", fix="check the meter and the table")
    return target.luminance(darkest, brightest)


def _candidates(ladder: Ladder, black: Pairs, white: Pairs) -> list[Pairs]:
    return [black, *(ladder.pairs(tap) for tap in ladder.inner_taps), white]


def _exact_volts(ladder: Ladder, curve: Curve, wanted: Array, black: Pairs, white: Pairs) -> Array:
    """The cell voltage at which each tap's own grey is on target."""
    ends = cells_of([black, white])
    return np.asarray(np.clip(curve.volts_for(wanted[ladder.taps]), ends.min(), ends.max()))


def _nearest(candidates: list[Pairs], volts: Array) -> list[Pairs]:
    return [pairs.nearest(cell) for pairs, cell in zip(candidates, volts, strict=True)]


def _ramp(ladder: Ladder, curve: Curve, taps: list[Pairs]) -> Array:
    return curve.at(ladder.interpolate(cells_of(taps)))


def _table_in_order(ladder: Ladder, taps: list[Pairs]) -> dict[str, Code]:
    table = ladder.table(taps)
    try:
        check_descending(ladder.board.descending, State(), table)
    except RefusedError as error:
        raise RefusedError(f"the board cannot reach the target in its order: {error.problem}") from error
    return table


def _notes_on_clamped_taps(ladder: Ladder, candidates: list[Pairs], exact_volts: Array, errors: Array) -> list[str]:
    """A note for each tap that cannot have the voltage it needs. If that costs too much, a refusal."""
    notes = []
    for tap in ladder.inner_taps:
        pairs, grey = candidates[tap], ladder.taps[tap]
        if pairs.reaches(exact_volts[tap]):
            continue
        note = (
            f"tap {grey} needs {exact_volts[tap]:.3f} V across the cell, and the range and limits of "
            f"{ladder.panel.positive[tap].name} and {ladder.panel.negative[tap].name} allow "
            f"{pairs.cell[0]:.3f} to {pairs.cell[-1]:.3f} V"
        )
        if abs(errors[grey]) > _MAX_CLAMPED_ERROR:
            raise RefusedError(f"the board cannot reach the target: {note}")
        notes.append(note)
    return notes


def _minimax_taps(
    ladder: Ladder, candidates: list[Pairs], start: list[Pairs], perceive: Callable[[Array], Array], wanted: Array
) -> list[Pairs]:
    """`perceive` maps a cell voltage to the target's unit, and `wanted` has each grey's target in that unit."""
    rises = bool(candidates[-1].cell[0] > candidates[0].cell[0])
    chosen = [pairs.index_of(first.cell[0]) for pairs, first in zip(candidates, start, strict=True)]
    stride = max(1, max(len(pairs.cell) for pairs in candidates) // (2 * _GRID_RADIUS))
    for _ in range(_MAX_ROUNDS):
        grids = [_grid_around(index, stride, pairs) for index, pairs in zip(chosen, candidates, strict=True)]
        tried = [pairs.take(grid) for pairs, grid in zip(candidates, grids, strict=True)]
        path = _best_path([_span_errors(ladder, tap, tried, perceive, wanted, rises) for tap in range(len(tried) - 1)])
        better = [int(grid[step]) for grid, step in zip(grids, path, strict=True)]
        if stride == 1 and better == chosen:
            break
        chosen = better
        stride = max(1, stride // 3)
    return [pairs.only(index) for pairs, index in zip(candidates, chosen, strict=True)]


def _grid_around(index: int, stride: int, pairs: Pairs) -> Array:
    offsets = np.arange(-_GRID_RADIUS, _GRID_RADIUS + 1) * stride
    return np.unique(np.clip(index + offsets, 0, len(pairs.cell) - 1))


def _span_errors(
    ladder: Ladder, tap: int, tried: list[Pairs], perceive: Callable[[Array], Array], wanted: Array, rises: bool
) -> Array:
    """The largest error from one tap to the next, for each two candidates."""
    here, there = tried[tap : tap + 2]
    first, last = ladder.taps[tap : tap + 2]
    greys = np.unique(np.linspace(first, last, _MAX_GREYS).round().astype(int))
    along = (ladder.position[greys] - ladder.position[first]) / (ladder.position[last] - ladder.position[first])
    cells = here.cell[:, None, None] * (1 - along) + there.cell[None, :, None] * along
    errors = np.abs(perceive(cells) - wanted[greys]).max(2)
    return np.where(ladder.in_order(tap, here, there, rises), errors, np.inf)


def _best_path(span_errors: list[Array]) -> list[int]:
    """The candidate at each tap that minimises the largest error, and then the sum of the spans' squared errors."""
    worst, _ = _cheapest_path(span_errors, np.maximum)
    if not np.isfinite(worst):
        raise RefusedError("the board cannot reach the target: its limits leave no table that is in order")
    no_worse = [np.where(errors <= worst, errors**2, np.inf) for errors in span_errors]
    _, path = _cheapest_path(no_worse, np.add)
    return path


def _cheapest_path(costs: list[Array], combine: np.ufunc) -> tuple[float, list[int]]:
    so_far = np.zeros(len(costs[0]))
    came_from = []
    for cost in costs:
        totals = combine(so_far[:, None], cost)
        came_from.append(totals.argmin(0))
        so_far = totals.min(0)
    path = [int(so_far.argmin())]
    for step in reversed(came_from):
        path.append(int(step[path[-1]]))
    return float(so_far.min()), path[::-1]
