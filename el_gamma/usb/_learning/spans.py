"""Which of the packets between the writes belong to a write, and which are polling.

The table's values cut the capture into spans: the opening, one between each two values, and the closing. A packet
belongs to the write if every middle span has it equally often. Any other packet in a middle span is polling.
"""

from collections import Counter as Tally
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._profile.packets import Packet, Reply

_MAX_REPEATS_PER_WRITE = 4


class Span:
    """The packets from one value to the next. The program's own writes cut them into `gaps`."""

    def __init__(self, gaps: Sequence[Sequence[Packet]]) -> None:
        self.gaps = gaps
        self.packets = [packet for gap in gaps for packet in gap]
        self.kinds = [packet.without_reply() for packet in self.packets]
        self.times = Tally(self.kinds)


class PerWrite(NamedTuple):
    """The packets to send before and after each write, and the kinds of poll."""

    before: tuple[Packet, ...]
    after: tuple[Packet, ...]
    polls: tuple[Packet, ...]


def split_into_spans(packets: Sequence[Packet], writes: Sequence[int], matched: Sequence[int]) -> list[Span]:
    """`writes` has the index of every write among the packets, and `matched` of those that are the table's."""
    table_writes = set(matched)
    spans = []
    gaps = []
    for start, end in pairwise([-1, *writes, len(packets)]):
        gaps.append(packets[start + 1 : end])
        if end in table_writes or end == len(packets):
            spans.append(Span(gaps))
            gaps = []
    return spans


def find_per_write(spans: Sequence[Span]) -> PerWrite:
    opening, *middle, closing = spans
    times = {kind: _repeats_per_write(kind, middle) for kind in middle[0].times}
    regular = _in_order(times, middle)
    after, before = _split_after_and_before(regular, opening, closing)
    polls = tuple(dict.fromkeys(kind for span in middle for kind in span.kinds if not times.get(kind)))
    preambles, latches = _possible_preambles_and_latches(spans, polls)
    return PerWrite(_with_replies([*preambles, *before], middle), _with_replies([*after, *latches], middle), polls)


def _repeats_per_write(kind: Packet, middle: Sequence[Span]) -> int:
    """How often a packet goes with each value, or 0 if that varies. The program's own writes may bring it too."""
    for times in range(1, _MAX_REPEATS_PER_WRITE + 1):
        if all(times <= span.times[kind] <= times * len(span.gaps) for span in middle):
            return times
    return 0


def _in_order(times: dict[Packet, int], middle: Sequence[Span]) -> list[Packet]:
    """The packets that belong to a write, as they come in the span that is least disturbed."""
    quietest = min(middle, key=lambda span: (len(span.gaps), len(span.kinds)))
    return _first_occurrences(quietest.kinds, Tally(times))


def _first_occurrences(kinds: Iterable[Packet], wanted: Tally[Packet]) -> list[Packet]:
    left = wanted.copy()
    found = []
    for kind in kinds:
        if left[kind] > 0:
            left[kind] -= 1
            found.append(kind)
    return found


def _split_after_and_before(regular: list[Packet], opening: Span, closing: Span) -> tuple[list[Packet], list[Packet]]:
    """Cut the packets between two writes into those that follow one, and those that precede the next.

    Those that came after the last write of all follow. Of the rest, those that came before the first value precede.
    """
    followed_the_last = _prefix_length(Span(closing.gaps[-1:]), regular)
    preceded_the_first = _prefix_length(opening, regular[followed_the_last:][::-1])
    cut = len(regular) - preceded_the_first
    return regular[:cut], regular[cut:]


def _prefix_length(span: Span, kinds: Sequence[Packet]) -> int:
    """How many of these, from the first on, the span has."""
    seen: Tally[Packet] = Tally()
    for n, kind in enumerate(kinds):
        seen[kind] += 1
        if seen[kind] > span.times[kind]:
            return n
    return len(kinds)


def _possible_preambles_and_latches(
    spans: Sequence[Span], polls: Sequence[Packet]
) -> tuple[list[Packet], list[Packet]]:
    """The poll that came right before every value, and the one that came right after, if there are such.

    A program may also send a latch on a timer. To leave that out would lose writes, while a poll too many is harmless.
    """
    middle = spans[1:-1]
    is_poll = set(polls)
    polling = [[kind for kind in span.kinds if kind in is_poll] for span in spans]
    latches = _same_in_all([kinds[:1] for kinds in polling[1:]])
    preambles = _same_in_all([kinds[-1:] for kinds in polling[:-1]])
    # A poll that also opens every span fills the spans, so its position says nothing.
    if preambles == _same_in_all([kinds[:1] for kinds in polling[1:-1]]):
        preambles = []
    return (
        [kind for kind in preambles if not _is_in_polling_cycle(kind, polls, middle)],
        [kind for kind in latches if not _is_in_polling_cycle(kind, polls, middle)],
    )


def _same_in_all(choices: Sequence[list[Packet]]) -> list[Packet]:
    return choices[0] if all(choice == choices[0] for choice in choices) else []


def _is_in_polling_cycle(kind: Packet, polls: Sequence[Packet], middle: Sequence[Span]) -> bool:
    """Whether another poll always comes just as often. Then the two take turns, whatever is written."""
    others = (other for other in polls if other != kind)
    return any(all(span.times[other] == span.times[kind] for span in middle) for other in others)


def _with_replies(kinds: Sequence[Packet], middle: Sequence[Span]) -> tuple[Packet, ...]:
    def reply_to(kind: Packet) -> Reply | None:
        return usual_reply([packet for span in middle for packet in span.packets if packet.without_reply() == kind])

    return tuple(kind._replace(reply=reply_to(kind)) for kind in kinds)


def usual_reply(packets: Sequence[Packet]) -> Reply | None:
    """The reply that each one got, at its longest. The capture may have ended before the last one's."""
    if any(packet.reply is None for packet in packets[:-1]):
        return None
    replies = [packet.reply for packet in packets if packet.reply]
    if len({(reply.pipe, reply.head) for reply in replies}) != 1:
        return None
    return max(replies, key=lambda reply: reply.length)
