"""From measurements to voltages. NumPy loads only when a command runs, so that help needs no extra."""

import os
from typing import TYPE_CHECKING, Any

import click

import el_gamma

from ._common import (
    FILE,
    NEGATIVE_NUMBERS,
    Target,
    aligned,
    codes_option,
    count,
    json_option,
    jump_option,
    options,
    pass_target,
    print_json,
    sheet_option,
    write_options,
)
from ._eye import adjust_by_eye

if TYPE_CHECKING:
    from el_gamma.design import Design, Pass

_target_options = options(
    click.option("--target", "aim", default="2.2", show_default=True, help="A power, srgb, bt1886, gsdf, or a file."),
    click.option("--ambient", type=float, metavar="CD/M2", help="gsdf: the room's light that the screen reflects."),
)
_timeout_option = click.option("--timeout", default=30.0, show_default=True, help="Seconds that a command may take.")
_REPORTED = (
    *("target", "unit", "error", "error_before", "baseline_error", "gamma", "gamma_before", "contrast_deviation"),
    *("black_volts", "white_volts", "normally", "notes", "table"),
)


@click.command()
@click.option("--vt", type=FILE, help="Transmittance or luminance against the volts across the cell.")
@click.option("--measured", type=FILE, help="Luminance against the grey level, under the current table.")
@click.option("--current", type=FILE, metavar="TABLE", help="The table now on the panel.  [default: the record]")
@click.option("--black", type=float, metavar="VOLTS", help="With --vt: the volts across the cell at black.")
@click.option("--white", type=float, metavar="VOLTS", help="With --vt: the same at white.")
@_target_options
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
    target.guard(output, vt, measured, current, aim)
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
    if (panel := target.file.panel) is None:
        return None
    with target.record() as board:
        unsure = [c for c in board.channels if c.output in panel.positive + panel.negative and c.status != "written"]
        if unsure and needed:
            raise el_gamma.RefusedError(
                f"{unsure[0].name} is {unsure[0].status} in the record; give the table that the ramp was measured "
                "under with --current TABLE"
            )
        return None if unsure else board.table()


def _report(result: "Design") -> list[list[str]]:
    unit, old = result.unit, result.error_before
    error = f"{old:.2f} {unit} before, " if old is not None else ""
    error += f"{result.error:.2f} {unit} after ({result.baseline_error:.2f} if exact at each tap), predicted"
    gamma = f"{result.gamma_before:.2f} before, " if old is not None else ""
    ends = f"black at {result.black_volts:.3f} V, white at {result.white_volts:.3f} V"
    rows = [["panel", f"normally {result.normally}; {ends}"], ["target", result.target], ["largest error", error]]
    rows.append(["fitted gamma", f"{gamma}{result.gamma:.2f} after"])
    if (deviation := result.contrast_deviation) is not None:
        verdict = "within" if deviation <= 0.1 else "OVER"
        rows.append(["contrast deviation", f"{100 * deviation:.1f} %, {verdict} DICOM's 10 %"])
    return rows + [["note", note] for note in result.notes]


@click.command(context_settings=NEGATIVE_NUMBERS)
@click.option("--between", nargs=2, required=True, metavar="LOW HIGH", help="The range to search.")
@click.option("--meter", metavar="COMMAND", help="Prints one flicker reading. Without it, adjust by eye.")
@click.option("--db", is_flag=True, help="The readings are in decibels.  [default: judged from them]")
@click.option("--channel", default="VCOM", show_default=True)
@_timeout_option
@codes_option
@jump_option
@write_options
@pass_target
def vcom(
    target: Target,
    between: tuple[str, str],
    meter: str | None,
    db: bool,
    channel: str,
    timeout: float,
    codes: bool,
    jump: bool,
    dry_run: bool,
    trace: str | None,
    as_json: bool,
) -> None:
    """Set VCOM for the least flicker, with a meter or with the arrow keys.

    \b
    Example:
      gammactl vcom --between 5.5 7.5 --meter "./flicker --port COM3"
      gammactl vcom --between 5.5 7.5
    """
    output = target.file.output(channel)
    ends = [el_gamma.Code(target.file.resolve({channel: end}, codes=codes)[output.name]) for end in between]
    if meter is not None:
        from el_gamma import design as library

        read = library.meter_command(meter, timeout)
    report: dict[str, Any] = {"at_end": None, "doubt_codes": None, "readings": []}
    with target.writing(dry_run, trace, as_json and dry_run) as board:
        if dry_run:  # the points between depend on the readings
            with board.trial([channel], jump=jump) as trial:
                for end in ends:
                    trial.set({channel: end})
            return
        if meter is None:
            kept = adjust_by_eye(board, output, min(ends), max(ends), jump)
        else:
            found = library.find_vcom(board, *between, read, channel=channel, db=db, codes=codes, jump=jump)
            kept, report = True, {name: getattr(found, name) for name in report}
    now = board[channel]
    if as_json:
        print_json({"channel": now.name, "code": now.code, "volts": now.volts, "kept": kept, **report})
    else:
        how = f"least flicker in {count(len(report['readings']), 'reading')}" if meter else "kept" if kept else "left"
        click.echo(f"{now.name}  {now.volts:.3f} V  code {now.code}  ({how})")
    if report["at_end"]:
        click.echo(f"warning: the least is at the {report['at_end']} end of the range, and may lie beyond", err=True)
    elif meter and (doubt := report["doubt_codes"]) > 3:
        click.echo(f"warning: this may be {doubt:.0f} codes off; search again in a narrower range", err=True)


def _tell_pass(done: "Pass") -> None:
    name = f"pass {done.number}" if done.number else "start "
    click.echo(f"{name}  largest error {done.error:.2f} {done.unit} over {len(done.readings)} greys", err=True)


@click.command()
@click.option("--meter", required=True, metavar="COMMAND", help="Prints a luminance, or is `spotread -e -x -O`.")
@click.option("--pattern", required=True, metavar="COMMAND", help="Shows the grey level that stands for {grey}.")
@_target_options
@click.option("--tolerance", default=1.0, show_default=True, help="The largest error to accept, in L* (gsdf: JND).")
@click.option("--max-passes", default=5, show_default=True)
@click.option("--greys", default=33, show_default=True, help="How many levels to measure, besides the taps.")
@click.option("-o", "--output", type=FILE, metavar="TABLE", help="Also save the best table.")
@_timeout_option
@jump_option
@write_options
@pass_target
def tune(
    target: Target,
    meter: str,
    pattern: str,
    aim: str,
    output: str | None,
    timeout: float,
    dry_run: bool,
    trace: str | None,
    as_json: bool,
    **how: Any,
) -> None:
    """Measure, design and apply until the panel meets the target. It ends on the best table that it measured.

    \b
    Example:
      gammactl tune --meter "spotread -e -x -O" --pattern "./show-grey {grey}" --target 2.2 -o tuned.csv
    """
    from el_gamma import design as library

    target.guard(output, aim)
    if output and (os.path.isdir(output) or not os.access(os.path.dirname(output) or ".", os.W_OK)):
        raise el_gamma.RefusedError(f"cannot write {output}; name a file in a folder that you can write to")
    read, show = library.meter_command(meter, timeout), library.pattern_command(pattern, timeout)
    with target.writing(dry_run, trace, as_json and dry_run) as board:
        best, passes, within = library.tune(board, read, show, aim, on_pass=_tell_pass, **how)
    if dry_run:
        return
    if output:
        el_gamma.write_table(output, best.table, board.file)
    if as_json:
        print_json({"within_tolerance": within, "best": best.number, "passes": [one._asdict() for one in passes]})
        return
    verdict = f"{'within' if within else 'NOT within'} the tolerance of {how['tolerance']:g}"
    which = f"the table of pass {best.number}" if best.number else "the starting table"
    click.echo(f"ended on {which}: {best.error:.2f} {best.unit}, {verdict}" + f"\nwrote {output}" * bool(output))
