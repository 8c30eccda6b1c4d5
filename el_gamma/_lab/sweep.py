"""Stepping through values, with the old ones back at the end."""

import math
import numbers
import time
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import NamedTuple, Self

from .._base.errors import RefusedError, log
from .._base.files import PathLike
from .._base.output import Output
from .._base.values import Code, Value, is_number, parse_value
from .._board.board import Board
from .sweep_log import SweepLog

_LONGEST_DWELL_S = 86_400
_FINEST_STRIDE = 0.1  # of a code: any finer would only send each code again and again
_MOST_STEPS = 1_000_000_000


class Point(NamedTuple):
    """One step of a sweep: its number from 0, and its codes and volts by full channel name."""

    number: int
    codes: dict[str, int]
    volts: dict[str, float]

    def __repr__(self) -> str:
        return f"Point({self.number}, {self.volts})"


class Sweep:
    """An iterator of Points, from `sweep` or `sweep_tables`. Each is written as it is asked for.

    The old values come back at its end, or when its `with` block or the board closes.
    """

    def __init__(self, points: Generator[Point, None, None], count: int) -> None:
        self._points = points
        self._count = count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Point]:
        return self

    def __next__(self) -> Point:
        return next(self._points)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._points.close()


class _Options(NamedTuple):
    dwell_s: float
    settle: bool
    jump: bool
    log: PathLike | None


def sweep(
    board: Board,
    channel: str,
    start: Value,
    stop: Value,
    *,
    step: Value | None = None,
    steps: int | None = None,
    codes: bool = False,
    dwell_s: float = 0.0,
    settle: bool = True,
    jump: bool = False,
    log: PathLike | None = None,
) -> Sweep:
    """Step one channel from `start` to `stop`: by `step`, in `steps` points, or else code by code.

    Each point is yielded once the output has settled and `dwell_s` has passed. `log` names a CSV file.
    `codes` and `jump` are as for `Board.set`. The whole sweep is checked before its first point.
    """
    output = board.file.output(channel)
    name = output.name
    first, last = (int(board.file.resolve({channel: end}, codes=codes)[name]) for end in (start, stop))
    if step is not None and steps is not None:
        raise RefusedError("give the step or the number of steps, not both")
    if steps is not None:
        count, stride = _in_steps(first, last, steps)
    else:
        count, stride = _by_step(first, last, Code(1) if step is None else parse_value(step, codes=codes), output)
    board.check({name: Code(first)}, {name: Code(last)}, board.trial([name]).start, jump=jump)

    low, high = sorted((first, last))
    tables = ({name: min(max(math.floor(first + number * stride + 0.5), low), high)} for number in range(count))
    return _start(board, [name], tables, count, _Options(dwell_s, settle, jump, log))


def _in_steps(first: int, last: int, steps: int) -> tuple[int, float]:
    """The number of points, and the codes from one to the next."""
    if not isinstance(steps, numbers.Integral) or not 2 <= steps <= _MOST_STEPS:
        raise RefusedError(f"a sweep has at least 2 steps, and at most {_MOST_STEPS:,}; found {steps}")
    return int(steps), (last - first) / (steps - 1)


def _by_step(first: int, last: int, step: float | Code, output: Output) -> tuple[int, float]:
    if isinstance(step, Code):
        stride, slack = float(abs(step)), 0.0
    else:
        stride = abs(step / output.step_volts)
        slack = min(1.0, stride / 2)  # each end was rounded to a code, so the span may fall short by up to one
    if stride == 0:
        raise RefusedError("the step cannot be zero")
    if stride > output.top + 1:
        raise RefusedError(f"a step of {step:g} is more than the whole range of {output.name}; give a smaller one")
    if stride < _FINEST_STRIDE:
        log.warning("the step is far less than a code, %.3g mV; sweeping code by code", abs(output.step_volts) * 1000)
        stride, slack = 1.0, 0.0
    return int((abs(last - first) + slack) / stride) + 1, math.copysign(stride, last - first)


def sweep_tables(
    board: Board,
    tables: Sequence[Mapping[str, Value]],
    *,
    dwell_s: float = 0.0,
    settle: bool = True,
    jump: bool = False,
    log: PathLike | None = None,
) -> Sweep:
    """Write each table in turn. All are checked, in order, before the first is sent. The options are `sweep`'s."""
    resolved = [board.file.resolve(table) for table in tables]
    channels = list(dict.fromkeys(name for table in resolved for name in table))
    for name in channels:
        if name not in board.file.outputs:
            raise RefusedError(f"{name} is a setting; a sweep moves channels only")
    board.check(*tables, board.trial(channels).start, jump=jump)
    in_codes = [{name: int(code) for name, code in table.items()} for table in resolved]
    return _start(board, channels, in_codes, len(in_codes), _Options(dwell_s, settle, jump, log))


def _start(board: Board, channels: list[str], tables: Iterable[dict[str, int]], count: int, options: _Options) -> Sweep:
    if not is_number(options.dwell_s) or not 0 <= options.dwell_s <= _LONGEST_DWELL_S:
        raise RefusedError(f"the dwell must be from 0 to {_LONGEST_DWELL_S} seconds; found {options.dwell_s}")
    # The generator holds no reference to the Sweep, so leaving a `for` loop ends it at once.
    return Sweep(_points(board, channels, tables, options), count)


def _points(
    board: Board, channels: list[str], tables: Iterable[dict[str, int]], options: _Options
) -> Generator[Point, None, None]:
    outputs = board.file.outputs
    with ExitStack() as stack:
        csv_log = None
        if options.log is not None:
            csv_log = stack.enter_context(closing(SweepLog(options.log, channels)))
            csv_log.add_titles()
        trial = stack.enter_context(board.trial(channels, jump=options.jump))
        began = time.monotonic()
        for number, codes in enumerate(tables):
            trial.set({name: Code(code) for name, code in codes.items()}, settle=False, save=False)
            if options.settle:
                board.settle()
            volts = {name: outputs[name].volts(codes[name]) for name in channels if name in codes}
            if csv_log:
                csv_log.add_point(number, time.monotonic() - began, codes, volts)
            if options.dwell_s and not board.dry_run:
                time.sleep(options.dwell_s)
            yield Point(number, codes, volts)
