"""From measurements to voltages. NumPy loads only when a command runs, so that help needs no extra."""

from typing import TYPE_CHECKING, Any

import click

import el_gamma

from .._common import FILE, Target, json_option, options, pass_target
from .._printing import aligned, count, print_json
from .._tables import measurement_options

if TYPE_CHECKING:
    from el_gamma.design import Design, Lut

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
_REPORTED_OF_LUT = ("bits", "error", "error_bound", "contrast_deviation", "merged_greys", "largest_step", "levels")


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
@measurement_options
@click.option("-o", "--output", type=FILE, metavar="TABLE", help="The table to write.")
@click.option("--lut", "lut_path", type=FILE, metavar="FILE", help="Also write a look-up table: .csv or .cal.")
@click.option("--lut-bits", type=click.Choice([8, 10]), help="The width of its levels.  [default: 8]")
@click.option("--keep-table", is_flag=True, help="With --measured: make the look-up table for the current table.")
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
    lut_path: str | None,
    lut_bits: int | None,
    keep_table: bool,
    plot: str | None,
    as_json: bool,
    **choice: Any,
) -> None:
    """Design the table with the least largest error from a measurement. Nothing is sent.

    \b
    Example:
      gammactl design --vt cell.csv --target 2.2 -o gamma22.csv --plot design.png
      gammactl design --measured ramp.ti3 --current old.csv --target gsdf --ambient 0.3 -o dicom.csv
      gammactl design --measured ramp.csv --keep-table --lut panel.cal --lut-bits 10
    """
    from el_gamma import design as library

    _check_options(vt, measured, (black, white), keep_table, lut_path, lut_bits)
    inputs = (vt, measured, current, aim)
    target.guard(output, *inputs, kind="table")
    target.guard(lut_path, *inputs, kind="table")
    target.guard(plot, *inputs, kind="picture")

    file = target.file
    data = library.read_measurement(vt or measured or "", **choice)
    for note in data.notes:
        click.echo(f"note: {note}", err=True)
    table = target.table(current) if current else _recorded(target, needed=measured is not None)
    if measured is None:
        result = library.from_vt(file, data, aim, black=black, white=white, ambient=ambient, peak=peak, current=table)
    else:
        result = library.from_ramp(file, data, table or {}, aim, ambient=ambient, peak=peak, keep_table=keep_table)

    lut = None
    if lut_path:  # first, since only writing it checks its name
        lut = result.lut(lut_bits or 8)
        lut.write(lut_path)
    if plot:
        result.plot(plot, lut)
    if output:
        el_gamma.write_table(output, result.table, file)
    if as_json:
        print_json(_as_json(result, lut))
    else:
        notes = [["note", note] for note in result.notes if note not in data.notes]
        click.echo(aligned(_report(result, lut, keep_table) + notes))
        _print_files(output, lut_path, keep_table)


def _check_options(
    vt: str | None,
    measured: str | None,
    ends: tuple[float | None, float | None],
    keep_table: bool,
    lut_path: str | None,
    lut_bits: int | None,
) -> None:
    if (vt is None) == (measured is None):
        raise el_gamma.RefusedError("give one measurement: --vt FILE, or --measured FILE")
    if measured is not None and ends != (None, None):
        raise el_gamma.RefusedError("--black and --white are for --vt, since a measured ramp keeps its present ends")
    if keep_table and measured is None:
        raise el_gamma.RefusedError("--keep-table is for --measured, a ramp that was read under that table")
    if lut_bits and not lut_path:
        raise el_gamma.RefusedError("--lut-bits is for a look-up table", fix="add --lut FILE")
    if lut_path == "-":
        raise el_gamma.RefusedError("--lut needs a file, .csv or .cal", fix="--json prints the levels too")


def _recorded(target: Target, needed: bool) -> dict[str, el_gamma.Code] | None:
    """The table in the record, if every tap is known to hold it."""
    panel = target.file.panel
    if panel is None:
        return None
    with target.record() as board:
        taps = [channel for channel in board.channels if channel.output in panel.positive + panel.negative]
        unwritten = [channel for channel in taps if channel.status != "written"]
        if unwritten and needed:
            raise el_gamma.RefusedError(
                f"{unwritten[0].name} is {unwritten[0].status} in the record",
                fix="give the table that the ramp was measured under with --current TABLE",
            )
        return None if unwritten else board.table()


def _as_json(result: "Design", lut: "Lut | None") -> dict[str, Any]:
    report = {name: getattr(result, name) for name in _REPORTED}
    report["lut"] = None if lut is None else {name: getattr(lut, name) for name in _REPORTED_OF_LUT}
    return report


def _report(result: "Design", lut: "Lut | None", keep_table: bool) -> list[list[str]]:
    ends = f"black at {result.black_volts:.3f} V, white at {result.white_volts:.3f} V"
    noise = f"{100 * result.noise:.2g} %"
    error, gamma = _error_and_gamma(result, keep_table)
    rows = [
        ["panel", f"normally {result.normally}; {ends}"],
        ["target", result.target],
        ["largest error", error],
        ["error bound", f"{result.error_bound:.2f} {result.unit}, with the noise estimated at {noise}"],
        ["fitted gamma", gamma],
    ]
    if result.contrast_deviation is not None:
        rows.append(["contrast deviation", _against_dicom(result.contrast_deviation)])
    if lut is not None:
        rows += _report_of_lut(lut, result.unit)
    return rows


def _error_and_gamma(result: "Design", keep_table: bool) -> tuple[str, str]:
    if keep_table:
        return f"{result.error:.2f} {result.unit} under the current table", f"{result.gamma:.2f}"
    error = f"{result.error:.2f} {result.unit} after ({result.baseline_error:.2f} if exact at each tap), predicted"
    gamma = f"{result.gamma:.2f} after"
    if result.error_before is None:
        return error, gamma
    return f"{result.error_before:.2f} {result.unit} before, {error}", f"{result.gamma_before:.2f} before, {gamma}"


def _report_of_lut(lut: "Lut", unit: str) -> list[list[str]]:
    error = f"largest error {lut.error:.2f} {unit}, predicted; bound {lut.error_bound:.2f}"
    rows = [
        [f"with the {lut.bits}-bit LUT", error],
        ["", f"{count(lut.merged_greys, 'grey')} merged; largest step {lut.largest_step:.2f} {unit}"],
    ]
    if lut.contrast_deviation is not None:
        rows.append(["", f"contrast deviation {_against_dicom(lut.contrast_deviation)}"])
    return rows


def _print_files(output: str | None, lut_path: str | None, keep_table: bool) -> None:
    if output:
        click.echo(f"wrote {output}; `gammactl apply {output}` sends it")
    elif not keep_table:
        click.echo("no table written; add -o TABLE")
    if lut_path:
        table = "the current table" if keep_table else output or "the new table"
        click.echo(f"wrote {lut_path}, which is right only with {table} on the panel")


def _against_dicom(deviation: float) -> str:
    verdict = "within" if deviation <= 0.1 else "OVER"
    return f"{100 * deviation:.1f} %, {verdict} DICOM's 10 %"
