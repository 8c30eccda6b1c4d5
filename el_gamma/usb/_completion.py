"""Explaining what varies in a write besides the word: a counter, and a checksum."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ._checksums import find_checksums
from ._counters import find_count
from ._layout import Checksum, Counter, Layout, Packet, Place, blanked
from ._places import varying_positions

_MOST_BYTES = 4  # two for a counter, and two for a checksum


class _Candidate(NamedTuple):
    layout: Layout
    writes: list[bytes]
    explained: int  # the writes, and the other packets that share their counter


def complete(bare: Layout, packets: Sequence[Packet], matched: Sequence[int]) -> list[Layout]:
    """The layouts with these fields that regenerate every write. The packets at `matched` are known to be writes."""
    remainders = [bare.constants(packets[n].content) for n in matched]
    unexplained = varying_positions(remainders)
    if len(unexplained) > _MOST_BYTES:
        return []
    layouts = []
    for checksum_place in [None, *_free(_whole_bytes(unexplained), bare)]:
        counter_places = _counter_places(bare, remainders, checksum_place)
        counted = [_with_counter(bare, place, checksum_place, packets) for place in counter_places]
        # Part of a shared counter may fit too, but then it explains fewer packets. Of equals, the first is taken.
        best = max(filter(None, counted), key=lambda candidate: candidate.explained, default=None)
        if best and checksum_place:
            checksums = find_checksums(best.layout, checksum_place, best.writes)
            layouts += [best.layout._replace(checksum=checksum) for checksum in checksums]
        elif best:
            layouts.append(best.layout)
    return layouts


def _whole_bytes(positions: Sequence[int]) -> list[Place]:
    """Each byte alone, and each two neighbours either way round."""
    places = [Place((at,), 8) for at in positions]
    for low, high in pairwise(positions):
        if high == low + 1:
            places += [Place((low, high), 16), Place((high, low), 16)]
    return places


def _free(places: Sequence[Place], layout: Layout) -> list[Place]:
    used = {bit for place in layout.places() for bit in place.bits()}
    return [place for place in places if used.isdisjoint(place.bits())]


def _counter_places(bare: Layout, remainders: Sequence[bytes], checksum_place: Place | None) -> Sequence[Place | None]:
    """The places that hold all that still varies, the likeliest first. None stands for no counter."""
    if checksum_place:
        remainders = [blanked(content, [checksum_place]) for content in remainders]
    unexplained = varying_positions(remainders)
    if not unexplained:
        return [None]
    places = [place for place in _whole_bytes(unexplained) if len(place.positions) == len(unexplained)]
    if len(unexplained) == 1:
        places += _parts_of_byte(unexplained[0], remainders)
    return _free(list(dict.fromkeys(places)), bare)


def _parts_of_byte(at: int, contents: Sequence[bytes]) -> Iterator[Place]:
    """The runs of a byte's bits that hold all those which vary, the widest first.

    The lowest bits of a counter that other packets share may never vary in a write.
    """
    moving = [bit for bit in range(8) if len({content[at] & (1 << bit) for content in contents}) > 1]
    for shift in range(moving[0], -1, -1):
        for top in range(8, moving[-1], -1):
            yield Place((at,), top - shift, shift)


def _with_counter(
    bare: Layout, counter_place: Place | None, checksum_place: Place | None, packets: Sequence[Packet]
) -> _Candidate | None:
    """The layout with its counter at this place, if that is right for every write. Its checksum is yet to be found."""
    layout = bare._replace(
        counter=Counter(counter_place) if counter_place else None,
        checksum=Checksum(checksum_place, "sum", 0, 0) if checksum_place else None,
    )
    layout = layout._replace(template=Packet(bare.template.pipe, layout.constants(bare.template.content)))
    indices = layout.writes_among(packets)
    writes = [packets[n].content for n in indices]
    if counter_place is None:
        return _Candidate(layout, writes, len(writes))
    count = find_count(counter_place, packets, indices)
    if count is None:
        return None
    return _Candidate(layout._replace(counter=count.counter), writes, len(writes) + len(count.sharers))
