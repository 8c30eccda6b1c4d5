"""Commands that change what the chips hold."""

from typing import Any

import click

import el_gamma

from ._common import (
    FILE,
    Target,
    aligned,
    codes_option,
    count,
    jump_option,
    pairs,
    pass_target,
    tell,
    write_options,
)
from ._tables import table_options


def _complete_name(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    root = ctx.find_root().params
    try:
        outputs = Target(root["board"], None).file.outputs.values()
    except el_gamma.GammaError:
        return []
    names = {name for output in outputs for name in (output.name, output.pin, output.label) if name}
    return [f"{name}=" for name in sorted(names) if name.lower().startswith(typed.lower())]


def _frames(plan: el_gamma.Plan) -> str:
    return count(sum(isinstance(step, el_gamma.Frame) for step in plan), "frame")


@click.command("set")
@click.argument("assignments", nargs=-1, required=True, metavar="NAME=VALUE...", shell_complete=_complete_name)
@codes_option
@jump_option
@write_options
@pass_target
def set_values(target: Target, assignments: tuple[str, ...], codes: bool, jump: bool, **how: Any) -> None:
    """Write some channels or settings.

    A bare number is volts; 7500mV and 7.5V say so; 0x400 is a code.

    \b
    Example:
      gammactl set A=12.4 B=11900mV VCOM=0x400
      gammactl set oscillator=external trim_mv=-24.3
    """
    values = target.file.resolve(pairs(assignments, "A=7.5"), codes=codes)
    with target.writing(**how) as board:
        board.set(values, jump=jump)
    rows = [
        [name, f"{board[name].volts:.3f} V", f"code {value}"] if name in board.file.outputs else [name, str(value), ""]
        for name, value in values.items()
    ]
    tell(how, aligned(rows, right=[1]))


@click.command()
@click.argument("table", type=FILE)
@table_options
@jump_option
@write_options
@pass_target
def apply(target: Target, table: str, reading: dict[str, Any], jump: bool, **how: Any) -> None:
    """Write a table, with each chip's mode or control word.

    \b
    Example:
      gammactl apply gamma.csv
      gammactl apply panels.xlsx --sheet "lot 7" --column warm
    """
    values = target.table(table, **reading)
    with target.writing(**how) as board:
        plan = board.apply(values, jump=jump)
    tell(how, f"wrote {count(len(values), 'value')} in {_frames(plan)}")


@click.command()
@jump_option
@write_options
@pass_target
def restore(target: Target, jump: bool, **how: Any) -> None:
    """Send the record again, as after a power cycle by hand.

    \b
    Example:
      gammactl restore
    """
    with target.writing(**how) as board:
        plan = board.restore(jump=jump)
    tell(how, f"restored the record in {_frames(plan)}")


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
