"""From a pyftdi URL to one USB device.

pyftdi's own search opens every FTDI device, so one serial cable that the user may not open would stop it. It also
keeps them open, and WinUSB allows one handle at a time. Here devices are chosen by their descriptors, and one is
opened only for the moment that it takes to read a string.
"""

import errno
from contextlib import suppress
from typing import Any, NamedTuple

import usb.core
import usb.util
from pyftdi.ftdi import Ftdi
from pyftdi.misc import to_int

from el_gamma import HardwareError, RefusedError
from el_gamma.transport import Found

from .._host import libusb, usb_error, usb_errors
from ._models import BY_RELEASE, MPSSE_PORTS

USB_ERRORS = (OSError, ValueError, NotImplementedError)
_HIGHEST_INDEX = 255  # a larger number is a serial number
_CHECK = "check the cable and the URL against `gammactl list`"


class Url(NamedTuple):
    """ftdi://[VENDOR[:PRODUCT[:SERIAL or :INDEX or :BUS:ADDRESS]]]/PORT, with None for what is left out."""

    text: str
    port: int
    vendor: int | None
    product: int | None
    serial: str | None = None
    place_in_list: int | None = None  # from 0
    bus_and_address: tuple[int, int] | None = None


def parse_url(text: str) -> Url:
    """Read a URL as pyftdi does, or raise RefusedError."""
    place, _, port = text.removeprefix("ftdi://").partition("/")
    if "?" in text or not port.isdecimal() or not int(port):
        raise RefusedError(f"{text}: write ftdi://VENDOR:PRODUCT[:SERIAL]/PORT; `gammactl list` shows the URLs")
    vendor_name, _, rest = place.partition(":")
    product_name, _, which = rest.partition(":")
    vendor = _usb_id(text, "vendor", vendor_name, Ftdi.VENDOR_IDS)
    products = Ftdi.PRODUCT_IDS.get(vendor) or Ftdi.PRODUCT_IDS[Ftdi.DEFAULT_VENDOR]
    url = Url(text, int(port), vendor, _usb_id(text, "product", product_name, products))
    if ":" in which:
        return url._replace(bus_and_address=_bus_and_address(text, which))
    if not which:
        return url
    with suppress(ValueError):
        if (index := to_int(which)) <= _HIGHEST_INDEX:
            return url._replace(place_in_list=max(index - 1, 0))
    return url._replace(serial=which)


def _usb_id(url: str, kind: str, name: str, known: dict[str, int]) -> int | None:
    try:
        return known.get(name) or to_int(name) or None
    except ValueError:
        raise RefusedError(f"{url}: {name} is not a known {kind}; write, for example, ftdi://ftdi:232h/1") from None


def _bus_and_address(url: str, text: str) -> tuple[int, int]:
    bus, address, *_ = text.split(":")
    try:
        return int(bus, 16), int(address, 16)
    except ValueError:
        raise RefusedError(f"{url}: {text} is not BUS:ADDRESS in hexadecimal; `gammactl list` shows the URLs") from None


def find_device(url: Url) -> tuple[Any, str]:
    """The one device that a URL means, not open, and its serial number."""
    devices = _matching_descriptors(url)
    if url.serial is not None:
        devices = _with_serial_number(url, devices)
    if url.place_in_list is not None:
        devices = devices[url.place_in_list :][:1]
    if not devices:
        in_hex = ", which gives BUS:ADDRESS in hexadecimal" if url.bus_and_address else ""
        raise HardwareError(f"no USB device matches {url.text}; {_CHECK}{in_hex}")
    if len(devices) > 1:
        raise HardwareError(f"{len(devices)} USB devices match {url.text}; take one's own URL from `gammactl list`")
    (device,) = devices
    if url.serial is not None:
        return device, url.serial
    with usb_errors(url.text, USB_ERRORS, device):
        return device, _read_string(device, device.iSerialNumber)


def _matching_descriptors(url: Url) -> list[Any]:
    devices = [
        device
        for device in _attached(url.text)
        if url.vendor in (None, device.idVendor)
        and url.product in (None, device.idProduct)
        and url.bus_and_address in (None, (device.bus, device.address))
    ]
    if url.serial is not None or url.place_in_list is not None:
        return devices
    # A serial cable without an engine cannot be what was meant, unless there is nothing else.
    return [device for device in devices if device.bcdDevice in BY_RELEASE] or devices


def _with_serial_number(url: Url, devices: list[Any]) -> list[Any]:
    """A device that cannot be opened matters only if no other has the number, and it could be the one."""
    found, errors = [], []
    for device in devices:
        try:
            if _read_string(device, device.iSerialNumber) == url.serial:
                found.append(device)
        except USB_ERRORS as error:
            if device.bcdDevice in BY_RELEASE:
                errors.append(usb_error(url.text, error, device))
    if errors and not found:
        raise errors[0]
    return found


def _attached(name_in_errors: str) -> list[Any]:
    """Every device with ids that pyftdi knows, in the order in which it lists them."""
    by_place: dict[tuple[int, int, int, int], Any] = {}
    with usb_errors(name_in_errors, USB_ERRORS):
        for device in usb.core.find(find_all=True, backend=libusb()):
            if device.idProduct not in Ftdi.PRODUCT_IDS.get(device.idVendor, {}).values():
                continue
            # Windows also lists each port of a device as a device with one port.
            place = (device.idVendor, device.idProduct, device.bus or 0, device.address or 0)
            if place not in by_place or port_count(device) > port_count(by_place[place]):
                by_place[place] = device
    return [by_place[place] for place in sorted(by_place)]


def port_count(device: Any) -> int:
    """How many ports a device has. This needs no permission."""
    return int(max(configuration.bNumInterfaces for configuration in device))


def _read_string(device: Any, index: int) -> str:
    try:
        languages = _languages(device)
        return usb.util.get_string(device, index, languages[0]) if index and languages else ""
    except UnicodeDecodeError:
        return ""  # a damaged EEPROM
    finally:
        usb.util.dispose_resources(device)


def _languages(device: Any) -> tuple[int, ...]:
    """get_string would ask for these itself, but would hide why the device cannot be opened."""
    try:
        return tuple(usb.util.get_langids(device))
    except usb.core.USBError as error:
        if error.errno == errno.EPIPE and not device.iSerialNumber:
            return ()  # a device without strings need not answer
        raise


def list_ports() -> list[Found]:
    """A URL for each MPSSE port that is attached. A device that cannot be opened is listed with the reason."""
    found = []
    for device in _attached("an FTDI adapter"):
        if device.bcdDevice not in BY_RELEASE:
            continue
        try:
            serial = _read_string(device, device.iSerialNumber)
            description = _read_string(device, device.iProduct) or "FTDI adapter"
        except USB_ERRORS as error:
            serial = ""
            description = str(usb_error(f"this {BY_RELEASE[device.bcdDevice].name}", error, device))
        ports = MPSSE_PORTS[: port_count(device)]
        found += [Found(_url_of(device, serial, port), description) for port in ports]
    return found


def _url_of(device: Any, serial: str, port: int) -> str:
    vendor = _name_of(device.idVendor, Ftdi.VENDOR_IDS)
    product = _name_of(device.idProduct, Ftdi.PRODUCT_IDS[device.idVendor])
    by_serial = f"ftdi://{vendor}:{product}:{serial}/{port}"
    with suppress(RefusedError):
        if serial.isascii() and serial.isprintable() and parse_url(by_serial).serial == serial:
            return by_serial
    return f"ftdi://{vendor}:{product}:{device.bus:x}:{device.address:x}/{port}"


def _name_of(usb_id: int, known: dict[str, int]) -> str:
    return next((name for name, value in known.items() if value == usb_id), f"0x{usb_id:04x}")
