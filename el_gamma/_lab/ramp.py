"""Measuring the luminance of a run of greys."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

from .._base.errors import log
from .._base.files import PathLike, check_output_file, write_results
from .._base.keys import Keys
from ..instruments._meter import with_dwell

_DEFAULT_GREYS = 33
_MIN_GREYS = 5  # as few as a design can use
_MIN_CONTRAST = 1.5


def ramp_greys(count: int | None = None, levels: int = 256, taps: Sequence[int] = ()) -> list[int]:
    """Greys from black to white: the taps, and the rest spread evenly between them.

    Args:
        count: How many; by default 33, if the panel has as many.
        levels: How many greys the panel has.
        taps: The greys at the source driver's taps.
    """
    keys = Keys({"levels": levels, "greys": count})
    levels = keys.integer("levels", low=_MIN_GREYS, high=65_536)
    count = keys.integer("greys", min(_DEFAULT_GREYS, levels), low=_MIN_GREYS, high=levels)
    fixed = sorted({0, *taps, levels - 1})
    if len(fixed) > count:
        fixed = [0, levels - 1]
    steps = dict.fromkeys(pairwise(fixed), 1)  # how many each stretch is cut into
    for _ in range(count - len(fixed)):
        coarsest = max(steps, key=lambda ends: (ends[1] - ends[0]) / steps[ends])
        steps[coarsest] += 1
    greys = [low + round((high - low) * step / cuts) for (low, high), cuts in steps.items() for step in range(cuts)]
    return [*greys, levels - 1]


def measure_ramp(
    meter: Callable[[], float],
    pattern: Callable[[int], object],
    greys: Sequence[int],
    path: PathLike | None = None,
    *,
    dwell_s: float | None = None,
) -> dict[int, float]:
    """Show each grey with `pattern`, read `meter`, and return the luminance by grey. No board is touched.

    Args:
        meter: Returns a luminance.
        pattern: Shows a grey.
        greys: The levels to measure, such as `ramp_greys` gives.
        path: A CSV file for `design.read_measurement`. It is checked first, and written if every reading succeeds.
        dwell_s: The wait before each reading. By default it is a Meter's own, or else 0.2 s.
    """
    if path is not None:
        check_output_file(path, "table")
    read = with_dwell(meter, dwell_s)
    ramp = {}
    for grey in greys:
        pattern(grey)
        ramp[grey] = read()
    if ramp and max(ramp.values()) <= _MIN_CONTRAST * min(ramp.values()):
        log.warning("the luminance hardly changed; check that the meter faces the pattern")
    if path is not None:
        write_results(path, _as_csv(ramp))
    return ramp


def _as_csv(ramp: Mapping[int, float]) -> str:
    return "grey,luminance\n" + "".join(f"{grey},{luminance:.9g}\n" for grey, luminance in ramp.items())
