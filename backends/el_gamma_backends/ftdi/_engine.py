"""The link to one port's MPSSE engine: pyftdi's transfers, without the resets that let go of every pin."""

import time
from typing import Any

import usb.util
from pyftdi.ftdi import Ftdi

from el_gamma import HardwareError
from el_gamma.transport import Level

from .._host import active_configuration, usb_error
from . import _mpsse
from ._devices import USB_ERRORS
from ._models import LOW_PINS

_REPLY_TIMEOUT_S = 5.0
_FEWEST_READS = 3  # a busy host can miss a deadline without having looked


class Engine:
    """A claimed port. To let go of it, dispose of the device's resources.

    Ftdi.close would hand the port back to the serial driver, whose users would then move the pins.
    """

    def __init__(self, url: str, device: Any, port: int) -> None:
        # The steps of Ftdi.open_from_device, less its resets, and with the claim made first.
        ftdi = Ftdi()
        ftdi._usb_dev = device
        ftdi._set_interface(active_configuration(device), port)
        usb.util.claim_interface(device, port - 1)
        ftdi._max_packet_size = ftdi._get_max_packet_size()
        ftdi.write_data_set_chunksize(1 << 16)
        ftdi.read_data_set_chunksize()
        ftdi.set_latency_timer(2)
        ftdi.purge_buffers()
        self._url = url
        self._ftdi = ftdi
        self._has_unread_reply = False

    def is_running(self, patience_s: float) -> bool:
        """Only a running engine answers a bad opcode. A UART sends the two bytes instead."""
        self._ftdi.write_data(_mpsse.PROBE)
        return self._read(len(_mpsse.PROBE_REPLY), patience_s) == _mpsse.PROBE_REPLY

    def start(self) -> None:
        """Turn the UART into an engine, with every pin released."""
        self._ftdi.set_bitmode(0, Ftdi.BitMode.RESET)
        self._ftdi.set_bitmode(0, Ftdi.BitMode.MPSSE)
        self._ftdi.purge_buffers()

    def read_pins(self, pins: tuple[str, ...]) -> dict[str, Level]:
        """What each of the chip's pins reads, whether or not it is driven."""
        reply = self.exchange(_mpsse.READ_LOW_PINS if pins == LOW_PINS else _mpsse.READ_ALL_PINS, len(pins) // 8)
        bits = int.from_bytes(reply, "little")
        return {pin: "high" if bits >> place & 1 else "low" for place, pin in enumerate(pins)}

    def exchange(self, commands: bytes, reply_bytes: int) -> bytes:
        """Send commands and wait for the whole of their reply, or raise HardwareError."""
        try:
            if self._has_unread_reply:  # an interrupted call's reply must not pass for this one's
                self._read(1 << 12, 0.05)
                self._ftdi.purge_buffers()
            self._has_unread_reply = True
            self._ftdi.write_data(commands)
            reply = self._read(reply_bytes, _REPLY_TIMEOUT_S)
        except USB_ERRORS as error:
            raise usb_error(self._url, error) from error
        if len(reply) < reply_bytes:
            raise HardwareError(f"{self._url} did not confirm the write; plug it in again and check `gammactl list`")
        self._has_unread_reply = False
        return reply

    def _read(self, size: int, timeout_s: float) -> bytes:
        data = self._ftdi.read_data_bytes(size)
        if len(data) < size:  # a short read does not raise
            deadline = time.monotonic() + timeout_s
            reads = 0
            while len(data) < size and (reads < _FEWEST_READS or time.monotonic() < deadline):
                data += self._ftdi.read_data_bytes(size - len(data))
                reads += 1
        return bytes(data)
