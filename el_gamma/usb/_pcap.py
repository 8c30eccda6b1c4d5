"""The records of a pcap or pcapng file, as a stream.

Written here because dpkt ignores a pcapng packet's interface, and with it its link type.
"""

import os
import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO

from .._base.errors import RefusedError
from .._base.files import PathLike

MAX_BYTES = 2 << 30
_MAX_RECORD_BYTES = 32 << 20
_SECTION = b"\x0a\x0d\x0d\x0a"
_PCAP_ORDERS = {b"\xd4\xc3\xb2\xa1": "<", b"\x4d\x3c\xb2\xa1": "<", b"\xa1\xb2\xc3\xd4": ">", b"\xa1\xb2\x3c\x4d": ">"}
_PCAPNG_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6

Record = tuple[int, str, bytes]  # the link type, the byte order and the packet
Progress = Callable[[int, int], object]  # bytes read, and bytes in all


class _CutShortError(Exception):
    pass


def read_records(path: PathLike, progress: Progress | None = None) -> Iterator[Record]:
    count = 0
    try:
        with open(path, "rb", buffering=1 << 20) as file:
            size = os.fstat(file.fileno()).st_size
            if size > MAX_BYTES:
                raise RefusedError(
                    f"{path} is over the limit of {MAX_BYTES >> 30} GiB; export just the board's packets"
                )
            magic = file.read(4)
            if magic != _SECTION and magic not in _PCAP_ORDERS:
                fix = "unpack it first" if magic[:2] in (b"\x1f\x8b", b"PK") else "use File > Save As in Wireshark"
                raise RefusedError(f"{path} is not a pcap or pcapng capture; {fix}")
            for record in _pcapng(file) if magic == _SECTION else _pcap(file, _PCAP_ORDERS[magic]):
                count += 1
                yield record
                if progress and size and not count % 20_000:
                    progress(file.tell(), size)
            if progress and size:
                progress(size, size)
    except OSError as error:
        raise RefusedError(f"cannot read {path}: {error.strerror}") from error
    except (_CutShortError, struct.error, LookupError) as error:
        fault = "truncated" if isinstance(error, _CutShortError) else "damaged"
        raise RefusedError(f"{path} is {fault} after {count} packets; stop the capture, then save it again") from error


def _take(file: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= _MAX_RECORD_BYTES:
        raise IndexError(size)
    if len(data := file.read(size)) < size:
        raise _CutShortError
    return data


def _pcap(file: BinaryIO, order: str) -> Iterator[Record]:
    (link,) = struct.unpack(order + "16xI", _take(file, 20))
    header = struct.Struct(order + "8xI4x")
    while start := file.read(16):
        if len(start) < 16:
            raise _CutShortError
        yield link & 0xFFFF, order, _take(file, header.unpack(start)[0])


def _pcapng(file: BinaryIO) -> Iterator[Record]:
    order = "<"
    links: list[int] = []
    start = _SECTION + file.read(8)
    while start:
        if len(start) < 12:
            raise _CutShortError
        if start.startswith(_SECTION):
            order, links = _PCAPNG_ORDERS[start[8:]], []
        kind, size = struct.unpack_from(order + "II", start)
        block = start + _take(file, size - 12)
        if block[-4:] != start[4:8]:  # a block gives its length at both ends
            raise IndexError(size)
        if kind in (_PACKET, _OLD_PACKET):
            interface, length = struct.unpack_from(order + ("I8xI" if kind == _PACKET else "H10xI"), block, 8)
            if length > size - 32:
                raise IndexError(length)
            yield links[interface], order, block[28 : 28 + length]
        elif kind == _SIMPLE_PACKET:
            yield links[0], order, block[12:-4][: struct.unpack_from(order + "I", block, 8)[0]]
        elif kind == _INTERFACE:
            links.append(struct.unpack_from(order + "H", block, 8)[0])
        start = file.read(12)
