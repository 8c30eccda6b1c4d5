"""What a trial must put back."""

from collections.abc import Iterable
from typing import TypeVar

from .._base.errors import RefusedError
from .._base.values import Code, Held
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._planning.recall import why_foreign
from .._planning.state import Change, StaleCode, State
from .._planning.writes import plan_write

_Value = TypeVar("_Value")


class WayBack:
    def __init__(self, board: Description, state: State, names: Iterable[str], jump: bool) -> None:
        self.jump = jump
        self.names: set[str] = set()  # whoever writes to these is only trying
        self.changed: set[str] = set()
        self.start: dict[str, Code] = {}
        self._board = board
        self._settings: dict[str, Held] = {}
        self._foreign: dict[str, StaleCode] = {}
        self.cover(state, names)

    def cover(self, state: State, names: Iterable[str]) -> None:
        """Note the present values of the names that are new to it."""
        new_names = set(names) - self.names
        if not new_names:
            return
        self.names |= new_names
        for name in filter(new_names.__contains__, self._board.outputs):
            code = state.best_value(name)
            if isinstance(code, StaleCode):
                self._foreign[name] = code
            if code is not None:
                self.start[name] = Code(code)
        for name in new_names & self._board.settings.keys():
            self._settings[name] = state.setting(self._board.settings[name])

    def start_again(self, state: State, names: Iterable[str]) -> None:
        """For those of these names that it covers, the present values are the ones to come back to."""
        renewed = self.names.intersection(names)
        self.names = self.names - renewed
        self.changed = self.changed - renewed
        self.start = _without(self.start, renewed)
        self._settings = _without(self._settings, renewed)
        self._foreign = _without(self._foreign, renewed)
        self.cover(state, renewed)

    def request(self) -> Request:
        return self._board.names.request({**self.start, **self._settings})

    def without_a_start(self) -> list[str]:
        return sorted(self.changed - self.start.keys() - self._settings.keys())

    def plan_ahead(self, state: State) -> Change:
        """The change that would put the starting values back from this state, or RefusedError if there is none."""
        for name, code in self._foreign.items():
            reason = why_foreign(self._board, name, code)
            raise RefusedError(f"{reason}; first set it, or run `gammactl restore --keep volts`")
        try:
            return plan_write(self._board, state, self.request(), jump=self.jump)
        except RefusedError as error:
            raise RefusedError(f"the starting values could not be put back afterwards: {error}") from error


def _without(values: dict[str, _Value], names: set[str]) -> dict[str, _Value]:
    return {name: value for name, value in values.items() if name not in names}
