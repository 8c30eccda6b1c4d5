"""FTDI's ftd2xx.dll, as C functions in front of the FtdiChips on a USB bus, so that ctypes converts every argument."""

import ctypes
import sys
from ctypes import c_size_t, c_uint32
from types import SimpleNamespace

from el_gamma_backends.ftdi import _d2xx

from .ftdi_chip import FtdiChip

OK, INVALID_HANDLE, NOT_FOUND, NOT_OPENED, IO_ERROR = range(5)
_TYPES = {"232h": 8, "2232h": 6, "4232h": 7}
_HANDLE = 0x7F12_3456_7890 & sys.maxsize  # as wide as a pointer
_DWORD = 0xFFFF_FFFF


class D2xxDll:
    def __init__(self, usb_bus, monkeypatch):
        self.given_to_winusb = set()
        self.open_elsewhere = set()  # (device, port), as a test says
        self.takes_at_most = _DWORD  # bytes of a write, before it times out
        self._usb_bus = usb_bus
        self._open = {}  # (device, port) by handle
        self._has_time_out, self._received = set(), {}
        self._errors = []
        functions = {name: self._export(getattr(self, name)) for name in dir(self) if name.startswith("FT_")}
        monkeypatch.setattr(_d2xx, "_load", lambda: SimpleNamespace(**functions))
        _d2xx.library.cache_clear()
        open_device = usb_bus.open_device

        def open_with_libusb(device):
            if device not in self.given_to_winusb:
                raise NotImplementedError("Operation not supported or unimplemented on this platform")
            return open_device(device)

        monkeypatch.setattr(usb_bus, "open_device", open_with_libusb)
        monkeypatch.setattr("el_gamma_backends._host.sys", SimpleNamespace(platform="win32"))

    def _export(self, method):
        """Like a DLL's function, the result has no `argtypes` until its user sets them."""

        def call(*arguments):
            try:
                return method(*arguments) or OK
            except BaseException as error:  # ctypes would only print it
                self._errors.append(error)
                return IO_ERROR

        def raise_errors(status, *_):
            if self._errors:
                raise self._errors.pop()
            return status

        callback = ctypes.CFUNCTYPE(c_uint32, *[c_size_t] * (method.__code__.co_argcount - 1))(call)
        function = ctypes.cast(callback, ctypes.CFUNCTYPE(ctypes.c_int))
        function.argtypes, function.errcheck = None, raise_errors
        return function

    @property
    def handles(self):
        return len(self._open)

    def FT_CreateDeviceInfoList(self, count):
        devices = [device for device in self._usb_bus.enumerate_devices() if device not in self.given_to_winusb]
        self._list = [(device, port) for device in devices for port in range(len(device.interfaces))]
        c_uint32.from_address(count).value = len(self._list)

    def FT_GetDeviceInfoDetail(self, index, flags, kind, ids, location, serial, description, handle):
        device, port = entry = self._list[index & _DWORD]
        numbers = (2 | (entry in self._open.values()), _type(device), device.vendor << 16 | device.product)
        numbers, texts = (*numbers, _location(*entry)), (_serial(*entry), b"Adapter" + _letter(device, port, " "))
        if entry in self.open_elsewhere:
            numbers, texts = (1, 3, 0, 0), (b"", b"")
        for address, number in zip((flags, kind, ids, location), numbers, strict=True):
            c_uint32.from_address(address).value = number
        for address, text in zip((serial, description), texts, strict=True):
            ctypes.memmove(address, text + b"\0", len(text) + 1)

    def FT_OpenEx(self, what, how, handle):
        key, wanted = (_location, what) if how & _DWORD == 4 else (_serial, ctypes.string_at(what))
        entry = next((entry for entry in self._list if key(*entry) == wanted), None)
        if entry is None:
            return NOT_FOUND
        if entry in self.open_elsewhere or entry in self._open.values():
            return NOT_OPENED
        number = c_size_t.from_address(handle).value = max(self._open, default=_HANDLE) + 8
        self._open[number], self._received[number] = entry, b"stale"
        return OK

    def FT_SetTimeouts(self, handle, read_ms, write_ms):
        assert read_ms & _DWORD and write_ms & _DWORD, "0 is no time-out"
        self._has_time_out.add(handle)
        return self._status(handle)

    def FT_SetLatencyTimer(self, handle, ms):
        assert ms & 0xFF >= 2
        return self._status(handle)

    def FT_Purge(self, handle, mask):
        if mask & 1:
            self._received[handle] = b""
            self._chip(handle).control(0x40, 0x00, 1, 1, b"")
        return self._status(handle)

    def FT_SetBitMode(self, handle, mask, mode):
        self._chip(handle).control(0x40, 0x0B, (mode & 0xFF) << 8 | mask & 0xFF, 1, b"")
        return self._status(handle)

    def FT_Write(self, handle, data, size, written):
        size = c_uint32.from_address(written).value = min(size & _DWORD, self.takes_at_most)
        if not self._status(handle):
            self._chip(handle).write(2, ctypes.string_at(data, size))
        return self._status(handle)

    def FT_Read(self, handle, buffer, size, got):
        assert handle in self._has_time_out, "this read could wait for ever"
        while more := self._chip(handle).read(0x81)[2:]:
            self._received[handle] += more
        data, self._received[handle] = self._received[handle][: size & _DWORD], self._received[handle][size & _DWORD :]
        ctypes.memmove(buffer, data, len(data))
        c_uint32.from_address(got).value = len(data)
        return self._status(handle)

    def FT_Close(self, handle):
        del self._open[handle]
        self._has_time_out.discard(handle)

    def _chip(self, handle):
        return self._open[handle][0]

    def _status(self, handle):
        return IO_ERROR if self._chip(handle).gone else OK


def _type(device):
    return _TYPES[device.part] if isinstance(device, FtdiChip) else 5


def _letter(device, port, gap=""):
    return (gap + "ABCD"[port]).encode() if len(device.interfaces) > 1 else b""


def _serial(device, port):
    return (device.serial or "").encode() + _letter(device, port)


def _location(device, port):
    return 0x100 + (device.port << 4) + port
