"""A cell's luminance against its voltage, as a monotone curve through noisy readings."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from ._targets import Array, from_lightness, lightness

_LEAST_TO_SMOOTH, _MOST_TO_SMOOTH = 24, 400
_DENSE = 200  # readings
_HARMLESS_FALL = 0.1  # L*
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
        way = 1 if self.rises else -1
        return np.asarray(np.interp(np.asarray(luminance), self.luminance[::way], self.volts[::way]))


def fit(volts: Array, luminance: Array, rises: bool) -> Curve:
    """Noise is judged in L*, where a miss counts alike in the dark and in the light."""
    white = luminance.max()
    lstar = lightness(luminance / white)
    if _needs_smoothing(lstar, rises):
        volts, lstar = _smoothed(*_thinned(volts, lstar))
    volts, lstar = _monotone(volts, lstar, rises)
    relative = np.maximum(from_lightness(lstar), 0)
    power = min(_POWERS, key=lambda power: _miss_between(volts, relative, power))
    dense = np.union1d(np.linspace(volts[0], volts[-1], _SAMPLES), volts)
    return Curve(dense, _interpolated(volts, relative, power, dense) * white)


def _needs_smoothing(lstar: Array, rises: bool) -> bool:
    """Noise shows as readings that are out of order.

    Among dense readings, any noise that matters puts some well out of order. If none is, the roughness is the panel's
    own, such as greys that it merges, and a look-up table must follow it.
    """
    steps = np.diff(lstar) if rises else -np.diff(lstar)
    harmless = _HARMLESS_FALL if len(lstar) >= _DENSE else 0
    return len(lstar) >= _LEAST_TO_SMOOTH and bool(steps.min() < -harmless)


def _monotone(x: Array, y: Array, rises: bool) -> tuple[Array, Array]:
    """Pool readings that are out of order. A pool becomes one point, so that the curve has no steps."""
    pooled = isotonic_regression(y, increasing=rises)
    starts, sizes = pooled.blocks[:-1], np.diff(pooled.blocks)
    middles = np.add.reduceat(x, starts) / sizes
    # The first pool and the last keep both of their ends, and so stay flat.
    ends = [0, sizes[0] - 1, starts[-1], len(x) - 1]
    points, kept = np.unique(np.r_[x[ends], middles[1:-1]], return_index=True)
    return points, np.r_[pooled.x[ends], pooled.x[starts[1:-1]]][kept]


def _interpolated(x: Array, y: Array, power: float, at: Array) -> Array:
    return np.asarray(np.maximum(PchipInterpolator(x, y**power)(at), 0) ** (1 / power))


def _miss_between(x: Array, y: Array, power: float) -> float:
    """How badly left-out points are found again on this scale. A threshold and a long tail want different ones."""
    if len(x) <= 4:
        return 0.0
    miss = 0.0
    for first in (1, 2, 3):
        left_out = np.arange(first, len(x) - 1, 3)
        found = _interpolated(np.delete(x, left_out), np.delete(y, left_out), power, x[left_out])
        miss += np.square(lightness(found) - lightness(y[left_out])).sum()
    return miss


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """Few enough points to smooth, by averaging neighbours. The first and the last stay alone."""
    if len(x) <= _MOST_TO_SMOOTH:
        return x, y
    starts = np.r_[0, np.linspace(1, len(x) - 1, _MOST_TO_SMOOTH - 1).round().astype(int)]
    sizes = np.diff(np.r_[starts, len(x)])
    return np.add.reduceat(x, starts) / sizes, np.add.reduceat(y, starts) / sizes


def _smoothed(x: Array, y: Array) -> tuple[Array, Array]:
    """Penalise the third derivative, as strongly as generalised cross-validation says that the noise calls for."""
    third = _third_differences(x)
    roughness, modes = np.linalg.eigh(third.T @ third)
    amounts = modes.T @ y
    kept = 1 / (1 + np.outer(_SMOOTHING_STRENGTHS, np.maximum(roughness, 0)))  # of each mode, at each strength
    scores = np.square((1 - kept) * amounts).sum(1) / np.square(len(x) - kept.sum(1))
    return x, modes @ (kept[scores.argmin()] * amounts)


def _third_differences(x: Array) -> Array:
    """The matrix that takes them. Its rows have one size, so that sparse stretches are not flattened."""
    matrix = np.eye(len(x))
    for order in (1, 2, 3):
        matrix = np.diff(matrix, axis=0) / (x[order:] - x[:-order])[:, None]
    return np.asarray(matrix / np.linalg.norm(matrix, axis=1, keepdims=True))
