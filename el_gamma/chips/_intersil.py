"""What the EL5625 and the EL5325A share: supplies, references, heat, and outputs that are refreshed in turn."""

import math
from collections.abc import Mapping
from typing import ClassVar, Required

from .._base.errors import RefusedError
from .._base.keys import Keys
from .._base.output import Output
from .._base.values import is_number
from ._chip import SPIKeys
from ._driver import Choice, Conditions, Heat, Setting, Settings
from ._spi import SPIDriver

OSCILLATOR = Setting("internal", Choice("internal", "external"))
TEMPLATE_KEYS = """\
vs = 15.0  # analog supply
vsd = 3.3  # digital supply
refh = {refh}  # outputs run from refl to one step below refh
refl = {refl}
oscillator = "internal"  # or "external"
"""
_MAX_VS = 16.5
_INTERNAL_HZ = 21_000
_VOLTS_PER_CYCLE = 2.0
_TYPICAL_DELAY_S = 0.004


class BufferKeys(SPIKeys, total=False):
    refh: Required[float]
    refl: Required[float]
    vs: float
    vsd: float
    osc_hz: float
    oscillator: str


class RefreshedBuffer(SPIDriver):
    word_bits = 16
    max_clock_hz = 5_000_000
    sdo_supply = "vsd"
    ordering_suffix = r"I[A-Z]{1,3}(-T\d+A?)?"
    voltage_keys = ("vs", "vsd", "refh", "refl")
    other_keys = ("osc_hz",)
    references = ("refl", "refh")

    min_vs: ClassVar[float]
    refresh_cycle_s: ClassVar[float]
    max_supply_amps: ClassVar[float]
    rated_ma: ClassVar[dict[str, int]]  # by channel: the most that it may carry continuously
    amplified_inside: ClassVar[tuple[str, ...]] = ()  # channels whose `scale` is the chip's own amplifier

    @classmethod
    def address_of(cls, channel: str, code: int) -> int:
        if channel not in cls.channels or not 0 <= code < 1 << cls.code_bits:
            raise RefusedError(f"the {cls.part} has no channel {channel} with code {code}")
        return cls.channels.index(channel)

    @classmethod
    def prefix(cls, channel: str) -> int:
        return cls.address_of(channel, 0) << cls.code_bits

    def read_keys(self, keys: Keys) -> dict[str, float]:
        vs = keys.number("vs", _MAX_VS, low=self.min_vs, high=_MAX_VS)
        vsd = keys.number("vsd", 3.3, low=3.3, high=min(5.0, vs))
        refh = keys.number("refh", low=0, high=vs)
        refl = keys.number("refl", low=0, high=vs)
        if refl >= refh:
            raise keys.error("refl", f"{refl:g} V must be below refh, {refh:g} V")
        self._external_hz = keys.number("osc_hz", _INTERNAL_HZ, low=100, high=70_000)
        self._step_volts = (refh - refl) / (1 << self.code_bits)
        volts = {"vsd": vsd, "refh": refh, "refl": refl}
        if "vs" in keys:
            volts["vs"] = vs
        return volts

    def cautions(self, outputs: Mapping[str, Output]) -> list[str]:
        cautions = []
        vs = self.volts.get("vs", _MAX_VS)
        for channel in self.amplified_inside:
            low, high = outputs[channel].volts_range()
            if low < 0 or high > vs:
                cautions.append(
                    f"{self.name}.{channel}: its scale asks for {low:.3g} to {high:.3g} V, but the chip's amplifier "
                    f"stays between 0 V and VS, {vs:g} V; add limits, unless another amplifier follows"
                )
        return cautions

    def settle_s(self, codes_moved: int, settings: Settings) -> float:
        # One cycle more than the 2 V steps take, since the word may just miss its turn.
        cycles = math.ceil(codes_moved * self._step_volts / _VOLTS_PER_CYCLE) + 1
        seconds = cycles * self.refresh_cycle_s
        if settings["oscillator"] == "external":
            seconds *= _INTERNAL_HZ / self._external_hz
        return max(seconds, _TYPICAL_DELAY_S)

    def heat(self, conditions: Conditions) -> Heat:
        theta_ja = self.given_theta_ja(conditions.given)
        self.require_only(conditions.given, "loads_ma")
        if "vs" not in self.volts:
            raise RefusedError("the formula needs the supply", fix=f"add vs to [chips.{self.name}]")
        watts = self.volts["vs"] * self.max_supply_amps
        for channel, milliamps in conditions.given.get("loads_ma", {}).items():
            watts += self._load_watts(channel, milliamps, conditions)
        return Heat(watts, theta_ja, junction_limit_c=125.0, rated_ambient_c=85.0)

    def _load_watts(self, channel: str, milliamps: float, conditions: Conditions) -> float:
        if channel not in self.channels:
            raise RefusedError(f"the {self.part} has no channel {channel}")
        rating = self.rated_ma[channel]
        if not is_number(milliamps) or abs(milliamps) > rating:
            raise RefusedError(f"{self.name}.{channel}: {milliamps} mA is beyond its continuous rating of {rating} mA")
        sourcing = milliamps > 0
        at_the_pin = self._pin_volts(channel, conditions, worst=self.volts["refl" if sourcing else "refh"])
        dropped_in_the_chip = self.volts["vs"] - at_the_pin if sourcing else at_the_pin
        return dropped_in_the_chip * abs(milliamps) / 1000

    def _pin_volts(self, channel: str, conditions: Conditions, worst: float) -> float:
        code = conditions.written_codes.get(channel)
        if code is None:
            return worst
        if channel in self.amplified_inside:
            volts = conditions.outputs[channel].volts(code)
        else:
            volts = self.volts["refl"] + code * self._step_volts
        return min(max(volts, 0), self.volts["vs"])
