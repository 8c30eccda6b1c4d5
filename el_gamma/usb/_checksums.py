"""Finding the checksum that a board's writes hold at a given place."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ._layout import SUMS, Checksum, Layout, Place


class _Reach(NamedTuple):
    """The varying bytes that a checksum might cover, from `low` to `high`, and those of the counter."""

    low: int
    high: int
    counter: tuple[int, ...]

    def firsts(self) -> list[int]:
        """Where it could start without taking in a counter that lies before `low`."""
        earliest = max((at + 1 for at in self.counter if at < self.low), default=0)
        return list(range(earliest, self.low + 1))


def find_checksums(layout: Layout, place: Place, writes: Sequence[bytes]) -> list[Checksum]:
    """Those that are right for every write."""
    candidates = [sum_ for reach in _reaches(layout) for sum_ in _sums(layout, place, reach, writes[0])]
    return [checksum for checksum in candidates if _holds(checksum, writes)]


def _holds(checksum: Checksum, writes: Sequence[bytes]) -> bool:
    return all(checksum.of(write) == checksum.place.get(write) for write in writes)


def _reaches(layout: Layout) -> list[_Reach]:
    """With the counter, and without it."""
    word = layout.word_positions()
    counter = layout.counter.place.positions if layout.counter else ()
    reaches = [_Reach(min(covered), max(covered), counter) for covered in ([*word, *counter], word)]
    return list(dict.fromkeys(reaches))


def _sums(layout: Layout, place: Place, reach: _Reach, write: bytes) -> Iterator[Checksum]:
    """One of each kind that is right for this write. Constant bytes only change the seed, so the plainest is used."""
    lasts = [reach.high]
    before_its_place = min(place.positions) - 1
    if before_its_place > reach.high and not any(reach.high < at <= before_its_place for at in reach.counter):
        lasts.insert(0, before_its_place)

    def oddness(checksum: Checksum) -> tuple[bool, ...]:
        return checksum.seed != 0, checksum.seed != 0xFF, checksum.first < layout.template.pipe.head

    for kind in SUMS:
        choices = [Checksum(place, kind, first, last) for first in reach.firsts() for last in lasts]
        yield min((fitted(checksum, write) for checksum in choices), key=oddness)


def fitted(checksum: Checksum, content: bytes) -> Checksum:
    """The checksum with its constant changed, so that it is right for this packet."""
    held, computed = checksum.place.get(content), checksum.of(content)
    if checksum.kind == "xor":
        return checksum._replace(seed=checksum.seed ^ held ^ computed)
    return checksum._replace(seed=(checksum.seed + held - computed) % checksum.place.modulus)
