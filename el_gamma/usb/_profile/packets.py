"""A profile and its packets: where the chip's word, a counter and a checksum sit in each.

A packet's `content` is its data. In a control transfer, wValue and wIndex can carry the word too, so those four bytes
lead the content, low byte first. A *position* counts bytes of the content from 0.
"""

from collections.abc import Sequence
from functools import reduce
from operator import xor
from typing import Any, NamedTuple

CONTROL_BYTES = ("value_low", "value_high", "index_low", "index_high")
SUMS = ("sum", "negative_sum", "xor")
DIRECTION_OUT, DIRECTION_IN = 0x00, 0x80  # the top bit of an endpoint address or of bmRequestType
CLASS_OR_VENDOR = 0x60  # the type bits of bmRequestType; a standard request has neither
_KNOWN_REQUESTS = {(0x21, 9): "HID SET_REPORT", (0xA1, 1): "HID GET_REPORT"}

MAX_PACKET_BYTES = 1024
MAX_REPLY_BYTES = 4096


class Pipe(NamedTuple):
    """A USB pipe: `kind` is the transfer type. Interrupt and bulk pipes have an `endpoint`, and control a request."""

    kind: str
    endpoint: int = 0
    request_type: int = 0
    request: int = 0

    @property
    def head(self) -> int:
        """How many of a packet's bytes come before its data."""
        return len(CONTROL_BYTES) if self.kind == "control" else 0

    def byte_name(self, position: int) -> int | str:
        """What a profile calls the byte at a position."""
        return position - self.head if position >= self.head else CONTROL_BYTES[position]

    def byte_names(self, positions: Sequence[int]) -> str:
        """Those names as a list for a message."""
        return ", ".join(str(self.byte_name(at)) for at in positions)

    def __str__(self) -> str:
        if self.kind != "control":
            return f"{self.kind} endpoint 0x{self.endpoint:02X}"
        known = _KNOWN_REQUESTS.get((self.request_type, self.request))
        return known or f"control request 0x{self.request:02X} (type 0x{self.request_type:02X})"


def value_and_index(head: bytes) -> tuple[int, int]:
    """A control transfer's wValue and wIndex, from the bytes that lead its content."""
    return int.from_bytes(head[0:2], "little"), int.from_bytes(head[2:4], "little")


class Reply(NamedTuple):
    """An IN transfer to wait for after a packet. `head` is a control request's wValue and wIndex."""

    pipe: Pipe
    head: bytes
    length: int


class Place(NamedTuple):
    """A bit field: `width` bits, `shift` up from the bottom of the bytes at `positions`, most significant first."""

    positions: tuple[int, ...]
    width: int
    shift: int = 0

    @property
    def modulus(self) -> int:
        """How many different numbers it can hold."""
        return 1 << self.width

    def get(self, content: bytes | bytearray) -> int:
        """The number that a packet holds here."""
        return (self._unshifted(content) >> self.shift) % self.modulus

    def put(self, content: bytearray, value: int) -> None:
        """Store as many of a number's low bits as fit, and keep the bits around them."""
        mask = (self.modulus - 1) << self.shift
        whole = (self._unshifted(content) & ~mask) | ((value << self.shift) & mask)
        for at, byte in zip(self.positions, whole.to_bytes(len(self.positions)), strict=True):
            content[at] = byte

    def _unshifted(self, content: bytes | bytearray) -> int:
        whole = 0
        for at in self.positions:
            whole = (whole << 8) | content[at]
        return whole

    def bits(self) -> list[tuple[int, int]]:
        """The byte and the bit of each of the value's bits, lowest first."""
        lowest_first = self.positions[::-1]
        return [(lowest_first[n // 8], n % 8) for n in range(self.shift, self.shift + self.width)]


class Field(NamedTuple):
    """Part of the chip's word: its bits from `low` up, plus `add`, stand at `place`. `invert` flips every bit."""

    low: int
    place: Place
    add: int = 0
    invert: bool = False

    def get(self, content: bytes) -> int:
        """This field's bits of the word, in their place in the word."""
        stored = self.place.get(content)
        if self.invert:
            stored = ~stored
        return ((stored - self.add) % self.place.modulus) << self.low

    def value(self, word: int) -> int:
        """What a packet holds for a word."""
        stored = (word >> self.low) + self.add
        if self.invert:
            stored = ~stored
        return stored % self.place.modulus


class Counter(NamedTuple):
    """A sequence number. When its place is full, it wraps to `lowest`."""

    place: Place
    start: int = 0
    step: int = 1
    lowest: int = 0

    @property
    def period(self) -> int:
        """How many different values it can take."""
        return self.place.modulus - self.lowest

    def value(self, number: int) -> int:
        """What a packet holds when `number` others have been counted before it."""
        return self.lowest + (self.start - self.lowest + number * self.step) % self.period


class Crc(NamedTuple):
    """A CRC's parameters. If it is `reflected`, bytes go in and the result comes out lowest bit first."""

    polynomial: int
    reflected: bool = False
    final_xor: int = 0

    def calculator(self, width: int, seed: int) -> Any:
        """A new calculator from the crccheck library."""
        from crccheck import crc

        return crc.Crc(width, self.polynomial, seed, self.reflected, self.reflected, self.final_xor)


class Checksum(NamedTuple):
    """Over the bytes `first` to `last`, with its own counted as zero, starting from `seed`.

    `kind` is one of SUMS, or "crc", which has its parameters in `crc`.
    """

    place: Place
    kind: str
    first: int
    last: int
    seed: int = 0
    crc: Crc | None = None

    def of(self, content: bytes | bytearray) -> int:
        """What a packet should hold at `place`."""
        return self.total(content) % self.place.modulus

    def total(self, content: bytes | bytearray) -> int:
        """The result before it is cut to the width of `place`."""
        covered = blanked(content, [self.place])[self.first : self.last + 1]
        if self.crc:
            return int(self.crc.calculator(self.place.width, self.seed).calc(covered))
        if self.kind == "xor":
            return reduce(xor, covered, self.seed)
        if self.kind == "sum":
            return self.seed + sum(covered)
        return self.seed - sum(covered)


class Stamp(NamedTuple):
    """The counter and the checksum, which are filled in last and in that order, since one may cover the other."""

    counter: Counter | None
    checksum: Checksum | None = None

    def places(self) -> list[Place]:
        """Where it goes."""
        return [part.place for part in (self.counter, self.checksum) if part is not None]

    def applied(self, content: bytes | bytearray, number: int) -> bytes:
        """A packet's content when `number` others have been counted before it."""
        stamped = bytearray(content)
        if self.counter:
            self.counter.place.put(stamped, self.counter.value(number))
        if self.checksum:
            self.checksum.place.put(stamped, self.checksum.of(stamped))
        return bytes(stamped)


class Packet(NamedTuple):
    """One transfer to the board, and the reply to wait for after it.

    One that shares the writes' counter has a `stamp`, which fills in its content each time that it is sent.
    """

    pipe: Pipe
    content: bytes
    reply: Reply | None = None
    stamp: Stamp | None = None

    @property
    def data(self) -> bytes:
        """The content without a control transfer's wValue and wIndex."""
        return self.content[self.pipe.head :]

    @property
    def shape(self) -> tuple[Pipe, int]:
        """How it travels and how long it is. All the writes of one board have the same shape."""
        return self.pipe, len(self.content)

    def has_room(self, place: Place, like: "Packet") -> bool:
        """Whether it has the bytes that a place means in another packet."""
        return self.pipe.head == like.pipe.head and len(self.content) > max(place.positions)

    def without_reply(self) -> "Packet":
        """The packet as it is compared with others."""
        return self._replace(reply=None) if self.reply else self

    def __str__(self) -> str:
        route = str(self.pipe)
        if self.pipe.kind == "control":
            value, index = value_and_index(self.content)
            route += f", value 0x{value:04x}, index 0x{index:04x}"
        data, padding = self.data, ""
        if data.endswith(bytes(4)):
            data, padding = data.rstrip(b"\0"), f" and zeros to {len(data)} bytes"
        if self.stamp:
            route += ", counted"
        return f"{route}: {data.hex(' ') or 'no data'}{padding}"


class Layout(NamedTuple):
    """A write: a packet of constants, and what is put into it. `fields` hold the word, and `copies` repeat it."""

    template: Packet
    fields: tuple[Field, ...]
    counter: Counter | None = None
    checksum: Checksum | None = None
    copies: tuple[Field, ...] = ()

    @property
    def stamp(self) -> Stamp:
        """The counter and the checksum."""
        return Stamp(self.counter, self.checksum)

    def places(self) -> list[Place]:
        """Every place that is not constant."""
        return [field.place for field in (*self.fields, *self.copies)] + self.stamp.places()

    def used_bits(self) -> set[tuple[int, int]]:
        """The byte and the bit of every bit that is not constant."""
        return {bit for place in self.places() for bit in place.bits()}

    def word_positions(self) -> list[int]:
        """The bytes that hold some of the word."""
        return [at for field in self.fields for at in field.place.positions]

    def encode(self, word: int, number: int) -> Packet:
        """The packet for a word, when `number` packets have been counted before it."""
        content = bytearray(self.template.content)
        for field in (*self.fields, *self.copies):
            field.place.put(content, field.value(word))
        return self.template._replace(content=self.stamp.applied(content, number))

    def word(self, content: bytes) -> int:
        """The word that a write carries."""
        return sum(field.get(content) for field in self.fields)

    def constants(self, content: bytes) -> bytes:
        """A packet's content with zeros in every place that is not constant."""
        return blanked(content, self.places())

    def is_write(self, packet: Packet) -> bool:
        """Whether a packet has this layout's constants, whatever its word, counter and checksum."""
        if packet.shape != self.template.shape:
            return False
        return self.constants(packet.content) == self.constants(self.template.content)

    def writes_among(self, packets: Sequence[Packet]) -> list[int]:
        """The indices of the packets that are writes."""
        writes = set(filter(self.is_write, set(packets)))
        return [n for n, packet in enumerate(packets) if packet in writes]

    def starts_as_write(self, packet: Packet) -> bool:
        """Whether it is a write, or differs from one only in its length and in what should be padding."""
        constants = self.constants(self.template.content)
        word_end = max(self.word_positions()) + 1
        if packet.pipe != self.template.pipe or len(packet.content) < word_end or not any(constants):
            return self.is_write(packet)
        padding_start = max(word_end, len(constants.rstrip(b"\0")))
        padded = packet.content.ljust(len(constants), b"\0")
        return self.constants(padded)[:padding_start] == constants[:padding_start]


def blanked(content: bytes | bytearray, places: list[Place]) -> bytes:
    """A packet's content with zeros in these places."""
    result = bytearray(content)
    for place in places:
        place.put(result, 0)
    return bytes(result)


def varying_positions(contents: Sequence[bytes]) -> list[int]:
    """The bytes in which packets of one length differ."""
    return [at for at, column in enumerate(zip(*contents, strict=True)) if len(set(column)) > 1]


def varying_bits(numbers: Sequence[int], width: int) -> list[int]:
    """The bits, lowest first, in which numbers differ."""
    return [bit for bit in range(width) if len({number & (1 << bit) for number in numbers}) > 1]


class Profile(NamedTuple):
    """The protocol of one kind of USB board. Get one from `read_profile`, or from `learn`.

    Attributes:
        vendor_id: The board's USB vendor id.
        product_id: Its product id.
        interface: The USB interface. None stands for the one that has the write's endpoint.
        write: The packet that carries a word to the chip.
        setup: Packets that are sent once, before the first write.
        before: Packets that are sent before each write.
        after: Packets that are sent after each write.
        alternate: The interface's alternate setting.
        timeout_ms: How long to wait for each transfer.
    """

    vendor_id: int
    product_id: int
    interface: int | None
    write: Layout
    setup: tuple[Packet, ...] = ()
    before: tuple[Packet, ...] = ()
    after: tuple[Packet, ...] = ()
    alternate: int = 0
    timeout_ms: int = 1000

    def setup_packets(self) -> list[Packet]:
        """The `setup` packets as they are sent, with the counter in those that share it."""
        return stamped(self.setup, 0)

    def packets(self, word: int, number: int) -> list[Packet]:
        """The packets that send one 16-bit word, when `number` writes have gone since the set-up packets."""
        counted_per_word = _number_counted(self.before) + 1 + _number_counted(self.after)
        first = _number_counted(self.setup) + number * counted_per_word
        at_write = first + _number_counted(self.before)
        return [*stamped(self.before, first), self.write.encode(word, at_write), *stamped(self.after, at_write + 1)]


def _number_counted(packets: Sequence[Packet]) -> int:
    return len([packet for packet in packets if packet.stamp])


def stamped(packets: Sequence[Packet], number: int) -> list[Packet]:
    """The packets as they are sent, when `number` have been counted before them."""
    ready = []
    for packet in packets:
        if packet.stamp:
            ready.append(Packet(packet.pipe, packet.stamp.applied(packet.content, number), packet.reply))
            number += 1
        else:
            ready.append(packet)
    return ready
