"""One chip as a board file describes it: the keys that every part has, read and checked."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

from .._base.errors import RefusedError, suggest
from .._base.keys import BadKeyError, Keys
from .._base.output import Output, narrow
from .._base.pins import read_pin
from .._base.plan import I2CTransfer
from .._base.values import RegisterValue
from ._driver import Driver

if TYPE_CHECKING:
    from ._i2c import I2CDriver
    from ._spi import SPIDriver

_CHANNEL_KEYS = ("labels", "limits", "scale")
_KEYS_BY_BUS = {"spi": ("cs", "after", *_CHANNEL_KEYS), "i2c": ("address", "id", *_CHANNEL_KEYS), None: ()}
# A name that starts with a letter also stays text when a spreadsheet opens an export.
_CHIP_NAME = re.compile(r"[^\W\d][\w-]*")
_LABEL = re.compile(r"[^\s=.,;]+")


class ChipSpec:
    """Plain data, once it is built. Settings and outputs are by short name, such as "A".

    `cs` is what picks the chip out on its bus: its select on SPI, and its address on I2C.
    """

    def __init__(self, kind: type[Driver], name: str, options: Mapping[str, Any]) -> None:
        keys = Keys(options, ("chips", name), allowed_keys(kind))
        if not _CHIP_NAME.fullmatch(name):
            raise BadKeyError(keys.path, "a chip's name starts with a letter, then has letters, digits, _ and -")
        if "cs" in keys and "after" in keys:
            raise keys.error("cs", "a chained chip shares the first one's select", "give cs or after, not both")
        self.name = name
        self.part = kind.part
        self.keys = keys
        self.after = keys.text("after") if "after" in keys else None
        pins = keys.table("pins", kind.control_pins)
        self.pins = {role: read_pin(pins, role) for role in pins}
        self.reset_pin = self.pins.get(kind.reset_pulse.pin) if kind.reset_pulse else None
        self.driver = kind(name, keys, self.pins)
        self.cs: int | None = None
        if kind.bus == "spi":
            self.cs = keys.integer("cs", 0, low=0, high=255)  # a chain gives its own to a follower
        elif kind.bus == "i2c":
            self.cs = self.i2c.address
        self.startup_settings = self._read_settings()  # only those that can be reached: a pin's needs its pin
        self.labels = self._read_labels()
        self.basis: dict[str, dict[str, float]] = {}  # by channel: the references and scale that its codes rest on
        self.outputs = self._read_outputs()

    @cached_property
    def spi(self) -> "SPIDriver":
        """The driver of a chip that is known to be on SPI."""
        return cast("SPIDriver", self.driver)

    @cached_property
    def i2c(self) -> "I2CDriver":
        """The driver of a chip that is known to be on I2C."""
        return cast("I2CDriver", self.driver)

    @property
    def word_bits(self) -> int:
        """The clocks that one word takes on its bus."""
        return self.spi.word_bits if self.driver.bus == "spi" else 8

    def full_name(self, short_name: str) -> str:
        return f"{self.name}.{short_name}"

    def refuse_store(self, transfer: I2CTransfer) -> None:
        if self.i2c.touches_memory(transfer.write):
            raise RefusedError(
                f"the write {transfer.write.hex(' ').upper()} would reach the non-volatile memory of {self.name}, "
                "which only a store may",
                fix=f"report this fault in the {self.part}'s driver",
            )

    def volts_under(self, basis: Mapping[str, float], code: int) -> float:
        """What a code gave under other references, or another scale."""
        zero, full = self._ends(basis)
        return zero + code * (full - zero) / (1 << self.driver.code_bits)

    def _ends(self, basis: Mapping[str, float]) -> list[float]:
        return [volts * basis["gain"] + basis["offset"] for volts in self.driver.output_range(basis)]

    def how_to_reach(self, setting: str) -> str:
        """For a setting whose control pin is not wired."""
        return f'add pins = {{ {self.driver.settings[setting].pin} = "..." }} to [chips.{self.name}]'

    def _read_settings(self) -> dict[str, RegisterValue]:
        values = {}
        for name, setting in self.driver.settings.items():
            with self.keys.blame(name):
                value = setting.parse(self.keys.get(name, setting.default))
                if setting.pin is None or setting.pin in self.pins:
                    values[name] = value
                elif value != setting.default:
                    raise RefusedError("needs a control pin", fix=self.how_to_reach(name))
        return values

    def _read_labels(self) -> dict[str, str]:
        """The channel of each label."""
        table = self.keys.table("labels")
        labels: dict[str, str] = {}
        for label in table:
            if not _LABEL.fullmatch(label):
                raise table.error(label, "a label cannot hold a space or any of = . , ;")
            taken = (*self.driver.channels, *labels, *self.driver.settings)
            if label.casefold() in map(str.casefold, taken):
                raise table.error(label, "this name is taken already", "choose another label")
            labels[label] = self._channel_called(table.text(label), labels, table, label)
        return labels

    def _read_outputs(self) -> dict[str, Output]:
        scale, limits = self.keys.table("scale"), self.keys.table("limits")
        scale_keys, limit_keys = self._keys_by_channel(scale), self._keys_by_channel(limits)
        outputs = {}
        for channel in self.driver.channels:
            gain, offset = _read_amplifier(scale, scale_keys.get(channel, channel))
            references = {key: self.driver.volts[key] for key in self.driver.references}
            self.basis[channel] = references | {"gain": gain, "offset": offset}
            zero, full = self._ends(self.basis[channel])
            key = limit_keys.get(channel, channel)
            with limits.blame(key):
                ends = _read_limits(limits, key) if channel in limit_keys else None
                outputs[channel] = Output(self.name, channel, zero, full, self.driver.code_bits, ends)
                if span := self.driver.safe_volts(channel):
                    low, high = sorted(volts * gain + offset for volts in span)
                    narrow(outputs[channel], low, high, f"what this output of the {self.part} can give")
        for label, channel in self.labels.items():
            if outputs[channel].label is None:
                outputs[channel].label = label
        return outputs

    def _keys_by_channel(self, table: Keys) -> dict[str, str]:
        """For a table whose keys are channels or labels."""
        found: dict[str, str] = {}
        for key in table:
            channel = self._channel_called(key, self.labels, table, key)
            if channel in found:
                raise table.error(key, "this channel is given twice")
            found[channel] = key
        return found

    def _channel_called(self, name: str, labels: Mapping[str, str], table: Keys, key: str) -> str:
        spellings = {channel: channel for channel in self.driver.channels} | dict(labels)
        for spelling, channel in spellings.items():
            if spelling.casefold() == name.casefold():
                return channel
        raise table.error(key, f"the {self.part} has no channel {name}", suggest(name, self.driver.channels))


def allowed_keys(kind: type[Driver]) -> list[str]:
    return [*kind.voltage_keys, *kind.other_keys, *kind.settings, *_KEYS_BY_BUS[kind.bus], "pins"]


def _read_amplifier(scale: Keys, key: str) -> tuple[float, float]:
    if key not in scale:
        return 1.0, 0.0
    amplifier = scale.table(key, ("gain", "offset"))
    gain = amplifier.number("gain", 1.0, low=-1000, high=1000)
    offset = amplifier.number("offset", 0.0, low=-1000, high=1000)
    if abs(gain) < 1e-3:
        raise amplifier.error("gain", "cannot be zero")
    return gain, offset


def _read_limits(limits: Keys, key: str) -> tuple[float, float]:
    ends = limits.items(key, float)
    if len(ends) != 2:
        raise limits.error(key, "expected [low, high] in volts")
    return ends[0], ends[1]
