"""One VCOM for every grey.

When a pixel's transistor turns off, it kicks the pixel's voltage down. The kick depends on the cell's capacitance,
and so on the grey, which is why each grey has a best VCOM of its own. A pass searches for it at each inner tap. The
pairs are then shifted (shifts.py), and the next pass checks the result.

All that is known of a tap is kept as its best VCOM under the starting table: what a search finds, less the pair's
shift at the time. So passes can be averaged, and no rounding adds up from one table to the next.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..._base.errors import HardwareError, RefusedError, log
from ..._base.values import Code, Value
from ..._board.board import Board
from ..._board.trial import Trial
from ..._boardfile.panel import Panel
from .._ladder import panel_of, require_written
from .curves import Array
from .search import DEFAULT_READINGS, Flicker, Search, SearchResult
from .shifts import ShiftPlan, ShiftPlanner

_TOLERANCE_CODES = 2
_MAX_PASSES = 4
_MAX_SPREAD_CODES = 20  # the neighbours then say more about a tap than its own search does
_DRIFT_CODES = 4  # that a panel's best VCOM may move by itself between passes


class TapVcom(NamedTuple):
    """One tap, at grey level `grey`, whose pair of outputs was raised by `shift_volts`.

    `best_volts` was its best VCOM before the shift. Its best is now `miss_codes` above the VCOM on the board, give or
    take `doubt_codes`. These three are None for a tap that was not measured, which moves with its neighbours.
    `held` says that a limit or the order of the outputs kept the pair from moving far enough.
    """

    grey: int
    shift_volts: float
    best_volts: float | None
    miss_codes: float | None
    doubt_codes: float | None
    held: bool


class Kickback(NamedTuple):
    """What `find_kickback` left on the board: VCOM at `code`, which gives `volts`, and the taps' outputs at `table`.

    `kickback` is the value for that key in the board file's [panel]: each pair's centre less `centre`, in volts.
    `within_tolerance` says that this VCOM is within 2 codes of the best at each of the `taps` that was measured.
    """

    code: int
    volts: float
    kickback: list[float]
    table: dict[str, Code]
    taps: list[TapVcom]
    within_tolerance: bool


def find_kickback(
    board: Board,
    low: Value,
    high: Value,
    meter: Callable[[], float],
    pattern: Callable[[int], object],
    *,
    channel: str = "VCOM",
    db: bool = False,
    codes: bool = False,
    jump: bool = False,
    readings: int = DEFAULT_READINGS,
    dwell_s: float | None = None,
    skip: Iterable[int] = (),
    on_search: Callable[[int, Flicker], object] | None = None,
) -> Kickback:
    """Find the best VCOM at each inner tap's grey, and shift the taps' pairs until one VCOM suits all within 2 codes.

    A shift keeps the pair's voltage across the cell, the board file's limits and the order of the outputs. After a
    failure or Ctrl-C, VCOM and the table come back. On a board opened for a dry run, only the checks are made.

    The arguments that are not listed are those of `find_vcom`, and hold for each search.

    Args:
        board: An open board with a `[panel]`, whose taps are all written.
        pattern: Shows the flicker pattern at the grey that it is given.
        skip: The greys of taps that are not to be measured. Black and white never are.
        on_search: Is called after each search, with its grey and its `Flicker`.
    """
    panel = panel_of(board.file)
    search = Search(board, channel, (low, high), meter, readings, db=db, codes=codes, jump=jump, dwell_s=dwell_s)
    to_measure = _taps_to_measure(panel, set(skip))
    tap_outputs = (*panel.positive, *panel.negative)
    if search.output in tap_outputs:
        raise RefusedError(f"{search.output.name} feeds a tap, so it cannot be VCOM", fix="name the channel that is")
    require_written(board, (output.name for output in tap_outputs))
    planner = ShiftPlanner(board, panel, search.output, search.volts_range())
    with search.trial(planner.start) as trial:
        if board.dry_run:
            return Kickback(search.first, search.output.volts(search.first), [], planner.start, [], False)
        passes = _Passes(panel, search, planner, pattern, on_search)
        result = passes.run(trial, to_measure)
        trial.keep()
    return result


def _taps_to_measure(panel: Panel, skip: set[int]) -> list[int]:
    """The inner taps' numbers, from mid-grey outwards."""
    for grey in skip:
        if grey not in panel.taps:
            raise RefusedError(f"there is no tap at grey {grey!r} to skip", fix=f"the taps are at {list(panel.taps)}")
    inner = [tap for tap in range(1, len(panel.taps) - 1) if panel.taps[tap] not in skip]
    if not inner:
        raise RefusedError("no tap between black and white is left to measure", fix="search for one VCOM instead")
    return sorted(inner, key=lambda tap: abs(panel.taps[tap] - panel.levels / 2))


class _Estimate(NamedTuple):
    """A tap's best VCOM under the starting table, from searches of which the last had its pair at `shift_volts`."""

    volts: float
    uncertainty_volts: float
    shift_volts: float
    at_end: str | None
    is_clear: bool = True

    def updated(self, newer: "_Estimate") -> "_Estimate":
        """Their inverse-variance mean if they agree. If not, the newer, which was read nearer the present table."""
        if self.at_end and not newer.is_clear:
            return self
        if (
            self.at_end
            or newer.at_end
            or abs(newer.volts - self.volts) > self.uncertainty_volts + newer.uncertainty_volts
        ):
            return newer
        weights = np.array([self.uncertainty_volts, newer.uncertainty_volts]) ** -2
        volts = float(np.average([self.volts, newer.volts], weights=weights))
        return _Estimate(volts, 1 / math.sqrt(weights.sum()), newer.shift_volts, None)


class _Passes:
    """What the passes so far have shown, and the table that is on the board."""

    def __init__(
        self,
        panel: Panel,
        search: Search,
        planner: ShiftPlanner,
        pattern: Callable[[int], object],
        on_search: Callable[[int, Flicker], object] | None,
    ) -> None:
        self._panel = panel
        self._search = search
        self._planner = planner
        self._pattern = pattern
        self._on_search = on_search
        self._code_volts = abs(search.output.step_volts)
        self._table = planner.start
        self._estimates: dict[int, _Estimate] = {}  # by tap number

    def run(self, trial: Trial, to_measure: list[int]) -> Kickback:
        middle, *others = to_measure
        self._measure_middle(trial, middle)
        for tap in others:
            self._measure_or_leave_out(trial, tap)
        # Mid-grey shows flicker most, so it is its pair that stays put, if the limits allow.
        plan = self._plan(self._estimates[middle].volts)
        for _ in range(_MAX_PASSES - 1):
            if self._is_good_enough(plan):
                break
            trial.set(plan.table)
            self._table = plan.table
            for tap in self._estimates:
                self._measure_again(trial, tap)
            plan = self._plan(plan.vcom_volts)
        trial.set({self._search.output.name: Code(self._vcom_code())})
        return self._result(plan.held)

    # Measuring

    def _measure_middle(self, trial: Trial, tap: int) -> None:
        estimate = self._require_estimate(trial, tap)
        if not estimate.is_clear:
            raise HardwareError(
                f"the flicker at grey {self._panel.taps[tap]} has no clear least",
                fix="check the pattern and the meter, or take more readings",
            )
        if estimate.at_end:
            raise HardwareError(
                f"at grey {self._panel.taps[tap]} the least flicker is at the {estimate.at_end} end of the range, "
                f"{estimate.volts:.3f} V, and may lie beyond",
                fix="widen the range",
            )
        self._estimates[tap] = estimate

    def _measure_or_leave_out(self, trial: Trial, tap: int) -> None:
        estimate = self._estimate(trial, tap)
        if estimate and estimate.is_clear:
            self._estimates[tap] = estimate
        else:
            grey = self._panel.taps[tap]
            log.warning("the flicker at grey %d has no clear least, so that tap moves with its neighbours", grey)

    def _measure_again(self, trial: Trial, tap: int) -> None:
        earlier, newer = self._estimates[tap], self._require_estimate(trial, tap)
        if not (earlier.at_end or newer.at_end):
            self._require_that_it_followed(tap, earlier, newer)
        self._estimates[tap] = earlier.updated(newer)

    def _require_that_it_followed(self, tap: int, earlier: _Estimate, newer: _Estimate) -> None:
        """Abort if the best VCOM did not follow the shift. Otherwise each pass would put more DC on the cell."""
        move = newer.shift_volts - earlier.shift_volts
        residual = newer.volts - earlier.volts
        tolerance = earlier.uncertainty_volts + newer.uncertainty_volts + _DRIFT_CODES * self._code_volts
        if abs(move) > tolerance and abs(residual) > max(tolerance, 2 / 3 * abs(move)):
            raise HardwareError(
                f"the pair of grey {self._panel.taps[tap]} moved by {move:+.3f} V, but its best VCOM by "
                f"{move + residual:+.3f} V",
                fix="check that the pattern shows that grey and that [panel] names its channels, or skip it",
            )

    def _require_estimate(self, trial: Trial, tap: int) -> _Estimate:
        estimate = self._estimate(trial, tap)
        if estimate is None:
            raise self._search.flat_response_error(f" at grey {self._panel.taps[tap]}")
        return estimate

    def _estimate(self, trial: Trial, tap: int) -> _Estimate | None:
        grey = self._panel.taps[tap]
        self._pattern(grey)
        found = self._search.run(trial)
        if found is None:
            return None
        if self._on_search:
            self._on_search(grey, found.flicker)
        return self._under_the_starting_table(found, float(self._planner.shifts(self._table)[tap]))

    def _under_the_starting_table(self, found: SearchResult, shift_volts: float) -> _Estimate:
        uncertainty_volts = found.flicker.doubt_codes * self._code_volts
        is_clear = found.spread_codes < _MAX_SPREAD_CODES
        at_end = found.flicker.at_end if is_clear else None  # noise alone may have its minimum at an end
        return _Estimate(found.exact_volts - shift_volts, uncertainty_volts, shift_volts, at_end, is_clear)

    # Deciding

    def _plan(self, preferred_volts: float) -> ShiftPlan:
        return self._planner.plan(self._best_volts(), list(self._estimates), preferred_volts)

    def _best_volts(self) -> Array:
        """Of every tap. One that was not measured lies between its neighbours, or is as the nearest."""
        measured = sorted(self._estimates)
        greys = [self._panel.taps[tap] for tap in measured]
        return np.asarray(np.interp(self._panel.taps, greys, [self._estimates[tap].volts for tap in measured]))

    def _best_volts_now(self) -> Array:
        return np.asarray(self._best_volts() + self._planner.shifts(self._table))

    def _vcom_code(self) -> int:
        """The code in the range with the least miss at its worst tap, for the table that is on the board."""
        wanted = self._best_volts_now()[list(self._estimates)]
        middle = np.clip((wanted.min() + wanted.max()) / 2, *self._search.volts_range())
        return self._search.output.code(float(middle))

    def _misses(self) -> Array:
        """How many codes each tap's best is above that VCOM."""
        return np.asarray((self._best_volts_now() - self._search.output.volts(self._vcom_code())) / self._code_volts)

    def _is_good_enough(self, plan: ShiftPlan) -> bool:
        """Whether the table on the board is safely within the tolerance, or as near as the plan could bring it."""
        if plan.table == self._table:
            return True
        misses = self._misses()
        for tap, estimate in self._estimates.items():
            safe_miss = max(_TOLERANCE_CODES - estimate.uncertainty_volts / self._code_volts, _TOLERANCE_CODES / 2)
            if estimate.at_end or abs(misses[tap]) > safe_miss:
                return False
        return True

    def _result(self, held: list[int]) -> Kickback:
        misses = self._misses()
        taps = [self._tap_result(tap, float(miss), tap in held) for tap, miss in enumerate(misses)]
        is_within = all(
            abs(misses[tap]) <= _TOLERANCE_CODES and not estimate.at_end for tap, estimate in self._estimates.items()
        )
        kickback = [_rounded(centre - self._panel.centre, 4) for centre in self._planner.centres(self._table)]
        code = self._vcom_code()
        return Kickback(code, self._search.output.volts(code), kickback, self._table, taps, is_within)

    def _tap_result(self, tap: int, miss_codes: float, held: bool) -> TapVcom:
        grey = self._panel.taps[tap]
        shift_volts = _rounded(self._planner.shifts(self._table)[tap], 6)
        if tap not in self._estimates:
            return TapVcom(grey, shift_volts, None, None, None, held)
        estimate = self._estimates[tap]
        uncertainty = _rounded(estimate.uncertainty_volts / self._code_volts, 1)
        return TapVcom(grey, shift_volts, _rounded(estimate.volts, 4), _rounded(miss_codes, 1), uncertainty, held)


def _rounded(number: float, places: int) -> float:
    return round(float(number), places) + 0.0  # the sum turns -0.0 into 0.0
