"""Chips without a board file."""

from collections.abc import Sequence
from typing import Self

from .._base.keys import Keys
from .._boardfile.board_file import BoardFile
from ..chips import Chip
from .board import Board, writer_of
from .channel import Channel


class Bus:
    """An open adapter. Get one from `connect`.

    Each chip that is made on it joins `board`, which has the same checks and record as any other.
    """

    def __init__(self, url: str, options: dict[str, object]) -> None:
        self._url = url
        self._options = options
        self.board = Board(self._describe([]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getitem__(self, name: str) -> Channel:
        return Channel(lambda: writer_of(self.board), self.board.file.output(name))

    @property
    def chips(self) -> dict[str, Chip]:
        """The chips that were made on it, by name."""
        return self.board.file.chips

    def add(self, chip: Chip) -> None:
        """Check a chip against the others, and make it part of `board`. A chip's constructor calls this."""
        before = self.board.file
        after = self._describe([*before.chips.values(), chip])
        writer_of(self.board).session.require_open()
        self.board.close()  # harmless: closing and opening change nothing
        try:
            self.board = Board(after)
        except Exception:
            self.board = Board(before)
            raise

    def close(self) -> None:
        """Save the record and free the adapter. The outputs and the pins stay as they are."""
        self.board.close()

    def _describe(self, chips: Sequence[Chip]) -> BoardFile:
        return BoardFile(Keys(self._options), chips, url=self._url)


def connect(url: str = "sim://", *, clock_hz: int | None = None, logic_volts: float = 3.3) -> Bus:
    """Open an adapter, for chips that are declared in code: `EL5625(bus, refh=13.0, refl=2.0)`.

    Args:
        url: The adapter.
        clock_hz: The bus's clock. The default is 5 MHz on SPI, and 100 kHz on I2C.
        logic_volts: The logic level that reaches the chips.
    """
    return Bus(url, {"clock_hz": clock_hz, "logic_volts": logic_volts})
