"""A design drawn as its curve, its target and its error."""

from .._base.figures import figure
from .._base.files import PathLike
from ._design import Design

_COLOURS = {"before": "tab:red", "exact at each tap": "tab:orange", "designed": "tab:blue"}


def plot_design(path: PathLike, design: Design) -> None:
    """Draw a design to a PNG or SVG file."""
    aim, curve, taps, after = design._target, design._curve, design._ladder.taps, design.luminance
    with figure(path, 12, 3.9) as drawing:
        cell, ramp, miss = drawing.subplots(1, 3)
        cell.plot(*design._readings, ".", color="grey", markersize=4, label="measured")
        cell.plot(curve.volts, curve.luminance, color="black", linewidth=1, label="fitted")
        cell.plot(design._cells, after[taps], "o", color=_COLOURS["designed"], markersize=5, label="taps")
        cell.set(title="Cell", xlabel="volts across the cell", ylabel="luminance")

        name = design.target.replace("$", r"\$")
        ramp.plot(
            aim.luminance(after[0], after[-1]), "--", color="black", linewidth=1, label=f"target {name}", zorder=3
        )
        ramp.set(title="Grey ramp", xlabel="grey level", ylabel="luminance")
        miss.axhline(0, color="black", linewidth=0.6)
        miss.set(title="Predicted error", xlabel="grey level", ylabel=design.unit)
        for title, luminance in {**design._others, "designed": after}.items():
            if title != "exact at each tap":
                ramp.plot(luminance, color=_COLOURS[title], label=title)
            errors = aim.errors(luminance)
            miss.plot(errors, color=_COLOURS[title], label=f"{title}: {abs(errors).max():.2f}")
        for axes in (cell, ramp, miss):
            axes.grid(alpha=0.3)
            axes.legend(fontsize="small")
