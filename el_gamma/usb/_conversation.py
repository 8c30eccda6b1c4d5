"""The packets around the writes."""

from collections import Counter as Tally
from collections.abc import Sequence
from itertools import pairwise, takewhile

from .._errors import RefusedError
from ._capture import Device
from ._layout import Packet, Reply
from ._search import Fit

RECORD_AGAIN = "record again from before the vendor's program starts, and type in just `gammactl usb pattern`'s codes"
_MOST_SETUP, _MOST_AROUND = 64, 4


class Conversation:
    """Sorts every packet that is not a write into set-up, before each write, after each write, and polling."""

    def __init__(self, source: str, device: Device, fit: Fit) -> None:
        sent = device.sent
        is_write = {packet: fit.layout.is_write(packet) for packet in set(sent)}
        writes = [n for n, packet in enumerate(sent) if is_write[packet]]
        self.writes = len(writes)
        self.notes: list[str] = []
        # gaps[n] comes before write n, and the last after the last write.
        gaps = [sent[start + 1 : end] for start, end in pairwise([-1, *writes, len(sent)])]
        first, last = writes.index(fit.matched[0]), writes.index(fit.matched[-1])
        if any(n < writes[last] for n in device.unread):
            raise RefusedError(f"{source} was also sent a packet that is cut short, or too long to replay")
        self.reply = _usual_reply([sent[n] for n in writes[first : last + 1]])
        self.after = _common_start(gaps[first + 1 : last + 2])
        gaps[1:] = [_without_start(gap, self.after) for gap in gaps[1:]]
        self.before = _common_start([gap[::-1] for gap in gaps[first : last + 1]])[::-1]
        gaps[:-1] = [_without_start(gap[::-1], self.before[::-1])[::-1] for gap in gaps[:-1]]
        if not (self.after or self.before) and writes[last] == len(sent) - 1:  # stopped right after the last write
            self.after = _common_start(gaps[first + 1 : last + 1])
            gaps[1:] = [_without_start(gap, self.after) for gap in gaps[1:]]

        between = Tally(_bare(packet) for gap in gaps[first + 1 : last + 1] for packet in gap)
        if len(between) > 2 or 1 in between.values():
            stray = between.most_common()[-1][0]
            raise RefusedError(
                f"{source}: the writes are understood, but not this packet between them: {stray}."
                f"\nTouch nothing else in the program; {RECORD_AGAIN}"
            )
        self.notes += [f"taken for polling, and not replayed: {packet}" for packet in between]
        setup: list[Packet] = []
        for packet in (packet for gap in gaps[: first + 1] for packet in gap):
            polls = _bare(packet) in between or _bare(packet) in map(_bare, self.after)
            if not (polls and _bare(packet) in map(_bare, setup)):
                setup.append(packet)
        if len(setup) > _MOST_SETUP:
            raise RefusedError(f"{source} got {len(setup)} packets before the first write, too many to replay blindly")
        self.setup = tuple(setup)
        if own := len(writes) - len(fit.matched):
            self.notes.append(f"the program made {own} write(s) that are not in the table; none is replayed")


def _bare(packet: Packet) -> Packet:
    return packet._replace(reply=None)


def _usual_reply(packets: Sequence[Packet]) -> Reply | None:
    """The reply that each one got. The capture may have ended before the last one's."""
    replies = [packet.reply for packet in packets if packet.reply]
    if any(packet.reply is None for packet in packets[:-1]) or len({reply[:2] for reply in replies}) != 1:
        return None
    return max(replies)


def _common_start(gaps: Sequence[Sequence[Packet]]) -> tuple[Packet, ...]:
    """The packets that all the gaps start with, up to the first that repeats."""
    found: list[Packet] = []
    for column in takewhile(lambda column: len(set(map(_bare, column))) == 1, zip(*gaps, strict=False)):
        if len(found) == _MOST_AROUND or (_bare(column[0]) in map(_bare, found) and len(set(map(len, gaps))) > 1):
            break
        found.append(column[0]._replace(reply=_usual_reply(column)))
    return tuple(found)


def _without_start(gap: list[Packet], start: Sequence[Packet]) -> list[Packet]:
    return gap[len(start) :] if list(map(_bare, gap[: len(start)])) == list(map(_bare, start)) else gap
