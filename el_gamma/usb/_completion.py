"""Explaining what varies in a write besides the word: a counter, and a checksum."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ._checksums import find_checksums
from ._layout import Counter, Layout, Packet, Place, blanked
from ._places import varying_positions

_MOST_BYTES = 4  # two for a counter, and two for a checksum


def complete(bare: Layout, packets: Sequence[Packet], matched: Sequence[int]) -> list[Layout]:
    """The layouts with these fields that regenerate every write. The packets at `matched` are known to be writes."""
    remainders = [bare.constants(packets[n].content) for n in matched]
    unexplained = varying_positions(remainders)
    if len(unexplained) > _MOST_BYTES:
        return []
    layouts = []
    for checksum_place in [None, *_free(_whole_bytes(unexplained), bare)]:
        for counter_place in _counter_places(bare, remainders, checksum_place):
            if found := _layouts_with(bare, counter_place, checksum_place, packets):
                layouts += found
                break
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
    return _free(places, bare)


def _parts_of_byte(at: int, contents: Sequence[bytes]) -> Iterator[Place]:
    """The runs of a byte's bits that hold all those which vary, the widest first."""
    moving = [bit for bit in range(8) if len({content[at] & (1 << bit) for content in contents}) > 1]
    for top in range(8, moving[-1], -1):
        yield Place((at,), top - moving[0], moving[0])


def _layouts_with(
    bare: Layout, counter_place: Place | None, checksum_place: Place | None, packets: Sequence[Packet]
) -> list[Layout]:
    """The layouts with a counter and a checksum at these places that regenerate every write."""
    places = bare.places() + [place for place in (counter_place, checksum_place) if place]
    template = Packet(bare.template.pipe, blanked(bare.template.content, places))
    alike = {packet for packet in set(packets) if packet.shape == template.shape}
    alike = {packet for packet in alike if blanked(packet.content, places) == template.content}
    writes = [packet.content for packet in packets if packet in alike]
    layout = bare._replace(template=template)
    if counter_place:
        layout = layout._replace(counter=_find_counter(counter_place, writes))
        if layout.counter is None:
            return []
    if checksum_place:
        return [layout._replace(checksum=checksum) for checksum in find_checksums(layout, checksum_place, writes)]
    return [layout]


def _find_counter(place: Place, writes: Sequence[bytes]) -> Counter | None:
    first, second = place.get(writes[0]), place.get(writes[1])
    counter = Counter(place, start=first, step=(second - first) % place.modulus)
    if all(place.get(write) == counter.value(number) for number, write in enumerate(writes)):
        return counter
    return None
