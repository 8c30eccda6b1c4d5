"""Intersil EL5325A (FN7447): 12 outputs, 10 bits, chainable.

 15   14   13     10 9          0
[ 0 ][ EXT ][ A3..A0 ][ D9 ... D0 ]   0-11: A to L
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Unpack

from .._base.values import RegisterValue
from ._chip import Chip, ChipBus
from ._driver import ON_OFF, ControlPin, Setting, Settings, Template
from ._intersil import OSCILLATOR, TEMPLATE_KEYS, BufferKeys, RefreshedBuffer
from ._spi import Words

__all__ = ["EL5325A", "channel_word", "decode"]

_CHANNELS = tuple("ABCDEFGHIJKL")
_CODE_BITS = 10
_EXTERNAL_BIT = 0x4000


def channel_word(channel: str, code: int, *, external: bool = False) -> int:
    """The word that loads a channel, "A" to "L", with a code from 0 to 1023. It also selects the oscillator."""
    word = _Driver.address_of(channel, code) << _CODE_BITS | code
    return word | _EXTERNAL_BIT if external else word


def decode(word: int) -> dict[str, RegisterValue]:
    """Explain a 16-bit word."""
    address = word >> _CODE_BITS & 0xF
    if word >> 15:
        return {"undefined": "the test bit is set"}
    if address >= len(_CHANNELS):
        return {"undefined": f"there is no address {address}"}
    oscillator = "external" if word & _EXTERNAL_BIT else "internal"
    return {"channel": _CHANNELS[address], "code": word & 0x3FF, "oscillator": oscillator}


class _Driver(RefreshedBuffer):
    part = "EL5325A"
    template = Template(
        "ref", TEMPLATE_KEYS.format(refh=13.0, refl=2.0) + '# pins = { shdn = "GPIO22" }\n', chained=True
    )
    control_pins = {"shdn": ControlPin(never_low=True)}
    settings = {
        "oscillator": OSCILLATOR,
        "enabled": Setting("on", ON_OFF, pin="shdn", levels={"on": "released", "off": "high"}),
    }

    channels = _CHANNELS
    pin_names = {channel: f"OUT{channel}" for channel in _CHANNELS}
    code_bits = _CODE_BITS

    min_vs = 5.0
    refresh_cycle_s = 580e-6  # 576 us, rounded up to cover the stated 5.2 ms for 16 V
    max_supply_amps = 0.0125
    rated_ma = dict.fromkeys(_CHANNELS, 30)

    decode = staticmethod(decode)

    def check_logic(self, logic_volts: float) -> None:
        # The datasheet gives 2 V at VSD = 3.3 V and 4 V at 5 V. In between, and the ceiling, are inferred.
        vsd = self.volts["vsd"]
        self.require_logic(logic_volts, 2.0 if vsd <= 3.6 else 4.0, vsd + 0.5)

    def words(self, now: Settings, asked: Settings, codes: Mapping[str, int], was_written_to: bool) -> Words:
        return self._words_by_oscillator[asked.get("oscillator", now["oscillator"])]

    @cached_property
    def _words_by_oscillator(self) -> dict[RegisterValue, Words]:
        internal = self._channel_words.prefixes
        external = {name: prefix | _EXTERNAL_BIT for name, prefix in internal.items()}
        return {
            "internal": Words(internal, {"oscillator": "internal"}),
            "external": Words(external, {"oscillator": "external"}),
        }


class _Keys(BufferKeys, total=False):
    enabled: str | bool


class EL5325A(Chip, driver=_Driver):
    """Intersil's gamma buffer with 12 outputs: `EL5325A(bus, refh=13.0, refl=2.0)`. Chain another with `after=first`.

    Channels: A to L. Settings: `oscillator` and `enabled`. Control pin: `shdn`.
    """

    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[_Keys]) -> None:
        super().__init__(bus, name=name, **options)
