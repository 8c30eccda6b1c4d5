"""The link to one port's MPSSE engine, through either driver, without the resets that let go of every pin."""

from abc import ABC, abstractmethod

from el_gamma import HardwareError
from el_gamma.transport import Level

from .._host import see_the_list
from . import _mpsse
from ._models import LOW_PINS, Model

_REPLY_TIMEOUT_S = 5.0
_RESET_MODE, _MPSSE_MODE = 0, 2


class Device(ABC):
    """One port of an attached device, as a driver shows it. Its methods raise HardwareError."""

    subject: str  # what errors call it
    vendor: int
    product: int
    model: Model | None  # None for a chip without a high-speed engine
    has_the_port: bool
    place: tuple[int, int]  # the BUS and the ADDRESS of a URL
    socket: str

    @abstractmethod
    def serial_number(self) -> str:
        """The whole device's, or "" if it has none."""

    @abstractmethod
    def description(self) -> str:
        """Its line in the list of adapters."""

    @abstractmethod
    def open(self) -> None:
        """Claim the port, with its pins left as they are."""

    @abstractmethod
    def write(self, data: bytes) -> None:
        """Hand bytes to USB. They may not have been carried out yet."""

    @abstractmethod
    def read(self, size: int, timeout_s: float) -> bytes:
        """At most `size` bytes: fewer if the time runs out."""

    @abstractmethod
    def purge(self) -> None:
        """Discard what is waiting in both directions."""

    @abstractmethod
    def set_bit_mode(self, mode: int) -> None:
        """This releases every pin."""

    @abstractmethod
    def close(self) -> None:
        """Let go of the port, with its engine running. This never raises."""


class Engine:
    """The engine of an open device."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._has_unread_reply = False

    def is_running(self, timeout_s: float) -> bool:
        """Only a running engine answers a bad opcode. A UART sends the two bytes instead."""
        self._device.write(_mpsse.PROBE)
        return self._device.read(len(_mpsse.PROBE_REPLY), timeout_s) == _mpsse.PROBE_REPLY

    def start(self) -> None:
        """Turn the UART into an engine, with every pin released."""
        self._device.set_bit_mode(_RESET_MODE)
        self._device.set_bit_mode(_MPSSE_MODE)
        self._device.purge()

    def read_pins(self, pins: tuple[str, ...]) -> dict[str, Level]:
        """What each of the chip's pins reads, whether or not it is driven."""
        reply = self.exchange(_mpsse.READ_LOW_PINS if pins == LOW_PINS else _mpsse.READ_ALL_PINS, len(pins) // 8)
        bits = int.from_bytes(reply, "little")
        return {pin: "high" if bits >> place & 1 else "low" for place, pin in enumerate(pins)}

    def exchange(self, commands: bytes, reply_bytes: int) -> bytes:
        """Send commands and wait for the whole of their reply, or raise HardwareError."""
        device = self._device
        if self._has_unread_reply:  # an interrupted call's reply must not pass for this one's
            device.read(1 << 12, 0.05)
            device.purge()
        self._has_unread_reply = True
        device.write(commands)
        reply = device.read(reply_bytes, _REPLY_TIMEOUT_S)
        if len(reply) < reply_bytes:
            raise HardwareError(
                f"{device.subject} did not confirm the write", fix=f"plug it in again, and check {see_the_list()}"
            )
        self._has_unread_reply = False
        return reply
