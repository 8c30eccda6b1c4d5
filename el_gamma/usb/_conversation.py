"""The packets around the writes."""

from collections import Counter as Tally
from collections.abc import Sequence
from itertools import pairwise, takewhile

from .._base.errors import RefusedError
from ..chips import el5625
from ._capture import Device
from ._layout import Layout, Packet, Reply
from ._search import Fit
from ._sent import CODE_BITS

RECORD_AGAIN = "record again from before the vendor's program starts, and type in just `gammactl usb pattern`'s codes"
_MOST_SETUP, _MOST_AROUND, _MOST_REPEATS = 64, 4, 4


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
        place = {n: number for number, n in enumerate(writes)}
        first, last = place[fit.matched[0]], place[fit.matched[-1]]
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

        # What comes once for each value belongs to it, even if polling or the program's own writes come between.
        places = [-1, *(place[n] for n in fit.matched), len(writes)]
        spans = [[packet for gap in gaps[start + 1 : end + 1] for packet in gap] for start, end in pairwise(places)]
        opening, *middle, closing = (list(map(_bare, span)) for span in spans)
        regular = [packet for packet in spans[1] if all(span.count(_bare(packet)) == 1 for span in middle)]
        self.after += tuple(packet for packet in regular if _bare(packet) in closing or _bare(packet) not in opening)
        self.before = (*(packet for packet in regular if packet not in self.after), *self.before)
        around = set(map(_bare, regular))

        polls = Tally(packet for span in middle for packet in span if packet not in around)
        strays = [packet for packet in (*polls, *self.before, *self.after) if fit.layout.starts_as_write(packet)]
        if strays or len(polls) > 2 or 1 in polls.values():
            stray = strays[0] if strays else polls.most_common()[-1][0]
            raise RefusedError(
                f"{source}: the writes are understood, but not this packet between them: {stray}."
                f"\nTouch nothing else in the program; {RECORD_AGAIN}"
            )
        self.notes += [f"taken for polling, and not replayed: {packet}" for packet in polls]
        setup: list[Packet] = []
        for packet in self._without_writes([packet for packet in spans[0] if _bare(packet) not in around], fit.layout):
            once = _bare(packet) in polls or _bare(packet) in map(_bare, self.after)
            if list(map(_bare, setup[-_MOST_SETUP:])).count(_bare(packet)) < (1 if once else _MOST_REPEATS):
                setup.append(packet)
        if len(setup) > _MOST_SETUP:
            raise RefusedError(
                f"{source} got {len(setup)} packets before the first write, too many to replay blindly."
                "\nRecord again, and set the first value as soon as the program has started"
            )
        self.setup = tuple(setup)
        if own := len(writes) - len(fit.matched):
            self.notes.append(f"the program made {own} write(s) that are not in the table; none is replayed")

    def _without_writes(self, packets: list[Packet], layout: Layout) -> list[Packet]:
        """Leave out what may write to the chip in another form, and point out what cannot be told."""
        mine = layout.template
        alike = {p for p in packets if p.pipe == mine.pipe and len(p.content) == len(mine.content)}
        addresses: dict[bytes, set[int]] = {}
        for packet in alike:
            addresses.setdefault(layout.constants(packet.content), set()).add(layout.word(packet.content) >> CODE_BITS)
        kept: list[Packet] = []
        for packet in packets:
            walks_the_channels = packet in alike and len(addresses[layout.constants(packet.content)]) > 3
            if not (walks_the_channels or _lists_the_channels(packet) or layout.starts_as_write(packet)):
                kept.append(packet)
        if dropped := len(packets) - len(kept):
            self.notes.append(f"{dropped} set-up packet(s) look like writes in another form; none is replayed")
        for packet in dict.fromkeys(packet for packet in kept if packet in alike):
            pairs = zip(layout.constants(packet.content), layout.constants(mine.content), strict=True)
            meaning = el5625.decode(word := layout.word(packet.content))
            if sum(a != b for a, b in pairs) == 1 and word and "channel" in meaning:
                self.notes.append(
                    f"check this set-up packet, which but for one byte sets {meaning['channel']} to code "
                    f"{meaning['code']}, and remove it if that output moves: {packet}"
                )
        return kept


def _lists_the_channels(packet: Packet) -> bool:
    """Whether addresses 0 to 7 stand at even intervals, alone or at the top of words, as in a write of all."""
    readings = (packet.content, bytes(byte >> 3 for byte in packet.content))
    return any(bytes(range(8)) in one[start::gap] for one in readings for gap in (2, 3, 4) for start in range(gap))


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
