"""Checking that what was taken for polling is polling, and listing it."""

import math
from collections import Counter as Tally
from collections.abc import Sequence

from .._base.errors import RefusedError
from ._advice import RECORD_AGAIN, USE_AN_FT232H, unlearnable
from ._around import Around, Span
from ._habits import channel_in_another_packet
from ._layout import Layout, Packet
from ._places import varying_positions
from ._sent import Sent

_MOST_STRAY_CLICKS = 8
_LEAST_ODDS_AGAINST_CHANCE = 10_000


def check_polls(source: str, spans: Sequence[Span], around: Around, layout: Layout, values: Sequence[Sent]) -> None:
    """Polls are left out, so refuse any that the writes may depend on."""
    for packet in (*around.polls, *around.before, *around.after):
        if layout.starts_as_write(packet):
            raise _stray(source, packet)
    if not around.polls:
        return
    if channel_in_another_packet(spans, values):
        raise refusal(source, "names the channel again, in a packet before or after each write")
    for poll in around.polls:
        if _goes_with_some_channels(poll, spans, values):
            raise refusal(source, f"sends this packet only for some channels: {poll}")
    loners = _seen_only_once(spans, around.polls)
    if len(loners) > _MOST_STRAY_CLICKS:
        raise refusal(source, f"also sends packets that change each time, such as {loners[0]}")
    if loners:
        raise _stray(source, loners[0])


def refusal(source: str, habit: str) -> RefusedError:
    return RefusedError(f"{source}: the writes are understood, but {unlearnable(habit)}")


def _stray(source: str, packet: Packet) -> RefusedError:
    return RefusedError(
        f"{source}: the writes are understood, but not this packet between them: {packet}."
        f"\nIf you touched anything else in the program, {RECORD_AGAIN}. "
        f"If not, a profile cannot describe the program: {USE_AN_FT232H}"
    )


def _goes_with_some_channels(poll: Packet, spans: Sequence[Span], values: Sequence[Sent]) -> bool:
    """Whether it comes with one bank of channels, or with every other channel, and with no others."""
    for neighbours in (spans[:-1], spans[1:]):
        pairs = list(zip(values, neighbours, strict=True))
        with_it = [one.address for one, span in pairs if poll in span.times]
        without_it = [one.address for one, span in pairs if poll not in span.times]
        if math.comb(len(values), len(with_it)) < _LEAST_ODDS_AGAINST_CHANCE:
            continue
        is_a_bank = not any(min(with_it) <= address <= max(with_it) for address in without_it)
        is_every_other = {address % 2 for address in with_it}.isdisjoint(address % 2 for address in without_it)
        if is_a_bank or is_every_other:
            return True
    return False


def _seen_only_once(spans: Sequence[Span], polls: Sequence[Packet]) -> list[Packet]:
    """A poll comes again. In a long round one may not, but then it differs from the others only in an argument."""
    times = Tally(kind for span in spans for kind in span.kinds)
    repeated = [poll for poll in polls if times[poll] > 1]
    loners = [poll for poll in polls if times[poll] == 1]
    if len({len(span.kinds) for span in spans[1:-1]}) == 1:  # so they keep time with the writes, and not with a clock
        return loners
    return [poll for poll in loners if not _is_one_of_a_family(poll, repeated)]


def _is_one_of_a_family(packet: Packet, polls: Sequence[Packet]) -> bool:
    opcode_at = len(packet.content) - len(packet.data.lstrip(b"\0"))
    differences = [varying_positions([packet.content, poll.content]) for poll in polls if poll.shape == packet.shape]
    arguments = Tally(positions[0] for positions in differences if len(positions) == 1 and positions[0] > opcode_at)
    return any(siblings > 1 for siblings in arguments.values())


def poll_notes(spans: Sequence[Span], around: Around, setup: Sequence[Packet]) -> list[str]:
    """A line for each kind of poll, which says whether the profile ever sends it."""
    with_each_write = {packet.without_reply() for packet in (*around.before, *around.after)}
    in_setup = {packet.without_reply() for packet in setup}
    notes = []
    for poll in around.polls:
        if poll in with_each_write:
            notes.append(f"taken for polling, but sent with each write in case that needs it: {poll}")
        elif poll in in_setup:
            notes.append(f"taken for polling, and not replayed after the set-up: {poll}")
        else:
            notes.append(f"taken for polling, and not replayed: {poll}")
    left_out = set(around.polls) - with_each_write
    if not any(left_out.isdisjoint(span.times) for span in spans[1:]):
        notes.append("polls followed every value, so one may be a latch; if no output moves, add them as [[after]]")
    return notes
