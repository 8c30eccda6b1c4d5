"""Trying values, and putting the old ones back."""

from collections.abc import Callable, Iterable
from typing import Self

from .._base.advice import how_to
from .._base.errors import GammaError, log
from .._base.values import Code, Values
from .rollback import Rollback
from .writer import Writer


class Trial:
    """Values that are only being tried. Get one from `Board.trial`, and use it in a `with` block.

    It covers its channels, however they are written in the block, and whatever else is given to its `set`.
    They come back when the block ends, or the board closes, unless `keep` is called. If the program is killed
    first, `Board.restore` brings them back. Outside the block, a plain write to one of its channels stays.
    """

    def __init__(self, writer: Callable[[], Writer], channels: Iterable[str], jump: bool) -> None:
        self._writer = writer
        board = writer().board
        names = [board.names.output(name).name for name in channels]
        with writer().mutex:
            self._rollback = Rollback(board, writer().state, names, jump)

    def __enter__(self) -> Self:
        self._writer().enter_trial(self._rollback)
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self._rollback.is_entered = False
        try:
            self.end()
        except GammaError as failure:
            if error is None:
                raise
            log.warning("the starting values could not be put back: %s. To send them, %s", failure, how_to("restore"))

    @property
    def start(self) -> dict[str, Code]:
        """The codes that will come back, by full name."""
        return self._rollback.codes()

    def set(self, values: Values, *, settle: bool = True, save: bool = True) -> None:
        """Write some values. It is refused if the starting values could not come back afterwards.

        Args:
            values: As for `Board.set`.
            settle: Wait for the outputs to follow.
            save: Save the record.
        """
        writer = self._writer()
        writer.try_values(self._rollback, writer.board.names.request(values))
        if save:
            writer.save()
        if settle:
            writer.session.settle()

    def keep(self, *, amend: bool = False) -> None:
        """Leave the values as they are now. They are one entry in the history, which `Board.undo` can take back.

        Args:
            amend: Join them to the entry of this board's last `keep`, if that is the newest and has no name.
        """
        self._writer().keep_trial(self._rollback, amend)

    def end(self) -> None:
        """Put the starting values back, if any were changed."""
        self._writer().end_trial(self._rollback)
