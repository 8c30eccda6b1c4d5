"""The posterior over the meter's noise and the cell's curve, given the readings.

Neither the noise nor the curve's smoothness is known. So a grid of Gaussian processes covers both, and each is weighted
by its marginal likelihood. Curves are then sampled from that mixture. They differ where the readings are noisy or far
apart, and a table can be evaluated on every one of them.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import softmax

from ._curve import bin_starts
from ._readings import MIN_POINTS, Readings
from ._targets import Array

_SAMPLES = 1000
_MAX_POINTS = 100  # more readings are binned, since the work grows with the cube of their number
_JITTER = 1e-10  # keeps a covariance positive definite in spite of rounding

# The grid of hyperparameters.
_AXES = ("volts", "order")  # along which the curve is smooth; a ramp may be smoother in its greys than in volts
_POWERS = (0.05, 1 / 3, 2 / 3)  # of luminance: the scale on which the curve is smooth
_KERNELS = ((1.5, 1.0), (2.5, 0.3), (2.5, 1.0), (3.5, 0.25), (3.5, 0.6))  # Matérn's smoothness, and length
_FLOORS = (0.001, 0.03, 0.5)  # the share of white below which noise no longer shrinks with the light
_AMPLITUDES = np.geomspace(0.05, 20, 14)  # the prior's standard deviation, as a share of the readings' range
_NOISES = np.geomspace(1e-4, 0.3, 48)  # as a share of the reading

_MATERN = {1.5: (1, 1), 2.5: (1, 1, 1 / 3), 3.5: (1, 1, 2 / 5, 1 / 15)}  # the polynomial for each smoothness

# Log-priors. Noise is about 1 %, but the readings can show otherwise.
_FLOOR_LOG_PRIOR = dict(zip(_FLOORS, (0.0, -2.0, -3.0), strict=True))
_NOISE_LOG_PRIOR = -3 * np.log1p(np.log(_NOISES / 0.01) ** 2 / 3)

# A threshold shows as readings that stay at black, then rise steeply. Both are in multiples of black, above black.
_STILL_BLACK, _RISE = 0.15, 10
_MIN_BLACK = 0.0005  # of white: the smallest unit for those
_RISE_WIDTH = 0.1  # of the volts that were measured


class Posterior(NamedTuple):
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


def sample_posterior(readings: Readings, volts: Array) -> Posterior:
    """The noise of monotone readings, and samples of the luminance at these volts, which run from black to white."""
    brightest = readings.light.max()
    points = _binned(readings.scaled(1 / brightest))
    threshold = _threshold(points)
    models = _smooth_models(points) if threshold is None else _models_past(threshold)
    weights = softmax([model.log_posterior for model in models])

    rng = np.random.default_rng(0)  # the same readings must give the same report
    drawn = rng.choice(weights.size, _SAMPLES, p=weights.ravel())
    model_of, amplitude_of, noise_of = np.unravel_index(drawn, weights.shape)
    curves = np.empty((_SAMPLES, len(volts)))
    for number in np.unique(model_of):
        rows = model_of == number
        curves[rows] = models[number].sample(volts, _AMPLITUDES[amplitude_of[rows]], _NOISES[noise_of[rows]], rng)
    if threshold is not None:
        curves[:, threshold.is_black_at(volts)] = threshold.black
    noise = np.exp(np.log(_NOISES[noise_of]).mean())
    return Posterior(float(noise), np.sort(curves, axis=1) * brightest)  # sorting makes each monotone


def _binned(readings: Readings) -> Readings:
    """At most _MAX_POINTS, each the mean of its bin."""
    size = len(readings.levels)
    if size <= _MAX_POINTS:
        return readings
    starts = bin_starts(size, _MAX_POINTS)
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
    above_black = (light - light.min()) / max(light.min(), _MIN_BLACK)
    last = int(np.flatnonzero(above_black <= _STILL_BLACK).max())
    if not 1 <= last < len(light) - MIN_POINTS:
        return None
    stays_black = above_black[:last].max() <= 2 * _STILL_BLACK
    rises_steeply = np.interp(distance[last] + _RISE_WIDTH * distance[-1], distance, above_black) > _RISE
    shows_the_rise = light[last + 1] < light.max() / 2
    if not (stays_black and rises_steeply and shows_the_rise):
        return None
    black = min(np.median(light[: last + 1]), light[last])
    lit = points.take(slice(last + 1, None) if rises else slice(None, -last - 1))
    return _Threshold(float(black), from_black.levels[last], lit)


def _smooth_models(points: Readings) -> list["_GaussianProcess"]:
    """Each scale starts a little below no light, so that its slope is finite there."""
    choices = product(_AXES, _POWERS, _KERNELS, _FLOORS)
    return [_GaussianProcess(points, axis, power, -floor / 10, kernel, floor) for axis, power, kernel, floor in choices]


def _models_past(threshold: _Threshold) -> list["_GaussianProcess"]:
    """There the light's amplitude, which is its square root, grows smoothly from zero."""
    choices = product(_KERNELS, _FLOORS)
    return [
        _GaussianProcess(threshold.lit, "volts", 1 / 2, threshold.black, kernel, floor) for kernel, floor in choices
    ]


class _GaussianProcess:
    """The model that `(light - zero) ** power` is smooth along `axis`, with this `kernel` and noise `floor`.

    `log_posterior` has a row for each of _AMPLITUDES and a column for each of _NOISES.
    """

    def __init__(
        self, points: Readings, axis: str, power: float, zero: float, kernel: tuple[float, float], floor: float
    ) -> None:
        self._levels = points.levels
        self._axis = axis
        self._power = power
        self._kernel = kernel
        self._zero = zero

        spread = np.hypot(points.light, floor) / np.hypot(1, floor)  # a reading's standard deviation, for a noise of 1
        scaled = (points.light - zero) ** power
        slope = power * scaled / (points.light - zero)
        self._mean, self._span = scaled.mean(), np.ptp(scaled)
        self._values = (scaled - self._mean) / self._span
        self._errors = spread / np.sqrt(points.counts) * slope / self._span

        # After whitening and diagonalising the covariance, each amplitude and noise costs only a sum.
        covariance = self._covariance(points.levels) / np.outer(self._errors, self._errors)
        eigenvalues, self._eigenvectors = np.linalg.eigh(covariance)
        self._eigenvalues = np.maximum(eigenvalues, 0)
        log_prior = _NOISE_LOG_PRIOR + _FLOOR_LOG_PRIOR[floor]
        self.log_posterior = (
            log_prior + self._log_likelihood_of_means(spread) + _log_likelihood_of_repeats(points, spread)
        )

    def sample(self, volts: Array, amplitudes: Array, noises: Array, rng: np.random.Generator) -> Array:
        """A curve for each amplitude and noise: a prior sample, conditioned on the readings by Matheron's rule."""
        known = len(self._levels)
        covariance = self._covariance(np.concatenate([self._levels, volts]))
        root = np.linalg.cholesky(covariance + _JITTER * np.eye(len(covariance)))
        prior = root @ rng.standard_normal((len(covariance), len(amplitudes))) * amplitudes

        residuals = (self._values[:, None] - prior[:known]) / self._errors[:, None]
        residuals += rng.standard_normal(residuals.shape) * noises
        gains = amplitudes**2 / (np.outer(self._eigenvalues, amplitudes**2) + noises**2)
        weights = self._eigenvectors @ (gains * (self._eigenvectors.T @ residuals)) / self._errors[:, None]
        values = prior[known:] + covariance[known:, :known] @ weights

        scaled = np.maximum(values.T * self._span + self._mean, 0)
        return np.asarray(np.maximum(scaled ** (1 / self._power) + self._zero, 0))

    def _log_likelihood_of_means(self, spread: Array) -> Array:
        coefficients = self._eigenvectors.T @ (self._values / self._errors)
        variances = _AMPLITUDES[:, None, None] ** 2 * self._eigenvalues + _NOISES[:, None] ** 2
        return np.asarray(-0.5 * (coefficients**2 / variances + np.log(variances)).sum(2) - np.log(spread).sum())

    def _covariance(self, volts: Array) -> Array:
        smoothness, length = self._kernel
        along = self._along(volts)
        distance = np.abs(along[:, None] - along) * np.sqrt(2 * smoothness) / length
        return np.asarray(polyval(distance, _MATERN[smoothness]) * np.exp(-distance))

    def _along(self, volts: Array) -> Array:
        """From 0 at the first point to 1 at the last."""
        if self._axis == "order":
            return np.asarray(np.interp(volts, self._levels, np.linspace(0, 1, len(self._levels))))
        return np.asarray((volts - self._levels[0]) / np.ptp(self._levels))


def _log_likelihood_of_repeats(points: Readings, spread: Array) -> Array:
    """For each of _NOISES, from the differences between readings of one level."""
    deviations = np.outer(_NOISES, spread)
    return np.asarray(-(0.5 * points.scatter / deviations**2 + points.repeats * np.log(deviations)).sum(1))
