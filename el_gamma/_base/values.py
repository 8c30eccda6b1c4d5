"""Values as users give them: volts, codes, and the words of settings."""

import math
import numbers
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Self, SupportsFloat, cast

from .errors import RefusedError

_QUANTITY = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(m?v)?", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0x([0-9a-f]{1,16})", re.IGNORECASE)


class Code(int):
    """A DAC code, as in `board.set({"A": Code(1024)})`. A plain number would mean volts.

    Adding to it or taking from it gives a code again. Any other arithmetic gives a plain number.
    """

    __slots__ = ()

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        code = super().__new__(cls, *arguments, **options)
        if arguments and not isinstance(arguments[0], int | str | bytes) and code != arguments[0]:
            warnings.warn(f"Code({arguments[0]}) is cut to {code}; round it first", stacklevel=2)
        return code

    def __repr__(self) -> str:
        return f"Code({int(self)})"

    __str__ = int.__repr__

    def __add__(self, other: int) -> "Code":
        return _still_a_code(int(self) + other)

    def __radd__(self, other: int) -> "Code":
        return _still_a_code(other + int(self))

    def __sub__(self, other: int) -> "Code":
        return _still_a_code(int(self) - other)

    def __rsub__(self, other: int) -> "Code":
        return _still_a_code(other - int(self))

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        """A NumPy number on the left never calls `__radd__`, and its plain sum would be taken for volts."""
        plain = [int(operand) if isinstance(operand, Code) else operand for operand in operands]
        result = getattr(function, method)(*plain, **options)
        if function.__name__ in ("add", "subtract") and method == "__call__":
            return _still_a_code(result)
        return result


class _FractionalCode(float):
    """A code plus a float. It is never taken for volts."""

    __slots__ = ()

    def __add__(self, other: float) -> "Code":
        return _still_a_code(float(self) + other)

    __radd__ = __add__

    def __sub__(self, other: float) -> "Code":
        return _still_a_code(float(self) - other)

    def __round__(self, digits: Any = None) -> Any:
        return _still_a_code(round(float(self), digits))


def _still_a_code(number: Any) -> "Code":
    if isinstance(number, numbers.Integral):
        number = Code(int(number))
    elif isinstance(number, numbers.Real):
        number = _FractionalCode(number)
    return cast(Code, number)  # or an array, which is left as it is


Value = SupportsFloat | str
# Any, because a type checker takes {"A": 7.5, "B": "7V"} for a dictionary of objects.
Values = Mapping[str, Any] | Iterable[tuple[str, Value]]
Held = int | float | str  # a code, or a setting in its canonical form


def parse_value(value: object, *, codes: bool = False) -> float | Code:
    """Read `7.5`, `"7.5V"`, `"7500mV"` or `"0x400"`. With `codes`, a bare number is a code."""
    if isinstance(value, Code):
        return value
    if isinstance(value, str) and (hexadecimal := _HEXADECIMAL.fullmatch(value.strip())):
        return Code(hexadecimal[1], 16)
    amount, unit = _amount_and_unit(value)
    if unit == "mv":
        return amount / 1000
    if unit == "v" or not (codes or isinstance(value, _FractionalCode)):
        return amount
    if not amount.is_integer():
        raise RefusedError(f"{value} is not a code; a code is a whole number")
    return Code(amount)


def _amount_and_unit(value: object) -> tuple[float, str]:
    number, unit = value, ""
    if isinstance(value, str) and (quantity := _QUANTITY.fullmatch(value.strip())):
        number, unit = float(quantity[1]), quantity[2] or ""
    if not is_number(number) or not isinstance(number, SupportsFloat):
        raise RefusedError(f"{value!r} is not a value; write volts (7.5, 7.5V, 7500mV) or a code (0x400)")
    return float(number), unit.lower()


def is_number(value: Any) -> bool:
    """Whether it is a finite number. True and False are not."""
    try:
        return type(value).__name__ not in ("bool", "bool_") and math.isfinite(value)  # NumPy has its own bool
    except (TypeError, ValueError, OverflowError):
        return False
