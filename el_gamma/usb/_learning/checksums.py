"""Finding the sum, the XOR or the CRC that a board's writes hold at a given place."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

from .._profile.packets import SUMS, Checksum, Crc, Layout, Place, blanked

# So many CRCs are tried that, on less evidence, one would fit by chance. The first write only fixes the constant.
_MIN_BITS_FOR_A_CRC = 40


class _Coverage(NamedTuple):
    """The varying bytes that a checksum might cover, from `low` to `high`, and those of the counter."""

    low: int
    high: int
    counter: tuple[int, ...]

    def starts(self) -> list[int]:
        """Where it could start without taking in a counter that lies before `low`."""
        earliest = max((at + 1 for at in self.counter if at < self.low), default=0)
        return list(range(earliest, self.low + 1))


def find_checksums(layout: Layout, place: Place, writes: Sequence[bytes]) -> list[Checksum]:
    """Those that are right for every write. CRCs are tried only if no sum is."""
    writes = list(dict.fromkeys(writes))
    coverages = _coverages(layout)
    sums = [checksum for coverage in coverages for checksum in _sums(layout, place, coverage, writes[0])]
    sums = [checksum for checksum in sums if _verifies(checksum, writes)]
    if sums or (len(writes) - 1) * place.width < _MIN_BITS_FOR_A_CRC:
        return sums
    return [checksum for coverage in coverages for checksum in _crcs(layout, place, coverage, writes)]


def with_fitted_constant(checksum: Checksum, content: bytes) -> Checksum:
    """The checksum with its constant changed, so that it is right for this packet."""
    stored, computed = checksum.place.get(content), checksum.of(content)
    if checksum.crc:
        return checksum._replace(crc=checksum.crc._replace(final_xor=checksum.crc.final_xor ^ stored ^ computed))
    if checksum.kind == "xor":
        return checksum._replace(seed=checksum.seed ^ stored ^ computed)
    return checksum._replace(seed=(checksum.seed + stored - computed) % checksum.place.modulus)


def _verifies(checksum: Checksum, writes: Sequence[bytes]) -> bool:
    return all(checksum.of(write) == checksum.place.get(write) for write in writes)


def _coverages(layout: Layout) -> list[_Coverage]:
    """With and without the counter, and with and without the copies."""
    word = layout.word_positions()
    copies = [at for copy in layout.copies for at in copy.place.positions]
    counter = layout.counter.place.positions if layout.counter else ()
    choices = ([*word, *copies, *counter], [*word, *copies], [*word, *counter], word)
    return list(dict.fromkeys(_Coverage(min(covered), max(covered), counter) for covered in choices))


def _sums(layout: Layout, place: Place, coverage: _Coverage, write: bytes) -> Iterator[Checksum]:
    """One of each kind that is right for this write. Constant bytes only change the seed, so the simplest is used."""
    ends = [coverage.high]
    before_its_place = min(place.positions) - 1
    if before_its_place > coverage.high and not any(coverage.high < at <= before_its_place for at in coverage.counter):
        ends.insert(0, before_its_place)

    def penalty(checksum: Checksum) -> tuple[bool, ...]:
        return checksum.seed != 0, checksum.seed != 0xFF, checksum.first < layout.template.pipe.head

    for kind in SUMS:
        choices = [Checksum(place, kind, first, last) for first in coverage.starts() for last in ends]
        yield min((with_fitted_constant(checksum, write) for checksum in choices), key=penalty)


def _crcs(layout: Layout, place: Place, coverage: _Coverage, writes: Sequence[bytes]) -> Iterator[Checksum]:
    """How two writes' CRCs differ depends only on the polynomial and on the last byte covered, so those come first.

    The first byte, the seed and the final XOR then only add a constant.
    """
    for base_crc, variants in _catalogue(place.width).items():
        for last in _possible_ends(base_crc, place, coverage, writes[0], writes[1]):
            if _verifies(
                with_fitted_constant(Checksum(place, "crc", coverage.low, last, 0, base_crc), writes[0]), writes
            ):
                # The data's first byte is the likeliest start, and a control transfer's head the least likely.
                starts = sorted(coverage.starts(), key=lambda first: first < layout.template.pipe.head)
                choices = [Checksum(place, "crc", first, last, seed, crc) for first in starts for seed, crc in variants]
                exact = (checksum for checksum in choices if _verifies(checksum, writes[:1]))
                yield next(exact, with_fitted_constant(choices[0], writes[0]))
                break


def _possible_ends(crc: Crc, place: Place, coverage: _Coverage, write: bytes, other: bytes) -> list[int]:
    """Where a CRC could end, to judge by two writes. The byte before the CRC itself is the likeliest."""
    wanted = place.get(write) ^ place.get(other)
    difference = blanked(bytes(a ^ b for a, b in zip(write, other, strict=True)), [place])
    calculator = crc.calculator(place.width, seed=0)
    ends = []
    for at in range(coverage.low, len(difference)):
        calculator.process(difference[at : at + 1])
        if at >= coverage.high and calculator.final() == wanted:
            ends.append(at)
    return sorted(ends, key=lambda last: last != min(place.positions) - 1)


@cache
def _catalogue(width: int) -> dict[Crc, list[tuple[int, Crc]]]:
    """Each published polynomial, with the seeds and final XORs that are used with it."""
    from crccheck.crc import find

    catalogue: dict[Crc, list[tuple[int, Crc]]] = {}
    for known in find(width=width):
        base_crc = Crc(known.poly(), known.reflect_input())
        variants = catalogue.setdefault(base_crc, [(0, base_crc), ((1 << width) - 1, base_crc)])
        variants.append((known.initvalue(), base_crc._replace(final_xor=known.xor_output())))
    return catalogue
