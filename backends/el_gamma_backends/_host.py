"""What the USB backends need from the host: libusb, and words for its faults."""

import errno
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from el_gamma import BusyError, GammaError, HardwareError
from el_gamma.transport import Finding, by_interface, install_hint

from ._access import access_fix

log = logging.getLogger("el_gamma.backends")

_FTDI = 0x0403
USB_ERRORS = (OSError, ValueError, NotImplementedError)  # what pyusb and pyftdi raise


class NoDriverError(HardwareError):
    """On Windows, libusb sees a device that has a driver other than WinUSB, or none."""


def see_the_list() -> str:
    """Where the attached adapters' URLs are found."""
    return by_interface(script="el_gamma.host.list_adapters()", prompt="`gammactl list`")


def see_the_doctor() -> str:
    """A fix for when only a check of the host can say more."""
    return by_interface(script="call el_gamma.host.diagnose()", prompt="run `gammactl doctor`")


def open_elsewhere(subject: str) -> BusyError:
    """Windows gives a device to one program at a time, under either driver."""
    return BusyError(f"{subject} is open in another program", fix="close that one first")


def libusb() -> Any:
    """pyusb's backend, on the system's libusb or else the packaged one."""
    import usb.backend.libusb1

    found = usb.backend.libusb1.get_backend() or _packaged_libusb()
    if found is None:
        raise HardwareError("libusb is not installed", fix=_libusb_fix())
    return found


def _packaged_libusb() -> Any:
    try:
        import libusb_package
    except ImportError:
        return None
    return libusb_package.get_libusb1_backend()


def _libusb_fix() -> str:
    if sys.platform == "linux":
        return f"run `sudo apt install libusb-1.0-0`, or `{install_hint('libusb')}`"
    return f"run `{install_hint('libusb')}`"


def diagnose_libusb() -> list[Finding]:
    """Whether libusb can be loaded."""
    try:
        libusb()
    except HardwareError:
        return [Finding("problem", "libusb", "not installed", _libusb_fix())]
    return [Finding("ok", "libusb", "installed")]


def usb_socket(device: Any) -> str:
    """Where a device is plugged in, as BUS.PORT.PORT..."""
    ports = device.port_numbers or (device.address,)
    return ".".join(str(number) for number in (device.bus, *ports))


def usb_error(url: str, error: Exception, device: Any = None) -> HardwareError:
    """Our error for one of pyusb's or pyftdi's. With the device, the advice on permissions is exact."""
    # pyftdi keeps only the text of a USB error, so the text decides where there is no number.
    text, number = str(error), getattr(error, "errno", None)
    is_denied = number == errno.EACCES or "Access denied" in text
    is_unopenable = is_denied or isinstance(error, NotImplementedError) or "langid" in text
    if sys.platform == "win32" and is_denied:
        return open_elsewhere(url)
    if sys.platform == "win32" and (is_unopenable or number == errno.ENOENT):  # the last is a composite device's
        is_ftdis = device is not None and device.idVendor == _FTDI
        either = "install FTDI's driver for it, or " if is_ftdis else ""
        return NoDriverError(f"cannot open {url}", fix=f"{either}give it the WinUSB driver with Zadig")
    if is_unopenable:
        return HardwareError(f"no permission to open {url}", fix=_usb_access_fix(device))
    if number == errno.EBUSY:
        return BusyError(f"{url} is claimed by another program", fix="close that one first")
    return HardwareError(f"{url} failed: {text}", fix=f"check the cable, then {see_the_list()}")


def _usb_access_fix(device: Any) -> str:
    if device is None:
        return access_fix()
    return access_fix(f"/dev/bus/usb/{device.bus:03}/{device.address:03}", (device.idVendor, device.idProduct))


@contextmanager
def usb_errors(url: str, device: Any = None) -> Iterator[None]:
    """Turn pyusb's and pyftdi's errors into ours."""
    try:
        yield
    except GammaError:
        raise
    except USB_ERRORS as error:
        raise usb_error(url, error, device) from error


def active_configuration(device: Any) -> Any:
    """The device's configuration. One is set only if there is none: on a configured device that acts as a reset."""
    import usb.core

    try:
        return device.get_active_configuration()
    except usb.core.USBError as error:
        if error.errno is not None:
            raise
    device.set_configuration()
    return device.get_active_configuration()
