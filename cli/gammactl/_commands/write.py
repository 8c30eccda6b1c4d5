"""Commands that change what the chips hold."""

from typing import Any, Literal

import click

import el_gamma

from .._assignments import complete_assignment, split_assignments, stepped
from .._common import FILE, Target, codes_option, is_entry, jump_option, keep_option, pass_target, write_options
from .._printing import count
from .._tables import table_options


def _frames(plan: el_gamma.Plan) -> str:
    if transfers := sum(isinstance(step, el_gamma.I2CTransfer) for step in plan):
        return count(transfers, "transfer")
    return count(sum(isinstance(step, el_gamma.Frame) for step in plan), "frame")


@click.command("set")
@click.argument("assignments", nargs=-1, required=True, metavar="NAME=VALUE...", shell_complete=complete_assignment)
@codes_option
@jump_option
@write_options
@pass_target
def set_values(target: Target, assignments: tuple[str, ...], codes: bool, jump: bool, **how: Any) -> None:
    """Write some channels or settings.

    A bare number is volts; 7500mV and 7.5V say so; 0x400 is a code. += and -= step from the written value.

    \b
    Example:
      gammactl set A=12.4 B=11900mV VCOM=0x400
      gammactl set VCOM+=10mV
      gammactl set oscillator=external trim_mv=-24.3
    """
    given, steps = split_assignments(assignments, target.file)
    values = target.file.resolve(given, codes=codes)  # so that a refusal does not wait for the adapter
    with target.writing(**how) as board:
        request = [*values.items(), *(stepped(board, step, codes) for step in steps)]
        board.set(request, jump=jump)
    target.tell(how, also=[name for name, _ in request])


@click.command()
@click.argument("table", type=FILE)
@table_options
@jump_option
@write_options
@pass_target
def apply(target: Target, table: str, reading: dict[str, Any], jump: bool, **how: Any) -> None:
    """Write a table, with each chip's mode or control word.

    TABLE is a file, or an entry of the history such as "@warm" or "@12".

    \b
    Example:
      gammactl apply gamma.csv
      gammactl apply panels.xlsx --sheet "lot 7" --column warm
      gammactl apply "@warm"
    """
    values = target.table(table, **reading)
    with target.writing(**how) as board:
        plan = board.apply(table if is_entry(table) else values, jump=jump, keep=reading["keep"])
    target.tell(how, f"wrote {count(len(values), 'value')} in {_frames(plan)}")


@click.command()
@click.option("--steps", type=click.IntRange(1), default=1, metavar="N", help="Go back N writes.")
@keep_option
@jump_option
@write_options
@pass_target
def undo(target: Target, steps: int, keep: Literal["volts", "codes"] | None, jump: bool, **how: Any) -> None:
    """Put back the values from before the last write.

    A second undo takes the first one back.

    \b
    Example:
      gammactl undo
      gammactl undo --steps 3
    """
    with target.writing(**how) as board:
        plan = board.undo(steps=steps, jump=jump, keep=keep)
    target.tell(how, f"undid the last {'write' if steps == 1 else count(steps, 'write')} in {_frames(plan)}")


@click.command()
@keep_option
@jump_option
@write_options
@pass_target
def restore(target: Target, keep: Literal["volts", "codes"] | None, jump: bool, **how: Any) -> None:
    """Send your values again, as after a power cycle by hand.

    \b
    Example:
      gammactl restore
      gammactl restore --keep volts
    """
    with target.writing(**how) as board:
        plan = board.restore(jump=jump, keep=keep)
    target.tell(how, f"restored the record in {_frames(plan)}")


@click.command()
@pass_target
def forget(target: Target) -> None:
    """Mark the whole record unconfirmed.

    \b
    Example:
      gammactl forget
    """
    with el_gamma.open_board(target.file) as board:
        board.forget()
    click.echo(f"{count(len(board.table()), 'channel')} now unconfirmed on {target.file.url}")
