"""Which plans a power down follows: today's board file's, or the ones that power up stored.

A board must go down by the wiring that brought it up. Otherwise a supply stays on, or they go off in the wrong order.
A stored plan counts only on the adapters that it was stored for, whatever is now plugged in at their URLs.
"""

from collections.abc import Sequence
from contextlib import closing

from .._base.errors import BusyError, GammaError, log
from .._boardfile.description import Description
from .._planning.state import State
from ..transport import Transport
from . import backends
from .folder import file_stem
from .power_down_plan import PowerDownPlan, is_same_adapter, plan_for, read_plans
from .record import every_record, last_reached_by


def todays_plan(board: Description) -> PowerDownPlan:
    """Raises RefusedError for a URL or a pin that cannot be right."""
    transports = backends.transports(board, tolerant=True)
    bus, *others = _locate(transports)
    return plan_for(board, State(), transports, [bus or last_reached_by(board.url), *others])


def plans_to_follow(path: str, url: str | None, today: PowerDownPlan | None) -> list[PowerDownPlan]:
    """In order. `url` is the one that is given in place of the board file's, and `today` is None if that is broken."""
    is_real = today is not None and not today.transports()[0].simulated
    here: list[PowerDownPlan] = []  # on the adapter that is asked for
    elsewhere: list[PowerDownPlan] = []  # on one that the board file had before
    absent: list[PowerDownPlan] = []
    for plan in _pending_plans(path, today):
        asked_for = _at_the_adapter_asked_for(plan, url, today)
        if asked_for is None and (url or plan.path != path):
            continue
        if asked_for is None and plan.url_was_given and today:
            if not is_real:
                log.warning("%s is still powered up on %s; give that with -u to power it down", path, plan.url)
            continue
        found = _locate((asked_for or plan).transports())
        if not all(map(is_same_adapter, found, plan.adapters)):
            _warn_if_left_on(plan, today)
        elif asked_for:
            here.append(asked_for)
        else:
            (elsewhere if found[0] else absent).append(plan)
    if absent and not (here or elsewhere or is_real):
        elsewhere.append(absent.pop(0))  # its other adapters may still have supplies on
    for plan in absent:
        _warn_if_left_on(plan, today)

    if today is None:
        return here + elsewhere
    if here:
        return [*(plan for plan in here if plan.url != today.url or not today.covers(plan)), today, *elsewhere]
    return [*elsewhere, today] if is_real or not elsewhere else elsewhere  # a file without its url means the simulator


def _pending_plans(path: str, today: PowerDownPlan | None) -> list[PowerDownPlan]:
    """Those of this board file, and of others for the same board, such as the service's. The newest record's first."""
    plans = [plan for stem, data in every_record() for plan in read_plans(data["power_down_plans"], stem)]
    return [
        plan for plan in plans if plan.is_pending and (plan.path == path or (today and plan.is_for_the_board_of(today)))
    ]


def _at_the_adapter_asked_for(
    plan: PowerDownPlan, url: str | None, today: PowerDownPlan | None
) -> PowerDownPlan | None:
    """The plan, with a URL that still leads to its adapter; or None if it is on another."""
    if today:
        url, adapter = today.url, today.adapters[0]
    elif url:
        adapter = _locate(plan.at(url).transports()[:1])[0] or last_reached_by(url)
    if url is None or adapter != plan.adapters[0]:
        return None
    return plan if _locate(plan.transports()[:1]) == [adapter] else plan.at(url)


def _warn_if_left_on(plan: PowerDownPlan, today: PowerDownPlan | None) -> None:
    """An adapter that is gone drives no pin, but its board may have a supply on another."""
    for pin in plan.supplies:
        if pin not in plan.wirings[0].pins and not (today and pin in today.supplies):
            log.warning("the supply on %s may still be on: it was powered up with an adapter that is gone", pin)


def _locate(transports: Sequence[Transport]) -> list[str | None]:
    """The stem of the record of each one's adapter, or None where there is none."""
    stems: list[str | None] = []
    for transport in transports:
        try:
            with closing(transport):
                stems.append(file_stem(transport.locate().identity))
        except GammaError as error:
            stems.append(backends.held_record(transport) if isinstance(error, BusyError) else None)
    return stems
