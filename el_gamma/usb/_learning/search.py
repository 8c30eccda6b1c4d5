"""Finding every layout that explains a device's packets, given the words that some of them carry.

The search has three steps. It finds where the code and the address could be, then which packets are the table's, and
then what the other bytes that vary are (completion.py).
"""

from collections import Counter as Tally
from collections.abc import Iterable, Iterator, Sequence
from operator import or_
from typing import NamedTuple

from .._profile.packets import Field, Layout, Packet, Place, varying_positions
from .completion import complete, find_copies, places_touching
from .sent import ADDRESS_BITS, CODE_BITS, SentValue

_MAX_PACKETS_FOR_NEAR_MISS = 400  # among more packets than this, most of a short table turns up by chance
_SHARE_FOR_NEAR_MISS = 0.6
_MAX_RANDOM_BYTES = 12
_MAX_SEARCHES_FOR_COPIES = 8  # each copy of the code and of the address is a placement too, and all lead to one layout
_OUT_OF_ORDER_SCORE = 1.0  # a miss with missing values scores lower, and one with unexplained bytes higher
_RANK_OF_COPIES = 10  # above that of any placement


class Fit(NamedTuple):
    """`matched` has the index among the device's packets of each word sent. A lower `rank` is a simpler layout."""

    layout: Layout
    matched: list[int]
    rank: int


class NearMiss(NamedTuple):
    """How near a search came: a higher `score` is nearer. `partial` has the writes, if only other bytes failed."""

    score: float = 0.0
    problem: str = ""
    fix: str = ""
    partial: Fit | None = None


class LayoutSearch:
    """A search among the packets at `indices`, which have one shape. After `fits`, `miss` is the nearest miss."""

    def __init__(self, packets: Sequence[Packet], indices: Sequence[int], sent: Sequence[SentValue]) -> None:
        self._packets = packets
        self._indices = indices
        self._pipe = packets[indices[0]].pipe
        self._distinct = list(dict.fromkeys(packets[n].content for n in indices))
        self._varying = varying_positions(self._distinct)
        self._sent = sent
        self._words = {value.word for value in sent}
        self._share_needed = _SHARE_FOR_NEAR_MISS if len(self._distinct) <= _MAX_PACKETS_FOR_NEAR_MISS else 1.0
        self._searches_for_copies = 0
        self.miss = NearMiss()

    def fits(self) -> Iterator[Fit]:
        for address, code in self._placements():
            fields, rank = _fields_and_rank(address, code)
            for matched in self._alignments(fields):
                if layouts := self._explain_other_bytes(fields, matched):
                    for layout in layouts:
                        yield Fit(layout, matched, rank + _RANK_OF_COPIES if layout.copies else rank)
                    break

    def _explain_other_bytes(self, fields: tuple[Field, ...], matched: Sequence[int]) -> list[Layout]:
        writes = [self._packets[n].content for n in matched]
        layout = Layout(Packet(self._pipe, writes[0]), fields)
        layouts = complete(layout, self._packets, matched)
        if not layouts and self._searches_for_copies < _MAX_SEARCHES_FOR_COPIES:
            self._searches_for_copies += 1
            if copies := find_copies(layout, writes):
                layout = layout._replace(copies=copies)
                layouts = complete(layout, self._packets, matched)
        if not layouts:
            unexplained = varying_positions([layout.constants(write) for write in writes])
            score = _OUT_OF_ORDER_SCORE + 1 / (1 + len(unexplained))
            self._record_miss(NearMiss(score, partial=Fit(layout, list(matched), 0)))
        return layouts

    def _record_miss(self, miss: NearMiss) -> None:
        if miss.score > self.miss.score:
            self.miss = miss

    # Where the address and the code are

    def _placements(self) -> Iterator[tuple[Field, Field]]:
        """Each address field and code field in which every word of the table turns up."""
        address_places = list(places_touching(self._varying, ADDRESS_BITS, len(self._distinct[0])))
        for code_place, code_in in self._code_places():
            code_bits = set(code_place.bits())
            free_places = [place for place in address_places if code_bits.isdisjoint(place.bits())]
            for place, numbers in _numbers_at(free_places, list(code_in)):
                for add in (0, 1):
                    addresses = [(number - add) % (1 << ADDRESS_BITS) << CODE_BITS for number in numbers]
                    if self._has_every_word(set(map(or_, addresses, code_in.values()))):
                        yield Field(CODE_BITS, place, add), Field(0, code_place)

    def _code_places(self) -> Iterator[tuple[Place, dict[bytes, int]]]:
        """Each place in which most of the table's codes turn up, with the packets that hold one there."""
        codes = {value.code for value in self._sent}
        places = places_touching(self._varying, CODE_BITS, len(self._distinct[0]))
        for place, numbers in _numbers_at(places, self._distinct):
            if len(codes.intersection(numbers)) >= self._share_needed * len(codes):
                code_in = {
                    content: code for content, code in zip(self._distinct, numbers, strict=True) if code in codes
                }
                if not _is_noise(list(code_in)):
                    yield place, code_in

    def _has_every_word(self, found: set[int]) -> bool:
        share = len(self._words & found) / len(self._words)
        if self._share_needed <= share < 1:
            missing = [value.text for value in self._sent if value.word not in found]
            problem = f"most values are there, but not {', '.join(missing[:4])}"
            self._record_miss(NearMiss(share, problem, "make the table say what you typed"))
        return share == 1

    # Which packets are the table's

    def _alignments(self, fields: Sequence[Field]) -> Iterator[list[int]]:
        """The table must be among the packets in order. The program may write more, and others may look alike."""
        word_in = {content: sum(field.get(content) for field in fields) for content in self._distinct}
        earliest = self._match(word_in)
        if len(earliest) < len(self._sent):
            misplaced = self._sent[len(earliest)]
            problem = f"all values are there, but {misplaced.text} is not in the table's order"
            self._record_miss(
                NearMiss(_OUT_OF_ORDER_SCORE, problem, "put the table in the order in which the values were sent")
            )
            return
        yield earliest
        # A packet of another kind may hold a word by chance. Then it lacks a byte that the real writes share.
        for at, byte in _majority_bytes([self._packets[n].content for n in earliest]):
            again = self._match({content: word for content, word in word_in.items() if content[at] == byte})
            if len(again) == len(self._sent):
                yield again

    def _match(self, word_in: dict[bytes, int]) -> list[int]:
        """The earliest packets that hold the table's words in turn, as far as they go."""
        found: list[int] = []
        for n in self._indices:
            if word_in.get(self._packets[n].content) == self._sent[len(found)].word:
                found.append(n)
                if len(found) == len(self._sent):
                    break
        return found


def _numbers_at(places: Iterable[Place], contents: Sequence[bytes]) -> Iterator[tuple[Place, list[int]]]:
    """Each place with `place.get` of every packet. Working by columns is several times as fast."""
    columns = [bytes(column) for column in zip(*contents, strict=True)]
    for place in places:
        unshifted = map(int.from_bytes, zip(*[columns[at] for at in place.positions], strict=True))
        shift, mask = place.shift, place.modulus - 1
        yield place, [number >> shift & mask for number in unshifted]


def _is_noise(contents: Sequence[bytes]) -> bool:
    """A write is constant in most bytes, which noise that happens to hold the codes is not."""
    columns = set(zip(*contents, strict=True))  # a value that is repeated counts once
    random_bytes = [column for column in columns if max(Tally(column).values()) <= 2]
    return len(random_bytes) > _MAX_RANDOM_BYTES


def _majority_bytes(contents: Sequence[bytes]) -> Iterator[tuple[int, int]]:
    """The position and the value of each byte that most of these packets share, but not all."""
    for at, column in enumerate(zip(*contents, strict=True)):
        ((byte, count),) = Tally(column).most_common(1)
        if 0.6 * len(contents) < count < len(contents):
            yield at, byte


def _fields_and_rank(address: Field, code: Field) -> tuple[tuple[Field, ...], int]:
    """The layout's fields and its rank. They are one field if the address sits right above the code."""
    bits = code.place.bits() + address.place.bits()
    positions = tuple(dict.fromkeys(at for at, _ in reversed(bits)))
    whole = Place(positions, len(bits), code.place.shift)
    if not address.add and 8 * len(positions) >= whole.width + whole.shift and whole.bits() == bits:
        return (Field(0, whole),), 0
    penalties = [
        abs(code.place.positions[0] - code.place.positions[1]) > 1,
        len(code.place.positions) > 2,
        len(address.place.positions) > 1,
    ]
    return (address, code), 1 + penalties.count(True)
