"""The closed loop: measure, design, apply, and again."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.errors import HardwareError, RefusedError
from .._base.files import PathLike
from .._base.keys import Keys
from .._base.values import Code
from .._board.board import Board
from ..instruments._command import checked_reading
from . import _curve
from ._design import design
from ._identify import Ramp, identify
from ._ladder import Ladder, cells_of
from ._measurements import Measurement
from ._targets import Target

_WORTH_A_PASS = 0.95  # the share of the best error so far that a pass must get under


class Pass(NamedTuple):
    """One table as measured. Pass 0 is the starting table; `error` is the largest over the greys shown."""

    number: int
    table: dict[str, Code]
    error: float
    unit: str
    readings: dict[int, float]


class Tuning(NamedTuple):
    """`best` is on the board."""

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
    jump: bool = False,
    on_pass: Callable[[Pass], object] | None = None,
) -> Tuning:
    """Correct the table in the record until it measures within `tolerance` (L*, or JND for gsdf) or stops improving.

    Each pass shows the taps and `greys` evenly spread levels. Black and white stay. After a failure or Ctrl-C
    the starting table comes back. On a board opened for a dry run, only the checks are made.
    """
    keys = Keys({"tolerance": tolerance, "max_passes": max_passes, "greys": greys})
    keys.number("tolerance", None, 0), keys.integer("max_passes", None, 1, 100), keys.integer("greys", None, 5, 4096)
    ladder = Ladder(board.file)
    aim = Target(target, ladder.panel.levels, ambient, None)
    shown = np.union1d(np.linspace(0, ladder.panel.levels - 1, greys).round().astype(int), ladder.taps)
    for name in ladder.names:
        if (status := board[name].status) != "written":
            fix = "apply a table" if status == "unknown" else "run `gammactl restore`"
            raise RefusedError(f"{name} is {status}, and tuning starts from the table on the panel; {fix} first")
    passes: list[Pass] = []
    ramps: list[Ramp] = []
    with board.trial(ladder.names, jump=jump) as trial:
        table = trial.start
        board.check(table, jump=jump)
        if board.dry_run:
            return Tuning(Pass(0, table, float("nan"), aim.unit, {}), [], False)
        board.settle()
        while True:
            readings = {}
            for grey in map(int, shown):
                pattern(grey)
                readings[grey] = checked_reading(meter)
            taps = ladder.read(table, "the record")
            try:
                _, light = _curve.averaged(Measurement([], list(readings.values()), "the meter"), shown)
                _curve.demand_ramp("the panel", shown, light, "the pattern and the taps")
                passes.append(Pass(len(passes), table, float(abs(aim.errors(light, shown)).max()), aim.unit, readings))
                if on_pass:
                    on_pass(passes[-1])
                best = min(passes, key=lambda one: one.error)
                stalled = len(passes) > 2 and best.error > _WORTH_A_PASS * min(one.error for one in passes[:-1])
                if best.error <= tolerance or stalled or len(passes) > max_passes:
                    break
                ramps.append(Ramp(cells_of(taps), light))
                found, curve = identify(ladder, shown, ramps)
                plan = design(found, aim, curve, (shown, light), [taps[0], taps[-1]], None, [])
                if len(passes) > 1 and plan.error > _WORTH_A_PASS * best.error:
                    break
                if (table := plan.table) in (one.table for one in passes):
                    break
                trial.set(table)
            except RefusedError as error:
                if table is not trial.start:  # something was sent, so this is no refusal
                    raise HardwareError(str(error)) from error
                raise
        if best is not passes[-1]:
            trial.set(best.table)
        trial.keep()
    return Tuning(best, passes, best.error <= tolerance)
