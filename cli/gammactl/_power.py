"""The sequences."""

from typing import Any

import click

from ._common import Target, count, pass_target, tell, write_options


@click.group()
def power() -> None:
    """Run the power-up or the power-down sequence.

    \b
    Example:
      gammactl power up
      gammactl power down
    """


@power.command()
@click.option(
    "--restore", is_flag=True, help="Apply the values from before the last power down, not the startup table."
)
@click.option("--first", is_flag=True, help="Force the AD8385's thermal switch on, for a new or repaired board.")
@write_options
@pass_target
def up(target: Target, restore: bool, first: bool, **how: Any) -> None:
    """Turn the supplies on, set the chips up and apply the startup table.

    \b
    Example:
      gammactl power up --dry-run
      gammactl power up --restore
    """
    with target.writing(**how) as board:
        board.power_up(restore=restore, first=first)
    unknown = len(board.channels) - len(board.table())
    tell(how, "powered up" + f"; {count(unknown, 'channel')} not set yet" * bool(unknown))


@power.command()
@write_options
@pass_target
def down(target: Target, **how: Any) -> None:
    """Ground the outputs, quiet the inputs and turn the supplies off.

    \b
    Example:
      gammactl power down
    """
    with target.writing(**how) as board:
        board.power_down()
    tell(how, "powered down")


@click.command()
@write_options
@pass_target
def reset(target: Target, **how: Any) -> None:
    """Pulse the EL5625's RESET, then rewrite what was written. Expect the outputs to jump.

    \b
    Example:
      gammactl reset
    """
    with target.writing(**how) as board:
        board.reset()
    tell(how, "reset, and rewritten")
