"""What every part's driver has in common."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from .._base.errors import RefusedError, suggest
from .._base.keys import BadKeyError, Keys
from .._base.output import Output
from .._base.plan import Level, Plan
from .._base.values import Held, Value

if TYPE_CHECKING:
    from .._board.board import Board
    from .._board.bus import Bus
    from .._board.channel import Channel

Settings = Mapping[str, Held]


class Setting(NamedTuple):
    default: Held
    parse: Callable[[object], Held]
    role: str | None = None  # the control pin that carries it, if no word does
    levels: Mapping[Held, Level] = {}


class Words(NamedTuple):
    """A chip's share of one request. A DAC word is the channel's prefix with the code in its low bits."""

    prefixes: Mapping[str, int]
    carried: Settings  # the settings that these words put on the chip
    before: tuple[int, ...] = ()
    after: tuple[int, ...] = ()


def choice(*words: str) -> Callable[[object], Held]:
    """A parser for a setting. True and False stand for on and off, or high and low."""

    def parse(value: object) -> Held:
        if isinstance(value, bool) and words[0] in ("on", "high"):
            return words[not value]
        if (word := str(value).strip().casefold()) not in words:
            raise RefusedError(f"{value!r} is not a choice; use {' or '.join(words)}")
        return word

    return parse


ON_OFF = choice("on", "off")


def pin_name(keys: Keys, key: str) -> str:
    name = keys.text(key).upper()
    if not re.fullmatch(r"GPIO(1?\d|2[0-7])|A[CD][0-7]", name):
        raise keys.error(key, f"{name!r} is not a pin; use GPIO0 to GPIO27, AD4 to AD7 or AC0 to AC7")
    return name


class Chip:
    """A chip on a bus. The keyword arguments are the keys of its table in a board file."""

    part: ClassVar[str]
    channels: ClassVar[tuple[str, ...]] = ()
    code_bits: ClassVar[int] = 0
    word_bits: ClassVar[int] = 0
    max_clock_hz: ClassVar[int] = 50_000_000

    _KEYS: ClassVar[tuple[str, ...]]
    _REFERENCES: ClassVar[tuple[str, ...]] = ()
    _SETTINGS: ClassVar[Mapping[str, Setting]]
    _WRITE_LEVELS: ClassVar[Mapping[str, Level]] = {}  # pins that every write needs at one level
    _OTHER_PINS: ClassVar[tuple[str, ...]] = ()
    _NEVER_LOW: ClassVar[tuple[str, ...]] = ()
    _HAS_SETUP_WORD: ClassVar[bool] = False

    def __init__(self, bus: "Bus | None", *, name: str | None = None, **options: Any) -> None:
        self.name = name or (bus._free_name(self.part) if bus else self.part.lower())
        if isinstance(options.get("after"), Chip):
            options["after"] = options["after"].name
        serial = ("cs", "after", "labels", "limits", "scale") if self.word_bits else ()
        keys = Keys(options, ("chips", self.name), [*self._KEYS, *self._SETTINGS, *serial, "pins"])
        # A name that starts with a letter also stays text when a spreadsheet opens an export.
        if not re.fullmatch(r"[^\W\d][\w-]*", self.name):
            raise BadKeyError(keys.path, "a chip's name starts with a letter, then has letters, digits, _ and -")
        if "cs" in keys and "after" in keys:
            raise keys.error("cs", "give cs or after, not both: a chained chip shares the first one's select")
        self._keys = keys
        self.after = keys.text("after") if "after" in keys else None
        self.cs = keys.integer("cs", 0, 0, 255) if self.word_bits else None
        roles = [*self._WRITE_LEVELS, *(s.role for s in self._SETTINGS.values() if s.role), *self._OTHER_PINS]
        pins = keys.table("pins", roles)
        self.pins = {role: pin_name(pins, role) for role in pins}
        self.volts = self._read_volts(keys)
        self.startup_settings = self._read_settings(keys)
        self._labels: dict[str, Output] = {}
        self.outputs = self._read_outputs(keys) if self.channels else {}
        self._bus = bus
        if bus:
            bus._attach(self)

    def __repr__(self) -> str:
        return f"<{self.part} {self.name}>"

    def __getitem__(self, channel: str) -> "Channel":
        from .._board.channel import Channel

        return Channel(self._board, self._board().file.output(f"{self.name}.{channel}"))

    def set(self, values: Mapping[str, Value], *, codes: bool = False) -> Plan:
        """Write some of this chip's channels and settings."""
        return self._board().set(self._own(values), codes=codes)

    def apply(self, values: Mapping[str, Value]) -> Plan:
        """Write a table, with the mode and control words."""
        return self._board().apply(self._own(values))

    def settle(self) -> None:
        """Wait until the last change has reached the outputs."""
        self._board().settle()

    def _own(self, values: Mapping[str, Value]) -> list[tuple[str, Value]]:
        return [(name if "." in name else f"{self.name}.{name}", value) for name, value in values.items()]

    def _board(self) -> "Board":
        if self._bus is None:
            raise RefusedError(f"{self.name} comes from a board file; open it and use board['{self.name}.A']")
        return self._bus.board

    def _read_settings(self, keys: Keys) -> dict[str, Held]:
        settings = {}
        for name, setting in self._SETTINGS.items():
            with keys.blame(name):
                value = setting.parse(keys.get(name, setting.default))
                if setting.role is None or setting.role in self.pins:
                    settings[name] = value
                elif value != setting.default:
                    raise RefusedError(self._unwired(name))
        return settings

    def _unwired(self, setting: str) -> str:
        role = self._SETTINGS[setting].role
        return f'needs a control pin; add pins = {{ {role} = "..." }} to [chips.{self.name}]'

    def _read_outputs(self, keys: Keys) -> dict[str, Output]:
        names = {pin.casefold(): pin for pin in self.channels}

        def channel(table: Keys, key: str, name: str) -> str:
            if name.casefold() not in names:
                raise table.error(key, f"the {self.part} has no channel {name}; {suggest(name, self.channels)}")
            return names[name.casefold()]

        def by_channel(table: Keys) -> dict[str, str]:
            found: dict[str, str] = {}
            for key in table:
                if found.setdefault(channel(table, key, key), key) != key:
                    raise table.error(key, "this channel is given twice")
            return found

        labels = keys.table("labels")
        for label in labels:
            if not re.fullmatch(r"[^\s=.,;]+", label):
                raise labels.error(label, "a label cannot hold a space or any of = . , ;")
            if label.casefold() in names or label.casefold() in self._SETTINGS:
                raise labels.error(label, "this name is taken already; choose another label")
            names[label.casefold()] = channel(labels, label, labels.text(label))
        scale, limits = keys.table("scale"), keys.table("limits")
        scaled = by_channel(scale)
        outputs = {}
        for pin in self.channels:
            amplifier = scale.table(scaled.get(pin, pin), ("gain", "offset"))
            gain, offset = amplifier.number("gain", 1.0, -1000, 1000), amplifier.number("offset", 0.0, -1000, 1000)
            if abs(gain) < 1e-3:
                raise amplifier.error("gain", "cannot be zero")
            zero, full = (self.volts[reference] * gain + offset for reference in self._REFERENCES)
            outputs[pin] = Output(self.name, pin, zero, full, self.code_bits)
        for pin, key in by_channel(limits).items():
            if len(ends := limits.items(key, float)) != 2:
                raise limits.error(key, "expected [low, high] in volts")
            with limits.blame(key):
                outputs[pin]._limit(*ends)
        for label in labels:
            output = self._labels[label] = outputs[names[label.casefold()]]
            output.label = output.label or label
        return outputs

    def _demand_logic(self, logic_volts: float, low: float, high: float) -> None:
        if not low <= logic_volts <= high + 1e-9:
            raise BadKeyError(
                ("logic_volts",),
                f"{logic_volts:g} V does not suit {self.name}: this {self.part} takes {low:g} to {high:g} V as "
                "logic high. Add a level shifter and give its level",
            )

    # What each part fills in.

    def _read_volts(self, keys: Keys) -> dict[str, float]:
        """Check the supplies and references against the datasheet."""
        raise NotImplementedError

    def _check_logic(self, logic_volts: float) -> None:
        raise NotImplementedError

    def _words(self, now: Settings, asked: Settings, codes: Mapping[str, int], greeted: bool) -> Words:
        """`now` and `asked` are this chip's settings; `codes` is the whole request, by full name."""
        raise NotImplementedError

    def _settle_s(self, codes_moved: int, settings: Settings) -> float:
        raise NotImplementedError

    @staticmethod
    def _decode(word: int) -> dict[str, Held]:
        raise NotImplementedError
