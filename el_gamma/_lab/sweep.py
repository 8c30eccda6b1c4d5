"""Stepping through values, with the old ones back at the end."""

import math
import numbers
import re
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import NamedTuple, Self

from .._base import system
from .._base.errors import HardwareError, RefusedError, by_interface, log
from .._base.files import PathLike
from .._base.output import Output
from .._base.values import Code, Value, parse_value
from .._board.board import Board, writer_of
from ..instruments._meter import Meter, check_dwell, with_dwell
from .sweep_log import SweepLog

_MIN_STRIDE = 0.1  # of a code: any finer would only send each code again and again
_MAX_STEPS = 1_000_000_000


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

    Attributes:
        readings: The meter's reading at each point so far.
    """

    def __init__(self, points: Generator[Point, None, None], count: int, readings: list[float]) -> None:
        self.readings = readings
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
    dwell_s: float | None
    settle: bool
    jump: bool
    log: PathLike | None
    meter: Callable[[], float] | None


def sweep(
    board: Board,
    channel: str,
    start: Value,
    stop: Value,
    *,
    step: Value | None = None,
    steps: int | None = None,
    codes: bool = False,
    dwell_s: float | None = None,
    settle: bool = True,
    jump: bool = False,
    log: PathLike | None = None,
    meter: Callable[[], float] | None = None,
) -> Sweep:
    """Step one channel from `start` to `stop`: by `step`, in `steps` points, or else code by code.

    The whole sweep is checked before its first point.

    Args:
        board: The open board.
        channel: Its name or label.
        start: The first value.
        stop: The last value.
        step: The size of a step, in volts or as a Code.
        steps: The number of points, in place of `step`.
        codes: Bare numbers are codes.
        dwell_s: The wait at each point. By default there is none, but for the 0.2 s before a reading of light.
        settle: Wait for the output to settle first.
        jump: As for `Board.set`.
        log: A CSV file for each point's time, code, volts and reading.
        meter: Takes a reading at each point.

    Examples:
        >>> with el_gamma.open_board("el5625.toml") as board:
        ...     board["VCOM"] = 6.5
        ...     [point.codes["gamma.VCOM"] for point in el_gamma.sweep(board, "VCOM", 6, 7, steps=3)]
        [866, 945, 1024]
    """
    output = board.file.output(channel)
    name = output.name
    first, last = (int(board.file.resolve({channel: end}, codes=codes)[name]) for end in (start, stop))
    if step is not None and steps is not None:
        raise RefusedError("both the step and the number of steps are given", fix="give one, not both")
    if steps is not None:
        count, stride = _in_steps(first, last, steps)
    else:
        if not codes and any(isinstance(parse_value(end), Code) for end in (start, stop)):
            _refuse_a_bare_whole_number(step)
        count, stride = _by_step(first, last, Code(1) if step is None else parse_value(step, codes=codes), output)
    board.check({name: Code(first)}, {name: Code(last)}, board.trial([name]).start, jump=jump)

    low, high = sorted((first, last))
    tables = ({name: min(max(math.floor(first + number * stride + 0.5), low), high)} for number in range(count))
    return _start(board, [name], tables, count, _Options(dwell_s, settle, jump, log, meter))


def _refuse_a_bare_whole_number(step: Value | None) -> None:
    """Between ends that are codes, it might mean codes or volts."""
    if not isinstance(step, Code) and (whole := re.fullmatch(r"[+-]?([0-9]{1,9})", str(step).strip())):
        size = int(whole[1])
        raise RefusedError(
            f"a step of {size} between codes could be codes or volts",
            fix=by_interface(script=f'write Code({size}) or "{size}V"', prompt=f"write {size:#x} or {size}V"),
        )


def _in_steps(first: int, last: int, steps: int) -> tuple[int, float]:
    """The number of points, and the codes from one to the next."""
    if not isinstance(steps, numbers.Integral) or not 2 <= steps <= _MAX_STEPS:
        raise RefusedError(f"a sweep has at least 2 steps, and at most {_MAX_STEPS:,}, not {steps}")
    return int(steps), (last - first) / (steps - 1)


def _by_step(first: int, last: int, step: float | Code, output: Output) -> tuple[int, float]:
    if isinstance(step, Code):
        stride, slack = float(abs(step)), 0.0
    else:
        stride = abs(step / output.step_volts)
        slack = min(1.0, stride / 2)  # each end was rounded to a code, so the span may fall short by up to one
    if stride == 0:
        raise RefusedError("the step cannot be zero")
    if stride > (abs(last - first) + slack if last != first else output.top + 1):
        size = f"{step:g} codes" if isinstance(step, Code) else f"{step:g} V"
        raise RefusedError(f"a step of {size} is more than the whole range of the sweep", fix="give a smaller one")
    if stride < _MIN_STRIDE:
        log.warning("the step is far less than a code, %.3g mV; sweeping code by code", abs(output.step_volts) * 1000)
        stride, slack = 1.0, 0.0
    return int((abs(last - first) + slack) / stride) + 1, math.copysign(stride, last - first)


def sweep_tables(
    board: Board,
    tables: Sequence[Mapping[str, Value]],
    *,
    dwell_s: float | None = None,
    settle: bool = True,
    jump: bool = False,
    log: PathLike | None = None,
    meter: Callable[[], float] | None = None,
) -> Sweep:
    """Write each table in turn. All are checked, in order, before the first is sent.

    The keyword arguments are those of `sweep`.
    """
    resolved = [_channels_of(board, table) for table in tables]
    channels = list(dict.fromkeys(name for table in resolved for name in table))
    board.check(*resolved, board.trial(channels).start, jump=jump)
    in_codes = [{name: int(code) for name, code in table.items()} for table in resolved]
    return _start(board, channels, in_codes, len(in_codes), _Options(dwell_s, settle, jump, log, meter))


def _channels_of(board: Board, table: Mapping[str, Value]) -> dict[str, Code]:
    """An export, or an entry of the history, has every setting. They must be the board's own."""
    writer = writer_of(board)
    request = writer.board.names.request(table)
    for name, value in request.settings.items():
        if value != (present := writer.state.setting(writer.board.settings[name])):
            problem = f"{name} is a setting, and a sweep moves channels only"
            raise RefusedError(problem, fix=f"it is {present} now, so set it to {value} first, or leave it out")
    return {name: Code(code) for name, code in request.codes.items()}


def _start(board: Board, channels: list[str], tables: Iterable[dict[str, int]], count: int, options: _Options) -> Sweep:
    check_dwell(options.dwell_s)
    if isinstance(options.meter, Meter) and options.meter.switches and len(channels) != 1:
        raise RefusedError("the meter needs one channel to go to, and these tables move several")
    readings: list[float] = []
    # The generator holds no reference to the Sweep, so leaving a `for` loop ends it at once.
    return Sweep(_points(board, channels, tables, options, readings), count, readings)


def _points(
    board: Board, channels: list[str], tables: Iterable[dict[str, int]], options: _Options, readings: list[float]
) -> Generator[Point, None, None]:
    outputs = board.file.outputs
    read = None
    if options.meter is not None and not board.dry_run:
        read = with_dwell(options.meter, options.dwell_s, board, channels[0] if len(channels) == 1 else None)
    with ExitStack() as stack:
        csv_log = None
        if options.log is not None:
            csv_log = stack.enter_context(closing(SweepLog(options.log, channels)))
            csv_log.add_titles(has_readings=read is not None)
        # Not entered: the loop may be left unfinished, and the user's later writes are then no part of it.
        trial = stack.push(board.trial(channels, jump=options.jump))
        began = time.perf_counter()
        for number, codes in enumerate(tables):
            trial.set({name: Code(code) for name, code in codes.items()}, settle=False, save=False)
            if options.settle:
                board.settle()
            seconds = time.perf_counter() - began
            volts = {name: outputs[name].volts(codes[name]) for name in channels if name in codes}
            if read:
                readings.append(_reading_at_a_point(read, board))
            if csv_log:
                csv_log.add_point(number, seconds, codes, volts, readings[-1] if read else None)
            if options.dwell_s and not (read or board.dry_run):
                system.sleep(options.dwell_s)
            yield Point(number, codes, volts)


def _reading_at_a_point(read: Callable[[], float], board: Board) -> float:
    board.save()  # the meter may be a program that looks at the record
    try:
        return read()
    except RefusedError as error:  # something was sent, so this is no refusal
        raise HardwareError(error.problem, fix=error.fix) from error
