"""From a capture's events to what each device was sent, in bounded memory."""

import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._base.files import PathLike
from .._profile.packets import MAX_PACKET_BYTES, MAX_REPLY_BYTES, Packet, Pipe, Reply, value_and_index
from .events import ANNOUNCED, DATA_STAGE, SUBMITTED, Event, read_events
from .pcap import Progress

# Nobody types this much, so a device beyond these is something else, such as a disk.
MOST_DISTINCT, _MOST_PACKETS = 4096, 200_000
_MOST_BYTES_HELD, _MOST_DEVICES = 64 << 20, 20_000
_BYTES_FOR_A_REPEAT, _BYTES_FOR_A_NEW_PACKET = 80, 480  # roughly what Python needs, besides the content
_BYTES_KEPT_OF_UNREAD = 16

_IN = 0x80  # in an endpoint or a request type
_ENDPOINTS = range(1, 16)  # any other number comes from a damaged record
_CLASS_OR_VENDOR = 0x60
_LONGEST_CONTROL_DATA = 0xFFFF
_SETUP = struct.Struct("<BB4sH")
_GET_DESCRIPTOR, _SET_INTERFACE, _SET_IDLE = (0x80, 6), (0x01, 11), (0x21, 10)  # request type, and request
_DEVICE_DESCRIPTOR, _CONFIGURATION_DESCRIPTOR = b"\x12\x01", b"\x09\x02"  # length, and type
_INTERFACE_TYPE, _ENDPOINT_TYPE = 4, 5


class Request(NamedTuple):
    """A control transfer's setup bytes. `head` is its wValue and wIndex."""

    type: int
    number: int
    head: bytes
    length: int

    @property
    def name(self) -> tuple[int, int]:
        return self.type, self.number

    @property
    def pipe(self) -> Pipe:
        return Pipe("control", 0, self.type, self.number)

    @property
    def is_from_the_system(self) -> bool:
        """Whether the operating system makes such requests, and not the vendor's program."""
        return not self.type & _CLASS_OR_VENDOR or self.name == _SET_IDLE


@dataclass(eq=False)
class Device:
    """`sent` has each packet with the first reply that followed it.

    `unread` has the index and the true length of each packet that the capture cut short, or that is too long.
    """

    bus: int
    address: int
    ids: tuple[int, int] | None = None
    interfaces: dict[int, int] = field(default_factory=dict)  # by endpoint
    alternates: dict[int, int] = field(default_factory=dict)  # by interface
    sent: list[Packet] = field(default_factory=list)
    unread: dict[int, int] = field(default_factory=dict)
    too_busy: bool = False
    held_bytes: int = 0
    distinct: dict[Packet, Packet] = field(default_factory=dict)  # so that equal packets are one object
    request: Request | None = None  # the control transfer under way
    last_transfer_id: int | None = None

    def __str__(self) -> str:
        name = f"device {self.bus}.{self.address}"
        if self.ids:
            vendor, product = self.ids
            name += f" ({vendor:04x}:{product:04x})"
        return name


def read_devices(path: PathLike, progress: Progress | None = None) -> list[Device]:
    bus = _Bus()
    for event in read_events(path, progress):
        bus.follow(event)
        if len(bus.devices) > _MOST_DEVICES:
            raise RefusedError(f"{path} is damaged: no bus has that many devices; save it again")
    return bus.devices


class _Bus:
    """Follows the events of a capture, device by device."""

    def __init__(self) -> None:
        self.devices: list[Device] = []
        self._device_at: dict[tuple[int, int], Device] = {}
        self._held_bytes = 0

    def follow(self, event: Event) -> None:
        device = self._device_at.get((event.bus, event.address)) or self._new_device(event.bus, event.address)
        if event.kind == "control":
            self._follow_control(device, event)
        elif device.too_busy or (event.step != SUBMITTED and not device.sent):
            return  # as for nearly every event of a disk or a mouse
        elif event.kind and event.endpoint & ~_IN in _ENDPOINTS:
            self._follow_endpoint(device, event, event.kind)

    def _new_device(self, bus: int, address: int) -> Device:
        device = self._device_at[bus, address] = Device(bus, address)
        self.devices.append(device)
        return device

    def _follow_endpoint(self, device: Device, event: Event, kind: str) -> None:
        is_inward = event.endpoint & _IN
        if event.step == SUBMITTED:
            if not is_inward:
                self._add_packet(device, event, Packet(Pipe(kind, event.endpoint), event.data), event.length)
            return
        _end_transfer(device, event)
        if is_inward and _is_awaited_reply(device, event):
            self._add_reply(device, event, Pipe(kind, event.endpoint), b"")

    def _follow_control(self, device: Device, event: Event) -> None:
        if event.setup is not None:
            device.request = Request(*_SETUP.unpack(event.setup)) if len(event.setup) == _SETUP.size else None
        request = device.request
        is_inward = request is not None and request.type & _IN
        if event.step == ANNOUNCED:
            return
        if event.step == SUBMITTED or (event.step == DATA_STAGE and not is_inward):
            if request and not is_inward:
                self._follow_request(device, event, request)
            return
        _end_transfer(device, event)
        if request and is_inward and not event.failed:
            self._follow_answer(device, event, request)

    def _follow_request(self, device: Device, event: Event, request: Request) -> None:
        if request.name == _SET_INTERFACE:
            alternate, interface = value_and_index(request.head)
            device.alternates[interface & 0xFF] = alternate & 0xFF
        elif not request.is_from_the_system and not device.too_busy:
            self._add_packet(device, event, Packet(request.pipe, request.head + event.data), request.length)

    def _follow_answer(self, device: Device, event: Event, request: Request) -> None:
        if request.name == _GET_DESCRIPTOR:
            self._read_descriptor(device, event.data)
        elif not request.is_from_the_system and _is_awaited_reply(device, event):
            self._add_reply(device, event, request.pipe, request.head)

    def _read_descriptor(self, device: Device, data: bytes) -> None:
        if data.startswith(_DEVICE_DESCRIPTOR) and len(data) >= 12:
            vendor, product = struct.unpack_from("<HH", data, 8)
            if device.ids not in (None, (vendor, product)):  # another device has taken this address
                device = self._new_device(device.bus, device.address)
            device.ids = vendor, product
        elif data.startswith(_CONFIGURATION_DESCRIPTOR):
            device.interfaces |= _interfaces_by_endpoint(data[:_LONGEST_CONTROL_DATA])

    def _add_packet(self, device: Device, event: Event, packet: Packet, length_on_wire: int) -> None:
        if len(event.data) != length_on_wire or length_on_wire > MAX_PACKET_BYTES:
            device.unread[len(device.sent)] = length_on_wire
            packet = packet._replace(content=packet.content[: packet.pipe.head + _BYTES_KEPT_OF_UNREAD])
        device.last_transfer_id = event.transfer_id
        self._keep(device, packet)

    def _add_reply(self, device: Device, event: Event, pipe: Pipe, head: bytes) -> None:
        reply = Reply(pipe, head, min(len(event.data), MAX_REPLY_BYTES))
        self._keep(device, device.sent.pop()._replace(reply=reply))

    def _keep(self, device: Device, packet: Packet) -> None:
        kept = device.distinct.setdefault(packet, packet)
        device.sent.append(kept)
        cost = _BYTES_FOR_A_NEW_PACKET + len(packet.content) if kept is packet else _BYTES_FOR_A_REPEAT
        device.held_bytes += cost
        self._held_bytes += cost
        if len(device.distinct) > 2 * MOST_DISTINCT or len(device.sent) > _MOST_PACKETS:  # twice: with its reply
            self._give_up_on(device)
        elif self._held_bytes > _MOST_BYTES_HELD:
            self._give_up_on(max(self.devices, key=lambda other: other.held_bytes))

    def _give_up_on(self, device: Device) -> None:
        self._held_bytes -= device.held_bytes
        device.held_bytes = 0
        device.too_busy = True
        device.sent.clear()
        device.distinct.clear()
        device.unread.clear()


def _end_transfer(device: Device, event: Event) -> None:
    """If the device refused the last packet, there is nothing in it to learn or replay."""
    if event.transfer_id != device.last_transfer_id:
        return
    device.last_transfer_id = None
    if event.failed and device.sent:
        device.sent.pop()
        device.unread.pop(len(device.sent), None)


def _is_awaited_reply(device: Device, event: Event) -> bool:
    """Whether this is the first data to come back since the last packet."""
    if event.failed or not event.data or not device.sent:
        return False
    return device.sent[-1].reply is None


def _interfaces_by_endpoint(configuration: bytes) -> dict[int, int]:
    """A configuration is a run of descriptors, each of which starts with its length, its type and its number."""
    interfaces = {}
    interface = start = 0
    while start + 2 < len(configuration) and configuration[start]:
        length, kind, number = configuration[start : start + 3]
        if kind == _INTERFACE_TYPE:
            interface = number
        elif kind == _ENDPOINT_TYPE:
            interfaces[number] = interface
        start += length
    return interfaces
