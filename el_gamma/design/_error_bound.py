"""How large a design's true error may be, and where more readings would narrow that."""

from typing import NamedTuple

import numpy as np

from ._posterior import doubt
from ._readings import Readings
from ._solve import Solution
from ._targets import Array

_COVERAGE = 0.955  # of the plausible curves
_MARGIN = 1.2  # on what they add to the prediction, since none of them is quite the truth
_MOST_GREYS = 256  # that are judged
_WORTH_MEASURING = 0.25  # L* by which the bound must exceed the prediction
_NEARLY_AS_UNSURE = 0.75  # of the doubt at the worst grey
_HANGS_ON_WHITE = 0.5  # the correlation of that grey's error with white's luminance


class Weakness(NamedTuple):
    """The volts across the cell between which more readings would help most, and whether they would at white too."""

    volts: Array
    at_white: bool


class PlausibleRamps:
    """The ramps that a solution's table would give on each of the curves that the readings allow."""

    def __init__(self, solution: Solution, readings: Readings) -> None:
        ladder = solution.ladder
        self._solution = solution
        self._greys = ladder.taps_and_greys(_MOST_GREYS)
        self._volts = ladder.spread(solution.cells, self._greys)
        self.noise, curves = doubt(readings, self._volts)
        self._ramps = solution.target.within_range(curves)
        self._errors = self._errors_of(self._ramps)

    def error_bound(self) -> float:
        """What the largest error is very likely under."""
        return _bound(self._errors, self._solution.error)

    def error_bound_through(self, driven_greys: Array, predicted: float) -> float:
        """The same with a look-up table, which shows each grey as the one in `driven_greys`."""
        shown = driven_greys[self._greys]
        ramps = np.array([np.interp(shown, self._greys, ramp) for ramp in self._ramps])
        return _bound(self._errors_of(ramps), predicted)

    def weakness(self) -> Weakness | None:
        """Where the error is most in doubt, or None if no readings could lower the bound by much."""
        if self.error_bound() - self._solution.error < _WORTH_MEASURING * self._solution.target.units_per_lstar:
            return None
        unsure = self._errors.std(axis=0)
        worst = int(unsure.argmax())
        surer = np.flatnonzero(unsure < _NEARLY_AS_UNSURE * unsure[worst])
        first = surer[surer < worst].max(initial=0)
        last = surer[surer > worst].min(initial=len(unsure) - 1)
        with_white = np.corrcoef(self._errors[:, worst], self._ramps[:, -1])[0, 1]
        return Weakness(self._volts[[first, last]], bool(abs(with_white) > _HANGS_ON_WHITE))

    def _errors_of(self, ramps: Array) -> Array:
        return np.array([self._solution.target.errors(ramp, self._greys) for ramp in ramps])


def _bound(errors: Array, predicted: float) -> float:
    covering = float(np.quantile(np.abs(errors).max(axis=1), _COVERAGE))
    return predicted + _MARGIN * max(covering - predicted, 0)
