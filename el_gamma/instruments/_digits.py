"""A meter's numbers, whichever way it marks decimals and groups digits.

Most numbers explain themselves: 12,5 and 1,234.5 and 1.234,5. One such as 1,234 does not. Its mark is taken as a
decimal mark unless the meter has shown that it uses the other one, and the run stops if other readings
contradict that.
"""

import re

from .._base.errors import HardwareError

GROUP_MARKS = "'’_\u00a0\u2009\u202f"  # never decimal marks. A plain space parts two numbers

_OTHER_MARK = {".": ",", ",": "."}
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")
_UNGROUPED = re.compile(r"(?P<whole>\d*)(?:(?P<mark>[.,])(?P<fraction>\d+))?")
_GROUPED = re.compile(
    rf"(?P<whole>[1-9]\d{{0,2}}(?P<group>[.,{GROUP_MARKS}])\d{{3}}(?:(?P=group)\d{{3}})*)"
    r"(?:(?!(?P=group))(?P<mark>[.,])(?P<fraction>\d+))?"
)


class Digits:
    """Reads the numbers of one meter, and remembers its habits."""

    def __init__(self) -> None:
        self._decimal_mark: str | None = None
        self._assumed: dict[str, str] = {}  # for each mark that was assumed to be decimal, a number that had it
        self._largest_whole: float | None = None

    def read(self, digits: str, exponent: str = "") -> float | None:
        """The value of digits and marks that have no sign, or None if they are not one number."""
        either_way = _EITHER_WAY.fullmatch(digits)
        if either_way and not exponent:
            number = self._read_by_habit(digits, either_way[1])
        elif parts := _UNGROUPED.fullmatch(digits) or _GROUPED.fullmatch(digits):
            whole = re.sub(r"\D", "", parts["whole"])
            number = float(f"{whole}.{parts['fraction'] or 0}{exponent}")
            self._learn_from(parts, number)
        else:
            return None
        self._check_assumptions()
        return number

    def _read_by_habit(self, digits: str, mark: str) -> float:
        if self._decimal_mark == _OTHER_MARK[mark]:
            return float(digits.replace(mark, ""))
        if self._decimal_mark is None:
            self._assumed[mark] = digits
        return float(digits.replace(mark, "."))

    def _learn_from(self, parts: re.Match[str], number: float) -> None:
        group_mark = parts.groupdict().get("group")
        if parts["mark"]:
            self._decimal_mark = parts["mark"]
        elif group_mark in _OTHER_MARK:
            self._decimal_mark = _OTHER_MARK[group_mark]
        else:
            self._largest_whole = max(number, self._largest_whole or 0)

    def _check_assumptions(self) -> None:
        for mark, digits in self._assumed.items():
            if self._could_be_grouping(mark):
                raise HardwareError(
                    f"the meter's {digits} could be {digits.replace(mark, '.')} or {digits.replace(mark, '')}, "
                    "going by its other readings",
                    fix="have it print a decimal point always, and not group digits",
                )

    def _could_be_grouping(self, mark: str) -> bool:
        if self._decimal_mark is not None:
            return self._decimal_mark != mark
        if len(self._assumed) > 1:
            return True
        if self._largest_whole is None:
            return False
        # Many programs print 5 and then 1.234, so a point is ambiguous only beside a number such as 987.
        return mark == "," or self._largest_whole >= 100
