"""Saving the record as a file."""

import click

import el_gamma

from ._common import FILE, Target, pass_target
from ._read import warn_of_unconfirmed


@click.command()
@click.argument("file", type=FILE)
@pass_target
def export(target: Target, file: str) -> None:
    """Save the record's channels as a CSV table.

    The name - stands for standard output.

    \b
    Example:
      gammactl export tuned.csv
    """
    target.guard(file, kind="table")
    with target.record() as board:
        if file == "-":
            click.echo(el_gamma.format_table(board.table(), board.file), nl=False)
        else:
            el_gamma.write_table(file, board.table(), board.file)
        warn_of_unconfirmed(board, board.table())
