"""The cell's curve and the real ladder together, from ramps measured under different tables.

One ramp cannot tell the two apart. A second can, because a ladder's fault stays with its grey level
while the taps move that grey along the curve.
"""

from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from . import _curve
from ._curve import Curve
from ._ladder import Ladder
from ._targets import Array, from_lightness, lightness, means_by_level

_KNOTS = 24
_MOST_STRETCHES = 48
_LADDER_PRIOR = 0.1  # L* of misfit that is worth one neper of change in a stretch's resistance
_CURVE_PRIOR = 0.05


class Ramp(NamedTuple):
    cells: Array  # the taps' voltages
    luminance: Array


def identify(ladder: Ladder, greys: Array, ramps: list[Ramp]) -> tuple[Ladder, Curve]:
    rises = bool(ramps[0].cells[-1] > ramps[0].cells[0])
    if len(ramps) == 1:
        volts, light = means_by_level(ladder.spread(ramps[0].cells, greys).round(9), ramps[0].luminance)
        return ladder, _curve.fit(volts, light, rises)

    white = max(ramp.luminance.max() for ramp in ramps)
    seen = lightness(np.concatenate([ramp.luminance for ramp in ramps]) / white)
    bounds = np.union1d(greys[:: -(-len(greys) // _MOST_STRETCHES)], ladder.taps)
    stretch = np.searchsorted(bounds, np.arange(ladder.panel.levels - 1), "right") - 1  # of each step

    def with_ladder(changes: Array) -> Ladder:
        twin = copy(ladder)
        twin.position = np.r_[0, np.cumsum(np.diff(ladder.position) * np.exp(changes[stretch]))]
        return twin

    def volts_with(changes: Array) -> Array:
        twin = with_ladder(changes)
        return np.concatenate([twin.spread(ramp.cells, greys) for ramp in ramps])

    start = np.zeros(len(bounds) - 1)
    every = volts_with(start)
    low, high = every.min(), every.max()
    knots = np.r_[[low] * 3, np.unique(np.quantile(np.unique(every), np.linspace(0, 1, _KNOTS))), [high] * 3]
    bends = _CURVE_PRIOR * np.diff(np.eye(len(knots) - 4), 3, axis=0)

    def spline_with(changes: Array) -> tuple[Array, Array]:
        basis = np.r_[BSpline.design_matrix(np.clip(volts_with(changes), low, high), knots, 3).toarray(), bends]
        wanted = np.r_[seen, np.zeros(len(bends))]
        weights = np.linalg.lstsq(basis, wanted, rcond=None)[0]
        return weights, np.r_[basis @ weights - wanted, _LADDER_PRIOR * changes]

    changes = least_squares(lambda changes: spline_with(changes)[1], start, bounds=(-3, 3), max_nfev=25).x
    dense = np.linspace(low, high, 2001)
    fitted = from_lightness(BSpline(knots, spline_with(changes)[0], 3)(dense)) * white
    monotone = np.maximum.accumulate(fitted) if rises else np.minimum.accumulate(fitted)
    return with_ladder(changes), Curve(dense, np.maximum(monotone, 0))
