"""The closed loop: measure, design, apply, and again."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from .._base.errors import HardwareError, RefusedError, by_interface
from .._base.files import PathLike
from .._base.keys import Keys
from .._base.values import Code
from .._board.board import Board
from .._board.trial import Trial
from ..instruments._meter import with_dwell
from ._identify import Ramp, identify
from ._ladder import Ladder, cells_of, require_written
from ._readings import averaged
from ._solve import solve
from ._targets import Array, Target
from ._video_range import warn_if_clipped

_REQUIRED_ERROR_RATIO = 0.95  # the share of the best error so far that a pass must get under

_GREYS_BETWEEN_WHITES = 4
_MAX_DRIFT = 2  # the factor between one white and the next beyond which no warm-up is the cause


class Pass(NamedTuple):
    """One table as `tune` measured it. Pass `number` 0 is the starting table.

    `readings` has the luminance of each grey that was shown, corrected for the backlight's drift to the end of the
    pass. `error` is the largest over those greys, in `unit`.
    """

    number: int
    table: dict[str, Code]
    error: float
    unit: str
    readings: dict[int, float]


class Tuning(NamedTuple):
    """What `tune` did: all of its `passes`, and the `best` of them, whose table is on the board."""

    best: Pass
    passes: list[Pass]
    within_tolerance: bool


def tune(
    board: Board,
    meter: Callable[[], float],
    pattern: Callable[[int], object],
    target: float | PathLike = 2.2,
    *,
    tolerance: float = 1.0,
    max_passes: int = 5,
    greys: int = 33,
    ambient: float | None = None,
    dwell_s: float | None = None,
    jump: bool = False,
    on_pass: Callable[[Pass], object] | None = None,
) -> Tuning:
    """Measure the table in the record, design a better one, apply it, and repeat. The best one measured stays.

    White is read again every few greys, so a backlight that is warming up does no harm. Black and white stay, and so
    does the centre of each pair, unless the board file gives `kickback`. After a failure or Ctrl-C the starting table
    comes back. On a board opened for a dry run, only the checks are made.

    Args:
        board: An open board with a `[panel]`, whose taps are all written.
        meter: Returns the screen's luminance.
        pattern: Shows the grey that it is given.
        target: As for `from_vt`.
        tolerance: The largest error to accept, in L* (for gsdf, in JND). Tuning also stops when it gains no more.
        max_passes: How many new tables to try.
        greys: How many evenly spread greys a pass shows, besides the taps.
        ambient: As for `from_vt`.
        dwell_s: The wait before each reading. By default it is a `Meter`'s own, or else 0.2 s (on the simulator, 0).
        jump: As for `Board.set`.
        on_pass: Is called with each `Pass`.
    """
    keys = Keys({"tolerance": tolerance, "max_passes": max_passes, "greys": greys})
    keys.number("tolerance", low=0)
    keys.integer("max_passes", low=1, high=100)
    keys.integer("greys", low=5, high=4096)
    meter = with_dwell(meter, dwell_s, board)
    ladder = Ladder(board.file)
    aim = Target(target, ladder.panel.levels, ambient, None)
    require_written(board, ladder.names)
    with board.trial(ladder.names, jump=jump) as trial:
        board.check(trial.start, jump=jump)
        if board.dry_run:
            return Tuning(Pass(0, trial.start, float("nan"), aim.unit, {}), [], False)
        ladder.keep_centres_of(ladder.read(trial.start, "the record"))
        board.settle()
        loop = _Loop(ladder, aim, greys, meter, pattern, on_pass)
        loop.run(trial, tolerance, max_passes)
        trial.keep()
    return Tuning(loop.best, loop.passes, loop.best.error <= tolerance)


class _Loop:
    """The passes so far, and what follows from them."""

    def __init__(
        self,
        ladder: Ladder,
        target: Target,
        greys: int,
        meter: Callable[[], float],
        pattern: Callable[[int], object],
        on_pass: Callable[[Pass], object] | None,
    ) -> None:
        self._ladder = ladder
        self._target = target
        self._greys = ladder.taps_and_greys(greys)
        self._meter = meter
        self._pattern = pattern
        self._on_pass = on_pass
        self._ramps: list[Ramp] = []
        self.passes: list[Pass] = []

    @property
    def best(self) -> Pass:
        return min(self.passes, key=lambda one: one.error)

    def run(self, trial: Trial, tolerance: float, max_passes: int) -> None:
        """Try tables until one is good enough or none is better, and leave the best on the board."""
        self._measure(trial.start)
        table = self._next_table(tolerance, max_passes)
        try:
            while table is not None:
                trial.set(table)
                self._measure(table)
                table = self._next_table(tolerance, max_passes)
            if self.best is not self.passes[-1]:
                trial.set(self.best.table)
        except RefusedError as error:  # something was sent, so this is no refusal
            raise HardwareError(error.problem, fix=error.fix) from error

    def _measure(self, table: dict[str, Code]) -> None:
        light = read_ramp(self._greys, self._meter, self._pattern)
        readings = dict(zip(self._greys.tolist(), light.tolist(), strict=True))
        ramp = averaged("the panel", self._greys, light)
        ramp.require_ramp("the pattern and the taps")
        if not self.passes:
            warn_if_clipped("the panel", ramp.levels, ramp.light)
        error = self._target.largest_error(ramp.light, self._greys)
        self._ramps.append(Ramp(cells_of(self._ladder.read(table, "the record")), ramp.light))
        self.passes.append(Pass(len(self.passes), table, error, self._target.unit, readings))
        if self._on_pass:
            self._on_pass(self.passes[-1])

    def _next_table(self, tolerance: float, max_passes: int) -> dict[str, Code] | None:
        """The table to try next, or None if it is time to stop."""
        if self.best.error <= tolerance or len(self.passes) > max_passes or self._has_stalled():
            return None
        ladder, curve = identify(self._ladder, self._greys, self._ramps_at_latest_white())
        start = self._ladder.read(self.passes[0].table, "the record")
        solution = solve(ladder, self._target, curve, start[0], start[-1])
        if len(self.passes) > 1 and solution.error > _REQUIRED_ERROR_RATIO * self.best.error:
            return None
        if any(solution.table == one.table for one in self.passes):
            return None
        return solution.table

    def _ramps_at_latest_white(self) -> list[Ramp]:
        """The backlight drifts from pass to pass too."""
        white = self._ramps[-1].luminance[-1]
        return [Ramp(cells, light * white / light[-1]) for cells, light in self._ramps]

    def _has_stalled(self) -> bool:
        """The first new table may be no better, since only it reveals the ladder. Each later one must be."""
        if len(self.passes) <= 2:
            return False
        return self.best.error > _REQUIRED_ERROR_RATIO * min(one.error for one in self.passes[:-1])


def read_ramp(greys: Array, meter: Callable[[], float], pattern: Callable[[int], object]) -> Array:
    """The luminance of each of these rising greys, as it would be at the last reading. The last grey is white."""
    order = _with_whites(greys.tolist())
    readings = np.empty(len(order))
    for moment, grey in enumerate(order):
        pattern(grey)
        readings[moment] = meter()

    is_white = np.equal(order, greys[-1])
    steady = readings / _backlight(readings, is_white)
    return np.append(steady[~is_white], steady[-1])


def _with_whites(greys: list[int]) -> list[int]:
    """The order of showing. Dark greys go first, when a warm-up is fastest, because drift harms them least."""
    *others, white = greys
    order = [white]
    for start in range(0, len(others), _GREYS_BETWEEN_WHITES):
        order += [*others[start : start + _GREYS_BETWEEN_WHITES], white]
    return order


def _backlight(readings: Array, is_white: Array) -> Array:
    """Its brightness at each reading, as a share of that at the last."""
    whites = readings[is_white]
    if whites.max() <= 0:  # no light at all: the checks of the ramp say so better
        return np.ones(len(readings))
    for earlier, later in pairwise(whites):
        if max(earlier, later) > _MAX_DRIFT * min(earlier, later):
            dwell = by_interface(script="`dwell_s`", prompt="--dwell")
            raise HardwareError(
                f"white read {earlier:.5g}, and a few greys later {later:.5g}",
                fix=f"check that the screen stays lit and the meter in place, and give a slow screen time with {dwell}",
            )
    through_whites = PchipInterpolator(np.flatnonzero(is_white), whites / whites[-1])
    return np.asarray(through_whites(np.arange(len(readings))))
