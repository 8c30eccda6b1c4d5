"""The interface between a part and the rest of the library. It is internal, and may change.

All that is true of a part stands in one file, as a subclass of Driver. A driver makes no plan and touches no
hardware: it states facts and answers questions, and the library does the rest in the same way for every part.
docs/architecture.md shows how to add one.

Only `SerialPort`, `words` and `decode` assume a shift register. A part with another kind of port would add its own
beside them, and keep the rest.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple, Protocol

from .._base.errors import RefusedError
from .._base.keys import BadKeyError, Keys
from .._base.output import EPSILON, Output
from .._base.plan import Level, PinChange
from .._base.values import Held, Value

Settings = Mapping[str, Held]  # by the setting's short name, such as "oscillator"


class SerialPort(NamedTuple):
    """A shift register that latches when its select rises."""

    word_bits: int
    max_clock_hz: int
    sdo_supply: str | None = None  # the key of the supply that SDO swings to; None if it has no SDO to chain by


class ControlPin(NamedTuple):
    """An input that the host may drive. While the chip has no power it is low, or released if `never_low`."""

    level_for_writes: Level | None = None
    never_low: bool = False


class Setting(NamedTuple):
    """A named choice. It travels in a word, unless `pin` names the control pin that carries it at these `levels`."""

    default: Held
    parse: Callable[[object], Held]
    pin: str | None = None
    levels: Mapping[Held, Level] = {}


class ResetPulse(NamedTuple):
    """A pulse on a control pin that empties every register."""

    pin: str
    active: Level
    hold_s: float
    recovery_s: float


class Template(NamedTuple):
    """What `gammactl init` writes. With `chained`, a chip that follows another of its kind is put after it."""

    name: str
    keys: str
    chained: bool = False


class Words(NamedTuple):
    """A chip's share of one request. A channel's word is its prefix, with the code in the low bits."""

    prefixes: Mapping[str, int]  # by the channel's full name
    carried: Settings  # the settings that these words put on the chip
    before: tuple[int, ...] = ()  # sent ahead of the channels' words
    after: tuple[int, ...] = ()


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
    """One chip of a board. A part fills in the facts and the methods that apply to it."""

    # What it is
    part: ClassVar[str]
    ordering_suffix: ClassVar[str] = ""  # a pattern for what follows the part's name on its package or its reel
    template: ClassVar[Template]
    voltage_keys: ClassVar[tuple[str, ...]]  # in its table of the board file: its supplies and references
    other_keys: ClassVar[tuple[str, ...]] = ()  # besides those, its settings, and the keys that every part has
    port: ClassVar[SerialPort | None] = None
    control_pins: ClassVar[Mapping[str, ControlPin]] = {}  # by their keys in `pins`
    settings: ClassVar[Mapping[str, Setting]] = {}

    # Its outputs
    channels: ClassVar[tuple[str, ...]] = ()
    channels_off_the_curve: ClassVar[tuple[str, ...]] = ()  # those that are no point of a gamma curve
    pin_names: ClassVar[Mapping[str, str]] = {}  # by channel: the datasheet's name for its pin, if that differs
    code_bits: ClassVar[int] = 0
    references: ClassVar[tuple[str, ...]] = ()  # the keys of the volts at code 0, and at one step above the top code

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
        """Check its own keys against the datasheet, and return the supplies and references by key."""

    @abstractmethod
    def check_logic(self, logic_volts: float) -> None:
        """Refuse a host whose logic level does not suit the chip; see `demand_logic`."""

    @abstractmethod
    def heat(self, conditions: Conditions) -> Heat:
        """The dissipation, by the datasheet's formula."""

    # For a part with a serial port

    def words(self, now: Settings, asked: Settings, codes: Mapping[str, int], was_written_to: bool) -> Words:
        """How to send a request. Raise RefusedError if that would be unsafe.

        `now` has this chip's settings, and `asked` those that the request gives. `codes` is the whole request, by
        full name. `was_written_to` says whether the chip has had a whole write since the board was opened.
        """
        raise NotImplementedError

    def settle_s(self, codes_moved: int, settings: Settings) -> float:
        """How long an output takes to move by this many codes."""
        raise NotImplementedError

    @staticmethod
    def decode(word: int) -> dict[str, Held]:
        """Explain a word: its `channel` and `code`, its settings, or why it is `undefined`."""
        raise NotImplementedError

    @staticmethod
    def single_word(seen_on_the_wire: int) -> int:
        """The word itself, where a host may send it in a longer frame."""
        return seen_on_the_wire

    # For a part that needs more care

    def locked_channels(self, now: Settings, asked: Settings) -> Mapping[str, str]:
        """The channels that must not be loaded under these settings, each with the reason."""
        return {}

    def wake_settings(self, startup: Settings, staying: Settings) -> Settings:
        """The settings that must be sent as soon as the supplies are on, before any reset and any other word.

        If the chip may have had power all along, `staying` has the settings that it holds and is to keep.
        """
        return {}

    def cautions(self, outputs: Mapping[str, Output]) -> list[str]:
        """What the datasheet advises against in this chip's keys, but is no reason to refuse them."""
        return []

    # For a part with video channels

    def video_transfer(self) -> VideoTransfer:
        """The video transfer function, or RefusedError if the board file lacks its references."""
        raise NotImplementedError

    def video_steps(self, values: Sequence[Value], inv: bool, codes: bool) -> list[PinChange]:
        """The pin changes that load static video levels."""
        raise NotImplementedError

    # Helpers for the methods above

    def by_full_name(self, prefix_of: Callable[[str], int]) -> dict[str, int]:
        """Each channel's prefix, as `Words` wants them."""
        return {f"{self.name}.{channel}": prefix_of(channel) for channel in self.channels}

    def demand_logic(self, logic_volts: float, low: float, high: float) -> None:
        if not low <= logic_volts <= high + EPSILON:
            raise BadKeyError(
                ("logic_volts",),
                f"{logic_volts:g} V does not suit {self.name}: this {self.part} takes {low:g} to {high:g} V as "
                "logic high. Add a level shifter and give its level",
            )

    def demand_only(self, given: Keys, *in_the_formula: str) -> None:
        """Refuse an argument of `thermal.estimate` that this part's formula would ignore."""
        for key in given:
            if key in given and key not in ("ambient_c", "theta_ja", *in_the_formula):
                takes = " and ".join(in_the_formula)
                raise RefusedError(f"{key} has no part in the {self.part}'s formula, which takes {takes}")

    def given_theta_ja(self, given: Keys) -> float:
        """The user's θJA, for a part whose datasheet states none."""
        if "theta_ja" not in given:
            raise RefusedError(f"the {self.part}'s datasheet states no θJA; give your package's with --theta-ja")
        return given.number("theta_ja", low=0.1)


class Choice:
    """A parser for a setting that is one of these words. With `two_way`, True and False stand for the two."""

    def __init__(self, *words: str, two_way: bool = False) -> None:
        self.words = words
        self._two_way = two_way

    def __call__(self, value: object) -> Held:
        if self._two_way and isinstance(value, bool):
            return self.words[0] if value else self.words[1]
        word = str(value).strip().casefold()
        if word not in self.words:
            raise RefusedError(f"{value!r} is not a choice; use {' or '.join(self.words)}")
        return word


ON_OFF = Choice("on", "off", two_way=True)
