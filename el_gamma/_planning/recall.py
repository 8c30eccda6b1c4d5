"""From values in the record to a request: for restore, undo and `power up --restore`."""

from collections.abc import Mapping
from typing import Literal

from .._base.errors import RefusedError, log
from .._base.values import Code, Held
from .._boardfile.description import Description
from .._boardfile.names import Request
from .power import is_up
from .state import StaleCode, State

Keep = Literal["volts", "codes"] | None


def values_to_restore(board: Description, state: State, keep: Keep) -> Request:
    if not state.meant:
        raise RefusedError("the record holds nothing to restore; apply a table")
    request = recall(board, state.meant, keep)
    set_aside = [name for name in board.outputs if name in state.before_power_down and name not in state.meant]
    if set_aside:
        log.warning(
            "not set since power up, and so not restored: %s; `gammactl power up --restore` brings back the "
            "values from before the power went",
            some_of(set_aside),
        )
    return request


def values_to_undo(board: Description, state: State, keep: Keep) -> Request:
    earlier = state.before_last_write
    changed = [name for name, value in state.meant.items() if name in earlier and earlier[name] != value]
    if not changed:
        raise RefusedError("there is nothing to undo: the record has no values from before the last write")
    request = recall(board, {name: earlier[name] for name in changed}, keep)
    first_values = [name for name in board.outputs if name in state.meant and name not in earlier]
    if first_values:
        log.warning("%s had no value before the last write, and will stay as now", some_of(first_values))
    return request


def values_from_before_power_down(board: Description, state: State, keep: Keep) -> Request:
    still_in_use = is_up(board, state) and any(map(state.is_written, board.outputs))
    if has_channels(board, state.meant) and not still_in_use:
        return recall(board, state.meant, keep)
    if not state.before_power_down:
        raise RefusedError("no values were kept from a power down; run `gammactl power up` without --restore")
    return recall(board, state.before_power_down, keep)


def has_channels(board: Description, values: Mapping[str, Held]) -> bool:
    return not board.outputs.keys().isdisjoint(values)


def recall(board: Description, values: Mapping[str, Held], keep: Keep) -> Request:
    """Check stored values against today's board file, in its order."""
    if keep not in (None, "volts", "codes"):
        raise RefusedError(f'keep={keep!r} is not a choice; use "volts" or "codes"')
    wanted: dict[str, Held] = {}
    for name in board.outputs:
        code = values.get(name)
        if isinstance(code, StaleCode):
            wanted[name] = _translated(board, name, code, keep)
        elif code is not None:
            wanted[name] = Code(code)
    wanted |= {name: values[name] for name in board.settings if name in values}
    return board.names.request(wanted)


def _translated(board: Description, name: str, code: StaleCode, keep: Keep) -> float | Code:
    if keep == "codes":
        return Code(code)
    if keep == "volts":
        return board.chip_of[name].volts_under(code.basis, code)
    raise RefusedError(
        f"{why_foreign(board, name, code)}; add --keep volts for the same voltages, or else --keep codes"
    )


def why_foreign(board: Description, name: str, code: StaleCode) -> str:
    chip, output = board.chip_of[name], board.outputs[name]
    now = chip.basis[output.pin]
    keys = [key for key in now if now[key] != code.basis[key]]

    def listed(basis: Mapping[str, float]) -> str:
        return " and ".join(f"{key} = {basis[key]:.10g}" for key in keys)

    return (
        f"{name} was written with {listed(code.basis)}, and the board file now has {listed(now)}, "
        f"which turns its {chip.volts_under(code.basis, code):.3f} V into {output.volts(code):.3f} V"
    )


def record_notes(board: Description, state: State) -> list[str]:
    """Where the record differs from what the user would expect, and what to do."""
    notes = []
    held = {name: state.held[name] for name in board.outputs if name in state.held}
    foreign = [(name, code) for name, code in held.items() if isinstance(code, StaleCode)]
    if foreign:
        notes.append(f"{why_foreign(board, *foreign[0])}; run `gammactl restore` with --keep volts or --keep codes")
    tried = [name for name, code in held.items() if state.meant.get(name, code) != code]
    if tried:
        notes.append(f"{some_of(tried)}: this value was only being tried; `gammactl restore` brings yours back")
    return notes


def some_of(names: list[str]) -> str:
    """For a message, however many there are."""
    return ", ".join(names) if len(names) <= 3 else f"{names[0]} and {len(names) - 1} more"
