"""Options and printing that the commands share."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Literal, TypeVar

import click

import el_gamma

_Command = TypeVar("_Command", bound=Callable[..., Any])
FILE = click.Path(readable=False)  # the library words the errors; the type gives shell completion
NEGATIVE_NUMBERS = {"ignore_unknown_options": True}


def options(*decorators: Callable[[Any], Any]) -> Callable[[_Command], _Command]:
    def decorate(command: _Command) -> _Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
codes_option = click.option("--codes", is_flag=True, help="Bare numbers are codes, not volts.")
jump_option = click.option("--jump", is_flag=True, help="Allow a step of unknown size in spite of max_step_volts.")
trace_option = click.option("--trace", type=FILE, metavar="FILE.vcd", help="Draw the planned signals in a VCD file.")
write_options = options(
    click.option("--dry-run", is_flag=True, help="Print the plan and send nothing."), trace_option, json_option
)


class Target:
    """The board that the global options name."""

    def __init__(self, path: str | None, url: str | None) -> None:
        self.path = path or ("board.toml" if os.path.exists("board.toml") else None)
        self.url = url
        self._inputs = [self.path]
        self._outputs: list[str] = []

    @cached_property
    def file(self) -> el_gamma.BoardFile:
        if self.path is None:
            raise el_gamma.RefusedError("no board file: give -b FILE, or write board.toml with `gammactl init PART`")
        return el_gamma.read_board(self.path, url=self.url)

    def table(self, path: str, **how: Any) -> el_gamma.Table:
        """Read a table and check its values, so that a refusal does not wait for an adapter."""
        table = el_gamma.read_table(path, board=self.file, **how)
        self.file.resolve(table)
        self._inputs.append(path)
        return table

    def guard(self, output: str | None, *inputs: str | None, kind: Literal["table", "picture"] | None = None) -> None:
        """Refuse an output file that cannot be written, or that is an input or another output of this command."""
        if output is None or output == "-":
            return
        el_gamma.check_output_file(output, kind)
        if os.path.isfile(output):
            for path in (*self._inputs, *inputs):
                if path and os.path.exists(path) and os.path.samefile(output, path):
                    raise el_gamma.RefusedError(f"{output} is also an input, and would be lost; name another file")
        if os.path.realpath(output) in self._outputs and output != os.devnull:
            raise el_gamma.RefusedError(f"two outputs name the same file, {output}; name another")
        self._outputs.append(os.path.realpath(output))

    def record(self) -> el_gamma.Board:
        """The record alone: no lock, no adapter."""
        return el_gamma.open_board(self.file, dry_run=True)

    @contextmanager
    def writing(
        self, dry_run: bool = False, trace: str | None = None, as_json: bool = False
    ) -> Iterator[el_gamma.Board]:
        """Open the board for a command that writes, and print its plan or its outcome."""
        self.guard(trace)
        steps: list[dict[str, Any]] = []

        def on_plan(plan: el_gamma.Plan) -> None:
            if as_json:
                steps.extend({"step": _STEP_NAMES[type(step)], **step._asdict()} for step in plan)
            elif dry_run:
                click.echo("\n".join(map(str, plan)))

        with el_gamma.open_board(self.file, dry_run=dry_run, trace=trace, on_plan=on_plan) as board:
            yield board
        if as_json:
            print_json({"url": self.file.url, "dry_run": dry_run, "plan": steps, **board.report()})
        if dry_run:
            click.echo("dry run: nothing was sent", err=True)
        elif board.transport.simulated:
            click.echo(f"note: this went to the simulator ({self.file.url}); choose hardware with -u or url", err=True)


_STEP_NAMES = {el_gamma.Frame: "frame", el_gamma.PinChange: "pin", el_gamma.BusChange: "bus", el_gamma.Wait: "wait"}
pass_target: Callable[[Callable[..., Any]], Callable[..., Any]] = click.make_pass_decorator(Target)


def print_json(data: object) -> None:
    click.echo(json.dumps(data, indent=2))


def tell(how: dict[str, Any], text: str) -> None:
    """Report what a write did, unless a plan or JSON was asked for."""
    if not (how["dry_run"] or how["as_json"]):
        click.echo(text)


def aligned(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> str:
    """Columns padded to one width each. Those that are empty throughout are left out."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            c.rjust(widths[n]) if n in right else c.ljust(widths[n]) for n, c in enumerate(row) if widths[n]
        ).rstrip()
        for row in rows
    )


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def pairs(assignments: Sequence[str], example: str) -> list[tuple[str, str]]:
    for text in assignments:
        if "=" not in text:
            raise el_gamma.RefusedError(f"{text!r} is not NAME=VALUE; write, for example, {example}")
    return [(name, value) for name, _, value in (text.partition("=") for text in assignments)]
