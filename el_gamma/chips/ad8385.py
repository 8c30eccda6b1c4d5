"""Analog Devices AD8385 (Rev. 0): the serial port of a 12-channel column driver.

   11       10      9      8   7         0
[ VAO1   ][ 0 ][   x    ][ x ][ D7 ... D0 ]   bit 11 clear: VAO2; set: VAO1, and outputs to normal
[ ground ][ 1 ][ switch ][ x ][    x      ]   mode
"""

from collections.abc import Mapping
from types import MappingProxyType

from .._base.errors import RefusedError
from .._base.keys import Keys
from .._base.values import Held
from ._chip import ON_OFF, Chip, Setting, Settings, Words, choice
from ._video import PORT_PINS, VideoLevels

__all__ = ["AD8385", "VideoLevels", "dac_word", "decode", "mode_word"]

_DACS = {"VAO1": 0x800, "VAO2": 0x000}
_VIDEO_KEYS = ("v1", "v2", "vrh", "vrl")


def dac_word(channel: str, code: int) -> int:
    """The word that loads a serial DAC. Loading VAO1 also releases grounded outputs."""
    if channel not in _DACS or not 0 <= code <= 255:
        raise RefusedError(f"the AD8385 has no channel {channel} with code {code}")
    return _DACS[channel] | code


def mode_word(*, grounded: bool = False, thermal_switch: bool = True) -> int:
    """The word that sets the output mode and the thermal switch."""
    return grounded << 11 | 0x400 | thermal_switch << 9


def decode(word: int) -> dict[str, Held]:
    """Explain a 12-bit word."""
    if word & 0x400:
        return {"outputs": "grounded" if word & 0x800 else "normal", "thermal_switch": "on" if word & 0x200 else "off"}
    if word & 0x800:
        return {"channel": "VAO1", "code": word & 0xFF, "outputs": "normal"}
    return {"channel": "VAO2", "code": word & 0xFF}


class AD8385(Chip):
    """`AD8385(bus, svrh=9.0, svrl=4.0)`. Pins: `tstm`, and the video port's."""

    part = "AD8385"
    channels = tuple(_DACS)
    code_bits = 8
    word_bits = 12
    max_clock_hz = 50_000_000  # 10 ns high and 10 ns low

    _KEYS = ("avcc", "dvcc", "svrh", "svrl", "load_uf", *_VIDEO_KEYS)
    _REFERENCES = ("svrl", "svrh")
    _SETTINGS = MappingProxyType(
        {
            "outputs": Setting("normal", choice("normal", "grounded")),
            "thermal_switch": Setting("on", ON_OFF),
            "test_mode": Setting("off", ON_OFF, "tstm", {"on": "high", "off": "low"}),
        }
    )
    _OTHER_PINS = PORT_PINS
    _HAS_SETUP_WORD = True
    _decode = staticmethod(decode)

    def _read_volts(self, keys: Keys) -> dict[str, float]:
        avcc = keys.number("avcc", 18.0, 9, 18)
        svrl = keys.number("svrl", None, 1.5, avcc - 4.5)
        svrh = keys.number("svrh", None, svrl + 1, min(svrl + 8, avcc - 3.5))
        volts = {"dvcc": keys.number("dvcc", 3.3, 3, 3.6), "svrh": svrh, "svrl": svrl}
        self._load_uf = keys.number("load_uf", 33.0, 0, 10_000)
        self.video: VideoLevels | None = None
        if any(key in keys for key in _VIDEO_KEYS):
            video = {key: keys.number(key) for key in ("avcc", *_VIDEO_KEYS)}
            self.video = VideoLevels(**video, _path=keys.path)
            volts |= video
        return volts | ({"avcc": avcc} if "avcc" in keys else {})

    def _check_logic(self, logic_volts: float) -> None:
        self._demand_logic(logic_volts, 2.0, self.volts["dvcc"] + 0.5)

    def _words(self, now: Settings, asked: Settings, codes: Mapping[str, int], greeted: bool) -> Words:
        prefixes = {f"{self.name}.{channel}": prefix for channel, prefix in _DACS.items()}
        mode = {name: asked.get(name, now[name]) for name in ("outputs", "thermal_switch")}
        grounded, switch = mode["outputs"] == "grounded", mode["thermal_switch"] == "on"
        word = mode_word(grounded=grounded, thermal_switch=switch)
        if grounded and f"{self.name}.VAO1" in codes:
            if now["outputs"] == "grounded":
                raise RefusedError(
                    f"{self.name}.VAO1: loading it would release the grounded outputs; "
                    f"add {self.name}.outputs=normal if that is what you want"
                )
            return Words(prefixes, mode, () if greeted else (mode_word(thermal_switch=switch),), (word,))
        if asked or not greeted:  # there is no power-on reset, and a power cycle cannot be seen
            return Words(prefixes, mode, (word,))
        return Words(prefixes, {})

    def _settle_s(self, codes_moved: int, settings: Settings) -> float:
        # 2 ms into a small load, 15 ms into 33 uF. Growth in proportion beyond that is inferred.
        return 0.002 if self._load_uf <= 0.002 else 0.015 * max(1, self._load_uf / 33)
