"""`i2c://BUS`: Linux's /dev/i2c-BUS, whether a controller of the host's or a USB bridge such as an MCP2221.

The layouts are those of linux/i2c.h and linux/i2c-dev.h. Only plain transfers are made: SMBus's word calls send the low
byte first, which can turn a code into a store.
"""

import ctypes
import errno
import os
import re
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from el_gamma import GammaError, HardwareError, RefusedError
from el_gamma.transport import (
    Adapter,
    BusChange,
    Finding,
    Found,
    I2CTransfer,
    Level,
    Step,
    Transport,
    Wait,
    Wiring,
    unknown_step,
)

from ._access import access_fix, as_finding, locked
from ._bus_pins import I2C_PINS
from ._i2c_errors import CHECK_THE_BUS, not_acknowledged

__all__ = ["Backend"]

_DEV, _SYS = Path("/dev"), Path("/sys")
_I2C_SLAVE, _I2C_FUNCS, _I2C_RDWR = 0x0703, 0x0705, 0x0707
_I2C_FUNC_I2C = _I2C_M_RD = 1
_EREMOTEIO = 121  # errno has it on Linux only
_USB_BRIDGES = re.compile(r"MCP2221|CP2112|i2c-tiny-usb")
_DISPLAY_BUSES = re.compile(
    r"DDC|HDMI|gmbus|\bAUX\b|AMDGPU|NVIDIA|nvkm|radeon|fef0[49]500|107d5082[08]0", re.IGNORECASE
)


class _Message(ctypes.Structure):
    """struct i2c_msg"""

    _fields_ = (*((name, ctypes.c_uint16) for name in ("addr", "flags", "len")), ("buf", ctypes.c_void_p))


class _Messages(ctypes.Structure):
    """struct i2c_rdwr_ioctl_data"""

    _fields_ = (("msgs", ctypes.POINTER(_Message)), ("nmsgs", ctypes.c_uint32))


class Backend(Transport):
    """One of the kernel's I2C buses. It has no control pins of its own, and the kernel sets its clock."""

    buses = ("i2c",)

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        if not (match := re.fullmatch(r"i2c://([0-9]{1,5})/?", wiring.url)):
            raise RefusedError(
                f"{wiring.url} is not understood", fix="write i2c://BUS, such as i2c://1; the address is the chip's key"
            )
        self._bus = int(match[1])
        self._node = str(_DEV / f"i2c-{self._bus}")
        self.bus_pins = frozenset(I2C_PINS.get(self._bus, ()))
        self._descriptor: int | None = None
        self._resources = ExitStack()

    def locate(self) -> Adapter:
        """See that the bus has a node. A bridge's bus is numbered as it is plugged in, so its name counts too."""
        if not os.path.exists(self._node):
            raise HardwareError(f"{self._node} does not exist", fix=_fix_for_a_missing_bus())
        name = _name_of(self._bus)
        # A bridge's path has a number that rises with each plug-in.
        place = os.path.realpath(_SYS / f"class/i2c-dev/i2c-{self._bus}") if _USB_BRIDGES.search(name) else ""
        return Adapter(f"i2c{self._bus}", f"{name} {place}".strip())

    def open(self, remembered: Mapping[str, Level], state_dir: Path) -> bool:
        """Open and lock the node."""
        self._resources.enter_context(locked(self._open_node(), self._node))
        return True

    def _open_node(self) -> int:
        """Check that the adapter and the addresses can be used. This sends nothing."""
        import fcntl

        functions = ctypes.c_ulong()
        try:
            descriptor = self._descriptor = os.open(self._node, os.O_RDWR)
            self._resources.callback(os.close, descriptor)
            fcntl.ioctl(descriptor, _I2C_FUNCS, functions)
        except PermissionError as error:
            fix = access_fix(self._node, needs_own_line=not _USB_BRIDGES.search(_name_of(self._bus)))
            raise HardwareError(f"no permission to open {self._node}", fix=fix) from error
        except OSError as error:
            raise HardwareError(f"cannot open {self._node}: {error.strerror}", fix=_fix_for_a_missing_bus()) from error
        if not functions.value & _I2C_FUNC_I2C:
            raise HardwareError(
                f"{self._node} ({_name_of(self._bus)}) can do only SMBus, and these chips need plain I2C transfers",
                fix="use another bus, or an FT232H, MCP2221 or CP2112 adapter",
            )
        for address in self.wiring.selects:
            try:
                fcntl.ioctl(descriptor, _I2C_SLAVE, address)  # I2C_RDWR would not check who owns it
            except OSError as error:
                raise self._address_error(address, error) from error
        return descriptor

    def _address_error(self, address: int, error: OSError) -> HardwareError:
        if error.errno != errno.EBUSY:
            return HardwareError(f"cannot use the address 0x{address:02X} on {self._node}: {error.strerror}")
        device = f"{self._bus}-{address:04x}"
        driver = _SYS / f"bus/i2c/devices/{device}/driver"
        name = f" ({driver.resolve().name})" if driver.exists() else ""
        return HardwareError(
            f"a kernel driver{name} owns the address 0x{address:02X} on {self._node}",
            fix=f"if the panel can do without it, run `echo {device} | sudo tee {driver}/unbind`",
        )

    def send(self, steps: Sequence[Step]) -> list[int]:
        """One ioctl for each transfer: a Raspberry Pi 4 and the bridges take no more. None is ever repeated."""
        replies = []
        for step in steps:
            if isinstance(step, I2CTransfer):
                reply = self._transfer(step)
                if step.read:
                    replies.append(reply)
            elif isinstance(step, Wait):
                time.sleep(step.seconds)
            elif not isinstance(step, BusChange):  # both lines rest released, so that one asks for nothing
                raise unknown_step(self, step)
        return replies

    def _transfer(self, transfer: I2CTransfer) -> int:
        import fcntl

        assert self._descriptor is not None
        sent = ctypes.create_string_buffer(transfer.write, len(transfer.write))
        received = ctypes.create_string_buffer(transfer.read)
        messages = []
        if transfer.write or not transfer.read:
            messages.append(_Message(transfer.address, 0, len(sent), ctypes.addressof(sent)))
        if transfer.read:
            messages.append(_Message(transfer.address, _I2C_M_RD, len(received), ctypes.addressof(received)))
        try:
            done = fcntl.ioctl(self._descriptor, _I2C_RDWR, _Messages((_Message * 2)(*messages), len(messages)))
        except OSError as error:
            raise self._transfer_error(transfer, error) from error
        if done != len(messages):
            raise HardwareError(f"{self._node} sent {done} of {len(messages)} messages", fix=CHECK_THE_BUS)
        return int.from_bytes(received.raw)

    def _transfer_error(self, transfer: I2CTransfer, error: OSError) -> HardwareError:
        """Each controller has its own errno for a missing ACK. An MCP2221's for a data byte is inferred."""
        name = _name_of(self._bus)
        bridges_nack = errno.ETIMEDOUT if "CP2112" in name else errno.EIO if "MCP2221" in name else None
        if error.errno in (errno.ENXIO, _EREMOTEIO, bridges_nack):
            return not_acknowledged(self.wiring.url, transfer)
        if error.errno in (errno.ETIMEDOUT, errno.EAGAIN, errno.EBUSY):
            return HardwareError(
                f"{self._node} failed: {error.strerror}, so SDA or SCL may be stuck low", fix=CHECK_THE_BUS
            )
        if error.errno in (errno.EOPNOTSUPP, errno.EINVAL):
            return HardwareError(
                f"{self._node} ({name}) cannot make the transfer `{transfer}`", fix="use another adapter"
            )
        return HardwareError(f"{self._node} failed: {error.strerror}", fix="check the adapter and its cable")

    def close(self) -> None:
        """Close the node, which frees its lock."""
        self._descriptor = None
        self._resources.close()

    @classmethod
    def discover(cls) -> list[Found]:
        """Every bus, with the kernel's name for it. None is opened, and no address is tried."""
        return [Found(f"i2c://{bus}", _describe(bus)) for bus in _buses()]

    def diagnose(self) -> list[Finding]:
        """Check the node, that the adapter does plain I2C, and that no driver owns an address."""
        try:
            self.locate()
            with closing(self):
                self._open_node()
        except GammaError as error:
            return [as_finding(self._node, error)]
        return [Finding("ok", self._node, _describe(self._bus))]


def _buses() -> list[int]:
    try:
        matches = [re.fullmatch(r"i2c-([0-9]+)", name) for name in os.listdir(_DEV)]
    except OSError:
        return []
    return sorted(int(match[1]) for match in matches if match)


def _name_of(bus: int) -> str:
    with suppress(OSError):
        return (_SYS / f"class/i2c-dev/i2c-{bus}/name").read_text("utf-8", "replace").strip()
    return "no name"


def _describe(bus: int) -> str:
    name = _name_of(bus)
    caution = (
        "; probably a display connector's, where a write can harm the monitor" if _DISPLAY_BUSES.search(name) else ""
    )
    return f"I2C bus: {name}{caution}"


def _fix_for_a_missing_bus() -> str:
    if sys.platform != "linux":
        return "i2c:// is for Linux; here, use an ftdi:// adapter"
    fix = "on a Raspberry Pi, run `sudo raspi-config nonint do_i2c 0`; elsewhere, `sudo modprobe i2c-dev`"
    if buses := _buses():
        fix += f". The buses now are {', '.join(f'{bus} ({_name_of(bus)})' for bus in buses[:8])}"
    return fix
