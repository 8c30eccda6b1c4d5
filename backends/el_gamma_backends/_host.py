"""What several backends need from the host: libusb, access to device nodes, and words for their faults."""

import errno
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from el_gamma import BusyError, GammaError, HardwareError
from el_gamma.transport import Finding

log = logging.getLogger("el_gamma.backends")

UDEV_FIX = (
    "install the udev rule with `gammactl system-files && sudo cp 60-el-gamma.rules /etc/udev/rules.d/`,"
    " run `sudo groupadd -fr el-gamma && sudo usermod -aG el-gamma $USER`, then reboot"
)
LIBUSB_FIX = "run `sudo apt install libusb-1.0-0`, or `pip install 'el-gamma[libusb]'`"
PI_FIX = "pip install 'el-gamma[pi]'"


def libusb() -> Any:
    """pyusb's backend, on the system's libusb or else the packaged one. pyftdi then finds it already loaded."""
    import usb.backend.libusb1

    found = usb.backend.libusb1.get_backend()
    if found is None:
        try:
            import libusb_package
        except ImportError:
            pass
        else:
            found = libusb_package.get_libusb1_backend()
    if found is None:
        raise HardwareError(f"libusb is not installed; {LIBUSB_FIX}")
    return found


def diagnose_libusb() -> list[Finding]:
    try:
        libusb()
    except HardwareError:
        return [Finding("problem", "libusb", "not installed", LIBUSB_FIX)]
    return [Finding("ok", "libusb", "installed")]


def usb_socket(device: Any) -> str:
    """Where a device is plugged in, as BUS.PORT.PORT..."""
    return ".".join(map(str, (device.bus, *(device.port_numbers or (device.address,)))))


def usb_error(url: str, error: Exception) -> HardwareError:
    """pyftdi keeps only the text of a USB error, so the text decides where there is no number."""
    text, number = str(error), getattr(error, "errno", None)
    if number == errno.EACCES or "langid" in text or "Access denied" in text or isinstance(error, NotImplementedError):
        fix = "give it the WinUSB driver with Zadig" if sys.platform == "win32" else UDEV_FIX
        return HardwareError(f"no permission to open {url}; {fix}")
    if number == errno.EBUSY:
        return BusyError(f"{url} is claimed by another program; close that one first")
    return HardwareError(f"{url} failed: {text}; check the cable, then run `gammactl list`")


@contextmanager
def usb_errors(url: str, kinds: tuple[type[Exception], ...]) -> Iterator[None]:
    """Turn a library's errors of these kinds into ours."""
    try:
        yield
    except GammaError:
        raise
    except kinds as error:
        raise usb_error(url, error) from error


def active_configuration(device: Any) -> Any:
    import usb.core

    try:
        return device.get_active_configuration()
    except usb.core.USBError as error:
        if error.errno is not None:
            raise
    device.set_configuration()  # only now: on a configured device it acts as a reset
    return device.get_active_configuration()


def diagnose_node(path: str, missing: str) -> Finding:
    if not os.path.exists(path):
        return Finding("problem", path, "does not exist", missing)
    if os.access(path, os.R_OK | os.W_OK):
        return Finding("ok", path, "can be opened")
    import grp

    status = os.stat(path)
    if status.st_gid and status.st_mode & 0o060 == 0o060:
        group = next((entry.gr_name for entry in grp.getgrall() if entry.gr_gid == status.st_gid), status.st_gid)
        fix = f"sudo usermod -aG {group} $USER, then log in again"
        return Finding("problem", path, f"belongs to the group {group}, and this login is not in it", fix)
    return Finding("problem", path, "no permission", UDEV_FIX)
