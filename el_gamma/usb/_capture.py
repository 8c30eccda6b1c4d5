"""From USBPcap and usbmon records to what each device was sent, in bounded memory."""

import struct
from dataclasses import dataclass, field

from .._base.errors import RefusedError
from .._base.files import PathLike
from ._layout import Packet, Pipe, Reply
from ._pcap import Progress, read_records
from ._profile import MAX_PACKET_BYTES

_USBPCAP = 249
_USBMON_HEADER_BYTES = {189: 48, 220: 64}
_USBPCAP_HEADER = struct.Struct("<HQI2xBHHBBI")
_USBMON_HEADERS = {order: struct.Struct(order + "QcBBBHBx12xiII8s") for order in "<>"}
_SETUP = struct.Struct("<BB4sH")
_KINDS = {1: "interrupt", 2: "control", 3: "bulk"}
_CONTROL = 2
_GET_DESCRIPTOR, _SET_INTERFACE, _SET_IDLE = (0x80, 6), (0x01, 11), (0x21, 10)
# Nobody types this much, so a device beyond these is something else, such as a disk.
MOST_DISTINCT, _MOST_PACKETS = 4096, 200_000
_MOST_BYTES_HELD, _MOST_DEVICES = 64 << 20, 20_000


@dataclass(eq=False)
class Device:
    """`sent` has each packet with the first reply that followed it. `unread` holds the places of those cut short."""

    bus: int
    address: int
    ids: tuple[int, int] | None = None
    interfaces: dict[int, int] = field(default_factory=dict)  # by endpoint
    alternates: dict[int, int] = field(default_factory=dict)  # by interface
    sent: list[Packet] = field(default_factory=list)
    unread: set[int] = field(default_factory=set)
    too_busy: bool = False
    held_bytes: int = 0
    distinct: dict[Packet, Packet] = field(default_factory=dict)
    request: bytes = b""  # the setup bytes of the control transfer under way
    last_id: int | None = None

    def __str__(self) -> str:
        return f"device {self.bus}.{self.address}" + (" ({:04x}:{:04x})".format(*self.ids) if self.ids else "")


def read_devices(path: PathLike, progress: Progress | None = None) -> list[Device]:
    bus, foreign = _Bus(), set()
    for link, order, record in read_records(path, progress):
        if link == _USBPCAP:
            bus.usbpcap(record)
        elif link in _USBMON_HEADER_BYTES:
            bus.usbmon(record, order, _USBMON_HEADER_BYTES[link])
        else:
            foreign.add(link)
        if len(bus.devices) > _MOST_DEVICES:
            raise RefusedError(f"{path} is damaged: no bus has that many devices; save it again")
    if not bus.devices:
        found = f"link type {min(foreign)}" if foreign else "no packets"
        raise RefusedError(f"{path} holds no USB traffic ({found}); capture on a USBPcap or usbmon interface")
    return bus.devices


class _Bus:
    def __init__(self) -> None:
        self.devices: list[Device] = []
        self._at: dict[tuple[int, int], Device] = {}
        self._held_bytes = 0

    def _device(self, bus: int, address: int) -> Device:
        if (device := self._at.get((bus, address))) is None:
            device = self._at[bus, address] = Device(bus, address)
            self.devices.append(device)
        return device

    def usbpcap(self, record: bytes) -> None:
        if len(record) < _USBPCAP_HEADER.size:
            return
        size, number, status, info, bus, address, endpoint, kind, length = _USBPCAP_HEADER.unpack_from(record)
        device, data = self._device(bus, address), record[size:]
        if kind not in _KINDS:
            return
        if kind != _CONTROL:
            if info & 1:
                self._completed(device, number, kind, endpoint, data, status)
            elif not endpoint & 0x80:
                self._sent(device, number, Pipe(_KINDS[kind], endpoint), data, len(data) == length)
        elif record[27:28] == b"\0":  # the setup stage
            device.request = data[:8]
            # Before version 1.5, OUT data came in a stage of its own.
            if len(data) > 8 or data[6:8] == b"\0\0" or length > len(data):
                self._requested(device, number, data[8:])
        elif record[27:28] == b"\1" and device.request[:1] < b"\x80":
            self._requested(device, number, data)
        else:
            self._completed(device, number, kind, endpoint, data, status)

    def usbmon(self, record: bytes, order: str, header_bytes: int) -> None:
        if len(record) < header_bytes:
            return
        fields = _USBMON_HEADERS[order].unpack_from(record)
        number, event, kind, endpoint, address, bus, no_setup, status, length, _, setup = fields
        device, data = self._device(bus, address), record[header_bytes:]
        if kind not in _KINDS:
            return
        if event != b"S":
            self._completed(device, number, kind, endpoint, data, status)
        elif kind == _CONTROL and not no_setup:
            device.request = setup
            self._requested(device, number, data)
        elif not endpoint & 0x80:
            self._sent(device, number, Pipe(_KINDS[kind], endpoint), data, len(data) == length)

    def _requested(self, device: Device, number: int, data: bytes) -> None:
        if len(device.request) != _SETUP.size:
            return
        request_type, request, head, length = _SETUP.unpack(device.request)
        if (request_type, request) == _SET_INTERFACE:
            device.alternates[head[2]] = head[0]
        # Standard requests and SET_IDLE come from the system, not from the vendor's program.
        elif request_type < 0x80 and request_type & 0x60 and (request_type, request) != _SET_IDLE:
            self._sent(device, number, Pipe("control", 0, request_type, request), head + data, len(data) == length)

    def _sent(self, device: Device, number: int, pipe: Pipe, content: bytes, whole: bool) -> None:
        if device.too_busy:
            return
        if not whole or len(content) > pipe.head + MAX_PACKET_BYTES:
            device.unread.add(len(device.sent))
            content = content[: pipe.head + 16]
        device.last_id = number
        self._keep(device, Packet(pipe, content))

    def _keep(self, device: Device, packet: Packet) -> None:
        kept = device.distinct.setdefault(packet, packet)
        device.sent.append(kept)
        cost = 80 + (400 + len(packet.content)) * (kept is packet)
        device.held_bytes += cost
        self._held_bytes += cost
        if len(device.distinct) > 2 * MOST_DISTINCT or len(device.sent) > _MOST_PACKETS:  # twice: with its reply
            self._drop(device)
        elif self._held_bytes > _MOST_BYTES_HELD:
            self._drop(max(self.devices, key=lambda other: other.held_bytes))

    def _drop(self, device: Device) -> None:
        self._held_bytes -= device.held_bytes
        device.sent, device.distinct, device.unread, device.held_bytes, device.too_busy = [], {}, set(), 0, True

    def _completed(self, device: Device, number: int, kind: int, endpoint: int, data: bytes, status: int) -> None:
        pipe, head = Pipe(_KINDS[kind], endpoint), b""
        if number == device.last_id:
            device.last_id = None
            if status and device.sent:  # the device refused it, so there is nothing to learn or replay
                device.sent.pop()
                device.unread.discard(len(device.sent))
        if status or not data:
            return
        if kind == _CONTROL:
            if len(device.request) != _SETUP.size or device.request[0] < 0x80:
                return
            request_type, request, head, _ = _SETUP.unpack(device.request)
            if (request_type, request) == _GET_DESCRIPTOR:
                self._described(device, data)
            if not request_type & 0x60:
                return
            pipe = Pipe("control", 0, request_type, request)
        elif not endpoint & 0x80:
            return
        if device.sent and device.sent[-1].reply is None:
            self._keep(device, device.sent.pop()._replace(reply=Reply(pipe, head, min(len(data), 4096))))

    def _described(self, device: Device, data: bytes) -> None:
        if data.startswith(b"\x12\x01") and len(data) >= 12:
            vendor, product = struct.unpack_from("<HH", data, 8)
            if device.ids not in (None, (vendor, product)):  # another device has taken this address
                del self._at[device.bus, device.address]
            self._device(device.bus, device.address).ids = vendor, product
        elif data.startswith(b"\x09\x02"):
            interface = 0
            while len(data) > 2 and data[0]:
                if data[1] == 4:
                    interface = data[2]
                elif data[1] == 5:
                    device.interfaces[data[2]] = interface
                data = data[data[0] :]
