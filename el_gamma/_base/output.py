"""One DAC output: volts to codes and back, and what it may be set to."""

import math

from .errors import RefusedError
from .values import Code, parse_value

EPSILON = 1e-9  # absorbs float error, far below any DAC's step
_EXPORT_ROUNDING = 5.1e-7  # exports give volts to six places, and must be accepted again


class Output:
    """`volts = zero_volts + code * step_volts`, after any external amplifier. `limits` narrow the codes."""

    __slots__ = ("_ends", "chip", "high_code", "label", "low_code", "name", "pin", "step_volts", "top", "zero_volts")

    def __init__(self, chip: str, pin: str, zero_volts: float, full_volts: float, bits: int) -> None:
        self.chip, self.pin, self.name = chip, pin, f"{chip}.{pin}"
        self.label: str | None = None
        self.zero_volts, self.step_volts = zero_volts, (full_volts - zero_volts) / (1 << bits)
        self.top = (1 << bits) - 1
        self.low_code, self.high_code = 0, self.top
        self._ends = min(zero_volts, full_volts), max(zero_volts, full_volts)

    def volts(self, code: int) -> float:
        """The ideal voltage of a code."""
        return self.zero_volts + code * self.step_volts

    def volts_range(self) -> tuple[float, float]:
        """The lowest and highest voltage that the references and `limits` allow."""
        low, high = sorted((self.volts(self.low_code), self.volts(self.high_code)))
        return low, high

    def code(self, value: object, *, codes: bool = False) -> int:
        """The code that a value asks for, or RefusedError."""
        amount = parse_value(value, codes=codes)
        low, high = self._ends
        if isinstance(amount, Code):
            code, shown = int(amount), f"code {amount}"
            if not 0 <= code <= self.top:
                raise RefusedError(f"{shown} is out of range; codes run from 0 to {self.top}")
        else:
            shown = f"{amount:g} V"
            if not low - _EXPORT_ROUNDING <= amount <= high + _EXPORT_ROUNDING:
                hint = "; if it is a code, add --codes" * (amount.is_integer() and high < amount <= self.top)
                raise RefusedError(f"{shown} is outside the references, {low:g} to {high:g} V{hint}")
            code = self._nearest(amount)
        if not self.low_code <= code <= self.high_code:
            low, high = self.volts_range()
            raise RefusedError(
                f"{shown} is outside the board file's limits, {round(low, 3):g} to {round(high, 3):g} V "
                f"(codes {self.low_code} to {self.high_code})"
            )
        return code

    def _nearest(self, volts: float) -> int:
        # The high reference is one step beyond the top code, and takes it.
        return min(max(math.floor((volts - self.zero_volts) / self.step_volts + 0.5), 0), self.top)

    def _limit(self, low: float, high: float) -> None:
        if low > high or high < self._ends[0] or low > self._ends[1]:
            raise RefusedError(f"expected [low, high] that overlaps {self._ends[0]:g} to {self._ends[1]:g} V")
        self.low_code, self.high_code = sorted((self._nearest(low), self._nearest(high)))
