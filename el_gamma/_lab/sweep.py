"""Stepping through values, with the old ones back at the end."""

import csv
import math
import time
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple, Self

from .._base.errors import HardwareError, RefusedError
from .._base.files import PathLike
from .._base.keys import is_number
from .._base.values import Code, Value, parse_value
from .._board.board import Board


class Point(NamedTuple):
    """One step of a sweep, by full channel name."""

    number: int
    codes: dict[str, int]
    volts: dict[str, float]

    def __repr__(self) -> str:
        return f"Point({self.number}, {self.volts})"


class Sweep:
    """An iterator of Points. The old values come back at its end, or when its `with` block or the board closes."""

    def __init__(
        self,
        board: Board,
        count: int,
        step: Callable[[int], dict[str, int]],
        channels: Sequence[str],
        dwell_s: float,
        settle: bool,
        jump: bool,
        log: PathLike | None,
    ) -> None:
        if not is_number(dwell_s) or not 0 <= dwell_s <= 86_400:
            raise RefusedError(f"the dwell must be from 0 to 86400 seconds; found {dwell_s}")
        self._count = count

        def run() -> Generator[Point, None, None]:
            outputs = [board.file.outputs[name] for name in channels]
            with ExitStack() as stack:
                write_row = None if log is None else _open_log(stack, log, channels)
                trial = stack.enter_context(board.trial(channels, jump=jump))
                began = time.monotonic()
                for number in range(count):
                    codes = step(number)
                    trial.set({name: Code(code) for name, code in codes.items()}, settle=settle, save=False)
                    volts = {
                        output.name: output.volts(codes[output.name]) for output in outputs if output.name in codes
                    }
                    if write_row:
                        cells = [
                            cell for n in channels for cell in (codes.get(n), f"{volts[n]:.6f}" if n in codes else "")
                        ]
                        write_row([number, f"{time.monotonic() - began:.6f}", *cells])
                    if dwell_s and not board._session.dry_run:
                        time.sleep(dwell_s)
                    yield Point(number, codes, volts)

        self._points = run()  # holds no reference to this object, so leaving a `for` loop ends the sweep at once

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
    """
    output = board.file.output(channel)
    first, last = (board.file._names.request({channel: end}, codes=codes).codes[output.name] for end in (start, stop))
    if step is not None and steps is not None:
        raise RefusedError("give the step or the number of steps, not both")
    if steps is not None:
        if not isinstance(steps, int) or steps < 2:
            raise RefusedError(f"a sweep has at least 2 steps; found {steps}")
        count, stride = steps, (last - first) / (steps - 1)
    else:
        size = Code(1) if step is None else parse_value(step, codes=codes)
        in_codes = abs(size if isinstance(size, Code) else size / output.step_volts)
        if in_codes < 1e-6:
            raise RefusedError("the step cannot be zero")
        # Each end was rounded to a code, so a step in volts may fall up to one code short of dividing the span.
        slack = 0 if isinstance(size, Code) else min(1.0, in_codes / 2)
        count, stride = int((abs(last - first) + slack) / in_codes) + 1, math.copysign(in_codes, last - first)
    low, high = sorted((first, last))
    board.check({output.name: Code(first)}, {output.name: Code(last)}, _way_back(board, [output.name]), jump=jump)

    def at(number: int) -> dict[str, int]:
        return {output.name: min(max(math.floor(first + number * stride + 0.5), low), high)}

    return Sweep(board, count, at, [output.name], dwell_s, settle, jump, log)


def sweep_tables(
    board: Board,
    tables: Sequence[Mapping[str, Value]],
    *,
    dwell_s: float = 0.0,
    settle: bool = True,
    jump: bool = False,
    log: PathLike | None = None,
) -> Sweep:
    """Write each table in turn. All are checked, in order, before the first is sent."""
    requests = [board.file._names.request(table) for table in tables]
    for name in (name for request in requests for name in request.settings):
        raise RefusedError(f"{name} is a setting; a sweep moves channels only")
    channels = list(dict.fromkeys(name for request in requests for name in request.codes))
    board.check(*tables, _way_back(board, channels), jump=jump)
    return Sweep(board, len(requests), lambda number: requests[number].codes, channels, dwell_s, settle, jump, log)


def _way_back(board: Board, channels: Sequence[str]) -> dict[str, Code]:
    return board.trial(channels).start


def _open_log(stack: ExitStack, path: PathLike, channels: Sequence[str]) -> Callable[[list[object]], None]:
    try:
        file = open(path, "w", encoding="utf-8", newline="")  # noqa: SIM115
    except OSError as error:
        raise RefusedError(f"cannot write the log {path}: {error.strerror}") from error
    writer, flushed_at = csv.writer(file, lineterminator="\n"), -math.inf

    def attempt(action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except OSError as error:
            raise HardwareError(f"cannot write the log {path}: {error.strerror}") from error

    def write_row(row: list[object]) -> None:
        nonlocal flushed_at
        attempt(writer.writerow, row)
        if time.monotonic() > flushed_at + 1:  # so that a slow sweep can be watched, and a crash loses little
            attempt(file.flush)
            flushed_at = time.monotonic()

    stack.callback(attempt, file.close)
    write_row(["step", "seconds", *(f"{name} {unit}" for name in channels for unit in ("code", "volts"))])
    return write_row
