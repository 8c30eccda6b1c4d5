"""`max_step_volts`: a large move as stages of small ones."""

import math
from collections.abc import Sequence
from itertools import pairwise

from .._base.advice import how_to
from .._base.errors import RefusedError
from .._base.output import EPSILON, Output
from .._base.table import ChoiceError
from .._boardfile.description import Description
from .order import Codes
from .state import State


def refuse_blind_steps(board: Description, state: State, codes: Codes) -> None:
    """A move from a value that is not `written` has an unknown size."""
    if board.max_step_volts is None:
        return
    for name in codes:
        if not state.is_written(name):
            raise ChoiceError(
                f"{name} is {state.status(name)}, so a move within max_step_volts ({board.max_step_volts:g} V) "
                "cannot be promised",
                fix=how_to("jump"),
                option="jump",
            )


def ramp(board: Description, state: State, codes: Codes) -> list[Codes]:
    """The stages of a move, all channels together. The last is `codes`; a channel that is not `written` joins there."""
    if board.max_step_volts is None:
        return [codes]
    start = {name: int(state.held[name]) for name in codes if state.is_written(name)}
    strides = {name: _max_codes_per_step(board.outputs[name], board.max_step_volts) for name in start}
    stages_needed = max([1, *(math.ceil(abs(codes[name] - start[name]) / strides[name]) for name in start)])
    neighbours = _neighbours_in_order([output for output in board.descending if output.name in start], codes)
    stages: list[Codes] = []
    now, number = start, 0
    while True:
        number = min(number + 1, stages_needed)  # a channel that was held back needs more stages to catch up
        ahead = {}
        for name in start:
            on_the_way = _part_way(start[name], codes[name], number, stages_needed)
            ahead[name] = max(now[name] - strides[name], min(on_the_way, now[name] + strides[name]))
        _keep_in_order(neighbours, now, ahead)
        if all(ahead[name] == codes[name] for name in start):
            return [*stages, codes]
        moved = {name: code for name, code in ahead.items() if code != now[name]}
        if moved:
            stages.append(moved)
        elif number == stages_needed:
            stuck = next(name for name in start if ahead[name] != codes[name])
            raise RefusedError(
                f"{stuck} cannot be ramped without passing a neighbour", fix="set the channels one at a time"
            )
        now = ahead


def _max_codes_per_step(output: Output, max_step_volts: float) -> int:
    return max(1, int(max_step_volts / abs(output.step_volts) + EPSILON))


def _part_way(start: int, end: int, parts: int, whole: int) -> int:
    """The nearest code to `parts / whole` of the way, in whole-number arithmetic."""
    return start + (2 * (end - start) * parts + whole) // (2 * whole)


def _neighbours_in_order(line: Sequence[Output], codes: Codes) -> list[tuple[Output, Output]]:
    """A pair that is to end out of order, around a channel that is so already, must not hold each other back."""
    return [
        (upper, lower)
        for upper, lower in pairwise(line)
        if lower.volts(codes[lower.name]) <= upper.volts(codes[upper.name]) + EPSILON
    ]


def _keep_in_order(neighbours: Sequence[tuple[Output, Output]], now: Codes, ahead: dict[str, int]) -> None:
    """Neighbours with different step sizes can round past each other. Hold back the one that would overtake."""
    for upper, lower in neighbours:
        _hold_back(lower, upper.volts(ahead[upper.name]), +1, now, ahead)
    for upper, lower in reversed(neighbours):
        _hold_back(upper, lower.volts(ahead[lower.name]), -1, now, ahead)


def _hold_back(output: Output, limit_volts: float, direction: int, now: Codes, ahead: dict[str, int]) -> None:
    """Shorten a move in this direction (+1 is up) until it stops at the limit, or is no move."""
    name = output.name
    while True:
        is_past_the_limit = direction * (output.volts(ahead[name]) - limit_volts) > EPSILON
        moves_that_way = direction * (ahead[name] - now[name]) * output.step_volts > 0
        if not (is_past_the_limit and moves_that_way):
            return
        ahead[name] += 1 if ahead[name] < now[name] else -1
