"""Commands that measure: a grey ramp, the outputs against the record, and their gain and offset."""

from collections.abc import Sequence

import click

import el_gamma

from ._changes import changes_json, changes_table
from ._common import FILE, Target, json_option, pass_target, write_options
from ._instruments import NamedMeter, luminance_options, pattern_from, waiting_options
from ._printing import count, print_json
from ._probing import Probing, titled_name, voltmeter_options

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
    _guard_named_file(target, "-o", output)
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
    _guard_named_file(target, "--log", log)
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


def _guard_named_file(target: Target, option: str, path: str | None, *inputs: str | None) -> None:
    if path in ("-", ""):
        raise el_gamma.RefusedError(f"{option} needs the name of a file", fix="--json prints the results")
    target.guard(path, *inputs, kind="table")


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
    _guard_named_file(target, "-o", output, str(target.file.startup or ""))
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
