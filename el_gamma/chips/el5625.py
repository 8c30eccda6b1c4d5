"""Intersil EL5625 (FN7488): 18 gamma outputs and VCOM, 11 bits.

15      11 10        7     4      0
[ A4..A0 ][ D10 ............... D0 ]   0-17: A to R, 18: VCOM
[ 10011  ][ 0 0 0 | EXT | 0 0 | trim ]   19: control
"""

from collections.abc import Mapping
from typing import Unpack

from .._base.errors import RefusedError
from .._base.values import RegisterValue, parse_value
from ._chip import Chip, ChipBus
from ._driver import ControlPin, ResetPulse, Setting, Settings, Template
from ._intersil import OSCILLATOR, TEMPLATE_KEYS, BufferKeys, RefreshedBuffer
from ._spi import Words

__all__ = ["EL5625", "TRIM_MV", "channel_word", "control_word", "decode"]

TRIM_MV = (13.5, -24.3, 43.74, -78.73, 141.7)  # of the control word's bits 0 to 4
_GAMMA_CHANNELS = tuple("ABCDEFGHIJKLMNOPQR")
_CODE_BITS = 11
_CONTROL_ADDRESS = 19
_EXTERNAL_BIT = 0x80
_TRIM_BITS = 0x1F
_TEMPLATE_OPTIONS = """\
# trim_mv = -24.3
# labels = { GMA1 = "A" }
# limits = { VCOM = [5.0, 8.0] }
# scale = { VCOM = { gain = 1.0, offset = 0.0 } }  # an amplifier after the DAC
# pins = { reset = "GPIO17", rd_wr = "GPIO27" }
"""


def channel_word(channel: str, code: int) -> int:
    """The word that loads a channel, "A" to "R" or "VCOM", with a code from 0 to 2047."""
    return _Driver.address_of(channel, code) << _CODE_BITS | code


def control_word(*, external: bool = False, trim_mv: float = 0.0) -> int:
    """The word that selects the oscillator and trims the band gap by a sum of TRIM_MV's steps."""
    word = _CONTROL_ADDRESS << _CODE_BITS | _TRIMS.index(_parse_trim(trim_mv))
    return word | _EXTERNAL_BIT if external else word


def decode(word: int) -> dict[str, RegisterValue]:
    """Explain a 16-bit word."""
    address, data = divmod(word, 1 << _CODE_BITS)
    if address < _CONTROL_ADDRESS:
        return {"channel": _Driver.channels[address], "code": data}
    if address > _CONTROL_ADDRESS:
        return {"undefined": f"there is no address {address}"}
    if data & ~(_EXTERNAL_BIT | _TRIM_BITS):
        return {"undefined": "a control word with reserved bits set"}
    return {"oscillator": "external" if data & _EXTERNAL_BIT else "internal", "trim_mv": _TRIMS[data & _TRIM_BITS]}


def _trim_of(bits: int) -> float:
    # That several bits add up is inferred.
    steps = [millivolts for bit, millivolts in enumerate(TRIM_MV) if bits >> bit & 1]
    return round(sum(steps, 0.0), 2)


_TRIMS = [_trim_of(bits) for bits in range(_TRIM_BITS + 1)]


def _parse_trim(value: object) -> float:
    try:
        wanted_mv = float(parse_value(value))
    except RefusedError:
        raise RefusedError(f"{value!r} is not a trim", fix="give millivolts, such as -24.3") from None
    if isinstance(value, str) and value.strip().lower().endswith("v"):  # with a unit, it was parsed to volts
        wanted_mv *= 1000
    nearest = min(_TRIMS, key=lambda trim: abs(trim - wanted_mv))
    if abs(nearest - wanted_mv) > 0.05:
        steps = ", ".join(f"{step:+g}" for step in TRIM_MV)
        raise RefusedError(f"{wanted_mv:g} mV is no sum of the trim steps {steps}", fix=f"the nearest is {nearest:g}")
    return nearest


class _Driver(RefreshedBuffer):
    part = "EL5625"
    template = Template("gamma", TEMPLATE_KEYS.format(refh=14.7, refl=0.3) + _TEMPLATE_OPTIONS)
    control_pins = {"rd_wr": ControlPin(level_for_writes="low"), "reset": ControlPin(level_for_writes="high")}
    settings = {"oscillator": OSCILLATOR, "trim_mv": Setting(0.0, _parse_trim)}

    channels = (*_GAMMA_CHANNELS, "VCOM")
    channels_off_the_curve = ("VCOM",)
    pin_names = {channel: f"OUT{channel}" for channel in _GAMMA_CHANNELS} | {"VCOM": "OUTCOM"}
    code_bits = _CODE_BITS

    has_setup_word = True
    # Inferred: the datasheet gives neither a pulse width nor a recovery time.
    reset_pulse = ResetPulse("reset", active="low", hold_s=0.001, recovery_s=0.001)

    min_vs = 4.5
    refresh_cycle_s = 860e-6
    max_supply_amps = 0.015
    rated_ma = dict.fromkeys(_GAMMA_CHANNELS, 15) | {"VCOM": 100}
    amplified_inside = ("VCOM",)

    decode = staticmethod(decode)

    def check_logic(self, logic_volts: float) -> None:
        self.require_logic(logic_volts, 2.0, self.volts["vsd"] + 0.5)  # the ceiling is inferred

    def words(self, now: Settings, asked: Settings, codes: Mapping[str, int], was_written_to: bool) -> Words:
        if not asked:
            return self._channel_words
        settings = {**now, **asked}  # one word holds both, so a change of one must keep the other
        word = control_word(external=settings["oscillator"] == "external", trim_mv=float(settings["trim_mv"]))
        return Words(self._channel_words.prefixes, settings, before=(word,))


class _Keys(BufferKeys, total=False):
    trim_mv: float | str


class EL5625(Chip, driver=_Driver):
    """Intersil's gamma buffer with 18 outputs and VCOM: `EL5625(bus, refh=13.0, refl=2.0)`.

    Channels: A to R, and VCOM. Settings: `oscillator` and `trim_mv`. Control pins: `reset` and `rd_wr`.
    """

    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[_Keys]) -> None:
        super().__init__(bus, name=name, **options)
