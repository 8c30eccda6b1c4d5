"""From the record to a request, for `restore` and `power up --restore`; and what the user should know of the record."""

from collections.abc import Iterator

from .._base.advice import how_to
from .._base.errors import RefusedError, by_interface, log, some_of
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._boardfile.stored_values import Keep, StaleCode, request_for, why_stale
from .history import Entry, Intent, has_channels, values_before_plain_power_ups
from .power import is_down, is_up
from .state import State


def request_to_restore(board: Description, state: State, newest_first: Iterator[Entry], keep: Keep) -> Request:
    if not state.intent:
        raise RefusedError("the record holds nothing to restore", fix="apply a table")
    request = request_for(board, state.intent, keep)
    last_work = values_before_plain_power_ups(board, state.intent, newest_first, _is_in_use(board, state))
    if set_aside := [name for name in board.outputs if name in last_work and name not in state.intent]:
        log.warning(
            "not set since power up, and so not restored: %s; for the values from before the power went, %s",
            some_of(set_aside),
            how_to("power up --restore"),
        )
    return request


def values_for_power_up(board: Description, state: State, newest_first: list[Entry]) -> Intent:
    """What `power up --restore` applies."""
    values = values_before_plain_power_ups(board, state.intent, iter(newest_first), _is_in_use(board, state))
    if has_channels(board, values):
        return values
    for entry in newest_first:
        if entry.kind != "snapshot" and has_channels(board, entry.values):
            log.warning("no channel has been set since the history's entry @%d, so that is restored", entry.number)
            return entry.values
    fix = by_interface(script="call power_up() without restore", prompt="run `gammactl power up` without --restore")
    raise RefusedError("the history has no values to restore", fix=fix)


def _is_in_use(board: Description, state: State) -> bool:
    return is_up(board, state) and any(map(state.is_written, board.outputs))


def record_notes(board: Description, state: State) -> list[str]:
    """Where the record differs from what the user would expect, and what to do."""
    notes = []
    held = {name: state.held[name] for name in board.outputs if name in state.held}
    if stale := [(name, code) for name, code in held.items() if isinstance(code, StaleCode)]:
        notes.append(f"{why_stale(board, *stale[0])}; {how_to('restore')}, and {how_to('keep')}")
    if tried := [name for name, code in held.items() if state.intent.get(name, code) != code]:
        why = "this is not the value that you set" if board.bus == "i2c" else "this value was only being tried"
        notes.append(f"{some_of(tried)}: {why}; to bring yours back, {how_to('restore')}")
    if board.outputs and not board.pins.supplies and is_down(board, state) and not state.missing_supply:
        notes.append("the board file names no supplies, so the chips may still have power, and live outputs")
    return notes
