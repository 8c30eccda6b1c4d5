"""The prior: the curves that a meter's reading may follow as VCOM moves.

Flicker grows with the DC that a wrong VCOM leaves on the cell, so every curve is a V on a floor. Its model is three
discrete traits: the form of its bottom, whether one side is steeper, and what the meter does to high readings. Within a
model it has a few parameters. Each is kept as its quantile under the prior, so the prior is uniform on the unit cube.

Distances are in codes from the low end of the range. Flicker is in codes too: a floor of 5 is the flicker that a
miss by 5 codes would add. The arrays are float32, which halves the time that a search takes.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The rows of `Curves.traits`, the choices for each, and their prior probabilities.
_BOTTOM, _SIDES, _METER = range(3)
_SHARP, _ROUNDED, _ANY_BEND, _FLAT = range(4)
_EVEN, _LOPSIDED = range(2)
_LINEAR, _SATURATING, _CLIPPING = range(3)
_PRIORS = {_BOTTOM: (0.37, 0.37, 0.16, 0.1), _SIDES: (0.7, 0.3), _METER: (0.45, 0.33, 0.22)}

# The rows of `Curves.quantiles`.
_MINIMUM, _FLOOR, _FORM, _TILT, _CEILING, _KNEE = range(6)
_PARAMETERS = 6

_BEYOND_EACH_END = 0.04  # the prior probability that the minimum lies there
_NO_CEILING = 20  # the log of a ceiling that no flicker nears
_HARD_KNEE = 50  # a knee so sharp that it is a corner


@dataclass(frozen=True)
class Curves:
    """Many curves over a range of `span` codes, one in each column."""

    span: int
    traits: Array
    quantiles: Array

    @classmethod
    def sample(cls, span: int, count: int, rng: np.random.Generator) -> Self:
        """Samples of the prior."""
        traits = np.array([rng.choice(len(prior), count, p=prior) for prior in _PRIORS.values()], np.int8)
        return cls(span, traits, rng.random((_PARAMETERS, count), np.float32))

    def take(self, columns: Array) -> "Curves":
        return Curves(self.span, self.traits.take(columns, 1), self.quantiles.take(columns, 1))

    def replaced(self, which: Array, others: "Curves") -> "Curves":
        """These curves, with the others in the columns where `which` is true."""
        traits = np.where(which, others.traits, self.traits)
        return Curves(self.span, traits, np.where(which, others.quantiles, self.quantiles))

    def models(self) -> Array:
        """Each curve's model: one whole number for each mix of traits."""
        return np.asarray(np.ravel_multi_index(tuple(self.traits), [len(prior) for prior in _PRIORS.values()]))

    def minima(self) -> Array:
        """Where each curve has its minimum, or the middle of its flat bottom."""
        quantile = self.quantiles[_MINIMUM]
        share = (quantile - _BEYOND_EACH_END) / (1 - 2 * _BEYOND_EACH_END)
        beyond = share - share.clip(0, 1)
        furthest = max(self.span / 2, 30)
        return np.asarray(self.span * share + furthest / _BEYOND_EACH_END * beyond)

    def log_flicker(self, codes: Array) -> Array:
        """What a meter of gain 1 reads without noise, as its log: a row for each code."""
        misses = codes.astype(np.float32)[:, None] - self.minima()
        return self._through_the_meter(self._on_the_floor(self._log_imbalance(misses)))

    def _log_imbalance(self, misses: Array) -> Array:
        """The flicker that the miss alone causes."""
        flat_half_width = np.where(self.traits[_BOTTOM] == _FLAT, np.exp(self._log_uniform(_FORM, 1, 40)), 0)
        log_ratio = self._log_uniform(_TILT, 1 / 3, 3)  # of the right side's slope to the left's
        log_steepness = np.where(self.traits[_SIDES] == _LOPSIDED, log_ratio / 2, 0)
        distance = np.maximum(np.abs(misses) - flat_half_width, 1e-3)
        return np.asarray(np.log(distance) + np.sign(misses) * log_steepness)

    def _on_the_floor(self, log_imbalance: Array) -> Array:
        log_floor = self._log_uniform(_FLOOR, 0.2, max(self.span, 300))
        bend = np.ones_like(log_floor)
        bend = np.where(self.traits[_BOTTOM] == _ROUNDED, 2, bend)
        bend = np.where(self.traits[_BOTTOM] == _ANY_BEND, 1 / (0.02 + 0.98 * self.quantiles[_FORM]), bend)
        return _smooth_maximum(log_imbalance, log_floor, bend)

    def _through_the_meter(self, log_flicker: Array) -> Array:
        log_ceiling = self._log_uniform(_CEILING, 0.04 * self.span, 1.5 * self.span)
        log_ceiling = np.where(self.traits[_METER] == _LINEAR, _NO_CEILING, log_ceiling)
        knee = np.where(self.traits[_METER] == _CLIPPING, _HARD_KNEE, np.exp(self._log_uniform(_KNEE, 0.9, 3.5)))
        return -_smooth_maximum(-log_flicker, -log_ceiling, knee)

    def _log_uniform(self, row: int, low: float, high: float) -> Array:
        """The log of a parameter whose prior is log-uniform from `low` to `high`."""
        return np.asarray(math.log(low) + math.log(high / low) * self.quantiles[row])


def _smooth_maximum(log_a: Array, log_b: Array, power: Array) -> Array:
    """The log of (a^power + b^power)^(1/power): the sum for 1, the hypotenuse for 2, and at last the larger."""
    gap = np.minimum(power * np.abs(log_a - log_b), 20)
    return np.asarray(np.maximum(log_a, log_b) + np.log(1 + np.exp(-gap)) / power)
