"""The options that the commands share, and the board that they work on."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, Literal, TypeVar

import click

import el_gamma

from ._changes import Snapshot, changes_json, changes_table, snapshot, unconfirmed_names
from ._printing import print_json

_Command = TypeVar("_Command", bound=Callable[..., Any])
FILE = click.Path(readable=False)  # the library words the errors; the type gives shell completion
COMMAND_LINE = "gammactl.command_line"  # its key in click's `meta`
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
keep_option = click.option(
    "--keep",
    type=click.Choice(["volts", "codes"]),
    help="Which are to stay the same, if the board file's references or scales have changed.",
)
trace_option = click.option("--trace", type=FILE, metavar="FILE.vcd", help="Draw the planned signals in a VCD file.")
write_options = options(
    click.option("--dry-run", is_flag=True, help="Print the plan and send nothing."), trace_option, json_option
)


class Target:
    """The board that the global options name."""

    def __init__(self, path: str | None, url: str | None) -> None:
        self.path = "board.toml" if os.path.exists("board.toml") else None
        self.url: str | None = None
        self.choose(path, url)
        self._inputs: list[str] = []
        self._outputs: list[str] = []
        self._before: Snapshot = {}
        self._after: Snapshot = {}
        self._unconfirmed_before: set[str] = set()
        self._confirmed: set[str] = set()

    def choose(self, path: str | None = None, url: str | None = None) -> None:
        """Take -b and -u, which may stand before the command or after it."""
        if url == "":
            raise el_gamma.RefusedError("-u is empty", fix="give a URL, such as sim://")
        self.path = path or self.path
        self.url = url or self.url

    @cached_property
    def file(self) -> el_gamma.BoardFile:
        return el_gamma.read_board(self.require_path(), url=self.url)

    def require_path(self) -> str:
        if self.path is None:
            raise el_gamma.RefusedError(
                "no board file", fix="give -b FILE, or write board.toml with `gammactl init PART`"
            )
        return self.path

    def table(self, path: str, **how: Any) -> el_gamma.Table:
        """Read a table, or an entry of the history, and check it, so that a refusal does not wait for an adapter."""
        table = self._entry_table(path, how) if is_entry(path) else el_gamma.read_table(path, board=self.file, **how)
        for note in table.notes:
            click.echo(f"note: {note}", err=True)
        self.file.resolve(table)
        self._inputs.append(path)
        return table

    def _entry_table(self, entry: str, how: dict[str, Any]) -> el_gamma.Table:
        with self.record() as board:
            return board.entry_table(entry, keep=how.get("keep"))

    def guard(self, output: str | None, *inputs: str | None, kind: Literal["table", "picture"] | None = None) -> None:
        """Refuse an output file that cannot be written, or that is an input or another output of this command."""
        if output is None or output == "-":
            return
        el_gamma.check_output_file(output, kind)
        if os.path.isfile(output):
            for path in (self.path, *self._inputs, *inputs):
                if path and os.path.exists(path) and os.path.samefile(output, path):
                    raise el_gamma.RefusedError(
                        f"{output} is also an input, and would be lost", fix="name another file"
                    )
        if os.path.realpath(output) in self._outputs and output != os.devnull:
            raise el_gamma.RefusedError(f"two outputs name the same file, {output}", fix="name another")
        self._outputs.append(os.path.realpath(output))

    def record(self) -> el_gamma.Board:
        """The record alone: no lock, no adapter."""
        return el_gamma.open_board(self.file, dry_run=True)

    def open(self, **how: Any) -> el_gamma.Board:
        """Open the board, so that its history names this command."""
        board = el_gamma.open_board(self.file, **how)
        board.command = click.get_current_context().meta.get(COMMAND_LINE, "")
        return board

    @contextmanager
    def writing(
        self, dry_run: bool = False, trace: str | None = None, as_json: bool = False
    ) -> Iterator[el_gamma.Board]:
        """Open the board for a command that writes. Afterwards `changes` has what changed, and `tell` prints it."""
        self.guard(trace)
        printer = PlanPrinter(dry_run, as_json)
        has_written = False

        def take(plan: el_gamma.Plan) -> None:
            """Chips on I2C are read before their first write, and that is what it changes them from."""
            nonlocal has_written
            if not has_written and any(isinstance(step, el_gamma.I2CTransfer) and not step.read for step in plan):
                has_written = True
                self._note_old_values(board)
            printer.take(plan)

        with self.open(dry_run=dry_run, trace=trace, on_plan=take) as board:
            self._note_old_values(board)
            yield board
        self._after = snapshot(board)
        self._confirmed = self._unconfirmed_before - unconfirmed_names(board.report())
        printer.finish(board, self.changes_json())

    def _note_old_values(self, board: el_gamma.Board) -> None:
        self._before = snapshot(board)
        self._unconfirmed_before = unconfirmed_names(board.report())

    def changes(self, also: Collection[str] = ()) -> list[el_gamma.Difference]:
        """What the last `writing` changed or confirmed. The names in `also` are listed in any case."""
        every = el_gamma.compare_tables(self._before, self._after, self.file, unchanged=True)
        listed = self._confirmed.union(also)
        return [change for change in every if change.old != change.new or change.name in listed]

    def changes_json(self) -> list[dict[str, Any]]:
        return changes_json(self.changes(), self.file, self._unconfirmed_before)

    def print_changes(self, also: Collection[str] = ()) -> None:
        if changes := self.changes(also):
            click.echo(changes_table(changes, self.file, self._unconfirmed_before))

    def tell(self, how: dict[str, Any], outcome: str = "", also: Collection[str] = ()) -> None:
        """Print what a write changed, or would; and unless it was a dry run, how it ended."""
        if not how["as_json"]:
            self.print_changes(also)
        if outcome:
            tell(how, outcome)


def is_entry(table: str) -> bool:
    """As for `Board.apply`, a file whose name starts with @ comes first."""
    return table.startswith("@") and not os.path.exists(table)


class PlanPrinter:
    """Prints a dry run's plans as they come, or keeps them for the JSON at the end."""

    def __init__(self, dry_run: bool, as_json: bool) -> None:
        self._dry_run = dry_run
        self._as_json = as_json
        self._steps: list[dict[str, Any]] = []

    def take(self, plan: el_gamma.Plan) -> None:
        if self._as_json:
            self._steps.extend({"step": _STEP_NAMES[type(step)], **step._asdict()} for step in plan)
        elif self._dry_run:
            click.echo("\n".join(map(str, plan)))

    def finish(self, board: el_gamma.Board, changes: list[dict[str, Any]], **more: object) -> None:
        url = board.file.url
        if self._as_json:
            outcome = {"url": url, "dry_run": self._dry_run, "plan": self._steps, "changes": changes}
            print_json(outcome | board.report() | more)
        # After the command's own output, where it will be seen.
        if self._dry_run:
            _say_last("dry run: nothing was sent")
        elif board.transport.simulated:
            _say_last(f"note: this went to the simulator ({url}); choose hardware with -u or url")


def _say_last(text: str) -> None:
    click.get_current_context().call_on_close(lambda: click.echo(text, err=True))


_STEP_NAMES = {
    el_gamma.Frame: "frame",
    el_gamma.I2CTransfer: "i2c",
    el_gamma.PinChange: "pin",
    el_gamma.BusChange: "bus",
    el_gamma.Wait: "wait",
}
pass_target: Callable[[Callable[..., Any]], Callable[..., Any]] = click.make_pass_decorator(Target)


def tell(how: dict[str, Any], text: str) -> None:
    """Report what a write did, unless a plan or JSON was asked for."""
    if not (how["dry_run"] or how["as_json"]):
        click.echo(text)


def pairs(assignments: Sequence[str], example: str) -> list[tuple[str, str]]:
    found = []
    for text in assignments:
        name, equals, value = text.partition("=")
        if not equals:
            raise el_gamma.RefusedError(f"{text!r} is not NAME=VALUE", fix=f"write, for example, {example}")
        found.append((name, value))
    return found


def guard_named_file(target: Target, option: str, path: str | None, *inputs: str | None) -> None:
    if path in ("-", ""):
        raise el_gamma.RefusedError(f"{option} needs the name of a file", fix="--json prints the results")
    target.guard(path, *inputs, kind="table")
