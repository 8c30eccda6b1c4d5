"""What every part has, whatever its bus. `_spi.py` and `_i2c.py` add the rest, and `el_gamma.driver` exports them.

A driver touches no hardware: it states facts and answers questions, and the library does the rest in the same way for
every part. A member with a docstring is public, and one with a comment is not.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol

from .._base.errors import RefusedError, by_interface
from .._base.keys import BadKeyError, Keys
from .._base.output import EPSILON, Output
from .._base.plan import Level, PinChange
from .._base.values import RegisterValue, Value

Settings = Mapping[str, RegisterValue]  # by the setting's short name, such as "oscillator"


class ControlPin(NamedTuple):
    """An input that the host may drive. While the chip has no power it is low, or released if `never_low`."""

    level_for_writes: Level | None = None
    never_low: bool = False


class Setting(NamedTuple):
    """A named choice. It travels in a word, unless `pin` names the control pin that carries it at these `levels`."""

    default: RegisterValue
    parse: Callable[[object], RegisterValue]
    pin: str | None = None
    levels: Mapping[RegisterValue, Level] = {}


class ResetPulse(NamedTuple):
    """A pulse on a control pin that empties every register."""

    pin: str
    active: Level
    hold_s: float
    recovery_s: float


class Template:
    """What `gammactl init` writes for a part.

    Args:
        name: The chip's usual name, such as "gamma".
        keys: Lines of TOML with example values.
        chained: Whether a chip that follows another of its kind is put `after` it.
    """

    def __init__(self, name: str, keys: str, *, chained: bool = False) -> None:
        self.name = name
        self.keys = keys
        self.chained = chained


class Conditions(NamedTuple):
    """What a chip's heat depends on."""

    given: Keys  # the arguments of `thermal.estimate`
    settings: Settings
    outputs: Mapping[str, Output]  # by channel
    written_codes: Mapping[str, int]  # by channel


class Heat(NamedTuple):
    watts: float
    theta_ja: float  # °C/W
    junction_limit_c: float
    rated_ambient_c: float


class VideoTransfer(Protocol):
    """Between video codes and volts. `inv` is the polarity: True is the upper half of the range."""

    def volts(self, code: int, *, inv: bool) -> float: ...
    def code(self, value: object, *, inv: bool, codes: bool = False) -> int: ...
    def vde(self, code: int, *, high_volts: float, low_volts: float) -> float: ...
    def vcme(self, *, high_volts: float, low_volts: float) -> float: ...


class Driver(ABC):
    """One chip of a board. Subclass `I2CDriver` or `SPIDriver`, not this.

    Attributes:
        part: The part's name, as board files give it.
        template: What `gammactl init` writes.
        voltage_keys: The keys of its supplies and references, in its table of the board file.
        other_keys: Any other keys of its own.
        channels: The names of its outputs.
        channels_off_the_curve: Those that are no point of a gamma curve, such as VCOM.
        code_bits: The DACs' resolution.
        references: The keys of the voltages that give a code its meaning. They are recorded with each code.
        max_clock_hz: The fastest clock that it takes.
        name: This chip's name in the board file.
        volts: What `read_keys` returned.
    """

    # What it is
    part: ClassVar[str]
    ordering_suffix: ClassVar[str] = ""  # a pattern for what follows the part's name on its package or its reel
    template: ClassVar[Template]
    voltage_keys: ClassVar[tuple[str, ...]] = ()
    other_keys: ClassVar[tuple[str, ...]] = ()
    bus: ClassVar[str | None] = None  # "spi" or "i2c"; None if it has only control pins
    max_clock_hz: ClassVar[int] = 50_000_000
    store_cycles: ClassVar[int | None] = None  # how often its memory can be written, if we can write it
    control_pins: ClassVar[Mapping[str, ControlPin]] = {}  # by their keys in `pins`
    settings: ClassVar[Mapping[str, Setting]] = {}

    # Its outputs
    channels: ClassVar[tuple[str, ...]] = ()
    channels_off_the_curve: ClassVar[tuple[str, ...]] = ()
    pin_names: ClassVar[Mapping[str, str]] = {}  # by channel: the datasheet's name for its pin, if that differs
    code_bits: ClassVar[int] = 0
    references: ClassVar[tuple[str, ...]] = ()

    # Power
    has_setup_word: ClassVar[bool] = False  # its settings can be sent without a channel's value
    first_power_up_settings: ClassVar[Settings] = {}  # forced by `power up --first`
    reset_pulse: ClassVar[ResetPulse | None] = None  # given at power-up, and by `reset`
    power_down_settings: ClassVar[Settings] = {}  # sent before the supplies go off
    without_power_down_settings: ClassVar[str] = ""  # completes "the PART's ...", for when they cannot be sent

    # Video
    has_video: ClassVar[bool] = False
    video_settings: ClassVar[tuple[str, ...]] = ()  # sent before the video port is loaded

    def __init__(self, name: str, keys: Keys, pins: Mapping[str, str]) -> None:
        self.name = name
        self.pins = pins  # the host's pin for each control pin that is wired
        self.volts = self.read_keys(keys)

    @abstractmethod
    def read_keys(self, keys: Keys) -> dict[str, float]:
        """Check the chip's own keys against the datasheet.

        Args:
            keys: Its table in the board file.

        Returns:
            Its supplies and references, by key.
        """

    def check_logic(self, logic_volts: float) -> None:  # noqa: B027
        """Refuse a host whose logic level does not suit the chip, by calling `require_logic`."""

    def require_logic(self, logic_volts: float, low: float, high: float) -> None:
        """Refuse a logic high that is not from `low` to `high` volts."""
        if not low - EPSILON <= logic_volts <= high + EPSILON:
            raise BadKeyError(
                ("logic_volts",),
                f"{logic_volts:g} V does not suit {self.name}: this {self.part} takes {low:g} to {high:g} V as "
                "logic high",
                "add a level shifter and give its level",
            )

    def output_range(self, references: Mapping[str, float]) -> tuple[float, float]:
        """The volts at code 0, and at one step above the top code.

        By default, one reference is the full scale above 0 V, and two are the low and the high end.

        Args:
            references: The voltages that the attribute `references` names. They may be an older board file's.
        """
        *_, zero, full = 0.0, *(references[key] for key in self.references)
        return zero, full

    def settle_s(self, codes_moved: int, settings: Settings) -> float:
        """How many seconds an output takes to move by this many codes: 1 ms by default. Ignore `settings`."""
        return 0.001

    # For a part that needs more care

    def safe_volts(self, channel: str) -> tuple[float, float] | None:
        # The lowest and highest volts at the pin, if the chip misbehaves beyond them.
        return None

    def locked_channels(self, now: Settings, asked: Settings) -> Mapping[str, str]:
        # The channels that must not be loaded under these settings, each with the reason.
        return {}

    def wake_settings(self, startup: Settings, staying: Settings) -> Settings:
        # The settings that must be sent as soon as the supplies are on, before any reset and any other word.
        # If the chip may have had power all along, `staying` has the settings that it holds and is to keep.
        return {}

    def cautions(self, outputs: Mapping[str, Output]) -> list[str]:
        # What the datasheet advises against in this chip's keys, but is no reason to refuse them.
        return []

    # For a part with video channels

    def video_transfer(self) -> VideoTransfer:
        # Raises RefusedError if the board file lacks the video references.
        raise NotImplementedError

    def video_steps(self, values: Sequence[Value], inv: bool, codes: bool) -> list[PinChange]:
        # The pin changes that load static video levels.
        raise NotImplementedError

    # For a part whose datasheet has a formula for its dissipation

    def heat(self, conditions: Conditions) -> Heat:
        raise RefusedError(f"el-gamma has no formula for the {self.part}'s dissipation", fix="see its datasheet")

    def require_only(self, given: Keys, *in_the_formula: str) -> None:
        # Refuse an argument of `thermal.estimate` that this part's formula would ignore.
        for key in given:
            if key in given and key not in ("ambient_c", "theta_ja", *in_the_formula):
                takes = " and ".join(in_the_formula)
                raise RefusedError(f"{key} has no part in the {self.part}'s formula, which takes {takes}")

    def given_theta_ja(self, given: Keys) -> float:
        if "theta_ja" not in given:
            argument = by_interface(script="theta_ja", prompt="--theta-ja")
            raise RefusedError(f"the {self.part}'s datasheet states no θJA", fix=f"give your package's with {argument}")
        return given.number("theta_ja", low=0.1)


class Choice:
    """A parser for a setting that is one of these words. With `two_way`, True and False stand for the two."""

    def __init__(self, *words: str, two_way: bool = False) -> None:
        self.words = words
        self._two_way = two_way

    def __call__(self, value: object) -> RegisterValue:
        if self._two_way and isinstance(value, bool):
            return self.words[0] if value else self.words[1]
        word = str(value).strip().casefold()
        if word not in self.words:
            raise RefusedError(f"{value!r} is not a choice", fix=f"use {' or '.join(self.words)}")
        return word


ON_OFF = Choice("on", "off", two_way=True)
