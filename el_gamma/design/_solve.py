"""The step that every design shares: from the curve, with black and white fixed, to the codes of the other taps."""

from typing import NamedTuple

import numpy as np

from .._base.errors import RefusedError
from .._base.values import Code
from .._planning.order import check_descending
from .._planning.state import State
from ._curve import Curve
from ._ladder import Ladder, Pairs, cells_of
from ._minimax import best_taps
from ._targets import Array, Target

_OUT_OF_REACH = 3.0  # the error beyond which a design that its limits hold back is refused


class Solution(NamedTuple):
    """A table, and what it was made from. A ramp is the predicted luminance of each grey."""

    ladder: Ladder
    target: Target
    curve: Curve
    table: dict[str, Code]
    cells: Array  # the volts across the cell at each tap
    ramp: Array
    baseline_ramp: Array  # of the table that hits the target exactly at each tap
    notes: list[str]

    @property
    def error(self) -> float:
        return self.target.largest_error(self.ramp)

    def ramp_under(self, taps: list[Pairs] | None) -> Array | None:
        """The ramp of another table, or None if there is none or it does not run from dark to light."""
        if taps is None:
            return None
        ramp = _ramp(self.ladder, self.curve, taps)
        return ramp if ramp[-1] > ramp[0] else None


def solve(ladder: Ladder, target: Target, curve: Curve, black: Pairs, white: Pairs) -> Solution:
    """The table between these two ends whose largest error is least."""
    wanted = _wanted(target, curve, black, white)
    choices = _choices(ladder, black, white)
    exact_volts = _exact_volts(ladder, curve, wanted, black, white)
    baseline = _nearest(choices, exact_volts)
    brightest = float(curve.at(white.cell[0]))
    perceived = Curve(curve.volts, target.perceived(curve.luminance, brightest))
    taps = best_taps(ladder, choices, baseline, perceived.at, target.perceived(wanted, brightest))

    table = _table_in_order(ladder, taps)
    ramp = _ramp(ladder, curve, taps)
    notes = _taps_held_back(ladder, choices, exact_volts, target.errors(ramp))
    return Solution(ladder, target, curve, table, cells_of(taps), ramp, _ramp(ladder, curve, baseline), notes)


def unchanged(ladder: Ladder, target: Target, curve: Curve, taps: list[Pairs]) -> Solution:
    """A given table in the form of a solution, for a look-up table to build on."""
    black, white = taps[0], taps[-1]
    exact_volts = _exact_volts(ladder, curve, _wanted(target, curve, black, white), black, white)
    baseline_ramp = _ramp(ladder, curve, _nearest(_choices(ladder, black, white), exact_volts))
    ramp = _ramp(ladder, curve, taps)
    return Solution(ladder, target, curve, ladder.table(taps), cells_of(taps), ramp, baseline_ramp, [])


def _wanted(target: Target, curve: Curve, black: Pairs, white: Pairs) -> Array:
    """The luminance that each grey should have."""
    darkest, brightest = map(float, curve.at(cells_of([black, white])))
    if brightest <= darkest:
        raise RefusedError("the response is flat between black and white; check the meter and the table")
    return target.luminance(darkest, brightest)


def _choices(ladder: Ladder, black: Pairs, white: Pairs) -> list[Pairs]:
    return [black, *(ladder.pairs(tap) for tap in ladder.inner_taps), white]


def _exact_volts(ladder: Ladder, curve: Curve, wanted: Array, black: Pairs, white: Pairs) -> Array:
    """The cell voltage at which each tap's own grey is on target."""
    ends = cells_of([black, white])
    return np.asarray(np.clip(curve.volts_for(wanted[ladder.taps]), ends.min(), ends.max()))


def _nearest(choices: list[Pairs], volts: Array) -> list[Pairs]:
    return [pairs.nearest(cell) for pairs, cell in zip(choices, volts, strict=True)]


def _ramp(ladder: Ladder, curve: Curve, taps: list[Pairs]) -> Array:
    return curve.at(ladder.spread(cells_of(taps)))


def _table_in_order(ladder: Ladder, taps: list[Pairs]) -> dict[str, Code]:
    table = ladder.table(taps)
    try:
        check_descending(ladder.board.descending, State(), table)
    except RefusedError as error:
        problem, _, _advice = str(error).partition(";")
        raise RefusedError(f"the board cannot reach the target in its order: {problem}") from error
    return table


def _taps_held_back(ladder: Ladder, choices: list[Pairs], exact_volts: Array, errors: Array) -> list[str]:
    """A note for each tap that cannot have the voltage it needs. If that costs too much, a refusal."""
    notes = []
    for tap in ladder.inner_taps:
        pairs, grey = choices[tap], ladder.taps[tap]
        if pairs.reaches(exact_volts[tap]):
            continue
        note = (
            f"tap {grey} needs {exact_volts[tap]:.3f} V across the cell, and the range and limits of "
            f"{ladder.panel.positive[tap].name} and {ladder.panel.negative[tap].name} allow "
            f"{pairs.cell[0]:.3f} to {pairs.cell[-1]:.3f} V"
        )
        if abs(errors[grey]) > _OUT_OF_REACH:
            raise RefusedError(f"the board cannot reach the target: {note}")
        notes.append(note)
    return notes
