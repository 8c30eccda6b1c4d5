"""What `learn` returns: a profile, and what in it the capture does not prove."""

from collections.abc import Sequence
from typing import NamedTuple

from ..._base.files import PathLike
from ...chips import EL5625
from .._profile.packets import Checksum, Counter, Layout, Profile
from .._profile.writing import write_profile
from .sent import ADDRESS_BITS, CODE_BITS, Sent

ADDRESS_NAMES = (*EL5625.channels, "control")
_BIT_NAMES = (*(f"D{n}" for n in range(CODE_BITS)), *(f"A{n}" for n in range(ADDRESS_BITS)))


class Lesson(NamedTuple):
    """A learnt `profile`, and how far the capture vouches for it.

    `writes` counts the captured writes that the profile regenerates byte for byte, the program's own included.
    `unexercised_addresses` and `unexercised_bits` name what the table never set or changed, so that the profile's
    packets for them are inferred. `notes` says what else was inferred, and which packets were left out.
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


def unexercised_addresses(sent: Sequence[Sent]) -> list[str]:
    used = {one.address for one in sent}
    return [name for address, name in enumerate(ADDRESS_NAMES) if address not in used]


def unexercised_bits(sent: Sequence[Sent]) -> list[str]:
    return [name for bit, name in enumerate(_BIT_NAMES) if len({one.word & (1 << bit) for one in sent}) == 1]


def width_notes(layout: Layout, times_counted: int, sent: Sequence[Sent]) -> list[str]:
    """A counter or a sum may be wider than the capture shows."""
    notes = []
    if layout.counter and not _wrapped(layout.counter, times_counted):
        notes.append(f"the counter was not seen to wrap, so its width of {layout.counter.place.width} bits is inferred")
    if layout.checksum and _could_hide_a_carry(layout, layout.checksum, sent):
        notes.append("the checksum's carry never changed, so its width of 8 bits is inferred")
    return notes


def _wrapped(counter: Counter, times_counted: int) -> bool:
    return counter.start + (times_counted - 1) * counter.step >= counter.place.modulus


def _could_hide_a_carry(layout: Layout, checksum: Checksum, sent: Sequence[Sent]) -> bool:
    if checksum.kind not in ("sum", "negative_sum") or checksum.place.width != 8:
        return False
    carries = {checksum.total(layout.encode(one.word, n).content) >> 8 for n, one in enumerate(sent)}
    return len(carries) == 1
