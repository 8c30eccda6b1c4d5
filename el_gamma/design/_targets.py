"""What each grey level should look like, and the scale on which an error is counted."""

import os
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import PchipInterpolator

from .._base.errors import RefusedError, by_interface, log
from .._base.files import PathLike
from .._base.output import EPSILON
from .._base.values import is_number
from ._measurements.reading import Measurement, read_measurement

Array = NDArray[Any]
# DICOM PS3.14's two formulas: JND index from log10 of luminance, and log10 of luminance from ln of the index.
_JND = (71.498068, 94.593053, 41.912053, 9.8247004, 0.28175407, -1.1878455, -0.18014349, 0.14710899, -0.017046845)
_ABOVE = (-1.3011877, 8.0242636e-2, 1.3646699e-1, -2.5468404e-2, 1.3635334e-3)
_BELOW = (1.0, -2.5840191e-2, -1.0320229e-1, 2.8745620e-2, -3.1978977e-3, 1.2992634e-4)
_GSDF_RANGE = (0.05, 4000.0)
_JND_PER_LSTAR = 5  # roughly, on a usual monitor
_NAMED_TARGETS = ("srgb", "bt1886", "gsdf")
_FULL_SCALES = (1, 255, 1023, 4095, 65535)


def option(name: str) -> str:
    """How the user gives a keyword argument: by its name in a script, and as a flag at the prompt."""
    return by_interface(script=f"`{name}`", prompt=f"--{name}")


def lightness(relative: ArrayLike) -> Array:
    """CIE L*, from 0 to 100, of a luminance relative to white's, from 0 to 1. Equal steps of L* look about equal.

    Examples:
        >>> from el_gamma import design
        >>> round(float(design.lightness(0.184)))
        50
    """
    y = np.asarray(relative, float)
    return np.asarray(np.where(y > 216 / 24389, 116 * np.cbrt(y) - 16, y * 24389 / 27))


def from_lightness(lstar: Array) -> Array:
    return np.asarray(np.where(lstar > 8, ((lstar + 16) / 116) ** 3, lstar * 27 / 24389))


def _jnd(luminance: ArrayLike) -> Array:
    return np.asarray(polyval(np.log10(np.clip(luminance, 0.01, 10_000)), _JND))


def gsdf(black: float, white: float, levels: int = 256) -> Array:
    """The luminance of each grey level by DICOM's greyscale standard display function.

    Args:
        black: The first level's luminance in cd/m², with any ambient light.
        white: The last level's.
        levels: How many there are.
    """
    low, high = _GSDF_RANGE
    if not low <= black < white <= high:
        raise RefusedError(
            f"gsdf is defined from {low:g} to {high:g} cd/m², and this panel runs from {black:.4g} to {white:.4g}",
            fix=f"give the room's light with {option('ambient')}, or white's luminance with {option('peak')}",
        )
    index = np.log(np.linspace(_jnd(black), _jnd(white), levels))
    return np.asarray(10 ** (polyval(index, _ABOVE) / polyval(index, _BELOW)))


def means_by_level(x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
    """Each distinct `x`, rising, with the mean of its `y`."""
    levels, where = np.unique(x, return_inverse=True)
    return levels, np.bincount(where, np.asarray(y, float)) / np.bincount(where)


def grey_levels(ramp: Measurement, top: int) -> tuple[Array, list[str]]:
    """A ramp's levels on the panel's scale, and what was assumed to get them there."""
    greys, notes = _on_scale(ramp, top)
    if greys.size and (abs(greys.min()) > 0.01 or abs(greys.max() - top) > 0.01):
        fix = "measure those two as well"
        if (greys.min(), greys.max()) == (0, 100):
            fix = "if they are percentages, " + by_interface(script='pass unit="%"', prompt="add --unit %")
        raise RefusedError(
            f"{ramp.source} runs from grey {greys.min():.4g} to {greys.max():.4g}, "
            f"and it must run from black, 0, to white, {top}",
            fix=fix,
        )
    return greys, notes


def _on_scale(ramp: Measurement, top: int) -> tuple[Array, list[str]]:
    x = np.asarray(ramp.x, float)
    if ramp.white_level is not None or not x.size:
        return x * top / (ramp.white_level or top), []
    if x.min() == 1 and x.max() == top + 1:
        return x - 1, [f"took the levels of {ramp.source} as counted from 1"]
    if x.max() != top and x.max() in _FULL_SCALES:
        return x * top / x.max(), [f"took {x.max():g} as white in {ramp.source}"]
    return x, []


class Target:
    """A power, "srgb", "bt1886", "gsdf", or a file of grey levels and luminances, which is scaled to the panel.

    `ambient` is the room's light as the user gave it, and `stated` is what the measurement's file says.
    """

    def __init__(self, target: float | PathLike, levels: int, ambient: float | None, stated: float | None) -> None:
        name = str(target)
        self.name = name.lower() if name.lower() in _NAMED_TARGETS else name
        self.is_gsdf = self.name == "gsdf"
        self.unit = "JND" if self.is_gsdf else "L*"
        self.units_per_lstar = _JND_PER_LSTAR if self.is_gsdf else 1
        if ambient is not None and not self.is_gsdf:
            raise RefusedError(f"{option('ambient')} counts only for the target gsdf")
        self.ambient = (stated or 0.0) if ambient is None else ambient
        if not is_number(self.ambient) or self.ambient < 0:
            raise RefusedError(f"the ambient light must be 0 cd/m² or more; found {self.ambient}")
        self._shape = _shape(self.name, levels)

    def luminance(self, black: float, white: float) -> Array:
        """For each level, without the ambient light."""
        if self.is_gsdf:
            return gsdf(black + self.ambient, white + self.ambient, len(self._shape)) - self.ambient
        if self.name == "bt1886":
            low, high = max(black, 0) ** (1 / 2.4), white ** (1 / 2.4)
            return np.asarray((low + (high - low) * self._shape) ** 2.4)
        return black + (white - black) * self._shape

    def within_range(self, luminance: Array) -> Array:
        """Clipped to where the target is defined."""
        if not self.is_gsdf:
            return luminance
        low, high = _GSDF_RANGE
        return np.asarray(np.clip(luminance, low - self.ambient + EPSILON, high - self.ambient - EPSILON))

    def perceived(self, luminance: Array, white: float) -> Array:
        """A luminance in `unit`."""
        return _jnd(luminance + self.ambient) if self.is_gsdf else lightness(luminance / white)

    def errors(self, luminance: Array, greys: Array | slice = slice(None)) -> Array:
        """How far a ramp from black to white is from the target that has the same ends."""
        black, white = float(luminance[0]), float(luminance[-1])
        return self.perceived(luminance, white) - self.perceived(self.luminance(black, white)[greys], white)

    def largest_error(self, luminance: Array, greys: Array | slice = slice(None)) -> float:
        return float(np.abs(self.errors(luminance, greys)).max())

    def contrast_deviation(self, luminance: Array) -> float | None:
        """For gsdf, the largest relative error in contrast, as DICOM displays are judged."""
        if not self.is_gsdf:
            return None
        wanted = self.luminance(luminance[0], luminance[-1])
        return float(np.abs(self._contrasts(luminance) / self._contrasts(wanted) - 1).max())

    def _contrasts(self, luminance: Array) -> Array:
        """From each of 18 evenly spread levels to the next."""
        greys = np.unique(np.linspace(0, len(luminance) - 1, 18).round().astype(int))
        seen = luminance[greys] + self.ambient
        return np.asarray(np.diff(seen) / (seen[1:] + seen[:-1]))


def _shape(name: str, levels: int) -> Array:
    """Each level's share of the way from black to white, on the scale in which the target is defined."""
    x = np.linspace(0, 1, levels)
    if name in ("bt1886", "gsdf"):
        return x
    if name == "srgb":
        return np.where(x <= 0.04045, x / 12.92, ((x + 0.055) / 1.055) ** 2.4)
    try:
        power = float(name)
    except ValueError:
        return _read_shape(name, levels)
    if not 0.5 <= power <= 5:
        raise RefusedError(f"a power of {name} is out of range, 0.5 to 5")
    return np.asarray(x**power)


def _read_shape(path: str, levels: int) -> Array:
    if not os.path.exists(path):
        raise RefusedError(f"the target {path!r} is not a power such as 2.2, srgb, bt1886, gsdf, or a file that exists")
    try:
        ramp = read_measurement(path)
        greys, notes = grey_levels(ramp, levels - 1)
    except RefusedError as error:  # its own fix would name options that apply to the measurement
        fix = f"give it grey levels from 0 to {levels - 1}, and one column of light"
        raise RefusedError(f"the target {error.problem}", fix=fix) from error
    if ramp.notes or notes:
        log.warning("the target: %s", "; ".join([*ramp.notes, *notes]))
    greys, light = means_by_level(greys, ramp.y)
    falls = np.flatnonzero(np.diff(light) < 0)
    if falls.size or light[-1] <= light[0]:
        place = f" after grey {greys[falls[0]]:g}" if falls.size else ""
        raise RefusedError(f"the target {path} does not rise{place}, which no ladder can follow", fix="correct it")
    shares = (light - light[0]) / (light[-1] - light[0])
    return np.asarray(PchipInterpolator(greys, shares)(np.arange(levels)))


def fitted_gamma(luminance: Array) -> float:
    """The power whose curve between the same ends is nearest in L*, by least squares."""
    black, white = luminance[0], luminance[-1]
    powers = np.arange(0.1, 8, 0.01)
    shapes = np.linspace(0, 1, len(luminance)) ** powers[:, None]
    residuals = lightness((black + (white - black) * shapes) / white) - lightness(luminance / white)
    return round(float(powers[np.square(residuals).sum(1).argmin()]), 2)
