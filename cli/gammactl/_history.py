"""Listing the history, and naming its entries."""

import dataclasses
from typing import Any

import click

import el_gamma

from ._common import Target, json_option, pass_target
from ._printing import count, print_json, titled, warn

_MAX_CHANGES_SHOWN = 2
_MAX_COMMAND_WIDTH = 40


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
