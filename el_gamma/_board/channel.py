"""A handle on one channel of an open board."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from .._base.output import Output
from .._base.values import Value
from .._planning.state import Status

if TYPE_CHECKING:
    from .board import Board


class Channel:
    """Reading gives the record, or None where that is unknown. Assigning writes at once."""

    __slots__ = ("_board", "output")

    def __init__(self, board: Callable[[], "Board"], output: Output) -> None:
        self._board, self.output = board, output

    def __repr__(self) -> str:
        return f"<Channel {self.name}: code {self.code}, {self.status}>"

    @property
    def name(self) -> str:
        return self.output.name

    @property
    def status(self) -> Status:
        return self._board()._state.status(self.name)

    @property
    def code(self) -> int | None:
        code = self._board()._state.values.get(self.name)
        return None if code is None else int(code)

    @code.setter
    def code(self, code: int) -> None:
        self._board().set({self.name: code}, codes=True)

    @property
    def volts(self) -> float | None:
        code = self.code
        return None if code is None else self.output.volts(code)

    @volts.setter
    def volts(self, volts: Value) -> None:
        self._board().set({self.name: volts})
