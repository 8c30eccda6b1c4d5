"""Intersil EL5325A (FN7447): 12 outputs, 10 bits, chainable.

 15   14   13     10 9          0
[ 0 ][ EXT ][ A3..A0 ][ D9 ... D0 ]   0-11: A to L
"""

from collections.abc import Mapping
from functools import cached_property, partial
from types import MappingProxyType

from .._base.values import Held
from ._chip import ON_OFF, Setting, Settings, Words
from ._intersil import OSCILLATOR, RefreshedBuffer, address_of

__all__ = ["EL5325A", "channel_word", "decode"]


def channel_word(channel: str, code: int, *, external: bool = False) -> int:
    """The word that loads a channel. Every word also selects the oscillator."""
    return external << 14 | address_of(EL5325A, channel, code) << 10 | code


def decode(word: int) -> dict[str, Held]:
    """Explain a 16-bit word."""
    address = word >> 10 & 15
    if word >> 15:
        return {"undefined": "the test bit is set"}
    if address >= len(EL5325A.channels):
        return {"undefined": f"there is no address {address}"}
    oscillator = "external" if word >> 14 else "internal"
    return {"channel": EL5325A.channels[address], "code": word & 0x3FF, "oscillator": oscillator}


class EL5325A(RefreshedBuffer):
    """`EL5325A(bus, refh=13.0, refl=2.0)`; chain another with `after=first`. Pin: `shdn`."""

    part = "EL5325A"
    channels = tuple("ABCDEFGHIJKL")
    code_bits = 10

    _MIN_VS, _CYCLE_S = 5.0, 580e-6  # 576 us, rounded up to cover the stated 5.2 ms for 16 V
    _SETTINGS = MappingProxyType(
        {"oscillator": OSCILLATOR, "enabled": Setting("on", ON_OFF, "shdn", {"on": "released", "off": "high"})}
    )
    _NEVER_LOW = ("shdn",)
    _decode = staticmethod(decode)

    def _check_logic(self, logic_volts: float) -> None:
        # The datasheet gives 2 V at VSD = 3.3 V and 4 V at 5 V. In between, and the ceiling, are inferred.
        vsd = self.volts["vsd"]
        self._demand_logic(logic_volts, 2.0 if vsd <= 3.6 else 4.0, vsd + 0.5)

    @cached_property
    def _by_oscillator(self) -> dict[Held, Words]:
        return {
            name: Words(self._prefixes(partial(channel_word, code=0, external=external)), {"oscillator": name})
            for name, external in (("internal", False), ("external", True))
        }

    def _words(self, now: Settings, asked: Settings, codes: Mapping[str, int], greeted: bool) -> Words:
        return self._by_oscillator[asked.get("oscillator", now["oscillator"])]
