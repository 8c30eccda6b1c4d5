"""A drag: many writes that make one entry in the history, so that undo goes back to where it began."""

from collections.abc import Mapping

import el_gamma


class Drag:
    """The drag that is under way, if any. It is a trial that is always kept."""

    def __init__(self) -> None:
        self.name: str | None = None
        self.start: dict[str, el_gamma.Code] = {}
        self._trial: el_gamma.Trial | None = None
        self._jump = False
        self._has_an_entry = False
        self._has_moved = False  # since the entry was made

    def take_hold(self, board: el_gamma.Board, name: str, jump: bool) -> None:
        """Begin the drag that the page calls `name`, unless it is under way."""
        if (self.name, self._jump) != (name, jump):
            self.let_go()
            self.name, self._jump, self.start = name, jump, board.table()
            self._trial = board.trial([], jump=jump)

    def move(self, board: el_gamma.Board, values: Mapping[str, float | str]) -> None:
        assert self._trial is not None
        try:
            self._trial.set(values, settle=False, save=False)
            self._has_moved = True
        except el_gamma.RefusedError:
            # A trial also refuses to leave a value that it could not put back, such as one outside new limits.
            board.check(values, jump=self._jump)
            self.let_go()
            board.set(values, jump=self._jump)
        except el_gamma.HardwareError:
            self._has_moved = True
            raise

    def keep_so_far(self) -> None:
        """Make the values the user's own, so that they outlive a killed server."""
        if self._trial is not None and self._has_moved:
            self._trial.keep(amend=self._has_an_entry)
            self._has_an_entry, self._has_moved = True, False

    def let_go(self) -> None:
        """Left open, the trial would put the old values back when the board closes."""
        self.keep_so_far()
        self.name, self._trial, self._has_an_entry = None, None, False
