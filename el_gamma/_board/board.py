"""The public face of an open board. Each method checks its arguments and hands over."""

import os
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self

from .._base.errors import RefusedError
from .._base.files import PathLike
from .._base.plan import Plan
from .._base.values import Code, Held, Value, Values
from .._boardfile.board_file import BoardFile, description_of, read_board
from .._planning.power import is_down, is_up
from .._planning.recall import Keep, record_notes
from .._planning.state import Power
from .._session.link import Purpose
from ..transport import Transport
from . import power, powered_by
from .channel import Channel
from .trial import Trial
from .writer import Writer

if TYPE_CHECKING:
    from .._planning.probe import ChainLength


def open_board(
    path: PathLike | BoardFile,
    *,
    url: str | None = None,
    dry_run: bool = False,
    trace: PathLike | None = None,
    on_plan: Callable[[Plan], object] | None = None,
) -> "Board":
    """Open the board that a board file describes, and hold its adapter until `close` or the end of a `with` block.

    Opening and closing change nothing on the board. `url` overrides the file's.
    With `dry_run` the record is read, but no adapter is opened and nothing is sent or saved.
    `trace` names a VCD file to draw every plan in; `on_plan` is called with each before it is sent.
    """
    if isinstance(path, BoardFile) and url:
        raise RefusedError("give the url to read_board(), not with a BoardFile")
    board = Board(path if isinstance(path, BoardFile) else read_board(path, url=url), dry_run)
    try:
        writer_of(board).watch(trace, on_plan)
    except BaseException:
        board.close()
        raise
    return board


class Board:
    """An open board. Get one from `open_board`. `file` is its BoardFile.

    `board["VCOM"]` is a Channel, and `board["VCOM"] = 6.2` writes to it. Iterating gives the channels' full names.

    A value is volts (7.5, "7.5V", "7500mV"), a code (Code(1024), "0x400"), or a setting's word ("external").
    Methods that write return the plan that they sent. They raise RefusedError before anything is sent, and
    HardwareError if sending fails. Threads may share a board.
    """

    def __init__(self, file: BoardFile, dry_run: bool = False, *, _purpose: Purpose = Purpose.WRITE) -> None:
        self.file = file
        self._names = description_of(file).names
        self._writer = Writer(description_of(file), Purpose.LOOK if dry_run else _purpose)
        self._close = weakref.finalize(self, self._writer.close)  # also saves the record of a board left open

    def __repr__(self) -> str:
        written = sum(map(self._writer.state.is_written, self.file.outputs))
        facts = [f"{written} of {len(self)} channels written"]
        if self.power != "unknown":
            facts.append(f"powered {self.power}")
        if self._writer.closed:
            facts.append("closed")
        return f"<Board on {self.file.url}: {', '.join(facts)}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """End any trial, save the record and free the adapter. The outputs and the pins stay as they are."""
        self._close()

    # What is known

    def __getitem__(self, name: str) -> Channel:
        return Channel(lambda: self._writer, self.file.output(name))

    def __setitem__(self, name: str, value: Value) -> None:
        self.set({name: value})

    def __contains__(self, name: object) -> bool:
        meanings = self._names.meanings(name)
        return len(meanings) == 1 and meanings[0] in self.file.outputs

    def __iter__(self) -> Iterator[str]:
        return iter(self.file.outputs)

    def __len__(self) -> int:
        return len(self.file.outputs)

    def __bool__(self) -> bool:
        return True  # even with no channels

    @property
    def channels(self) -> list[Channel]:
        """Every channel, in the board file's order."""
        return [self[name] for name in self.file.outputs]

    @property
    def settings(self) -> dict[str, Held | None]:
        """Each setting by full name; None where it is unknown."""
        return {name: self._writer.state.held.get(name) for name in self._names.settings}

    @property
    def power(self) -> Power:
        """Whether it is powered: "up", "down" or "unknown"."""
        if is_up(self._writer.board, self._writer.state):
            return "up"
        return "down" if is_down(self._writer.board, self._writer.state) else "unknown"

    @property
    def dry_run(self) -> bool:
        """Whether it was opened only to plan, so that nothing is sent."""
        return self._writer.session.dry_run

    @property
    def transport(self) -> Transport:
        """The bus's backend."""
        return self._writer.session.transports[0]

    def table(self) -> dict[str, Code]:
        """The code of each channel that has a value, written or unconfirmed."""
        with self._writer.mutex:
            held = self._writer.state.held
            return {name: Code(held[name]) for name in self.file.outputs if name in held}

    def report(self) -> dict[str, Any]:
        """The record, as `gammactl show --json` prints it."""
        with self._writer.mutex:
            return {
                "channels": [_report_of(channel) for channel in self.channels],
                "settings": self.settings,
                "setting_status": {name: self._writer.state.status(name) for name in self._names.settings},
                "power": self.power,
                "notes": record_notes(self._writer.board, self._writer.state),
            }

    # Writing

    def set(self, values: Values, *, codes: bool = False, jump: bool = False) -> Plan:
        """Write just these channels and settings, as in `board.set({"A": 12.4, "VCOM": "6200mV"})`.

        With `codes`, a bare number is a code. With `max_step_volts` in the board file, `jump` allows one step of
        unknown size from a value that is not `written`.
        """
        return self._writer.set(self._names.request(values, codes=codes), jump)

    def apply(self, table: Values | PathLike, *, codes: bool = False, jump: bool = False) -> Plan:
        """As `set`, but each chip's mode or control word is sent too. `table` may also be the path of a file."""
        if isinstance(table, str | os.PathLike):
            from .._tables.reading import read_table

            table = read_table(table, codes=codes, board=self.file)
            codes = False  # the reader has made Codes of the bare numbers, and what is left is volts
        return self._writer.apply(self._names.request(table, codes=codes), jump)

    def restore(self, *, jump: bool = False, keep: Keep = None) -> Plan:
        """Send the user's values again: after a power cycle by hand, a failure, or a sweep that was killed.

        If the board file's references or scales have changed since, it is refused until `keep` says whether the
        "volts" or the "codes" are to stay the same.
        """
        return self._writer.restore(jump, keep)

    def undo(self, *, jump: bool = False, keep: Keep = None) -> Plan:
        """Put back the values from before the last write that changed any. A second `undo` takes that back in turn."""
        return self._writer.undo(jump, keep)

    def forget(self) -> None:
        """Mark the whole record unconfirmed. Nothing is sent."""
        self._writer.forget()

    def save(self) -> None:
        """Put the record on disk now. Until this or `close`, other programs see what was touched as unconfirmed."""
        self._writer.save()

    def settle(self) -> None:
        """Wait until, by the datasheets, the last change has reached the outputs."""
        self._writer.settle()

    def check(self, *requests: Values, jump: bool = False) -> None:
        """Raise what `set` would raise for these requests, one after another. Nothing is sent."""
        self._writer.check(map(self._names.request, requests), jump)

    def trial(self, channels: str | Iterable[str], *, jump: bool = False) -> Trial:
        """A context in which to try values. The channels' present values come back unless it is told to `keep`."""
        if isinstance(channels, str) and (channels in self.file or not all(name in self for name in channels)):
            channels = [channels]  # but "ABC" is three channels
        return Trial(lambda: self._writer, channels, jump)

    def probe(self, table: Values = (), *, jump: bool = False) -> "list[ChainLength]":
        """Measure each chain in `sdo_wired`; raise CheckError if one differs. `table` serves chips with no value."""
        from .bring_up import probe

        return probe(self._writer, self._names.request(table), jump)

    def load_video(self, values: Sequence[Value], *, inv: bool, codes: bool = False, chip: str | None = None) -> Plan:
        """Load an AD8385's 12 video channels (one value serves all) through its parallel port. Not recorded.

        `inv` is the polarity: True is above V2. `chip` names the chip if there are several.
        """
        from .bring_up import load_video

        return load_video(self._writer, values, inv, codes, chip)

    # Power

    def power_up(self, *, restore: bool = False, first: bool = False, keep: Keep = None) -> Plan:
        """Run the power-up sequence and apply the `startup` table. Any failure powers down again.

        `restore` applies the values from before the power went instead, and `keep` is then as for the method
        `restore`. `first` is for a new or repaired board: it forces an AD8385's thermal switch on.
        """
        with self._writer.mutex:
            self._writer.demand_open()
            return power.power_up(self._writer, self.file, restore, first, keep)

    def power_down(self) -> Plan:
        """Ground the outputs that can be, quiet every input, then turn the supplies off in reverse."""
        with self._writer.mutex:
            self._writer.demand_open()
            plan = power.power_down(self._writer)
            powered_by.warn_of_supplies_left_on(self._writer.session)
            return plan

    @contextmanager
    def powered(self, *, restore: bool = False, first: bool = False, keep: Keep = None) -> Iterator[Self]:
        """Power up for a `with` block, and down again however it ends. The arguments are `power_up`'s."""
        self.power_up(restore=restore, first=first, keep=keep)
        try:
            yield self
        finally:
            self.power_down()

    def reset(self) -> Plan:
        """Pulse RESET, then rewrite the control word and the `written` values. The rest become unknown."""
        with self._writer.mutex:
            return power.reset(self._writer)


def writer_of(board: Board) -> Writer:
    """This package's own way into a Board."""
    return board._writer  # noqa: SLF001


def _report_of(channel: Channel) -> dict[str, Any]:
    return {
        "name": channel.name,
        "code": channel.code,
        "volts": channel.volts,
        "status": channel.status,
        "label": channel.output.label,
    }
