"""Getting from one table to the next: `descending` at every moment, and `max_step_volts`."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any

from .._base.errors import RefusedError
from .._base.output import EPSILON, Output
from .._boardfile.description import BoardFile
from .state import State

Codes = Mapping[str, int]
Waits = dict[str, list[str]]


def check_descending(line: Sequence[Output], state: State, codes: Codes) -> None:
    """Refuse codes that would rise along the list, judged against every channel that has a value."""
    held: Mapping[str, Any] = state.values
    above, ceiling = "", float("inf")
    for output in line:
        name = output.name
        code = codes[name] if name in codes else held.get(name)
        if code is None:
            continue
        volts = output.zero_volts + code * output.step_volts
        if volts > ceiling + EPSILON and (name in codes or above in codes):
            lower, upper = (n if n in codes else f"{n} ({state.status(n)})" for n in (name, above))
            raise RefusedError(
                f"{lower} at {volts:.3f} V would be above {upper} at {ceiling:.3f} V, and the board file lists "
                "them as descending; correct the value, or set both together"
            )
        above, ceiling = name, volts


def must_wait(line: Sequence[Output], held: Mapping[str, Any], codes: Codes) -> Waits:
    """The channels that would cross a neighbour by going first, each with those neighbours, in a safe order."""
    rising: Waits = {}
    falling: Waits = {}
    fresh: Waits = {}  # channels with no known value, which must land between their known neighbours
    between: list[tuple[str, float]] = []
    above, above_old, above_new = "", float("inf"), float("inf")
    for output in line:
        name, zero, step = output.name, output.zero_volts, output.step_volts
        if name not in held:
            if name in codes:
                new = zero + codes[name] * step
                between.append((name, new))
                if new > above_old + EPSILON:
                    fresh[name] = [above]
            continue
        old = zero + held[name] * step
        new = zero + codes[name] * step if name in codes else old
        if new > above_old + EPSILON:
            rising[name] = [above]
        elif above_new < old - EPSILON:
            falling[above] = [name]
        while between:
            other, volts = between.pop()
            if volts < old - EPSILON:
                fresh.setdefault(other, []).append(name)
        above, above_old, above_new = name, old, new
    if not (rising or falling or fresh):
        return rising
    return {name: on for name, on in (*rising.items(), *reversed(falling.items()), *fresh.items()) if name in codes}


def in_safe_order(codes: Codes, waits: Waits) -> Codes:
    # Those that others wait for go first, which keeps a chain's frames few.
    leaders = [name for names in waits.values() for name in names if name in codes and name not in waits]
    return {name: codes[name] for name in (*leaders, *waits, *codes)}


def ramp(board: BoardFile, state: State, codes: Codes, jump: bool) -> Iterator[Codes]:
    """The stages of a move in which no output goes further than `max_step_volts` at once."""
    assert board.max_step_volts is not None
    blind = [name for name in codes if not state.is_written(name)]
    if blind and not jump:
        raise RefusedError(
            f"{blind[0]} is {state.status(blind[0])}, so a move within max_step_volts ({board.max_step_volts:g} V) "
            "cannot be promised; add --jump (jump=True) to write it in one step"
        )
    start = {name: int(state.values[name]) for name in codes if state.is_written(name)}
    stride = {name: max(1, int(board.max_step_volts / abs(board.outputs[name].step_volts) + EPSILON)) for name in start}
    count = max([1, *(-(-abs(codes[name] - start[name]) // stride[name]) for name in start)])
    line = [output for output in board.descending if output.name in start]
    now, stage = dict(start), 0
    while True:
        stage = min(stage + 1, count)
        ahead = {}
        for name, origin in start.items():
            on_line = origin + (2 * (codes[name] - origin) * stage + count) // (2 * count)
            ahead[name] = max(now[name] - stride[name], min(on_line, now[name] + stride[name]))
        _hold_back(line, now, ahead)
        if all(ahead[name] == codes[name] for name in start):
            yield codes
            return
        if moved := {name: code for name, code in ahead.items() if code != now[name]}:
            yield moved
        now = ahead


def _hold_back(line: Sequence[Output], now: Codes, ahead: dict[str, int]) -> None:
    """Neighbours with different step sizes can round past each other. Keep the follower behind."""
    pairs = list(pairwise(line))
    for direction, ordered in ((1, pairs), (-1, [pair[::-1] for pair in reversed(pairs)])):
        for leader, follower in ordered:
            name, limit = follower.name, leader.volts(ahead[leader.name])
            while (
                direction * (follower.volts(ahead[name]) - limit) > EPSILON
                and direction * (ahead[name] - now[name]) * follower.step_volts > 0
            ):
                ahead[name] += 1 if ahead[name] < now[name] else -1
