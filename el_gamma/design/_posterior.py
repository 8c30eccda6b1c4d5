"""What the readings leave in doubt: their noise, and the curves that could have given them.

Nobody tells us how noisy the meter is, or how smooth the cell. So many guesses at both are made, each a Gaussian
process, and each is weighed by how likely it makes the readings. Curves are then drawn from the guesses, in proportion
to their weights. They differ where the readings are noisy or far apart, and a table can be judged on every one of them.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import softmax

from ._readings import LEAST_POINTS, Readings
from ._targets import Array

_DRAWS = 1000
_MOST_POINTS = 100  # more readings are pooled, since the work grows with the cube of their number
_JITTER = 1e-10  # keeps a covariance positive in spite of rounding

# A guess takes one from each of these.
_AXES = ("volts", "order")  # along which the curve is smooth; a ramp may be smoother in its greys than in volts
_POWERS = (0.05, 1 / 3, 2 / 3)  # of luminance: the scale on which the curve is smooth
_KERNELS = ((1.5, 1.0), (2.5, 0.3), (2.5, 1.0), (3.5, 0.25), (3.5, 0.6))  # Matérn's smoothness, and length
_FLOORS = (0.001, 0.03, 0.5)  # the share of white below which noise no longer shrinks with the light
_SIZES = np.geomspace(0.05, 20, 14)  # how far the curve strays from its mean
_NOISES = np.geomspace(1e-4, 0.3, 48)  # as a share of the reading

_MATERN = {1.5: (1, 1), 2.5: (1, 1, 1 / 3), 3.5: (1, 1, 2 / 5, 1 / 15)}  # the polynomial for each smoothness

# The odds before any reading, as logarithms. Noise is about 1 %, but the readings can show otherwise.
_FLOOR_ODDS = dict(zip(_FLOORS, (0.0, -2.0, -3.0), strict=True))
_NOISE_ODDS = -3 * np.log1p(np.log(_NOISES / 0.01) ** 2 / 3)

# A threshold shows as readings that stay at black, and then leap. Both are in multiples of black, above black.
_STILL_BLACK, _LEAP = 0.15, 10
_LEAST_BLACK = 0.0005  # of white, as the unit of those
_LEAP_WIDTH = 0.1  # of the volts that were measured


class Doubt(NamedTuple):
    """`noise` is a reading's standard deviation at white, as a share of it. `curves` has one in each row."""

    noise: float
    curves: Array


class _Threshold(NamedTuple):
    """A cell that stays `black` as far as the reading at `last_black` volts. `lit` are the readings after that."""

    black: float
    last_black: float
    lit: Readings

    def is_black_at(self, volts: Array) -> Array:
        return volts <= self.last_black if self.last_black < self.lit.levels[0] else volts >= self.last_black


def doubt(readings: Readings, volts: Array) -> Doubt:
    """The noise of monotone readings against volts, and plausible luminances at these volts, from black to white."""
    brightest = readings.light.max()
    points = _pooled(readings.scaled(1 / brightest))
    threshold = _threshold(points)
    guesses = _smooth_guesses(points) if threshold is None else _guesses_past(threshold)
    weights = softmax([guess.log_odds for guess in guesses])

    random = np.random.default_rng(0)  # the same readings must give the same report
    drawn = random.choice(weights.size, _DRAWS, p=weights.ravel())
    guess_of, size_of, noise_of = np.unravel_index(drawn, weights.shape)
    curves = np.empty((_DRAWS, len(volts)))
    for number in np.unique(guess_of):
        rows = guess_of == number
        curves[rows] = guesses[number].draw(volts, _SIZES[size_of[rows]], _NOISES[noise_of[rows]], random)
    if threshold is not None:
        curves[:, threshold.is_black_at(volts)] = threshold.black
    noise = np.exp(np.log(_NOISES[noise_of]).mean())
    return Doubt(float(noise), np.sort(curves, axis=1) * brightest)  # sorting makes each monotone


def _pooled(readings: Readings) -> Readings:
    """At most _MOST_POINTS, each standing for its neighbours. The first and the last stay alone."""
    size = len(readings.levels)
    if size <= _MOST_POINTS:
        return readings
    starts = np.r_[0, np.linspace(1, size - 1, _MOST_POINTS - 1).round().astype(int)]
    counts = np.add.reduceat(readings.counts, starts)
    levels = np.add.reduceat(readings.levels * readings.counts, starts) / counts
    light = np.add.reduceat(readings.light * readings.counts, starts) / counts
    repeats = np.add.reduceat(readings.repeats, starts)
    return Readings(readings.source, levels, light, counts, repeats, np.add.reduceat(readings.scatter, starts))


def _threshold(points: Readings) -> _Threshold | None:
    """The threshold that the readings show, if any. No smooth curve could follow it."""
    rises = points.light[-1] > points.light[0]
    from_black = points if rises else points.take(slice(None, None, -1))
    distance, light = np.abs(from_black.levels - from_black.levels[0]), from_black.light
    above_black = (light - light.min()) / max(light.min(), _LEAST_BLACK)
    last = int(np.flatnonzero(above_black <= _STILL_BLACK).max())
    if not 1 <= last < len(light) - LEAST_POINTS:
        return None
    stays_black = above_black[:last].max() <= 2 * _STILL_BLACK
    leaps = np.interp(distance[last] + _LEAP_WIDTH * distance[-1], distance, above_black) > _LEAP
    shows_the_rise = light[last + 1] < light.max() / 2
    if not (stays_black and leaps and shows_the_rise):
        return None
    black = min(np.median(light[: last + 1]), light[last])
    lit = points.take(slice(last + 1, None) if rises else slice(None, -last - 1))
    return _Threshold(float(black), from_black.levels[last], lit)


def _smooth_guesses(points: Readings) -> list["_Guess"]:
    """Each scale starts a little below no light, so that its slope is finite there."""
    choices = product(_AXES, _POWERS, _KERNELS, _FLOORS)
    return [_Guess(points, axis, power, -floor / 10, kernel, floor) for axis, power, kernel, floor in choices]


def _guesses_past(threshold: _Threshold) -> list["_Guess"]:
    """There the light's amplitude, which is its square root, grows smoothly from zero."""
    choices = product(_KERNELS, _FLOORS)
    return [_Guess(threshold.lit, "volts", 1 / 2, threshold.black, kernel, floor) for kernel, floor in choices]


class _Guess:
    """That `(light - zero) ** power` is smooth along `axis` as `kernel` says, under noise that has this `floor`.

    `log_odds` has a row for each of _SIZES and a column for each of _NOISES.
    """

    def __init__(
        self, points: Readings, axis: str, power: float, zero: float, kernel: tuple[float, float], floor: float
    ) -> None:
        self._levels = points.levels
        self._axis = axis
        self._power = power
        self._kernel = kernel
        self._zero = zero

        spread = np.hypot(points.light, floor) / np.hypot(1, floor)  # of one reading, for a noise of 1
        scaled = (points.light - zero) ** power
        slope = power * scaled / (points.light - zero)
        self._mean, self._span = scaled.mean(), np.ptp(scaled)
        self._values = (scaled - self._mean) / self._span
        self._errors = spread / np.sqrt(points.counts) * slope / self._span

        # In units of each point's error, and along the covariance's own modes, every size and noise costs only a sum.
        covariance = self._covariance(points.levels) / np.outer(self._errors, self._errors)
        strengths, self._modes = np.linalg.eigh(covariance)
        self._strengths = np.maximum(strengths, 0)
        before_readings = _NOISE_ODDS + _FLOOR_ODDS[floor]
        self.log_odds = before_readings + self._log_odds_of_means(spread) + _log_odds_of_repeats(points, spread)

    def draw(self, volts: Array, sizes: Array, noises: Array, random: np.random.Generator) -> Array:
        """A curve for each size and noise: one drawn freely, and then bent to pass the readings as noise allows."""
        known = len(self._levels)
        covariance = self._covariance(np.concatenate([self._levels, volts]))
        root = np.linalg.cholesky(covariance + _JITTER * np.eye(len(covariance)))
        free = root @ random.standard_normal((len(covariance), len(sizes))) * sizes

        misses = (self._values[:, None] - free[:known]) / self._errors[:, None]
        misses += random.standard_normal(misses.shape) * noises
        gains = sizes**2 / (np.outer(self._strengths, sizes**2) + noises**2)
        pulls = self._modes @ (gains * (self._modes.T @ misses)) / self._errors[:, None]
        values = free[known:] + covariance[known:, :known] @ pulls

        scaled = np.maximum(values.T * self._span + self._mean, 0)
        return np.asarray(np.maximum(scaled ** (1 / self._power) + self._zero, 0))

    def _log_odds_of_means(self, spread: Array) -> Array:
        amounts = self._modes.T @ (self._values / self._errors)
        variances = _SIZES[:, None, None] ** 2 * self._strengths + _NOISES[:, None] ** 2
        return np.asarray(-0.5 * (amounts**2 / variances + np.log(variances)).sum(2) - np.log(spread).sum())

    def _covariance(self, volts: Array) -> Array:
        smoothness, length = self._kernel
        along = self._along(volts)
        apart = np.abs(along[:, None] - along) * np.sqrt(2 * smoothness) / length
        return np.asarray(polyval(apart, _MATERN[smoothness]) * np.exp(-apart))

    def _along(self, volts: Array) -> Array:
        """From 0 at the first point to 1 at the last."""
        if self._axis == "order":
            return np.asarray(np.interp(volts, self._levels, np.linspace(0, 1, len(self._levels))))
        return np.asarray((volts - self._levels[0]) / np.ptp(self._levels))


def _log_odds_of_repeats(points: Readings, spread: Array) -> Array:
    """How well each of _NOISES explains the differences between readings of one level."""
    deviations = np.outer(_NOISES, spread)
    return np.asarray(-(0.5 * points.scatter / deviations**2 + points.repeats * np.log(deviations)).sum(1))
