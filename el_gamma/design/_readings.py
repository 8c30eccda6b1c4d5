"""A measurement made ready for fitting: repeats averaged, units settled, and what cannot be a panel refused."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from .._base.errors import RefusedError
from .._base.values import is_number
from ._measurements.reading import require_response
from ._targets import Array, Target, lightness, means_by_level, option

MIN_POINTS = 5
_MAX_NEGATIVE_OFFSET = 0.02  # of the brightest reading; anything lower suggests decibels
# An outlier is far from the monotone fit, or is less far but visibly so.
_LARGE_RESIDUAL, _MODERATE_RESIDUAL = 0.25, 0.05  # of the readings' range
_VISIBLE_LSTAR = 8


class Readings(NamedTuple):
    """The mean `light` at each of some rising `levels`, which are volts or greys. `source` names them in errors."""

    source: str
    levels: Array
    light: Array
    counts: Array  # how many readings each mean is of
    repeats: Array  # how many of those repeat a level
    scatter: Array  # the sum of squares by which repeats differ from their mean

    def take(self, part: slice) -> "Readings":
        source, *columns = self
        return Readings(source, *(column[part] for column in columns))

    def scaled(self, factor: float) -> "Readings":
        return self._replace(light=self.light * factor, scatter=self.scatter * factor**2)

    def in_candelas(self, peak: float | None, target: Target) -> "Readings":
        """Scaled so that the brightest is `peak`, if that is given."""
        if peak is None:
            return self
        if not is_number(peak) or peak <= 0 or not target.is_gsdf:
            raise RefusedError(
                f"{option('peak')} is white's luminance, above 0 cd/m², and counts only for the target gsdf"
            )
        return self.scaled(peak / self.light.max())

    def require_monotone(self, rises: bool, place: str) -> None:
        """Refuse an outlier. `place` formats its level."""
        light, brightest = self.light, self.light.max()
        fitted = isotonic_regression(light, increasing=rises).x
        residual = np.abs(fitted - light) / np.ptp(light)
        residual_lstar = np.abs(lightness(fitted / brightest) - lightness(light / brightest))
        is_outlier = (residual > _LARGE_RESIDUAL) | (
            (residual > _MODERATE_RESIDUAL) & (residual_lstar > _VISIBLE_LSTAR)
        )
        if is_outlier.any():
            worst = np.where(is_outlier, residual, 0).argmax()
            raise RefusedError(
                f"{self.source} is far from monotone at {place.format(self.levels[worst])}, where it has "
                f"{light[worst]:.5g}",
                fix="measure that again, or keep to one side of a turn",
            )

    def require_ramp(self, suspects: str) -> None:
        """Refuse greys that do not rise from black to white. `suspects` is what to check if they run backwards."""
        require_response(self.source, self.light)
        if self.light[-1] <= self.light[0]:
            raise RefusedError(f"{self.source} is darker at white than at black", fix=f"check {suspects}")
        self.require_monotone(rises=True, place="grey {:.4g}")


def averaged(source: str, x: ArrayLike, y: ArrayLike) -> Readings:
    """Each distinct `x` with the mean of its readings, if there are enough of them and none is negative."""
    y = np.asarray(y, float)
    if np.shape(x) != y.shape or not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise RefusedError(f"{source} must have one finite reading for each level")
    levels, light = means_by_level(x, y)
    if len(levels) < MIN_POINTS:
        raise RefusedError(
            f"{source} has too few points, {len(levels)}", fix=f"measure at least {MIN_POINTS}, better 17"
        )
    if light.min() < -_MAX_NEGATIVE_OFFSET * light.max():
        raise RefusedError(
            f"{source} has the negative reading {light.min():g}", fix="give luminance or transmittance, not dB"
        )
    which = np.searchsorted(levels, np.asarray(x))
    counts = np.bincount(which)
    scatter = np.bincount(which, np.square(y - light[which]))
    return Readings(source, levels, np.maximum(light, 0), counts, counts - 1, scatter)
