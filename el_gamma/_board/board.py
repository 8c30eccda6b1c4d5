"""The public face of an open board. Each method checks its arguments and hands over."""

import os
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Self, TypeGuard

from .._base.errors import RefusedError, log
from .._base.files import PathLike
from .._base.plan import Plan
from .._base.table import Table
from .._base.values import Code, RegisterValue, Value, Values
from .._boardfile.board_file import BoardFile, description_of, read_board
from .._boardfile.stored_values import Keep
from .._planning.power import is_down, is_up
from .._planning.recall import record_notes
from .._planning.state import Power
from .._session.links import Purpose
from ..transport import Transport
from . import power
from .channel import Channel
from .trial import Trial
from .writer import Writer

if TYPE_CHECKING:
    from .._planning.probe import ChainLength
    from .history import HistoryEntry

_MAX_COMMAND_LENGTH = 200


def open_board(
    path: PathLike | BoardFile,
    *,
    url: str | None = None,
    dry_run: bool = False,
    trace: PathLike | None = None,
    on_plan: Callable[[Plan], object] | None = None,
) -> "Board":
    """Open the board that a board file describes, and hold its adapter until `close` or the end of a `with` block.

    Opening and closing change nothing on the board. It belongs to this process, and to the state folder of this moment.

    Args:
        path: The board file, or what `read_board` made of it.
        url: The adapter, in place of the file's.
        dry_run: Read the record, but open no adapter, and send and save nothing.
        trace: A VCD file to draw every plan in.
        on_plan: Called with each plan before it is sent.

    Examples:
        >>> with el_gamma.open_board("el5625.toml") as board:
        ...     board.set({"VCOM": 6.5})
        ...     board["VCOM"]
        <Plan: 1 frame>
        <Channel gamma.VCOM: 6.499 V, code 945, written>
    """
    if isinstance(path, BoardFile) and url:
        raise RefusedError("give the url to read_board(), not with a BoardFile")
    board = Board(path if isinstance(path, BoardFile) else read_board(path, url=url), dry_run)
    try:
        writer_of(board).watch(trace, on_plan, description_of(board.file).pins.uses)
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

    def __init__(
        self,
        file: BoardFile,
        dry_run: bool = False,
        *,
        _purpose: Purpose = Purpose.WRITE,
        _transports: Sequence[Transport] = (),
    ) -> None:
        self.file = file
        self._names = description_of(file).names
        self._writer = Writer(description_of(file), Purpose.LOOK if dry_run else _purpose, _transports)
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
    def settings(self) -> dict[str, RegisterValue | None]:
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
        return self._writer.session.links.bus.transport

    @property
    def keeps_pins_after_close(self) -> bool:
        """False if closing may let go of a control pin that is now driven."""
        transports = [link.transport for link in self._writer.session.links.all]
        return all(one.keeps_pins_after_close or set(one.levels.values()) <= {"released"} for one in transports)

    @property
    def record_changed(self) -> bool:
        """For a board opened with `dry_run`: whether another program may have changed the record since."""
        return self._writer.session.links.have_changed_on_disk()

    def table(self) -> dict[str, Code]:
        """The code of each channel that has a value, written or unconfirmed."""
        with self._writer.mutex:
            held = self._writer.state.held
            return {name: Code(held[name]) for name in self.file.outputs if name in held}

    def report(self) -> dict[str, Any]:
        """The record, as `gammactl show --json` prints it."""
        with self._writer.mutex:
            return {
                "channels": [_report_of(channel, self.file.bus == "i2c") for channel in self.channels],
                "settings": self.settings,
                "setting_status": {name: self._writer.state.status(name) for name in self._names.settings},
                "power": self.power,
                "notes": record_notes(self._writer.board, self._writer.state),
            }

    # Writing

    def set(self, values: Values, *, codes: bool = False, jump: bool = False) -> Plan:
        """Write just these channels and settings, as in `board.set({"A": 12.4, "VCOM": "6200mV"})`.

        Args:
            values: A mapping, or pairs, from names to values.
            codes: A bare number is a code, not volts.
            jump: With `max_step_volts` in the board file, allow one step of unknown size from a value that is not
                `written`.
        """
        return self._writer.set(self._names.request(values, codes=codes), jump)

    def apply(self, table: Values | PathLike, *, codes: bool = False, jump: bool = False, keep: Keep = None) -> Plan:
        """As `set`, but each chip's mode or control word is sent too.

        Args:
            table: The values, the path of a file, or an entry of the history such as "@warm" or "@12".
            codes: As for `set`.
            jump: As for `set`.
            keep: As for `restore`, for an entry or an exported table.

        Examples:
            >>> with el_gamma.open_board("el5625.toml") as board:
            ...     board.apply("gamma22.csv")
            <Plan: 20 frames>
        """
        if is_entry(table):
            with self._writer.mutex:
                request = self._names.request(self.entry_table(table, keep=keep))
                return self._writer.apply_entry(request, jump, keep, f"apply {table}")
        if isinstance(table, str | os.PathLike):
            from .._tables.reading import read_table

            table = _with_notes_logged(read_table(table, codes=codes, board=self.file, keep=keep))
            codes = False  # the reader has made Codes of the bare numbers, and what is left is volts
        return self._writer.apply(self._names.request(table, codes=codes), jump)

    def restore(self, *, jump: bool = False, keep: Keep = None) -> Plan:
        """Send the user's values again: after a power cycle by hand, a failure, or a sweep that was killed.

        Args:
            jump: As for `set`.
            keep: "volts" or "codes": which stay the same if the board file's references or scales have changed since.
                Without it, such a change is refused.
        """
        return self._writer.restore(jump, keep)

    def undo(self, *, steps: int = 1, jump: bool = False, keep: Keep = None) -> Plan:
        """Put back the values from before the last write. That is a write too, so a second `undo` takes it back.

        Args:
            steps: How many writes to go back.
            jump: As for `set`.
            keep: As for `restore`.

        Examples:
            >>> with el_gamma.open_board("el5625.toml") as board:
            ...     for volts in (6.0, 6.25, 6.5):
            ...         board["VCOM"] = volts
            ...     plan = board.undo(steps=2)
            ...     round(board["VCOM"].volts, 2)
            6.0
        """
        return self._writer.undo(steps, jump, keep)

    def forget(self) -> None:
        """Mark the whole record unconfirmed. Nothing is sent."""
        self._writer.forget()

    def save(self) -> None:
        """Put the record on disk now. Until this or `close`, other programs see what was touched as unconfirmed.

        The user's values and their history are saved within a second in any case.
        """
        self._writer.save()

    def settle(self) -> None:
        """Wait until, by the datasheets, the last change has reached the outputs."""
        self._writer.session.settle()

    def check(self, *requests: Values, jump: bool = False) -> None:
        """Raise what `set` would raise for these requests, one after another. Nothing is written.

        Chips on I2C are read first, as before a write. With no request, that is done for all of them.
        """
        self._writer.check([self._names.request(values) for values in requests], jump)

    def trial(self, channels: str | Iterable[str], *, jump: bool = False) -> Trial:
        """A context in which to try values. The channels' present values come back unless it is told to `keep`."""
        if isinstance(channels, str) and (channels in self.file or not all(name in self for name in channels)):
            channels = [channels]  # but "ABC" is three channels
        names = [self._names.output(name).name for name in channels]
        if self.file.bus == "i2c":
            with self._writer.mutex:
                self._writer.require_ready()
                self._writer.read_chips_once(names)
        return Trial(lambda: self._writer, names, jump)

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

    # Chips on I2C

    def read(self, *, power_cycled: bool = False) -> dict[str, Code]:
        """Fill the record from the chips, and take what they hold as the user's values. No output moves.

        Args:
            power_cycled: The chips have lost all power since a write failed, or are others. Without it, a channel in
                which that write may have left a code preloaded stays unconfirmed.

        Returns:
            The code of each channel that is now certain, by full name.

        Examples:
            >>> with el_gamma.open_board("max9674.toml") as board:
            ...     board.read()["gamma.VCOM"]
            Code(403)
        """
        from .readback import read

        with self._writer.mutex:
            return read(self._writer, power_cycled)

    def store(self, chip: str | None = None, *, confirm: Callable[[dict[str, Code]], object] | None = None) -> Plan:
        """Write the present values to the chips' non-volatile memory, which wears out. Then recall and compare them.

        Args:
            chip: One chip's name. The default is every chip that has `store_cycles`.
            confirm: Called with the codes, once every check has passed. Unless it returns True, the store is refused.
        """
        from .readback import store

        return store(self._writer, chip, confirm)

    # The history

    @property
    def command(self) -> str:
        """What the history says that the next entries were made by. If it is empty, that is the script and the call."""
        return self._writer.session.command

    @command.setter
    def command(self, text: str) -> None:
        self._writer.session.command = str(text)[:_MAX_COMMAND_LENGTH]

    def history(self, last: int | None = None) -> "list[HistoryEntry]":
        """The user's writes and the power sequences, oldest first.

        Args:
            last: List only this many of the newest.
        """
        from .history import list_entries

        with self._writer.mutex:
            return list_entries(self._writer, last)

    def entry(self, entry: int | str) -> "HistoryEntry":
        """One entry of the history.

        Args:
            entry: Its number or its name, such as 12, "@12" or "@warm".
        """
        from .history import describe_entry

        with self._writer.mutex:
            return describe_entry(self._writer, entry)

    def entry_table(self, entry: int | str, *, keep: Keep = None) -> Table:
        """An entry's values and settings, checked against today's board file.

        Args:
            entry: Its number or its name.
            keep: As for `restore`.
        """
        from .history import entry_table

        with self._writer.mutex:
            return entry_table(self._writer, entry, keep)

    def name_entry(self, name: str, entry: int | str | None = None, *, values: Values | None = None) -> "HistoryEntry":
        """Name the present entry, so that it is never dropped. A name that is in use moves.

        Args:
            name: Letters, digits, spaces and `. + - _`.
            entry: The number or name of another entry to name.
            values: Name the present values with these in their place. Nothing is sent.

        Examples:
            >>> with el_gamma.open_board("el5625.toml") as board:
            ...     board["VCOM"] = 6.25
            ...     entry = board.name_entry("warm")
            ...     board["VCOM"] = 6.5
            ...     plan = board.apply("@warm")
            ...     round(board["VCOM"].volts, 2)
            6.25
        """
        from .history import name_entry

        with self._writer.mutex:
            return name_entry(self._writer, name, entry, None if values is None else self._names.request(values))

    # Power

    def power_up(self, *, restore: bool = False, first: bool = False, keep: Keep = None) -> Plan:
        """Run the power-up sequence and apply the `startup` table. Any failure powers down again.

        Args:
            restore: Apply the user's last values in place of that table.
            first: For a new or repaired board. It forces an AD8385's thermal switch on, and forgets any supply that
                only another board file gave these chips.
            keep: With `restore`, as for the method `restore`.
        """
        with self._writer.mutex:
            return power.power_up(self._writer, self.file, restore, first, keep)

    def power_down(self) -> Plan:
        """Ground the outputs that can be, quiet every input, then turn the supplies off in reverse.

        It may be called from a signal's handler, or another thread. A write that is under way then stops.
        """
        return power.power_down(self._writer)

    @property
    def power_down_summary(self) -> str:
        """What this board's last power down did, and what it left live, in a sentence."""
        return self._writer.session.power_down_summary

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


def is_entry(table: object) -> TypeGuard[str]:
    """Whether a table's name, such as "@warm", stands for an entry of the history. A file of that name comes first."""
    return isinstance(table, str) and table.startswith("@") and not os.path.exists(table)


def _with_notes_logged(table: Table) -> Table:
    for note in table.notes:
        log.warning("%s", note)
    return table


def writer_of(board: Board) -> Writer:
    """This package's own way into a Board."""
    return board._writer  # noqa: SLF001


def _report_of(channel: Channel, is_readable: bool) -> dict[str, Any]:
    report = {
        "name": channel.name,
        "code": None if channel.code is None else int(channel.code),
        "volts": channel.volts,
        "status": channel.status,
        "label": channel.output.label,
    }
    return report | {"read_back": channel.status == "written"} if is_readable else report
