"""A design from a voltage-transmittance curve: which part of the curve to use, and where black and white go."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._base.errors import RefusedError
from .._base.files import PathLike
from .._base.values import Values, is_number
from .._boardfile.board_file import BoardFile
from ._curve import Curve, fit
from ._design import Design, evaluate
from ._ladder import Ladder, Pairs, cells_of
from ._measurements.reading import Measurement, require_response
from ._readings import MIN_POINTS, Readings, averaged
from ._solve import Solution, solve
from ._targets import Array, Target, from_lightness, lightness, option

_END_MARGIN = 0.5  # how far in L* a chosen end stops short of the darkest or the brightest
_WIDER_BLACK_MARGINS = (1.5, 3.5)
_ERROR_PER_MARGIN = 0.15  # how much less error, in L*, each L* of margin must buy
_MAX_REVERSAL = 0.05  # of the response: a turn that is smaller than this is noise
_MIN_BRANCH = 0.25  # of the larger branch of a peak: a smaller one is not worth using


class _Ends(NamedTuple):
    """The volts across the cell that the user gave. None leaves an end to be chosen."""

    black: float | None
    white: float | None

    def given(self) -> dict[str, float]:
        return {name: volts for name, volts in self._asdict().items() if volts is not None}


def from_vt(
    board: BoardFile,
    vt: Measurement,
    target: float | PathLike,
    *,
    black: float | None = None,
    white: float | None = None,
    ambient: float | None = None,
    peak: float | None = None,
    current: Values | None = None,
) -> Design:
    """Design a table from luminance or transmittance against the volts across the cell. Nothing is sent.

    Args:
        board: A board file with a `[panel]`.
        vt: The readings.
        target: A power such as 2.2, "srgb", "bt1886", "gsdf", or a file of grey levels and luminances.
        black: The volts across the cell at black. If it is left out, it is chosen.
        white: The same at white.
        ambient: For gsdf: the room's light that the screen reflects, in cd/m².
        peak: For gsdf: the brightest reading in cd/m², if the readings are in other units.
        current: A table to compare with.

    Raises:
        RefusedError: The readings cannot be a panel's, or the board cannot reach the target.
    """
    ladder = Ladder(board)
    aim = Target(target, ladder.panel.levels, ambient, vt.ambient)
    ends = _Ends(black, white)
    readings = _checked_readings(vt).in_candelas(peak, aim)
    _require_measured(ends, readings)
    used, rises = _usable_part(readings, ladder, ends)
    curve = fit(used.levels, used.light, rises)
    before = None if current is None else ladder.read(current, "the current table")
    solution = _solve_with_best_ends(vt.source, ladder, aim, curve, ends)

    notes = list(vt.notes)
    if aim.is_gsdf and peak is None:
        notes.append(f"took the readings as cd/m²; if they are not, give the brightest with {option('peak')}")
    if len(used.levels) < len(readings.levels):
        notes.append(f"the response turns back, so only {used.levels[0]:g} to {used.levels[-1]:g} V of it is used")
    for name, volts in (("black", solution.cells[0]), ("white", solution.cells[-1])):
        if name not in ends.given():
            notes.append(f"chose {name} at {volts:.3f} V; {option(name)} sets it")
    if before is not None:
        notes += _notes_on_centres(ladder, before)
    return evaluate(solution, readings, before, notes, used=used, name_interval=_name_interval)


def _name_interval(volts: Array) -> str:
    return f"from {volts.min():.2f} to {volts.max():.2f} V"


def _notes_on_centres(ladder: Ladder, before: list[Pairs]) -> list[str]:
    """This design starts afresh from the board file, and would drop the current table's compensation in silence."""
    if ladder.panel.has_kickback or not ladder.is_off_centre(before).any():
        return []
    shifts = (ladder.centres_of(before) - ladder.centres).round(3) + 0.0  # which turns -0.0 into 0.0
    return [
        "the new pairs sit about `centre`, and the current ones do not; "
        f"to keep their centres, add to [panel]: kickback = {shifts.tolist()}"
    ]


def _checked_readings(vt: Measurement) -> Readings:
    readings = averaged(vt.source, vt.x, vt.y)
    if readings.levels[0] < 0:
        raise RefusedError(
            f"{vt.source} has {readings.levels[0]:g} V", fix="give the size of the voltage across the cell"
        )
    require_response(vt.source, readings.light)
    return readings


def _require_measured(ends: _Ends, readings: Readings) -> None:
    low, high = readings.levels[0], readings.levels[-1]
    for name, volts in ends.given().items():
        if not (is_number(volts) and low <= volts <= high):
            raise RefusedError(
                f"{option(name)} {volts} V is outside what {readings.source} covers, {low:g} to {high:g} V"
            )


def _usable_part(readings: Readings, ladder: Ladder, ends: _Ends) -> tuple[Readings, bool]:
    """The monotone branch to use, and whether it rises. A retarder peaks and turns back, and one branch is enough."""
    rises = _should_rise(readings, ladder, ends)
    _require_wired_for(ladder, rises)
    branch = _largest_branch(readings.light, rises)
    start, stop = branch.start, branch.stop
    for volts in ends.given().values():  # a given end is used even where the curve has turned
        start = min(start, int(np.searchsorted(readings.levels, volts, "right")) - 1)
        stop = max(stop, int(np.searchsorted(readings.levels, volts)) + 1)
    if stop - start < MIN_POINTS:
        raise RefusedError(
            f"{readings.source} has too few points between black and white, {stop - start}", fix="measure more there"
        )
    used = readings.take(slice(start, stop))
    used.require_monotone(rises, "{:g} V")
    return used, rises


def _should_rise(readings: Readings, ladder: Ladder, ends: _Ends) -> bool:
    """The way that the given ends run, or else the way that suits the board's order, or else the larger branch's."""
    if ends.black is not None and ends.white is not None:
        at_black, at_white = np.interp([ends.black, ends.white], readings.levels, readings.light)
        if at_white <= at_black:
            raise RefusedError(
                f"{readings.source} is no brighter at {option('white')} {ends.white:g} V "
                f"than at {option('black')} {ends.black:g} V"
            )
        return ends.white > ends.black
    rise, fall = _size_of_branch(readings.light, rises=True), _size_of_branch(readings.light, rises=False)
    wired_to_rise = ladder.rises()
    if wired_to_rise is not None:
        wired_branch = rise if wired_to_rise else fall
        if wired_branch > _MIN_BRANCH * max(rise, fall):
            return wired_to_rise
    return rise > fall


def _require_wired_for(ladder: Ladder, rises: bool) -> None:
    if ladder.rises() in (None, rises):
        return
    normally, wired_to = ("black", "fall") if rises else ("white", "rise")
    raise RefusedError(
        f"the board cannot reach the target: this panel is normally {normally}, but by `descending` its voltage "
        f"must {wired_to} from grey 0 on",
        fix="if it is wired the other way round, reverse the lists positive and negative in [panel]",
    )


def _size_of_branch(light: Array, rises: bool) -> float:
    branch = light[_largest_branch(light, rises)]
    branch_rises = bool(branch[-1] > branch[0])
    return float(np.ptp(branch)) if branch_rises == rises else 0.0


def _largest_branch(light: Array, rises: bool) -> slice:
    """The branch with the largest rise, or fall. A small reversal in a tail is noise, and is kept."""
    y = light if rises else -light
    end = int((y - np.minimum.accumulate(y)).argmax())
    start = int(y[: end + 1].argmin())
    reversal = _MAX_REVERSAL * (y[end] - y[start])
    if y[: start + 1].max() - y[start] <= reversal:
        start = 0
    if y[end] - y[end:].min() <= reversal:
        end = len(y) - 1
    return slice(start, end + 1)


def _solve_with_best_ends(source: str, ladder: Ladder, target: Target, curve: Curve, ends: _Ends) -> Solution:
    """A long, nearly flat tail costs accuracy in the dark greys for very little contrast, so black may stop short."""

    def with_black_margin(margin: float) -> Solution:
        return solve(ladder, target, curve, *_black_and_white(source, ladder, curve, ends, margin))

    solutions = {_END_MARGIN: with_black_margin(_END_MARGIN)}
    if ends.black is None:
        for margin in _WIDER_BLACK_MARGINS:
            with suppress(RefusedError):
                solutions[margin] = with_black_margin(margin)
    penalty = _ERROR_PER_MARGIN * target.units_per_lstar
    best_margin = min(solutions, key=lambda margin: solutions[margin].error + penalty * margin)
    return solutions[best_margin]


def _black_and_white(source: str, ladder: Ladder, curve: Curve, ends: _Ends, margin: float) -> tuple[Pairs, Pairs]:
    black = _end("black", ladder.pairs(0), curve, ends.black, margin)
    white = _end("white", ladder.pairs(-1), curve, ends.white, _END_MARGIN)
    cells = cells_of([black, white])
    light = curve.at(cells)
    if None in ends and light[1] - light[0] < np.ptp(curve.luminance) / 2:
        raise RefusedError(
            f"the board cannot reach the target: it gives {cells[0]:.3f} V at black and {cells[1]:.3f} V at white, "
            "which is under half of the panel's response",
            fix="check centre, the references and the limits",
        )
    require_response(source, light, where=" between black and white")
    return black, white


def _end(name: str, pairs: Pairs, curve: Curve, given: float | None, margin: float) -> Pairs:
    """The pair at the given volts, or else the one that is `margin` L* short of the furthest that the board gets."""
    low, high = pairs.cell[0], pairs.cell[-1]
    if given is not None:
        if not pairs.reaches(given):
            raise RefusedError(
                f"the board cannot reach {option(name)} {given:g} V: its range and limits allow "
                f"{low:.3f} to {high:.3f} V across the cell"
            )
        return pairs.nearest(given)
    brightest = curve.luminance.max()
    reached = lightness(curve.at([low, high]) / brightest)
    wanted = reached.max() - margin if name == "white" else reached.min() + margin
    return pairs.nearest(float(curve.volts_for(from_lightness(wanted) * brightest)))
