"""A drag: many writes that count as one, so that undo goes back to where it began."""

from collections.abc import Mapping

import el_gamma


class Drag:
    """The drag that is under way, if any. It is a trial that is always kept."""

    def __init__(self) -> None:
        self._trial: el_gamma.Trial | None = None
        self._identity: tuple[str, bool] | None = None

    @property
    def is_under_way(self) -> bool:
        return self._trial is not None

    def move(self, board: el_gamma.Board, name: str, values: Mapping[str, float | str], jump: bool) -> None:
        """Write one step of the drag that the page calls `name`."""
        if self._trial is None or self._identity != (name, jump):
            self.let_go()
            self._trial, self._identity = board.trial([], jump=jump), (name, jump)
        try:
            self._trial.set(values, settle=False, save=False)
        except el_gamma.RefusedError:
            # A trial also refuses to leave a value that it could not put back, such as one outside new limits.
            board.check(values, jump=jump)
            self.let_go()
            board.set(values, jump=jump)

    def let_go(self) -> None:
        """Make the values the user's own. Left open, the trial would put the old ones back when the board closes."""
        if self._trial is not None:
            self._trial.keep()
            self._trial = None
