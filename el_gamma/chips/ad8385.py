"""Analog Devices AD8385 (Rev. 0): a 12-channel column driver, with two DACs behind a serial port.

   11       10      9      8   7         0
[ VAO1   ][ 0 ][   x    ][ x ][ D7 ... D0 ]   bit 11 clear: VAO2; set: VAO1, and outputs to normal
[ ground ][ 1 ][ switch ][ x ][    x      ]   mode

The 12 video channels have a parallel port of their own.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Required, Unpack, cast

from .._base.errors import RefusedError
from .._base.keys import BadKeyError, Keys
from .._base.output import EPSILON, Output, if_it_is_a_code
from .._base.plan import Level, PinChange
from .._base.values import Code, RegisterValue, Value, parse_value
from ._chip import Chip, ChipBus, SPIKeys, spec_of
from ._driver import ON_OFF, Choice, Conditions, ControlPin, Heat, Setting, Settings, Template
from ._spi import SPIDriver, Words

__all__ = ["AD8385", "VideoLevels", "dac_word", "decode", "mode_word"]

_DAC_PREFIXES = {"VAO1": 0x800, "VAO2": 0x000}
_MODE_BIT = 0x400
_GROUND_BIT = 0x800
_SWITCH_BIT = 0x200

_VIDEO_KEYS = ("v1", "v2", "vrh", "vrl")
_VIDEO_CHANNELS = 12
_VIDEO_TOP = 1023
_HEADROOM_VOLTS = 1.3
_DATA_PINS = tuple(f"db{bit}" for bit in range(10))
_NEEDED_PORT_PINS = (*_DATA_PINS, "clk", "stsq", "xfr", "inv")

_SMALL_LOAD_UF, _LARGE_LOAD_UF = 0.002, 0.047
_AVCC_AMPS, _DVCC_AMPS = 0.111, 0.056  # quiescent, typical
_STATED_STATIC_WATTS = 1.84  # at the datasheet's own supplies
_STILL_AIR_THETA_JA = 20.0

_TEMPLATE_KEYS = """\
avcc = 15.5
dvcc = 3.3
svrh = 9.0  # references of the two serial DACs
svrl = 4.0
thermal_switch = "on"  # "off" allows a junction of 150 C, with no protection
# v1 = 7.0  # this and the next three are the video references, for `gammactl video`
# v2 = 7.0
# vrh = 9.5
# vrl = 7.0
# pins = { tstm = "GPIO24" }
"""


# The serial port


def dac_word(channel: str, code: int) -> int:
    """The word that loads "VAO1" or "VAO2" with a code from 0 to 255. Loading VAO1 also releases grounded outputs."""
    if channel not in _DAC_PREFIXES or not 0 <= code <= 255:
        raise RefusedError(f"the AD8385 has no channel {channel} with code {code}")
    return _DAC_PREFIXES[channel] | code


def mode_word(*, grounded: bool = False, thermal_switch: bool = True) -> int:
    """The word that sets the output mode and the thermal switch."""
    word = _MODE_BIT
    if grounded:
        word |= _GROUND_BIT
    if thermal_switch:
        word |= _SWITCH_BIT
    return word


def decode(word: int) -> dict[str, RegisterValue]:
    """Explain a 12-bit word."""
    if word & _MODE_BIT:
        outputs = "grounded" if word & _GROUND_BIT else "normal"
        return {"outputs": outputs, "thermal_switch": "on" if word & _SWITCH_BIT else "off"}
    if word & _DAC_PREFIXES["VAO1"]:
        return {"channel": "VAO1", "code": word & 0xFF, "outputs": "normal"}
    return {"channel": "VAO2", "code": word & 0xFF}


# The video channels


class VideoLevels:
    """The video transfer function, for references within the datasheet's Table 1.

    In its methods `inv` is the INV pin: True gives outputs above V2, and False below V1.
    """

    def __init__(self, *, avcc: float, v1: float, v2: float, vrh: float, vrl: float) -> None:
        keys = Keys({"avcc": avcc, "v1": v1, "v2": v2, "vrh": vrh, "vrl": vrl})
        self.avcc = keys.number("avcc", low=9, high=18)
        self.v1 = keys.number("v1", low=5, high=avcc - 4)
        self.v2 = keys.number("v2", low=max(5, v1 - 0.25), high=avcc - 4)
        vrl = keys.number("vrl", low=v1 - 0.5, high=avcc - _HEADROOM_VOLTS)
        vrh = keys.number("vrh", low=vrl, high=min(avcc, vrl + 2.75))
        self.full_scale = 2 * (vrh - vrl)

    def volts(self, code: int, *, inv: bool) -> float:
        """The output for a code. Refused within 1.3 V of a rail, which the output cannot reach."""
        swing = self._swing(code)
        volts = self.v2 + swing if inv else self.v1 - swing
        low, high = _HEADROOM_VOLTS, self.avcc - _HEADROOM_VOLTS
        if not low - EPSILON <= volts <= high + EPSILON:
            raise RefusedError(f"video code {code} asks for {volts:.3f} V, but the outputs swing {low:g} to {high:g} V")
        return volts

    def code(self, value: object, *, inv: bool, codes: bool = False) -> int:
        """The nearest code for a value, which is written as for any channel."""
        amount = parse_value(value, codes=codes)
        code = int(amount) if isinstance(amount, Code) else self._nearest_code(amount, inv)
        self.volts(code, inv=inv)  # refuses a code that is too near a rail
        return code

    def vde(self, code: int, *, high_volts: float, low_volts: float) -> float:
        """The differential error in volts, from one output measured with INV high and with INV low."""
        return ((high_volts - self.v2) - (low_volts - self.v1)) / 2 - self._swing(code)

    def vcme(self, *, high_volts: float, low_volts: float) -> float:
        """The common-mode error in volts: half the output's DC bias."""
        return ((high_volts + low_volts) / 2 - (self.v1 + self.v2) / 2) / 2

    def _nearest_code(self, volts: float, inv: bool) -> int:
        swing = volts - self.v2 if inv else self.v1 - volts
        if not -EPSILON <= swing <= self.full_scale + EPSILON:
            low = self.v2 if inv else self.v1 - self.full_scale
            raise RefusedError(
                f"{volts:g} V is outside {low:g} to {low + self.full_scale:g} V, the video range with INV "
                f"{'high' if inv else 'low'}",
                fix=if_it_is_a_code(volts),
            )
        if self.full_scale == 0:
            return _VIDEO_TOP
        return math.floor(_VIDEO_TOP * (1 - swing / self.full_scale) + 0.5)

    def _swing(self, code: int) -> float:
        if code not in range(_VIDEO_TOP + 1):
            raise RefusedError(f"video code {code} is out of range", fix=f"codes run from 0 to {_VIDEO_TOP}")
        return self.full_scale * (1 - code / _VIDEO_TOP)


def _load_video_port(pins: Mapping[str, str], codes: Sequence[int], inv: bool) -> list[PinChange]:
    """Clock 12 codes in, VID0 first. That the port works this slowly is inferred: no minimum clock is stated."""
    steps: list[PinChange] = []
    levels: dict[str, Level] = {}

    def drive(**bits: int) -> None:
        for role, bit in bits.items():
            level: Level = "high" if bit else "low"
            if role in pins and levels.get(role) != level:
                levels[role] = level
                steps.append(PinChange(pins[role], level))

    drive(stsq=0, xfr=0, clk=0, rl=0, inv=inv)
    for _ in range(2):  # INV takes up to 12 clocks, so only the second pass of 9 is sure to have it
        drive(stsq=1, clk=1)
        drive(stsq=0, clk=0)
        for channel, code in enumerate(codes):
            drive(**{role: code >> bit & 1 for bit, role in enumerate(_DATA_PINS)})
            drive(clk=channel % 2 == 0)  # both edges take a code
        drive(xfr=1, clk=1)
        drive(xfr=0, clk=0)
        drive(clk=1)
        drive(clk=0)
    return steps


# The part


class _Driver(SPIDriver):
    part = "AD8385"
    template = Template("lcd", _TEMPLATE_KEYS)
    ordering_suffix = r"[AJ]SVZ?(-REEL\d*)?"
    voltage_keys = ("avcc", "dvcc", "svrh", "svrl", *_VIDEO_KEYS)
    other_keys = ("load_uf",)
    word_bits = 12
    max_clock_hz = 50_000_000  # 10 ns high and 10 ns low
    control_pins = dict.fromkeys(("tstm", *_NEEDED_PORT_PINS, "rl"), ControlPin())
    settings = {
        "outputs": Setting("normal", Choice("normal", "grounded")),
        "thermal_switch": Setting("on", ON_OFF),
        "test_mode": Setting("off", ON_OFF, pin="tstm", levels={"on": "high", "off": "low"}),
    }

    channels = tuple(_DAC_PREFIXES)
    channels_off_the_curve = channels
    code_bits = 8
    references = ("svrl", "svrh")

    has_setup_word = True
    first_power_up_settings = {"thermal_switch": "on"}
    power_down_settings = {"outputs": "grounded", "test_mode": "off"}  # TSTM high would override the grounding
    without_power_down_settings = "outputs are not grounded first"

    has_video = True
    video_settings = ("outputs",)

    decode = staticmethod(decode)

    def read_keys(self, keys: Keys) -> dict[str, float]:
        avcc = keys.number("avcc", 18.0, low=9, high=18)
        svrl = keys.number("svrl", low=1.5, high=avcc - 4.5)
        svrh = keys.number("svrh", low=svrl + 1, high=min(svrl + 8, avcc - 3.5))
        volts = {"dvcc": keys.number("dvcc", 3.3, low=3, high=3.6), "svrh": svrh, "svrl": svrl}
        self._load_uf = keys.number("load_uf", 33.0, low=0, high=10_000)
        if "avcc" in keys:
            volts["avcc"] = avcc
        self.video: VideoLevels | None = None
        if any(key in keys for key in _VIDEO_KEYS):
            references = {key: keys.number(key) for key in ("avcc", *_VIDEO_KEYS)}
            try:
                self.video = VideoLevels(**references)
            except BadKeyError as error:
                raise BadKeyError(keys.path + error.path, error.reason, error.fix) from error
            volts |= references
        return volts

    def check_logic(self, logic_volts: float) -> None:
        self.require_logic(logic_volts, 2.0, self.volts["dvcc"] + 0.5)

    @classmethod
    def prefix(cls, channel: str) -> int:
        return _DAC_PREFIXES[channel]

    def words(self, now: Settings, asked: Settings, codes: Mapping[str, int], was_written_to: bool) -> Words:
        prefixes = self._channel_words.prefixes
        mode = {name: asked.get(name, now[name]) for name in ("outputs", "thermal_switch")}
        grounded = mode["outputs"] == "grounded"
        switch_on = mode["thermal_switch"] == "on"
        word = mode_word(grounded=grounded, thermal_switch=switch_on)
        # There is no power-on reset, and a power cycle cannot be seen. So a mode word goes first after each opening.
        if grounded and f"{self.name}.VAO1" in codes:
            self._refuse_to_release(now, asked)
            before = () if was_written_to else (mode_word(thermal_switch=switch_on),)
            return Words(prefixes, mode, before, after=(word,))
        if asked or not was_written_to:
            return Words(prefixes, mode, before=(word,))
        return Words(prefixes, {})

    def locked_channels(self, now: Settings, asked: Settings) -> Mapping[str, str]:
        if now["outputs"] == "grounded" and asked.get("outputs") != "normal":
            return {"VAO1": "loading it would release the grounded outputs"}
        return {}

    def _refuse_to_release(self, now: Settings, asked: Settings) -> None:
        reason = self.locked_channels(now, asked).get("VAO1")
        if reason:
            raise RefusedError(
                f"{self.name}.VAO1: {reason}", fix=f"add {self.name}.outputs=normal if that is what you want"
            )

    def wake_settings(self, startup: Settings, staying: Settings) -> Settings:
        # The datasheet wants a normal mode word first. But outputs that are grounded already must not be released.
        return {"outputs": staying.get("outputs", "normal"), "thermal_switch": startup["thermal_switch"]}

    def cautions(self, outputs: Mapping[str, Output]) -> list[str]:
        if not _SMALL_LOAD_UF < self._load_uf < _LARGE_LOAD_UF:
            return []
        return [
            f"{self.name}: load_uf = {self._load_uf:g} is in the gap of the datasheet's Table 4; "
            f"load the serial DACs with at most {_SMALL_LOAD_UF:g} µF, or at least {_LARGE_LOAD_UF:g} µF"
        ]

    def settle_s(self, codes_moved: int, settings: Settings) -> float:
        if self._load_uf <= _SMALL_LOAD_UF:
            return 0.002
        return 0.015 * max(1, self._load_uf / 33)  # stated for 33 uF; growth in proportion beyond that is inferred

    @classmethod
    def single_word(cls, seen_on_the_wire: int) -> int:
        first, second = divmod(seen_on_the_wire, 1 << 12)  # a host that sends only bytes sends it twice
        return super().single_word(second if first == second else seen_on_the_wire)

    def heat(self, conditions: Conditions) -> Heat:
        given, settings = conditions.given, conditions.settings
        self.require_only(given, "watts", "airflow_lfm")
        watts = given.number("watts", self._static_watts(), low=0)
        in_still_air = given.number("theta_ja", _STILL_AIR_THETA_JA, low=10)
        airflow_lfm = given.number("airflow_lfm", 0, low=0, high=1000)
        protected = settings["thermal_switch"] == "on" or settings.get("test_mode") == "on"  # TSTM forces it on
        return Heat(
            watts,
            theta_ja=in_still_air - 0.9 * airflow_lfm ** (1 / 3),
            junction_limit_c=125.0 if protected else 150.0,
            rated_ambient_c=75.0 if protected and airflow_lfm < 200 else 85.0,
        )

    def _static_watts(self) -> float:
        if "avcc" not in self.volts:
            return _STATED_STATIC_WATTS
        return self.volts["avcc"] * _AVCC_AMPS + self.volts["dvcc"] * _DVCC_AMPS

    def video_transfer(self) -> VideoLevels:
        if self.video is None:
            raise RefusedError(f"[chips.{self.name}] needs the video references: avcc, v1, v2, vrh and vrl")
        return self.video

    def video_steps(self, values: Sequence[Value], inv: bool, codes: bool) -> list[PinChange]:
        levels = self.video_transfer()
        missing = [role for role in _NEEDED_PORT_PINS if role not in self.pins]
        if missing:
            raise RefusedError(f"[chips.{self.name}] pins lacks the video port's {', '.join(missing)}")
        if len(values) == 1:
            values = [values[0]] * _VIDEO_CHANNELS
        if len(values) != _VIDEO_CHANNELS:
            raise RefusedError(f"found {len(values)} video values", fix="give 12 video values, or one for all")
        return _load_video_port(self.pins, [levels.code(value, inv=inv, codes=codes) for value in values], inv)


class _Keys(SPIKeys, total=False):
    svrh: Required[float]
    svrl: Required[float]
    avcc: float
    dvcc: float
    load_uf: float
    v1: float
    v2: float
    vrh: float
    vrl: float
    outputs: str
    thermal_switch: str | bool
    test_mode: str | bool


class AD8385(Chip, driver=_Driver):
    """Analog Devices' column driver: `AD8385(bus, svrh=9.0, svrl=4.0)`.

    Channels: VAO1 and VAO2. Settings: `outputs`, `thermal_switch` and `test_mode`. Control pins: `tstm`, and the
    video port's `db0` to `db9`, `clk`, `stsq`, `xfr`, `inv` and `rl`.
    """

    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Unpack[_Keys]) -> None:
        super().__init__(bus, name=name, **options)

    @property
    def video(self) -> VideoLevels | None:
        """Its video transfer function, or None if the video references are not given."""
        return cast(_Driver, spec_of(self).driver).video
