"""FTDI devices through FTDI's own driver on Windows, ftd2xx.dll. The declarations are those of ftd2xx.h.

FT_ResetDevice, and the usual reset of the bit mode at opening and closing, would drop the pins, so they are left out.
That the pins and the engine outlive FT_Close is inferred from other programs that rely on it.
"""

import ctypes
import functools
import sys
from collections import Counter
from ctypes import POINTER, byref, c_char_p, c_ubyte, c_uint32, c_void_p
from typing import Any, NamedTuple

from el_gamma import HardwareError

from .._host import open_elsewhere, see_the_list
from ._engine import Device
from ._models import BY_D2XX_TYPE

_DWORD_OUT = POINTER(c_uint32)
_ARGUMENTS: dict[str, tuple[Any, ...]] = {  # without these, a 64-bit handle would be cut to 32 bits
    "FT_CreateDeviceInfoList": (_DWORD_OUT,),
    "FT_GetDeviceInfoDetail": (c_uint32, *[_DWORD_OUT] * 4, c_char_p, c_char_p, POINTER(c_void_p)),
    "FT_OpenEx": (c_void_p, c_uint32, POINTER(c_void_p)),
    "FT_SetTimeouts": (c_void_p, c_uint32, c_uint32),
    "FT_SetLatencyTimer": (c_void_p, c_ubyte),
    "FT_SetBitMode": (c_void_p, c_ubyte, c_ubyte),
    "FT_Purge": (c_void_p, c_uint32),
    "FT_Write": (c_void_p, c_char_p, c_uint32, _DWORD_OUT),
    "FT_Read": (c_void_p, c_char_p, c_uint32, _DWORD_OUT),
    "FT_Close": (c_void_p,),
}
_STATUSES = {1: "FT_INVALID_HANDLE", 2: "FT_DEVICE_NOT_FOUND", 3: "FT_DEVICE_NOT_OPENED", 4: "FT_IO_ERROR"}
_NOT_OPENED = 3
_FLAG_OPENED = 1
_BY_SERIAL_NUMBER, _BY_LOCATION = 1, 4
_BOTH_DIRECTIONS = 3
_PORT_LETTERS = ("A", "B", "C", "D")
_WRITE_TIMEOUT_MS = 5000
_MIN_READ_TIMEOUT_MS = 100  # Windows' clock ticks in 16 ms, and a reply that is missed would restart the engine


@functools.cache
def library() -> Any:
    """The DLL, or None where it is not installed."""
    dll = _load()
    if dll is not None:
        for name, arguments in _ARGUMENTS.items():
            function = getattr(dll, name)
            function.argtypes, function.restype = arguments, c_uint32
    return dll


def _load() -> Any:
    if sys.platform == "win32":
        try:
            return ctypes.WinDLL("ftd2xx.dll")
        except OSError:
            pass
    return None


def _call(subject: str, name: str, *arguments: object) -> None:
    status = getattr(library(), name)(*arguments)
    if status == _NOT_OPENED and name == "FT_OpenEx":
        raise open_elsewhere(subject)
    if status:
        raise HardwareError(
            f"{subject} failed: {name} gave {_STATUSES.get(status, f'status {status}')}",
            fix=f"check the cable, then {see_the_list()}",
        )


class _Entry(NamedTuple):
    """One port in the driver's list. One that another program has open shows its flag and nothing else."""

    flags: int
    type: int
    ids: int
    location: int
    serial_number: bytes
    description: bytes

    @property
    def port_letter(self) -> str:
        """Where a chip has several ports, the driver adds A to D to both strings."""
        model = BY_D2XX_TYPE.get(self.type)
        if model is None or model.ports == 1:
            return ""
        return (self.serial_number or self.description)[-1:].decode("ascii", "replace")


class D2xxDevice(Device):
    has_the_port = True

    def __init__(self, subject: str, entry: _Entry, is_serial_number_unique: bool) -> None:
        self.subject = subject
        self.vendor, self.product = divmod(entry.ids, 1 << 16)
        self.model = BY_D2XX_TYPE.get(entry.type)
        self.place = 0, entry.location  # the driver gives no USB address, but a number for the socket
        self.socket = f"{entry.location:x}"
        self._entry = entry
        self._opens_by_serial_number = is_serial_number_unique and bool(self.serial_number())
        self._handle = c_void_p()
        self._read_timeout_ms = 0

    def serial_number(self) -> str:
        return self._entry.serial_number.decode("latin-1").removesuffix(self._entry.port_letter)

    def description(self) -> str:
        return f"{self._entry.description.decode('latin-1') or 'FTDI adapter'}, with FTDI's driver"

    def open(self) -> None:
        handle = c_void_p()
        if self._opens_by_serial_number:
            _call(self.subject, "FT_OpenEx", self._entry.serial_number, _BY_SERIAL_NUMBER, byref(handle))
        else:
            _call(self.subject, "FT_OpenEx", self._entry.location, _BY_LOCATION, byref(handle))
        self._handle = handle
        self._set_read_timeout(_MIN_READ_TIMEOUT_MS)
        self._call("FT_SetLatencyTimer", 2)
        self.purge()

    def _call(self, name: str, *arguments: object) -> None:
        _call(self.subject, name, self._handle, *arguments)

    def _set_read_timeout(self, timeout_ms: int) -> None:
        if timeout_ms != self._read_timeout_ms:
            self._call("FT_SetTimeouts", timeout_ms, _WRITE_TIMEOUT_MS)
            self._read_timeout_ms = timeout_ms

    def write(self, data: bytes) -> None:
        written = c_uint32()
        self._call("FT_Write", data, len(data), byref(written))
        if written.value != len(data):  # a time-out is no error to the driver
            raise HardwareError(f"{self.subject} took {written.value} of {len(data)} bytes", fix="plug it in again")

    def read(self, size: int, timeout_s: float) -> bytes:
        self._set_read_timeout(max(round(timeout_s * 1000), _MIN_READ_TIMEOUT_MS))
        buffer, received = ctypes.create_string_buffer(size), c_uint32()
        self._call("FT_Read", buffer, size, byref(received))
        return buffer.raw[: received.value]

    def purge(self) -> None:
        self._call("FT_Purge", _BOTH_DIRECTIONS)

    def set_bit_mode(self, mode: int) -> None:
        self._call("FT_SetBitMode", 0, mode)

    def close(self) -> None:
        if self._handle:
            library().FT_Close(self._handle)
        self._handle, self._read_timeout_ms = c_void_p(), 0


def attached(subject: str, port: int) -> tuple[list[Device], int]:
    """That port of every device that has FTDI's driver, and how many ports the driver hides because they are open."""
    entries = _entries(subject)
    shown = [entry for entry in entries if entry.ids]
    serial_numbers = Counter(entry.serial_number for entry in shown)
    devices: list[Device] = [
        D2xxDevice(subject, entry, serial_numbers[entry.serial_number] == 1)
        for entry in shown
        if (entry.port_letter or "A",) == _PORT_LETTERS[port - 1 : port]
    ]
    return devices, sum(1 for entry in entries if entry.flags & _FLAG_OPENED and not entry.ids)


def _entries(subject: str) -> list[_Entry]:
    count = c_uint32()
    _call(subject, "FT_CreateDeviceInfoList", byref(count))
    entries = []
    for index in range(count.value):
        flags, kind, ids, location = numbers = [c_uint32() for _ in range(4)]
        serial, description = ctypes.create_string_buffer(16), ctypes.create_string_buffer(64)
        _call(subject, "FT_GetDeviceInfoDetail", index, *map(byref, numbers), serial, description, byref(c_void_p()))
        entries.append(_Entry(flags.value, kind.value, ids.value, location.value, serial.value, description.value))
    return entries
