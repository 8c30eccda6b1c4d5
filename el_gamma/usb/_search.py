"""Finding every layout that explains a device's packets, given the words that some of them carry."""

from collections import Counter as Tally
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ._layout import CHECKSUMS, Checksum, Counter, Field, Layout, Packet, Place
from ._sent import Sent

CODE_BITS, ADDRESS_BITS = 11, 5
_CODE = (1 << CODE_BITS) - 1
_MOST_FOR_NEAR_MISS = 400  # among more packets than this, most of a short table turns up by chance


class Fit(NamedTuple):
    """`matched` has the place among the packets of each word sent. A lower `rank` is a plainer layout."""

    layout: Layout
    matched: list[int]
    rank: int


class Search:
    """Packets of one pipe and length. After `fits`, `complaint` has the nearest miss and how near it came."""

    def __init__(self, packets: Sequence[Packet], sent: Sequence[Sent]) -> None:
        self._pipe, self._contents = packets[0].pipe, [packet.content for packet in packets]
        self._distinct = list(dict.fromkeys(self._contents))
        self._columns = [bytes(column) for column in zip(*self._distinct, strict=True)]
        self._varying = [at for at, column in enumerate(self._columns) if len(set(column)) > 1]
        self._sent, self._words = sent, [one.word for one in sent]
        self.complaint = (0.0, "")

    def fits(self) -> Iterator[Fit]:
        for fields, rank in self._placements():
            word_of = {content: sum(field.get(content) for field in fields) for content in self._distinct}
            for matched in self._alignments([word_of[content] for content in self._contents]):
                if layouts := list(self._complete(fields, matched)):
                    yield from (Fit(layout, matched, rank) for layout in layouts)
                    break

    def _complain(self, nearness: float, text: str) -> None:
        if nearness > self.complaint[0]:
            self.complaint = nearness, text

    # Where the address and the code are

    def _places(self, width: int) -> Iterator[Place]:
        """Every place that touches a byte which varies: in a run of bytes either way round, or in two apart."""
        for shift in range(8):
            size = -(-(shift + width) // 8)
            starts = {at - back for at in self._varying for back in range(size)}
            runs = [range(start, start + size) for start in sorted(starts) if 0 <= start <= len(self._columns) - size]
            found = [tuple(run) for run in runs] + [tuple(run[::-1]) for run in runs if size > 1]
            if size == 2 and width > 8:
                found += [(at, at + gap) for at in self._varying for gap in (-3, -2, 2, 3) if at + gap in self._varying]
            yield from (Place(positions, width, shift) for positions in found)

    def _placements(self) -> Iterator[tuple[tuple[Field, ...], int]]:
        words = set(self._words)
        codes = {word & _CODE for word in words}
        share = 0.6 if len(self._distinct) <= _MOST_FOR_NEAR_MISS else 1.0
        addresses = [Field(CODE_BITS, place, add) for place in self._places(ADDRESS_BITS) for add in (0, 1)]
        for place in self._places(CODE_BITS):
            wholes = map(int.from_bytes, zip(*(self._columns[at] for at in place.positions), strict=True))
            held = [whole >> place.shift & _CODE for whole in wholes]
            if len(codes.intersection(held)) < share * len(codes):
                continue
            hits = [(content, code) for content, code in zip(self._distinct, held, strict=True) if code in codes]
            # A write is constant in most bytes, which noise that happens to hold the codes is not.
            steady = sum(max(Tally(column).values()) > 2 for column in zip(*(c for c, _ in hits), strict=True))
            if steady < len(self._columns) - 12:
                continue
            if len(codes.intersection(held)) == len(codes):
                self._complain(0.5, "packets hold the codes, but not the channels beside them")
            for address in addresses:
                found = words.intersection(address.get(content) | code for content, code in hits)
                if len(found) < share * len(words) or set(address.place.bits()) & set(place.bits()):
                    continue
                if missing := [one.text for one in self._sent if one.word not in found]:
                    self._complain(len(found) / len(words), f"most values are there, but not {', '.join(missing[:4])}")
                else:
                    yield _joined(address, Field(0, place))

    # Which packets are the table's

    def _alignments(self, words: list[int]) -> Iterator[list[int]]:
        """The table must be among the packets in order. The program may write more, and others may look alike."""
        everywhere = range(len(words))
        if len(first := _match(self._words, words, everywhere)) < len(self._words):
            self._complain(1.1, f"all values are there, but {self._sent[len(first)].text} is not in the table's order")
            return
        yield first
        usual = [Tally(column).most_common(1)[0] for column in zip(*(self._contents[n] for n in first), strict=True)]
        steady = [(at, byte) for at, (byte, count) in enumerate(usual) if count > 0.6 * len(first)]
        for at, byte in steady:
            if any(self._contents[n][at] != byte for n in first):
                again = _match(self._words, words, [n for n in everywhere if self._contents[n][at] == byte])
                if len(again) == len(first):
                    yield again

    # What else varies

    def _complete(self, fields: tuple[Field, ...], matched: list[int]) -> Iterator[Layout]:
        bare = Layout(Packet(self._pipe, self._contents[matched[0]]), fields)
        rest = [bare.constants(self._contents[n]) for n in matched]
        left = [at for at, column in enumerate(zip(*rest, strict=True)) if len(set(column)) > 1]
        if left:
            names = ", ".join(str(self._pipe.byte_name(at)) for at in left[:8])
            seen = bytes(self._contents[n][left[-1]] for n in matched[:6]).hex(" ")
            text = (
                f"the values are there, but byte(s) {names} also vary ({seen} ...), not as a counter, a sum or an XOR"
            )
            self._complain(1.2 + 1 / len(left), text)
        used = {bit for field in fields for bit in field.place.bits()}
        wholes = [Place((at,), 8) for at in left]
        wholes += [Place(pair[::way], 16) for pair in pairwise(left) if pair[1] - pair[0] == 1 for way in (1, -1)]
        wholes = [place for place in wholes if used.isdisjoint(place.bits())]
        for checksum_at in [None, *wholes] if len(left) <= 4 else ():
            others = {at for at in left if not checksum_at or at not in checksum_at.positions}
            places = [place for place in wholes if set(place.positions) == others]
            if len(others) == 1:
                (at,) = others
                moving = [bit for bit in range(8) if len({content[at] >> bit & 1 for content in rest}) > 1]
                narrow = [Place((at,), top - moving[0], moving[0]) for top in range(8, moving[-1], -1)]
                places += [place for place in narrow if used.isdisjoint(place.bits())]
            for counter_at in places if others else [None]:
                if layouts := list(self._with(bare, counter_at, checksum_at, matched)):
                    yield from layouts
                    break

    def _with(
        self, bare: Layout, counter_at: Place | None, checksum_at: Place | None, matched: list[int]
    ) -> Iterator[Layout]:
        """The layouts with a counter and a checksum at these places that regenerate every write."""
        shape = bare._replace(counter=counter_at and Counter(counter_at))
        shape = shape._replace(checksum=checksum_at and Checksum(checksum_at, "sum", 0, 0))
        template = shape.constants(bare.template.content)
        alike = {content for content in self._distinct if shape.constants(content) == template}
        if not all(self._contents[n] in alike for n in matched):
            return
        writes = [content for content in self._contents if content in alike]
        shape = shape._replace(template=Packet(self._pipe, template))
        if counter_at:
            start, second = counter_at.get(writes[0]), counter_at.get(writes[1])
            shape = shape._replace(counter=Counter(counter_at, start, (second - start) % (1 << counter_at.width)))
        for checksum in _checksums(shape, checksum_at, writes[0]) if checksum_at else [None]:
            layout = shape._replace(checksum=checksum)
            if all(layout.encode(layout.word(content), n).content == content for n, content in enumerate(writes)):
                yield layout


def _match(wanted: Sequence[int], words: Sequence[int], among: Sequence[int]) -> list[int]:
    """The earliest places of the wanted words in turn, as far as they go."""
    found: list[int] = []
    for n in among:
        if len(found) < len(wanted) and words[n] == wanted[len(found)]:
            found.append(n)
    return found


def _joined(address: Field, code: Field) -> tuple[tuple[Field, ...], int]:
    """One field if the address sits right above the code, and the layout's rank."""
    bits = code.place.bits() + address.place.bits()
    positions = tuple(dict.fromkeys(at for at, _ in reversed(bits)))
    whole = Place(positions, 16, code.place.shift)
    if not address.add and 8 * len(positions) >= 16 + whole.shift and whole.bits() == bits:
        return (Field(0, whole),), 0
    apart = abs(code.place.positions[0] - code.place.positions[1]) > 1
    return (address, code), 1 + apart + (len(address.place.positions) > 1) + (len(code.place.positions) > 2)


def _checksums(layout: Layout, place: Place, write: bytes) -> Iterator[Checksum]:
    """One for each kind, with and without the counter. Constant bytes only change the seed, so the plainest is used."""
    word_at = [at for field in layout.fields for at in field.place.positions]
    counter_at = list(layout.counter.place.positions) if layout.counter else []
    for low, high in dict.fromkeys((min(live), max(live)) for live in (word_at + counter_at, word_at)):
        firsts = [at for at in range(low + 1) if not any(at <= other < low for other in counter_at)]
        lasts = [high]
        if min(place.positions) > high + 1 and not any(high < other < min(place.positions) for other in counter_at):
            lasts.insert(0, min(place.positions) - 1)
        for kind in CHECKSUMS:
            choices = []
            for first, last in ((first, last) for first in firsts for last in lasts):
                found, plain = place.get(write), Checksum(place, kind, first, last).of(write)
                seed = found ^ plain if kind == "xor" else (found - plain) % (1 << place.width)
                choices.append(Checksum(place, kind, first, last, seed))
            yield min(choices, key=lambda c: (c.seed != 0, c.seed != 0xFF, c.first < layout.template.pipe.head))
