"""Values as users give them: volts, codes, and the words of settings."""

import math
import numbers
import operator
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self, SupportsFloat

from .errors import RefusedError

_QUANTITY = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*(m?v)?", re.IGNORECASE)
_HEXADECIMAL = re.compile(r"0x([0-9a-f]{1,16})", re.IGNORECASE)


# Sums, shifts, masks, rounding and clipping leave a code a code. Multiplying and true division turn it into volts.
_OPERATORS_THAT_KEEP_A_CODE = {
    "add": operator.add,
    "sub": operator.sub,
    "floordiv": operator.floordiv,
    "rshift": operator.rshift,
    "and": operator.and_,
}
_FUNCTIONS_THAT_KEEP_A_CODE: dict[str, Callable[..., Any]] = {
    "abs": abs,
    "neg": operator.neg,
    "pos": operator.pos,
    "round": round,
    "floor": math.floor,
    "ceil": math.ceil,
    "trunc": math.trunc,
}
_UFUNCS_THAT_KEEP_A_CODE = {
    *("add", "subtract", "floor_divide", "right_shift", "bitwise_and", "absolute", "fabs", "negative", "positive"),
    *("rint", "floor", "ceil", "trunc", "clip", "minimum", "maximum", "fmin", "fmax"),
}


class _CodeArithmetic:
    """What keeps a computed code from being taken for volts."""

    __slots__ = ()

    def __array_ufunc__(self, function: Any, method: str, *operands: Any, **options: Any) -> Any:
        """A NumPy number on the left never calls `__radd__` and its like."""
        result = getattr(function, method)(*map(_plain, operands), **options)
        if method == "__call__" and function.__name__ in _UFUNCS_THAT_KEEP_A_CODE:
            return _as_code(result)
        return result

    def clip(self, *limits: Any, **options: Any) -> Any:
        """`numpy.clip` calls this."""
        return _as_code(sys.modules["numpy"].clip(_plain(self), *limits, **options))

    def round(self, decimals: int = 0, out: None = None) -> Any:
        """`numpy.round` calls this."""
        return _as_code(round(_plain(self), decimals))


def _keeping_a_code(function: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def method(*operands: Any) -> Any:
        plain = [_plain(operand) for operand in operands]
        return _as_code(function(*reversed(plain)) if reflected else function(*plain))

    return method


for _name, _function in (_OPERATORS_THAT_KEEP_A_CODE | _FUNCTIONS_THAT_KEEP_A_CODE).items():
    setattr(_CodeArithmetic, f"__{_name}__", _keeping_a_code(_function))
for _name, _function in _OPERATORS_THAT_KEEP_A_CODE.items():
    setattr(_CodeArithmetic, f"__r{_name}__", _keeping_a_code(_function, reflected=True))


class Code(_CodeArithmetic, int):
    """A DAC code. A plain number would mean volts.

    It stays a code through `+`, `-`, `//`, `>>`, `&`, `abs`, rounding and `numpy.clip`. Multiplying or dividing it
    gives a plain number.

    Examples:
        >>> (Code(10) + Code(14)) // 2
        Code(12)
        >>> Code(1024) * 13 / 2048
        6.5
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

    if TYPE_CHECKING:

        def __add__(self, other: int) -> "Code": ...
        def __radd__(self, other: int) -> "Code": ...
        def __sub__(self, other: int) -> "Code": ...
        def __rsub__(self, other: int) -> "Code": ...
        def __floordiv__(self, other: int) -> "Code": ...


class _FractionalCode(_CodeArithmetic, float):
    """A code plus a float. It is never taken for volts."""

    __slots__ = ()


def _plain(number: Any) -> Any:
    if isinstance(number, Code):
        return int(number)
    return float(number) if isinstance(number, _FractionalCode) else number


def _as_code(number: Any) -> Any:
    if isinstance(number, numbers.Integral):
        return Code(int(number))
    if isinstance(number, numbers.Real):
        return _FractionalCode(number)
    return number  # an array is left as it is


Value = SupportsFloat | str
# Any, because a type checker takes {"A": 7.5, "B": "7V"} for a dictionary of objects.
Values = Mapping[str, Any] | Iterable[tuple[str, Value]]
RegisterValue = int | float | str  # a code, or a setting in its canonical form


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
        raise RefusedError(f"{value} is not a code", fix="a code is a whole number")
    return Code(amount)


def _amount_and_unit(value: object) -> tuple[float, str]:
    number, unit = value, ""
    if isinstance(value, str) and (quantity := _QUANTITY.fullmatch(value.strip())):
        number, unit = float(quantity[1]), quantity[2] or ""
    if not is_number(number) or not isinstance(number, SupportsFloat):
        raise RefusedError(f"{value!r} is not a value", fix="write volts (7.5, 7.5V, 7500mV) or a code (0x400)")
    return float(number), unit.lower()


def is_number(value: Any) -> bool:
    """Whether it is a finite number. True and False are not."""
    try:
        return type(value).__name__ not in ("bool", "bool_") and math.isfinite(value)  # NumPy has its own bool
    except (TypeError, ValueError, OverflowError):
        return False
