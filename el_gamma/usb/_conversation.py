"""Sorting every packet that is not a write into set-up, before each write, after each write, and polling."""

from collections import Counter as Tally
from collections.abc import Sequence, Set
from typing import NamedTuple

from .._base.errors import RefusedError
from ._advice import USE_AN_FT232H
from ._around import Around, Span, find_around, split_into_spans, usual_reply
from ._capture import Device
from ._counters import find_count
from ._habits import LEAST_VALUES, is_in_another_packet
from ._kinds import checksum_covers_counter, with_own_counters_blanked, with_shared_counter_blanked
from ._layout import Layout, Packet, Reply
from ._polls import check_polls, poll_notes, refusal
from ._profile import MAX_PACKET_BYTES, stamped
from ._search import Fit
from ._sent import Sent
from ._setup import MOST_SETUP, find_setup


class Conversation(NamedTuple):
    """All that goes with the writes. `reply` is a write's own, and `writes` counts the program's own too."""

    reply: Reply | None
    setup: tuple[Packet, ...]
    before: tuple[Packet, ...]
    after: tuple[Packet, ...]
    writes: int
    times_counted: int
    notes: list[str]


def follow(source: str, device: Device, fit: Fit, values: Sequence[Sent]) -> Conversation:
    """Account for each packet that a device was sent. `source` names it in a refusal."""
    layout = fit.layout
    _refuse_unread(source, device, fit)
    writes = layout.writes_among(device.sent)
    sharers = _sharers_of_the_counter(device, layout, writes)
    packets = with_shared_counter_blanked(device.sent, sharers, layout)
    packets, unsendable = with_own_counters_blanked(packets, _between_values(packets, writes, fit), layout)

    spans = split_into_spans(packets, writes, fit.matched)
    around = find_around(spans)
    check_polls(source, spans, around, layout, values)
    _refuse_echoed_counter(source, spans, layout, [device.sent[n] for n in fit.matched])
    around = _without_unsendable(source, around, unsendable)
    setup, setup_notes = find_setup(spans[0], around, layout, unsendable)
    _refuse_long_setup(source, setup, around)
    if checksum_covers_counter(layout):
        _refuse_unknown_checksums(source, setup, spans, device)

    notes = poll_notes(spans, around, setup) + setup_notes + _notes_on_the_rest(spans, len(writes) - len(values))
    reply = usual_reply([packets[n] for n in writes if fit.matched[0] <= n <= fit.matched[-1]])
    times_counted = len(writes) + len(sharers)
    return Conversation(reply, tuple(setup), around.before, around.after, len(writes), times_counted, notes)


def _refuse_unread(source: str, device: Device, fit: Fit) -> None:
    lengths = [length for n, length in device.unread.items() if n < fit.matched[-1]]
    if any(length > MAX_PACKET_BYTES for length in lengths):
        raise refusal(source, f"also sends a packet of {max(lengths)} bytes, over the limit of {MAX_PACKET_BYTES}")
    if lengths:
        raise RefusedError(
            f"{source} was also sent a packet that is cut short; record again with a greater snapshot length"
        )


def _sharers_of_the_counter(device: Device, layout: Layout, writes: Sequence[int]) -> list[int]:
    count = find_count(layout.counter.place, device.sent, writes) if layout.counter else None
    return count.sharers if count else []


def _between_values(packets: Sequence[Packet], writes: Sequence[int], fit: Fit) -> list[Packet]:
    is_write = set(writes)
    return [packets[n] for n in range(fit.matched[0], fit.matched[-1]) if n not in is_write]


def _refuse_echoed_counter(source: str, spans: Sequence[Span], layout: Layout, writes: Sequence[Packet]) -> None:
    if layout.counter is None or len(writes) < LEAST_VALUES:
        return
    at = layout.counter.place.positions[-1]
    if is_in_another_packet(spans, [write.content[at] for write in writes]):
        raise refusal(source, "repeats each write's number in a packet before or after it")


def _without_unsendable(source: str, around: Around, unsendable: Set[Packet]) -> Around:
    """A packet with a counter of its own can be left out only if it is a poll."""
    for packet in (*around.before, *around.after):
        if packet.without_reply() in unsendable and packet.without_reply() not in around.polls:
            raise refusal(source, f"sends a packet with each write that has a counter of its own: {packet}")
    before = tuple(packet for packet in around.before if packet.without_reply() not in unsendable)
    after = tuple(packet for packet in around.after if packet.without_reply() not in unsendable)
    return Around(before, after, around.polls)


def _refuse_long_setup(source: str, setup: Sequence[Packet], around: Around) -> None:
    polls = set(around.polls)
    others = [packet for packet in setup if packet.without_reply() not in polls]
    if len(others) > MOST_SETUP:
        raise RefusedError(
            f"{source} got {len(others)} packets before the first write, too many to replay blindly."
            "\nIf you used the program before setting the first value, record again without that. "
            f"If it needs them all to start, {USE_AN_FT232H}"
        )


def _refuse_unknown_checksums(source: str, setup: Sequence[Packet], spans: Sequence[Span], device: Device) -> None:
    """A counted packet that came only once may hide a checksum, so it must go out with the number that it had."""
    times = Tally(kind for span in spans for kind in span.kinds)
    captured = {packet.content for packet in device.distinct}
    for kind, ready in zip(setup, stamped(setup, 0), strict=True):
        is_unproven = kind.stamp and not kind.stamp.checksum and times[kind.without_reply()] == 1
        if is_unproven and ready.content not in captured:
            raise refusal(source, f"counts this set-up packet too, with a checksum that was not found: {kind}")


def _notes_on_the_rest(spans: Sequence[Span], own_writes: int) -> list[str]:
    notes = []
    if own_writes:
        notes.append(f"the program made {own_writes} write(s) that are not in the table; none is replayed")
    earlier = {kind for span in spans[:-1] for kind in span.times}
    if at_the_end := [kind for kind in spans[-1].times if kind not in earlier]:
        notes.append(
            f"{len(at_the_end)} kind(s) of packet came only after the last value, and none is replayed; "
            f"if no output moves, try this one as [[after]]: {at_the_end[0]}"
        )
    return notes
