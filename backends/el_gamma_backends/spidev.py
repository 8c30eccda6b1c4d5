"""`spidev://BUS`: the kernel's SPI controller. Select N is /dev/spidevBUS.N."""

import ctypes
import errno
import glob
import os
import re
import struct
import sys
import time
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path
from typing import Any

from el_gamma import BusyError, HardwareError, RefusedError
from el_gamma.transport import Adapter, Finding, Found, Frame, Level, Step, Transport, Wait, Wiring, require

from ._host import PI_FIX, UDEV_FIX, diagnose_node

__all__ = ["Backend"]

_TRANSFER = struct.Struct("=QQIIHBB4x")  # struct spi_ioc_transfer
_ALIGN = 128  # what each transfer counts as against bufsiz on arm64
_MOST_TRANSFERS = 511  # more would overflow the request number
_HOLD_US = 2  # some controllers raise the select early without a delay
_BUFSIZ = "/sys/module/spidev/parameters/bufsiz"
_PI5_EEPROM_BUS = 10
_ENABLE_FIX = "enable SPI with `sudo raspi-config nonint do_spi 0` and reboot; `gammactl list` shows the nodes"
# A Raspberry Pi's pins for each bus: data and clock, then the selects.
_PI_PINS = {0: ((7, 8, 9, 10, 11), ()), 1: ((19, 20, 21), (18, 17, 16))}


class Backend(Transport):
    after_release = "the kernel keeps driving spidev's pins, and holds its selects high"

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        if not (match := re.fullmatch(r"spidev://([0-9]{1,5})/?", wiring.url)):
            raise RefusedError(
                f"{wiring.url}: write spidev://BUS, such as spidev://0; the board file's cs is the select"
            )
        self._bus = int(match[1])
        if self._bus == _PI5_EEPROM_BUS:
            raise RefusedError("spidev://10 is a Raspberry Pi 5's boot EEPROM; the header's bus is spidev://0")
        always, selects = _PI_PINS.get(self._bus, ((), ()))
        used = [pin for select, pin in enumerate(selects) if select in wiring.selects]
        self.bus_pins = frozenset(f"GPIO{pin}" for pin in (*always, *used))
        self._devices: dict[int, Any] = {}
        self._twelve_bits: set[int] = set()
        self._room = 4096

    def _node(self, select: int) -> str:
        return f"/dev/spidev{self._bus}.{select}"

    def locate(self) -> Adapter:
        nodes = [self._node(select) for select in self.wiring.selects]
        for node in nodes:
            if not os.path.exists(node):
                raise HardwareError(f"{node} does not exist; {_ENABLE_FIX}")
        if not nodes and not any(os.path.exists(self._node(select)) for select in range(8)):
            raise HardwareError(f"there is no /dev/spidev{self._bus}.*; {_ENABLE_FIX}")
        return Adapter(f"spidev{self._bus}")

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        import fcntl

        library = require("spidev", "pi")
        for select, clocks in self.wiring.selects.items():
            node, device = self._node(select), library.SpiDev()
            try:
                device.open(self._bus, select)
                self._devices[select] = device
                fcntl.flock(device.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)  # against users of another record
                self._configure(device)
                if clocks == 12 and _takes_twelve_bits(device):
                    self._twelve_bits.add(select)
            except BlockingIOError:
                raise BusyError(f"{node} is locked by another program; close that one first") from None
            except PermissionError as error:
                raise HardwareError(f"no permission to open {node}; {UDEV_FIX}") from error
            except OSError as error:
                raise HardwareError(f"cannot set up {node}: {error}; run `gammactl doctor`") from error
        if os.path.exists(_BUFSIZ):
            self._room = int(Path(_BUFSIZ).read_text())
        return True

    def _configure(self, device: Any) -> None:
        # All of these stay as the last program left them. Some kernels refuse a write to a flag, even a needless one.
        device.mode = 0
        device.bits_per_word = 8
        device.max_speed_hz = self.wiring.clock_hz
        for flag in ("cshigh", "lsbfirst", "threewire", "loop"):
            if getattr(device, flag):
                setattr(device, flag, False)

    def send(self, steps: Sequence[Step]) -> list[int]:
        replies: list[int] = []
        for select, run in groupby(steps, lambda step: step.select if isinstance(step, Frame) else None):
            if select is None:
                time.sleep(sum(step.seconds for step in run if isinstance(step, Wait)))
                continue
            batch: list[tuple[Frame, bytes]] = []
            used = 0
            for frame in run:
                assert isinstance(frame, Frame)
                data = self._pack(frame)
                cost = -(-len(data) // _ALIGN) * _ALIGN
                if batch and (used + cost > self._room or len(batch) == _MOST_TRANSFERS):
                    replies += self._message(select, batch)
                    batch, used = [], 0
                batch.append((frame, data))
                used += cost
            replies += self._message(select, batch)
        return replies

    def _pack(self, frame: Frame) -> bytes:
        if frame.length != 12:
            return frame.bits.to_bytes(frame.length // 8)
        if frame.select in self._twelve_bits:
            return frame.bits.to_bytes(2, sys.byteorder)
        # Twice in 24 clocks is right whether the chip keeps the first 12 bits or the last (inferred).
        return (frame.bits << 12 | frame.bits).to_bytes(3)

    def _message(self, select: int, batch: Sequence[tuple[Frame, bytes]]) -> list[int]:
        """One ioctl. py-spidev's own calls hold the select low across a buffer, so they cannot send many frames."""
        import fcntl

        outgoing = b"".join(data for _, data in batch)
        sent = ctypes.create_string_buffer(outgoing, len(outgoing))
        received = ctypes.create_string_buffer(len(outgoing))  # some Pi 5 kernels cut transmit-only transfers short
        tx, rx, hz = ctypes.addressof(sent), ctypes.addressof(received), self.wiring.clock_hz
        width = 12 if select in self._twelve_bits else 8
        transfers, reads, at = bytearray(), [], 0
        for n, (frame, data) in enumerate(batch, 1):
            release = n < len(batch)  # on the last transfer, cs_change would keep the select low instead
            transfers += _TRANSFER.pack(tx + at, rx + at, len(data), hz, _HOLD_US, width, release)
            if frame.read:
                reads.append(slice(at, at + len(data)))
            at += len(data)
        try:
            done = fcntl.ioctl(self._devices[select].fileno(), 0x40006B00 | len(transfers) << 16, transfers)
        except OSError as error:
            fix = "raise spidev.bufsiz" if error.errno == errno.EMSGSIZE else "run `gammactl doctor`"
            raise HardwareError(f"{self._node(select)} failed: {error.strerror}; {fix}, then write again") from error
        if done != len(outgoing):
            raise HardwareError(f"{self._node(select)} sent {done} of {len(outgoing)} bytes; write again")
        return [int.from_bytes(received.raw[read]) for read in reads]

    def close(self) -> None:
        while self._devices:
            self._devices.popitem()[1].close()

    @classmethod
    def discover(cls) -> list[Found]:
        buses: dict[int, list[str]] = {}
        for node in sorted(glob.glob("/dev/spidev*.*")):
            bus, select = node.removeprefix("/dev/spidev").split(".")
            buses.setdefault(int(bus), []).append(select)
        buses.pop(_PI5_EEPROM_BUS, None)
        return [Found(f"spidev://{bus}", f"SPI controller, selects {', '.join(cs)}") for bus, cs in buses.items()]

    def diagnose(self) -> list[Finding]:
        findings = [diagnose_node(self._node(select), _ENABLE_FIX) for select in self.wiring.selects or (0,)]
        return findings if find_spec("spidev") else [Finding("problem", "spidev", "not installed", PI_FIX), *findings]


def _takes_twelve_bits(device: Any) -> bool:
    try:
        device.bits_per_word = 12
    except OSError:
        return False
    device.bits_per_word = 8
    return True
