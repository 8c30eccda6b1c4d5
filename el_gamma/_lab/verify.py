"""Measuring the outputs against the record."""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from .._base.errors import HardwareError, RefusedError
from .._base.files import PathLike
from .._base.output import EPSILON, Output
from .._base.values import Code, Value, parse_value
from .._board.board import Board
from .._board.channel import Channel
from .channels import Voltmeter, channels_with_values, read_volts
from .unit_log import add_to_unit_log, as_spreadsheet_text, check_unit_log

_MAX_WITHOUT_A_UNIT = 1.0  # 20 is more likely millivolts than volts, and would let everything pass


class _Fields(NamedTuple):
    name: str
    expected: float
    measured: float
    error: float
    within_tolerance: bool
    status: str


class Verification(_Fields):
    """One output as measured. It unpacks into the first six attributes.

    Attributes:
        name: The channel's full name.
        expected: The record's volts.
        measured: The meter's volts.
        error: `measured - expected`.
        within_tolerance: Whether it passes.
        status: The record's, such as "written".
        tolerance: In volts.
        time: When the run began, in ISO 8601.
        serial: The unit's serial number, if one was given.
        adapter: The board's URL, and which USB adapter that was.
    """

    tolerance: float = 0.0
    time: str = ""
    serial: str | None = None
    adapter: str = ""


def verify(
    board: Board,
    meter: Voltmeter,
    channels: str | Iterable[str] | None = None,
    *,
    tolerance: Value = "20mV",
    serial: str | None = None,
    log: PathLike | None = None,
    on_channel: Callable[[Verification], object] | None = None,
) -> list[Verification]:
    """Measure the outputs against the record. Nothing is sent.

    Args:
        board: The open board. One that was opened for a dry run will do.
        meter: Takes a channel's full name, and returns its volts.
        channels: The channels to measure; by default all that have a value.
        tolerance: The largest error that passes, in volts or as a Code.
        serial: The unit's serial number.
        log: A CSV file that gets a row for each channel. If the run is cut short, the channels that are left fail.
        on_channel: Called with each result as it comes.

    Examples:
        >>> from el_gamma.instruments import open_meter
        >>> with el_gamma.open_board("el5625.toml") as board, open_meter("sim://", board=board) as meter:
        ...     board["VCOM"] = 6.5
        ...     (result,) = el_gamma.verify(board, meter, "VCOM", serial="SN-1", log="units.csv")
        >>> round(result.error, 3), result.within_tolerance
        (0.016, True)
    """
    allowed = _read_tolerance(tolerance)
    serial = None if serial is None else _checked_serial(serial)
    chosen = channels_with_values(board, channels)
    if log is not None:
        check_unit_log(log)
    board.settle()
    began, adapter = datetime.now().astimezone().isoformat(timespec="seconds"), _adapter_of(board)

    def judge(channel: Channel, measured: float) -> Verification:
        assert channel.volts is not None
        error, limit = measured - channel.volts, _in_volts(allowed, channel.output)
        result = Verification(
            channel.name, channel.volts, measured, error, abs(error) <= limit + EPSILON, channel.status
        )
        result.tolerance, result.time, result.serial, result.adapter = limit, began, serial, adapter
        return result

    results: list[Verification] = []
    try:
        for channel in chosen:
            results.append(judge(channel, read_volts(meter, channel.name)))
            if on_channel:
                on_channel(results[-1])
    finally:
        if log is not None and results:
            unmeasured = [judge(channel, math.nan) for channel in chosen[len(results) :]]
            add_to_unit_log(log, map(_log_row, results + unmeasured))
    return results


def _log_row(result: Verification) -> Sequence[str]:
    names = map(as_spreadsheet_text, (result.serial or "", result.adapter, result.name))
    volts = ("" if math.isnan(one) else f"{one:.6f}" for one in (result.expected, result.measured, result.tolerance))
    return (result.time, *names, *volts, "pass" if result.within_tolerance else "fail")


def _checked_serial(serial: object) -> str:
    text = str(serial).strip()
    if not text or not text.isprintable():
        raise RefusedError(f"{serial!r} is not a serial number", fix="give one line of text")
    return text


def _adapter_of(board: Board) -> str:
    """A USB adapter's URL may stand for whichever one is plugged in."""
    with suppress(HardwareError):
        if (adapter := board.transport.locate()).connection:
            return f"{board.file.url} ({adapter.identity})"
    return board.file.url


def _read_tolerance(tolerance: Value) -> float | Code:
    try:
        amount = parse_value(tolerance)
    except RefusedError:
        raise RefusedError(f"{tolerance!r} is not a tolerance", fix="write, for example, 20mV") from None
    if amount <= 0:
        raise RefusedError(f"the tolerance must be above zero, not {tolerance}")
    has_a_unit = isinstance(amount, Code) or str(tolerance).strip().lower().endswith("v")
    if amount > _MAX_WITHOUT_A_UNIT and not has_a_unit:
        raise RefusedError(
            f"a tolerance of {amount:g} would be in volts", fix=f"write {amount:g}mV, or else {amount:g}V"
        )
    return amount


def _in_volts(tolerance: float | Code, output: Output) -> float:
    return int(tolerance) * abs(output.step_volts) if isinstance(tolerance, Code) else tolerance
