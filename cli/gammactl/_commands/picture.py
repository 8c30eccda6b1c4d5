"""Tuning the picture: measuring a grey ramp, the closed loop, and test patterns."""

import re
from typing import TYPE_CHECKING, Any

import click

import el_gamma

from .._common import FILE, Target, guard_named_file, json_option, jump_option, pass_target, write_options
from .._instruments import NamedMeter, luminance_options, pattern_from, waiting_options
from .._printing import print_json
from .design import target_options

if TYPE_CHECKING:
    from el_gamma.design import Pass, Tuning

_DEFAULT_LEVELS = 256


@click.command()
@luminance_options
@click.option("--greys", type=int, help="How many levels to measure, the taps among them.  [default: 33]")
@click.option("--levels", type=int, help="How many the panel has.  [default: the board file's, or 256]")
@click.option("-o", "--output", required=True, type=FILE, metavar="FILE.csv", help="Where to save the ramp.")
@waiting_options
@json_option
@pass_target
def measure(
    target: Target,
    meter: str,
    pattern: str,
    greys: int | None,
    levels: int | None,
    output: str,
    timeout: float,
    dwell: float | None,
    as_json: bool,
) -> None:
    """Measure the luminance from black to white, for `design --measured`. Nothing is sent to the board.

    \b
    Example:
      gammactl measure --meter spotread:// --pattern "./show-grey {grey}" --greys 33 -o ramp.csv
    """
    guard_named_file(target, "-o", output)
    file = target.file if target.path else None
    panel = file.panel if file else None
    if levels is None:
        levels = panel.levels if panel else _DEFAULT_LEVELS
    chosen = el_gamma.ramp_greys(greys, levels, panel.taps if panel and panel.levels == levels else ())
    named = NamedMeter(meter, "luminance", file, timeout, dwell)
    with pattern_from(pattern, meter, file, timeout, levels) as show, named.opened(file, readings=len(chosen)) as read:
        ramp = el_gamma.measure_ramp(read, show, chosen, output)
    if as_json:
        print_json([{"grey": grey, "luminance": luminance} for grey, luminance in ramp.items()])
    else:
        click.echo(f"wrote {output}: {len(ramp)} greys, from {ramp[0]:.5g} at black to {ramp[levels - 1]:.5g} at white")


@click.command()
@luminance_options
@target_options
@click.option("--tolerance", default=1.0, show_default=True, help="The largest error to accept, in L* (gsdf: JND).")
@click.option("--max-passes", default=5, show_default=True)
@click.option("--greys", default=33, show_default=True, help="How many levels to measure, besides the taps.")
@click.option("-o", "--output", type=FILE, metavar="TABLE", help="Also save the best table.")
@waiting_options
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
    dwell: float | None,
    dry_run: bool,
    trace: str | None,
    as_json: bool,
    **how: Any,
) -> None:
    """Measure, design and apply until the panel meets the target. It ends on the best table that it measured.

    \b
    Example:
      gammactl tune --meter spotread:// --pattern browser --target 2.2 -o tuned.csv
    """
    from el_gamma import design as library

    target.guard(output, aim, kind="table")
    levels = _checked_levels(target, aim, how)
    named = NamedMeter(meter, "luminance", target.file, timeout, dwell)
    with pattern_from(pattern, meter, target.file, timeout, levels, dry_run=dry_run) as show:
        with target.writing(dry_run, trace, as_json and dry_run) as board, named.opened(board, dry_run) as read:
            tuning = library.tune(board, read, show, aim, on_pass=_tell_pass, **how)
        if dry_run:
            return
        if output:
            el_gamma.write_table(output, tuning.best.table, target.file, fallback=True)
    if as_json:
        passes = [one._asdict() for one in tuning.passes]
        outcome = {"within_tolerance": tuning.within_tolerance, "best": tuning.best.number, "passes": passes}
        print_json({**outcome, "changes": target.changes_json()})
        return
    target.print_changes()
    click.echo(_outcome(tuning, how["tolerance"]))
    if output:
        click.echo(f"wrote {output}")


def _checked_levels(target: Target, aim: str, how: dict[str, Any]) -> int:
    """The panel's number of greys, after a dry run of the request, so that no refusal waits for an instrument."""
    from el_gamma import design as library

    with target.record() as board:
        library.tune(board, lambda: 0.0, lambda grey: None, aim, **how)
    assert target.file.panel is not None  # or tune would have refused
    return target.file.panel.levels


def _tell_pass(done: "Pass") -> None:
    name = f"pass {done.number}" if done.number else "start "
    click.echo(f"{name}  largest error {done.error:.2f} {done.unit} over {len(done.readings)} greys", err=True)


def _outcome(tuning: "Tuning", tolerance: float) -> str:
    best = tuning.best
    table = f"the table of pass {best.number}" if best.number else "the starting table"
    verdict = "within" if tuning.within_tolerance else "NOT within"
    return f"ended on {table}: {best.error:.2f} {best.unit}, {verdict} the tolerance of {tolerance:g}"


@click.command()
@click.argument("name")
@click.option("--size", required=True, metavar="WxH", help="The panel's pixels, such as 1920x1080.")
@click.option("--levels", default=256, show_default=True, help="How many grey levels the panel has.")
@click.option("-o", "--output", required=True, type=FILE, metavar="FILE.png")
@pass_target
def pattern(target: Target, name: str, size: str, levels: int, output: str) -> None:
    """Write a test pattern as a PNG file, for a pattern generator.

    NAME is grey, ramp, vertical-ramp or steps; or the flicker pattern for an inversion scheme: frame, row, column,
    dot, 2-line, 1+2-line, 3-line, 4-line, 2-row, 2-column, 2x2-line and the like. A grey or a flicker pattern is at
    mid-grey unless a level follows, as in grey:64.

    \b
    Example:
      gammactl pattern grey:64 --size 1920x1080 -o grey64.png
      gammactl pattern dot --size 1920x1080 -o flicker.png
    """
    from .._web import patterns

    chosen = patterns.parse(name, levels)
    sides = re.fullmatch(r"([0-9]{1,9}) *[x×*] *([0-9]{1,9})", size.strip(), re.IGNORECASE)
    if sides is None:
        raise el_gamma.RefusedError(
            f"--size {size} is not a size", fix="give the width and the height, as in 1920x1080"
        )
    if not output.lower().endswith(".png"):
        raise el_gamma.RefusedError(f"{output} is not a PNG file's name", fix="end it in .png")
    target.guard(output)
    patterns.write_png(output, chosen, int(sides[1]), int(sides[2]))
    click.echo(f"wrote {output}")
