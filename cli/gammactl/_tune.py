"""The closed loop."""

from typing import TYPE_CHECKING, Any

import click

import el_gamma

from ._common import (
    FILE,
    Target,
    jump_option,
    pass_target,
    print_json,
    write_options,
)
from ._design import target_options
from ._instruments import waiting_options

if TYPE_CHECKING:
    from el_gamma.design import Pass


def _tell_pass(done: "Pass") -> None:
    name = f"pass {done.number}" if done.number else "start "
    click.echo(f"{name}  largest error {done.error:.2f} {done.unit} over {len(done.readings)} greys", err=True)


@click.command()
@click.option("--meter", required=True, metavar="COMMAND", help="Prints a luminance, or is `spotread -e -x -O`.")
@click.option("--pattern", required=True, metavar="COMMAND", help="Shows the grey level that stands for {grey}.")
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
    dwell: float,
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

    target.guard(output, aim, kind="table")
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
    click.echo(f"ended on {which}: {best.error:.2f} {best.unit}, {verdict}")
    if output:
        click.echo(f"wrote {output}")
