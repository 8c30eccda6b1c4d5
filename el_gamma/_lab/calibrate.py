"""Finding each output's real gain and offset."""

from bisect import bisect_left
from collections.abc import Callable, Iterable
from typing import NamedTuple

from .._base.advice import how_to
from .._base.errors import HardwareError, RefusedError
from .._base.output import Output
from .._base.values import Code
from .._board.board import Board
from .._board.channel import Channel
from .._boardfile.board_file import BoardFile
from .._boardfile.scale_edit import declared_scale
from .channels import Voltmeter, channels_with_values, read_volts
from .line_fit import Readings, best_line, checked_line, largest_residual

_POINTS = 9
_MARGIN = 0.1  # of the free range at each end: outputs clip near the rails, and their errors are not known yet


class Calibration(NamedTuple):
    """One output's `scale`, as measured: `gain` and `offset` replace the board file's.

    It was measured from `low` to `high` volts, and no reading was over `departure` volts from the line.
    `error` is how far it is from its present value under the old scale, in volts.
    """

    name: str
    gain: float
    offset: float
    error: float
    low: float
    high: float
    departure: float


class _TestPoints(NamedTuple):
    """The codes at which one output is measured, in order."""

    output: Output
    start: int
    codes: list[int]


def calibrate(
    board: Board,
    meter: Voltmeter,
    channels: str | Iterable[str] | None = None,
    *,
    on_channel: Callable[[Calibration], object] | None = None,
) -> list[Calibration]:
    """Find the outputs' real gains and offsets. `write_scale` puts them to use.

    One channel moves at a time, inside its limits and between its neighbours in `descending`. Its value comes back
    afterwards, and after a failure or Ctrl-C.

    Args:
        board: The open board. In a dry run the writes are planned, and nothing is read or returned.
        meter: Takes a channel's full name, and returns its volts.
        channels: The channels to measure; by default all that have a value.
        on_channel: Called with each result as it comes.
    """
    planned = [_plan_points(board, channel) for channel in channels_with_values(board, channels)]
    if board.dry_run:
        for points in planned:
            _dry_run(board, points)
        return []
    results: list[Calibration] = []
    board.settle()
    for points in planned:
        try:
            results.append(_calibration(board.file, points, _measure(board, meter, points)))
        except RefusedError as error:
            if not results:
                raise
            raise HardwareError(error.problem, fix=error.fix) from error  # something was sent, so this is no refusal
        if on_channel:
            on_channel(results[-1])
    return results


def _plan_points(board: Board, channel: Channel) -> _TestPoints:
    if channel.status != "written" or channel.code is None:
        raise RefusedError(f"{channel.name} is {channel.status}, so it could not be put back", fix=how_to("restore"))
    start = int(channel.code)
    first, last = _free_range(board, channel.output, start)
    margin = _MARGIN * (last - first)
    stride = (last - first - 2 * margin) / (_POINTS - 1)
    codes = sorted({round(first + margin + number * stride) for number in range(_POINTS)})
    # Outwards from the start, so that each reading can warn of the next.
    codes = [code for code in codes if code >= start] + [code for code in reversed(codes) if code < start]
    board.check(*({channel.name: Code(code)} for code in (*codes, start)))
    return _TestPoints(channel.output, start, codes)


def _free_range(board: Board, output: Output, start: int) -> tuple[int, int]:
    """The first and last code that it may be set to: by its limits, its neighbours, and the chip's own limits."""

    def is_allowed(code: int) -> bool:
        try:
            board.check({output.name: Code(code)})
        except RefusedError:
            return False
        return True

    first = bisect_left(range(start), True, key=is_allowed)
    return first, output.top - bisect_left(range(output.top, start, -1), True, key=is_allowed)


def _dry_run(board: Board, points: _TestPoints) -> None:
    with board.trial([points.output.name]) as trial:
        for code in points.codes:
            trial.set({points.output.name: Code(code)})


def _measure(board: Board, meter: Voltmeter, points: _TestPoints) -> Readings:
    name = points.output.name
    readings = {points.start: read_volts(meter, name)}  # a meter that does not work fails before anything moves
    with board.trial([name]) as trial:
        for code in points.codes:
            if not _would_pass_a_limit(points, readings, code):
                trial.set({name: Code(code)})
                readings[code] = read_volts(meter, name)
    if len(readings) > 1 and not min(points.codes) <= points.start <= max(points.codes):
        del readings[points.start]  # it lies in a margin, where the output may clip
    return readings


def _would_pass_a_limit(points: _TestPoints, readings: Readings, code: int) -> bool:
    """Whether the real output, going by the readings so far, would move out beyond the board file's `limits`."""
    output = points.output
    end = output.high_code if code > points.start else output.low_code
    if end in (0, output.top):
        return False  # only the references bound it on this side
    predicted = best_line(output, readings).at(output.volts(code))
    is_rising = output.volts(code) > output.volts(points.start)
    return predicted > output.volts(end) if is_rising else predicted < output.volts(end)


def _calibration(file: BoardFile, points: _TestPoints, readings: Readings) -> Calibration:
    output = points.output
    line = checked_line(output, readings)
    gain, offset = declared_scale(file, output)
    present = output.volts(points.start)
    return Calibration(
        output.name,
        gain=round(line.slope * gain, 6),
        offset=round(line.at(offset), 5) + 0.0,  # never -0.0
        error=line.at(present) - present,
        low=min(readings.values()),
        high=max(readings.values()),
        departure=largest_residual(output, readings, line),
    )
