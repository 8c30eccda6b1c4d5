"""One DAC output: volts to codes and back, and what it may be set to."""

import math

from .errors import RefusedError, by_interface
from .values import Code, parse_value

EPSILON = 1e-9  # absorbs float error, far below any DAC's step
_EXPORT_ROUNDING = 5.1e-7  # exports give volts to six places, and must be accepted again


class Output:
    """One channel's range, as the board file describes it. Get one from `BoardFile.output`.

    `volts = zero_volts + code * step_volts`, after any external amplifier. Codes run from 0 to `top`, and the
    board file's `limits` narrow them to `low_code` through `high_code`. `name` is `chip` and `pin` with a dot
    between, and `label` is the first label that the board file gives it, or None.
    """

    __slots__ = (
        "_ends",
        "_limited_by",
        "chip",
        "high_code",
        "label",
        "low_code",
        "name",
        "pin",
        "step_volts",
        "top",
        "zero_volts",
    )

    def __init__(
        self,
        chip: str,
        pin: str,
        zero_volts: float,
        full_volts: float,
        bits: int,
        limits: tuple[float, float] | None = None,
    ) -> None:
        self.chip = chip
        self.pin = pin
        self.name = f"{chip}.{pin}"
        self.label: str | None = None
        self.zero_volts = zero_volts
        self.step_volts = (full_volts - zero_volts) / (1 << bits)
        self.top = (1 << bits) - 1
        self._ends = min(zero_volts, full_volts), max(zero_volts, full_volts)
        self._limited_by = "the board file's limits"
        self.low_code, self.high_code = (0, self.top) if limits is None else self._codes_at(*limits)

    def __repr__(self) -> str:
        low, high = self.volts_range()
        return f"<Output {self.name}: {low:.3f} to {high:.3f} V in steps of {abs(self.step_volts) * 1000:.3g} mV>"

    def volts(self, code: int) -> float:
        """The ideal voltage of a code."""
        return self.zero_volts + code * self.step_volts

    def volts_range(self) -> tuple[float, float]:
        """The lowest and highest voltage that the references and `limits` allow."""
        low, high = sorted((self.volts(self.low_code), self.volts(self.high_code)))
        return low, high

    def code(self, value: object, *, codes: bool = False) -> int:
        """The code that a value asks for, or RefusedError.

        Args:
            value: Volts (7.5, "7500mV") or a code (Code(1024), "0x400").
            codes: Whether a bare number is a code.
        """
        amount = parse_value(value, codes=codes)
        if isinstance(amount, Code):
            code, as_given = self._checked_code(amount), f"code {amount}"
        else:
            code, as_given = self._code_for_volts(amount), f"{amount:g} V"
        if not self.low_code <= code <= self.high_code:
            low, high = self.volts_range()
            raise RefusedError(
                f"{as_given} is outside {self._limited_by}, {round(low, 3):g} to {round(high, 3):g} V "
                f"(codes {self.low_code} to {self.high_code})"
            )
        return code

    def codes_in(self, step: object, *, codes: bool = False) -> int:
        """How many codes to add for a step. One that would round to none is refused.

        Args:
            step: A difference in volts, such as "10mV", or in codes.
            codes: Whether a bare number is a code.
        """
        amount = parse_value(step, codes=codes)
        if isinstance(amount, Code):
            return int(amount)
        in_codes = amount / self.step_volts
        if abs(in_codes) > self.top + 1:
            raise RefusedError(
                f"{self.name}: a step of {amount:g} V is more than its whole range", fix="is the unit missing?"
            )
        if amount != 0 and round(in_codes) == 0:
            one_code_mv = abs(self.step_volts) * 1000
            raise RefusedError(f"{self.name}: a step of {step} would not move it; one code is {one_code_mv:.3g} mV")
        return round(in_codes)

    def _checked_code(self, code: Code) -> int:
        if not 0 <= code <= self.top:
            raise RefusedError(f"code {code} is out of range; codes run from 0 to {self.top}")
        return int(code)

    def _code_for_volts(self, volts: float) -> int:
        low, high = self._ends
        if low - _EXPORT_ROUNDING <= volts <= high + _EXPORT_ROUNDING:
            return self._nearest(volts)
        could_be_a_code = volts.is_integer() and high < volts <= self.top
        raise RefusedError(
            f"{volts:g} V is outside the references, {low:g} to {high:g} V",
            fix=if_it_is_a_code(volts) if could_be_a_code else "",
        )

    def _nearest(self, volts: float) -> int:
        # The high reference is one step beyond the top code, and takes it.
        return min(max(math.floor((volts - self.zero_volts) / self.step_volts + 0.5), 0), self.top)

    def _codes_at(self, low: float, high: float) -> tuple[int, int]:
        lowest, highest = self._ends
        if low > high or high < lowest or low > highest:
            raise RefusedError(f"expected [low, high] that overlaps {lowest:g} to {highest:g} V")
        first, last = sorted((self._nearest(low), self._nearest(high)))
        return first, last


def narrow(output: Output, low: float, high: float, reason: str) -> None:
    """Allow only codes whose volts are from `low` to `high`. Unlike `limits`, these are never rounded outwards."""
    first, last = sorted((volts - output.zero_volts) / output.step_volts for volts in (low, high))
    codes = max(output.low_code, math.ceil(first - EPSILON)), min(output.high_code, math.floor(last + EPSILON))
    if codes[0] > codes[1]:
        raise RefusedError(f"{output.name} has no code within {reason}, {low:g} to {high:g} V")
    if codes != (output.low_code, output.high_code):
        has_limits = (output.low_code, output.high_code) != (0, output.top)
        output._limited_by = f"the board file's limits and {reason}" if has_limits else reason  # noqa: SLF001
        output.low_code, output.high_code = codes


def if_it_is_a_code(number: float) -> str:
    """The fix for volts that are out of range, and may have been meant as a code."""
    return "if it is a code, " + by_interface(
        script=f"write Code({number:g}) or pass codes=True", prompt="add --codes", page="type it in the Code field"
    )
