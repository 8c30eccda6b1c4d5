"""Sorting every packet that is not a write into set-up, before each write, after each write, and polling."""

import math
from collections import Counter as Tally
from collections.abc import Sequence, Set
from typing import NamedTuple

from ..._base.errors import RefusedError
from .._capture.devices import Device
from .._profile.packets import MAX_PACKET_BYTES, Layout, Packet, Reply, stamped, varying_positions
from .counters import fit_counter
from .kinds import checksum_covers_counter, with_own_counters_blanked, with_shared_counter_blanked
from .search import Fit
from .sent import SentValue
from .setup import MAX_SETUP_PACKETS, find_setup
from .spans import PerWrite, Span, find_per_write, split_into_spans, usual_reply
from .unsupported import (
    MIN_VALUES,
    USE_AN_FT232H,
    channel_in_another_packet,
    is_in_another_packet,
    record_again,
    unsupported,
)

_MAX_STRAY_PACKETS = 8
_MIN_ODDS_AGAINST_CHANCE = 10_000


class Conversation(NamedTuple):
    """All that goes with the writes. `reply` is a write's own, and `writes` counts the program's own too."""

    reply: Reply | None
    setup: tuple[Packet, ...]
    before: tuple[Packet, ...]
    after: tuple[Packet, ...]
    writes: int
    times_counted: int
    notes: list[str]


def classify_packets(source: str, device: Device, fit: Fit, values: Sequence[SentValue]) -> Conversation:
    """Account for each packet that a device was sent. `source` names it in a refusal."""
    layout = fit.layout
    _reject_truncated(source, device, fit)
    writes = layout.writes_among(device.sent)
    counter_fit = fit_counter(layout.counter.place, device.sent, writes) if layout.counter else None
    sharers = counter_fit.sharers if counter_fit else []
    packets = with_shared_counter_blanked(device.sent, sharers, layout)
    packets, unsendable = with_own_counters_blanked(packets, _between_values(packets, writes, fit), layout)

    spans = split_into_spans(packets, writes, fit.matched)
    per_write = find_per_write(spans)
    _check_polls(source, spans, per_write, layout, values)
    _reject_echoed_counter(source, spans, layout, [device.sent[n] for n in fit.matched])
    per_write = _without_unsendable(source, per_write, unsendable)
    setup, setup_notes = find_setup(spans[0], per_write, layout, unsendable)
    _reject_long_setup(source, setup, per_write)
    if checksum_covers_counter(layout):
        _reject_unknown_checksums(source, setup, spans, device)

    notes = _poll_notes(spans, per_write, setup) + setup_notes + _notes_on_unreplayed(spans, len(writes) - len(values))
    reply = usual_reply([packets[n] for n in writes if fit.matched[0] <= n <= fit.matched[-1]])
    times_counted = len(writes) + len(sharers)
    return Conversation(reply, tuple(setup), per_write.before, per_write.after, len(writes), times_counted, notes)


def _reject_truncated(source: str, device: Device, fit: Fit) -> None:
    lengths = [length for n, length in device.truncated.items() if n < fit.matched[-1]]
    if any(length > MAX_PACKET_BYTES for length in lengths):
        raise _unsupported(source, f"also sends a packet of {max(lengths)} bytes, over the limit of {MAX_PACKET_BYTES}")
    if lengths:
        raise RefusedError(
            f"{source} was also sent a packet that is cut short", fix="record again with a greater snapshot length"
        )


def _between_values(packets: Sequence[Packet], writes: Sequence[int], fit: Fit) -> list[Packet]:
    is_write = set(writes)
    return [packets[n] for n in range(fit.matched[0], fit.matched[-1]) if n not in is_write]


def _reject_echoed_counter(source: str, spans: Sequence[Span], layout: Layout, writes: Sequence[Packet]) -> None:
    if layout.counter is None or len(writes) < MIN_VALUES:
        return
    at = layout.counter.place.positions[-1]
    if is_in_another_packet(spans, [write.content[at] for write in writes]):
        raise _unsupported(source, "repeats each write's number in a packet before or after it")


def _without_unsendable(source: str, per_write: PerWrite, unsendable: Set[Packet]) -> PerWrite:
    """A packet with a counter of its own can be left out only if it is a poll."""
    for packet in (*per_write.before, *per_write.after):
        if packet.without_reply() in unsendable and packet.without_reply() not in per_write.polls:
            raise _unsupported(source, f"sends a packet with each write that has a counter of its own: {packet}")
    before = tuple(packet for packet in per_write.before if packet.without_reply() not in unsendable)
    after = tuple(packet for packet in per_write.after if packet.without_reply() not in unsendable)
    return PerWrite(before, after, per_write.polls)


def _reject_long_setup(source: str, setup: Sequence[Packet], per_write: PerWrite) -> None:
    polls = set(per_write.polls)
    others = [packet for packet in setup if packet.without_reply() not in polls]
    if len(others) > MAX_SETUP_PACKETS:
        raise RefusedError(
            f"{source} got {len(others)} packets before the first write, too many to replay blindly",
            fix="if you used the program before setting the first value, record again without that. "
            f"If it needs them all to start, {USE_AN_FT232H}",
        )


def _reject_unknown_checksums(source: str, setup: Sequence[Packet], spans: Sequence[Span], device: Device) -> None:
    """A counted packet that came only once may hide a checksum, so it must go out with the number that it had."""
    times = Tally(kind for span in spans for kind in span.kinds)
    captured = {packet.content for packet in device.distinct}
    for kind, ready in zip(setup, stamped(setup, 0), strict=True):
        is_unproven = kind.stamp and not kind.stamp.checksum and times[kind.without_reply()] == 1
        if is_unproven and ready.content not in captured:
            raise _unsupported(source, f"counts this set-up packet too, with a checksum that was not found: {kind}")


def _notes_on_unreplayed(spans: Sequence[Span], own_writes: int) -> list[str]:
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


def _check_polls(
    source: str, spans: Sequence[Span], per_write: PerWrite, layout: Layout, values: Sequence[SentValue]
) -> None:
    """Polls are left out, so refuse any that the writes may depend on."""
    for packet in (*per_write.polls, *per_write.before, *per_write.after):
        if layout.starts_as_write(packet):
            raise _stray_packet(source, packet)
    if not per_write.polls:
        return
    if channel_in_another_packet(spans, values):
        raise _unsupported(source, "names the channel again, in a packet before or after each write")
    for poll in per_write.polls:
        if _goes_with_some_channels(poll, spans, values):
            raise _unsupported(source, f"sends this packet only for some channels: {poll}")
    singletons = _singletons(spans, per_write.polls)
    if len(singletons) > _MAX_STRAY_PACKETS:
        raise _unsupported(source, f"also sends packets that change each time, such as {singletons[0]}")
    if singletons:
        raise _stray_packet(source, singletons[0])


def _unsupported(source: str, scheme: str) -> RefusedError:
    return unsupported(f"{source}: the writes are understood, but", scheme)


def _stray_packet(source: str, packet: Packet) -> RefusedError:
    return RefusedError(
        f"{source}: the writes are understood, but not this packet between them: {packet}",
        fix=f"if you touched anything else in the program, {record_again()}. "
        f"If not, a profile cannot describe the program: {USE_AN_FT232H}",
    )


def _goes_with_some_channels(poll: Packet, spans: Sequence[Span], values: Sequence[SentValue]) -> bool:
    """Whether it comes with one bank of channels, or with every other channel, and with no others."""
    for neighbours in (spans[:-1], spans[1:]):
        pairs = list(zip(values, neighbours, strict=True))
        with_it = [value.address for value, span in pairs if poll in span.times]
        without_it = [value.address for value, span in pairs if poll not in span.times]
        if math.comb(len(values), len(with_it)) < _MIN_ODDS_AGAINST_CHANCE:
            continue
        is_a_bank = not any(min(with_it) <= address <= max(with_it) for address in without_it)
        is_every_other = {address % 2 for address in with_it}.isdisjoint(address % 2 for address in without_it)
        if is_a_bank or is_every_other:
            return True
    return False


def _singletons(spans: Sequence[Span], polls: Sequence[Packet]) -> list[Packet]:
    """The supposed polls that came once. A long polling cycle may have such, but they differ only in an argument."""
    times = Tally(kind for span in spans for kind in span.kinds)
    repeated = [poll for poll in polls if times[poll] > 1]
    singletons = [poll for poll in polls if times[poll] == 1]
    if len({len(span.kinds) for span in spans[1:-1]}) == 1:  # they come with the writes, and not on a timer
        return singletons
    return [poll for poll in singletons if not _differs_only_in_argument(poll, repeated)]


def _differs_only_in_argument(packet: Packet, polls: Sequence[Packet]) -> bool:
    opcode_at = len(packet.content) - len(packet.data.lstrip(b"\0"))
    differences = [varying_positions([packet.content, poll.content]) for poll in polls if poll.shape == packet.shape]
    arguments = Tally(positions[0] for positions in differences if len(positions) == 1 and positions[0] > opcode_at)
    return any(siblings > 1 for siblings in arguments.values())


def _poll_notes(spans: Sequence[Span], per_write: PerWrite, setup: Sequence[Packet]) -> list[str]:
    """A line for each kind of poll, which says whether the profile ever sends it."""
    with_each_write = {packet.without_reply() for packet in (*per_write.before, *per_write.after)}
    in_setup = {packet.without_reply() for packet in setup}
    notes = []
    for poll in per_write.polls:
        if poll in with_each_write:
            notes.append(f"taken for polling, but sent with each write in case that needs it: {poll}")
        elif poll in in_setup:
            notes.append(f"taken for polling, and not replayed after the set-up: {poll}")
        else:
            notes.append(f"taken for polling, and not replayed: {poll}")
    left_out = set(per_write.polls) - with_each_write
    if not any(left_out.isdisjoint(span.times) for span in spans[1:]):
        notes.append("polls followed every value, so one may be a latch; if no output moves, add them as [[after]]")
    return notes
