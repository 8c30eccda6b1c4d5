"""`spidev://BUS`: the kernel's SPI controller. Select N is /dev/spidevBUS.N."""

import ctypes
import errno
import glob
import math
import os
import re
import struct
import sys
import time
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from el_gamma import BusyError, HardwareError, RefusedError
from el_gamma.transport import (
    Adapter,
    BusChange,
    Finding,
    Found,
    Frame,
    Level,
    Step,
    Transport,
    Wait,
    Wiring,
    install_hint,
    require,
    unknown_step,
)

from ._access import access_fix, diagnose_node, locked
from ._bus_pins import SPI_PINS
from ._host import see_the_doctor, see_the_list

__all__ = ["Backend"]

_TRANSFER = struct.Struct("=QQIIHBB4x")  # struct spi_ioc_transfer
_SPI_IOC_MESSAGE = 0x40006B00  # the size of its argument goes in bits 16 to 29
_MAX_TRANSFERS = 511  # more would overflow that size
_ALIGN = 128  # what each transfer counts as against bufsiz on arm64
_HOLD_US = 2  # some controllers raise the select early without a delay
_BUFSIZ = "/sys/module/spidev/parameters/bufsiz"
_PI5_EEPROM_BUS = 10
_FLAGS_TO_CLEAR = ("cshigh", "no_cs", "lsbfirst", "threewire", "loop")


class _Transfer(NamedTuple):
    data: bytes
    read: bool


class Backend(Transport):
    """One of the kernel's SPI buses. It has no control pins of its own."""

    after_release = "the kernel keeps driving spidev's pins, and holds its selects high"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._bus = _bus_number(wiring.url)
        self.bus_pins = _header_pins(self._bus, wiring.selects)
        self._devices: dict[int, Any] = {}
        self._resources = ExitStack()
        self._twelve_bit_selects: set[int] = set()
        self._message_bytes = 4096

    def _node(self, select: int) -> str:
        return f"/dev/spidev{self._bus}.{select}"

    def _selects_present(self) -> list[int]:
        return [select for select in range(8) if os.path.exists(self._node(select))]

    def _fix_for_a_missing_node(self) -> str:
        if present := self._selects_present():
            selects = ", ".join(map(str, present))
            return f"this bus has the selects {selects}: change cs in the board file, or add one with an overlay"
        if self._bus == 0:
            return f"enable SPI with `sudo raspi-config nonint do_spi 0` and reboot; {see_the_list()} shows the buses"
        overlay = f"dtoverlay=spi{self._bus}-1cs"
        return f"enable it with a line such as {overlay} in config.txt and reboot; {see_the_list()} shows the buses"

    def locate(self) -> Adapter:
        """See that the bus has a node for each select."""
        for node in map(self._node, self.wiring.selects):
            if not os.path.exists(node):
                raise HardwareError(f"{node} does not exist", fix=self._fix_for_a_missing_node())
        if not self.wiring.selects and not self._selects_present():
            raise HardwareError(f"there is no /dev/spidev{self._bus}.*", fix=self._fix_for_a_missing_node())
        return Adapter(f"spidev{self._bus}")

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        """Open, lock and set up each select's node."""
        library = require("spidev", "pi")
        for select in self.wiring.selects:
            node = self._node(select)
            try:
                self._open_select(library.SpiDev(), select)
            except BusyError:
                raise
            except PermissionError as error:
                raise HardwareError(f"no permission to open {node}", fix=access_fix(node)) from error
            except OSError as error:
                raise HardwareError(f"cannot set up {node}: {error}", fix=see_the_doctor()) from error
        if os.path.exists(_BUFSIZ):
            self._message_bytes = int(Path(_BUFSIZ).read_text())
        return True

    def _open_select(self, device: Any, select: int) -> None:
        device.open(self._bus, select)
        self._devices[select] = self._resources.enter_context(closing(device))
        self._resources.enter_context(locked(device.fileno(), self._node(select)))
        # All of these stay as the last program left them.
        device.mode = 0
        device.bits_per_word = 8
        device.max_speed_hz = self.wiring.clock_hz
        for flag in _FLAGS_TO_CLEAR:
            if getattr(device, flag):  # some kernels refuse a write to a flag, even a needless one
                setattr(device, flag, False)
        if self.wiring.selects[select] == 12 and _takes_twelve_bits(device):
            self._twelve_bit_selects.add(select)

    def send(self, steps: Sequence[Step]) -> list[int]:
        """Send each run of frames for one select in as few ioctls as it fits."""
        replies: list[int] = []
        for select, run in groupby(steps, _select_of):
            if select is None:
                for step in run:
                    if isinstance(step, Wait):
                        time.sleep(step.seconds)
                    elif not isinstance(step, BusChange):  # the kernel keeps the bus idle, and cannot release it
                        raise unknown_step(self, step)
                continue
            transfers = [_Transfer(self._pack(step), step.read) for step in run if isinstance(step, Frame)]
            for message in self._split_into_messages(transfers):
                replies += self._send_message(select, message)
        return replies

    def _pack(self, frame: Frame) -> bytes:
        if frame.length != 12:
            return frame.bits.to_bytes(frame.length // 8)
        if frame.select in self._twelve_bit_selects:
            return frame.bits.to_bytes(2, sys.byteorder)
        # Twice in 24 clocks is right whether the chip keeps the first 12 bits or the last (inferred).
        return (frame.bits << 12 | frame.bits).to_bytes(3)

    def _split_into_messages(self, transfers: Iterable[_Transfer]) -> Iterator[list[_Transfer]]:
        message: list[_Transfer] = []
        used = 0
        for transfer in transfers:
            cost = math.ceil(len(transfer.data) / _ALIGN) * _ALIGN
            if message and (used + cost > self._message_bytes or len(message) == _MAX_TRANSFERS):
                yield message
                message, used = [], 0
            message.append(transfer)
            used += cost
        yield message

    def _send_message(self, select: int, transfers: Sequence[_Transfer]) -> list[int]:
        """One ioctl. py-spidev's own calls hold the select low across a buffer, so they cannot send many frames."""
        outgoing = b"".join(transfer.data for transfer in transfers)
        sent = ctypes.create_string_buffer(outgoing, len(outgoing))
        received = ctypes.create_string_buffer(len(outgoing))  # some Pi 5 kernels cut transmit-only transfers short
        word_bits = 12 if select in self._twelve_bit_selects else 8
        argument = bytearray()
        replies = []
        start = 0
        for number, (data, read) in enumerate(transfers, 1):
            addresses = ctypes.addressof(sent) + start, ctypes.addressof(received) + start
            cs_change = number < len(transfers)  # on the last transfer, it would keep the select low instead
            argument += _TRANSFER.pack(*addresses, len(data), self.wiring.clock_hz, _HOLD_US, word_bits, cs_change)
            if read:
                replies.append(slice(start, start + len(data)))
            start += len(data)
        self._ioctl(select, argument, len(outgoing))
        return [int.from_bytes(received.raw[reply]) for reply in replies]

    def _ioctl(self, select: int, argument: bytearray, byte_count: int) -> None:
        import fcntl

        try:
            done = fcntl.ioctl(self._devices[select].fileno(), _SPI_IOC_MESSAGE | len(argument) << 16, argument)
        except OSError as error:
            fix = "raise spidev.bufsiz" if error.errno == errno.EMSGSIZE else see_the_doctor()
            raise HardwareError(
                f"{self._node(select)} failed: {error.strerror}", fix=f"{fix}, then write again"
            ) from error
        if done != byte_count:
            raise HardwareError(f"{self._node(select)} sent {done} of {byte_count} bytes", fix="write again")

    def close(self) -> None:
        """Close the nodes, which frees their locks."""
        self._devices.clear()
        self._resources.close()

    @classmethod
    def discover(cls) -> list[Found]:
        """Every bus but a Pi 5's boot EEPROM."""
        buses: dict[int, list[str]] = {}
        for node in sorted(glob.glob("/dev/spidev*.*")):
            if match := re.fullmatch(r"/dev/spidev([0-9]+)\.([0-9]+)", node):
                buses.setdefault(int(match[1]), []).append(match[2])
        buses.pop(_PI5_EEPROM_BUS, None)
        return [Found(f"spidev://{bus}", f"SPI controller, selects {', '.join(cs)}") for bus, cs in buses.items()]

    def diagnose(self) -> list[Finding]:
        """Check the spidev package, and that each node is there and can be opened."""
        findings = []
        if not find_spec("spidev"):
            findings.append(Finding("problem", "spidev", "not installed", install_hint("pi")))
        for select in self.wiring.selects or self._selects_present()[:1] or [0]:
            findings.append(diagnose_node(self._node(select), self._fix_for_a_missing_node()))
        return findings


def _bus_number(url: str) -> int:
    match = re.fullmatch(r"spidev://([0-9]{1,5})/?", url)
    if not match:
        raise RefusedError(
            f"{url} is not understood", fix="write spidev://BUS, such as spidev://0; the board file's cs is the select"
        )
    if int(match[1]) == _PI5_EEPROM_BUS:
        raise RefusedError("spidev://10 is a Raspberry Pi 5's boot EEPROM", fix="the header's bus is spidev://0")
    return int(match[1])


def _header_pins(bus: int, selects_in_use: Container[int]) -> frozenset[str]:
    """The Raspberry Pi's pins that a bus takes. SPI0 comes with both its selects; SPI1 with as many as are asked."""
    lines, selects = SPI_PINS.get(bus, ((), ()))
    if bus != 0:
        selects = tuple(pin for number, pin in enumerate(selects) if number in selects_in_use)
    return frozenset((*lines, *selects))


def _select_of(step: Step) -> int | None:
    return step.select if isinstance(step, Frame) else None


def _takes_twelve_bits(device: Any) -> bool:
    try:
        device.bits_per_word = 12
    except OSError:
        return False
    device.bits_per_word = 8
    return True
