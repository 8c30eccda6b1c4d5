"""What a record of USBPcap (Windows) or usbmon (Linux) says happened on the bus, in one form for both."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from ..._base.errors import RefusedError
from ..._base.files import PathLike
from .pcap import Progress, read_records

SUBMITTED = "submitted"  # the host started a transfer
SETUP_STAGE = "setup stage"  # it started a control transfer, whose data comes in a DATA_STAGE
DATA_STAGE = "data stage"  # before version 1.5, USBPcap gave a control transfer's data a record of its own
COMPLETED = "completed"

_USBPCAP = 249  # link types
_USBMON_HEADER_BYTES = {189: 48, 220: 64}
_OTHER_USB_LINKS = {266: "a macOS capture", 186: "a FreeBSD capture"}
_OTHER_USB_LINKS |= dict.fromkeys((288, 293, 294, 295), "a hardware analyser's capture")
_USBPCAP_HEADER = struct.Struct("<HQI2xBHHBBI")
_USBPCAP_SETUP_STAGE, _USBPCAP_DATA_STAGE = b"\0", b"\1"
_USBMON_HEADERS = {order: struct.Struct(order + "QcBBBHBx12xiII8s") for order in "<>"}
_TRANSFER_TYPES = {1: "interrupt", 2: "control", 3: "bulk"}
_SETUP_BYTES = 8


@dataclass(slots=True)
class Event:
    """One step of one transfer."""

    bus: int
    address: int
    transfer_id: int
    kind: str | None  # the transfer type; None for isochronous, which no profile can hold
    endpoint: int
    step: str
    failed: bool
    data: bytes
    length: int  # of the data on the wire, of which the capture may hold less
    setup: bytes | None = None  # at the start of a control transfer


def read_events(path: PathLike, progress: Progress | None = None) -> Iterator[Event]:
    """Every USB event in a capture. One that has none is refused."""
    other_links = set()
    found_any = False
    for link, order, record in read_records(path, progress):
        if link == _USBPCAP:
            event = _usbpcap(record)
        elif link in _USBMON_HEADER_BYTES:
            event = _usbmon(record, order, _USBMON_HEADER_BYTES[link])
        else:
            other_links.add(link)
            continue
        if event:
            found_any = True
            yield event
    if not found_any:
        raise _nothing_to_read(path, other_links)


def _nothing_to_read(path: PathLike, links: set[int]) -> RefusedError:
    for link, name in _OTHER_USB_LINKS.items():
        if link in links:
            return RefusedError(
                f"{path} is {name} (link type {link}), which cannot be read",
                fix="capture on Windows with USBPcap, or on Linux with usbmon. The profile then works on any system",
            )
    found = f"link type {min(links)}" if links else "no packets"
    return RefusedError(f"{path} holds no USB traffic ({found})", fix="capture on a USBPcap or usbmon interface")


def _usbpcap(record: bytes) -> Event | None:
    if len(record) < _USBPCAP_HEADER.size:
        return None
    header_bytes, transfer_id, status, info, bus, address, endpoint, kind, length = _USBPCAP_HEADER.unpack_from(record)
    step = COMPLETED if info & 1 else SUBMITTED
    event = Event(
        bus, address, transfer_id, _TRANSFER_TYPES.get(kind), endpoint, step, status != 0, record[header_bytes:], length
    )
    if event.kind == "control":
        _read_stage(event, stage=record[_USBPCAP_HEADER.size : _USBPCAP_HEADER.size + 1])
    return event


def _read_stage(event: Event, stage: bytes) -> None:
    """USBPcap marks a control transfer's steps with a byte of their own, and puts the setup bytes before the data."""
    if stage == _USBPCAP_DATA_STAGE:
        event.step = DATA_STAGE
    elif stage != _USBPCAP_SETUP_STAGE:
        event.step = COMPLETED
    else:
        cut_short = event.length > len(event.data)
        event.setup, event.data = event.data[:_SETUP_BYTES], event.data[_SETUP_BYTES:]
        has_no_data = event.setup[6:] == b"\0\0"
        event.step = SUBMITTED if event.data or has_no_data or cut_short else SETUP_STAGE


def _usbmon(record: bytes, order: str, header_bytes: int) -> Event | None:
    if len(record) < header_bytes:
        return None
    header = _USBMON_HEADERS[order].unpack_from(record)
    transfer_id, letter, kind, endpoint, address, bus, lacks_setup, status, length, _, setup = header
    step = SUBMITTED if letter == b"S" else COMPLETED
    event = Event(
        bus, address, transfer_id, _TRANSFER_TYPES.get(kind), endpoint, step, status != 0, record[header_bytes:], length
    )
    if event.kind == "control" and step == SUBMITTED:
        event.setup = b"" if lacks_setup else setup
    return event
