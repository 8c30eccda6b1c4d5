"""The taps that make the largest error least.

The greys between two taps depend on those two alone, so this is a bottleneck path through each tap's
choices of codes. It is found on a coarse grid of them, which then closes in until every code is on it.
"""

from collections.abc import Callable

import numpy as np

from .._base.errors import RefusedError
from ._ladder import Ladder, Pairs
from ._targets import Array

_REACH = 16  # choices on each side of the present one
_MOST_GREYS = 96  # judged between two taps; the error is smooth, so more would only take longer
_MOST_ROUNDS = 40


def best_taps(
    ladder: Ladder, choices: list[Pairs], start: list[Pairs], seen: Callable[[Array], Array], wanted: Array
) -> list[Pairs]:
    """`seen` gives how a cell voltage looks, and `wanted` how each grey should."""
    rises = bool(choices[-1].cell[0] > choices[0].cell[0])
    chosen = [pairs.index_of(first.cell[0]) for pairs, first in zip(choices, start, strict=True)]
    stride = max(1, max(len(pairs.cell) for pairs in choices) // (2 * _REACH))
    for _ in range(_MOST_ROUNDS):
        grids = [_grid_around(index, stride, pairs) for index, pairs in zip(chosen, choices, strict=True)]
        tried = [pairs.take(grid) for pairs, grid in zip(choices, grids, strict=True)]
        path = _best_path([_span_errors(ladder, tap, tried, seen, wanted, rises) for tap in range(len(tried) - 1)])
        better = [int(grid[step]) for grid, step in zip(grids, path, strict=True)]
        if stride == 1 and better == chosen:
            break
        chosen = better
        stride = max(1, stride // 3)
    return [pairs.only(index) for pairs, index in zip(choices, chosen, strict=True)]


def _grid_around(index: int, stride: int, pairs: Pairs) -> Array:
    offsets = np.arange(-_REACH, _REACH + 1) * stride
    return np.unique(np.clip(index + offsets, 0, len(pairs.cell) - 1))


def _span_errors(
    ladder: Ladder, tap: int, tried: list[Pairs], seen: Callable[[Array], Array], wanted: Array, rises: bool
) -> Array:
    """The largest error from one tap to the next, for each choice of the two."""
    here, there = tried[tap : tap + 2]
    first, last = ladder.taps[tap : tap + 2]
    greys = np.unique(np.linspace(first, last, _MOST_GREYS).round().astype(int))
    along = (ladder.position[greys] - ladder.position[first]) / (ladder.position[last] - ladder.position[first])
    cells = here.cell[:, None, None] * (1 - along) + there.cell[None, :, None] * along
    errors = np.abs(seen(cells) - wanted[greys]).max(2)
    return np.where(ladder.in_order(tap, here, there, rises), errors, np.inf)


def _best_path(span_errors: list[Array]) -> list[int]:
    """The choice at each tap that makes the worst span least bad, and then the other spans as good as they can be."""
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
