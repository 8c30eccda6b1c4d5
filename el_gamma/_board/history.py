"""The history as users see it: its entries, their names, and an entry as a table."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice

from .._base.errors import RefusedError, by_interface, some_of, suggest
from .._base.table import Row, Table
from .._base.values import Code, RegisterValue
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._boardfile.stored_values import Keep, basis_of, request_for, volts_of
from .._planning.history import Entry
from .writer import Writer

_NAME = re.compile(r"(?!\d+$)\w[\w.+ -]{0,39}(?<! )")


@dataclass(frozen=True, kw_only=True)
class HistoryEntry:
    """One of the user's writes, or a power sequence. Get them from `Board.history`.

    Attributes:
        number: It stands for the entry, as in "@12".
        time: When it was made, in the host's time zone.
        command: The command, or the script and its call.
        kind: "write", "undo", "read", "power up", "power up --restore", "power down", "snapshot" (values that were
            named, and not sent) or "upgrade" (from an older record).
        names: The names that the user gave it.
        changed: The full names of the channels and settings that it changed.
        codes: Every channel's code afterwards, by full name.
        volts: What those codes gave under their references.
        references: The references, gain and offset of each code.
        settings: Every setting afterwards.
    """

    number: int
    time: datetime
    command: str
    kind: str
    names: tuple[str, ...]
    changed: tuple[str, ...]
    codes: dict[str, int]
    volts: dict[str, float]
    references: dict[str, dict[str, float]]
    settings: dict[str, RegisterValue]

    def __repr__(self) -> str:
        names = "".join(f" @{name}" for name in self.names)
        return f"<HistoryEntry @{self.number}{names}: {self.command}, {len(self.changed)} changed>"


def list_entries(writer: Writer, last: int | None) -> list[HistoryEntry]:
    if last is not None and last < 0:
        raise RefusedError(f"cannot list the last {last} entries")
    keeper = writer.session.keeper
    entries = list(islice(keeper.newest_first(), last))
    names = keeper.history.names
    return [_public(writer.board, entry, names.get(entry.number, [])) for entry in reversed(entries)]


def describe_entry(writer: Writer, reference: int | str) -> HistoryEntry:
    entry = _find(writer, reference)
    return _public(writer.board, entry, writer.session.keeper.history.names.get(entry.number, []))


def _public(board: Description, entry: Entry, names: list[str]) -> HistoryEntry:
    codes = {name: code for name in board.outputs if isinstance(code := entry.values.get(name), int)}
    replaced = entry.replaced()
    return HistoryEntry(
        number=entry.number,
        time=datetime.fromtimestamp(entry.time, UTC).astimezone(),
        command=entry.command,
        kind=entry.kind,
        names=tuple(names),
        changed=tuple(name for name in (*board.outputs, *board.settings) if name in replaced),
        codes={name: int(code) for name, code in codes.items()},
        volts={name: volts_of(board, name, code) for name, code in codes.items()},
        references={name: dict(basis_of(board, name, code)) for name, code in codes.items()},
        settings={name: entry.values[name] for name in board.settings if name in entry.values},
    )


def _find(writer: Writer, reference: int | str) -> Entry:
    keeper = writer.session.keeper
    text = str(reference).removeprefix("@")
    if text.isascii() and text.isdecimal() and len(text) < 16:
        entry = next(keeper.newest_first(among=[int(text)]), None)
        if entry is None:
            how_to_list = by_interface(script="history()", prompt="`gammactl history`", page="the History panel")
            raise RefusedError(f"this board's history has no entry @{text}", fix=f"{how_to_list} lists them")
        return entry
    named = _named_entries(writer)
    for name, entry in named:
        if name.casefold() == text.casefold():
            return entry
    fix = suggest(text, [name for name, _ in named]) if named else "no entry has a name yet"
    raise RefusedError(f"this board's history has no entry @{text}", fix=fix)


def _named_entries(writer: Writer) -> list[tuple[str, Entry]]:
    """This board's. Another board on the same adapter may use the same names."""
    keeper = writer.session.keeper
    names = keeper.history.names
    return [(name, entry) for entry in keeper.newest_first(among=names) for name in names[entry.number]]


def entry_table(writer: Writer, reference: int | str, keep: Keep) -> Table:
    board, intent = writer.board, writer.state.intent
    entry = _find(writer, reference)
    label = f"@{str(reference).removeprefix('@')}"
    # A setting that had never been sent was as the board file has it.
    changed_since = {name: s.startup for name, s in board.settings.items() if intent.get(name, s.startup) != s.startup}
    request = request_for(board, {**changed_since, **entry.values}, keep)
    if not (request.codes or request.settings):
        raise RefusedError(f"{label} ({entry.command}) has no values")
    values = {name: Code(code) for name, code in request.codes.items()} | request.settings
    unset = [name for name in board.outputs if name in intent and name not in values]
    notes = [f"{label} has no value for {some_of(unset)}"] if unset else []
    return Table([Row(name, value, label) for name, value in values.items()], notes)


def name_entry(writer: Writer, name: str, reference: int | str | None, unsent: Request | None) -> HistoryEntry:
    session, keeper = writer.session, writer.session.keeper
    session.require_open()
    name = name.removeprefix("@")
    if not _NAME.fullmatch(name):
        fix = "use up to 40 letters, digits, spaces and . + - _, and not digits alone"
        raise RefusedError(f"{name!r} cannot name an entry", fix=fix)
    if reference is not None and unsent is not None:
        raise RefusedError("give an entry or values to name, not both")
    entry = _entry_for(writer, unsent) if reference is None else _find(writer, reference)
    names = keeper.history.names
    for old_name, holder in _named_entries(writer):
        if old_name.casefold() == name.casefold():
            names[holder.number] = [other for other in names[holder.number] if other != old_name]
    names[entry.number] = [*names.get(entry.number, []), name]
    writer.last_kept = None
    if not session.dry_run:
        keeper.flush()
        keeper.history.save_names(names)
    return _public(writer.board, entry, names[entry.number])


def _entry_for(writer: Writer, unsent: Request | None) -> Entry:
    """The newest entry, if it has these values. After re-coding it has not, and a snapshot is added."""
    keeper = writer.session.keeper
    values = {**writer.state.intent, **unsent.codes, **unsent.settings} if unsent else writer.state.intent
    if not values:
        raise RefusedError("there are no values to name yet", fix="set some, or apply a table")
    newest = next((entry for entry in keeper.newest_first() if entry.kind != "snapshot"), None)
    if newest and newest.values == values:
        return newest
    return keeper.add_entry("snapshot", writer.session.command_for("name an entry"), values, before=values)
