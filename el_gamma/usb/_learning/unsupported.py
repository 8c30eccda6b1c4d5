"""Recognising the ways of sending a value that no profile can describe, so that a refusal can name them.

A habit is worded to follow "the program".
"""

from collections import Counter as Tally
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._profile.packets import Packet, Pipe
from .sent import CODE_BITS, Sent
from .spans import Span, split_into_spans

LEAST_VALUES = 10  # fewer could show a habit by chance
_MOST_PACKETS = 400  # among more, so could a test on single bytes or bits
_MOST_BYTES = 20_000

MASK = "picks the channel with a bit mask"
SELECTS_FIRST = "selects the channel in one packet first, and sends its code in another"
NAMES_AFTERWARDS = "sends the code in one packet, and names the channel in another after it"
_SEVERAL = "sends all the channels, or several, in one packet"

Encoding = Callable[[Sent], bytes]
_BINARY: tuple[Encoding, ...] = (
    lambda one: one.code.to_bytes(2, "big"),
    lambda one: one.code.to_bytes(2, "little"),
    lambda one: one.word.to_bytes(2, "big"),
    lambda one: one.word.to_bytes(2, "little"),
    lambda one: (one.code << 5).to_bytes(2, "big"),  # at the top of 16 bits
    lambda one: (one.code << 5).to_bytes(2, "little"),
    lambda one: (one.code << 4).to_bytes(2, "big"),  # as for a 12-bit DAC
    lambda one: (one.code << 4).to_bytes(2, "little"),
)
_TEXT: tuple[Encoding, ...] = (
    lambda one: b"%d" % one.code,
    lambda one: b"%d" % one.word,
    lambda one: b"%x" % one.code,
    lambda one: b"%X" % one.code,
    lambda one: b"%x" % one.word,
    lambda one: b"%X" % one.word,
)


class Habit(NamedTuple):
    """`doubt` says what to check first, if a mistake in the table would look the same."""

    text: str
    doubt: str = ""


class _Sighting(NamedTuple):
    """The first packet that holds a value's code, and where in it."""

    value: Sent
    packet: Packet
    offset: int


def find_habit(packets: Sequence[Packet], values: Sequence[Sent]) -> Habit | None:
    """How a device was sent the table's values, when no layout fits."""
    if len({one.word for one in values}) < LEAST_VALUES:
        return None
    packets = [packet.without_reply() for packet in packets]
    distinct = list(dict.fromkeys(packets))
    for encoding in _BINARY:
        if sightings := _sightings(distinct, values, encoding):
            if _share_packets(distinct, values, encoding):
                return Habit(_SEVERAL)
            return _how_the_channel_is_given(packets, sightings)
    if any(_sightings(distinct, values, encoding) for encoding in _TEXT):
        return Habit("sends its values as text")
    if _is_bit_by_bit(packets, values):
        return Habit("clocks the word into the chip bit by bit")
    times = Tally(packets)
    without_polls = [packet for packet in packets if times[packet] <= len(values) / 2]
    if len(without_polls) <= _MOST_PACKETS:
        return _habit_of_single_bytes(without_polls, values)
    return None


def _sightings(distinct: Sequence[Packet], values: Sequence[Sent], encoding: Encoding) -> list[_Sighting]:
    """Where the codes first turn up. Empty unless nearly all do, and in order or together, as in noise they do not."""
    sightings, numbers = [], []
    for one in values:
        wanted = encoding(one)
        number = next((n for n, packet in enumerate(distinct) if wanted in packet.content), None)
        if number is not None:
            sightings.append(_Sighting(one, distinct[number], distinct[number].content.find(wanted)))
            numbers.append(number)
    steps_back = [(earlier, later) for earlier, later in pairwise(numbers) if later < earlier]
    is_in_order = len(steps_back) <= len(values) // 8
    is_together = len(set(numbers)) <= 0.6 * len(values)
    return sightings if len(sightings) >= 0.9 * len(values) and (is_in_order or is_together) else []


def _share_packets(distinct: Sequence[Packet], values: Sequence[Sent], encoding: Encoding) -> bool:
    """Whether most codes stand in some packet beside another."""
    codes = {encoding(one) for one in values}
    accompanied: set[bytes] = set()
    for packet in distinct:
        held = [code for code in codes if code in packet.content]
        if len(held) > 1:
            accompanied.update(held)
    return len(accompanied) > len(codes) / 2


def _how_the_channel_is_given(packets: Sequence[Packet], sightings: Sequence[_Sighting]) -> Habit:
    ((offset, times),) = Tally(sighting.offset for sighting in sightings).most_common(1)
    if times <= len(sightings) / 2:
        return Habit("gives each channel a place of its own in the packet")
    usual = [sighting for sighting in sightings if sighting.offset == offset]
    usual = list({sighting.packet: sighting for sighting in reversed(usual)}.values())  # one for each packet
    usual.sort(key=lambda sighting: packets.index(sighting.packet))
    values = [sighting.value for sighting in usual]
    contents = [sighting.packet.content for sighting in usual]
    if has_mask(contents, values):
        return Habit(MASK)
    indices = [packets.index(sighting.packet) for sighting in usual]
    if habit := channel_in_another_packet(split_into_spans(packets, indices, indices), values):
        return Habit(habit)
    if _holds_the_channel(contents, values):
        return Habit("fills its writes with bytes, or sends them with requests, that change each time")
    return Habit(
        "does not give the channel as a number from 0 or 1 beside the code, but in a way of its own",
        doubt="Check that each code went to the channel that the table gives it",
    )


def has_mask(contents: Sequence[bytes], values: Sequence[Sent]) -> bool:
    """Whether each channel has a bit that is set, or cleared, in its writes alone."""
    addresses = {one.address for one in values}
    with_a_bit: set[int] = set()
    for column in zip(*contents, strict=False):
        for bit in range(8):
            when_set = {one.address for one, byte in zip(values, column, strict=True) if byte & (1 << bit)}
            when_clear = {one.address for one, byte in zip(values, column, strict=True) if not byte & (1 << bit)}
            if when_set.isdisjoint(when_clear):
                with_a_bit.update(*(side for side in (when_set, when_clear) if len(side) == 1))
    return len(addresses) >= LEAST_VALUES and len(with_a_bit) >= 0.8 * len(addresses)


def _channel_bytes(one: Sent) -> tuple[int, ...]:
    """The bytes that commonly stand for a value's channel: its address, that counted from 1, and the word's top."""
    return one.address, one.address + 1, one.address << (CODE_BITS - 8), one.word >> 8


def _holds_the_channel(contents: Sequence[bytes], values: Sequence[Sent]) -> bool:
    spellings = set(zip(*map(_channel_bytes, values), strict=True))
    return not spellings.isdisjoint(zip(*contents, strict=False))


def channel_in_another_packet(spans: Sequence[Span], values: Sequence[Sent]) -> str | None:
    """The habit, if a packet before or after each value's write names its channel."""
    if len({one.address for one in values}) < 3:
        return None
    for habit, neighbours in ((SELECTS_FIRST, spans[:-1]), (NAMES_AFTERWARDS, spans[1:])):
        held = [_bytes_held(span.times) for span in neighbours]
        for spelling in zip(*map(_channel_bytes, values), strict=True):
            if _follows(held, spelling):
                return habit
        if _follows_as_a_mask(held, values):
            return habit
    return None


def is_in_another_packet(spans: Sequence[Span], wanted: Sequence[int]) -> bool:
    """Whether a packet before, or after, each value's write holds the wanted byte for that value."""
    return any(_follows([_bytes_held(span.times) for span in side], wanted) for side in (spans[:-1], spans[1:]))


_Column = tuple[Pipe, int]  # one byte of the packets on one pipe


def _bytes_held(packets: Tally[Packet]) -> dict[_Column, set[int]]:
    held: dict[_Column, set[int]] = {}
    for packet in packets:
        for at, byte in enumerate(packet.content):
            held.setdefault((packet.pipe, at), set()).add(byte)
    return held


def _follows(held: Sequence[dict[_Column, set[int]]], wanted: Sequence[int]) -> bool:
    """Whether one byte has the wanted value in each span. Polls that go through most channels do not count."""
    for column in held[0]:
        found = [span.get(column, set()) for span in held]
        has_each = all(byte in bytes_held for byte, bytes_held in zip(wanted, found, strict=True))
        shares = [len(bytes_held.intersection(wanted)) / len(set(wanted)) for bytes_held in found]
        if has_each and sum(shares) / len(shares) < 0.5:
            return True
    return False


def _follows_as_a_mask(held: Sequence[dict[_Column, set[int]]], values: Sequence[Sent]) -> bool:
    """Whether one byte is the mask of the first eight channels."""
    wanted = [(1 << one.address) % 256 for one in values]
    return len(set(wanted)) > 4 and _follows(held, wanted)


def _is_bit_by_bit(packets: Sequence[Packet], values: Sequence[Sent]) -> bool:
    """Whether one bit of every few bytes spells the words, as when the program itself drives the chip's pins."""
    if sum(len(packet.content) for packet in packets) > _MOST_BYTES:
        return False
    stream = b"".join(packet.content for packet in packets)
    for bit in range(8):
        levels = "".join("1" if byte & (1 << bit) else "0" for byte in stream)
        for bytes_per_clock in range(1, 17):
            readings = [levels[start::bytes_per_clock] for start in range(bytes_per_clock)]
            if all(any(f"{one.word:016b}" in reading for reading in readings) for one in values):
                return True
    return False


def _habit_of_single_bytes(packets: Sequence[Packet], values: Sequence[Sent]) -> Habit | None:
    """When no packet holds a code in two whole bytes."""
    if _is_packed(packets, values):
        return Habit(_SEVERAL)
    columns = list(_columns(packets))
    for piece in (256, 128):  # the code's low byte, or its low 7 bits
        if any(_has_in_order(column, [one.code % piece for one in values]) for column in columns):
            return Habit("sends the code in pieces, in several packets or in scattered bytes")
    addresses = [one.address for one in values]
    if addresses == sorted(addresses):  # any counter would look like these
        return None
    for spelling in zip(*map(_channel_bytes, values), strict=True):
        if any(_has_in_order(column, spelling) for column in columns):
            return Habit(
                "sends each channel another number than its code, perhaps scaled, inverted or in volts",
                doubt="Check the table's values, and the board file's references if they are volts",
            )
    return None


def _is_packed(packets: Sequence[Packet], values: Sequence[Sent]) -> bool:
    """Whether the codes of three neighbouring channels stand side by side, in 11 or 12 bits each."""
    code_at = {one.address: one.code for one in values}
    runs = [[code_at[first + n] for n in range(3)] for first in code_at if {first + 1, first + 2} <= code_at.keys()]
    runs = [run for run in runs if all(run)]
    streams = [f"{int.from_bytes(packet.content, 'big'):0{8 * len(packet.content)}b}" for packet in packets]
    streams += [f"{int.from_bytes(packet.content, 'little'):0{8 * len(packet.content)}b}" for packet in packets]
    for width in (CODE_BITS, 12):
        for run in runs + [run[::-1] for run in runs]:
            bits = "".join(f"{code:0{width}b}" for code in run)
            if any(bits in stream for stream in streams):
                return True
    return False


def _columns(packets: Sequence[Packet]) -> Iterator[tuple[int, ...]]:
    """Each byte's values in turn, among the packets of one shape."""
    for shape in {packet.shape for packet in packets}:
        yield from zip(*(packet.content for packet in packets if packet.shape == shape), strict=True)


def _has_in_order(column: Sequence[int], wanted: Sequence[int]) -> bool:
    rest = iter(column)
    return all(byte in rest for byte in wanted)  # each search goes on from where the last one ended
