"""What `learn` returns: a profile, and what in it the capture does not prove."""

from collections.abc import Sequence
from typing import NamedTuple

from ..._base.files import PathLike
from ...chips import EL5625
from .._profile.packets import Checksum, Layout, Profile, varying_bits
from .._profile.writing import write_profile
from .sent import ADDRESS_BITS, CODE_BITS, SentValue

ADDRESS_NAMES = (*EL5625.channels, "control")
_BIT_NAMES = (*(f"D{n}" for n in range(CODE_BITS)), *(f"A{n}" for n in range(ADDRESS_BITS)))


class Lesson(NamedTuple):
    """A learnt profile, and how much of it the capture proves.

    Attributes:
        profile: The board's protocol.
        writes: How many captured writes it regenerates byte for byte, the program's own included.
        unexercised_addresses: The addresses that the table never set, whose packets are therefore inferred.
        unexercised_bits: The bits of the word that never changed, whose places are inferred.
        notes: What else was inferred, and which packets were left out.
    """

    profile: Profile
    writes: int
    unexercised_addresses: list[str]
    unexercised_bits: list[str]
    notes: list[str]

    def caveats(self) -> list[str]:
        """Everything that was inferred or left out, as lines to show before the profile is used."""
        lines = []
        if self.unexercised_addresses:
            lines.append(f"addresses never exercised, so inferred: {', '.join(self.unexercised_addresses)}")
        if self.unexercised_bits:
            lines.append(f"bits never exercised, so inferred: {', '.join(self.unexercised_bits)}")
        return lines + self.notes

    def save(self, path: PathLike) -> None:
        """Write the profile as a TOML file, with the caveats as comments. Its URL is then `usb://PATH`."""
        write_profile(path, self.profile, [f"Learnt from a capture of {self.writes} writes.", *self.caveats()])


def unexercised_addresses(sent: Sequence[SentValue]) -> list[str]:
    used = {value.address for value in sent}
    return [name for address, name in enumerate(ADDRESS_NAMES) if address not in used]


def unexercised_bits(sent: Sequence[SentValue]) -> list[str]:
    varying = varying_bits([value.word for value in sent], len(_BIT_NAMES))
    return [name for bit, name in enumerate(_BIT_NAMES) if bit not in varying]


def width_notes(layout: Layout, times_counted: int, sent: Sequence[SentValue]) -> list[str]:
    """A counter or a sum may be wider than the capture shows."""
    notes = []
    counter = layout.counter
    if counter and counter.start + (times_counted - 1) * counter.step < counter.place.modulus:
        notes.append(f"the counter was not seen to wrap, so its width of {counter.place.width} bits is inferred")
    if layout.checksum and _could_hide_a_carry(layout, layout.checksum, sent):
        notes.append("the checksum's carry never changed, so its width of 8 bits is inferred")
    return notes


def _could_hide_a_carry(layout: Layout, checksum: Checksum, sent: Sequence[SentValue]) -> bool:
    if checksum.kind not in ("sum", "negative_sum") or checksum.place.width != 8:
        return False
    carries = {checksum.total(layout.encode(value.word, n).content) >> 8 for n, value in enumerate(sent)}
    return len(carries) == 1
