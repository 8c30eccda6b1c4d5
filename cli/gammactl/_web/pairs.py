"""Moving the two channels of a panel's tap together, about their centre."""

from collections.abc import Mapping
from typing import NamedTuple

import el_gamma


class _Tap(NamedTuple):
    positive: el_gamma.Output
    negative: el_gamma.Output
    centre: float  # by the board file


class Pairs:
    """A pair keeps the centre that it has. One with an unknown channel takes the board file's."""

    def __init__(self, file: el_gamma.BoardFile) -> None:
        self._file = file
        self._taps = []
        if panel := file.panel:
            for positive, negative, kickback in zip(panel.positive, panel.negative, panel.kickback, strict=True):
                self._taps.append(_Tap(positive, negative, panel.centre + kickback))
        # Where the two have different steps, each move is rounded. This keeps the errors from adding up.
        self._last_move: dict[tuple[_Tap, object, object], float] = {}  # the centre, by the tap and its new codes

    def with_partners(self, board: el_gamma.Board, values: Mapping[str, float | str]) -> dict[str, float | str]:
        """Checked codes by full name, and with them the mirror image of each one whose partner is not given."""
        both = dict(values)
        for tap in self._taps:
            for moved, partner in ((tap.positive, tap.negative), (tap.negative, tap.positive)):
                if moved.name in values and partner.name not in values:
                    centre = self._centre(board, tap)
                    both |= self._file.resolve({partner.name: 2 * centre - moved.volts(int(values[moved.name]))})
                    self._last_move = {(tap, both[tap.positive.name], both[tap.negative.name]): centre}
        return both

    def _centre(self, board: el_gamma.Board, tap: _Tap) -> float:
        upper, lower = board[tap.positive.name], board[tap.negative.name]
        if upper.volts is None or lower.volts is None:
            return tap.centre
        return self._last_move.get((tap, upper.code, lower.code), (upper.volts + lower.volts) / 2)
