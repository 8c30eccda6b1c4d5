"""Sorting every packet that is not a write into set-up, before each write, after each write, and polling."""

from collections import Counter as Tally
from collections.abc import Sequence
from typing import NamedTuple

from .._base.errors import RefusedError
from ._around import Around, Span, find_around, split_into_spans, usual_reply
from ._capture import Device
from ._layout import Layout, Packet, Reply
from ._search import Fit
from ._setup import MOST_SETUP, find_setup

RECORD_AGAIN = "record again from before the vendor's program starts, and type in just `gammactl usb pattern`'s codes"
_MOST_KINDS_OF_POLL = 2


class Conversation(NamedTuple):
    """All that goes with the writes. `reply` is a write's own, and `writes` counts the program's own too."""

    reply: Reply | None
    setup: tuple[Packet, ...]
    before: tuple[Packet, ...]
    after: tuple[Packet, ...]
    writes: int
    notes: list[str]


def follow(source: str, device: Device, fit: Fit) -> Conversation:
    """Account for each packet that a device was sent. `source` names it in a refusal."""
    packets, layout = device.sent, fit.layout
    if any(n < fit.matched[-1] for n in device.unread):
        raise RefusedError(f"{source} was also sent a packet that is cut short, or too long to replay")
    writes = layout.writes_among(packets)
    spans = split_into_spans(packets, writes, fit.matched)
    around = find_around(spans)
    _refuse_strays(source, spans[1:-1], around, layout)
    setup, setup_notes = find_setup(spans[0], around, layout)
    _refuse_long_setup(source, setup)

    notes = _poll_notes(spans, around, setup) + setup_notes
    if own_writes := len(writes) - len(fit.matched):
        notes.append(f"the program made {own_writes} write(s) that are not in the table; none is replayed")
    reply = usual_reply([packets[n] for n in writes if fit.matched[0] <= n <= fit.matched[-1]])
    return Conversation(reply, tuple(setup), around.before, around.after, len(writes), notes)


def _refuse_strays(source: str, middle: Sequence[Span], around: Around, layout: Layout) -> None:
    """A packet that may write to the chip can be neither replayed nor ignored, and one seen once is no poll."""
    times = Tally(kind for span in middle for kind in span.kinds)
    strays = [packet for packet in (*around.polls, *around.before, *around.after) if layout.starts_as_write(packet)]
    strays += [poll for poll in reversed(around.polls) if times[poll] == 1]
    strays += reversed(around.polls[_MOST_KINDS_OF_POLL:])
    if strays:
        raise RefusedError(
            f"{source}: the writes are understood, but not this packet between them: {strays[0]}."
            f"\nTouch nothing else in the program; {RECORD_AGAIN}"
        )


def _refuse_long_setup(source: str, setup: Sequence[Packet]) -> None:
    if len(setup) > MOST_SETUP:
        raise RefusedError(
            f"{source} got {len(setup)} packets before the first write, too many to replay blindly."
            "\nRecord again, and set the first value as soon as the program has started"
        )


def _poll_notes(spans: Sequence[Span], around: Around, setup: Sequence[Packet]) -> list[str]:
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
    left_out = [poll for poll in around.polls if poll not in with_each_write]
    if any(all(span.times[poll] for span in spans[1:]) for poll in left_out):
        notes.append("polls followed every value, so one may be a latch; if no output moves, add them as [[after]]")
    return notes
