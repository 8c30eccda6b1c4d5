"""Recognising a ramp whose signal was clipped to video range, 16 to 235 of 255, on its way to the panel.

No table can mend that: the greys beyond are lost, and the rest reach the ladder at other levels than were shown.

At each end, the light that is gained is compared with what the greys further in lead one to expect. Real monitors
gain 0.45 of that, or more. A clipped end gains nothing, or a little if it was read just inside the range. So it is
judged at the reading nearest to the range's edge: outside it if there is one, and otherwise inside.
"""

from typing import NamedTuple

import numpy as np

from .._base.errors import log
from ._targets import Array

_FLAT, _NEARLY_FLAT = 0.1, 0.4  # of the expected gain
_DARK_POWER = 2.5  # how fast the light may be expected to grow from black
_NOISE_MARGIN = 0.07  # of the end's own reading; a smaller gain may be lost in a meter's noise


class _End(NamedTuple):
    gain: float = 0.0
    expected: float = 0.0
    reading: float = 0.0

    def gains_under(self, share: float) -> bool:
        return self.gain < share * self.expected

    def is_above_noise(self) -> bool:
        return self.expected > _NOISE_MARGIN * self.reading


def warn_if_clipped(source: str, greys: Array, light: Array) -> bool:
    """Log a warning if the mean `light` at these rising `greys`, from black to white, looks clipped."""
    greys = greys * 255 / greys[-1]
    black, white = _black_end(greys, light), _white_end(greys, light)
    # A flat black alone is no sign, since a cell with a threshold has one too.
    both_are_flat = black.is_above_noise() and black.gains_under(_NEARLY_FLAT) and white.gains_under(_NEARLY_FLAT)
    if not (both_are_flat or (white.is_above_noise() and white.gains_under(_FLAT))):
        return False
    log.warning(
        "%s is flat near %s, as if the signal were clipped to video range (16 to 235). No table can mend that: "
        "set the source and the display to full-range RGB, and measure again",
        source,
        "black and white" if both_are_flat else "white",
    )
    return True


def _black_end(greys: Array, light: Array) -> _End:
    at = _first_read(greys, (16.5, 8), (16.5, 27))
    if at is None:
        return _End()
    further = np.searchsorted(greys, 1.9 * greys[at])
    expected = (light[further] - light[0]) * (greys[at] / greys[further]) ** _DARK_POWER
    return _End(light[at] - light[0], expected, light[0])


def _white_end(greys: Array, light: Array) -> _End:
    at = _first_read(greys, (234, 246), (234, 228))
    if at is None:
        return _End()
    further = np.searchsorted(greys, greys[at] - 24, "right") - 1
    expected = (light[at] - light[further]) * (255 - greys[at]) / (greys[at] - greys[further])
    return _End(light[-1] - light[at], expected, light[-1])


def _first_read(greys: Array, *searches: tuple[float, float]) -> int | None:
    """The index of the first grey that is met, in going from each start to its stop in turn."""
    for start, stop in searches:
        met = np.flatnonzero((min(start, stop) <= greys) & (greys <= max(start, stop)))
        if met.size:
            return int(met[0] if start < stop else met[-1])
    return None
