"""The closed loop."""

from typing import TYPE_CHECKING, Any

import click

import el_gamma

from ._common import FILE, Target, jump_option, pass_target, write_options
from ._design import target_options
from ._instruments import NamedMeter, luminance_options, pattern_from, waiting_options
from ._printing import print_json

if TYPE_CHECKING:
    from el_gamma.design import Pass, Tuning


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
