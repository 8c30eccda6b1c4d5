"""Reading a grey ramp while the backlight drifts.

White looks the same under every table that `tune` tries, so any change in it is the backlight's. It is read again
every few greys, and each grey is scaled by the white of its own moment.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._base.errors import HardwareError
from ..instruments._command import checked_reading
from ._targets import Array

_GREYS_BETWEEN_WHITES = 4
_MOST_DRIFT = 2  # the factor between one white and the next beyond which no warm-up is the cause


def read_ramp(greys: Array, meter: Callable[[], float], pattern: Callable[[int], object]) -> Array:
    """The luminance of each of these rising greys, as it would be at the last reading. The last grey is white."""
    order = _with_whites(greys.tolist())
    readings = np.empty(len(order))
    for moment, grey in enumerate(order):
        pattern(grey)
        readings[moment] = checked_reading(meter)

    is_white = np.equal(order, greys[-1])
    steady = readings / _backlight(readings, is_white)
    return np.append(steady[~is_white], steady[-1])


def _with_whites(greys: list[int]) -> list[int]:
    """The order of showing. Dark greys go first, when a warm-up is fastest, because drift harms them least."""
    *others, white = greys
    order = [white]
    for start in range(0, len(others), _GREYS_BETWEEN_WHITES):
        order += [*others[start : start + _GREYS_BETWEEN_WHITES], white]
    return order


def _backlight(readings: Array, is_white: Array) -> Array:
    """Its brightness at each reading, as a share of that at the last."""
    whites = readings[is_white]
    if whites.max() <= 0:  # no light at all: the checks of the ramp say so better
        return np.ones(len(readings))
    for earlier, later in pairwise(whites):
        if max(earlier, later) > _MOST_DRIFT * min(earlier, later):
            raise HardwareError(
                f"white read {earlier:.5g}, and a few greys later {later:.5g}; check that the screen stays lit and the "
                "meter in place, and give a slow screen time with --dwell"
            )
    through_whites = PchipInterpolator(np.flatnonzero(is_white), whites / whites[-1])
    return np.asarray(through_whites(np.arange(len(readings))))
