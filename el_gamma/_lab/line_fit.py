"""The straight line from the volts that an output should give to those that it does, and the checks on it."""

import math
from statistics import fmean, linear_regression
from typing import NamedTuple

from .._base.errors import HardwareError, by_interface, log
from .._base.output import Output

Readings = dict[int, float]  # volts by code

_MIN_SPAN_CODES = 8
_MIN_SLOPE, _MAX_SLOPE = 0.05, 20.0
_TYPICAL_GAIN_ERROR = 0.005  # a slope that is known less well than this is no better than the board file's
_MAX_CHIP_ERROR = 0.03  # of the whole range; the datasheets allow up to 2 %
_MAX_RESIDUAL_CODES = 4  # the datasheets' nonlinearity is up to 1.5
_MAX_NOISE_VOLTS = 0.02


class Line(NamedTuple):
    """real volts = slope * ideal volts + intercept."""

    slope: float
    intercept: float

    def at(self, ideal_volts: float) -> float:
        return self.slope * ideal_volts + self.intercept


def best_line(output: Output, readings: Readings) -> Line:
    """By least squares. Readings that lie too close together keep the board file's slope."""
    if not _is_wide_enough(readings):
        return _shifted(output, readings)
    return Line(*linear_regression([output.volts(code) for code in readings], list(readings.values())))


def checked_line(output: Output, readings: Readings) -> Line:
    """As `best_line`, but raises HardwareError if these cannot be readings of this output."""
    line = best_line(output, readings)
    if _is_wide_enough(readings):
        _check_slope(output, readings, line)
        _check_straightness(output, readings, line)
        if _slope_is_known(output, readings, line):
            _warn_of_an_amplifier(output, line)
            return line
    line = _shifted(output, readings)
    _check_shift(output, line)
    log.warning("%s had too little room to show its gain, so only its offset was found", output.name)
    return line


def largest_residual(output: Output, readings: Readings, line: Line) -> float:
    """In volts."""
    return max(map(abs, _residuals(output, readings, line)))


def _residuals(output: Output, readings: Readings, line: Line) -> list[float]:
    return [volts - line.at(output.volts(code)) for code, volts in readings.items()]


def _is_wide_enough(readings: Readings) -> bool:
    return len(readings) > 2 and max(readings) - min(readings) >= _MIN_SPAN_CODES


def _shifted(output: Output, readings: Readings) -> Line:
    return Line(1.0, fmean(volts - output.volts(code) for code, volts in readings.items()))


def _slope_is_known(output: Output, readings: Readings, line: Line) -> bool:
    ideal = [output.volts(code) for code in readings]
    spread = math.hypot(*(volts - fmean(ideal) for volts in ideal))
    noise = math.hypot(*_residuals(output, readings, line)) / math.sqrt(len(readings) - 2)
    standard_error = noise / spread
    return standard_error <= _TYPICAL_GAIN_ERROR or abs(line.slope - 1) > 4 * standard_error


def _check_slope(output: Output, readings: Readings, line: Line) -> None:
    if abs(line.slope) < _MIN_SLOPE:
        fix = "check that the probe is on it, and that the output is on"
    elif line.slope < 0:
        fix = "swap the meter's leads, or give an inverting amplifier's gain in `scale`"
    elif line.slope > _MAX_SLOPE:
        fix = "the meter must give volts, or say its unit"
    else:
        return
    first, last = min(readings), max(readings)
    raise HardwareError(
        f"{output.name} went from {output.volts(first):.3f} to {output.volts(last):.3f} V, but the meter from "
        f"{readings[first]:.3f} to {readings[last]:.3f} V",
        fix=fix,
    )


def _check_straightness(output: Output, readings: Readings, line: Line) -> None:
    residual = largest_residual(output, readings, line)
    if residual > max(_MAX_RESIDUAL_CODES * abs(output.step_volts * line.slope), _MAX_NOISE_VOLTS):
        raise HardwareError(
            f"{output.name} is {residual * 1000:.0f} mV from a straight line",
            fix="check the probe's contact, give a slow meter "
            f"{by_interface(script='dwell_s', prompt='--dwell')}, or set `limits` if the output clips",
        )


def _check_shift(output: Output, line: Line) -> None:
    """With no slope to go by, only its size tells an offset from a probe in the wrong place."""
    if abs(line.intercept) > _MAX_CHIP_ERROR * abs(output.step_volts) * output.top:
        raise HardwareError(
            f"{output.name} reads {line.intercept:+.3f} V from its value, and has too little room to show its gain",
            fix="check the probe, or give it room between its limits and its neighbours",
        )


def _warn_of_an_amplifier(output: Output, line: Line) -> None:
    if abs(line.slope - 1) > 2 * _MAX_CHIP_ERROR:
        log.warning(
            "%s moves %.3g times as far as the board file says; check the references, and any amplifier after it",
            output.name,
            line.slope,
        )
