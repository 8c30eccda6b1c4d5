"""Finding the places where a write repeats its word, or a part of it."""

from collections.abc import Iterator, Sequence

from ._layout import Field, Layout
from ._places import places_touching, varying_positions
from ._sent import ADDRESS_BITS, CODE_BITS

# The lowest bit and the width of what may be repeated, widest first: the word, the code, each byte, the address, and
# the top of the code.
_PARTS = ((0, 16), (0, CODE_BITS), (0, 8), (8, 8), (CODE_BITS, ADDRESS_BITS), (8, CODE_BITS - 8))
LEAST_WORDS = 8  # in fewer, a narrow copy could turn up by chance


def find_copies(layout: Layout, writes: Sequence[bytes]) -> tuple[Field, ...]:
    """A part counts only if each of its bits changed, since otherwise its copy could lie elsewhere."""
    words = [layout.word(write) for write in writes]
    if len(set(words)) < LEAST_WORDS:
        return ()
    unexplained = varying_positions([layout.constants(write) for write in writes])
    used = {bit for place in layout.places() for bit in place.bits()}
    copies = []
    for field in _candidates(words, unexplained, len(writes[0])):
        is_copy = all(field.place.get(write) == field.value(word) for write, word in zip(writes, words, strict=True))
        if is_copy and used.isdisjoint(field.place.bits()):
            copies.append(field)
            used.update(field.place.bits())
    return tuple(copies)


def _candidates(words: Sequence[int], positions: Sequence[int], packet_length: int) -> Iterator[Field]:
    changed = {bit for bit in range(16) if len({word & (1 << bit) for word in words}) > 1}
    for low, width in _PARTS:
        if not changed.issuperset(range(low, low + width)):
            continue
        adds = (0, 1) if low == CODE_BITS else (0,)
        for place in places_touching(positions, width, packet_length):
            yield from (Field(low, place, add, invert) for add in adds for invert in (False, True))
