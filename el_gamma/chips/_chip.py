"""The public handle on a chip."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, Protocol, TypedDict

from .._base.errors import RefusedError
from .._base.output import Output
from .._base.plan import Plan
from .._base.values import Code, RegisterValue, Value, Values
from ._driver import Choice, Driver
from ._spec import ChipSpec


class _Channel(Protocol):
    """What a chip needs to know of `el_gamma.Channel`, which lives in a higher layer. So do the next two."""

    output: Output

    @property
    def name(self) -> str: ...
    @property
    def status(self) -> str: ...
    @property
    def code(self) -> Code | None: ...
    @code.setter
    def code(self, code: int) -> None: ...
    @property
    def volts(self) -> float | None: ...
    @volts.setter
    def volts(self, volts: Value) -> None: ...


class _Board(Protocol):
    def set(self, values: Values, *, codes: bool = False) -> Plan: ...
    def apply(self, table: Values) -> Plan: ...
    def settle(self) -> None: ...


class ChipBus(Protocol):
    @property
    def board(self) -> _Board: ...
    @property
    def chips(self) -> Mapping[str, "Chip"]: ...
    def add(self, chip: "Chip") -> None: ...
    def __getitem__(self, name: str) -> _Channel: ...


class PinKeys(TypedDict, total=False):
    """The keyword arguments of every part, for type checkers."""

    pins: Mapping[str, str]


class _ChannelKeys(PinKeys, total=False):
    labels: Mapping[str, str]
    limits: Mapping[str, Sequence[float]]
    scale: Mapping[str, Mapping[str, float]]


class SPIKeys(_ChannelKeys, total=False):
    """Those of every part on SPI."""

    cs: int
    after: "str | Chip"


class I2CKeys(_ChannelKeys, total=False):
    """Those of every part on I2C."""

    address: int
    id: int


class Chip:
    """One chip. Make one of its subclasses on a bus from `connect`, or find one in `BoardFile.chips`.

    `chip["A"]` is one of its channels.

    Args:
        bus: The bus that it joins.
        name: What its channels' full names start with. The default is the part's name, in lower case.
        **options: The keys of the chip's table in a board file.

    Attributes:
        references: The keys in `volts` that give a code its meaning, the low end first.
        voltage_keys: The keys of all its supplies and references.
        word_bits: The length of a word on SPI, or of a register on I2C.
        readable: Whether it can be read, so that every write to it is read back.
        store_cycles: How many times `Board.store` can write its memory, or None if it cannot.
    """

    part: ClassVar[str]
    channels: ClassVar[tuple[str, ...]] = ()
    code_bits: ClassVar[int] = 0
    references: ClassVar[tuple[str, ...]] = ()
    voltage_keys: ClassVar[tuple[str, ...]] = ()
    word_bits: ClassVar[int] = 0
    max_clock_hz: ClassVar[int] = 50_000_000
    readable: ClassVar[bool] = False
    store_cycles: ClassVar[int | None] = None
    _driver_class: ClassVar[type[Driver]]

    def __init_subclass__(cls, driver: Any = None) -> None:
        """A part names its driver in its class line, and so gets the driver's facts as public attributes."""
        if driver is None:
            return
        cls._driver_class = driver
        cls.part = driver.part
        cls.channels = driver.channels
        cls.code_bits = driver.code_bits
        cls.references = driver.references
        cls.voltage_keys = driver.voltage_keys
        cls.max_clock_hz = driver.max_clock_hz
        cls.store_cycles = driver.store_cycles
        cls.readable = driver.bus == "i2c"
        if driver.bus:
            cls.word_bits = 8 * driver.registers[0].size if cls.readable else driver.word_bits

    def __init__(self, bus: ChipBus | None, *, name: str | None = None, **options: Any) -> None:
        if isinstance(options.get("after"), Chip):
            options["after"] = options["after"].name
        name = name or _free_name(self.part.lower(), bus.chips if bus else ())
        self._spec = ChipSpec(self._driver_class, name, options)
        self._bus = bus
        if bus:
            bus.add(self)

    def __repr__(self) -> str:
        return f"<{self.part} {self.name}>"

    def __getitem__(self, channel: str) -> _Channel:
        return self._open_bus()[f"{self.name}.{channel}"]

    @property
    def name(self) -> str:
        """What its channels' full names start with."""
        return self._spec.name

    @property
    def cs(self) -> int | None:
        """Its select, or None if it is not on SPI."""
        return self._spec.cs if self._spec.driver.bus == "spi" else None

    @property
    def address(self) -> int | None:
        """Its 7-bit address, or None if it is not on I2C."""
        return self._spec.cs if self._spec.driver.bus == "i2c" else None

    @property
    def after(self) -> str | None:
        """The name of the chip whose SDO feeds this one, or None."""
        return self._spec.after

    @property
    def pins(self) -> dict[str, str]:
        """The host's pin for each of its control pins that is wired."""
        return self._spec.pins

    @property
    def volts(self) -> dict[str, float]:
        """Its supplies and references, by their keys in the board file."""
        return self._spec.driver.volts

    @property
    def output_range(self) -> tuple[float, float]:
        """The volts at its pins, before any `scale`: at code 0, and at one step above the top code."""
        return self._spec.driver.output_range(self.volts)

    @property
    def startup_settings(self) -> dict[str, RegisterValue]:
        """The settings that power-up gives it."""
        return self._spec.startup_settings

    @property
    def outputs(self) -> dict[str, Output]:
        """Each channel's range, by its short name."""
        return self._spec.outputs

    @property
    def curve(self) -> list[Output]:
        """Those of its outputs that are points of a gamma curve, in order. VCOM is not."""
        return [output for name, output in self.outputs.items() if name not in self._spec.driver.channels_off_the_curve]

    def choices(self, setting: str) -> tuple[str, ...]:
        """The words that one of its settings takes; none, if it takes a number."""
        parse = self._spec.driver.settings[setting].parse
        return parse.words if isinstance(parse, Choice) else ()

    def set(self, values: Mapping[str, Value], *, codes: bool = False) -> Plan:
        """Write some of this chip's channels and settings.

        Args:
            values: Values by name, as for `Board.set`.
            codes: Whether a bare number is a code.
        """
        return self._open_bus().board.set(self._with_full_names(values), codes=codes)

    def apply(self, values: Mapping[str, Value]) -> Plan:
        """Write a table, with the mode and control words."""
        return self._open_bus().board.apply(self._with_full_names(values))

    def settle(self) -> None:
        """Wait until the last change has reached the outputs."""
        self._open_bus().board.settle()

    def _with_full_names(self, values: Mapping[str, Value]) -> list[tuple[str, Value]]:
        return [(name if "." in name else f"{self.name}.{name}", value) for name, value in values.items()]

    def _open_bus(self) -> ChipBus:
        if self._bus is None:
            raise RefusedError(f"{self.name} comes from a board file", fix=f"open it and use board['{self.name}.A']")
        return self._bus


def _free_name(stem: str, taken: Collection[str]) -> str:
    name, number = stem, 1
    while name in taken:
        number += 1
        name = f"{stem}_{number}"
    return name


def spec_of(chip: Chip) -> ChipSpec:
    """The library's own way into a Chip."""
    return chip._spec  # noqa: SLF001


def driver_class_of(kind: type[Chip]) -> type[Driver]:
    """The library's own way into a part."""
    return kind._driver_class  # noqa: SLF001
