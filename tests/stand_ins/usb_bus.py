"""A pyusb backend in place of libusb."""

import errno
from array import array
from types import SimpleNamespace

import usb.backend
from usb.core import USBError, USBTimeoutError

BULK, INTERRUPT = 2, 3


class Descriptor(SimpleNamespace):
    def __getattr__(self, name):
        return 0


class UsbDevice:
    """`interfaces` has a list of (address, type) endpoints for each."""

    packet_bytes = 64

    def __init__(self, vendor, product, interfaces, release=0x100, serial=None):
        self.vendor, self.product, self.interfaces, self.release = vendor, product, interfaces, release
        self.serial = serial
        self.address = self.port = 0
        self.kernel_holds = set()
        self.claimed = set()
        self.denied = self.gone = False
        self.handles = 0

    def write(self, endpoint, data):
        raise NotImplementedError

    def read(self, endpoint):
        raise NotImplementedError

    def control(self, request_type, request, value, index, data):
        raise NotImplementedError


class SerialCable(UsbDevice):
    """An FT232R, such as a meter's, which no rule lets the user open."""

    def __init__(self):
        super().__init__(0x0403, 0x6001, [[(0x81, BULK), (0x02, BULK)]], 0x600, "METER1")
        self.address = self.port = 99
        self.denied = True


class UsbBus(usb.backend.IBackend):
    def __init__(self):
        self.devices = []
        self.bystanders = [SerialCable()]
        self.one_handle = False  # as under WinUSB
        self._plugged = 0

    def plug(self, device, port=None):
        self._plugged += 1
        device.address, device.port = 1 + self._plugged, port or len(self.devices) + 1
        self.devices.append(device)
        return device

    def enumerate_devices(self):
        return [device for device in (*self.bystanders, *self.devices) if not device.gone]

    def get_parent(self, dev):
        return None

    def get_device_descriptor(self, dev):
        ids = {"idVendor": dev.vendor, "idProduct": dev.product, "bcdDevice": dev.release}
        place = {"bus": 1, "address": dev.address, "port_number": dev.port, "port_numbers": (dev.port,)}
        return Descriptor(**ids, **place, bNumConfigurations=1, iSerialNumber=3 * bool(dev.serial))

    def get_configuration_descriptor(self, dev, config):
        return Descriptor(bNumInterfaces=len(dev.interfaces), bConfigurationValue=1, extra_descriptors=[])

    def get_interface_descriptor(self, dev, intf, alt, config):
        if alt:
            raise IndexError(alt)
        return Descriptor(bInterfaceNumber=intf, bNumEndpoints=len(dev.interfaces[intf]), extra_descriptors=[])

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        address, kind = dev.interfaces[intf][ep]
        return Descriptor(bEndpointAddress=address, bmAttributes=kind, wMaxPacketSize=dev.packet_bytes)

    def open_device(self, dev):
        if dev.denied or (self.one_handle and dev.handles):
            raise USBError("Access denied (insufficient permissions)", -3, errno.EACCES)
        dev.handles += 1
        return dev

    def close_device(self, dev):
        dev.handles -= 1

    def get_configuration(self, dev):
        return 1

    def set_configuration(self, dev, value):
        raise AssertionError("this would reset a configured device")

    def is_kernel_driver_active(self, dev, intf):
        return intf in dev.kernel_holds

    def detach_kernel_driver(self, dev, intf):
        dev.kernel_holds.remove(intf)

    def attach_kernel_driver(self, dev, intf):
        assert intf not in dev.claimed
        dev.kernel_holds.add(intf)

    def claim_interface(self, dev, intf):
        if intf in dev.kernel_holds | dev.claimed:
            raise USBError("Resource busy", -6, errno.EBUSY)
        dev.claimed.add(intf)

    def release_interface(self, dev, intf):
        dev.claimed.discard(intf)

    def bulk_write(self, dev, ep, intf, data, timeout):
        assert timeout, "a transfer without a timeout can hang"
        _require_present(dev)
        dev.write(ep, bytes(data))
        _require_present(dev)
        return len(data)

    def bulk_read(self, dev, ep, intf, buff, timeout):
        assert timeout, "a transfer without a timeout can hang"
        _require_present(dev)
        return _fill(buff, dev.read(ep))

    intr_write, intr_read = bulk_write, bulk_read

    def ctrl_transfer(self, dev, request_type, request, value, index, data, timeout):
        _require_present(dev)
        if (request_type, request) == (0x80, 6):  # a string descriptor, or the list of languages
            text = (dev.serial or "").encode("utf-16-le") if value & 0xFF else b"\x09\x04"
            return _fill(data, bytes([len(text) + 2, 3]) + text)
        reply = dev.control(request_type, request, value, index, bytes(data))
        return _fill(data, reply) if request_type & 0x80 else len(data)


def _require_present(device):
    if device.gone:
        raise USBError("No such device (it may have been disconnected)", -4, errno.ENODEV)


def _fill(buffer, data):
    if data is None:
        raise USBTimeoutError("Operation timed out", -7, errno.ETIMEDOUT)
    buffer[: len(data)] = array("B", data)
    return len(data)
