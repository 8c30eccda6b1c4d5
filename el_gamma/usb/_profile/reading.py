"""From a TOML file to a checked profile. docs/reference/usb.md describes the keys."""

import math

from ..._base.files import PathLike
from ..._base.keys import Keys, toml_file
from .packets import (
    CLASS_OR_VENDOR,
    CONTROL_BYTES,
    DIRECTION_IN,
    DIRECTION_OUT,
    MAX_PACKET_BYTES,
    MAX_REPLY_BYTES,
    SUMS,
    Checksum,
    Counter,
    Crc,
    Field,
    Layout,
    Packet,
    Pipe,
    Place,
    Profile,
    Reply,
    Stamp,
)

_TOP_KEYS = ("vendor_id", "product_id", "interface", "alternate", "timeout_ms", "write", "setup", "before", "after")
_REQUEST_KEYS = ("request_type", "request", "value", "index")
_PIPE_KEYS = ("transfer", "endpoint", *_REQUEST_KEYS, "length")
_PACKET_KEYS = (*_PIPE_KEYS, "data", "reply")
_FIELD_KEYS = ("bits", "bytes", "shift", "add", "invert")
_CRC_KEYS = ("polynomial", "reflected", "final_xor")
_WORD_BITS = 16


def read_profile(path: PathLike) -> Profile:
    """Read a profile from its TOML file.

    Args:
        path: The file.

    Raises:
        RefusedError: The file has a fault. The message gives its line.
    """
    with toml_file(path, _TOP_KEYS) as keys:
        keys.get("write")  # refuses a file that has none
        write = _read_layout(keys.table("write", (*_PACKET_KEYS, "fields", "copies", "counter", "checksum")))
        setup, before, after = (_read_other_packets(keys, name, write) for name in ("setup", "before", "after"))
        return Profile(
            vendor_id=keys.integer("vendor_id", None, 0, 0xFFFF),
            product_id=keys.integer("product_id", None, 0, 0xFFFF),
            interface=keys.integer("interface", None, 0, 255) if "interface" in keys else None,
            write=write,
            setup=setup,
            before=before,
            after=after,
            alternate=keys.integer("alternate", 0, 0, 255),
            timeout_ms=keys.integer("timeout_ms", 1000, 1, 60_000),  # to libusb, 0 means for ever
        )


def _read_other_packets(keys: Keys, name: str, write: Layout) -> tuple[Packet, ...]:
    packets = []
    for table in keys.tables(name, (*_PACKET_KEYS, "counted", "checksum")):
        packet = _read_packet(table)
        packet = packet._replace(stamp=_read_stamp(table, packet, write))
        if write.starts_as_write(packet):
            raise table.error("data", "this is itself a write to the chip, and would move an output", "remove it")
        packets.append(packet)
    return tuple(packets)


def _read_stamp(keys: Keys, packet: Packet, write: Layout) -> Stamp | None:
    if not _read_flag(keys, "counted"):
        if "checksum" in keys:
            raise keys.error("checksum", "only a packet with `counted = true` changes", "put this one's in `data`")
        return None
    if write.counter is None:
        raise keys.error("counted", "[write] has no `counter` to share", "add one, or remove this line")
    if not packet.has_room(write.counter.place, like=write.template):
        raise keys.error("counted", "this packet lacks the bytes in which [write] has its counter")
    places = _PlaceReader(packet)
    places.claim(write.counter.place, keys, "counted")
    return Stamp(write.counter, _read_checksum(keys, places))


def _read_packet(keys: Keys) -> Packet:
    pipe, head = _read_pipe(keys, DIRECTION_OUT)
    content = head + _read_data(keys)
    reply = _read_reply(keys.table("reply", _PIPE_KEYS)) if "reply" in keys else None
    return Packet(pipe, content, reply)


def _read_data(keys: Keys) -> bytes:
    text = keys.text("data", "")
    try:
        data = bytes.fromhex(text)
    except ValueError:
        raise keys.error("data", 'expected bytes in hexadecimal, such as "02 a0 00"') from None
    if len(data) > MAX_PACKET_BYTES:
        raise keys.error("data", f"has {len(data)} bytes, and a packet can have at most {MAX_PACKET_BYTES}")
    length = keys.integer("length", len(data), 0, MAX_PACKET_BYTES)
    if length < len(data):
        raise keys.error("length", f"{length} is less than the {len(data)} bytes of `data`", "raise it, or remove it")
    return data.ljust(length, b"\0")


def _read_reply(keys: Keys) -> Reply:
    pipe, head = _read_pipe(keys, DIRECTION_IN)
    return Reply(pipe, head, keys.integer("length", None, 1, MAX_REPLY_BYTES))


def _read_pipe(keys: Keys, direction: int) -> tuple[Pipe, bytes]:
    """The pipe, and a control transfer's wValue and wIndex."""
    kind = keys.text("transfer", None, ("interrupt", "bulk", "control"))
    keys_of_other_kinds = ("endpoint",) if kind == "control" else _REQUEST_KEYS
    for key in keys_of_other_kinds:
        if key in keys:
            raise keys.error(key, f"has no part in a transfer of type {kind}", "remove it")
    if kind != "control":
        return Pipe(kind, keys.integer("endpoint", None, direction + 1, direction + 15)), b""
    request_type = keys.integer("request_type", None, direction, direction + 0x7F)
    if not request_type & CLASS_OR_VENDOR:
        raise keys.error("request_type", "standard requests are the system's", "give a class or a vendor request")
    head = b"".join(keys.integer(key, 0, 0, 0xFFFF).to_bytes(2, "little") for key in ("value", "index"))
    return Pipe(kind, 0, request_type, keys.integer("request", None, 0, 255)), head


class _PlaceReader:
    """Reads the bit fields of one packet, and refuses any that overlap."""

    def __init__(self, packet: Packet) -> None:
        self._packet = packet
        self._position_of = {packet.pipe.byte_name(at): at for at in range(len(packet.content))}
        self._claimed: set[tuple[int, int]] = set()

    def positions(self, keys: Keys, key: str, max_bytes: int) -> tuple[int, ...]:
        names = keys.get(key)
        if not isinstance(names, list) or not 1 <= len(names) <= max_bytes or not all(map(_could_name_a_byte, names)):
            raise keys.error(key, f"expected a list of 1 to {max_bytes} bytes' positions, such as [2, 3]")
        for name in names:
            if name not in self._position_of:
                raise keys.error(key, f"there is no byte {name!r}: {self._bytes_that_exist()}")
        return tuple(self._position_of[name] for name in names)

    def _bytes_that_exist(self) -> str:
        text = f"the data has {len(self._packet.data)}, counted from 0"
        if self._packet.pipe.kind == "control":
            text += f", and {', '.join(CONTROL_BYTES)}"
        return text

    def read(self, keys: Keys, width: int | None = None, max_bytes: int = 2) -> Place:
        """Without a `width`, the table gives it, or the place reaches to the top of its bytes."""
        positions = self.positions(keys, "bytes", max_bytes)
        room = 8 * len(positions)
        shift = keys.integer("shift", 0, 0, room - 1)
        if width is None:
            width = keys.integer("width", room - shift, 1)
        if shift + width > room:
            raise keys.error("bytes", f"{width} bits shifted by {shift} do not fit in {len(positions)} byte(s)")
        place = Place(positions, width, shift)
        self.claim(place, keys, "bytes")
        reached = positions[-math.ceil((shift + width) / 8) :]
        if len(set(reached)) < len(reached):
            raise keys.error("bytes", "a byte is named twice, so one would overwrite the other")
        return place

    def claim(self, place: Place, keys: Keys, key: str) -> None:
        for at, bit in place.bits():
            if (at, bit) in self._claimed:
                raise keys.error(key, f"bit {bit} of byte {self._packet.pipe.byte_name(at)} is used twice")
            self._claimed.add((at, bit))


def _could_name_a_byte(name: object) -> bool:
    return type(name) is str or (type(name) is int and name.bit_length() <= 64)


def _read_layout(keys: Keys) -> Layout:
    template = _read_packet(keys)
    places = _PlaceReader(template)
    fields = tuple(_read_field(table, places) for table in keys.tables("fields", _FIELD_KEYS))
    word_bits = [field.low + n for field in fields for n in range(field.place.width)]
    if sorted(word_bits) != list(range(_WORD_BITS)):
        raise keys.error("fields", "each of the word's 16 bits must be in exactly one field", "put repeats in `copies`")
    copies = tuple(_read_field(table, places) for table in keys.tables("copies", _FIELD_KEYS))
    return Layout(template, fields, _read_counter(keys, places), _read_checksum(keys, places), copies)


def _read_field(keys: Keys, places: _PlaceReader) -> Field:
    ends = keys.items("bits", int)
    if len(ends) != 2 or not all(0 <= end < _WORD_BITS for end in ends):
        raise keys.error("bits", "expected the word's highest and lowest bit, such as [15, 11]")
    low, high = sorted(ends)
    place = places.read(keys, width=high - low + 1, max_bytes=3)
    return Field(low, place, keys.integer("add", 0, 0, 1), _read_flag(keys, "invert"))


def _read_counter(packet_keys: Keys, places: _PlaceReader) -> Counter | None:
    if "counter" not in packet_keys:
        return None
    keys = packet_keys.table("counter", ("bytes", "shift", "width", "start", "step", "lowest"))
    place = places.read(keys)
    lowest = keys.integer("lowest", 0, 0, 1)
    start = keys.integer("start", lowest, lowest, 0xFFFF)
    return Counter(place, start, keys.integer("step", 1, -0xFFFF, 0xFFFF), lowest)


def _read_checksum(packet_keys: Keys, places: _PlaceReader) -> Checksum | None:
    if "checksum" not in packet_keys:
        return None
    keys = packet_keys.table("checksum", ("bytes", "kind", "over", "seed", *_CRC_KEYS))
    ends = places.positions(keys, "over", 2)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise keys.error("over", "expected the first and the last byte that it covers")
    place = places.read(keys)
    kind = keys.text("kind", None, (*SUMS, "crc"))
    seed = keys.integer("seed", 0, 0, place.modulus - 1)
    if kind == "crc":
        return Checksum(place, kind, ends[0], ends[1], seed, _read_crc(keys, place))
    for key in _CRC_KEYS:
        if key in keys:
            raise keys.error(key, f"has no part in a checksum of kind {kind}", 'remove it, or write kind = "crc"')
    return Checksum(place, kind, ends[0], ends[1], seed)


def _read_crc(keys: Keys, place: Place) -> Crc:
    top = place.modulus - 1
    polynomial = keys.integer("polynomial", None, 1, top)
    return Crc(polynomial, _read_flag(keys, "reflected"), keys.integer("final_xor", 0, 0, top))


def _read_flag(keys: Keys, key: str) -> bool:
    value = keys.get(key, False)
    if not isinstance(value, bool):
        raise keys.error(key, "expected true or false, without quotes")
    return value
