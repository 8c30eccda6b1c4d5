"""What the EL5625 and the EL5325A share: supplies, references and outputs that are refreshed in turn."""

import math
from collections.abc import Callable
from typing import ClassVar

from .._base.errors import RefusedError
from .._base.keys import Keys
from ._chip import Chip, Setting, Settings, choice

OSCILLATOR = Setting("internal", choice("internal", "external"))
_INTERNAL_HZ = 21_000
_VOLTS_PER_CYCLE = 2.0
_TYPICAL_DELAY_S = 0.004


def address_of(chip: type[Chip], channel: str, code: int) -> int:
    if channel not in chip.channels or not 0 <= code < 1 << chip.code_bits:
        raise RefusedError(f"the {chip.part} has no channel {channel} with code {code}")
    return chip.channels.index(channel)


class RefreshedBuffer(Chip):
    word_bits = 16
    max_clock_hz = 5_000_000

    _KEYS = ("vs", "vsd", "refh", "refl", "osc_hz")
    _REFERENCES = ("refl", "refh")
    _MIN_VS: ClassVar[float]
    _CYCLE_S: ClassVar[float]

    def _read_volts(self, keys: Keys) -> dict[str, float]:
        vs = keys.number("vs", 16.5, self._MIN_VS, 16.5)
        volts = {"vsd": keys.number("vsd", 3.3, 3.3, min(5.0, vs)), "refh": keys.number("refh", None, 0, vs)}
        volts["refl"] = keys.number("refl", None, 0, vs)
        if volts["refl"] >= volts["refh"]:
            raise keys.error("refl", f"{volts['refl']:g} V must be below refh, {volts['refh']:g} V")
        self._external_hz = keys.number("osc_hz", _INTERNAL_HZ, 100, 70_000)
        self._step_volts = (volts["refh"] - volts["refl"]) / (1 << self.code_bits)
        return volts | ({"vs": vs} if "vs" in keys else {})

    def _prefixes(self, encode: Callable[[str], int]) -> dict[str, int]:
        return {f"{self.name}.{channel}": encode(channel) for channel in self.channels}

    def _settle_s(self, codes_moved: int, settings: Settings) -> float:
        # One cycle more than the 2 V steps take, since the word may just miss its turn.
        cycles = math.ceil(codes_moved * self._step_volts / _VOLTS_PER_CYCLE) + 1
        slower = _INTERNAL_HZ / self._external_hz if settings["oscillator"] == "external" else 1
        return max(cycles * self._CYCLE_S * slower, _TYPICAL_DELAY_S)
