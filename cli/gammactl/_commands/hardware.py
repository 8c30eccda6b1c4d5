"""Checking the hardware: the outputs against a voltmeter, and signals for an oscilloscope."""

import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Any, Literal

import click

import el_gamma

from .._changes import changes_json, changes_table
from .._common import (
    FILE,
    NEGATIVE_NUMBERS,
    Target,
    guard_named_file,
    json_option,
    jump_option,
    pass_target,
    write_options,
)
from .._instruments import NamedMeter, timeout_option
from .._printing import count, print_json
from .._probing import Probing, titled_name, voltmeter_options
from .._tables import table_options


@click.command()
@voltmeter_options
@click.option("--tolerance", default="20mV", show_default=True, help="The largest error to accept.")
@click.option("--serial", metavar="TEXT", help="The unit's serial number, for --log and --json.")
@click.option("--log", type=FILE, metavar="FILE.csv", help="Add a row for each channel to this file.")
@json_option
@pass_target
def verify(
    target: Target,
    channels: tuple[str, ...],
    meter: str,
    scan: tuple[str, ...],
    timeout: float,
    dwell: float | None,
    tolerance: str,
    serial: str | None,
    log: str | None,
    as_json: bool,
) -> None:
    """Measure the outputs against the record; exit 1 if one is off. Nothing is sent.

    It asks you to move the probe, unless there is --scan, or {channel} in the meter's command.

    \b
    Example:
      gammactl verify A B VCOM --meter visa://GPIB0::22::INSTR --tolerance 20mV
      gammactl verify --meter visa://GPIB0::9::INSTR --scan A=101,B=102 --serial SN-0042 --log units.csv
    """
    probing = Probing(target.file, channels, meter, scan, timeout, dwell)
    guard_named_file(target, "--log", log)
    rows = _Rows(target.file, ("record V", "meter V", "error mV"))

    def show(result: "el_gamma.Verification") -> None:
        verdict = "ok" if result.within_tolerance else "MISS"
        if result.status != "written":
            verdict += f" ({result.status})"
        cells = (f"{result.expected:.4f}", f"{result.measured:.4f}", f"{result.error * 1000:+z.1f}")
        rows.show(result.name, cells, verdict)

    with target.record() as board, probing.voltmeter(board) as read:
        results = el_gamma.verify(
            board,
            read,
            probing.channels,
            tolerance=tolerance,
            serial=serial,
            log=log,
            on_channel=None if as_json else show,
        )
    misses = [result for result in results if not result.within_tolerance]
    if as_json:
        unit = {key: getattr(results[0], key) for key in ("time", "serial", "adapter")}
        print_json({**unit, "within_tolerance": not misses, "channels": list(map(_verification_json, results))})
    if misses:
        raise _missed(misses, len(results), tolerance)
    if not as_json:
        click.echo(f"{count(len(results), 'channel')} within {tolerance}")


def _verification_json(result: "el_gamma.Verification") -> dict[str, object]:
    return {**result._asdict(), "tolerance": result.tolerance, "result": "pass" if result.within_tolerance else "fail"}


def _missed(misses: "Sequence[el_gamma.Verification]", measured: int, tolerance: str) -> el_gamma.HardwareError:
    worst = max(misses, key=lambda miss: abs(miss.error))
    if worst.status == "written":
        fix = "check the probe and the references; `gammactl calibrate` corrects a small error"
    else:
        fix = f"it is {worst.status}, so run `gammactl restore`"
    return el_gamma.HardwareError(
        f"{len(misses)} of {count(measured, 'channel')} missed the tolerance of {tolerance}, "
        f"{worst.name} the most ({worst.error * 1000:+.1f} mV)",
        fix=fix,
    )


@click.command()
@voltmeter_options
@click.option("--write", is_flag=True, help="Put the scale into the board file, and send the same volts again.")
@click.option("-o", "--output", type=FILE, metavar="FILE.toml", help="Put the scale into this copy of the board file.")
@write_options
@pass_target
def calibrate(
    target: Target,
    channels: tuple[str, ...],
    meter: str,
    scan: tuple[str, ...],
    timeout: float,
    dwell: float | None,
    write: bool,
    output: str | None,
    dry_run: bool,
    trace: str | None,
    as_json: bool,
) -> None:
    """Find each output's gain and offset, and print the `scale` for the board file.

    Each output moves through most of the room that `limits` and `descending` leave it, and then comes back.
    Without those keys that is most of its whole range, so disconnect the panel first.

    \b
    Example:
      gammactl calibrate VCOM --meter visa://GPIB0::22::INSTR
      gammactl calibrate --meter "./read-volts {channel}" --write -o unit.toml
    """
    probing = Probing(target.file, channels, meter, scan, timeout, dwell)
    guard_named_file(target, "-o", output, str(target.file.startup or ""))
    if write or output:
        el_gamma.write_scale([], target.file, output)  # only checks that it could
    rows = _Rows(target.file, ("from V", "to V", "gain", "offset mV", "error mV", "bend mV"))

    def show(found: "el_gamma.Calibration") -> None:
        millivolts = (f"{volts * 1000:+z.1f}" for volts in (found.offset, found.error))
        cells = (f"{found.low:.3f}", f"{found.high:.3f}", f"{found.gain:.5f}", *millivolts)
        rows.show(found.name, (*cells, f"{found.departure * 1000:.1f}"))

    with target.writing(dry_run, trace, as_json and dry_run) as board, probing.voltmeter(board, dry_run) as read:
        results = el_gamma.calibrate(board, read, probing.channels, on_channel=None if as_json else show)
    if not dry_run:
        _use_the_scale(target.file, results, write, output, as_json)


def _use_the_scale(
    file: el_gamma.BoardFile, results: "list[el_gamma.Calibration]", write: bool, output: str | None, as_json: bool
) -> None:
    scale = el_gamma.format_scale(results, file)
    if not as_json:
        click.echo(f"\n{scale}")
    written = False
    changes: list[el_gamma.Difference] = []
    try:
        if write or output:
            changes = _write_scale(file, results, output, send=write)
            written = True
    finally:
        if as_json:
            outcome = {"channels": [found._asdict() for found in results], "scale": scale, "written": written}
            print_json({**outcome, "changes": changes_json(changes, file)})
    if as_json:
        return
    if changes:
        click.echo(changes_table(changes, file))
    if write:
        click.echo(f"wrote the scale to {output or file.path}, and sent the same volts again")
    elif output:
        click.echo(f"wrote {output}; with that as -b, `gammactl restore --keep volts` corrects the outputs")
    else:
        click.echo(f"put that into {file.path} and run `gammactl restore --keep volts`; --write does both")


def _write_scale(
    file: el_gamma.BoardFile, results: "list[el_gamma.Calibration]", output: str | None, send: bool
) -> list[el_gamma.Difference]:
    """Returns what changed. The old volts are by the new scale too, so they are what the outputs really gave."""
    before = _recorded_codes(file)
    try:
        new_file = el_gamma.write_scale(results, file, output, send=send)
    except el_gamma.RefusedError as error:  # the measuring has sent something, so this is no refusal
        raise el_gamma.HardwareError(f"{output or file.path} is unchanged: {error.problem}", fix=error.fix) from error
    return el_gamma.compare_tables(before, _recorded_codes(new_file), new_file)


def _recorded_codes(file: el_gamma.BoardFile) -> dict[str, el_gamma.Code]:
    with el_gamma.open_board(file, dry_run=True) as board:
        return board.table()


class _Rows:
    """A table that is printed as its rows come, so that a slow or a failed run shows what it has found."""

    _CELL_WIDTH = 10

    def __init__(self, file: el_gamma.BoardFile, titles: Sequence[str]) -> None:
        self._names = {name: titled_name(file, name) for name in file.outputs}
        self._width = max(map(len, ("channel", *self._names.values())))
        self._titles_to_print = titles

    def show(self, channel: str, cells: Sequence[str], remark: str = "") -> None:
        if self._titles_to_print:
            self._print("channel", self._titles_to_print, "")
            self._titles_to_print = ()
        self._print(self._names[channel], cells, remark)

    def _print(self, first: str, cells: Sequence[str], remark: str) -> None:
        numbers = " ".join(cell.rjust(self._CELL_WIDTH) for cell in cells)
        click.echo(f"{first:<{self._width}} {numbers}  {remark}".rstrip())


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
