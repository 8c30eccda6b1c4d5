"""FTDI devices through libusb, with pyftdi's transfers.

pyftdi's own search opens every FTDI device, so one serial cable that the user may not open would stop it. It also
keeps them open, and WinUSB allows one handle at a time. Here devices are chosen by their descriptors, and one is
opened only for the moment that it takes to read a string.
"""

import errno
import time
from contextlib import suppress
from typing import Any

import usb.core
import usb.util
from pyftdi.ftdi import Ftdi

from .._host import USB_ERRORS, active_configuration, libusb, usb_error, usb_errors, usb_socket
from ._engine import Device
from ._models import BY_RELEASE

_MIN_READS = 3  # a busy host can miss a deadline without having looked


class LibusbDevice(Device):
    def __init__(self, subject: str, device: Any, port: int) -> None:
        self.subject = subject
        self.vendor, self.product = device.idVendor, device.idProduct
        self.model = BY_RELEASE.get(device.bcdDevice)
        self.has_the_port = port <= _port_count(device)
        self.place = device.bus or 0, device.address or 0
        self.socket = usb_socket(device)
        self._device, self._port = device, port
        self._serial_number: str | None = None
        self._ftdi = Ftdi()

    def serial_number(self) -> str:
        if self._serial_number is None:
            self._serial_number = self._read_string(self._device.iSerialNumber)
        return self._serial_number

    def description(self) -> str:
        return self._read_string(self._device.iProduct) or "FTDI adapter"

    def _read_string(self, index: int) -> str:
        with usb_errors(self.subject, self._device):
            try:
                languages = self._languages()
                return usb.util.get_string(self._device, index, languages[0]) if index and languages else ""
            except UnicodeDecodeError:
                return ""  # a damaged EEPROM
            finally:
                usb.util.dispose_resources(self._device)

    def _languages(self) -> tuple[int, ...]:
        """get_string would ask for these itself, but would hide why the device cannot be opened."""
        try:
            return tuple(usb.util.get_langids(self._device))
        except usb.core.USBError as error:
            if error.errno == errno.EPIPE and not self._device.iSerialNumber:
                return ()  # a device without strings need not answer
            raise

    def open(self) -> None:
        """The steps of Ftdi.open_from_device, less its resets, and with the claim made first."""
        ftdi = self._ftdi
        with usb_errors(self.subject, self._device):
            ftdi._usb_dev = self._device
            ftdi._set_interface(active_configuration(self._device), self._port)
            usb.util.claim_interface(self._device, self._port - 1)
            ftdi._max_packet_size = ftdi._get_max_packet_size()
            ftdi.write_data_set_chunksize(1 << 16)
            ftdi.read_data_set_chunksize()
            ftdi.set_latency_timer(2)
            ftdi.purge_buffers()

    def write(self, data: bytes) -> None:
        try:
            self._ftdi.write_data(data)
        except USB_ERRORS as error:
            raise usb_error(self.subject, error) from error

    def read(self, size: int, timeout_s: float) -> bytes:
        try:
            data = self._ftdi.read_data_bytes(size)
            if len(data) < size:  # a short read does not raise
                deadline = time.perf_counter() + timeout_s
                reads = 0
                while len(data) < size and (reads < _MIN_READS or time.perf_counter() < deadline):
                    data += self._ftdi.read_data_bytes(size - len(data))
                    reads += 1
        except USB_ERRORS as error:
            raise usb_error(self.subject, error) from error
        return bytes(data)

    def purge(self) -> None:
        with usb_errors(self.subject):
            self._ftdi.purge_buffers()

    def set_bit_mode(self, mode: int) -> None:
        with usb_errors(self.subject):
            self._ftdi.set_bitmode(0, Ftdi.BitMode(mode))

    def close(self) -> None:
        """Ftdi.close would hand the port back to the serial driver, whose users would then move the pins."""
        with suppress(*USB_ERRORS):
            usb.util.dispose_resources(self._device)


def attached(subject: str, port: int) -> list[Device]:
    """That port of every device with ids that pyftdi knows."""
    by_place: dict[tuple[int, int, int, int], Any] = {}
    with usb_errors(subject):
        for device in usb.core.find(find_all=True, backend=libusb()):
            if device.idProduct not in Ftdi.PRODUCT_IDS.get(device.idVendor, {}).values():
                continue
            # Windows also lists each port of a device as a device with one port.
            place = (device.idVendor, device.idProduct, device.bus or 0, device.address or 0)
            if place not in by_place or _port_count(device) > _port_count(by_place[place]):
                by_place[place] = device
        return [LibusbDevice(subject, device, port) for device in by_place.values()]


def _port_count(device: Any) -> int:
    """This needs no permission."""
    return int(max(configuration.bNumInterfaces for configuration in device))
