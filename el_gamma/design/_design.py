"""What a design gives its user: the table, its predicted errors, and its plot."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from .._base.figures import as_plain_text, figure
from .._base.files import PathLike
from .._base.values import Code
from ._error_bound import SampledRamps
from ._ladder import Pairs
from ._lut import Lut, best_lut
from ._readings import Readings
from ._solve import Solution
from ._targets import Array, fitted_gamma

_BEFORE, _BASELINE, _DESIGNED, _WITH_LUT = "tab:red", "tab:orange", "tab:blue", "tab:green"


@dataclass(frozen=True, eq=False)
class Design:
    """A table for a target, with its predicted result. Get one from `from_vt` or `from_ramp`.

    Attributes:
        table: The code of each channel that feeds a tap, ready for `Board.apply`.
        target: The target's name.
        unit: The unit of every error: "L*", or "JND" for gsdf.
        error: The largest error over all greys.
        error_bound: What the true largest error is under, 93 times in 100, given the readings' noise and gaps.
        error_before: The largest error under the current table, or None if there is none to compare.
        baseline_error: The same for the usual method, which hits the target exactly at each tap.
        gamma: The power that fits the new ramp best.
        gamma_before: The same under the current table, or None.
        contrast_deviation: For gsdf, the largest relative error in contrast. DICOM displays are held to 0.1.
        black_volts: The volts across the cell at black.
        white_volts: The same at white.
        normally: "white" or "black": how the panel looks with no voltage.
        noise: One reading's estimated standard deviation, as a share of it.
        notes: What was assumed or chosen on the way, and where more readings would help.
        luminance: The predicted luminance of each grey.
    """

    table: dict[str, Code]
    target: str
    unit: str
    error: float
    error_before: float | None
    baseline_error: float
    gamma: float
    gamma_before: float | None
    contrast_deviation: float | None
    black_volts: float
    white_volts: float
    normally: str
    notes: list[str]
    luminance: Array = field(repr=False)
    error_bound: float
    noise: float
    _solution: Solution = field(repr=False)
    _readings: Readings = field(repr=False)
    _ramp_before: Array | None = field(repr=False)
    _sampled: SampledRamps = field(repr=False)

    def lut(self, bits: int = 8) -> Lut:
        """The look-up table, of 8 or 10 bits, that corrects what the taps cannot."""
        return best_lut(self._solution, self._sampled, bits)

    def plot(self, path: PathLike, lut: Lut | None = None) -> None:
        """Draw the cell's curve, the grey ramp and the predicted error, also with `lut`, to a PNG or SVG file."""
        with figure(path, 12, 3.9) as drawing:
            cell, ramps, errors = drawing.subplots(1, 3)
            _draw_cell(cell, self._solution, self._readings)
            _draw_ramps(ramps, self._solution, self._ramp_before)
            _draw_errors(errors, self._solution, self._ramp_before, lut)
            for axes in (cell, ramps, errors):
                axes.grid(alpha=0.3)
                axes.legend(fontsize="small")


def plot_design(path: PathLike, design: Design) -> None:
    """Draw a design to a PNG or SVG file, as `Design.plot` does."""
    design.plot(path)


def evaluate(
    solution: Solution,
    readings: Readings,
    before: list[Pairs] | None,
    notes: list[str],
    *,
    used: Readings | None = None,
    name_interval: Callable[[Array], str],
) -> Design:
    """A solution with its figures. `before` is the table to compare with.

    `readings` are against volts, and `used` is the part of them that was fitted, if not all were.
    `name_interval` words two cell voltages on the scale on which the user measured.
    """
    target, ramp = solution.target, solution.ramp
    ramp_before = solution.ramp_under(before)
    sampled = SampledRamps(solution, used or readings)
    return Design(
        table=solution.table,
        target=target.name,
        unit=target.unit,
        error=solution.error,
        error_before=None if ramp_before is None else target.largest_error(ramp_before),
        baseline_error=target.largest_error(solution.baseline_ramp),
        gamma=fitted_gamma(ramp),
        gamma_before=None if ramp_before is None else fitted_gamma(ramp_before),
        contrast_deviation=target.contrast_deviation(ramp),
        black_volts=float(solution.cells[0]),
        white_volts=float(solution.cells[-1]),
        normally="black" if solution.curve.rises else "white",
        notes=[*notes, *solution.notes, *sampled.advice(name_interval)],
        luminance=ramp,
        error_bound=sampled.error_bound(),
        noise=sampled.noise,
        _solution=solution,
        _readings=readings,
        _ramp_before=ramp_before,
        _sampled=sampled,
    )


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
