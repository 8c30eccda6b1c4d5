"""Telling a reading from the codes that meters give in place of one."""

import re
from collections.abc import Callable

from .._base.errors import HardwareError
from .._base.values import is_number

_OVERLOAD = 9e37  # SCPI's infinity is 9.9E37, and its not-a-number 9.91E37
_ALL_NINES = re.compile(r"-9{3,}(\.9+)?|9{4,}(\.9+)?")
_ROUNDED_NINES = -1e8  # -99999999, once it has been through a 32-bit float or %g


def checked_reading(meter: Callable[[], float]) -> float:
    """Take one reading. Raise HardwareError if it is no number, an overload, or a code for "no value"."""
    reading = meter()
    if not is_number(reading):
        raise HardwareError(f"the meter gave {reading!r}, which is not a reading")
    reject_codes(float(reading))
    return float(reading)


def reject_codes(number: float) -> None:
    if abs(number) >= _OVERLOAD:
        raise HardwareError(f"the meter gave {number:g}, which means an overload", fix="check its range and its probe")
    if _ALL_NINES.fullmatch(f"{number:.15g}") or number == _ROUNDED_NINES:
        raise HardwareError(f"the meter gave {number:.15g}, which means no value", fix="check its mode and its range")
