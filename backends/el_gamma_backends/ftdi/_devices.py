"""From a pyftdi URL to one port of one device, under whichever driver that port has."""

import re
from contextlib import suppress
from typing import NamedTuple

from pyftdi.ftdi import Ftdi
from pyftdi.misc import to_int

from el_gamma import HardwareError, RefusedError
from el_gamma.transport import Adapter, Found

from .._host import NoDriverError, open_elsewhere, see_the_list
from . import _d2xx, _libusb
from ._engine import Device
from ._models import MPSSE_PORTS

_MAX_INDEX = 255  # a larger number is a serial number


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
        raise RefusedError(
            f"{text} is not understood", fix=f"write ftdi://VENDOR:PRODUCT[:SERIAL]/PORT, as in {see_the_list()}"
        )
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
        if (index := to_int(which)) <= _MAX_INDEX:
            return url._replace(place_in_list=max(index - 1, 0))
    return url._replace(serial=which)


def _usb_id(url: str, kind: str, name: str, known: dict[str, int]) -> int | None:
    try:
        return known.get(name) or to_int(name) or None
    except ValueError:
        raise RefusedError(
            f"{url}: {name} is not a known {kind}", fix="write, for example, ftdi://ftdi:232h/1"
        ) from None


def _bus_and_address(url: str, text: str) -> tuple[int, int]:
    bus, address, *_ = text.split(":")
    try:
        return int(bus, 16), int(address, 16)
    except ValueError:
        raise RefusedError(
            f"{url}: {text} is not BUS:ADDRESS in hexadecimal", fix=f"take the URL from {see_the_list()}"
        ) from None


def adapter_of(device: Device, port: int) -> Adapter:
    """A device is known by its serial number under either driver, or without one by the socket that it is in."""
    name = device.serial_number() or f"at{device.socket}"
    return Adapter(f"ftdi-{device.vendor:04x}-{device.product:04x}-{name}-{port}", "{}:{}".format(*device.place))


def could_mean(url: Url, identity: str) -> bool:
    """Whether a URL fits one of `adapter_of`'s identities. An index or an address cannot be told from those."""
    if url.place_in_list is not None or url.bus_and_address is not None:
        return False
    vendor, product = ("...." if number is None else f"{number:04x}" for number in (url.vendor, url.product))
    name = ".+" if url.serial is None else re.escape(url.serial)
    return re.fullmatch(f"ftdi-{vendor}-{product}-{name}-{url.port}", identity) is not None


class _Attached(NamedTuple):
    devices: list[Device]  # in the order in which pyftdi lists them
    hidden_ports: int  # FTDI's driver does not say what a port is while another program has it open
    is_complete: bool  # False if those ports may belong to devices that are not among `devices`


def _attached(subject: str, port: int) -> _Attached:
    """libusb sees every device, even one that it cannot open. A port that FTDI's driver shows takes its place."""
    has_d2xx = _d2xx.library() is not None
    under_d2xx, hidden_ports = _d2xx.attached(subject, port) if has_d2xx else ([], 0)
    try:
        others = _libusb.attached(subject, port)
    except HardwareError:
        if not has_d2xx:
            raise
        others = []
    is_complete = bool(others) or not hidden_ports
    for device in under_d2xx:
        if twin := next((other for other in others if _is_the_same(other, device)), None):
            others.remove(twin)
    devices = sorted([*under_d2xx, *others], key=lambda device: (device.vendor, device.product, device.place))
    return _Attached(devices, hidden_ports, is_complete)


def _is_the_same(under_libusb: Device, under_d2xx: Device) -> bool:
    """libusb can read a device's strings if another of its ports has WinUSB."""
    if (under_libusb.vendor, under_libusb.product) != (under_d2xx.vendor, under_d2xx.product):
        return False
    try:
        return under_libusb.serial_number() == under_d2xx.serial_number()
    except HardwareError as error:
        return isinstance(error, NoDriverError)


def find_device(url: Url) -> Device:
    """The one device that a URL means, not open. BusyError says that it may be one that cannot be looked at now."""
    attached, hidden_ports, is_complete = _attached(url.text, url.port)
    busy = open_elsewhere(f"an FTDI device that {url.text} may mean")
    if not is_complete and url.serial is None and url.bus_and_address is None:
        raise busy
    try:
        devices = _matching(url, attached)
        if len(devices) == 1:
            devices[0].serial_number()
            return devices[0]
    except NoDriverError:
        if hidden_ports:
            raise busy from None
        raise
    if devices:
        raise HardwareError(
            f"{len(devices)} USB devices match {url.text}", fix=f"take one's own URL from {see_the_list()}"
        )
    if not is_complete or (hidden_ports and url.bus_and_address):  # the two drivers number the places differently
        raise busy
    in_hex = ", which gives BUS:ADDRESS in hexadecimal" if url.bus_and_address else ""
    raise HardwareError(
        f"no USB device matches {url.text}", fix=f"check the cable, and the URL against {see_the_list()}{in_hex}"
    )


def _matching(url: Url, attached: list[Device]) -> list[Device]:
    devices = [
        device
        for device in attached
        if url.vendor in (None, device.vendor)
        and url.product in (None, device.product)
        and url.bus_and_address in (None, device.place)
    ]
    if url.serial is not None:
        return _with_serial_number(url.serial, devices)
    if url.place_in_list is not None:
        if any(isinstance(device, _d2xx.D2xxDevice) for device in devices):
            for device in devices:
                device.serial_number()  # raises for one that FTDI's driver hides, whose place in the list is not known
        return devices[url.place_in_list :][:1]
    # A serial cable without an engine cannot be what was meant, unless there is nothing else.
    return [device for device in devices if device.model] or devices


def _with_serial_number(serial_number: str, devices: list[Device]) -> list[Device]:
    """A device that cannot be opened matters only if no other has the number, and it could be the one."""
    found, errors = [], []
    for device in devices:
        try:
            if device.serial_number() == serial_number:
                found.append(device)
        except HardwareError as error:
            if device.model:
                errors.append(error)
    if errors and not found:
        raise errors[0]
    return found


def list_ports() -> list[Found]:
    """A URL for each MPSSE port that is attached. A device that cannot be opened is listed with the reason."""
    found = []
    for port in MPSSE_PORTS:
        devices, hidden_ports, is_complete = _attached("an FTDI adapter", port)
        found += [_listing(device, port, hidden_ports) for device in devices if device.model and device.has_the_port]
    if not is_complete and not found:
        raise open_elsewhere("an FTDI device")
    return found


def _listing(device: Device, port: int, hidden_ports: int) -> Found:
    assert device.model is not None
    device.subject = f"this {device.model.name}"
    try:
        return Found(_url_of(device, device.serial_number(), port), device.description())
    except HardwareError as error:
        is_hidden = hidden_ports and isinstance(error, NoDriverError)
        return Found(_url_of(device, "", port), str(open_elsewhere(device.subject) if is_hidden else error))


def _url_of(device: Device, serial: str, port: int) -> str:
    vendor = _name_of(device.vendor, Ftdi.VENDOR_IDS)
    product = _name_of(device.product, Ftdi.PRODUCT_IDS.get(device.vendor, {}))
    by_serial = f"ftdi://{vendor}:{product}:{serial}/{port}"
    with suppress(RefusedError):
        if serial.isascii() and serial.isprintable() and parse_url(by_serial).serial == serial:
            return by_serial
    bus, address = device.place
    return f"ftdi://{vendor}:{product}:{bus:x}:{address:x}/{port}"


def _name_of(usb_id: int, known: dict[str, int]) -> str:
    return next((name for name, value in known.items() if value == usb_id), f"0x{usb_id:04x}")
