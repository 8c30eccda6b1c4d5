"""The contract between the library and a backend. docs/backends.md walks through writing one.

For users of a transport: if `send` returns, every step has reached the pins, in order. If it raises, any
leading part of the plan may have, down to half a frame.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, NamedTuple

from ._base.errors import HardwareError, I2CNotAcknowledgedError, by_interface, install_hint, require
from ._base.interrupts import uninterrupted
from ._base.pins import HEADER_PIN
from ._base.plan import BusChange, Frame, I2CTransfer, Level, PinChange, Step, Wait

__all__ = [
    "HEADER_PIN",
    "Adapter",
    "BusChange",
    "Finding",
    "Found",
    "Frame",
    "I2CNotAcknowledgedError",
    "I2CTransfer",
    "I2CWiring",
    "Level",
    "PinChange",
    "Step",
    "Transport",
    "Wait",
    "WiredChip",
    "Wiring",
    "by_interface",
    "install_hint",
    "require",
    "uninterrupted",
    "unknown_step",
]


class WiredChip(NamedTuple):
    """A chip as a simulator needs it. Backends for real hardware have no use for this."""

    name: str
    part: str
    select: int | None
    pins: Mapping[str, str]
    volts: Mapping[str, float]


class Wiring(NamedTuple):
    """What a board asks of a backend. `never_low` and `supplies` are the whole board's; `pins` are this adapter's."""

    url: str
    folder: Path  # what a relative path in the URL starts from
    clock_hz: int
    selects: Mapping[int, int]  # the clocks that one write takes on each select in use
    read_selects: frozenset[int]
    pins: frozenset[str]  # control pins
    never_low: frozenset[str]
    supplies: Mapping[str, Level]  # the level that turns each supply on
    chips: Sequence[WiredChip]  # within a select, host side first

    @property
    def bus(self) -> str:
        """The kind of bus that the chips are on: "spi" or "i2c"."""
        return "spi"


class I2CWiring(Wiring):
    """The wiring of a board on I2C. There a chip's address stands in the place of its select."""

    @property
    def bus(self) -> str:
        return "i2c"


class Adapter(NamedTuple):
    """`identity` names the record and the lock; `connection` changes when the adapter is plugged in anew."""

    identity: str
    connection: str = ""


class Found(NamedTuple):
    """An adapter that is attached: one line of `gammactl list`."""

    url: str
    description: str


class Finding(NamedTuple):
    """One line of `gammactl doctor`. `fix` is a command or an action."""

    status: str  # "ok", "note" or "problem"
    subject: str
    detail: str
    fix: str = ""


class Transport(ABC):
    """One way to reach the chips. The constructor only checks the wiring, and raises RefusedError."""

    buses: ClassVar[tuple[str, ...]] = ("spi",)  # it is given no board, and no step, of another bus
    simulated: ClassVar[bool] = False
    pin_prefixes: ClassVar[tuple[str, ...]] = ()  # the control pins that it drives itself
    after_release: ClassVar[str] = ""  # what the host still puts on released lines
    keeps_pins_after_close: bool = True  # False where the host may let a pin go with the adapter; certain once open

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.bus_pins: frozenset[str] = frozenset()  # not free for use as control pins
        self.levels: dict[str, Level] = {}  # pins whose level is certain; handed to the next `open`

    def select_name(self, select: int) -> str:
        """What the record calls a select. It must follow the wire, however the URL is spelt."""
        return str(select)

    @abstractmethod
    def locate(self) -> Adapter:
        """Find the adapter without disturbing whoever uses it, or raise HardwareError."""

    def could_be(self, identity: str) -> bool:
        """Whether the URL could mean the adapter of this identity. It is asked when `locate` raised BusyError."""
        return False

    @abstractmethod
    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        """Take the adapter, with no frame and no pin change, and fill in `levels`.

        `remembered` has the levels from an earlier use, which may be stale or partly missing: check each against what
        its pin reads. Return False if a driven one no longer holds, or if the adapter has been reset.
        """

    @abstractmethod
    def send(self, steps: Sequence[Step]) -> list[int]:
        """Carry out the steps and return a number for each that reads, or raise HardwareError.

        The number is a frame's SDO bits, or an I2C transfer's bytes with the first as the most significant. A byte
        that is not acknowledged raises I2CNotAcknowledgedError, though later steps of the same call may have gone out.
        """

    @abstractmethod
    def close(self) -> None:
        """Let go of the adapter and leave every pin as it is. Must also work after a failure."""

    @classmethod
    def discover(cls) -> list[Found]:
        """The adapters of this kind that are attached."""
        return []

    def diagnose(self) -> list[Finding]:
        """Check what this backend needs from the host, without writing to a chip."""
        return []


def unknown_step(transport: Transport, step: object) -> HardwareError:
    """The error for `send` to raise at a step that it cannot carry out. To skip one would be wrong in silence.

    Args:
        transport: The backend that was given the step.
        step: The step.
    """
    return HardwareError(f"{transport.wiring.url} cannot carry out the step `{step}`")
