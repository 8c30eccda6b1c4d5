"""Recognises the encoding schemes that no profile can describe, so that a refusal can name them.

A scheme's text is worded to follow "the program".
"""

from collections import Counter as Tally
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..._base.errors import RefusedError, by_interface
from .._profile.packets import Packet, Pipe
from .sent import CODE_BITS, SentValue
from .spans import Span, split_into_spans

MIN_VALUES = 10  # fewer could show a scheme by chance
_MAX_PACKETS = 400  # among more, a test on single bytes or bits could pass by chance
_MAX_BYTES = 20_000

USE_AN_FT232H = (
    "disconnect the board's own controller from ENA, SCLK and SDI, and wire an FT232H to those three and ground"
)
MASK = "picks the channel with a bit mask"
_SELECTS_FIRST = "selects the channel in one packet first, and sends its code in another"
_NAMES_AFTERWARDS = "sends the code in one packet, and names the channel in another after it"
_SEVERAL = "sends all the channels, or several, in one packet"

Encoding = Callable[[SentValue], bytes]
_BINARY: tuple[Encoding, ...] = (
    lambda value: value.code.to_bytes(2, "big"),
    lambda value: value.code.to_bytes(2, "little"),
    lambda value: value.word.to_bytes(2, "big"),
    lambda value: value.word.to_bytes(2, "little"),
    lambda value: (value.code << 5).to_bytes(2, "big"),  # left-justified in 16 bits
    lambda value: (value.code << 5).to_bytes(2, "little"),
    lambda value: (value.code << 4).to_bytes(2, "big"),  # as for a 12-bit DAC
    lambda value: (value.code << 4).to_bytes(2, "little"),
)
_TEXT: tuple[Encoding, ...] = (
    lambda value: b"%d" % value.code,
    lambda value: b"%d" % value.word,
    lambda value: b"%x" % value.code,
    lambda value: b"%X" % value.code,
    lambda value: b"%x" % value.word,
    lambda value: b"%X" % value.word,
)


def record_again() -> str:
    """The fix for a capture that shows too little."""
    pattern = by_interface(script="usb.pattern()", prompt="`gammactl usb pattern`")
    return f"record again from before the vendor's program starts, and type in just the codes of {pattern}"


def unsupported(context: str, scheme: str, check_first: str = "") -> RefusedError:
    """A refusal that no other capture could avoid. Its problem starts with `context`."""
    if check_first:
        fix = f"{check_first}. If so, a profile cannot describe that: {USE_AN_FT232H}"
        return RefusedError(f"{context} the program {scheme}", fix=fix)
    return RefusedError(f"{context} the program {scheme}. A profile cannot describe that", fix=USE_AN_FT232H)


class Scheme(NamedTuple):
    """`check_first` says what to rule out, if a mistake in the table would look the same."""

    text: str
    check_first: str = ""


class _Occurrence(NamedTuple):
    """The first packet that holds a value's code, and where in it."""

    value: SentValue
    packet: Packet
    offset: int


def find_unsupported_scheme(packets: Sequence[Packet], values: Sequence[SentValue]) -> Scheme | None:
    """How a device was sent the table's values, when no layout fits."""
    if len({value.word for value in values}) < MIN_VALUES:
        return None
    packets = [packet.without_reply() for packet in packets]
    distinct = list(dict.fromkeys(packets))
    for encoding in _BINARY:
        if occurrences := _occurrences(distinct, values, encoding):
            if _share_packets(distinct, values, encoding):
                return Scheme(_SEVERAL)
            return _addressing_scheme(packets, occurrences)
    if any(_occurrences(distinct, values, encoding) for encoding in _TEXT):
        return Scheme("sends its values as text")
    if _is_bit_banged(packets, values):
        return Scheme("clocks the word into the chip bit by bit")
    times = Tally(packets)
    without_polls = [packet for packet in packets if times[packet] <= len(values) / 2]
    if len(without_polls) <= _MAX_PACKETS:
        return _scheme_of_single_bytes(without_polls, values)
    return None


def _occurrences(distinct: Sequence[Packet], values: Sequence[SentValue], encoding: Encoding) -> list[_Occurrence]:
    """Where each code first occurs. Empty unless nearly all do, in order or together, which rules out noise."""
    occurrences, numbers = [], []
    for value in values:
        wanted = encoding(value)
        number = next((n for n, packet in enumerate(distinct) if wanted in packet.content), None)
        if number is not None:
            occurrences.append(_Occurrence(value, distinct[number], distinct[number].content.find(wanted)))
            numbers.append(number)
    steps_back = [(earlier, later) for earlier, later in pairwise(numbers) if later < earlier]
    is_in_order = len(steps_back) <= len(values) // 8
    is_together = len(set(numbers)) <= 0.6 * len(values)
    return occurrences if len(occurrences) >= 0.9 * len(values) and (is_in_order or is_together) else []


def _share_packets(distinct: Sequence[Packet], values: Sequence[SentValue], encoding: Encoding) -> bool:
    """Whether most codes stand in some packet beside another."""
    codes = {encoding(value) for value in values}
    accompanied: set[bytes] = set()
    for packet in distinct:
        present = [code for code in codes if code in packet.content]
        if len(present) > 1:
            accompanied.update(present)
    return len(accompanied) > len(codes) / 2


def _addressing_scheme(packets: Sequence[Packet], occurrences: Sequence[_Occurrence]) -> Scheme:
    ((offset, times),) = Tally(occurrence.offset for occurrence in occurrences).most_common(1)
    if times <= len(occurrences) / 2:
        return Scheme("gives each channel a place of its own in the packet")
    usual = [occurrence for occurrence in occurrences if occurrence.offset == offset]
    usual = list({occurrence.packet: occurrence for occurrence in reversed(usual)}.values())  # one for each packet
    usual.sort(key=lambda occurrence: packets.index(occurrence.packet))
    values = [occurrence.value for occurrence in usual]
    contents = [occurrence.packet.content for occurrence in usual]
    if has_mask(contents, values):
        return Scheme(MASK)
    indices = [packets.index(occurrence.packet) for occurrence in usual]
    if scheme := channel_in_another_packet(split_into_spans(packets, indices, indices), values):
        return Scheme(scheme)
    if _contains_address(contents, values):
        return Scheme("fills its writes with bytes, or sends them with requests, that change each time")
    return Scheme(
        "does not give the channel as a number from 0 or 1 beside the code, but in a way of its own",
        check_first="check that each code went to the channel that the table gives it",
    )


def has_mask(contents: Sequence[bytes], values: Sequence[SentValue]) -> bool:
    """Whether each channel has a bit that is set, or cleared, in its writes alone."""
    addresses = {value.address for value in values}
    with_a_bit: set[int] = set()
    for column in zip(*contents, strict=False):
        for bit in range(8):
            when_set = {value.address for value, byte in zip(values, column, strict=True) if byte & (1 << bit)}
            when_clear = {value.address for value, byte in zip(values, column, strict=True) if not byte & (1 << bit)}
            if when_set.isdisjoint(when_clear):
                with_a_bit.update(*(side for side in (when_set, when_clear) if len(side) == 1))
    return len(addresses) >= MIN_VALUES and len(with_a_bit) >= 0.8 * len(addresses)


def _address_encodings(value: SentValue) -> tuple[int, ...]:
    """The bytes that commonly stand for a value's channel: its address, that counted from 1, and the word's top."""
    return value.address, value.address + 1, value.address << (CODE_BITS - 8), value.word >> 8


def _contains_address(contents: Sequence[bytes], values: Sequence[SentValue]) -> bool:
    addressings = set(zip(*map(_address_encodings, values), strict=True))
    return not addressings.isdisjoint(zip(*contents, strict=False))


def channel_in_another_packet(spans: Sequence[Span], values: Sequence[SentValue]) -> str | None:
    """The scheme, if a packet before or after each value's write names its channel."""
    if len({value.address for value in values}) < 3:
        return None
    for scheme, neighbours in ((_SELECTS_FIRST, spans[:-1]), (_NAMES_AFTERWARDS, spans[1:])):
        columns = [_values_by_column(span.times) for span in neighbours]
        for addressing in zip(*map(_address_encodings, values), strict=True):
            if _column_matches(columns, addressing):
                return scheme
        masks = [(1 << value.address) % 256 for value in values]  # of the first eight channels
        if len(set(masks)) > 4 and _column_matches(columns, masks):
            return scheme
    return None


def is_in_another_packet(spans: Sequence[Span], wanted: Sequence[int]) -> bool:
    """Whether a packet before, or after, each value's write holds the wanted byte for that value."""
    return any(
        _column_matches([_values_by_column(span.times) for span in side], wanted) for side in (spans[:-1], spans[1:])
    )


_Column = tuple[Pipe, int]  # one byte of the packets on one pipe


def _values_by_column(packets: Tally[Packet]) -> dict[_Column, set[int]]:
    columns: dict[_Column, set[int]] = {}
    for packet in packets:
        for at, byte in enumerate(packet.content):
            columns.setdefault((packet.pipe, at), set()).add(byte)
    return columns


def _column_matches(columns: Sequence[dict[_Column, set[int]]], wanted: Sequence[int]) -> bool:
    """Whether one byte has the wanted value in each span. Polls that go through most channels do not count."""
    for column in columns[0]:
        found = [span.get(column, set()) for span in columns]
        if not all(byte in column_values for byte, column_values in zip(wanted, found, strict=True)):
            continue
        shares = [len(column_values.intersection(wanted)) / len(set(wanted)) for column_values in found]
        if sum(shares) / len(shares) < 0.5:
            return True
    return False


def _is_bit_banged(packets: Sequence[Packet], values: Sequence[SentValue]) -> bool:
    """Whether one bit of every few bytes spells the words, as when the program itself drives the chip's pins."""
    if sum(len(packet.content) for packet in packets) > _MAX_BYTES:
        return False
    stream = b"".join(packet.content for packet in packets)
    for bit in range(8):
        levels = "".join("1" if byte & (1 << bit) else "0" for byte in stream)
        for bytes_per_clock in range(1, 17):
            readings = [levels[start::bytes_per_clock] for start in range(bytes_per_clock)]
            if all(any(f"{value.word:016b}" in reading for reading in readings) for value in values):
                return True
    return False


def _scheme_of_single_bytes(packets: Sequence[Packet], values: Sequence[SentValue]) -> Scheme | None:
    """When no packet holds a code in two whole bytes."""
    if _is_packed(packets, values):
        return Scheme(_SEVERAL)
    columns = list(_columns(packets))
    for piece in (256, 128):  # the code's low byte, or its low 7 bits
        if any(_has_subsequence(column, [value.code % piece for value in values]) for column in columns):
            return Scheme("sends the code in pieces, in several packets or in scattered bytes")
    addresses = [value.address for value in values]
    if addresses == sorted(addresses):  # any counter would look like these
        return None
    for addressing in zip(*map(_address_encodings, values), strict=True):
        if any(_has_subsequence(column, addressing) for column in columns):
            return Scheme(
                "sends each channel another number than its code, perhaps scaled, inverted or in volts",
                check_first="check the table's values, and the board file's references if they are volts",
            )
    return None


def _is_packed(packets: Sequence[Packet], values: Sequence[SentValue]) -> bool:
    """Whether the codes of three neighbouring channels stand side by side, in 11 or 12 bits each."""
    code_at = {value.address: value.code for value in values}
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


def _has_subsequence(column: Sequence[int], wanted: Sequence[int]) -> bool:
    rest = iter(column)
    return all(byte in rest for byte in wanted)  # each search goes on from where the last one ended
