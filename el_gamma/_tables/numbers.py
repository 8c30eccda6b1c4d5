"""A column of cells as numbers, whatever the decimal mark and the grouping of digits."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from .._base.errors import RefusedError
from .._base.values import is_number
from .cells import Cell, Grid
from .messages import option, quoted, shortened
from .units import Unit

_PARTS = re.compile(r"([+-]?[\d.,' ]*[\d.,])(e[+-]?\d+)? ?(mv|v|volts?|%)?", re.IGNORECASE | re.ASCII)
_PREFIXED_HEX = re.compile(r"0x([0-9a-f]{1,8})", re.IGNORECASE | re.ASCII)
_ANY_HEX = re.compile(r"(?:0x)?([0-9a-f]{1,8})h?", re.IGNORECASE | re.ASCII)
_EITHER = re.compile(r"[+-]?([1-9]\d{0,2})([.,])(\d{3})")  # 1,234 is a fraction to some and a thousand to others
_WHOLE_PART = re.compile(r"[+-]?(\d*|\d{1,3}([.,' ]\d{3})+)")
_OTHER_MARK = {".": ",", ",": "."}
_UNITS = {"v": Unit.VOLTS, "volt": Unit.VOLTS, "volts": Unit.VOLTS, "mv": Unit.MILLIVOLTS, "%": Unit.PERCENT}
_MAX_THOUSANDS = 40  # no output reaches 40,000 mV, and no code 40,000

_MarkOf = Callable[[Cell, str, Unit | None], str]


class Number(NamedTuple):
    """What a cell holds. The unit is the cell's own, or else its column's."""

    amount: float
    unit: Unit | None


def has_own_unit(cell: Cell) -> bool:
    """Such as 12.4 V or 0x7D0."""
    return cell.numeric and (cell.text[-1].lower() in "vts%" or cell.text[:2].lower() == "0x")


def read_numbers(grid: Grid, cells: Sequence[Cell], unit: Unit | None = None) -> list[Number]:
    """Read cells that belong together, and so share a decimal mark. A cell that holds no number is refused."""
    mark_of = _decimal_marks(grid, cells)
    numbers = []
    for cell in cells:
        if (number := _read(cell, unit, mark_of)) is None or not is_number(number.amount):
            raise _not_a_number(grid, cell, unit)
        numbers.append(number)
    return numbers


def _read(cell: Cell, unit: Unit | None, mark_of: _MarkOf) -> Number | None:
    if hexadecimal := (_ANY_HEX if unit is Unit.HEX else _PREFIXED_HEX).fullmatch(cell.text):
        return Number(int(hexadecimal[1], 16), Unit.CODE)
    parts = _PARTS.fullmatch(cell.text)
    if not parts or (unit is Unit.HEX and not has_own_unit(cell)):
        return None
    if cell.number is not None:
        return Number(cell.number, unit)
    digits, exponent, own_unit = parts.groups("")
    unit = _UNITS.get(own_unit.lower(), unit)
    if unit is Unit.CODE and exponent and _ANY_HEX.fullmatch(cell.text):
        return None  # 7E0 is more likely hexadecimal than 7
    whole, _, fraction = digits.partition(mark_of(cell, digits, unit))
    if not _WHOLE_PART.fullmatch(whole) or not re.fullmatch(r"\d*", fraction) or not re.search(r"\d", digits):
        return None
    return Number(float(f"{re.sub('[^0-9+-]', '', whole)}.{fraction}{exponent}"), unit)


def _not_a_number(grid: Grid, cell: Cell, unit: Unit | None) -> RefusedError:
    if not cell.text:
        return grid.error(cell, "a value is missing", "fill the cell, or remove the row")
    if cell.is_broken and cell.text.startswith("="):
        problem = f"the formula in {cell.address} has no saved result"
        return grid.error(cell, problem, "open the workbook in a spreadsheet, and save it")
    problem = f"{quoted(cell.text)} is not a {'hexadecimal ' if unit is Unit.HEX else ''}number"
    if unit is Unit.CODE and _ANY_HEX.fullmatch(cell.text):
        return grid.error(cell, problem, f"if it is hexadecimal, put hex in its title, or use {option('unit', 'hex')}")
    return (grid.error if cell.is_broken else grid.layout_error)(cell, problem, "correct the cell")


def _decimal_marks(grid: Grid, cells: Sequence[Cell]) -> _MarkOf:
    """A function that tells a number's decimal mark from a thousands mark, by what the whole column shows."""
    column = [parts[1] for cell in cells if cell.number is None and (parts := _PARTS.fullmatch(cell.text))]
    ambiguous = [either for either in map(_EITHER.fullmatch, column) if either]
    seen = {_evident_mark(one) for one in column if ("." in one or "," in one) and not _EITHER.fullmatch(one)}
    has_hundreds = any(len(digits) == 3 and digits.isdigit() for digits in column)
    too_large_for_thousands = any(int(either[1]) > _MAX_THOUSANDS for either in ambiguous)
    has_fractions = any(either[3] != "000" for either in ambiguous)

    def mark_of(cell: Cell, digits: str, unit: Unit | None) -> str:
        mark, may_be_thousands = _evident_mark(digits), unit in (Unit.MILLIVOLTS, Unit.CODE)
        if not _EITHER.fullmatch(digits) or mark in seen:
            return mark
        if not seen and (too_large_for_thousands if may_be_thousands else unit is Unit.VOLTS or not has_hundreds):
            return mark
        if seen or (may_be_thousands and has_hundreds) or (unit is Unit.CODE and has_fractions):
            return _OTHER_MARK[mark]
        problem = f"{shortened(digits)} is ambiguous, since {mark!r} may be a decimal mark or may group digits"
        raise grid.error(cell, problem, "save it without thousands separators")

    return mark_of


def _evident_mark(digits: str) -> str:
    last = "," if digits.rfind(",") > digits.rfind(".") else "."
    return _OTHER_MARK[last] if digits.count(last) > 1 else last
