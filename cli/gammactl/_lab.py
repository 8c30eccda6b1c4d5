"""Commands for the bench."""

import sys
from contextlib import nullcontext
from typing import Any, Literal

import click

import el_gamma

from ._common import FILE, NEGATIVE_NUMBERS, Target, jump_option, pass_target, write_options
from ._instruments import NamedMeter, timeout_option
from ._printing import count, print_json
from ._tables import table_options


@click.command(context_settings=NEGATIVE_NUMBERS)
@click.argument("what", nargs=-1, required=True, metavar="CHANNEL START STOP | --tables TABLE...")
@click.option("--tables", is_flag=True, help="The arguments are tables, to be written in turn.")
@click.option("--step", help="The size of a step.  [default: one code]")
@click.option("--steps", type=int, help="The number of points, in place of --step.")
@click.option("--dwell", type=float, metavar="SECONDS", help="The wait at each point.  [default: 0; 0.2 to read light]")
@click.option("--no-settle", is_flag=True, help="Do not wait for the outputs after each point.")
@click.option("--log", type=FILE, metavar="FILE.csv", help="Log each point's time, codes, volts and reading.")
@click.option("--meter", metavar="METER", help="Take a reading at each point: a meter's URL, or a command.")
@click.option(
    "--quantity",
    type=click.Choice(["volts", "luminance", "flicker"]),
    help="What --meter reads.  [default: volts, or a colorimeter's luminance]",
)
@timeout_option
@table_options
@jump_option
@write_options
@pass_target
def sweep(
    target: Target,
    what: tuple[str, ...],
    tables: bool,
    step: str | None,
    steps: int | None,
    dwell: float | None,
    no_settle: bool,
    log: str | None,
    meter: str | None,
    quantity: Literal["volts", "luminance", "flicker"] | None,
    timeout: float,
    reading: dict[str, Any],
    jump: bool,
    **how: Any,
) -> None:
    """Step one channel, or a list of tables.

    The old values come back at the end, and on Ctrl-C.

    \b
    Example:
      gammactl sweep VCOM 5.5 7 --step 0.1 --dwell 0.5 --log vcom.csv
      gammactl sweep VCOM 5.5 7 --steps 16 --meter ca410:// --quantity flicker --log flicker.csv
      gammactl sweep --tables warm.csv cold.csv --dwell 2
    """
    if tables and (step or steps):
        raise el_gamma.RefusedError("--step and --steps are for one channel, not for --tables")
    if not tables and len(what) != 3:
        raise el_gamma.RefusedError("give CHANNEL START STOP, or --tables and the tables' files")
    if quantity and meter is None:
        raise el_gamma.RefusedError("--quantity needs --meter")
    values = [target.table(path, **reading) for path in what] if tables else []
    target.guard(log)
    common: dict[str, Any] = {
        "dwell_s": dwell,
        "settle": not no_settle,
        "jump": jump,
        "log": None if how["dry_run"] else log,
    }
    named = None if meter is None else NamedMeter(meter, quantity, target.file, timeout, dwell)
    takes_readings = named is not None and not how["dry_run"]
    with (
        target.writing(how["dry_run"], how["trace"], how["as_json"] and not takes_readings) as board,
        named.opened(board, how["dry_run"]) if named else nullcontext() as opened,
    ):
        common["meter"] = opened
        if tables:
            points = el_gamma.sweep_tables(board, values, **common)
        else:
            points = el_gamma.sweep(board, *what, step=step, steps=steps, codes=reading["codes"], **common)
        with points:
            if takes_readings:
                _print_readings(points, how["as_json"])
            else:
                _show_progress(points, hidden=how["dry_run"] or not sys.stderr.isatty())
    target.tell(how, f"swept {count(len(points), 'point')}")


def _show_progress(points: "el_gamma.Sweep", hidden: bool) -> None:
    with click.progressbar(points, label="sweep", show_pos=True, file=sys.stderr, hidden=hidden) as bar:
        for _ in bar:
            pass


def _print_readings(points: "el_gamma.Sweep", as_json: bool) -> None:
    """Those that were taken are printed after a failure too."""
    taken = []
    try:
        for point in points:
            taken.append({**point._asdict(), "reading": points.readings[-1]})
            if not as_json:
                (name, volts), *others = point.volts.items()
                where = f"table {point.number + 1}" if others else f"{name} {volts:8.4f} V"
                click.echo(f"{where}  reads {points.readings[-1]:.6g}")
    finally:
        if as_json:
            print_json({"points": taken})


@click.command()
@click.argument("table", required=False, type=FILE)
@table_options
@jump_option
@write_options
@pass_target
def probe(
    target: Target, table: str | None, jump: bool, dry_run: bool, trace: str, as_json: bool, reading: dict[str, Any]
) -> None:
    """Measure each chain's length through SDO.

    It exits 1 if the length is not the board file's. The probe ends on values from the record, so no output
    moves. On a fresh chain it takes one value for each chip from TABLE.

    \b
    Example:
      gammactl probe gamma.csv
    """
    values = target.table(table, **reading) if table else ()
    with target.writing(dry_run, trace, as_json and dry_run) as board:
        lengths = board.probe(values, jump=jump)
    if not as_json:
        target.print_changes()
        for length in lengths:
            click.echo(f"select {length.select}: {count(length.declared, 'chip')}, as the board file says")
    elif not dry_run:
        print_json([length._asdict() for length in lengths])
