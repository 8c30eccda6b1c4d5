"""From measurements to voltages. NumPy loads only when a command runs, so that help needs no extra."""

from typing import TYPE_CHECKING, Any

import click

import el_gamma

from ._common import (
    FILE,
    Target,
    aligned,
    json_option,
    options,
    pass_target,
    print_json,
)
from ._tables import sheet_option

if TYPE_CHECKING:
    from el_gamma.design import Design

target_options = options(
    click.option("--target", "aim", default="2.2", show_default=True, help="A power, srgb, bt1886, gsdf, or a file."),
    click.option("--ambient", type=float, metavar="CD/M2", help="gsdf: the room's light that the screen reflects."),
)
_REPORTED = (
    "target",
    "unit",
    "error",
    "error_bound",
    "noise",
    "error_before",
    "baseline_error",
    "gamma",
    "gamma_before",
    "contrast_deviation",
    "black_volts",
    "white_volts",
    "normally",
    "notes",
    "table",
)


@click.command()
@click.option("--vt", type=FILE, help="Transmittance or luminance against the volts across the cell.")
@click.option("--measured", type=FILE, help="Luminance against the grey level, under the current table.")
@click.option("--current", type=FILE, metavar="TABLE", help="The table now on the panel.  [default: the record]")
@click.option("--black", type=float, metavar="VOLTS", help="With --vt: the volts across the cell at black.")
@click.option("--white", type=float, metavar="VOLTS", help="With --vt: the same at white.")
@target_options
@click.option("--peak", type=float, metavar="CD/M2", help="gsdf: the brightest reading, if it is in other units.")
@click.option("--columns", "--column", help="The levels, then the readings, by title or number: 1,3")
@click.option("--rows", "--row", help="The same for data stored in rows, by line: 2,4-6")
@sheet_option
@click.option("-o", "--output", type=FILE, metavar="TABLE", help="The table to write.")
@click.option("--plot", type=FILE, metavar="FILE.png", help="Draw the curve, the target and the error.")
@json_option
@pass_target
def design(
    target: Target,
    vt: str | None,
    measured: str | None,
    current: str | None,
    black: float | None,
    white: float | None,
    aim: str,
    ambient: float | None,
    peak: float | None,
    output: str | None,
    plot: str | None,
    as_json: bool,
    **choice: Any,
) -> None:
    """Design the table with the least largest error from a measurement. Nothing is sent.

    \b
    Example:
      gammactl design --vt cell.csv --target 2.2 -o gamma22.csv --plot design.png
      gammactl design --measured ramp.ti3 --current old.csv --target gsdf --ambient 0.3 -o dicom.csv
    """
    from el_gamma import design as library

    if (vt is None) == (measured is None):
        raise el_gamma.RefusedError("give one measurement: --vt FILE, or --measured FILE")
    if measured is not None and (black, white) != (None, None):
        raise el_gamma.RefusedError("--black and --white are for --vt; a measured ramp keeps its present ends")
    target.guard(output, vt, measured, current, aim, kind="table")
    target.guard(plot, vt, measured, current, aim, kind="picture")
    file, data = target.file, library.read_measurement(vt or measured or "", **choice)
    table = target.table(current) if current else _recorded(target, needed=measured is not None)
    if measured is None:
        result = library.from_vt(file, data, aim, black=black, white=white, ambient=ambient, peak=peak, current=table)
    else:
        result = library.from_ramp(file, data, table or {}, aim, ambient=ambient, peak=peak)
    if plot:
        library.plot_design(plot, result)
    if output:
        el_gamma.write_table(output, result.table, file)
    if as_json:
        print_json({name: getattr(result, name) for name in _REPORTED})
        return
    click.echo(aligned(_report(result)))
    click.echo(f"wrote {output}; `gammactl apply {output}` sends it" if output else "no table written; add -o TABLE")


def _recorded(target: Target, needed: bool) -> dict[str, el_gamma.Code] | None:
    """The table in the record, if every tap is known to hold it."""
    panel = target.file.panel
    if panel is None:
        return None
    with target.record() as board:
        taps = [channel for channel in board.channels if channel.output in panel.positive + panel.negative]
        unsure = [channel for channel in taps if channel.status != "written"]
        if unsure and needed:
            raise el_gamma.RefusedError(
                f"{unsure[0].name} is {unsure[0].status} in the record; give the table that the ramp was measured "
                "under with --current TABLE"
            )
        return None if unsure else board.table()


def _report(result: "Design") -> list[list[str]]:
    unit = result.unit
    ends = f"black at {result.black_volts:.3f} V, white at {result.white_volts:.3f} V"
    error = f"{result.error:.2f} {unit} after ({result.baseline_error:.2f} if exact at each tap), predicted"
    gamma = f"{result.gamma:.2f} after"
    if result.error_before is not None:
        error = f"{result.error_before:.2f} {unit} before, {error}"
        gamma = f"{result.gamma_before:.2f} before, {gamma}"
    rows = [
        ["panel", f"normally {result.normally}; {ends}"],
        ["target", result.target],
        ["largest error", error],
        ["error bound", f"{result.error_bound:.2f} {unit}, with the noise estimated at {100 * result.noise:.2g} %"],
        ["fitted gamma", gamma],
    ]
    if result.contrast_deviation is not None:
        rows.append(["contrast deviation", _against_dicom(result.contrast_deviation)])
    return rows + [["note", note] for note in result.notes]


def _against_dicom(deviation: float) -> str:
    verdict = "within" if deviation <= 0.1 else "OVER"
    return f"{100 * deviation:.1f} %, {verdict} DICOM's 10 %"
