"""Trying values with a way back."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

from .._base.errors import GammaError
from .._base.interrupts import uninterrupted
from .._base.values import Values
from .._session.record import log

if TYPE_CHECKING:
    from .board import Board


class Trial:
    """Puts its channels' starting values back when its block ends, or the board closes, unless told to `keep`."""

    def __init__(self, board: "Board", channels: Iterable[str], jump: bool) -> None:
        self._board, self._jump = board, jump
        names, known = {board.file.output(name).name for name in channels}, board.table()
        self.start = {name: code for name, code in known.items() if name in names}
        self._unknown = sorted(names - known.keys())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        try:
            self.end()
        except GammaError as failure:
            if error is None:
                raise
            log.warning("the starting values could not be put back: %s", failure)

    def set(self, values: Values, *, settle: bool = True, save: bool = True) -> None:
        """Write, save the record, and wait for the outputs."""
        with uninterrupted():  # or the way back would start from an unconfirmed value
            self._board.set(values, jump=self._jump)
            if self not in self._board._trials:
                self._board._trials.append(self)
        if save:
            self._board.save()
        if settle:
            self._board.settle()

    def keep(self) -> None:
        """Leave the values as they are now."""
        if self in self._board._trials:
            self._board._trials.remove(self)

    def end(self) -> None:
        """Put the starting values back, if any were changed."""
        if self not in self._board._trials:
            return
        with uninterrupted():
            self.keep()
            self._board.set(self.start, jump=self._jump)
            self._board.settle()
        if self._unknown:
            log.warning("no earlier value is known for %s; the last one tried stays", ", ".join(self._unknown))
