"""A cell's luminance against its voltage, as a monotone curve through noisy readings."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from ._targets import Array, from_lightness, lightness

_MIN_POINTS_TO_SMOOTH, _MAX_POINTS_TO_SMOOTH = 24, 400
_DENSE_POINTS = 200
_TOLERATED_REVERSAL_LSTAR = 0.1
_SMOOTHING_STRENGTHS = np.logspace(-2, 7, 46)
_SAMPLES = 4001
_POWERS = (1 / 3, 1 / 2, 1.0)  # of luminance: the scales on which to interpolate


class Curve:
    """`volts` rise; `luminance` only rises or only falls along them."""

    def __init__(self, volts: Array, luminance: Array) -> None:
        self.volts = volts
        self.luminance = luminance
        self.rises = bool(luminance[-1] > luminance[0])

    def at(self, volts: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(volts), self.volts, self.luminance))

    def volts_for(self, luminance: ArrayLike) -> Array:
        direction = 1 if self.rises else -1
        return np.asarray(np.interp(np.asarray(luminance), self.luminance[::direction], self.volts[::direction]))


def fit(volts: Array, luminance: Array, rises: bool) -> Curve:
    """Smooth, make monotone, then interpolate. Residuals are in L*, so dark and light greys weigh alike."""
    white = luminance.max()
    lstar = lightness(luminance / white)
    if _needs_smoothing(lstar, rises):
        volts, lstar = _smoothed(*_binned(volts, lstar))
    volts, lstar = _monotone(volts, lstar, rises)
    relative = np.maximum(from_lightness(lstar), 0)
    power = min(_POWERS, key=lambda power: _cross_validation_error(volts, relative, power))
    dense = np.union1d(np.linspace(volts[0], volts[-1], _SAMPLES), volts)
    return Curve(dense, _interpolated(volts, relative, power, dense) * white)


def _needs_smoothing(lstar: Array, rises: bool) -> bool:
    """Noise shows as readings that are out of order.

    Among dense readings, any noise that matters puts some well out of order. If none is, the roughness is the panel's
    own, such as greys that it merges, and a look-up table must follow it.
    """
    steps = np.diff(lstar) if rises else -np.diff(lstar)
    tolerated = _TOLERATED_REVERSAL_LSTAR if len(lstar) >= _DENSE_POINTS else 0
    return len(lstar) >= _MIN_POINTS_TO_SMOOTH and bool(steps.min() < -tolerated)


def _monotone(x: Array, y: Array, rises: bool) -> tuple[Array, Array]:
    """Isotonic regression, which pools readings that are out of order. A pool becomes one point, to avoid steps."""
    pooled = isotonic_regression(y, increasing=rises)
    starts, sizes = pooled.blocks[:-1], np.diff(pooled.blocks)
    middles = np.add.reduceat(x, starts) / sizes
    # The first pool and the last keep both of their ends, and so stay flat.
    ends = [0, sizes[0] - 1, starts[-1], len(x) - 1]
    points, kept = np.unique(np.r_[x[ends], middles[1:-1]], return_index=True)
    return points, np.r_[pooled.x[ends], pooled.x[starts[1:-1]]][kept]


def _interpolated(x: Array, y: Array, power: float, at: Array) -> Array:
    return np.asarray(np.maximum(PchipInterpolator(x, y**power)(at), 0) ** (1 / power))


def _cross_validation_error(x: Array, y: Array, power: float) -> float:
    """Three-fold, for interpolation on this scale. A threshold and a long tail need different scales."""
    if len(x) <= 4:
        return 0.0
    error = 0.0
    for first in (1, 2, 3):
        left_out = np.arange(first, len(x) - 1, 3)
        found = _interpolated(np.delete(x, left_out), np.delete(y, left_out), power, x[left_out])
        error += np.square(lightness(found) - lightness(y[left_out])).sum()
    return error


def bin_starts(points: int, bins: int) -> Array:
    """The first index of each bin. The first point and the last have a bin to themselves."""
    return np.asarray(np.r_[0, np.linspace(1, points - 1, bins - 1).round().astype(int)])


def _binned(x: Array, y: Array) -> tuple[Array, Array]:
    """Few enough points to smooth, by averaging neighbours."""
    if len(x) <= _MAX_POINTS_TO_SMOOTH:
        return x, y
    starts = bin_starts(len(x), _MAX_POINTS_TO_SMOOTH)
    sizes = np.diff(np.r_[starts, len(x)])
    return np.add.reduceat(x, starts) / sizes, np.add.reduceat(y, starts) / sizes


def _smoothed(x: Array, y: Array) -> tuple[Array, Array]:
    """A Whittaker smoother on the third derivative, with its strength chosen by generalised cross-validation."""
    third = _third_differences(x)
    roughness, modes = np.linalg.eigh(third.T @ third)
    coefficients = modes.T @ y
    gains = 1 / (1 + np.outer(_SMOOTHING_STRENGTHS, np.maximum(roughness, 0)))  # of each mode, at each strength
    scores = np.square((1 - gains) * coefficients).sum(1) / np.square(len(x) - gains.sum(1))
    return x, modes @ (gains[scores.argmin()] * coefficients)


def _third_differences(x: Array) -> Array:
    """The difference matrix. Its rows are normalised, so that sparse stretches are not flattened."""
    matrix = np.eye(len(x))
    for order in (1, 2, 3):
        matrix = np.diff(matrix, axis=0) / (x[order:] - x[:-order])[:, None]
    return np.asarray(matrix / np.linalg.norm(matrix, axis=1, keepdims=True))
