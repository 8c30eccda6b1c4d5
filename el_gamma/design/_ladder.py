"""The panel as the board sees it: taps on real codes, and the ladder between them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._base.advice import how_to
from .._base.errors import RefusedError
from .._base.output import EPSILON, Output
from .._base.values import Code, Values
from .._board.board import Board
from .._boardfile.board_file import BoardFile, description_of
from .._boardfile.panel import Panel
from ._targets import Array

_REACH_TOLERANCE = 0.01  # volts: about one code


class Pairs(NamedTuple):
    """Candidate pairs of codes for one tap, by rising cell voltage."""

    cell: Array  # volts
    positive: Array  # codes
    negative: Array

    def take(self, which: Array | slice) -> "Pairs":
        return Pairs(self.cell[which], self.positive[which], self.negative[which])

    def only(self, index: int) -> "Pairs":
        return self.take(slice(index, index + 1))

    def index_of(self, volts: float) -> int:
        return int(np.abs(self.cell - volts).argmin())

    def nearest(self, volts: float) -> "Pairs":
        return self.only(self.index_of(volts))

    def reaches(self, volts: float) -> bool:
        return bool(self.cell[0] - _REACH_TOLERANCE <= volts <= self.cell[-1] + _REACH_TOLERANCE)


class Ladder:
    """A board's source driver. A `tap` is an index into `taps`, which holds the grey level of each."""

    def __init__(self, board: BoardFile) -> None:
        self.board = board
        self.panel = panel_of(board)
        self.taps = np.array(self.panel.taps)
        self.inner_taps = range(1, len(self.taps) - 1)
        self.position = np.r_[0, np.cumsum(self.panel.ladder)]  # of each grey along the ladder
        self.centres = self.panel.centre + np.array(self.panel.kickback)  # the volts about which each pair sits
        self._rank = {output: n for n, output in enumerate(board.descending)}
        feeding = {*self.panel.positive, *self.panel.negative}
        self.names = [name for name, output in board.outputs.items() if output in feeding]

    def taps_and_greys(self, count: int) -> Array:
        """The taps' greys, and so many more that are evenly spread."""
        return np.union1d(np.linspace(0, self.panel.levels - 1, count).round().astype(int), self.taps)

    def greys_at(self, cells: Array, volts: Array) -> Array:
        """The grey that is nearest to each cell voltage, under these taps."""
        return np.asarray(np.abs(self.interpolate(cells) - volts[:, None]).argmin(axis=1))

    def interpolate(self, cells: Array, greys: Array | None = None) -> Array:
        """The cell voltage of each grey, or of these, from the taps'."""
        at = self.position if greys is None else np.interp(greys, np.arange(self.panel.levels), self.position)
        return np.asarray(np.interp(at, self.position[self.taps], cells))

    def pairs(self, tap: int) -> Pairs:
        """Every pair of codes within the limits that a symmetric pair of voltages rounds to."""
        up, down = self.panel.positive[tap], self.panel.negative[tap]
        middle = self.centres[tap]
        pairs = _symmetric_pairs(up, down, middle)
        allowed = _within_limits(up, pairs.positive) & _within_limits(down, pairs.negative) & (pairs.cell >= 0)
        if not allowed.any():
            raise RefusedError(
                f"the board cannot reach tap {self.taps[tap]}: within their range and limits, {up.name} and "
                f"{down.name} have no pair of voltages about the centre, {middle:g} V"
            )
        return pairs.take(allowed)

    def read(self, values: Values, what: str) -> list[Pairs]:
        """A table as one pair for each tap."""
        codes = description_of(self.board).names.request(values).codes
        if missing := [name for name in self.names if name not in codes]:
            raise RefusedError(
                f"{what} has no value for {missing[0]}, which feeds a tap", fix="give all of the panel's channels"
            )
        return [
            _pairs(up, down, np.array([codes[up.name]]), np.array([codes[down.name]]))
            for up, down in zip(self.panel.positive, self.panel.negative, strict=True)
        ]

    def centres_of(self, taps: list[Pairs]) -> Array:
        """The volts about which each pair of a table sits."""
        sums = [
            _volts(up, pair.positive) + _volts(down, pair.negative)
            for pair, up, down in zip(taps, self.panel.positive, self.panel.negative, strict=True)
        ]
        return np.asarray(np.concatenate(sums) / 2)

    def is_off_centre(self, taps: list[Pairs]) -> Array:
        """Which pairs of a table are further from `centres` than rounding to codes explains."""
        sides = zip(self.panel.positive, self.panel.negative, strict=True)
        steps = [max(abs(up.step_volts), abs(down.step_volts)) for up, down in sides]
        return np.asarray(np.abs(self.centres_of(taps) - self.centres) > steps)

    def keep_centres_of(self, taps: list[Pairs]) -> None:
        """Let each pair stay about its centre in this table, unless the board file gives `kickback`.

        A table's centres may be its compensation for kickback. Moving one would put DC on the cell.
        """
        if not self.panel.has_kickback:
            self.centres = self.centres_of(taps)

    def table(self, taps: list[Pairs]) -> dict[str, Code]:
        codes = {}
        for pair, up, down in zip(taps, self.panel.positive, self.panel.negative, strict=True):
            codes[up.name], codes[down.name] = Code(pair.positive[0]), Code(pair.negative[0])
        return {name: codes[name] for name in self.names}

    def rises(self) -> bool | None:
        """Whether `descending` makes the cell voltage rise with the grey level; None if it leaves that open."""
        positive = [self._rank[output] for output in self.panel.positive if output in self._rank]
        if len(positive) > 1:
            return positive[0] > positive[-1]
        negative = [self._rank[output] for output in self.panel.negative if output in self._rank]
        if len(negative) > 1:
            return negative[0] < negative[-1]
        return None

    def in_order(self, tap: int, here: Pairs, there: Pairs, rises: bool) -> Array:
        """Which pairs of one tap (rows) may stand beside which of the next (columns)."""
        rise = there.cell - here.cell[:, None]
        allowed = rise >= 0 if rises else rise <= 0
        allowed &= self._descends(self.panel.positive[tap : tap + 2], here.positive, there.positive)
        allowed &= self._descends(self.panel.negative[tap : tap + 2], here.negative, there.negative)
        return np.asarray(allowed)

    def _descends(self, outputs: tuple[Output, ...], first_codes: Array, second_codes: Array) -> Array | bool:
        """Which codes of two outputs keep to `descending`."""
        first, second = outputs
        if first not in self._rank or second not in self._rank:
            return True
        drop = _volts(first, first_codes)[:, None] - _volts(second, second_codes)
        return drop >= -EPSILON if self._rank[first] < self._rank[second] else drop <= EPSILON


def panel_of(board: BoardFile) -> Panel:
    if board.panel is None:
        raise RefusedError(f"{board.path} has no [panel] table to name the taps", fix="docs/design.md shows one")
    return board.panel


def require_written(board: Board, names: Iterable[str]) -> None:
    """A closed loop changes the table that is on the panel, so that must be known."""
    for name in names:
        status = board[name].status
        if status != "written":
            fix = "apply a table" if status == "unknown" else how_to("restore")
            raise RefusedError(f"{name} is {status}, and the start must be the table on the panel", fix=f"{fix} first")


def cells_of(taps: list[Pairs]) -> Array:
    return np.concatenate([pair.cell for pair in taps])


def _pairs(up: Output, down: Output, positive: Array, negative: Array) -> Pairs:
    return Pairs((_volts(up, positive) - _volts(down, negative)) / 2, positive, negative)


def _symmetric_pairs(up: Output, down: Output, middle: float) -> Pairs:
    """One pair for each interval of cell voltage in which neither output's code changes."""
    edges = np.unique(np.r_[0, _edges(up) - middle, middle - _edges(down)].round(9))
    edges = edges[edges >= 0]
    cells = np.r_[0, (edges[1:] + edges[:-1]) / 2]
    return _pairs(up, down, _codes(up, middle + cells), _codes(down, middle - cells))


def _within_limits(output: Output, codes: Array) -> Array:
    return (output.low_code <= codes) & (codes <= output.high_code)


def _volts(output: Output, codes: Array) -> Array:
    return output.zero_volts + codes * output.step_volts


def _codes(output: Output, volts: Array) -> Array:
    return np.floor((volts - output.zero_volts) / output.step_volts + 0.5).astype(int)


def _edges(output: Output) -> Array:
    """The voltages at which the nearest code changes."""
    return _volts(output, np.arange(output.top + 2) - 0.5)
