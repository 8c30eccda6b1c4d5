"""Trying values with a way back."""

from collections.abc import Callable, Iterable
from typing import Self

from .._base.errors import GammaError, log
from .._base.values import Code, Values
from .way_back import WayBack
from .writer import Writer


class Trial:
    """Values that are only being tried. Get one from `Board.trial`, and use it in a `with` block.

    It covers its channels, however they are written in the block, and whatever else is given to its `set`.
    They come back when the block ends, or the board closes, unless `keep` is called. If the program is killed
    first, `Board.restore` brings them back.
    """

    def __init__(self, writer: Callable[[], Writer], channels: Iterable[str], jump: bool) -> None:
        self._writer = writer
        board = writer().board
        names = [board.names.output(name).name for name in channels]
        with writer().mutex:
            self._way_back = WayBack(board, writer().state, names, jump)

    def __enter__(self) -> Self:
        self._writer().open_trial(self._way_back)
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        try:
            self.end()
        except GammaError as failure:
            if error is None:
                raise
            log.warning("the starting values could not be put back: %s. `gammactl restore` sends them", failure)

    @property
    def start(self) -> dict[str, Code]:
        """The codes that will come back, by full name."""
        return self._way_back.start

    def set(self, values: Values, *, settle: bool = True, save: bool = True) -> None:
        """Write, save the record, and wait for the outputs. Refused if the starting values could not come back."""
        writer = self._writer()
        writer.try_values(self._way_back, writer.board.names.request(values))
        if save:
            writer.save()
        if settle:
            writer.settle()

    def keep(self) -> None:
        """Leave the values as they are now. They count as one write, which `Board.undo` can take back."""
        self._writer().keep_trial(self._way_back)

    def end(self) -> None:
        """Put the starting values back, if any were changed."""
        self._writer().end_trial(self._way_back)
