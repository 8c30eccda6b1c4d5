"""From a line that a meter printed to a reading, in a unit that stays the same."""

import re
from collections import defaultdict
from typing import NamedTuple

from .._base.errors import HardwareError
from ._digits import GROUP_MARKS, Digits
from ._readings import reject_codes

CD_M2_PER_FOOT_LAMBERT = 3.4262591

_NUMBER = re.compile(
    r"(?<![\w^/.,+-])"  # not the 2 of cd/m2
    rf"(?P<sign>^[+-]\s*|[+-]?)(?P<digits>(?:\d|\.\d)(?:[\d.,{GROUP_MARKS}]*\d)?)(?:\.?(?P<exponent>[eE][+-]?\d+))?"
)
_MINUS_SIGNS = re.compile(r"\u2212|\u2013(?=[\d.])")
_TROUBLE = re.compile(
    r"\b(err|error|fail(ed|ure)?|invalid|timeout|saturated|nan|inf|ol|ovld?|(over|under)[ -]?(load|range|flow)\w*)\b"
    r"|(?<![-=>])[<>≤≥]=?\s*[+-]?[\d.]",  # a bound, as in <0.01
    re.IGNORECASE,
)
# SCPI's -113,"Undefined header". Some leave the quotes out.
_SCPI_ERROR = re.compile(
    r"""(?:^|;(?!\s*[+-]?0))\s*[+-]?\d+\s*,\s*(?:["'](?P<quoted>[^"'\d][^"']*)|[a-z]{2,} +[a-z]{2})"""
    r"|^-\d{3}\s*,\s*[a-z]{4}",
    re.IGNORECASE,
)
_BLOCK_HEADER = re.compile(r"^#9\d{9}")  # IEEE 488.2's, as a Rigol sends it: nine digits of length
# A Keithley's status letter stands between the number and the unit: N is normal, and the others are not.
_NORMAL_STATUS = re.compile(r"(?<![A-Za-z])N(?=[VA][DA]C\b)")
_OTHER_STATUS = re.compile(r"E[+-]?\d+[ORUZ][VA][DA]C\b")
_ALTERNATING = re.compile(r"\bV?AC\b")
_WORD = re.compile(r"[^\s.,;:=()\[\]{}\"']+")
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "milli": 1e-3, "u": 1e-6, "μ": 1e-6, "micro": 1e-6, "n": 1e-9, "p": 1e-12}
_SPELLINGS = {
    "V": ("v", "vdc", "volt", "volts"),
    "cd/m²": ("cd/m²", "cd/m2", "cd/m^2"),
    "lx": ("lx", "lux"),
    "A": ("a", "adc"),
    "W": ("w",),
}
_MAX_WITH_A_PREFIX = 99_998  # 9999 mV is a reading, but 99999999 mV is a code


class _Unit(NamedTuple):
    name: str
    factor: float = 1.0
    unknown_word: str = ""  # after the number. It may be a unit, so it must not change


_NO_UNIT = _Unit("")
_UNITS = {
    prefix + spelling: _Unit(name, factor)
    for name, spellings in _SPELLINGS.items()
    for spelling in spellings
    for prefix, factor in _PREFIXES.items()
}
_UNITS |= dict.fromkeys(("nit", "nits", "nt"), _Unit("cd/m²"))  # with no prefixes, or "unit" would be one
_UNITS |= dict.fromkeys(("fl", "ftl", "ft-l"), _Unit("cd/m²", CD_M2_PER_FOOT_LAMBERT))


class Replies:
    """Reads the replies of one meter. `meter` names it in errors. With `volts`, any other unit is an error."""

    def __init__(self, meter: str, volts: bool = False) -> None:
        self._meter = meter
        self._volts = volts
        self._digits: dict[_Unit, Digits] = defaultdict(Digits)  # 450 mV says nothing of 1.234 V
        self._first_unit: _Unit | None = None
        self._first_line = ""

    def read(self, line: str) -> float:
        """The line's one number, without any prefix: 450 mV is 0.45. Foot-lamberts become cd/m²."""
        self.reject_errors(line)
        line = _NORMAL_STATUS.sub("", _plain(line))
        if _TROUBLE.search(line) or _OTHER_STATUS.search(line):
            raise self._error(line, "which is no reading", "check its range and its probe")
        number, unit = self._number_and_unit(line)
        if abs(number) > _MAX_WITH_A_PREFIX:
            reject_codes(number)
        reject_codes(number * unit.factor)
        self._check_unit(unit, line)
        return number * unit.factor

    def reject_errors(self, line: str) -> None:
        """Raise HardwareError if a whole reply, which may have several fields, is an error message."""
        line = _plain(line)
        error = _SCPI_ERROR.search(line)
        if error and (error["quoted"] or "").casefold() not in (*_UNITS, "%", "db"):
            raise self._error(line, "which is an error message", "look it up in the meter's manual")
        if _TROUBLE.search(line.partition(",")[0]):
            raise self._error(line, "which is no reading", "check its range and its probe")

    def _number_and_unit(self, line: str) -> tuple[float, _Unit]:
        numbers = list(_NUMBER.finditer(line))
        if len(numbers) == 1 and not re.match(r"#\d", line):  # another header would run into the digits
            found = numbers[0]
            unit = _unit_between(line[: found.start()], line[found.end() :])
            size = self._digits[unit].read(found["digits"], found["exponent"] or "")
            if size is not None:
                return -size if found["sign"].startswith("-") else size, unit
        raise self._error(line, "which is not one number", "have it print just the reading, on its last line")

    def _check_unit(self, unit: _Unit, line: str) -> None:
        is_volts = unit.name == "V" or unit == _NO_UNIT
        if self._volts and (not is_volts or _ALTERNATING.search(line)):
            raise self._error(line, "which is not DC volts", "have it print, for example, 6.5, 6.5 V or 6500 mV")
        if self._first_unit is None:
            self._first_unit, self._first_line = unit, line
        if (unit.name, unit.unknown_word) != (self._first_unit.name, self._first_unit.unknown_word):
            raise self._error(line, f"so the unit has changed since {self._first_line[:80]!r}", "fix its range or mode")

    def _error(self, line: str, problem: str, fix: str) -> HardwareError:
        return HardwareError(f"the meter {self._meter} printed {line[:80]!r}, {problem}", fix=fix)


def _plain(line: str) -> str:
    return _MINUS_SIGNS.sub("-", _BLOCK_HEADER.sub("", line.strip()).strip())


def _unit_between(before: str, after: str) -> _Unit:
    """The unit that follows the number, or else one elsewhere on the line, as in "Lv (fL): 12.5"."""
    words_before, words_after = _WORD.findall(before.casefold()), _WORD.findall(after.casefold())
    next_word = words_after[0] if words_after else ""
    if next_word in _UNITS:
        return _UNITS[next_word]
    for word in (*words_after, *reversed(words_before)):
        if word in _UNITS and _UNITS[word].name not in ("A", "W"):  # there, such a letter may be a channel
            return _UNITS[word]._replace(unknown_word=next_word)
    return _NO_UNIT._replace(unknown_word=next_word)
