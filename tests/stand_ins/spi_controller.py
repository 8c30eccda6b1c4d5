"""/dev/spidev0.*: py-spidev's few calls that we use, and the SPI_IOC_MESSAGE ioctl as the kernel reads it."""

import ctypes
import errno
import os
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

import pytest


class Transfer(ctypes.Structure):
    """struct spi_ioc_transfer, from linux/spi/spidev.h."""

    _fields_ = (
        *(("tx_buf", ctypes.c_uint64), ("rx_buf", ctypes.c_uint64)),
        *(("len", ctypes.c_uint32), ("speed_hz", ctypes.c_uint32), ("delay_usecs", ctypes.c_uint16)),
        *((name, ctypes.c_uint8) for name in ("bits_per_word", "cs_change", "tx_nbits", "rx_nbits", "delay", "pad")),
    )


class SpiController:
    def __init__(self, bench, folder, monkeypatch):
        fcntl = pytest.importorskip("fcntl", reason="spidev is Linux's")
        self.bench = bench
        self.widths = {8}
        self.present, self.denied = True, False
        self.modes = {}  # as the last program left them
        self.no_cs = {0, 1, 2}  # the same: on these, a write succeeds and the select never moves
        self.messages = self.fastest_hz = 0
        self._open = {}
        controller = self

        class SpiDev:
            cshigh = lsbfirst = threewire = loop = False

            def open(self, bus, select):
                if controller.denied:
                    raise PermissionError(errno.EACCES, "Permission denied")
                self._select, self._fd = select, os.open(folder / f"spidev{bus}.{select}", os.O_CREAT | os.O_RDWR)
                controller._open[self._fd] = select
                super().__setattr__("no_cs", select in controller.no_cs)

            def __setattr__(self, name, value):
                if name == "bits_per_word" and value not in controller.widths:
                    raise OSError(errno.EINVAL, "Invalid argument")
                if name in ("cshigh", "no_cs") and value == getattr(self, name):  # as some of a Pi's kernels do
                    raise OSError(errno.EINVAL, "Invalid argument")
                if name == "no_cs":
                    (controller.no_cs.add if value else controller.no_cs.remove)(self._select)
                if name == "mode":
                    controller.modes[self._select] = value
                super().__setattr__(name, value)

            def fileno(self):
                return self._fd

            def close(self):
                del controller._open[self._fd]
                os.close(self._fd)

        module = ModuleType("spidev")
        module.SpiDev, module.__spec__ = SpiDev, ModuleSpec("spidev", None)
        monkeypatch.setitem(sys.modules, "spidev", module)
        exists, ioctl = os.path.exists, fcntl.ioctl
        nodes = {f"/dev/spidev0.{select}" for select in range(3)}
        monkeypatch.setattr(os.path, "exists", lambda path: self.present if path in nodes else exists(path))
        monkeypatch.setattr(fcntl, "ioctl", lambda fd, *rest: (self._ioctl if fd in self._open else ioctl)(fd, *rest))

    def _ioctl(self, fd, request, argument):
        select, size = self._open[fd], request >> 16 & 0x3FFF
        assert (request >> 30, request & 0xFFFF, size) == (1, ord("k") << 8, len(argument))
        assert self.modes.get(select, 3) == 0
        transfers = (Transfer * (size // ctypes.sizeof(Transfer))).from_buffer_copy(argument)
        if sum(-(-transfer.len // 128) * 128 for transfer in transfers) > 4096:
            raise OSError(errno.EMSGSIZE, "Message too long")
        self.messages += 1
        for n, transfer in enumerate(transfers, 1):
            if self.bench.broken:
                raise OSError(errno.EIO, "Input/output error")
            assert transfer.bits_per_word in self.widths and transfer.speed_hz and transfer.rx_buf
            self.fastest_hz = max(self.fastest_hz, transfer.speed_hz)
            if select in self.no_cs:
                continue
            data = ctypes.string_at(transfer.tx_buf, transfer.len)
            if transfer.bits_per_word == 12:
                bits = f"{int.from_bytes(data, sys.byteorder) & 0xFFF:012b}"
            else:
                bits = "".join(f"{byte:08b}" for byte in data)
            seen = int("".join(self.bench.clock(select, bit) for bit in bits), 2)
            ctypes.memmove(transfer.rx_buf, seen.to_bytes(transfer.len), transfer.len)
            if bool(transfer.cs_change) != (n == len(transfers)):  # the flag means the opposite on the last
                self.bench.latch(select)
        return sum(transfer.len for transfer in transfers)
