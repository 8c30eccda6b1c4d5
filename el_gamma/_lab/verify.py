"""Measuring the outputs against the record."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .._base.errors import RefusedError
from .._base.output import EPSILON, Output
from .._base.values import Code, Value, parse_value
from .._board.board import Board
from .channels import Voltmeter, channels_with_values, read_volts

_LARGEST_WITHOUT_A_UNIT = 1.0  # 20 is more likely millivolts than volts, and would let everything pass


class Verification(NamedTuple):
    """One output as measured, in volts. `expected` and `status` are the record's; `error` is measured - expected."""

    name: str
    expected: float
    measured: float
    error: float
    within_tolerance: bool
    status: str


def verify(
    board: Board,
    meter: Voltmeter,
    channels: str | Iterable[str] | None = None,
    *,
    tolerance: Value = "20mV",
    on_channel: Callable[[Verification], object] | None = None,
) -> list[Verification]:
    """Measure these channels, or all that have a value, against the record. Nothing is written.

    `meter` takes a channel's full name, and returns its volts. `tolerance` is in volts, or is a Code.
    `on_channel` is called with each result as it comes. A board that was opened for a dry run will do.
    """
    allowed = _read_tolerance(tolerance)
    chosen = channels_with_values(board, channels)
    board.settle()
    results = []
    for channel in chosen:
        expected = channel.volts
        assert expected is not None
        measured = read_volts(meter, channel.name)
        error = measured - expected
        is_within = abs(error) <= _in_volts(allowed, channel.output) + EPSILON
        results.append(Verification(channel.name, expected, measured, error, is_within, channel.status))
        if on_channel:
            on_channel(results[-1])
    return results


def _read_tolerance(tolerance: Value) -> float | Code:
    try:
        amount = parse_value(tolerance)
    except RefusedError:
        raise RefusedError(f"{tolerance!r} is not a tolerance; write, for example, 20mV") from None
    if amount <= 0:
        raise RefusedError(f"the tolerance must be above zero; found {tolerance}")
    has_a_unit = isinstance(amount, Code) or str(tolerance).strip().lower().endswith("v")
    if amount > _LARGEST_WITHOUT_A_UNIT and not has_a_unit:
        raise RefusedError(f"a tolerance of {amount:g} would be in volts; write {amount:g}mV, or else {amount:g}V")
    return amount


def _in_volts(tolerance: float | Code, output: Output) -> float:
    return int(tolerance) * abs(output.step_volts) if isinstance(tolerance, Code) else tolerance
