"""Checking a board file and a table."""

from typing import Any

import click

import el_gamma

from ._common import FILE, Target, json_option, pass_target
from ._printing import count, print_json, titled, warn
from ._tables import table_options


@click.command()
@click.argument("table", required=False, type=FILE)
@table_options
@json_option
@pass_target
def check(target: Target, table: str | None, as_json: bool, reading: dict[str, Any]) -> None:
    """Check the board file, and show how a table is read.

    It needs no hardware.

    \b
    Example:
      gammactl check gamma.csv
    """
    file = target.file
    values = target.table(table, **reading) if table else None
    el_gamma.check_board(file, values)
    for caution in file.cautions:
        warn(caution)
    if as_json:
        print_json(_check_report(file, values or el_gamma.Table()))
        return
    click.echo(f"{target.path}: ok, {count(len(file.chips), 'chip')} with {count(len(file.outputs), 'channel')}")
    if values is not None:
        click.echo(f"{table}: ok, {count(len(values), 'value')}\n")
        click.echo(_as_read(file, values))


def _check_report(file: el_gamma.BoardFile, table: el_gamma.Table) -> dict[str, Any]:
    channels, settings = [], {}
    for name, value in file.resolve(table).items():
        if name in file.outputs:
            channels.append({"name": name, "code": value, "volts": file.outputs[name].volts(int(value))})
        else:
            settings[name] = value
    return {
        "ok": True,
        "url": file.url,
        "chips": {name: chip.part for name, chip in file.chips.items()},
        "channels": channels,
        "settings": settings,
        "notes": list(table.notes),
        "warnings": file.cautions,
    }


def _as_read(file: el_gamma.BoardFile, table: el_gamma.Table) -> str:
    resolved = file.resolve(table)
    rows = []
    for spelling, value in table.items():
        name = file.full_name(spelling)
        place = table.place(spelling).rpartition(", ")[2]
        output = file.outputs.get(name)
        if output is None:
            rows.append([place, spelling, name, "", str(resolved[name]), "", ""])
            continue
        code = int(resolved[name])
        as_read = f"code {value}" if isinstance(value, el_gamma.Code) else f"{float(value):g} V"
        rows.append([place, spelling, name, output.label or "", as_read, str(code), f"{output.volts(code):.3f} V"])
    return titled(["from", "name", "channel", "label", "read as", "code", "gives"], rows, right=[4, 5, 6])
