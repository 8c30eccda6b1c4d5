"""Powering down when anything else may be wrong: the board file, a driver, the record, the disk or an adapter."""

import os

from .._base.errors import GammaError, log
from .._base.files import PathLike
from .._base.keys import Keys
from .._boardfile.board_file import BoardFile, description_of, read_board
from .._session.links import Purpose
from .._session.plan_choice import plans_to_follow, todays_plan
from .._session.power_down import Observer
from .._session.power_down_plan import PowerDownPlan
from . import power
from .board import Board, writer_of


def power_down(
    path: PathLike,
    *,
    url: str | None = None,
    take_over: bool = False,
    dry_run: bool = False,
    trace: PathLike | None = None,
    on_plan: Observer | None = None,
) -> Board:
    """Open a board, power it down and close it.

    Unlike `open_board`, it goes on without a record. If the board file has been broken or rewired since power-up, or
    a part's driver is gone, it follows the plan that power-up stored. If an adapter is missing it does the rest, and
    then raises HardwareError.

    Args:
        path: The board file.
        url: As for `open_board`.
        take_over: Stop a program that holds the adapter, in place of waiting for it.
        dry_run: As for `open_board`.
        trace: As for `open_board`.
        on_plan: As for `open_board`. An error that it raises is only logged.

    Returns:
        The closed board, whose `power_down_summary` says what was done. It has no channels if the file is broken.
    """
    file, today, plans = _choose(path, url)
    purpose = Purpose.TAKE_OVER_TO_POWER_DOWN if take_over else Purpose.POWER_DOWN
    followed: list[PowerDownPlan] = []
    failures = []
    while plans:
        plan = plans.pop(0)
        try:
            with _open_for(plan, file, today, dry_run, purpose) as board:
                if plan is not today and today in plans and not followed and _has_lost_its_power(board, plan):
                    continue
                if today and plan is not today and not today.covers(plan):
                    _warn_of_another_wiring(plan, today)
                followed.append(plan)
                plans = [later for later in plans if _is_still_needed(later, plan, today)]
                _watch_if_possible(board, plan, trace, on_plan)
                power.power_down(writer_of(board), None if plan is today else plan, is_the_last=not plans)
        except GammaError as error:
            failures.append(error)
    if failures:
        raise failures[0]
    return board


def _choose(path: PathLike, url: str | None) -> tuple[BoardFile | None, PowerDownPlan | None, list[PowerDownPlan]]:
    """Today's board file and its plan, if they can be had, and the plans to follow."""
    real_path = os.path.realpath(path)
    try:
        file = read_board(path, url=url)
        today = todays_plan(description_of(file))
    except Exception as error:  # a driver from another package may raise anything
        plans = plans_to_follow(real_path, url, None)
        if not plans:
            raise
        log.warning("%s. Powering down by the plan that power up stored", error)
        return None, None, plans
    return file, today, plans_to_follow(real_path, url, today)


def _open_for(
    plan: PowerDownPlan, file: BoardFile | None, today: PowerDownPlan | None, dry_run: bool, purpose: Purpose
) -> Board:
    if file is None or today is None or plan.adapters[0] != today.adapters[0]:
        file = BoardFile(Keys({}), [], url=plan.url)
    return Board(file, dry_run, _purpose=purpose, _transports=() if plan is today else plan.transports())


def _has_lost_its_power(board: Board, plan: PowerDownPlan) -> bool:
    """As after an unplug. Its pins may since have been wired to something else, so such a plan is dropped."""
    session = writer_of(board).session
    levels = session.links.levels()
    if not plan.supplies or any(levels.get(pin, on) == on for pin, on in plan.supplies.items()):
        return False
    session.keeper.plans.note_done(plan)
    session.keeper.is_dirty = True
    return True


def _is_still_needed(later: PowerDownPlan, followed: PowerDownPlan, today: PowerDownPlan | None) -> bool:
    if later.switches_on_a_supply_of(followed):
        return False
    is_on_the_same_adapter = later.adapters[0] == followed.adapters[0]
    return not (later is today and is_on_the_same_adapter and followed.has_every_supply_of(later))


def _warn_of_another_wiring(plan: PowerDownPlan, today: PowerDownPlan) -> None:
    if plan.path == today.path:
        log.warning("%s has changed since power up; powering down by it as it was then", plan.path)
    else:
        log.warning("this board was powered up by %s, which differs; powering down by that first", plan.path)


def _watch_if_possible(board: Board, plan: PowerDownPlan, trace: PathLike | None, on_plan: Observer | None) -> None:
    try:
        writer_of(board).watch(trace, on_plan, plan.pin_uses)
    except GammaError as error:
        log.warning("powering down without the trace: %s", error)
        writer_of(board).watch(None, on_plan, plan.pin_uses)
