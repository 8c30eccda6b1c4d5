"""A column of cells as numbers, whatever the decimal mark and the grouping of digits."""

import re
from collections.abc import Sequence

from .._base.values import is_number
from .grid import Cell, Grid

_PARTS = re.compile(r"([+-]?[\d.,' ]*[\d.,])(e[+-]?\d+)?\s*(mv|v|volts?|%)?", re.IGNORECASE)
_EITHER = re.compile(r"[+-]?([1-9]\d{0,2})([.,])(\d{3})")  # 1,234 is a fraction to some and a thousand to others
_OTHER = {".": ",", ",": "."}


def read_column(grid: Grid, cells: Sequence[Cell], unit: str = "") -> list[tuple[float, str]]:
    """Each cell's number and its unit: its own, else `unit`. Units are "v", "mv", "code", "%" and ""."""
    parts = [None if cell.number is not None else _PARTS.fullmatch(cell.text) for cell in cells]
    digits = [part[1] for part in parts if part]
    marks = _decimal_marks(digits)
    guessed: dict[tuple[str, str], str] = {}  # by mark and unit, since a guess looks at the whole column
    numbers = []
    for cell, part in zip(cells, parts, strict=True):
        own = unit
        value: float | None = cell.number
        if re.fullmatch(r"0x[0-9a-f]{1,8}", cell.text, re.IGNORECASE):
            value, own = int(cell.text, 16), "code"
        elif part:
            own = {"volt": "v", "volts": "v"}.get((part[3] or unit).lower(), (part[3] or unit).lower())
            if not (mark := _mark_of(part[1], marks)):
                if (kind := (part[1][-4], own)) not in guessed:
                    guessed[kind] = _guess_mark(grid, cell, part[1], own, digits)
                mark = guessed[kind]
            value = _number(part[1], mark, part[2] or "")
        if value is None or not is_number(value):
            problem = f"{cell.text[:40]!r} is not a number; correct the cell"
            raise grid.error(cell, problem if cell.text else "a value is missing, or is an error such as #REF!")
        numbers.append((value, own))
    return numbers


def _decimal_marks(digits: Sequence[str]) -> set[str]:
    """The marks that some cell of the column shows to be decimal."""
    sure = (text for text in digits if re.search("[.,]", text) and not _EITHER.fullmatch(text))
    return {_mark_of(text, set()) for text in sure}


def _mark_of(text: str, marks: set[str]) -> str:
    if either := _EITHER.fullmatch(text):
        return either[2] if either[2] in marks else next(iter(marks), "")
    last = max(".,", key=text.rfind)
    return _OTHER[last] if text.count(last) > 1 else last


def _guess_mark(grid: Grid, cell: Cell, text: str, unit: str, digits: Sequence[str]) -> str:
    """Settle 1,234 by what the unit allows, or refuse."""
    mark = text[-4]
    alike = [match for match in map(_EITHER.fullmatch, digits) if match]
    hundreds = any(re.fullmatch(r"\d{3}", other) for other in digits)
    if unit == "v" or (unit in ("mv", "code") and any(int(match[1]) > 40 for match in alike)):
        return mark  # nothing here reaches a thousand volts, or a code of 40,000
    if (unit == "code" and any(match[3] != "000" for match in alike)) or (unit in ("mv", "code") and hundreds):
        return _OTHER[mark]
    if unit in ("", "%") and not hundreds:
        return mark
    raise grid.error(cell, f"{text} is ambiguous: is {mark!r} a decimal mark? Save it without thousands separators")


def _number(text: str, mark: str, exponent: str) -> float | None:
    whole, _, fraction = text.partition(mark)
    if not re.fullmatch(r"[+-]?(\d*|\d{1,3}([.,' ]\d{3})+)", whole):
        return None
    try:
        return float(f"{re.sub('[^0-9+-]', '', whole)}.{fraction}{exponent}")
    except ValueError:
        return None
