"""Finding the sum, the XOR or the CRC that a board's writes hold at a given place."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from .._profile.packets import SUMS, Checksum, Crc, Layout, Place, blanked

# So many CRCs are tried that, on less evidence, one would fit by chance. One write goes to fit the constant.
_LEAST_BITS_FOR_A_CRC = 40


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
    """Those that are right for every write. CRCs are tried only if no sum is."""
    writes = list(dict.fromkeys(writes))
    reaches = _reaches(layout)
    sums = [checksum for reach in reaches for checksum in _sums(layout, place, reach, writes[0])]
    sums = [checksum for checksum in sums if _holds(checksum, writes)]
    if sums or (len(writes) - 1) * place.width < _LEAST_BITS_FOR_A_CRC:
        return sums
    return [checksum for reach in reaches for checksum in _crcs(layout, place, reach, writes)]


def fitted(checksum: Checksum, content: bytes) -> Checksum:
    """The checksum with its constant changed, so that it is right for this packet."""
    held, computed = checksum.place.get(content), checksum.of(content)
    if checksum.crc:
        return checksum._replace(crc=checksum.crc._replace(final_xor=checksum.crc.final_xor ^ held ^ computed))
    if checksum.kind == "xor":
        return checksum._replace(seed=checksum.seed ^ held ^ computed)
    return checksum._replace(seed=(checksum.seed + held - computed) % checksum.place.modulus)


def _holds(checksum: Checksum, writes: Sequence[bytes]) -> bool:
    return all(checksum.of(write) == checksum.place.get(write) for write in writes)


def _reaches(layout: Layout) -> list[_Reach]:
    """With and without the counter, and with and without the copies."""
    word = layout.word_positions()
    copies = [at for copy in layout.copies for at in copy.place.positions]
    counter = layout.counter.place.positions if layout.counter else ()
    choices = ([*word, *copies, *counter], [*word, *copies], [*word, *counter], word)
    return list(dict.fromkeys(_Reach(min(covered), max(covered), counter) for covered in choices))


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


def _crcs(layout: Layout, place: Place, reach: _Reach, writes: Sequence[bytes]) -> Iterator[Checksum]:
    """How two writes' CRCs differ depends only on the polynomial and on the last byte covered, so those come first.

    The first byte, the seed and the final XOR then only add a constant.
    """
    for plain_crc, variants in _catalogue(place.width).items():
        for last in _possible_lasts(plain_crc, place, reach, writes[0], writes[1]):
            if _holds(fitted(Checksum(place, "crc", reach.low, last, 0, plain_crc), writes[0]), writes):
                # The data's first byte is the likeliest start, and a control transfer's head the least likely.
                firsts = sorted(reach.firsts(), key=lambda first: first < layout.template.pipe.head)
                choices = [Checksum(place, "crc", first, last, seed, crc) for first in firsts for seed, crc in variants]
                exact = (checksum for checksum in choices if _holds(checksum, writes[:1]))
                yield next(exact, fitted(choices[0], writes[0]))
                break


def _possible_lasts(crc: Crc, place: Place, reach: _Reach, one: bytes, other: bytes) -> list[int]:
    """Where a CRC could end, to judge by two writes. The byte before the CRC itself is the likeliest."""
    wanted = place.get(one) ^ place.get(other)
    difference = blanked(bytes(a ^ b for a, b in zip(one, other, strict=True)), [place])
    calculator = crc.calculator(place.width, seed=0)
    lasts = []
    for at in range(reach.low, len(difference)):
        calculator.process(difference[at : at + 1])
        if at >= reach.high and calculator.final() == wanted:
            lasts.append(at)
    return sorted(lasts, key=lambda last: last != min(place.positions) - 1)


@cache
def _catalogue(width: int) -> dict[Crc, list[tuple[int, Crc]]]:
    """Each published polynomial, with the seeds and final XORs that are used with it."""
    from crccheck.crc import find

    catalogue: dict[Crc, list[tuple[int, Crc]]] = {}
    for known in find(width=width):
        plain = Crc(known.poly(), known.reflect_input())
        variants = catalogue.setdefault(plain, [(0, plain), ((1 << width) - 1, plain)])
        variants.append((known.initvalue(), plain._replace(final_xor=known.xor_output())))
    return catalogue
