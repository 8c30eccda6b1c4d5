"""Looking at a Raspberry Pi's header through the kernel's GPIO device, without changing a line.

lgpio cannot do this: to read a line it first makes it an input. The layouts are those of linux/gpio.h, version 2.
"""

import os
import re
import struct
from typing import Any, NamedTuple

from el_gamma import HardwareError
from el_gamma.transport import Level

from ._access import access_fix

_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm")
_CHIP_INFO = struct.Struct("=32x32s4x")  # label
_LINE_INFO = struct.Struct("=32x32sI4xQ176x")  # consumer, offset, flags
_LINE_REQUEST = struct.Struct("=I252x32s272xI24xi")  # first offset, consumer, (no flags), number of lines, descriptor
_LINE_VALUES = struct.Struct("=QQ")  # bits, mask
_GET_CHIP_INFO, _GET_LINE_INFO, _GET_LINE, _GET_VALUES = 0x8044B401, 0xC100B405, 0xC250B407, 0xC010B40E
_USED, _OUTPUT = 1 << 0, 1 << 3


class Line(NamedTuple):
    """What the kernel says of a line. `holder` is None for a free one."""

    is_output: bool
    holder: str | None


class GpioChip:
    """One open /dev/gpiochipN. Its methods raise OSError."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.node = node_of(number)
        self._descriptor = os.open(self.node, os.O_RDWR)

    def is_the_header(self) -> bool:
        """Told by the label, since the number has changed between the Pi 5's kernels."""
        (label,) = _ioctl(self._descriptor, _GET_CHIP_INFO, _CHIP_INFO, b"")
        return _text(label).startswith(_HEADER_LABELS)

    def line(self, offset: int) -> Line:
        """A line's direction and user."""
        consumer, _, flags = _ioctl(self._descriptor, _GET_LINE_INFO, _LINE_INFO, b"", offset, 0)
        return Line(bool(flags & _OUTPUT), _text(consumer) if flags & _USED else None)

    def read_as_is(self, offset: int) -> Level:
        """The level of a free line. A request that names no direction leaves the line as it is."""
        *_, request = _ioctl(self._descriptor, _GET_LINE, _LINE_REQUEST, offset, b"el-gamma", 1, 0)
        try:
            bits, _ = _ioctl(request, _GET_VALUES, _LINE_VALUES, 0, 1)
        finally:
            os.close(request)
        return "high" if bits & 1 else "low"

    def close(self) -> None:
        """Close the device."""
        os.close(self._descriptor)


def node_of(number: int) -> str:
    """A chip's device node."""
    return f"/dev/gpiochip{number}"


def chip_numbers() -> list[int]:
    """The numbers of the host's GPIO chips."""
    try:
        names = os.listdir("/dev")
    except OSError:
        return []
    matches = (re.fullmatch(r"gpiochip([0-9]+)", name) for name in names)
    return sorted(int(match[1]) for match in matches if match)


def open_header() -> GpioChip:
    """The chip that has the header's pins, or HardwareError."""
    denied = []
    for number in chip_numbers():
        try:
            if chip := _open_if_header(number):
                return chip
        except PermissionError:
            denied.append(node_of(number))
        except OSError:
            continue  # it went away, or is no GPIO chip
    if denied:
        raise HardwareError(f"no permission to open {denied[0]}", fix=access_fix(denied[0]))
    raise HardwareError("this host has no Raspberry Pi header", fix="use an FTDI adapter's pins, such as AC1")


def _open_if_header(number: int) -> GpioChip | None:
    chip = GpioChip(number)
    is_the_header = False
    try:
        is_the_header = chip.is_the_header()
    finally:
        if not is_the_header:
            chip.close()
    return chip if is_the_header else None


def _ioctl(descriptor: int, request: int, layout: struct.Struct, *fields: int | bytes) -> tuple[Any, ...]:
    import fcntl

    buffer = bytearray(layout.pack(*fields))
    fcntl.ioctl(descriptor, request, buffer)
    return layout.unpack(buffer)


def _text(field: bytes) -> str:
    return field.partition(b"\0")[0].decode(errors="replace")
