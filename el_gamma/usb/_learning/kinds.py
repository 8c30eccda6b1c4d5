"""Recognising repeats of a packet, although a counter makes each one different.

A packet's *kind* is the packet with its counter and its checksum blanked. The rest of the learning compares kinds.
"""

from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from .._profile.packets import Checksum, Layout, Packet, Place, Stamp, blanked, varying_positions
from .checksums import with_fitted_constant

_MIN_VOTES_TO_FIT_CONSTANT = 3
_MIN_PACKETS_FOR_OWN_COUNTER = 6


def with_shared_counter_blanked(packets: Sequence[Packet], sharers: Sequence[int], layout: Layout) -> list[Packet]:
    """The packets, with each that shares the writes' counter turned into its kind and the stamp that fills it in."""
    possible_kinds = {
        packet: list(_possible_kinds(packet, layout)) for packet in {packets[n].without_reply() for n in sharers}
    }
    # A wrong guess at the checksum leaves each packet a kind of its own, so the right one has the most votes.
    votes = Tally(kind for choices in possible_kinds.values() for kind in {kind for kind, _ in choices})
    result = list(packets)
    for n in sharers:
        choices = possible_kinds[packets[n].without_reply()]
        credible = [kind for kind, is_exact in choices if is_exact or votes[kind] >= _MIN_VOTES_TO_FIT_CONSTANT]
        result[n] = max(credible, key=lambda kind: votes[kind])._replace(reply=packets[n].reply)
    return result


def _possible_kinds(packet: Packet, layout: Layout) -> Iterator[tuple[Packet, bool]]:
    """Each kind that a packet could be, likeliest first, and whether its checksum needed no constant of its own."""
    assert layout.counter
    content = packet.content
    checksums = list(_checksums_like_the_writes(packet, layout))
    # After an XOR or a negative sum, a checksum of zero is right anywhere in the padding.
    checksums.sort(key=lambda checksum: checksum.place.get(content) == 0)
    for checksum in checksums:
        own = with_fitted_constant(checksum, content)
        yield _kind(packet, Stamp(layout.counter, own)), own == checksum
    yield _kind(packet, Stamp(layout.counter)), True


def _kind(packet: Packet, stamp: Stamp) -> Packet:
    return Packet(packet.pipe, blanked(packet.content, stamp.places()), None, stamp)


def checksum_covers_counter(layout: Layout) -> bool:
    if not (layout.counter and layout.checksum):
        return False
    return any(layout.checksum.first <= at <= layout.checksum.last for at in layout.counter.place.positions)


def _checksums_like_the_writes(packet: Packet, layout: Layout) -> Iterator[Checksum]:
    """The writes' checksum where it could be in another packet: in the same place, or after longer or shorter data."""
    if not (layout.counter and layout.checksum and checksum_covers_counter(layout)):
        return
    usual, length = layout.checksum, len(packet.content)
    longer_by = length - len(layout.template.content)
    choices = [usual]
    if usual.last > max(usual.place.positions):  # it stands before the data
        choices += [usual._replace(last=usual.last + longer_by), usual._replace(last=length - 1)]
    else:
        to_end_of_data = len(packet.content.rstrip(b"\0")) - 1 - max(usual.place.positions)
        # The checksum's own bytes may be zero, and so look like padding.
        choices += [_moved(usual, by) for by in (longer_by, to_end_of_data, to_end_of_data + 1, to_end_of_data + 2)]
    counter = layout.counter.place.positions
    header = set(counter)
    if any(layout.template.content[max(counter) + 1 :][:1]):  # the opcode, which an XOR could equal by chance
        header.add(max(counter) + 1)
    for checksum in choices:
        own = checksum.place.positions
        fits = min(own) >= 0 and max(*own, checksum.last) < length
        if fits and checksum.last >= max(counter) and header.isdisjoint(own):
            yield checksum


def _moved(checksum: Checksum, by: int) -> Checksum:
    positions = tuple(at + by for at in checksum.place.positions)
    return checksum._replace(place=checksum.place._replace(positions=positions), last=min(positions) - 1)


def with_own_counters_blanked(
    packets: Sequence[Packet], between: Sequence[Packet], layout: Layout
) -> tuple[list[Packet], set[Packet]]:
    """The packets, with those that have a counter apart from the writes' turned into their kinds; and those kinds.

    `between` are the packets between the table's values. A profile cannot send such kinds.
    """
    kind_of = {}
    for counted, places in _own_counters(between, layout):
        kinds = {blanked(packet.content, places) for packet in counted}
        for packet in set(packets):
            if packet.shape == counted[0].shape and (content := blanked(packet.content, places)) in kinds:
                kind_of[packet] = packet._replace(content=content)
    return [kind_of.get(packet, packet) for packet in packets], {kind.without_reply() for kind in kind_of.values()}


def _own_counters(between: Sequence[Packet], layout: Layout) -> Iterator[tuple[list[Packet], list[Place]]]:
    """Each run of packets of one shape in which a byte counts up, with the places that change because of it."""
    times = Tally(packet.content for packet in between)
    max_times = len(between) // 256 + 1
    by_shape = defaultdict(list)
    for packet in between:
        if packet.stamp is None and times[packet.content] <= max_times:
            by_shape[packet.shape].append(packet)
    for shape, run in by_shape.items():
        at = _incrementing_byte([packet.content for packet in run])
        if at is None:
            continue
        places = [Place((at,), 8)]
        if layout.checksum and shape == layout.template.shape:
            places.append(layout.checksum.place)
        yield run, places


def _incrementing_byte(contents: Sequence[bytes]) -> int | None:
    if len(contents) < _MIN_PACKETS_FOR_OWN_COUNTER:
        return None
    for at in varying_positions(contents):
        if all((earlier[at] + 1) % 256 == later[at] for earlier, later in pairwise(contents)):
            return at
    return None
