"""What a part on SPI adds to `Driver`: a shift register that latches a word when its select rises."""

from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar, NamedTuple

from .._base.errors import RefusedError
from .._base.values import RegisterValue
from ._driver import Driver, Settings


class Words(NamedTuple):
    """A chip's share of one request. A channel's word is its prefix, with the code in the low bits."""

    prefixes: Mapping[str, int]  # by the channel's full name
    carried: Settings  # the settings that these words put on the chip
    before: tuple[int, ...] = ()  # sent ahead of the channels' words
    after: tuple[int, ...] = ()


class SPIDriver(Driver):
    """A write-only part on SPI, in mode 0, that takes one word for each channel.

    Attributes:
        word_bits: The length of a word.
        sdo_supply: For a part that can be chained, the key of the supply that its SDO swings to.
    """

    bus = "spi"
    word_bits: ClassVar[int]
    sdo_supply: ClassVar[str | None] = None

    @classmethod
    def prefix(cls, channel: str) -> int:
        """The word that loads a channel with code 0. Another code goes in its low bits."""
        raise NotImplementedError

    @cached_property
    def _channel_words(self) -> Words:
        return Words({f"{self.name}.{channel}": self.prefix(channel) for channel in self.channels}, {})

    def words(self, now: Settings, asked: Settings, codes: Mapping[str, int], was_written_to: bool) -> Words:
        # A part whose words carry settings says here how to send a request, or refuses one that would be unsafe.
        # `now` has this chip's settings, and `asked` those that the request gives. `codes` is the whole request, by
        # full name. `was_written_to` says whether the chip has had a whole write since the board was opened.
        return self._channel_words

    @classmethod
    def decode(cls, word: int) -> dict[str, RegisterValue]:
        code = word % (1 << cls.code_bits)
        for channel in cls.channels:
            if cls.prefix(channel) | code == word:
                return {"channel": channel, "code": code}
        return {"undefined": "it loads no channel"}

    @classmethod
    def single_word(cls, seen_on_the_wire: int) -> int:
        if not 0 <= seen_on_the_wire < 1 << cls.word_bits:
            raise RefusedError(
                f"{seen_on_the_wire:#x} does not fit the {cls.part}'s {cls.word_bits} bits",
                fix="give one word at a time",
            )
        return seen_on_the_wire
