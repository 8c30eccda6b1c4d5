"""Looking at the record and its history, and saving them."""

import dataclasses
import re
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Any, Literal

import click

import el_gamma

from .._assignments import complete_name
from .._changes import changes_json, changes_table, snapshot, unconfirmed_names
from .._common import FILE, Target, json_option, keep_option, pass_target
from .._printing import aligned, count, print_json, titled, warn
from .._tables import table_options

_BAR_WIDTH = 32
_MAX_CHANGES_SHOWN = 2
_MAX_COMMAND_WIDTH = 40
_ENTRY = re.compile(r"@[^.]+")


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME...]", shell_complete=complete_name)
@json_option
@pass_target
def show(target: Target, names: tuple[str, ...], as_json: bool) -> None:
    """Show the record: what was last written.

    It does not ask the chips. `read` does, for those on I2C.

    \b
    Example:
      gammactl show
      gammactl show VCOM A --json
    """
    with target.record() as board:
        report = board.report()
    if names:
        report = _only(report, [target.file.full_name(name) for name in names])
    if as_json:
        print_json(report)
        return
    heading = f"record of {target.file.url}"
    if report["power"] != "unknown":
        heading += f", powered {report['power']}"
    parts = [heading, channel_table(report["channels"], target.file), _settings_table(report)]
    click.echo("\n\n".join(part for part in parts if part))
    for note in report["notes"]:
        warn(note)


def _only(report: dict[str, Any], names: list[str]) -> dict[str, Any]:
    channels = {channel["name"]: channel for channel in report["channels"]}
    return report | {
        "channels": [channels[name] for name in dict.fromkeys(names) if name in channels],
        "settings": {name: value for name, value in report["settings"].items() if name in names},
        "setting_status": {name: status for name, status in report["setting_status"].items() if name in names},
    }


def channel_table(channels: list[dict[str, Any]], file: el_gamma.BoardFile) -> str:
    if not channels:
        return ""
    ends = [output.volts(code) for output in file.outputs.values() for code in (0, output.top)]
    low, high = min(0.0, *ends), max(0.0, *ends)
    rows = []
    for channel in channels:
        code, volts, bar = "-", "-", ""
        if channel["code"] is not None:
            code, volts = str(channel["code"]), f"{channel['volts']:.3f}"
            bar = _bar((channel["volts"] - low) / (high - low))
        status = channel["status"] + (", read back" if channel.get("read_back") else "")
        rows.append([channel["name"], channel["label"] or "", code, volts, status, bar])
    return titled(["channel", "label", "code", "volts", "status", f"{low:.3g} to {high:.3g} V"], rows, right=[2, 3])


def _bar(fraction: float) -> str:
    whole, eighths = divmod(round(fraction * _BAR_WIDTH * 8), 8)
    if not (sys.stdout.encoding or "").lower().startswith("utf"):
        return "#" * whole
    return "█" * whole + " ▏▎▍▌▋▊▉"[eighths]


def _settings_table(report: dict[str, Any]) -> str:
    statuses = report["setting_status"]
    settings = report["settings"].items()
    return aligned([[name, "-" if value is None else str(value), statuses[name]] for name, value in settings])


@click.command()
@click.argument("names", nargs=-1, required=True, metavar="NAME...", shell_complete=complete_name)
@click.option("--codes", is_flag=True, help="Print codes, not volts.")
@pass_target
def get(target: Target, names: tuple[str, ...], codes: bool) -> None:
    """Print bare values from the record, one on a line, for scripts.

    It prints nothing, and exits 2, if one is unknown.

    \b
    Example:
      gammactl get VCOM
      gammactl get --codes A B
    """
    full_names = [target.file.full_name(name) for name in names]
    with target.record() as board:
        values = snapshot(board)
    lines = []
    for name in full_names:
        value = values.get(name)
        if value is None:
            raise el_gamma.RefusedError(
                f"{name} is unknown: the record has no value for it", fix="set it, or apply a table"
            )
        in_volts = name in board and not codes
        lines.append(f"{board[name].volts:.6f}" if in_volts else str(value))
    click.echo("\n".join(lines))
    warn_of_unconfirmed(board, full_names)


@click.command()
@click.argument("table", type=FILE)
@click.argument("second_table", required=False, type=FILE, metavar="[TABLE]")
@table_options
@json_option
@pass_target
def diff(target: Target, table: str, second_table: str | None, as_json: bool, reading: dict[str, Any]) -> None:
    """Compare a table with the record, or two tables.

    With one table it shows what `apply` would change. Nothing is sent.

    \b
    Example:
      gammactl diff new.csv
      gammactl diff old.csv new.csv
      gammactl diff "@warm" "@cool"
    """
    file = target.file
    first = file.resolve(target.table(table, **reading))
    if second_table is None:
        with target.record() as board:
            old = {name: value for name, value in snapshot(board).items() if name in first}
        changes = el_gamma.compare_tables(old, first, file)
        warn_of_unconfirmed(board, first)
    else:
        changes = el_gamma.compare_tables(first, file.resolve(target.table(second_table, **reading)), file)
    if as_json:
        print_json({"changes": changes_json(changes, file)})
    elif changes:
        click.echo(changes_table(changes, file))
    else:
        click.echo(f"no difference in {count(len(first), 'value')}")


def warn_of_unconfirmed(board: el_gamma.Board, names: Collection[str]) -> None:
    report = board.report()
    unconfirmed = unconfirmed_names(report)
    uncertain = [name for name in names if name in unconfirmed]
    if len(uncertain) == 1:
        warn(f"{uncertain[0]} is unconfirmed")
    elif uncertain:
        warn(f"{len(uncertain)} of these values are unconfirmed, from {uncertain[0]} on")
    for note in report["notes"]:
        warn(note)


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
        titles = [Path(path).name for path in tables]
        if len(set(titles)) < len(titles):
            titles = list(tables)
        curves = {title: target.table(path, **reading) for title, path in zip(titles, tables, strict=True)}
        el_gamma.plot_tables(output, curves, target.file)
    else:
        with target.record() as board:
            sure = all(channel.status != "unconfirmed" for channel in board.channels)
            el_gamma.plot_tables(output, {"record" if sure else "record (unconfirmed)": board.table()}, board.file)
    click.echo(f"drew {output}")


@click.command()
@click.option("--name", help="Name the present entry. A named entry is never dropped.")
@json_option
@pass_target
def history(target: Target, name: str | None, as_json: bool) -> None:
    """List your writes and the power sequences, oldest first.

    An entry stands wherever a table does, as "@12" or "@warm".

    \b
    Example:
      gammactl history
      gammactl history --name warm
      gammactl apply "@warm"
    """
    if name is not None:
        _name_the_present_entry(target, name, as_json)
        return
    with target.record() as board:
        entries = board.history()
    if as_json:
        print_json({"entries": [_as_json(entry) for entry in entries]})
    elif entries:
        click.echo(titled(["entry", "name", "time", "command", "changed to"], list(map(_row, entries)), right=[0]))
    else:
        click.echo(f"nothing has been written to this board on {target.file.url}")


def _name_the_present_entry(target: Target, name: str, as_json: bool) -> None:
    with target.open() as board:
        try:
            earlier = board.entry(name).number
        except el_gamma.RefusedError:
            earlier = None
        entry = board.name_entry(name)
        notes = board.report()["notes"]
    if as_json:
        print_json({"entries": [_as_json(entry)]})
    else:
        moved = f"; that was @{earlier}" if earlier not in (None, entry.number) else ""
        click.echo(f"entry @{entry.number} is now @{name.removeprefix('@')}{moved}")
    for note in notes:
        warn(note)


def _as_json(entry: el_gamma.HistoryEntry) -> dict[str, Any]:
    return dataclasses.asdict(entry) | {"time": entry.time.isoformat(timespec="seconds")}


def _row(entry: el_gamma.HistoryEntry) -> list[str]:
    command = " ".join(entry.command.split())
    if len(command) > _MAX_COMMAND_WIDTH:
        command = command[: _MAX_COMMAND_WIDTH - 3] + "..."
    names = " ".join(f"@{name}" for name in entry.names)
    return [f"@{entry.number}", names, f"{entry.time:%Y-%m-%d %H:%M:%S}", command, _changes(entry)]


def _changes(entry: el_gamma.HistoryEntry) -> str:
    if len(entry.changed) > _MAX_CHANGES_SHOWN:
        return count(len(entry.changed), "value")
    values = {name: f"{volts:.3f} V" for name, volts in entry.volts.items()} | entry.settings
    return ", ".join(f"{name} {values.get(name, 'unset')}" for name in entry.changed)


@click.command()
@click.argument("arguments", nargs=-1, required=True, type=FILE, metavar="[@ENTRY] FILE")
@click.option("--name", default="el_gamma", metavar="PREFIX", help="What a header's names begin with.")
@keep_option
@pass_target
def export(target: Target, arguments: tuple[str, ...], name: str, keep: Literal["volts", "codes"] | None) -> None:
    """Save the values as a table, or as a C header.

    FILE.json has the channels, settings and references. FILE.h has the power sequences, for firmware. Any other name
    gets the channels as CSV, and - is standard output. With @NAME or @12 first, it saves that entry of the history.

    \b
    Example:
      gammactl export tuned.json
      gammactl export "@warm" warm.h --name warm
    """
    *entries, file = arguments
    if len(entries) > 1 or not all(entry.startswith("@") for entry in entries) or _ENTRY.fullmatch(file):
        problem = f"expected one file to write, after any entry of the history, and found {' '.join(arguments)}"
        raise el_gamma.RefusedError(problem, fix='write, for example, export tuned.json or export "@12" tuned.json')
    entry = entries[0] if entries else None
    target.guard(file, kind="table")
    with target.record() as board:
        if file == "-":
            click.echo(el_gamma.format_export(board, "csv", entry=entry, name=name, keep=keep), nl=False)
        else:
            el_gamma.write_export(file, board, entry=entry, name=name, keep=keep)
        if entry is None:
            warn_of_unconfirmed(board, board.table())
