"""The codes that give the same volts under a new scale."""

from collections.abc import Mapping
from typing import NamedTuple

from .._base.errors import RefusedError
from .._base.output import EPSILON, Output
from .._boardfile.board_file import BoardFile

_FURTHEST_NUDGE_CODES = 3


class _Choice(NamedTuple):
    """Codes for the first few channels of `descending`."""

    squared_error: float
    last_volts: float
    codes: dict[str, int]


def nearest_codes(file: BoardFile, volts: Mapping[str, float]) -> dict[str, int]:
    """Each within one code, and inside its limits; or RefusedError."""
    codes = {}
    for name, wanted in volts.items():
        output = file.outputs[name]
        exact = (wanted - output.zero_volts) / output.step_volts
        codes[name] = min(max(round(exact), output.low_code), output.high_code)
        if abs(codes[name] - exact) > 1 + EPSILON:
            low, high = output.volts_range()
            raise RefusedError(
                f"{name} really reaches only {low:.3f} to {high:.3f} V, and is set to {wanted:.3f} V; "
                "set it inside that, and calibrate again"
            )
    return codes


def in_order(file: BoardFile, volts: Mapping[str, float], fixed: Mapping[str, int]) -> dict[str, int]:
    """As `nearest_codes`, but in the order of `descending`, in which the `fixed` codes stay as they are.

    Neighbours with the same volts now have different steps, so they may round past each other.
    """
    nearest = nearest_codes(file, volts)
    choices = [_Choice(0.0, float("inf"), {})]  # the best for each code of the last channel
    follows_a_moved_one = False
    for output in file.descending:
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
                f"{output.name} cannot keep its place in `descending`; give it room, and calibrate again"
            )
    return nearest | min(choices, key=_error).codes


def _codes_near(output: Output, code: int) -> range:
    first = max(code - _FURTHEST_NUDGE_CODES, output.low_code)
    return range(first, min(code + _FURTHEST_NUDGE_CODES, output.high_code) + 1)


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
