"""Commands for the chips on I2C, which can be read, and some of which have a memory."""

import sys
from typing import Any

import click

import el_gamma

from ._common import Target, pass_target, tell, write_options
from ._printing import count
from ._read import channel_table


@click.command()
@click.option("--power-cycled", is_flag=True, help="The chips have lost all power since a write failed, or are others.")
@write_options
@pass_target
def read(target: Target, power_cycled: bool, **how: Any) -> None:
    """Fill the record from chips on I2C. No output moves.

    What they hold becomes your values, for `export` and `restore`.

    \b
    Example:
      gammactl read
    """
    with target.writing(**how) as board:
        codes = board.read(power_cycled=power_cycled)
    tell(how, f"{channel_table(board.report()['channels'], target.file)}\nread {count(len(codes), 'channel')}")


@click.command()
@click.argument("chip", required=False)
@click.option("--yes", is_flag=True, help="Do not ask.")
@write_options
@pass_target
def store(target: Target, chip: str | None, yes: bool, **how: Any) -> None:
    """Write the present values to a Maxim part's memory.

    The chip loads them at power-on. The memory wears out, so it shows the table and asks first. Without CHIP, every
    chip that can is stored.

    \b
    Example:
      gammactl store --yes
    """

    def confirm(table: dict[str, el_gamma.Code]) -> bool:
        channels = [channel for channel in board.report()["channels"] if channel["name"] in table]
        click.echo(channel_table(channels, target.file), err=how["as_json"])
        for name in dict.fromkeys(target.file.outputs[name].chip for name in table):
            one = target.file.chips[name]
            click.echo(f"{name}: a {one.part}'s memory lasts for {one.store_cycles} stores in all", err=how["as_json"])
        return yes or _ask()

    with target.writing(**how) as board:
        board.store(chip, confirm=None if how["dry_run"] else confirm)
    tell(how, "stored, then recalled and compared")


def _ask() -> bool:
    click.echo("Store these values? [y/N] ", nl=False, err=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer:
        click.echo(err=True)
        raise el_gamma.RefusedError("there is no one to ask, so the memory is as it was", fix="add --yes")
    return answer.strip().lower() in ("y", "yes")
