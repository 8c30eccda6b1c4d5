"""A cell's luminance against its voltage, as a monotone curve through noisy readings."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from .._base.errors import RefusedError
from ._measurements import Measurement, demand_response
from ._targets import Array, from_lightness, lightness, means_by_level

LEAST_POINTS = 5
_LEAST_TO_SMOOTH, _MOST_TO_SMOOTH = 24, 400
_SAMPLES = 4001
_POWERS = (1 / 3, 1 / 2, 1.0)  # of luminance: the scales on which to interpolate


def averaged(measurement: Measurement, x: ArrayLike) -> tuple[Array, Array]:
    """Each distinct `x` with the mean of its readings, if there are enough of them and none is negative."""
    source, y = measurement.source, np.asarray(measurement.y, float)
    if np.shape(x) != y.shape or not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise RefusedError(f"{source} must have one finite reading for each level")
    levels, y = means_by_level(x, y)
    if len(levels) < LEAST_POINTS:
        raise RefusedError(f"{source} has too few points, {len(levels)}; measure at least {LEAST_POINTS}, better 17")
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
    """Noise is judged in L*, where a miss counts alike in the dark and in the light."""
    white, way = luminance.max(), 1 if rises else -1
    lstar = lightness(luminance / white)
    if len(volts) >= _LEAST_TO_SMOOTH and (way * np.diff(lstar)).min() < 0:
        volts, lstar = _smoothed(volts, lstar)
    result = isotonic_regression(lstar, increasing=rises)
    # A run of readings that were pooled becomes one point, so that the curve has no steps. At an end it stays flat.
    starts, sizes = result.blocks[:-1], np.diff(result.blocks)
    middles = (np.add.reduceat(volts, starts) / sizes)[1:-1]
    ends = [0, sizes[0] - 1, starts[-1], len(volts) - 1]
    x, keep = np.unique(np.r_[volts[ends], middles], return_index=True)
    y = np.maximum(from_lightness(np.r_[result.x[ends], result.x[starts][1:-1]][keep]), 0)
    dense = np.union1d(np.linspace(volts[0], volts[-1], _SAMPLES), x)
    power = min(_POWERS, key=lambda power: _miss_between(x, y, power))
    return Curve(dense, np.maximum(PchipInterpolator(x, y**power)(dense), 0) ** (1 / power) * white)


def _miss_between(x: Array, y: Array, power: float) -> float:
    """How badly left-out points are found again on this scale. A threshold and a long tail want different ones."""
    miss = 0.0
    for first in (1, 2, 3) if len(x) > 4 else ():
        out = np.arange(first, len(x) - 1, 3)
        found = PchipInterpolator(np.delete(x, out), np.delete(y, out) ** power)(x[out])
        miss += np.square(lightness(np.maximum(found, 0) ** (1 / power)) - lightness(y[out])).sum()
    return miss


def demand_monotone(source: str, levels: Array, readings: Array, rises: bool, place: str) -> None:
    """Refuse a reading that is beyond noise. `place` formats its level."""
    fitted = isotonic_regression(readings, increasing=rises).x
    share = np.abs(fitted - readings) / np.ptp(readings)
    lstar = np.abs(lightness(fitted / readings.max()) - lightness(readings / readings.max()))
    if (bad := (share > 0.25) | ((share > 0.05) & (lstar > 8))).any():
        worst = int((share * bad).argmax())
        raise RefusedError(
            f"{source} is far from monotone at {place.format(levels[worst])}, where it has {readings[worst]:.5g}; "
            "measure that again, or keep to one side of a turn"
        )


def demand_ramp(source: str, greys: Array, light: Array, suspects: str) -> None:
    """Refuse readings that do not rise from black to white. `suspects` is what to check if they run backwards."""
    demand_response(source, light)
    if light[-1] <= light[0]:
        raise RefusedError(f"{source} is darker at white than at black; check {suspects}")
    demand_monotone(source, greys, light, True, "grey {:.4g}")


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
