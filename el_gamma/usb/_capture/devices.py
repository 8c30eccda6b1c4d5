"""From a capture's events to what each device was sent, in bounded memory."""

import struct
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._base.errors import RefusedError
from ..._base.files import PathLike
from .._profile.packets import (
    CLASS_OR_VENDOR,
    DIRECTION_IN,
    MAX_PACKET_BYTES,
    MAX_REPLY_BYTES,
    Packet,
    Pipe,
    Reply,
    value_and_index,
)
from .events import DATA_STAGE, SETUP_STAGE, SUBMITTED, Event, read_events
from .pcap import Progress

# Typing values cannot cause this much traffic, so a device beyond these limits, such as a disk, is skipped.
MAX_DISTINCT, _MAX_PACKETS = 4096, 200_000
_MAX_MEMORY_BYTES, _MAX_DEVICES = 64 << 20, 20_000
_BYTES_FOR_A_REPEAT, _BYTES_FOR_A_NEW_PACKET = 80, 480  # roughly what Python needs, besides the content
_BYTES_KEPT_OF_TRUNCATED = 16

_ENDPOINTS = range(1, 16)  # any other number comes from a damaged record
_MAX_CONTROL_BYTES = 0xFFFF
_SETUP = struct.Struct("<BB4sH")
_GET_DESCRIPTOR, _SET_INTERFACE, _SET_IDLE = (0x80, 6), (0x01, 11), (0x21, 10)  # request type, and request
_DEVICE_DESCRIPTOR, _CONFIGURATION_DESCRIPTOR = b"\x12\x01", b"\x09\x02"  # length, and type
_INTERFACE_TYPE, _ENDPOINT_TYPE = 4, 5


class _SetupPacket(NamedTuple):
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
        return not self.type & CLASS_OR_VENDOR or self.name == _SET_IDLE


@dataclass(eq=False)
class Device:
    """One USB device's traffic. `sent` has each packet with the first reply that followed it.

    `truncated` has the index and the true length of each packet that the capture cut short, or that is too long.
    """

    bus: int
    address: int
    ids: tuple[int, int] | None = None
    interfaces: dict[int, int] = field(default_factory=dict)  # by endpoint
    alternates: dict[int, int] = field(default_factory=dict)  # by interface
    sent: list[Packet] = field(default_factory=list)
    truncated: dict[int, int] = field(default_factory=dict)
    skipped: bool = False
    memory_bytes: int = 0
    distinct: dict[Packet, Packet] = field(default_factory=dict)  # so that equal packets are one object
    request: _SetupPacket | None = None  # the control transfer under way
    last_transfer_id: int | None = None

    def __str__(self) -> str:
        name = f"device {self.bus}.{self.address}"
        if self.ids:
            vendor, product = self.ids
            name += f" ({vendor:04x}:{product:04x})"
        return name


def read_devices(path: PathLike, progress: Progress | None = None) -> list[Device]:
    bus = _BusTracker()
    for event in read_events(path, progress):
        bus.handle(event)
        if len(bus.devices) > _MAX_DEVICES:
            raise RefusedError(f"{path} is damaged: no bus has that many devices", fix="save it again")
    return bus.devices


class _BusTracker:
    """Sorts the events of a capture by device."""

    def __init__(self) -> None:
        self.devices: list[Device] = []
        self._device_at: dict[tuple[int, int], Device] = {}
        self._memory_bytes = 0

    def handle(self, event: Event) -> None:
        device = self._device_at.get((event.bus, event.address)) or self._new_device(event.bus, event.address)
        if event.kind == "control":
            self._handle_control(device, event)
        elif device.skipped or (event.step != SUBMITTED and not device.sent):
            return  # as for nearly every event of a disk or a mouse
        elif event.kind and event.endpoint & ~DIRECTION_IN in _ENDPOINTS:
            self._handle_endpoint(device, event, event.kind)

    def _new_device(self, bus: int, address: int) -> Device:
        device = self._device_at[bus, address] = Device(bus, address)
        self.devices.append(device)
        return device

    def _handle_endpoint(self, device: Device, event: Event, kind: str) -> None:
        is_in = event.endpoint & DIRECTION_IN
        if event.step == SUBMITTED:
            if not is_in:
                self._add_packet(device, event, Packet(Pipe(kind, event.endpoint), event.data), event.length)
            return
        _end_transfer(device, event)
        if is_in and _is_awaited_reply(device, event):
            self._add_reply(device, event, Pipe(kind, event.endpoint), b"")

    def _handle_control(self, device: Device, event: Event) -> None:
        if event.setup is not None:
            device.request = _SetupPacket(*_SETUP.unpack(event.setup)) if len(event.setup) == _SETUP.size else None
        request = device.request
        is_in = request is not None and request.type & DIRECTION_IN
        if event.step == SETUP_STAGE:
            return
        if event.step == SUBMITTED or (event.step == DATA_STAGE and not is_in):
            if request and not is_in:
                self._handle_request(device, event, request)
            return
        _end_transfer(device, event)
        if request and is_in and not event.failed:
            self._handle_response(device, event, request)

    def _handle_request(self, device: Device, event: Event, request: _SetupPacket) -> None:
        if request.name == _SET_INTERFACE:
            alternate, interface = value_and_index(request.head)
            device.alternates[interface & 0xFF] = alternate & 0xFF
        elif not request.is_from_the_system and not device.skipped:
            self._add_packet(device, event, Packet(request.pipe, request.head + event.data), request.length)

    def _handle_response(self, device: Device, event: Event, request: _SetupPacket) -> None:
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
            device.interfaces |= _interfaces_by_endpoint(data[:_MAX_CONTROL_BYTES])

    def _add_packet(self, device: Device, event: Event, packet: Packet, length_on_wire: int) -> None:
        if len(event.data) != length_on_wire or length_on_wire > MAX_PACKET_BYTES:
            device.truncated[len(device.sent)] = length_on_wire
            packet = packet._replace(content=packet.content[: packet.pipe.head + _BYTES_KEPT_OF_TRUNCATED])
        device.last_transfer_id = event.transfer_id
        self._store(device, packet)

    def _add_reply(self, device: Device, event: Event, pipe: Pipe, head: bytes) -> None:
        reply = Reply(pipe, head, min(len(event.data), MAX_REPLY_BYTES))
        self._store(device, device.sent.pop()._replace(reply=reply))

    def _store(self, device: Device, packet: Packet) -> None:
        kept = device.distinct.setdefault(packet, packet)
        device.sent.append(kept)
        cost = _BYTES_FOR_A_NEW_PACKET + len(packet.content) if kept is packet else _BYTES_FOR_A_REPEAT
        device.memory_bytes += cost
        self._memory_bytes += cost
        if len(device.distinct) > 2 * MAX_DISTINCT or len(device.sent) > _MAX_PACKETS:  # twice: with its reply
            self._skip(device)
        elif self._memory_bytes > _MAX_MEMORY_BYTES:
            self._skip(max(self.devices, key=lambda other: other.memory_bytes))

    def _skip(self, device: Device) -> None:
        self._memory_bytes -= device.memory_bytes
        device.memory_bytes = 0
        device.skipped = True
        device.sent.clear()
        device.distinct.clear()
        device.truncated.clear()


def _end_transfer(device: Device, event: Event) -> None:
    """Drop the last packet if its transfer failed, since it must not be learnt or replayed."""
    if event.transfer_id != device.last_transfer_id:
        return
    device.last_transfer_id = None
    if event.failed and device.sent:
        device.sent.pop()
        device.truncated.pop(len(device.sent), None)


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
