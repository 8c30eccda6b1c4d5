"""Saving the record as a file."""

import re
from typing import Literal

import click

import el_gamma

from ._common import FILE, Target, keep_option, pass_target
from ._read import warn_of_unconfirmed

_ENTRY = re.compile(r"@[^.]+")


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
