"""Chips without a board file."""

from collections.abc import Sequence
from typing import Self

from .._base.keys import Keys
from .._boardfile.description import BoardFile
from ..chips import Chip
from .board import Board


class Bus:
    """An open adapter. Each chip made on it joins `board`, which has the same checks and record as any other."""

    def __init__(self, url: str, options: dict[str, object]) -> None:
        self._url, self._options = url, options
        self.board = Board(self._describe([]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.board.close()

    def _describe(self, chips: Sequence[Chip]) -> BoardFile:
        return BoardFile(Keys(self._options), chips, url=self._url)

    def _free_name(self, part: str) -> str:
        taken = self.board.file.chips
        names = [part.lower(), *(f"{part.lower()}_{n + 2}" for n in range(len(taken)))]
        return next(name for name in names if name not in taken)

    def _attach(self, chip: Chip) -> None:
        before = self.board.file
        after = self._describe([*before.chips.values(), chip])
        self.board._demand_open()
        self.board.close()  # harmless: closing and opening change nothing
        try:
            self.board = Board(after)
        except Exception:
            self.board = Board(before)
            raise


def connect(url: str = "sim://", *, clock_hz: int = 5_000_000, logic_volts: float = 3.3) -> Bus:
    """Open an adapter, for chips that are declared in code: `EL5625(bus, refh=13.0, refl=2.0)`."""
    return Bus(url, {"clock_hz": clock_hz, "logic_volts": logic_volts})
