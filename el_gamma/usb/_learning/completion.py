"""Explaining what varies in a write besides the word: copies of it, a counter and a checksum."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .._profile.packets import Checksum, Counter, Field, Layout, Packet, Place, blanked, varying_bits, varying_positions
from .checksums import find_checksums
from .counters import fit_counter
from .sent import ADDRESS_BITS, CODE_BITS

_MAX_UNEXPLAINED_BYTES = 4  # two for a counter, and two for a checksum

# The lowest bit and the width of what may be repeated, widest first: the word, the code, each byte, the address, and
# the top of the code.
_COPIED_PARTS = ((0, 16), (0, CODE_BITS), (0, 8), (8, 8), (CODE_BITS, ADDRESS_BITS), (8, CODE_BITS - 8))
_MIN_WORDS_FOR_COPIES = 8  # in fewer, a narrow copy could turn up by chance


class _Candidate(NamedTuple):
    layout: Layout
    writes: list[bytes]
    explained: int  # the writes, and the other packets that share their counter


def complete(bare: Layout, packets: Sequence[Packet], matched: Sequence[int]) -> list[Layout]:
    """The layouts with these fields that regenerate every write. The packets at `matched` are known to be writes."""
    remainders = [bare.constants(packets[n].content) for n in matched]
    unexplained = varying_positions(remainders)
    if len(unexplained) > _MAX_UNEXPLAINED_BYTES:
        return []
    layouts = []
    for checksum_place in [None, *_unused(_whole_bytes(unexplained), bare)]:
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


def _unused(places: Sequence[Place], layout: Layout) -> list[Place]:
    used = layout.used_bits()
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
    return _unused(list(dict.fromkeys(places)), bare)


def _parts_of_byte(at: int, contents: Sequence[bytes]) -> Iterator[Place]:
    """The runs of a byte's bits that hold all those which vary, the widest first.

    The lowest bits of a counter that other packets share may never vary in a write.
    """
    varying = varying_bits([content[at] for content in contents], 8)
    for shift in range(varying[0], -1, -1):
        for top in range(8, varying[-1], -1):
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
    fit = fit_counter(counter_place, packets, indices)
    if fit is None:
        return None
    return _Candidate(layout._replace(counter=fit.counter), writes, len(writes) + len(fit.sharers))


def find_copies(layout: Layout, writes: Sequence[bytes]) -> tuple[Field, ...]:
    """A part counts only if each of its bits changed, since otherwise its copy could lie elsewhere."""
    words = [layout.word(write) for write in writes]
    if len(set(words)) < _MIN_WORDS_FOR_COPIES:
        return ()
    unexplained = varying_positions([layout.constants(write) for write in writes])
    used = layout.used_bits()
    copies = []
    for field in _copy_candidates(words, unexplained, len(writes[0])):
        is_copy = all(field.place.get(write) == field.value(word) for write, word in zip(writes, words, strict=True))
        if is_copy and used.isdisjoint(field.place.bits()):
            copies.append(field)
            used.update(field.place.bits())
    return tuple(copies)


def _copy_candidates(words: Sequence[int], positions: Sequence[int], packet_length: int) -> Iterator[Field]:
    changed = set(varying_bits(words, CODE_BITS + ADDRESS_BITS))
    for low, width in _COPIED_PARTS:
        if not changed.issuperset(range(low, low + width)):
            continue
        adds = (0, 1) if low == CODE_BITS else (0,)
        for place in places_touching(positions, width, packet_length):
            yield from (Field(low, place, add, invert) for add in adds for invert in (False, True))


def places_touching(varying: Sequence[int], width: int, packet_length: int) -> Iterator[Place]:
    """Every place of this width that touches a varying byte: in a run of bytes either way round, or in two apart."""
    for shift in range(8):
        size = math.ceil((shift + width) / 8)
        starts = sorted({at - back for at in varying for back in range(size)})
        runs = [tuple(range(start, start + size)) for start in starts if 0 <= start <= packet_length - size]
        if size > 1:
            runs += [run[::-1] for run in runs]
        if size == 2 and width > 8:
            runs += [(at, at + gap) for at in varying for gap in (-3, -2, 2, 3) if at + gap in varying]
        for positions in runs:
            yield Place(positions, width, shift)
