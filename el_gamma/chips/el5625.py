"""Intersil EL5625 (FN7488): 18 gamma outputs and VCOM, 11 bits.

15      11 10        7     4      0
[ A4..A0 ][ D10 ............... D0 ]   0-17: A to R, 18: VCOM
[ 10011  ][ 0 0 0 | EXT | 0 0 | trim ]   19: control
"""

from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType

from .._base.errors import RefusedError
from .._base.values import Held, parse_value
from ._chip import Setting, Settings, Words
from ._intersil import OSCILLATOR, RefreshedBuffer, address_of

__all__ = ["EL5625", "TRIM_MV", "channel_word", "control_word", "decode"]

TRIM_MV = (13.5, -24.3, 43.74, -78.73, 141.7)
_CONTROL, _EXTERNAL = 19, 0x80
# Indexed by the trim bits. That several bits add up is inferred.
_TRIMS = [round(sum((mv for bit, mv in enumerate(TRIM_MV) if bits >> bit & 1), 0.0), 2) for bits in range(32)]


def channel_word(channel: str, code: int) -> int:
    """The word that loads a channel."""
    return address_of(EL5625, channel, code) << 11 | code


def control_word(*, external: bool = False, trim_mv: float = 0.0) -> int:
    """The word that selects the oscillator and trims the band gap."""
    return _CONTROL << 11 | _EXTERNAL * external | _TRIMS.index(_parse_trim(trim_mv))


def decode(word: int) -> dict[str, Held]:
    """Explain a 16-bit word."""
    address, data = word >> 11, word & 0x7FF
    if address < _CONTROL:
        return {"channel": EL5625.channels[address], "code": data}
    if address > _CONTROL:
        return {"undefined": f"there is no address {address}"}
    if data & ~(_EXTERNAL | 0x1F):
        return {"undefined": "a control word with reserved bits set"}
    return {"oscillator": "external" if data & _EXTERNAL else "internal", "trim_mv": _TRIMS[data & 0x1F]}


def _parse_trim(value: object) -> float:
    try:
        in_volts = isinstance(value, str) and value.strip().lower().endswith("v")  # 13.5mV parses as volts too
        wanted = float(parse_value(value)) * (1000 if in_volts else 1)
    except RefusedError:
        raise RefusedError(f"{value!r} is not a trim; give millivolts, such as -24.3") from None
    nearest = min(_TRIMS, key=lambda mv: abs(mv - wanted))
    if abs(nearest - wanted) > 0.05:
        steps = ", ".join(f"{mv:+g}" for mv in TRIM_MV)
        raise RefusedError(f"{wanted:g} mV is no sum of the trim steps {steps}; the nearest is {nearest:g}")
    return nearest


class EL5625(RefreshedBuffer):
    """`EL5625(bus, refh=13.0, refl=2.0)`. Pins: `reset`, `rd_wr`."""

    part = "EL5625"
    channels = (*"ABCDEFGHIJKLMNOPQR", "VCOM")
    code_bits = 11

    _MIN_VS, _CYCLE_S = 4.5, 860e-6
    _SETTINGS = MappingProxyType({"oscillator": OSCILLATOR, "trim_mv": Setting(0.0, _parse_trim)})
    _WRITE_LEVELS = MappingProxyType({"rd_wr": "low", "reset": "high"})
    _HAS_SETUP_WORD = True
    _decode = staticmethod(decode)

    def _check_logic(self, logic_volts: float) -> None:
        self._demand_logic(logic_volts, 2.0, self.volts["vsd"] + 0.5)  # the ceiling is inferred

    @cached_property
    def _channels_only(self) -> Words:
        return Words(self._prefixes(lambda channel: channel_word(channel, 0)), {})

    def _words(self, now: Settings, asked: Settings, codes: Mapping[str, int], greeted: bool) -> Words:
        if not asked:
            return self._channels_only
        both = {**now, **asked}
        word = control_word(external=both["oscillator"] == "external", trim_mv=float(both["trim_mv"]))
        return Words(self._channels_only.prefixes, both, before=(word,))
