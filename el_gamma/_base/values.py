"""Values as users give them: volts, codes, and the words of settings."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import SupportsFloat

from .errors import RefusedError
from .keys import is_number

NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_QUANTITY = re.compile(rf"({NUMBER})\s*(m?v)?|0x([0-9a-f]{{1,16}})", re.IGNORECASE)


class Code(int):
    """A DAC code. A plain number means volts."""

    __slots__ = ()

    def __repr__(self) -> str:
        return f"Code({int(self)})"

    __str__ = int.__repr__


Value = SupportsFloat | str
Values = Mapping[str, Value] | Iterable[tuple[str, Value]]
Held = int | float | str  # a code, or a setting in its canonical form


def parse_value(value: object, *, codes: bool = False) -> float | Code:
    """Read `7.5`, `"7.5V"`, `"7500mV"` or `"0x400"`. With `codes`, a bare number is a code."""
    if isinstance(value, Code):
        return value
    number, unit = value, None
    if isinstance(value, str) and (match := _QUANTITY.fullmatch(value.strip())):
        if match[3]:
            return Code(match[3], 16)
        number, unit = float(match[1]), match[2]
    if not is_number(number) or not isinstance(number, SupportsFloat):
        raise RefusedError(f"{value!r} is not a value; write volts (7.5, 7.5V, 7500mV) or a code (0x400)")
    amount = float(number)
    if unit:
        return amount / 1000 if len(unit) == 2 else amount
    if not codes:
        return amount
    if not amount.is_integer():
        raise RefusedError(f"{value} is not a code; a code is a whole number")
    return Code(amount)


class Table(Mapping[str, Value]):
    """Values by channel, with where each came from, so that an error can name the line."""

    def __init__(self) -> None:
        self._values: dict[str, Value] = {}
        self._places: dict[str, str] = {}
        self._stated_volts: dict[str, float] = {}  # given beside a code; the two must agree

    def __getitem__(self, name: str) -> Value:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return f"Table({self._values})"
