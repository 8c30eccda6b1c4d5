"""The AD8385's video channels: the transfer function, and static codes through the parallel port."""

import math
from collections.abc import Mapping, Sequence

from .._base.errors import RefusedError
from .._base.keys import KeyPath, Keys
from .._base.plan import Level, PinChange
from .._base.values import Code, parse_value

CHANNELS = 12
PORT_PINS = (*(f"db{bit}" for bit in range(10)), "clk", "stsq", "xfr", "inv", "rl")
_TOP = 1023
_HEADROOM_VOLTS = 1.3


class VideoLevels:
    """The video transfer function for references within Table 1. `inv` is the INV pin: True is above V2."""

    def __init__(self, *, avcc: float, v1: float, v2: float, vrh: float, vrl: float, _path: KeyPath = ()) -> None:
        keys = Keys({"avcc": avcc, "v1": v1, "v2": v2, "vrh": vrh, "vrl": vrl}, _path)
        self.avcc = keys.number("avcc", None, 9, 18)
        self.v1 = keys.number("v1", None, 5, avcc - 4)
        self.v2 = keys.number("v2", None, max(5, v1 - 0.25), avcc - 4)
        vrl = keys.number("vrl", None, v1 - 0.5, avcc - _HEADROOM_VOLTS)
        self.full_scale = 2 * (keys.number("vrh", None, vrl, min(avcc, vrl + 2.75)) - vrl)

    def volts(self, code: int, *, inv: bool) -> float:
        """The output for a code. Refused within 1.3 V of a rail, which the output cannot reach."""
        swing = self._swing(code)
        volts = self.v2 + swing if inv else self.v1 - swing
        low, high = _HEADROOM_VOLTS, self.avcc - _HEADROOM_VOLTS
        if not low - 1e-9 <= volts <= high + 1e-9:
            raise RefusedError(f"video code {code} asks for {volts:.3f} V; the outputs swing {low:g} to {high:g} V")
        return volts

    def code(self, value: object, *, inv: bool, codes: bool = False) -> int:
        """The nearest code for a value, which is written as for any channel."""
        amount = parse_value(value, codes=codes)
        code = int(amount)
        if not isinstance(amount, Code):
            swing = amount - self.v2 if inv else self.v1 - amount
            if not -1e-9 <= swing <= self.full_scale + 1e-9:
                low = self.v2 if inv else self.v1 - self.full_scale
                raise RefusedError(
                    f"{amount:g} V is outside {low:g} to {low + self.full_scale:g} V, the video range with INV "
                    f"{'high' if inv else 'low'}; if it is a code, add --codes"
                )
            code = math.floor(_TOP * (1 - swing / self.full_scale) + 0.5) if self.full_scale else _TOP
        self.volts(code, inv=inv)
        return code

    def vde(self, code: int, *, high_volts: float, low_volts: float) -> float:
        """The differential error in volts, from one output measured with INV high and with INV low."""
        return ((high_volts - self.v2) - (low_volts - self.v1)) / 2 - self._swing(code)

    def vcme(self, *, high_volts: float, low_volts: float) -> float:
        """The common-mode error in volts: half the output's DC bias."""
        return ((high_volts + low_volts) / 2 - (self.v1 + self.v2) / 2) / 2

    def _swing(self, code: int) -> float:
        if code not in range(_TOP + 1):
            raise RefusedError(f"video code {code} is out of range; codes run from 0 to {_TOP}")
        return self.full_scale * (1 - code / _TOP)


def load_steps(pins: Mapping[str, str], codes: Sequence[int], inv: bool) -> list[PinChange]:
    """Clock 12 codes in, VID0 first. That the port works this slowly is inferred: no minimum clock is stated."""
    steps: list[PinChange] = []
    levels: dict[str, Level] = {}

    def put(**bits: int) -> None:
        for role, bit in bits.items():
            level: Level = "high" if bit else "low"
            if role in pins and levels.get(role) != level:
                levels[role] = level
                steps.append(PinChange(pins[role], level))

    put(stsq=0, xfr=0, clk=0, rl=0, inv=inv)
    for _ in range(2):  # INV takes up to 12 clocks, so only the second pass of 9 is sure to have it
        put(stsq=1, clk=1)
        put(stsq=0, clk=0)
        for place, code in enumerate(codes):
            put(**{f"db{bit}": code >> bit & 1 for bit in range(10)}, clk=1 - place % 2)
        put(xfr=1, clk=1)
        put(xfr=0, clk=0)
        put(clk=1)
        put(clk=0)
    return steps
