"""Powering down when anything else may be wrong: the board file, the record, the disk or one of the adapters."""

from collections.abc import Callable

from .._base.errors import GammaError, log
from .._base.files import PathLike
from .._base.plan import Plan
from .._session.link import Purpose
from . import power, powered_by
from .board import Board, writer_of
from .stored_copies import files_to_power_down


def power_down(
    path: PathLike,
    *,
    url: str | None = None,
    take_over: bool = False,
    dry_run: bool = False,
    trace: PathLike | None = None,
    on_plan: Callable[[Plan], object] | None = None,
) -> Board:
    """Open a board, power it down and close it. Returns the closed board, whose record can still be read.

    Unlike `open_board` it goes on without a record, and uses the copy of the board file that power-up stored if the
    file has since been broken or rewired. If an adapter is missing it does the rest, then raises HardwareError.
    `take_over` stops a program that holds the adapter. The other arguments are `open_board`'s.
    """
    purpose = Purpose.TAKE_OVER_TO_POWER_DOWN if take_over else Purpose.POWER_DOWN
    failures = []
    files = files_to_power_down(path, url)
    for file in files:
        try:
            with Board(file, dry_run, _purpose=purpose) as board:
                _watch_if_possible(board, trace, on_plan)
                power.power_down(writer_of(board))
                if file is files[-1]:
                    powered_by.warn_of_supplies_left_on(writer_of(board).session)
        except GammaError as error:
            failures.append(error)
    if failures:
        raise failures[0]
    return board


def _watch_if_possible(board: Board, trace: PathLike | None, on_plan: Callable[[Plan], object] | None) -> None:
    try:
        writer_of(board).watch(trace, on_plan)
    except GammaError as error:
        log.warning("powering down without the trace: %s", error)
        writer_of(board).watch(None, on_plan)
