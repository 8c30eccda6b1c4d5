"""A table for a target, from a voltage-transmittance curve or from a measured grey ramp."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from .._base.errors import RefusedError
from .._base.files import PathLike
from .._base.values import Code, Values, is_number
from .._boardfile.board_file import BoardFile
from .._planning.order import check_descending
from .._planning.state import State
from . import _curve
from ._curve import Curve
from ._ladder import Ladder, Pairs, cells_of
from ._measurements import Measurement, demand_response
from ._minimax import best_taps
from ._targets import Array, Target, fitted_gamma, from_lightness, grey_levels, lightness

_END_MARGINS = (0.5, 1.5, 3.5)  # how far in L* a chosen end may stop short of the darkest or the brightest
_ERROR_PER_MARGIN = 0.15  # how much less error each L* of that must buy
_OUT_OF_REACH = 3.0  # the error beyond which a design that its limits hold back is refused


@dataclass(frozen=True, eq=False)
class Design:
    """Errors are the largest over all greys, predicted, in `unit`. `before` is None with no table to compare."""

    table: dict[str, Code]
    target: str
    unit: str
    error: float
    error_before: float | None
    baseline_error: float  # of the usual method, which hits the target exactly at each tap
    gamma: float
    gamma_before: float | None
    contrast_deviation: float | None  # for gsdf; DICOM displays are held to 0.1
    black_volts: float
    white_volts: float
    normally: str  # "white" or "black"
    notes: list[str]
    luminance: Array = field(repr=False)  # predicted for each grey
    _target: Target = field(repr=False)
    _ladder: Ladder = field(repr=False)
    _curve: Curve = field(repr=False)
    _readings: tuple[Array, Array] = field(repr=False)
    _cells: Array = field(repr=False)
    _others: dict[str, Array] = field(repr=False)  # the ramps to compare with, by title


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
    """Design from readings against the volts across the cell. `black` and `white` are volts too.

    `peak` is the brightest reading in cd/m², for gsdf. `current` is a table to compare with.
    """
    ladder = Ladder(board)
    aim = Target(target, ladder.panel.levels, ambient, vt.ambient)
    volts, readings = _curve.averaged(vt, vt.x)
    if volts[0] < 0:
        raise RefusedError(f"{vt.source} has {volts[0]:g} V; give the size of the voltage across the cell")
    demand_response(vt.source, readings)
    readings, notes = _in_candelas(readings, peak, aim), list(vt.notes)
    if aim.name == "gsdf" and peak is None:
        notes.append("took the readings as cd/m²; if they are not, give the brightest with --peak")
    for name, end in (("black", black), ("white", white)):
        if end is not None and not (is_number(end) and volts[0] <= end <= volts[-1]):
            raise RefusedError(f"--{name} {end} V is outside what {vt.source} covers, {volts[0]:g} to {volts[-1]:g} V")
    curve = _usable_curve(vt.source, volts, readings, ladder, black, white)
    if (curve.volts[0], curve.volts[-1]) != (volts[0], volts[-1]):
        notes.append(f"the response turns back, so only {curve.volts[0]:g} to {curve.volts[-1]:g} V of it is used")
    before = None if current is None else ladder.read(current, "the current table")

    def with_ends(margin: float) -> Design:
        ends = [_end(ladder, 0, curve, black, margin), _end(ladder, -1, curve, white, _END_MARGINS[0])]
        cells, lit = cells_of(ends), curve.at(cells_of(ends))
        if lit[1] - lit[0] < 0.5 * np.ptp(curve.luminance) and None in (black, white):
            raise RefusedError(
                f"the board cannot reach the target: it gives {cells[0]:.3f} V at black and {cells[1]:.3f} V at white, "
                "which is under half of the panel's response; check centre, the references and the limits"
            )
        demand_response(vt.source, lit, where=" between black and white")
        chosen = zip(("black", "white"), (black, white), cells, strict=True)
        said = [f"chose {name} at {cell:.3f} V; --{name} sets it" for name, given, cell in chosen if given is None]
        return design(ladder, aim, curve, (volts, readings), ends, before, notes + said)

    # A long, nearly flat tail costs accuracy in the dark greys for very little contrast.
    designs = {_END_MARGINS[0]: with_ends(_END_MARGINS[0])}
    for margin in _END_MARGINS[1:] if black is None else ():
        with suppress(RefusedError):
            designs[margin] = with_ends(margin)
    per_lstar = _ERROR_PER_MARGIN * (5 if aim.unit == "JND" else 1)
    return designs[min(designs, key=lambda margin: designs[margin].error + per_lstar * margin)]


def from_ramp(
    board: BoardFile,
    ramp: Measurement,
    current: Values,
    target: float | PathLike,
    *,
    ambient: float | None = None,
    peak: float | None = None,
) -> Design:
    """Design from readings against grey levels, taken under the table `current`, whose black and white stay."""
    ladder = Ladder(board)
    aim = Target(target, ladder.panel.levels, ambient, ramp.ambient)
    before = ladder.read(current, "the current table")
    _curve.averaged(ramp, ramp.x)  # too few points is the plainer complaint
    greys, notes = grey_levels(ramp, ladder.panel.levels - 1)
    _curve.demand_ramp(ramp.source, *_curve.averaged(ramp, greys), "the columns and the order of taps")
    cells = cells_of(before)
    volts, readings = _curve.averaged(ramp, ladder.spread(cells, greys).round(9))
    readings = _in_candelas(readings, peak, aim)
    curve = _curve.fit(volts, readings, bool(cells[-1] > cells[0]))
    return design(ladder, aim, curve, (volts, readings), [before[0], before[-1]], before, [*ramp.notes, *notes])


def _in_candelas(readings: Array, peak: float | None, aim: Target) -> Array:
    if peak is None:
        return readings
    if not is_number(peak) or peak <= 0 or aim.name != "gsdf":
        raise RefusedError("--peak is white's luminance, above 0 cd/m², and counts only for the target gsdf")
    return np.asarray(readings * peak / readings.max())


def _usable_curve(
    source: str, volts: Array, readings: Array, ladder: Ladder, black: float | None, white: float | None
) -> Curve:
    """The monotone stretch that holds the given ends, or else suits the board's order, or else is the largest."""
    stretches = {rises: _curve.branch(readings, rises) for rises in (False, True)}
    sizes = {rises: np.ptp(readings[part]) if _goes(readings[part], rises) else 0 for rises, part in stretches.items()}
    wired = ladder.rises()
    if black is not None and white is not None:
        rises = white > black
        lit = np.interp([black, white], volts, readings)
        if lit[1] <= lit[0]:
            raise RefusedError(f"{source} is no brighter at --white {white:g} V than at --black {black:g} V")
    else:
        rises = wired if wired is not None and sizes[wired] > 0.25 * max(sizes.values()) else sizes[True] > sizes[False]
    if wired is not None and wired != rises:
        raise RefusedError(
            f"the board cannot reach the target: this panel is normally {'black' if rises else 'white'}, but by "
            f"`descending` its voltage must {'rise' if wired else 'fall'} from grey 0 on; if it is wired the other "
            "way round, reverse the lists positive and negative in [panel]"
        )
    start, stop = stretches[rises].start, stretches[rises].stop
    for end in (black, white):  # a given end is used even where the curve has turned
        if end is not None:
            start = min(start, int(np.searchsorted(volts, end, "right")) - 1)
            stop = max(stop, int(np.searchsorted(volts, end)) + 1)
    part = slice(start, stop)
    if stop - start < _curve.LEAST_POINTS:
        raise RefusedError(f"{source} has too few points between black and white, {stop - start}; measure more there")
    _curve.demand_monotone(source, volts[part], readings[part], rises, "{:g} V")
    return _curve.fit(volts[part], readings[part], rises)


def _goes(readings: Array, rises: bool) -> bool:
    return bool(readings[-1] > readings[0]) == rises


def _end(ladder: Ladder, tap: int, curve: Curve, given: float | None, margin: float) -> Pairs:
    pairs, name = ladder.pairs(tap), "white" if tap else "black"
    low, high = pairs.cell[0], pairs.cell[-1]
    if given is not None:
        if not low - 0.01 <= given <= high + 0.01:
            raise RefusedError(
                f"the board cannot reach --{name} {given:g} V: its range and limits allow {low:.3f} to {high:.3f} V "
                "across the cell"
            )
        return pairs.nearest(given)
    brightest = curve.luminance.max()
    reached = lightness(curve.at([low, high]) / brightest)
    aim = reached.max() - margin if tap else reached.min() + margin
    return pairs.nearest(float(curve.volts_for(from_lightness(aim) * brightest)))


def design(
    ladder: Ladder,
    aim: Target,
    curve: Curve,
    readings: tuple[Array, Array],
    ends: list[Pairs],
    before: list[Pairs] | None,
    notes: list[str],
) -> Design:
    black, white = map(float, curve.at(cells_of(ends)))
    if white <= black:
        raise RefusedError("the response is flat between black and white; check the meter and the table")
    wanted = aim.luminance(black, white)
    choices = [ends[0], *(ladder.pairs(tap) for tap in range(1, len(ladder.taps) - 1)), ends[1]]
    ideal = np.clip(curve.volts_for(wanted[ladder.taps]), *sorted(cells_of(ends)))
    usual = [pairs.nearest(volts) for pairs, volts in zip(choices, ideal, strict=True)]
    looks = aim.perceived(curve.luminance, white)
    taps = best_taps(ladder, choices, usual, lambda v: np.interp(v, curve.volts, looks), aim.perceived(wanted, white))
    table = ladder.table(taps)
    try:
        check_descending(ladder.board.descending, State(), table)
    except RefusedError as error:
        raise RefusedError(f"the board cannot reach the target in its order: {str(error).split(';')[0]}") from error

    def ramp(pairs: list[Pairs]) -> Array:
        return curve.at(ladder.spread(cells_of(pairs)))

    def worst(luminance: Array) -> float:
        return float(np.abs(aim.errors(luminance)).max())

    after, others = ramp(taps), {"exact at each tap": ramp(usual)}
    for tap, (pairs, volts) in enumerate(zip(choices[1:-1], ideal[1:-1], strict=True), 1):
        if not pairs.cell[0] - 0.01 <= volts <= pairs.cell[-1] + 0.01:
            held = (
                f"tap {ladder.taps[tap]} needs {volts:.3f} V across the cell, and the range and limits of "
                f"{ladder.panel.positive[tap].name} and {ladder.panel.negative[tap].name} allow "
                f"{pairs.cell[0]:.3f} to {pairs.cell[-1]:.3f} V"
            )
            if abs(aim.errors(after)[ladder.taps[tap]]) > _OUT_OF_REACH:
                raise RefusedError(f"the board cannot reach the target: {held}")
            notes = [*notes, held]
    if before is not None and (old := ramp(before))[-1] > old[0]:
        others["before"] = old
    return Design(
        table=table,
        target=aim.name,
        unit=aim.unit,
        error=worst(after),
        error_before=worst(others["before"]) if "before" in others else None,
        baseline_error=worst(others["exact at each tap"]),
        gamma=fitted_gamma(after),
        gamma_before=fitted_gamma(others["before"]) if "before" in others else None,
        contrast_deviation=aim.contrast_deviation(after) if aim.name == "gsdf" else None,
        black_volts=float(ends[0].cell[0]),
        white_volts=float(ends[1].cell[0]),
        normally="black" if curve.rises else "white",
        notes=notes,
        luminance=after,
        _target=aim,
        _ladder=ladder,
        _curve=curve,
        _readings=readings,
        _cells=cells_of(taps),
        _others=others,
    )
