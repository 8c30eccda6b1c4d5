"""The records of a pcap or pcapng file, plain or gzipped, as a stream.

Written here because dpkt ignores a pcapng packet's interface, and with it its link type.
"""

import gzip
import io
import os
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

from ..._base.errors import RefusedError
from ..._base.files import PathLike

MAX_BYTES = 2 << 30
_MAX_RECORD_BYTES = 32 << 20
_MAX_INTERFACES = 1 << 16
_CHUNK_BYTES = 1 << 18
# Against decompression bombs: a few kilobytes of gzip can hold gigabytes, which would take minutes to read.
_MAX_COMPRESSION_RATIO, _RATIO_CHECKED_FROM_BYTES = 200, 16 << 20

# A file's first bytes give its format, and its byte order as `struct` writes it.
_PCAP_ORDERS = {b"\xd4\xc3\xb2\xa1": "<", b"\x4d\x3c\xb2\xa1": "<", b"\xa1\xb2\xc3\xd4": ">", b"\xa1\xb2\x3c\x4d": ">"}
_PCAPNG_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_SECTION = b"\x0a\x0d\x0d\x0a"
_GZIP = b"\x1f\x8b"
_ARCHIVES = (_GZIP, b"PK", b"BZh", b"\xfd7zX", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd", b"\x04\x22\x4d\x18")  # zstd, lz4

_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6  # pcapng's block types
_TYPE_AND_SIZE = {order: struct.Struct(order + "II") for order in "<>"}
_INTERFACE_AND_LENGTH = {
    _PACKET: {order: struct.Struct(order + "8xI8xI") for order in "<>"},
    _OLD_PACKET: {order: struct.Struct(order + "8xH10xI") for order in "<>"},
}
_PACKET_START = 28  # in a block of either type

Record = tuple[int, str, bytes]  # the link type, the byte order and the packet
Progress = Callable[[int, int], object]  # bytes read, and bytes in all


class _CorruptError(Exception):
    """The file breaks its format's rules."""


class _TruncatedError(_CorruptError):
    """It ends in the middle of a record."""


class _CountingReader(io.RawIOBase):
    """A stream that counts the bytes read from it, and calls `on_read` with the count after each read."""

    def __init__(self, source: io.BufferedIOBase, on_read: Callable[[int], None]) -> None:
        self._source = source
        self._on_read = on_read
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        size = self._source.readinto1(buffer)
        self.count += size
        if size:
            self._on_read(self.count)
        return size


def read_records(path: PathLike, progress: Progress | None = None) -> Iterator[Record]:
    count = 0
    try:
        with open(path, "rb") as file:
            for record in _records(_unpacked(file, path, progress), path):
                count += 1
                yield record
    except (_CorruptError, EOFError, zlib.error, gzip.BadGzipFile) as error:
        fault = "truncated" if isinstance(error, _TruncatedError | EOFError) else "damaged"
        raise RefusedError(
            f"{path} is {fault} after {count} packets", fix="stop the capture, then save it again"
        ) from error
    except OSError as error:
        raise RefusedError(f"cannot read {path}: {error.strerror}") from error


def _unpacked(file: io.BufferedReader, path: PathLike, progress: Progress | None) -> BinaryIO:
    """The capture's own bytes. Reading them reports progress, and is refused at the limits."""
    size = os.fstat(file.fileno()).st_size  # 0 for a pipe
    _check_size(path, size)

    def on_file_read(count: int) -> None:
        _check_size(path, count)
        if progress and count <= size:
            progress(count, size)

    def on_unpacked_read(count: int) -> None:
        _check_size(path, count)
        if count > max(_RATIO_CHECKED_FROM_BYTES, _MAX_COMPRESSION_RATIO * stored.count):
            raise RefusedError(f"{path} unpacks to over {_MAX_COMPRESSION_RATIO} times its size", fix="unpack it first")

    stored = _CountingReader(file, on_file_read)
    stream = io.BufferedReader(stored, _CHUNK_BYTES)
    if not stream.peek().startswith(_GZIP):
        return stream
    return io.BufferedReader(_CountingReader(gzip.GzipFile(fileobj=stream), on_unpacked_read), _CHUNK_BYTES)


def _check_size(path: PathLike, size: int) -> None:
    if size > MAX_BYTES:
        raise RefusedError(f"{path} is over the limit of {MAX_BYTES >> 30} GiB", fix="export just the board's packets")


def _records(file: BinaryIO, path: PathLike) -> Iterator[Record]:
    magic = file.read(4)
    if magic == _SECTION:
        return _pcapng(file)
    if magic in _PCAP_ORDERS:
        return _pcap(file, _PCAP_ORDERS[magic])
    fix = "unpack it first" if magic.startswith(_ARCHIVES) else "use File > Save As in Wireshark"
    raise RefusedError(f"{path} is not a pcap or pcapng capture", fix=fix)


def _read_exactly(file: BinaryIO, size: int) -> bytes:
    if not 0 <= size <= _MAX_RECORD_BYTES:
        raise _CorruptError
    data = file.read(size)
    if len(data) < size:
        raise _TruncatedError
    return data


def _pcap(file: BinaryIO, order: str) -> Iterator[Record]:
    (link_and_flags,) = struct.unpack(order + "16xI", _read_exactly(file, 20))
    link = link_and_flags & 0xFFFF
    record_header = struct.Struct(order + "8xI4x")
    while header := file.read(record_header.size):
        if len(header) < record_header.size:
            raise _TruncatedError
        (length,) = record_header.unpack(header)
        yield link, order, _read_exactly(file, length)


def _pcapng(file: BinaryIO) -> Iterator[Record]:
    links: list[int] = []  # of the section's interfaces
    try:
        for kind, order, block in _blocks(file):
            if kind in _INTERFACE_AND_LENGTH:
                interface, length = _INTERFACE_AND_LENGTH[kind][order].unpack_from(block)
                if _PACKET_START + length > len(block) - 4:
                    raise _CorruptError
                yield links[interface], order, block[_PACKET_START : _PACKET_START + length]
            elif kind == _SIMPLE_PACKET:
                (length,) = struct.unpack_from(order + "8xI", block)
                yield links[0], order, block[12:-4][:length]
            elif kind == _INTERFACE:
                links += struct.unpack_from(order + "8xH", block)
                if len(links) > _MAX_INTERFACES:
                    raise _CorruptError
            elif block.startswith(_SECTION):
                links = []
    except (struct.error, LookupError) as error:  # a block too short for its type, or an unknown interface or order
        raise _CorruptError from error


def _blocks(file: BinaryIO) -> Iterator[tuple[int, str, bytes]]:
    """Each block's type, byte order and whole content. The file's first four bytes have been read."""
    order = "<"
    start = _SECTION + file.read(8)
    while start:
        if len(start) < 12:
            raise _TruncatedError
        if start.startswith(_SECTION):
            order = _PCAPNG_ORDERS[start[8:]]
        kind, size = _TYPE_AND_SIZE[order].unpack_from(start)
        block = start + _read_exactly(file, size - 12)
        if block[-4:] != start[4:8]:  # a block gives its length at both ends
            raise _CorruptError
        yield kind, order, block
        start = file.read(12)
