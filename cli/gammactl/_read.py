"""Commands that report the record."""

import sys
from pathlib import Path
from typing import Any

import click

import el_gamma

from ._common import FILE, Target, aligned, json_option, pass_target, print_json
from ._tables import table_options

_BAR_WIDTH = 32


def _bar(fraction: float) -> str:
    whole, eighths = divmod(round(fraction * _BAR_WIDTH * 8), 8)
    if not (sys.stdout.encoding or "").lower().startswith("utf"):
        return "#" * whole
    return "█" * whole + " ▏▎▍▌▋▊▉"[eighths]


def _warn_of_unconfirmed(board: el_gamma.Board) -> None:
    if doubtful := [channel.name for channel in board.channels if channel.status == "unconfirmed"]:
        click.echo(f"warning: {len(doubtful)} of these values are unconfirmed, from {doubtful[0]} on", err=True)


@click.command()
@json_option
@pass_target
def show(target: Target, as_json: bool) -> None:
    """Show the record: what was last written. The chips cannot be read.

    \b
    Example:
      gammactl show
      gammactl show --json
    """
    with target.record() as board:
        report = board.report()
    if as_json:
        print_json(report)
        return
    ends = [0.0, *(output.volts(code) for output in target.file.outputs.values() for code in (0, output.top))]
    low, high = min(ends), max(ends)
    labelled = any(channel["label"] for channel in report["channels"])
    rows = [["channel", "label" * labelled, "code", "volts", "status", f"{low:.3g} to {high:.3g} V"]]
    for channel in report["channels"]:
        code, volts, bar = "-", "-", ""
        if channel["code"] is not None:
            code, volts, bar = (
                str(channel["code"]),
                f"{channel['volts']:.3f}",
                _bar((channel["volts"] - low) / (high - low)),
            )
        rows.append([channel["name"], channel["label"] or "", code, volts, channel["status"], bar])
    settings = [
        [name, "-" if value is None else str(value), report["setting_status"][name]]
        for name, value in report["settings"].items()
    ]
    power = f", powered {report['power']}" * (report["power"] != "unknown")
    click.echo(f"record of {target.file.url}{power}\n")
    click.echo("\n\n".join(filter(None, [aligned(rows, right=[2, 3]) * (len(rows) > 1), aligned(settings)])))


@click.command()
@click.argument("file", type=FILE)
@pass_target
def export(target: Target, file: str) -> None:
    """Save the record's channels as a CSV table. - is standard output.

    \b
    Example:
      gammactl export tuned.csv
    """
    target.guard(file)
    with target.record() as board:
        if file == "-":
            click.echo(el_gamma.format_table(board.table(), board.file), nl=False)
        else:
            el_gamma.write_table(file, board.table(), board.file)
        _warn_of_unconfirmed(board)


@click.command()
@click.argument("tables", nargs=-1, type=FILE)
@click.option("-o", "--output", default="gamma.png", show_default=True, type=FILE, help="A .png or .svg file.")
@table_options
@pass_target
def plot(target: Target, tables: tuple[str, ...], output: str, reading: dict[str, Any]) -> None:
    """Draw tables, or else the record.

    \b
    Example:
      gammactl plot -o now.png
      gammactl plot before.csv after.csv -o change.svg
    """
    if tables:
        short = len({Path(path).name for path in tables}) == len(tables)
        curves = {Path(path).name if short else path: target.table(path, **reading) for path in tables}
        el_gamma.plot_tables(output, curves, target.file)
    else:
        with target.record() as board:
            sure = all(channel.status != "unconfirmed" for channel in board.channels)
            el_gamma.plot_tables(output, {"record" if sure else "record (unconfirmed)": board.table()}, board.file)
    click.echo(f"drew {output}")
