"""Finding every layout that explains a device's packets, given the words that some of them carry.

The search has three steps. It finds where the code and the address could be, then which packets are the table's, and
then what the other bytes that vary are (`_copies` and `_completion`).
"""

from collections import Counter as Tally
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._profile.packets import Field, Layout, Packet, Place, varying_positions
from .completion import complete, find_copies, places_touching
from .sent import ADDRESS_BITS, CODE_BITS, Sent

_MOST_FOR_NEAR_MISS = 400  # among more packets than this, most of a short table turns up by chance
_SHARE_FOR_NEAR_MISS = 0.6
_MOST_RESTLESS_BYTES = 12
_MOST_SEARCHES_FOR_COPIES = 8  # each copy of the code and of the address is a placement too, and all lead to one layout
_OUT_OF_ORDER = 1.0  # a nearness: missing values come below it, and unexplained bytes above
_RANK_OF_COPIES = 10  # above that of any placement


class Fit(NamedTuple):
    """`matched` has the place among the device's packets of each word sent. A lower `rank` is a plainer layout."""

    layout: Layout
    matched: list[int]
    rank: int


class Miss(NamedTuple):
    """How near a search came. With `partial`, it found the table's writes, but not what else varies in them."""

    nearness: float = 0.0
    text: str = ""
    fix: str = ""
    partial: Fit | None = None


class Search:
    """A search among the packets at `indices`, which have one shape. After `fits`, `miss` is the nearest miss."""

    def __init__(self, packets: Sequence[Packet], indices: Sequence[int], sent: Sequence[Sent]) -> None:
        self._packets = packets
        self._indices = indices
        self._pipe = packets[indices[0]].pipe
        self._distinct = list(dict.fromkeys(packets[n].content for n in indices))
        self._varying = varying_positions(self._distinct)
        self._sent = sent
        self._share_needed = _SHARE_FOR_NEAR_MISS if len(self._distinct) <= _MOST_FOR_NEAR_MISS else 1.0
        self._searches_for_copies = 0
        self.miss = Miss()

    def fits(self) -> Iterator[Fit]:
        for address, code in self._placements():
            fields, rank = _joined(address, code)
            for matched in self._alignments(fields):
                if layouts := self._explain_other_bytes(fields, matched):
                    for layout in layouts:
                        yield Fit(layout, matched, rank + _RANK_OF_COPIES if layout.copies else rank)
                    break

    def _explain_other_bytes(self, fields: tuple[Field, ...], matched: Sequence[int]) -> list[Layout]:
        writes = [self._packets[n].content for n in matched]
        layout = Layout(Packet(self._pipe, writes[0]), fields)
        layouts = complete(layout, self._packets, matched)
        if not layouts and self._searches_for_copies < _MOST_SEARCHES_FOR_COPIES:
            self._searches_for_copies += 1
            if copies := find_copies(layout, writes):
                layout = layout._replace(copies=copies)
                layouts = complete(layout, self._packets, matched)
        if not layouts:
            self._missed_other_bytes(layout, matched)
        return layouts

    def _missed(self, miss: Miss) -> None:
        if miss.nearness > self.miss.nearness:
            self.miss = miss

    def _missed_other_bytes(self, layout: Layout, matched: Sequence[int]) -> None:
        unexplained = varying_positions([layout.constants(self._packets[n].content) for n in matched])
        self._missed(Miss(_OUT_OF_ORDER + 1 / (1 + len(unexplained)), partial=Fit(layout, list(matched), 0)))

    # Where the address and the code are

    def _places(self, width: int) -> Iterator[Place]:
        return places_touching(self._varying, width, len(self._distinct[0]))

    def _placements(self) -> Iterator[tuple[Field, Field]]:
        """Each address field and code field in which every word of the table turns up."""
        addresses = [Field(CODE_BITS, place, add) for place in self._places(ADDRESS_BITS) for add in (0, 1)]
        for place, code_in in self._code_places():
            code_bits = set(place.bits())
            for address in addresses:
                words = {address.get(content) | code for content, code in code_in.items()}
                if code_bits.isdisjoint(address.place.bits()) and self._has_every_word(words):
                    yield address, Field(0, place)

    def _code_places(self) -> Iterator[tuple[Place, dict[bytes, int]]]:
        """Each place in which most of the table's codes turn up, with the packets that hold one there."""
        codes = {one.code for one in self._sent}
        columns = [bytes(column) for column in zip(*self._distinct, strict=True)]
        for place in self._places(CODE_BITS):
            held = zip(self._distinct, _numbers_at(place, columns), strict=True)
            code_in = {content: code for content, code in held if code in codes}
            if len(set(code_in.values())) >= self._share_needed * len(codes) and not _is_noise(list(code_in)):
                yield place, code_in

    def _has_every_word(self, found: set[int]) -> bool:
        words = {one.word for one in self._sent}
        share = len(words & found) / len(words)
        if self._share_needed <= share < 1:
            missing = [one.text for one in self._sent if one.word not in found]
            text = f"most values are there, but not {', '.join(missing[:4])}"
            self._missed(Miss(share, text, "Make the table say what you typed"))
        return share == 1

    # Which packets are the table's

    def _alignments(self, fields: Sequence[Field]) -> Iterator[list[int]]:
        """The table must be among the packets in order. The program may write more, and others may look alike."""
        word_in = {content: sum(field.get(content) for field in fields) for content in self._distinct}
        earliest = self._match(word_in)
        if len(earliest) < len(self._sent):
            stray = self._sent[len(earliest)]
            text = f"all values are there, but {stray.text} is not in the table's order"
            self._missed(Miss(_OUT_OF_ORDER, text, "Put the table in the order in which the values were sent"))
            return
        yield earliest
        # A packet of another kind may hold a word by chance. Then it lacks a byte that the real writes share.
        for at, byte in _usual_bytes([self._packets[n].content for n in earliest]):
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


def _numbers_at(place: Place, columns: Sequence[bytes]) -> list[int]:
    """`place.get` of every packet. Working by columns is several times as fast."""
    wholes = map(int.from_bytes, zip(*(columns[at] for at in place.positions), strict=True))
    shift, modulus = place.shift, place.modulus
    return [(whole >> shift) % modulus for whole in wholes]


def _is_noise(contents: Sequence[bytes]) -> bool:
    """A write is constant in most bytes, which noise that happens to hold the codes is not."""
    columns = set(zip(*contents, strict=True))  # a value that is repeated counts once
    restless = [column for column in columns if max(Tally(column).values()) <= 2]
    return len(restless) > _MOST_RESTLESS_BYTES


def _usual_bytes(contents: Sequence[bytes]) -> Iterator[tuple[int, int]]:
    """The position and the value of each byte that most of these packets share, but not all."""
    for at, column in enumerate(zip(*contents, strict=True)):
        ((byte, count),) = Tally(column).most_common(1)
        if 0.6 * len(contents) < count < len(contents):
            yield at, byte


def _joined(address: Field, code: Field) -> tuple[tuple[Field, ...], int]:
    """The layout's fields and its rank. They are one field if the address sits right above the code."""
    bits = code.place.bits() + address.place.bits()
    positions = tuple(dict.fromkeys(at for at, _ in reversed(bits)))
    whole = Place(positions, len(bits), code.place.shift)
    if not address.add and 8 * len(positions) >= whole.width + whole.shift and whole.bits() == bits:
        return (Field(0, whole),), 0
    oddities = [
        abs(code.place.positions[0] - code.place.positions[1]) > 1,
        len(code.place.positions) > 2,
        len(address.place.positions) > 1,
    ]
    return (address, code), 1 + oddities.count(True)
