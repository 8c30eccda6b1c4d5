"""Packets, and where a chip's word, a counter and a checksum sit in one."""

from functools import reduce
from operator import xor
from typing import NamedTuple

# A control transfer's wValue and wIndex can carry the word too, so they lead its packet, low byte first.
CONTROL_BYTES = ("value_low", "value_high", "index_low", "index_high")
CHECKSUMS = ("sum", "negative_sum", "xor")


class Pipe(NamedTuple):
    """How a packet travels. `endpoint` is for interrupt and bulk transfers, the request for control."""

    kind: str
    endpoint: int = 0
    request_type: int = 0
    request: int = 0

    @property
    def head(self) -> int:
        """How many of a packet's bytes come before its data."""
        return len(CONTROL_BYTES) * (self.kind == "control")

    def byte_name(self, position: int) -> int | str:
        return position - self.head if position >= self.head else CONTROL_BYTES[position]

    def __str__(self) -> str:
        if self.kind != "control":
            return f"{self.kind} endpoint 0x{self.endpoint:02X}"
        known = {(0x21, 9): "HID SET_REPORT", (0xA1, 1): "HID GET_REPORT"}.get((self.request_type, self.request))
        return known or f"control request 0x{self.request:02X} (type 0x{self.request_type:02X})"


class Reply(NamedTuple):
    """Something to read after a packet. `head` is a control request's wValue and wIndex."""

    pipe: Pipe
    head: bytes
    length: int


class Packet(NamedTuple):
    pipe: Pipe
    content: bytes
    reply: Reply | None = None

    def __str__(self) -> str:
        head, data = self.content[: self.pipe.head], self.content[self.pipe.head :]
        words = f", value 0x{head[1::-1].hex()}, index 0x{head[:1:-1].hex()}" if head else ""
        shown = data.rstrip(b"\0") if data.endswith(bytes(4)) else data
        padding = f" and zeros to {len(data)} bytes" * (shown != data)
        return f"{self.pipe}{words}: {shown.hex(' ') or 'no data'}{padding}"


class Place(NamedTuple):
    """`width` bits, `shift` up from the bottom of the bytes at `positions`, which run from most significant."""

    positions: tuple[int, ...]
    width: int
    shift: int = 0

    def get(self, content: bytes | bytearray) -> int:
        return int.from_bytes(bytes(content[at] for at in self.positions)) >> self.shift & (1 << self.width) - 1

    def put(self, content: bytearray, value: int) -> None:
        mask = (1 << self.width) - 1 << self.shift
        whole = int.from_bytes(bytes(content[at] for at in self.positions)) & ~mask | value << self.shift & mask
        for at, byte in zip(self.positions, whole.to_bytes(len(self.positions)), strict=True):
            content[at] = byte

    def bits(self) -> list[tuple[int, int]]:
        """The byte and the bit of each of the value's bits, lowest first."""
        return [(self.positions[-1 - n // 8], n % 8) for n in range(self.shift, self.shift + self.width)]


class Field(NamedTuple):
    """The word's bits from `low` up, plus `add`."""

    low: int
    place: Place
    add: int = 0

    def get(self, content: bytes) -> int:
        return (self.place.get(content) - self.add) % (1 << self.place.width) << self.low


class Counter(NamedTuple):
    place: Place
    start: int = 0
    step: int = 1


class Checksum(NamedTuple):
    """Over the bytes `first` to `last`, with its own counted as zero, starting from `seed`."""

    place: Place
    kind: str
    first: int
    last: int
    seed: int = 0

    def of(self, content: bytes | bytearray) -> int:
        covered = [content[at] for at in range(self.first, self.last + 1) if at not in self.place.positions]
        if self.kind == "xor":
            return reduce(xor, covered, self.seed)
        return (self.seed + (sum(covered) if self.kind == "sum" else -sum(covered))) % (1 << self.place.width)


class Layout(NamedTuple):
    """A write: a packet of constants, and what is put into it."""

    template: Packet
    fields: tuple[Field, ...]
    counter: Counter | None = None
    checksum: Checksum | None = None

    def places(self) -> list[Place]:
        return [part.place for part in (*self.fields, self.counter, self.checksum) if part is not None]

    def encode(self, word: int, number: int) -> Packet:
        """The packet for a word, when `number` writes have gone before it."""
        content = bytearray(self.template.content)
        for field in self.fields:
            field.place.put(content, (word >> field.low) + field.add)
        if self.counter:
            self.counter.place.put(content, self.counter.start + number * self.counter.step)
        if self.checksum:
            self.checksum.place.put(content, self.checksum.of(content))
        return self.template._replace(content=bytes(content))

    def word(self, content: bytes) -> int:
        return sum(field.get(content) for field in self.fields)

    def constants(self, content: bytes) -> bytes:
        blanked = bytearray(content)
        for place in self.places():
            place.put(blanked, 0)
        return bytes(blanked)

    def is_write(self, packet: Packet) -> bool:
        """Whether a packet has this layout's constants, whatever its word, counter and checksum."""
        mine = self.template
        alike = packet.pipe == mine.pipe and len(packet.content) == len(mine.content)
        return alike and self.constants(packet.content) == self.constants(mine.content)

    def starts_as_write(self, packet: Packet) -> bool:
        """Whether it is a write, or differs from one only in its length and in what should be padding."""
        mine = self.constants(self.template.content)
        word_end = 1 + max(at for field in self.fields for at in field.place.positions)
        if packet.pipe != self.template.pipe or len(packet.content) < word_end or not any(mine):
            return self.is_write(packet)
        end = max(word_end, len(mine.rstrip(b"\0")))
        return self.constants(packet.content.ljust(len(mine), b"\0"))[:end] == mine[:end]
