"""A design drawn as its curve, its target and its error."""

from typing import Any

from .._base.figures import as_plain_text, figure
from .._base.files import PathLike
from ._lut import Lut
from ._readings import Readings
from ._solve import Solution
from ._targets import Array

_BEFORE, _BASELINE, _DESIGNED, _WITH_LUT = "tab:red", "tab:orange", "tab:blue", "tab:green"


def draw(path: PathLike, solution: Solution, readings: Readings, ramp_before: Array | None, lut: Lut | None) -> None:
    with figure(path, 12, 3.9) as drawing:
        cell, ramps, errors = drawing.subplots(1, 3)
        _draw_cell(cell, solution, readings)
        _draw_ramps(ramps, solution, ramp_before)
        _draw_errors(errors, solution, ramp_before, lut)
        for axes in (cell, ramps, errors):
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small")


def _draw_cell(axes: Any, solution: Solution, readings: Readings) -> None:
    curve = solution.curve
    axes.plot(readings.levels, readings.light, ".", color="grey", markersize=4, label="measured")
    axes.plot(curve.volts, curve.luminance, color="black", linewidth=1, label="fitted")
    axes.plot(solution.cells, curve.at(solution.cells), "o", color=_DESIGNED, markersize=5, label="taps")
    axes.set(title="Cell", xlabel="volts across the cell", ylabel="luminance")


def _draw_ramps(axes: Any, solution: Solution, ramp_before: Array | None) -> None:
    wanted = solution.target.luminance(solution.ramp[0], solution.ramp[-1])
    label = f"target {as_plain_text(solution.target.name)}"
    axes.plot(wanted, "--", color="black", linewidth=1, label=label, zorder=3)
    if ramp_before is not None:
        axes.plot(ramp_before, color=_BEFORE, label="before")
    axes.plot(solution.ramp, color=_DESIGNED, label="designed")
    axes.set(title="Grey ramp", xlabel="grey level", ylabel="luminance")


def _draw_errors(axes: Any, solution: Solution, ramp_before: Array | None, lut: Lut | None) -> None:
    target = solution.target
    axes.axhline(0, color="black", linewidth=0.6)
    for title, ramp, colour in (
        ("exact at each tap", solution.baseline_ramp, _BASELINE),
        ("before", ramp_before, _BEFORE),
        ("designed", solution.ramp, _DESIGNED),
        ("with the LUT", None if lut is None else lut.luminance, _WITH_LUT),
    ):
        if ramp is not None:
            axes.plot(target.errors(ramp), color=colour, label=f"{title}: {target.largest_error(ramp):.2f}")
    axes.set(title="Predicted error", xlabel="grey level", ylabel=target.unit)
