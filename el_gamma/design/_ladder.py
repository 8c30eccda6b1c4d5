"""The panel as the board sees it: taps on real codes, and the ladder between them."""

from typing import NamedTuple

import numpy as np

from .._base.errors import RefusedError
from .._base.output import EPSILON, Output
from .._base.values import Code, Values
from .._boardfile.board_file import BoardFile, description_of
from ._targets import Array


class Pairs(NamedTuple):
    """Ways to set one tap, by rising cell voltage."""

    cell: Array
    positive: Array  # codes
    negative: Array

    def take(self, which: Array | slice) -> "Pairs":
        return Pairs(self.cell[which], self.positive[which], self.negative[which])

    def nearest(self, volts: float) -> "Pairs":
        at = int(np.abs(self.cell - volts).argmin())
        return self.take(slice(at, at + 1))


class Ladder:
    def __init__(self, board: BoardFile) -> None:
        if board.panel is None:
            raise RefusedError(f"{board.path} has no [panel] table; docs/design.md shows one")
        self.board, self.panel = board, board.panel
        self.taps = np.array(self.panel.taps)
        self.position = np.r_[0, np.cumsum(self.panel.ladder)]  # of each grey along the ladder
        self._rank = {output: n for n, output in enumerate(board.descending)}
        feeding = {*self.panel.positive, *self.panel.negative}
        self.names = [name for name, output in board.outputs.items() if output in feeding]

    def spread(self, cells: Array, greys: Array | None = None) -> Array:
        """The cell voltage of each grey, or of these, from the taps'."""
        at = self.position if greys is None else np.interp(greys, np.arange(self.panel.levels), self.position)
        return np.asarray(np.interp(at, self.position[self.taps], cells))

    def pairs(self, tap: int) -> Pairs:
        """Every pair of codes within the limits that a symmetric pair of voltages rounds to."""
        up, down = self.panel.positive[tap], self.panel.negative[tap]
        middle = self.panel.centre + self.panel.kickback[tap]
        edges = np.unique(np.r_[0, _edges(up) - middle, middle - _edges(down)].round(9))
        edges = edges[edges >= 0]
        cell = np.r_[0, (edges[1:] + edges[:-1]) / 2]
        high, low = _codes(up, middle + cell), _codes(down, middle - cell)
        real = (_volts(up, high) - _volts(down, low)) / 2
        allowed = (up.low_code <= high) & (high <= up.high_code) & (down.low_code <= low) & (low <= down.high_code)
        if not (allowed := allowed & (real >= 0)).any():
            raise RefusedError(
                f"the board cannot reach tap {self.taps[tap]}: within their range and limits, {up.name} and "
                f"{down.name} have no pair of voltages about the centre, {middle:g} V"
            )
        return Pairs(real, high, low).take(allowed)

    def read(self, values: Values, what: str) -> list[Pairs]:
        """A table as one pair for each tap."""
        codes = description_of(self.board).names.request(values).codes
        if missing := [name for name in self.names if name not in codes]:
            raise RefusedError(f"{what} has no value for {missing[0]}, which feeds a tap; it needs all of the panel's")
        taps = []
        for up, down in zip(self.panel.positive, self.panel.negative, strict=True):
            high, low = np.array([codes[up.name]]), np.array([codes[down.name]])
            taps.append(Pairs((_volts(up, high) - _volts(down, low)) / 2, high, low))
        return taps

    def table(self, taps: list[Pairs]) -> dict[str, Code]:
        codes = {}
        for pair, up, down in zip(taps, self.panel.positive, self.panel.negative, strict=True):
            codes[up.name], codes[down.name] = Code(pair.positive[0]), Code(pair.negative[0])
        return {name: codes[name] for name in self.names}

    def rises(self) -> bool | None:
        """Whether `descending` makes the cell voltage rise with the grey level; None if it leaves that open."""
        for side, sign in ((self.panel.positive, 1), (self.panel.negative, -1)):
            if len(ranks := [self._rank[output] for output in side if output in self._rank]) > 1:
                return sign * (ranks[0] - ranks[-1]) > 0
        return None

    def in_order(self, tap: int, here: Pairs, there: Pairs, rises: bool) -> Array:
        """Which pairs of one tap (rows) may stand beside which of the next (columns)."""
        allowed = (there.cell - here.cell[:, None]) * (1 if rises else -1) >= 0
        sides = (
            (self.panel.positive, here.positive, there.positive),
            (self.panel.negative, here.negative, there.negative),
        )
        for side, one, other in sides:
            if side[tap] in self._rank and side[tap + 1] in self._rank:
                drop = _volts(side[tap], one)[:, None] - _volts(side[tap + 1], other)
                allowed &= drop * np.sign(self._rank[side[tap + 1]] - self._rank[side[tap]]) >= -EPSILON
        return np.asarray(allowed)


def cells_of(taps: list[Pairs]) -> Array:
    return np.concatenate([pair.cell for pair in taps])


def _volts(output: Output, codes: Array) -> Array:
    return output.zero_volts + codes * output.step_volts


def _codes(output: Output, volts: Array) -> Array:
    return np.floor((volts - output.zero_volts) / output.step_volts + 0.5).astype(int)


def _edges(output: Output) -> Array:
    """The voltages at which the nearest code changes."""
    return _volts(output, np.arange(output.top + 2) - 0.5)
