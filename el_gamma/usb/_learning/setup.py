"""Which of the packets before the first value are safe to replay as set-up."""

from collections import Counter as Tally
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence, Set

from ...chips import el5625
from .._profile.packets import Layout, Packet, varying_positions
from .sent import CODE_BITS
from .spans import PerWrite, Span

MAX_SETUP_PACKETS = 64
_MAX_REPEATS = 4
_MAX_ADDRESSES_BY_CHANCE = 3


def find_setup(
    opening: Span, per_write: PerWrite, layout: Layout, unsendable: Set[Packet]
) -> tuple[list[Packet], list[str]]:
    """The set-up packets, and notes on those that were left out or should be checked."""
    packets = [packet for packet in _apart_from_writes(opening, per_write) if packet.without_reply() not in unsendable]
    write_like = _writes_in_another_form(packets, layout)
    polls = set(per_write.polls)
    write_like_polls = {poll for poll in polls if _near_write_effect(poll, layout)}
    kept = [packet for packet in packets if packet not in write_like and packet.without_reply() not in write_like_polls]
    notes = []
    if dropped := [packet for packet in packets if packet in write_like and packet.without_reply() not in polls]:
        notes.append(f"{len(dropped)} set-up packet(s) look like writes in another form; none is replayed")
    for packet in dict.fromkeys(kept):
        if effect := _near_write_effect(packet, layout):
            notes.append(
                f"check this set-up packet, which but for one byte {effect}, "
                f"and remove it if that output moves: {packet}"
            )
    return _without_repeats(kept, per_write), notes


def _apart_from_writes(opening: Span, per_write: PerWrite) -> Iterator[Packet]:
    """The packets that are not there for the first value, or for one of the program's own writes."""
    for n, gap in enumerate(opening.gaps):
        rest = _remove_once(gap, per_write.after) if n > 0 else gap
        yield from reversed(_remove_once(rest[::-1], per_write.before))


def _remove_once(packets: Sequence[Packet], unwanted: Sequence[Packet]) -> list[Packet]:
    left = Tally(packet.without_reply() for packet in unwanted)
    kept = []
    for packet in packets:
        if left[packet.without_reply()] > 0:
            left[packet.without_reply()] -= 1
        else:
            kept.append(packet)
    return kept


def _without_repeats(packets: Sequence[Packet], per_write: PerWrite) -> list[Packet]:
    """A poll may also be a handshake, so it is kept, but only once."""
    only_once = {packet.without_reply() for packet in (*per_write.polls, *per_write.after)}
    recent: deque[Packet] = deque(maxlen=MAX_SETUP_PACKETS)
    seen = set()
    kept = []
    for packet in packets:
        kind = packet.without_reply()
        is_surplus = kind in seen if kind in only_once else recent.count(kind) >= _MAX_REPEATS
        if not is_surplus:
            kept.append(packet)
            recent.append(kind)
            seen.add(kind)
    return kept


def _writes_in_another_form(packets: Sequence[Packet], layout: Layout) -> set[Packet]:
    distinct = set(packets)
    write_like = {packet for packet in distinct if _lists_the_channels(packet) or layout.starts_as_write(packet)}
    by_constants: dict[bytes, list[Packet]] = defaultdict(list)
    for packet in distinct:
        if packet.shape == layout.template.shape:
            by_constants[layout.constants(packet.content)].append(packet)
    for family in by_constants.values():  # under another opcode, a program may walk through the channels
        addresses = {layout.word(packet.content) >> CODE_BITS for packet in family}
        if len(addresses) > _MAX_ADDRESSES_BY_CHANCE:
            write_like.update(family)
    return write_like


def _lists_the_channels(packet: Packet) -> bool:
    """Whether addresses 0 to 7 stand at even intervals, alone or at the top of words, as in a write of all."""
    first_addresses = bytes(range(8))
    tops_of_words = bytes(byte >> (CODE_BITS - 8) for byte in packet.content)
    for reading in (packet.content, tops_of_words):
        for interval in (2, 3, 4):
            if any(first_addresses in reading[start::interval] for start in range(interval)):
                return True
    return False


def _near_write_effect(packet: Packet, layout: Layout) -> str | None:
    """What a packet would do to the chip, if it is one byte away from being a write."""
    if packet.shape != layout.template.shape:
        return None
    differences = varying_positions([layout.constants(packet.content), layout.constants(layout.template.content)])
    word = layout.word(packet.content)
    meaning = el5625.decode(word)
    if len(differences) != 1 or word == 0 or "channel" not in meaning:
        return None
    return f"sets {meaning['channel']} to code {meaning['code']}"
