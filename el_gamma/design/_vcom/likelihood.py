"""The likelihood of a meter's readings under each curve.

Three things about the meter are unknown. Its scale is one of a short list, and is marginalised out.
Its gain adds a constant to the log of every reading, so it is fitted. Its noise is taken to be near 2 % until the
readings show otherwise, which makes the likelihood Student's t.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from .curves import Array, Curves

_NOISE = 0.02  # as a share of the flicker
_NOISE_PRIOR_WEIGHT = 4  # the prior's degrees of freedom: how many readings it counts for
_MODEL_ERROR = 0.01  # far above the minimum, a real panel leaves any simple curve by this share for each factor of e
_NOISE_FLOOR = 0.005  # of the largest reading, in a meter that has few digits or an offset
_MAX_DB = 200


class Likelihood:
    """What the meter gave at each code. With `db`, they are known to be decibels."""

    def __init__(self, codes: Sequence[int], values: Sequence[float], db: bool) -> None:
        self.codes = np.array(codes)
        self._scales = _possible_scales(np.array(values), db)

    def log_likelihood(self, log_flicker: Array) -> Array:
        """Of each curve, given its `log_flicker` at their codes."""
        scores = np.array([scale.log_likelihood(log_flicker) for scale in self._scales])
        best = scores.max(0)
        return np.asarray(best + np.log(np.exp(np.maximum(scores - best, -30)).sum(0)))

    def simulate(self, curves: Curves, codes: Array, rng: np.random.Generator) -> Array:
        """A sample of each curve's next reading, with noise: a row for each of these codes."""
        so_far, ahead = curves.log_flicker(self.codes), curves.log_flicker(codes)
        scores = np.array([scale.log_likelihood(so_far) for scale in self._scales])
        drawn_scales = (scores + rng.gumbel(size=scores.shape)).argmax(0)  # the Gumbel-max way to sample
        simulated = np.empty(ahead.shape)
        for number, scale in enumerate(self._scales):
            columns = drawn_scales == number
            simulated[:, columns] = scale.simulate(so_far[:, columns], ahead[:, columns], rng)
        return simulated


class _Scale(ABC):
    """One way to take the readings: as the logs of flickers, each with its noise."""

    def __init__(self, logs: Array, noise: Array, slopes: Array, prior: float) -> None:
        """`slopes` are the Jacobian: each reading's derivative by its log. They make different scales comparable."""
        above_minimum = np.minimum(logs - logs.min(), 1e6)  # its square must fit in a float32
        weights = 1 / (noise**2 + (_MODEL_ERROR * np.maximum(above_minimum - 1, 0)) ** 2)
        self._min_log = float(logs.min())
        self._noise_at_minimum = float(noise[logs.argmin()])
        self._logs = above_minimum.astype(np.float32)[:, None]
        self._weights = weights.astype(np.float32)
        self._log_constant = float(np.log(prior) + np.log(np.sqrt(weights) / slopes).sum() - np.log(weights.sum()) / 2)
        self._degrees_of_freedom = len(logs) - 1 + _NOISE_PRIOR_WEIGHT  # the gain takes one reading

    @abstractmethod
    def reading(self, log_flicker: Array) -> Array:
        """What the meter prints for this flicker."""

    def log_likelihood(self, log_flicker: Array) -> Array:
        _, chi_squared = self._fit(log_flicker)
        return np.asarray(
            self._log_constant - self._degrees_of_freedom / 2 * np.log(1 + chi_squared / _NOISE_PRIOR_WEIGHT)
        )

    def simulate(self, so_far: Array, ahead: Array, rng: np.random.Generator) -> Array:
        log_gain, chi_squared = self._fit(so_far)
        noise = self._noise_at_minimum * np.sqrt((chi_squared + _NOISE_PRIOR_WEIGHT) / self._degrees_of_freedom)
        # Common random numbers: every code gets the same noise, so that none looks better by luck.
        return self.reading(ahead.astype(float) + self._min_log + log_gain + rng.normal(0, noise))

    def _fit(self, log_flicker: Array) -> tuple[Array, Array]:
        """For each curve, the log of the best gain, and the weighted sum of squared residuals."""
        residuals = self._logs - log_flicker
        log_gain = self._weighted_sum(residuals) / self._weights.sum()
        return log_gain, self._weighted_sum(np.square(residuals - log_gain))

    def _weighted_sum(self, rows: Array) -> Array:
        # In float32, BLAS rounds differently on each kind of processor, and the last bit can steer the search.
        return np.asarray(self._weights.astype(np.float64) @ rows, np.float32)


class _Decibels(_Scale):
    def __init__(self, values: Array, per_decade: int, noise_db: float | Array, prior: float) -> None:
        self._slope = per_decade / math.log(10)
        slopes = np.full(len(values), self._slope)
        super().__init__(values / slopes, np.hypot(_NOISE, noise_db / slopes), slopes, prior)

    def reading(self, log_flicker: Array) -> Array:
        return self._slope * log_flicker


class _Linear(_Scale):
    """The flicker itself, or its square."""

    def __init__(self, values: Array, power: int, noise_floor: float, prior: float) -> None:
        self._power = power
        values = np.maximum(values, noise_floor)
        noise = np.hypot(_NOISE, noise_floor / values)
        super().__init__(np.log(values) / power, noise / power, power * values, prior)

    def reading(self, log_flicker: Array) -> Array:
        return np.asarray(np.exp(self._power * log_flicker))


def _possible_scales(values: Array, db: bool) -> list[_Scale]:
    largest = values.max()
    noise_floor = _NOISE_FLOOR * largest
    may_be_linear = not db and largest > 0 and values.min() > -4 * noise_floor
    scales: list[_Scale] = []
    if may_be_linear:
        scales += [
            _Linear(values, power=1, noise_floor=1e-5 * largest, prior=0.45),
            _Linear(values, power=1, noise_floor=noise_floor, prior=0.15),
            _Linear(values, power=2, noise_floor=1e-8 * largest, prior=0.1),
        ]
    if not may_be_linear or largest < _MAX_DB:
        scales += [
            _Decibels(values, per_decade=20, noise_db=0, prior=0.2),
            _Decibels(values, per_decade=20, noise_db=_NOISE * values, prior=0.04),  # a share of the figure itself
            _Decibels(values, per_decade=10, noise_db=0, prior=0.04),
            _Decibels(values, per_decade=40, noise_db=0, prior=0.02),
        ]
    return scales
