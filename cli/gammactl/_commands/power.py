"""The sequences."""

from typing import Any, Literal

import click

import el_gamma

from .._changes import Snapshot, changes_json, snapshot
from .._common import PlanPrinter, Target, keep_option, pass_target, tell, write_options
from .._printing import count, warn


@click.group()
def power() -> None:
    """Run the power-up or the power-down sequence.

    \b
    Example:
      gammactl power up
      gammactl power down
    """


@power.command()
@click.option("--restore", is_flag=True, help="Apply your last values, not the startup table.")
@click.option("--first", is_flag=True, help="For a new or repaired board: force the AD8385's thermal switch on.")
@click.option("--hardware", is_flag=True, help="Refuse to run on the simulator, as the boot service should.")
@keep_option
@write_options
@pass_target
def up(
    target: Target, restore: bool, first: bool, hardware: bool, keep: Literal["volts", "codes"] | None, **how: Any
) -> None:
    """Turn the supplies on, set the chips up and apply the startup table.

    \b
    Example:
      gammactl power up --dry-run
      gammactl power up --restore
    """
    with target.writing(**how) as board:
        if hardware and board.transport.simulated:
            raise el_gamma.RefusedError(
                f"{target.path} would go to the simulator, {board.file.url}",
                fix='give its adapter, as in url = "spidev://0"',
            )
        board.power_up(restore=restore, first=first, keep=keep)
    unknown = len(board.channels) - len(board.table())
    target.tell(how, f"powered up; {count(unknown, 'channel')} not set yet" if unknown else "powered up")


@power.command()
@click.option("--take-over", is_flag=True, help="Stop a program that holds the adapter, instead of waiting for it.")
@write_options
@pass_target
def down(target: Target, take_over: bool, **how: Any) -> None:
    """Ground the outputs, quiet the inputs and turn the supplies off.

    It works with a full disk, and with a board file that has been broken since power up.

    \b
    Example:
      gammactl power down
    """
    trace = _trace_if_it_can_be_written(target, how["trace"])
    printer = PlanPrinter(how["dry_run"], how["as_json"])
    before = _record_for_the_json(target) if how["as_json"] else {}
    try:
        board = el_gamma.power_down(
            target.path or "board.toml",  # it may be gone, and its plan stored
            url=target.url,
            take_over=take_over,
            dry_run=how["dry_run"],
            trace=trace,
            on_plan=printer.take,
        )
    except el_gamma.RefusedError:
        target.require_path()
        raise
    lost = {name: value for name, value in before.items() if name in board.file}
    changes = changes_json(el_gamma.compare_tables(lost, {}, board.file), board.file)
    printer.finish(board, changes, summary=board.power_down_summary)
    tell(how, board.power_down_summary)


def _trace_if_it_can_be_written(target: Target, trace: str | None) -> str | None:
    try:
        target.guard(trace)
    except el_gamma.RefusedError as error:
        warn(f"powering down without the trace: {error}")
        return None
    return trace


def _record_for_the_json(target: Target) -> Snapshot:
    try:
        with target.record() as board:
            return snapshot(board)
    except Exception:
        return {}  # nothing may stand in the way, not even a fault in another package's driver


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
    lost = [change for change in target.changes() if change.new is None]
    target.tell(how, f"reset; {count(len(lost), 'channel')} now unknown" if lost else "reset, and rewritten")
