"""The cell's curve and the real ladder together, from ramps measured under different tables.

One ramp cannot tell the two apart. A second can, because a ladder's fault stays with its grey level
while the taps move that grey along the curve.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from ._curve import Curve, fit
from ._ladder import Ladder
from ._targets import Array, from_lightness, lightness, means_by_level

_KNOTS = 24
_MAX_SEGMENTS = 48
_LADDER_PRIOR = 0.1  # the penalty, in L*, for one neper of change in a segment's resistance
_CURVE_PRIOR = 0.05  # the same for one L* of third difference in the curve's spline
_MAX_CHANGE = 3  # nepers
_SAMPLES = 2001


class Ramp(NamedTuple):
    cells: Array  # the taps' voltages
    luminance: Array


def identify(ladder: Ladder, greys: Array, ramps: list[Ramp]) -> tuple[Ladder, Curve]:
    """The ladder and the curve that best explain ramps which were all read at these greys."""
    cells, luminance = ramps[0]
    rises = bool(cells[-1] > cells[0])
    if len(ramps) == 1:
        volts, light = means_by_level(ladder.interpolate(cells, greys).round(9), luminance)
        return ladder, fit(volts, light, rises)
    model = _Model(ladder, greys, ramps)
    changes = least_squares(model.residuals, model.no_changes, bounds=(-_MAX_CHANGE, _MAX_CHANGE), max_nfev=25).x
    return model.ladder(changes), model.curve(changes, rises)


class _Model:
    """The board file's ladder in segments, each with a change to its resistance, and a spline for the curve in L*.

    Only the changes are searched for. For each, the best spline follows by linear least squares (variable projection).
    """

    def __init__(self, ladder: Ladder, greys: Array, ramps: list[Ramp]) -> None:
        self._ladder = ladder
        self._greys = greys
        self._ramps = ramps
        self._white = max(ramp.luminance.max() for ramp in ramps)
        self._lstar = lightness(np.concatenate([ramp.luminance for ramp in ramps]) / self._white)

        bounds = np.union1d(greys[:: math.ceil(len(greys) / _MAX_SEGMENTS)], ladder.taps)
        self._segment_of_step = np.searchsorted(bounds, np.arange(ladder.panel.levels - 1), "right") - 1
        self.no_changes = np.zeros(len(bounds) - 1)

        volts = np.unique(self._volts(self.no_changes))
        self._low, self._high = volts[0], volts[-1]
        inner_knots = np.unique(np.quantile(volts, np.linspace(0, 1, _KNOTS)))
        self._knots = np.pad(inner_knots, 3, "edge")
        self._penalty = _CURVE_PRIOR * np.diff(np.eye(len(self._knots) - 4), 3, axis=0)

    def ladder(self, changes: Array) -> Ladder:
        steps = np.diff(self._ladder.position) * np.exp(changes[self._segment_of_step])
        changed = copy(self._ladder)
        changed.position = np.r_[0, np.cumsum(steps)]
        return changed

    def residuals(self, changes: Array) -> Array:
        _, spline_residuals = self._spline(changes)
        return np.concatenate([spline_residuals, _LADDER_PRIOR * changes])

    def curve(self, changes: Array, rises: bool) -> Curve:
        weights, _ = self._spline(changes)
        volts = np.linspace(self._low, self._high, _SAMPLES)
        light = from_lightness(BSpline(self._knots, weights, 3)(volts)) * self._white
        monotone = np.maximum.accumulate(light) if rises else np.minimum.accumulate(light)
        return Curve(volts, np.maximum(monotone, 0))

    def _volts(self, changes: Array) -> Array:
        """The volts across the cell at every reading."""
        ladder = self.ladder(changes)
        return np.concatenate([ladder.interpolate(ramp.cells, self._greys) for ramp in self._ramps])

    def _spline(self, changes: Array) -> tuple[Array, Array]:
        """The best spline's weights, and its residuals."""
        volts = np.clip(self._volts(changes), self._low, self._high)
        basis = np.r_[BSpline.design_matrix(volts, self._knots, 3).toarray(), self._penalty]
        wanted = np.r_[self._lstar, np.zeros(len(self._penalty))]
        weights = np.linalg.lstsq(basis, wanted, rcond=None)[0]
        return weights, basis @ weights - wanted
