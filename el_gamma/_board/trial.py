"""Trying values with a way back."""

from collections.abc import Callable, Iterable
from typing import Self

from .._base.errors import GammaError, log
from .._base.interrupts import uninterrupted
from .._base.values import Code, Values
from .writer import Writer


class Trial:
    """Values that are only being tried. Get one from `Board.trial`, and use it in a `with` block.

    The values in `start` come back when the block ends, or the board closes, unless `keep` is called.
    """

    def __init__(self, writer: Callable[[], Writer], channels: Iterable[str], jump: bool) -> None:
        self._writer = writer
        self._jump = jump
        names = {writer().board.names.output(name).name for name in channels}
        known = writer().codes()
        self.start = {name: Code(code) for name, code in known.items() if name in names}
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
        writer = self._writer()
        with uninterrupted():  # or the way back would start from an unconfirmed value
            writer.set(writer.board.names.request(values), self._jump)
            if self.end not in writer.ways_back:
                writer.ways_back.append(self.end)
        if save:
            writer.save()
        if settle:
            writer.settle()

    def keep(self) -> None:
        """Leave the values as they are now."""
        if self.end in self._writer().ways_back:
            self._writer().ways_back.remove(self.end)

    def end(self) -> None:
        """Put the starting values back, if any were changed."""
        writer = self._writer()
        if self.end not in writer.ways_back:
            return
        with uninterrupted():
            self.keep()
            writer.set(writer.board.names.request(self.start), self._jump)
            writer.settle()
        if self._unknown:
            log.warning("no earlier value is known for %s; the last one tried stays", ", ".join(self._unknown))
