"""`descending`: refusing values that would rise along the list, and ordering writes so that none crosses on the way."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from .._base.errors import RefusedError, by_interface
from .._base.output import EPSILON, Output
from .state import State

Codes = Mapping[str, int]
Waits = dict[str, list[str]]  # for a channel, the neighbours that must be written before it


def check_descending(line: Sequence[Output], state: State, codes: Codes) -> None:
    """Refuse codes that would rise along the list, judged against every channel that has a value."""
    if not line:
        return
    after: Mapping[str, Any] = {**state.held, **codes}
    upper, upper_volts = "", inf
    for output in line:
        name = output.name
        if name not in after:
            continue
        volts = output.zero_volts + after[name] * output.step_volts
        if volts > upper_volts + EPSILON and (name in codes or upper in codes):
            raise RefusedError(
                f"{_with_status(name, state, codes)} at {volts:.3f} V would be above "
                f"{_with_status(upper, state, codes)} at {upper_volts:.3f} V, and the board file lists "
                "them as descending",
                fix="correct the value, or "
                + by_interface(script="set both together", prompt="set both together", page="move the neighbour first"),
            )
        upper, upper_volts = name, volts


def _with_status(name: str, state: State, codes: Codes) -> str:
    return name if name in codes else f"{name} ({state.status(name)})"


def must_wait(line: Sequence[Output], held: Mapping[str, Any], codes: Codes) -> Waits:
    """The channels that would cross a neighbour by going first, each with those neighbours, in a safe order."""
    rising: Waits = {}
    falling: Waits = {}
    upper, upper_old, upper_new = "", inf, inf
    all_have_values = True
    for output in line:
        name = output.name
        if name not in held:
            all_have_values = False
            continue
        old = output.zero_volts + held[name] * output.step_volts
        new = output.zero_volts + codes[name] * output.step_volts if name in codes else old
        if new > upper_old + EPSILON:
            rising[name] = [upper]
        elif upper_new < old - EPSILON:
            falling[upper] = [name]
        upper, upper_old, upper_new = name, old, new
    first_values = {} if all_have_values else _first_values_that_wait(line, held, codes)
    # Rising channels go from the top down, and falling ones from the bottom up.
    in_order = (*rising.items(), *reversed(falling.items()), *first_values.items())
    return {name: neighbours for name, neighbours in in_order if name in codes}


def _first_values_that_wait(line: Sequence[Output], held: Mapping[str, Any], codes: Codes) -> Waits:
    """A channel that has no value yet must land between the neighbours that have one."""
    waits: Waits = {}
    upper, upper_volts = "", inf
    below_upper: list[tuple[str, float]] = []
    for output in line:
        name = output.name
        if name in held:
            upper, upper_volts = name, output.volts(held[name])
            for newcomer, volts in reversed(below_upper):
                if volts < upper_volts - EPSILON:
                    waits.setdefault(newcomer, []).append(name)
            below_upper.clear()
        elif name in codes:
            volts = output.volts(codes[name])
            below_upper.append((name, volts))
            if volts > upper_volts + EPSILON:
                waits[name] = [upper]
    return waits


def in_safe_order(codes: Codes, waits: Waits) -> Codes:
    # Those that others wait for go first, which keeps a chain's frames few.
    awaited = [name for neighbours in waits.values() for name in neighbours if name in codes and name not in waits]
    in_order = {name: codes[name] for name in (*awaited, *waits)}
    in_order.update(codes)  # the rest follow as they were given
    return in_order
