"""Names and NAME=VALUE on the command line."""

from collections.abc import Sequence
from typing import NamedTuple

import click

import el_gamma
from el_gamma import chips

from ._common import Target, pairs


class Step(NamedTuple):
    """NAME+=AMOUNT or NAME-=AMOUNT."""

    output: el_gamma.Output
    sign: int
    amount: str


def split_assignments(texts: Sequence[str], file: el_gamma.BoardFile) -> tuple[list[tuple[str, str]], list[Step]]:
    """The plain values, and the steps. A label that itself ends in + or - keeps its meaning."""
    values, steps = [], []
    for name, value in pairs(texts, "A=7.5"):
        if name.endswith(("+", "-")) and name not in file:
            steps.append(Step(file.output(name[:-1]), 1 if name.endswith("+") else -1, value))
        else:
            values.append((name, value))
    return values, steps


def stepped(board: el_gamma.Board, step: Step, codes: bool) -> tuple[str, el_gamma.Code]:
    board.check()  # which reads chips on I2C, whose outputs may not be what the record says
    name = step.output.name
    channel = board[name]
    if channel.code is None or channel.status != "written":
        fix = "set it first" if channel.code is None else "set it, or run `gammactl restore`, first"
        raise el_gamma.RefusedError(f"{name} is {channel.status}, so there is no value to step from", fix=fix)
    return name, channel.code + step.sign * step.output.codes_in(step.amount, codes=codes)


def complete_name(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    try:
        outputs = Target(ctx.find_root().params["board"], None).file.outputs.values()
    except el_gamma.GammaError:
        return []
    names = {name for output in outputs for name in (output.name, output.pin, output.label) if name}
    return sorted(name for name in names if name.lower().startswith(typed.lower()))


def complete_assignment(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    return [f"{name}=" for name in complete_name(ctx, param, typed)]


def complete_part(ctx: click.Context, param: click.Parameter, typed: str) -> list[str]:
    return [part for part in chips.PARTS if part.startswith(typed.upper())]
