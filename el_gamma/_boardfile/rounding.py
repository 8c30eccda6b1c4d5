"""Rounding volts to codes without breaking `descending`.

Neighbours with the same volts but different scales, as after a calibration, can round past each other.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._base.errors import RefusedError
from .._base.output import EPSILON, Output

_MAX_NUDGE_CODES = 3


class _Choice(NamedTuple):
    """Codes for the first few channels of `descending`."""

    squared_error: float
    last_volts: float
    codes: dict[str, int]


def is_descending(line: Sequence[Output], volts: Mapping[str, float]) -> bool:
    along_the_line = [volts[output.name] for output in line if output.name in volts]
    return all(lower <= upper + EPSILON for upper, lower in pairwise(along_the_line))


def rounded_in_order(
    line: Sequence[Output], volts: Mapping[str, float], nearest: Mapping[str, int], fixed: Mapping[str, int]
) -> dict[str, int]:
    """The codes closest to `volts` that keep the order, around the `fixed` ones; or RefusedError."""
    choices = [_Choice(0.0, float("inf"), {})]  # the best for each code of the last channel
    follows_a_moved_one = False
    for output in line:
        if output.name in volts:
            choices = _extended(choices, output, _codes_near(output, nearest[output.name]), volts[output.name])
            follows_a_moved_one = True
        elif output.name in fixed:
            its_volts = output.volts(fixed[output.name])
            fitting = [one for one in choices if one.last_volts >= its_volts - EPSILON or not follows_a_moved_one]
            choices = [min(fitting, key=_error)._replace(last_volts=its_volts)] if fitting else []
            follows_a_moved_one = False
        if not choices:
            raise RefusedError(
                f"{output.name} cannot keep its place in `descending`", fix="give it room, and calibrate again"
            )
    return {**nearest, **min(choices, key=_error).codes}


def _codes_near(output: Output, code: int) -> range:
    first = max(code - _MAX_NUDGE_CODES, output.low_code)
    return range(first, min(code + _MAX_NUDGE_CODES, output.high_code) + 1)


def _extended(choices: list[_Choice], output: Output, codes: range, wanted: float) -> list[_Choice]:
    extended = []
    for code in codes:
        volts = output.volts(code)
        if above := [choice for choice in choices if choice.last_volts >= volts - EPSILON]:
            best = min(above, key=_error)
            extended.append(
                _Choice(best.squared_error + (volts - wanted) ** 2, volts, best.codes | {output.name: code})
            )
    return extended


def _error(choice: _Choice) -> float:
    return choice.squared_error
