"""How large a design's true error may be, and where more readings would narrow that."""

from collections.abc import Callable

import numpy as np

from ._posterior import sample_posterior
from ._readings import Readings
from ._solve import Solution
from ._targets import Array

_COVERAGE = 0.955  # of the sampled curves
_MARGIN = 1.2  # on what they add to the prediction, for the model's own error
_MAX_GREYS = 256  # that are evaluated
_MIN_EXCESS_FOR_ADVICE = 0.25  # L* by which the bound must exceed the prediction
_INTERVAL_THRESHOLD = 0.75  # of the standard deviation at the worst grey
_MIN_WHITE_CORRELATION = 0.5  # the correlation of that grey's error with white's luminance


class SampledRamps:
    """The ramps that a solution's table would give on each curve sampled from the posterior."""

    def __init__(self, solution: Solution, readings: Readings) -> None:
        ladder = solution.ladder
        self._solution = solution
        self._greys = ladder.taps_and_greys(_MAX_GREYS)
        self._volts = ladder.interpolate(solution.cells, self._greys)
        self.noise, curves = sample_posterior(readings, self._volts)
        self._ramps = solution.target.within_range(curves)
        self._errors = self._errors_of(self._ramps)

    def error_bound(self) -> float:
        """An upper credible bound on the largest error."""
        return _bound(self._errors, self._solution.error)

    def error_bound_through(self, driven_greys: Array, predicted: float) -> float:
        """The same with a look-up table, which shows each grey as the one in `driven_greys`."""
        shown = driven_greys[self._greys]
        ramps = np.array([np.interp(shown, self._greys, ramp) for ramp in self._ramps])
        return _bound(self._errors_of(ramps), predicted)

    def advice(self, name_interval: Callable[[Array], str]) -> list[str]:
        """A note on where the error is least certain, unless no readings could lower the bound by much."""
        if self.error_bound() - self._solution.error < _MIN_EXCESS_FOR_ADVICE * self._solution.target.units_per_lstar:
            return []
        deviation = self._errors.std(axis=0)
        worst = int(deviation.argmax())
        outside = np.flatnonzero(deviation < _INTERVAL_THRESHOLD * deviation[worst])
        first = outside[outside < worst].max(initial=0)
        last = outside[outside > worst].min(initial=len(deviation) - 1)
        with_white = np.corrcoef(self._errors[:, worst], self._ramps[:, -1])[0, 1]
        note = f"more readings would help most {name_interval(self._volts[[first, last]])}"
        return [f"{note}, and at white" if abs(with_white) > _MIN_WHITE_CORRELATION else note]

    def _errors_of(self, ramps: Array) -> Array:
        return np.array([self._solution.target.errors(ramp, self._greys) for ramp in ramps])


def _bound(errors: Array, predicted: float) -> float:
    quantile_error = float(np.quantile(np.abs(errors).max(axis=1), _COVERAGE))
    return predicted + _MARGIN * max(quantile_error - predicted, 0)
