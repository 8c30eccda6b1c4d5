"""What a trial must put back."""

from collections.abc import Iterable, Mapping

from .._base.advice import how_to
from .._base.errors import RefusedError
from .._base.values import Code, RegisterValue
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._boardfile.stored_values import StaleCode, why_stale
from .._planning.state import Change, State
from .._planning.writes import plan_write


class Rollback:
    """`start` and `changed` are replaced and never changed, so that a refused write can put the old ones back."""

    def __init__(self, board: Description, state: State, names: Iterable[str], jump: bool) -> None:
        self.jump = jump
        self.start: Mapping[str, RegisterValue | None] = {}  # for each name that it covers; None if there is no value
        self.changed: frozenset[str] = frozenset()
        self.is_entered = False  # in its `with` block, whoever writes to its names is only trying
        self._board = board
        self.cover(state, names)

    def cover(self, state: State, names: Iterable[str]) -> None:
        """Note the present values of the names that are new to it."""
        settings = self._board.settings
        new = [name for name in names if name not in self.start]
        if new:
            values = [state.setting(settings[name]) if name in settings else state.best_value(name) for name in new]
            self.start = {**self.start, **dict(zip(new, values, strict=True))}

    def release(self, names: Iterable[str]) -> set[str]:
        """Stop covering these names. Returns those that it covered."""
        released = self.start.keys() & set(names)
        self.start = {name: value for name, value in self.start.items() if name not in released}
        self.changed -= released
        return released

    def restart(self, state: State, names: Iterable[str]) -> None:
        """For those of these names that it covers, the present values are the ones to come back to."""
        self.cover(state, self.release(names))

    def codes(self) -> dict[str, Code]:
        return {name: Code(code) for name in self._board.outputs if (code := self.start.get(name)) is not None}

    def request(self) -> Request:
        settings = {name: value for name in self._board.settings if (value := self.start.get(name)) is not None}
        return self._board.names.request({**self.codes(), **settings})

    def without_a_start(self) -> list[str]:
        return sorted(name for name in self.changed if self.start[name] is None)

    def plan_ahead(self, state: State) -> Change:
        """The change that would put the starting values back from this state, or RefusedError if there is none."""
        for name, code in self.start.items():
            if isinstance(code, StaleCode):
                fix = f"first set it; or {how_to('restore')}, and {how_to('keep')}"
                raise RefusedError(why_stale(self._board, name, code), fix=fix)
        try:
            return plan_write(self._board, state, self.request(), jump=self.jump)
        except RefusedError as error:
            problem = f"the starting values could not be put back afterwards: {error.problem}"
            raise RefusedError(problem, fix=error.fix) from error
