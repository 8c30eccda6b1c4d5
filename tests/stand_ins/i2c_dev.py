"""/dev/i2c-1 and its entries in /sys, in a folder, with the ioctls as the kernel reads them on a Raspberry Pi 4."""

import ctypes
import errno
import os
import struct
import sys

import pytest

EREMOTEIO = 121
_RDWR_DATA, _MESSAGE = struct.Struct("PI"), struct.Struct("HHHP")  # i2c_rdwr_ioctl_data and i2c_msg


class I2CDev:
    def __init__(self, bus, folder, monkeypatch):
        if sys.platform != "linux":
            pytest.skip("i2c-dev is Linux's")
        import fcntl

        self.bus = bus
        self.smbus_only = False
        self.nack_errno = EREMOTEIO
        self.failure = None  # the errno of every transfer
        self.ioctls = 0
        self._dev, self._sys = folder / "dev", folder / "sys"
        self._dev.mkdir()
        self.node = self.add_bus(1, "bcm2835 (i2c@7e804000)")
        self._owned = set()
        real_ioctl = fcntl.ioctl

        def ioctl(descriptor, *rest):
            is_ours = self.node.exists() and os.path.samestat(os.fstat(descriptor), self.node.stat())
            return self._ioctl(*rest) if is_ours else real_ioctl(descriptor, *rest)

        monkeypatch.setattr(fcntl, "ioctl", ioctl)
        monkeypatch.setattr("el_gamma_backends.i2c._DEV", self._dev)
        monkeypatch.setattr("el_gamma_backends.i2c._SYS", self._sys)

    def add_bus(self, number, name):
        entry = self._sys / f"class/i2c-dev/i2c-{number}"
        entry.mkdir(parents=True, exist_ok=True)
        (entry / "name").write_text(name + "\n")
        (node := self._dev / f"i2c-{number}").touch()
        return node

    def bind_driver(self, address, name):
        self._owned.add(address)
        for folder in (device := self._sys / f"bus/i2c/devices/1-{address:04x}", self._sys / name):
            folder.mkdir(parents=True)
        (device / "driver").symlink_to(self._sys / name)

    def _ioctl(self, request, argument):
        if request == 0x0705:  # I2C_FUNCS
            ctypes.c_ulong.from_buffer(argument).value = 0x0EFF0008 | (not self.smbus_only)
            return 0
        if request == 0x0703:  # I2C_SLAVE, the only call that looks at who owns an address
            if argument in self._owned:
                raise _error(errno.EBUSY)
            return 0
        assert request == 0x0707, "only I2C_RDWR keeps the bytes in order"
        first, count = _RDWR_DATA.unpack_from(bytes(argument))
        messages = list(_MESSAGE.iter_unpack(ctypes.string_at(first, count * _MESSAGE.size)))
        if self.smbus_only or any(flags for _, flags, _, _ in messages[:-1]):  # one read, and last
            raise _error(errno.EOPNOTSUPP)
        if self.failure:
            raise _error(self.failure)
        self.ioctls += 1
        if not all(self._send(*message) for message in messages):
            raise _error(self.nack_errno)
        return count

    def _send(self, address, flags, size, buffer):
        assert flags in (0, 1) and address < 0x80
        if not self.bus.start(address << 1 | flags):
            return False
        if not flags:
            return all(map(self.bus.write, ctypes.string_at(buffer, size)))
        ctypes.memmove(buffer, bytes(self.bus.read() for _ in range(size)), size)
        return True


def _error(number):
    return OSError(number, os.strerror(number))
