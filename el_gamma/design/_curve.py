"""A cell's luminance against its voltage, as a monotone curve through noisy readings."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from .._errors import RefusedError
from ._measurements import Measurement
from ._targets import Array, from_lightness, lightness

LEAST_POINTS = 5
_LEAST_TO_SMOOTH, _MOST_TO_SMOOTH = 24, 400
_SAMPLES = 4001


def averaged(measurement: Measurement, x: ArrayLike) -> tuple[Array, Array]:
    """Each distinct `x` with the mean of its readings, if there are enough of them and they show a response."""
    source, y = measurement.source, np.asarray(measurement.y, float)
    if np.shape(x) != y.shape or not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise RefusedError(f"{source} must have one finite reading for each level")
    levels, where = np.unique(x, return_inverse=True)
    if len(levels) < LEAST_POINTS:
        raise RefusedError(f"{source} has too few points, {len(levels)}; measure at least {LEAST_POINTS}, better 17")
    y = np.bincount(where, y) / np.bincount(where)
    if y.min() < -0.02 * y.max():
        raise RefusedError(f"{source} has the negative reading {y.min():g}; give luminance or transmittance, not dB")
    return levels, np.maximum(y, 0)


class Curve:
    """`volts` rise; `luminance` only rises or only falls along them."""

    def __init__(self, volts: Array, luminance: Array) -> None:
        self.volts, self.luminance = volts, luminance
        self.rises = bool(luminance[-1] > luminance[0])

    def at(self, volts: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(volts), self.volts, self.luminance))

    def volts_for(self, luminance: ArrayLike) -> Array:
        way = 1 if self.rises else -1
        return np.asarray(np.interp(np.asarray(luminance), self.luminance[::way], self.volts[::way]))


def fit(volts: Array, luminance: Array, rises: bool) -> Curve:
    """Fitted in L*, where a miss counts alike in the dark and in the light."""
    white = luminance.max()
    lstar = lightness(luminance / white)
    if len(volts) >= _LEAST_TO_SMOOTH:
        volts, lstar = _smoothed(volts, lstar)
    result = isotonic_regression(lstar, increasing=rises)
    # A run of readings that were pooled becomes one point, so that the curve has no steps. The ends stay put.
    starts = result.blocks[:-1]
    x, y = np.add.reduceat(volts, starts) / np.diff(result.blocks), result.x[starts]
    x, keep = np.unique(np.r_[volts[0], np.clip(x, volts[0], volts[-1]), volts[-1]], return_index=True)
    dense = np.union1d(np.linspace(volts[0], volts[-1], _SAMPLES), x)
    fitted = PchipInterpolator(x, np.r_[y[0], y, y[-1]][keep])(dense)
    return Curve(dense, np.maximum(from_lightness(fitted), 0) * white)


def _smoothed(x: Array, y: Array) -> tuple[Array, Array]:
    """Penalise the third derivative, as strongly as cross-validation says that the noise calls for."""
    if len(x) > _MOST_TO_SMOOTH:
        starts = np.r_[0, np.linspace(1, len(x) - 1, _MOST_TO_SMOOTH - 1).round().astype(int)]
        sizes = np.diff(np.r_[starts, len(x)])
        x, y = np.add.reduceat(x, starts) / sizes, np.add.reduceat(y, starts) / sizes
    size = len(x)
    roughness = np.eye(size)
    for order in (1, 2, 3):
        roughness = np.diff(roughness, axis=0) / (x[order:] - x[:-order])[:, None]
    roughness /= np.linalg.norm(roughness, axis=1, keepdims=True)  # so that sparse stretches are not flattened
    strengths, modes = np.linalg.eigh(roughness.T @ roughness)
    kept = 1 / (1 + np.logspace(-2, 7, 46)[:, None] * np.maximum(strengths, 0))
    amounts = modes.T @ y
    scores = np.square((1 - kept) * amounts).sum(1) / np.square(size - kept.sum(1))
    return x, modes @ (kept[scores.argmin()] * amounts)


def branch(luminance: Array, rises: bool) -> slice:
    """The stretch with the largest rise, or fall. A retarder peaks and turns back, and only one side is of use."""
    y = luminance if rises else -luminance
    end = int((y - np.minimum.accumulate(y)).argmax())
    start = int(y[: end + 1].argmin())
    # A tail that only wanders is kept: it is noise on the same branch.
    slack = 0.05 * (y[end] - y[start])
    start = 0 if y[: start + 1].max() - y[start] <= slack else start
    end = len(y) - 1 if y[end] - y[end:].min() <= slack else end
    return slice(start, end + 1)
