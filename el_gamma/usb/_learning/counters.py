"""Finding a counter, and the packets that share it with the writes."""

import math
from collections import Counter as Tally
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._profile.packets import Counter, Packet, Place


class CounterFit(NamedTuple):
    """A counter that starts at the first packet counted. `sharers` has the indices of those that are not writes."""

    counter: Counter
    sharers: list[int]


def fit_counter(place: Place, packets: Sequence[Packet], writes: Sequence[int]) -> CounterFit | None:
    """The counter at a place, if it is right for the packets at `writes`. Other packets may take its numbers too."""
    for counter in _likely_counters(place, packets, writes):
        if fit := _fit_shared(counter, packets, writes):
            return fit
    stored = [place.get(packets[n].content) for n in writes]
    for counter in _counters(place, stored[0], stored[1] - stored[0]):
        if all(counter.value(number) == value for number, value in enumerate(stored)):
            return CounterFit(counter, [])
    return None


def _counters(place: Place, start: int, step: int) -> Iterator[Counter]:
    """One that wraps to 0, and one that wraps to 1."""
    for lowest in (0, 1):
        period = place.modulus - lowest
        if start >= lowest and step % period != 0:
            yield Counter(place, start, step % period, lowest)


def _likely_counters(place: Place, packets: Sequence[Packet], writes: Sequence[int]) -> Iterator[Counter]:
    """Counters that start at the first write, and step by one or by the usual step from one packet to the next."""
    between = packets[writes[0] : writes[-1] + 1]
    if len(between) == len(writes):
        return
    stored = [place.get(packet.content) for packet in between if packet.has_room(place, like=between[0])]
    steps = Tally(later - earlier for earlier, later in pairwise(stored) if later != earlier)
    for step in dict.fromkeys([1, *(step for step, _ in steps.most_common(1))]):
        yield from _counters(place, stored[0], step)


def _fit_shared(counter: Counter, packets: Sequence[Packet], writes: Sequence[int]) -> CounterFit | None:
    """Follow the counter from the first write, forwards and then back. It is shared if others fill the writes' gaps."""
    first = writes[0]
    may_be_counted = _may_be_counted(counter, packets, packets[first])
    is_write = set(writes)
    later = _in_sequence(
        counter, packets, [n for n in range(first, len(packets)) if n in is_write or may_be_counted[n]]
    )
    sharers = [n for n in later if n not in is_write]
    if not is_write.issubset(later) or not sharers or sharers[0] > writes[-1]:
        return None
    backwards = counter._replace(start=counter.value(-1), step=-counter.step)
    earlier = _in_sequence(backwards, packets, [n for n in reversed(range(first)) if may_be_counted[n]])
    return CounterFit(counter._replace(start=counter.value(-len(earlier))), earlier[::-1] + sharers)


def _may_be_counted(counter: Counter, packets: Sequence[Packet], write: Packet) -> list[bool]:
    """A packet that repeats more often than the counter wraps is not counted, whatever it holds."""
    period = counter.period // math.gcd(counter.step, counter.period)
    max_times = len(packets) // period + 1
    times = Tally(packet.content for packet in packets)
    return [times[packet.content] <= max_times and packet.has_room(counter.place, like=write) for packet in packets]


def _in_sequence(counter: Counter, packets: Sequence[Packet], indices: Iterable[int]) -> list[int]:
    """The indices of the packets that hold the counter's values in turn."""
    counted: list[int] = []
    for n in indices:
        if counter.place.get(packets[n].content) == counter.value(len(counted)):
            counted.append(n)
    return counted
