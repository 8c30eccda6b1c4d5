"""All that the page can do to a board. It knows nothing of HTTP, and one thread at a time may use it."""

import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, Self

import el_gamma
from el_gamma.transport import uninterrupted

from .._changes import unconfirmed_names
from .held import HeldTables
from .holder import Holder
from .layout import layout_of
from .pairs import Pairs
from .questions import Move, QuestionError, confirm, confirm_moves, confirm_store, large_moves
from .timeline import Timeline
from .typed import read_typed, require_written

Keep = Literal["volts", "codes"] | None
Values = Mapping[str, Any]
_MAX_STILL_DRAG_S = 30


class _Warnings(logging.Handler):
    """The library's warnings, which the page's user would otherwise find only in the terminal."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.messages:
            self.messages.append(record.getMessage())


class Bench:
    """Serves the board for a `with` block. `url` overrides the board file's, however that is edited."""

    def __init__(self, file: el_gamma.BoardFile, url: str | None = None) -> None:
        self._start = file, url
        self._warnings = _Warnings()
        self._pairs = Pairs(file)
        self._held = HeldTables()
        self._timeline = Timeline()
        self._agreed_moves: set[Move] = set()
        self._is_for_a_page = False  # of the request that is under way
        self._is_out_of_date = False  # likewise
        self._agreed: str | None = None  # likewise
        self._notes: list[str] = []
        self._revision = 0
        self._history_revision = 0
        self._file_number = 1
        self._outside_changes = -1

    def __enter__(self) -> Self:
        logging.getLogger("el_gamma").addHandler(self._warnings)
        try:
            with el_gamma.worded_for("page"):
                self.holder = Holder(*self._start)
        except BaseException:
            logging.getLogger("el_gamma").removeHandler(self._warnings)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        logging.getLogger("el_gamma").removeHandler(self._warnings)
        with uninterrupted():
            self.holder.close()

    # What is known

    def report(self) -> dict[str, Any]:
        """As `gammactl show --json` prints it."""
        report = self.holder.board.report()
        if self.holder.drag.name is None:  # or they would say that its value is only being tried
            self._notes = report["notes"]
        return report | {"notes": self._notes}

    def view(self) -> dict[str, Any]:
        """The report, and the rest of what a page shows. Of two views, the later has the higher `revision`."""
        self._catch_up()
        self._revision += 1
        board = self.holder.board
        report = self.report()
        return report | {
            "revision": self._revision,
            "layout": self.holder.file_number,
            "history": self._history_revision,
            "failure": self.holder.failure,
            "file_problem": self.holder.file_problem,
            "warnings": list(self._warnings.messages),
            "writable": report["power"] == "up" or (report["power"] != "down" and not board.transport.wiring.supplies),
            "held": self._held.view(board),
        }

    def everything(self) -> dict[str, Any]:
        """The view, with the parts that change too seldom to be sent with each."""
        view, board = self.view(), self.holder.board
        return {"view": view, "layout": layout_of(board, view["layout"]), "history": self._timeline.view(board)}

    def read_entry(self, entry: str, keep: Any) -> dict[str, Any]:
        table = self.holder.board.entry_table(entry, keep=keep)
        return {"values": self.holder.file.resolve(table), "notes": table.notes}

    def export(self, form: str) -> tuple[str, list[str]]:
        """The file's text, and the warnings about it."""
        earlier, self._warnings.messages = self._warnings.messages, []
        try:
            text = el_gamma.format_export(self.holder.board, form)
            unconfirmed = ["it has unconfirmed values"] if unconfirmed_names(self.report()) else []
            return text, self._warnings.messages + unconfirmed
        finally:
            self._warnings.messages = earlier

    # Sharing the board

    def follow(self, look: bool) -> bool:
        """True if another program has written or the board file was edited; with `look`, or the adapter unplugged."""
        earlier, self._warnings.messages = self._warnings.messages, []
        has_changed = self.holder.follow() | (look and self.holder.notice_an_unplug())
        if not has_changed:  # otherwise they are out of date
            self._warnings.messages = earlier
        self._catch_up()
        return has_changed

    def _catch_up(self) -> None:
        holder = self.holder
        if self._file_number != holder.file_number:
            self._file_number, self._pairs = holder.file_number, Pairs(holder.file)
            self._agreed_moves.clear()
            self._warnings.messages.append("The board file was edited, and the page now follows it.")
        if self._outside_changes != holder.outside_changes:
            self._outside_changes = holder.outside_changes
            self._read_the_names()

    def _read_the_names(self) -> None:
        self._held.load(self.holder.board)
        self._timeline.invalidate()
        self._history_revision += 1

    def rest(self, quiet_s: float) -> None:
        """Save the record. If there has been no request for a while, let go of the adapter."""
        if quiet_s > _MAX_STILL_DRAG_S:
            self.let_go()
        self.holder.save()
        if quiet_s and self.holder.drag.name is None:
            self.holder.release()

    # What the user does

    def act(self, action: Callable[[], None], layout: str | None, agreed: str | None) -> None:
        """Carry out one of the methods below. A page says which board file it shows, as `layout`; a script does not."""
        self._is_for_a_page, self._agreed = layout is not None, agreed
        self.follow(look=False)
        self._is_out_of_date = layout not in (None, str(self.holder.file_number))
        with el_gamma.worded_for("page" if self._is_for_a_page else "prompt"):
            action()

    @contextmanager
    def _sending(self, command: str, drag: str | None = None) -> Iterator[el_gamma.Board]:
        """A new write ends any drag, and the warnings about the last write are out of date."""
        if self._is_out_of_date:
            raise el_gamma.RefusedError("the board file has just been edited, so nothing was sent", fix="try again")
        if drag is None or drag != self.holder.drag.name:
            self.let_go()
            self._warnings.messages.clear()
        with self.holder.sending() as board:
            self._catch_up()
            board.command = f"{'page' if self._is_for_a_page else 'api'}: {command}"
            yield board

    def set(
        self,
        values: Values,
        codes: bool = False,
        jump: bool = False,
        settle: bool = False,
        pairs: bool = False,
        typed: bool = False,
        drag: str | None = None,
    ) -> None:
        """With `pairs`, each channel's partner moves too. Writes with the same `drag` count as one."""
        file = self.holder.file
        checked = {} if typed and values else self._checked(values, codes)  # a refusal need not wait for the adapter
        with self._sending(f"set {' '.join(values)}", drag) as board:
            self._read_the_chips(board)
            if typed:
                read = {name: read_typed(board, name, str(text), codes) for name, text in values.items()}
                checked = file.resolve(read, codes=codes)
            asked_for = list(checked)
            if pairs:
                checked = self._pairs.with_partners(board, checked)
            if drag is None:
                self._confirm_moves(board, checked, ask_again=True)
                board.set(checked, jump=jump)
            else:
                self.holder.drag.take_hold(board, drag, jump)
                self._check_drag(board, asked_for, checked)
                self.holder.drag.move(board, checked)
            if settle:
                board.settle()

    def _read_the_chips(self, board: el_gamma.Board) -> None:
        """So that a step, and the size of a move, start from the outputs and not from a record that is out of date."""
        if board.file.bus == "i2c" and self._is_for_a_page:
            board.check()

    def _check_drag(self, board: el_gamma.Board, asked_for: list[str], values: Values) -> None:
        if not self._is_for_a_page:
            return
        for name in values:
            if name in asked_for or board[name].code is not None:  # a partner may get its first value
                require_written(board[name])
        if large_moves(board.file, self.holder.drag.start, values):
            raise el_gamma.RefusedError("one drag, or one held key, moves a volt at most", fix="let go, and go on")

    def _confirm_moves(self, board: el_gamma.Board, values: Values, ask_again: bool = False) -> None:
        """Once a large move is agreed to, Undo, Redo and a flip may make it in either direction."""
        if self._is_for_a_page:
            self._read_the_chips(board)
            moves = large_moves(board.file, board.table(), values)
            confirm_moves(board, [move for move in moves if ask_again or move not in self._agreed_moves], self._agreed)
            self._note_agreed(moves)

    def _note_agreed(self, moves: list[Move]) -> None:
        self._agreed_moves.update(moves, [(name, new, old) for name, old, new in moves])

    def _confirm(self, board: el_gamma.Board, question: str, label: str) -> None:
        if self._is_for_a_page:
            confirm(board, question, label, self._agreed)

    def let_go(self) -> None:
        self._history_revision += 1
        self.holder.drag.let_go()

    def apply(self, values: Values, codes: bool = False, jump: bool = False, title: str = "a table") -> None:
        """The page has shown what would change, so there is nothing to ask."""
        checked = self._checked(values, codes)
        with self._sending(f"apply {title}") as board:
            moves = large_moves(board.file, board.table(), checked) if self._is_for_a_page else []
            board.apply(checked, jump=jump)
            self._note_agreed(moves)

    def undo(self, jump: bool = False, keep: Keep = None) -> None:
        with self._sending("undo") as board:
            board.undo(jump=jump, keep=keep)

    def walk(self, direction: int, jump: bool = False, keep: Keep = None) -> None:
        """The page's Undo (-1) and Redo (+1)."""
        verb = "undo" if direction < 0 else "redo"
        with self._sending(verb) as board:
            self._timeline.catch_up(board)
            number = self._timeline.neighbour(direction)
            if number is None:
                raise el_gamma.RefusedError(f"there is nothing to {verb}")
            board.command += f" to @{number}"
            table = board.entry_table(number, keep=keep)
            self._confirm_moves(board, board.file.resolve(table))
            board.apply(f"@{number}", jump=jump, keep=keep)
            self._timeline.note_step(board, direction)
            self._warnings.messages += table.notes

    def name(self, entry: str, name: str) -> None:
        with self._sending("name") as board:
            board.name_entry(name, entry)
            self._read_the_names()

    def hold(self, slot: str, title: str = "a table", values: Values | None = None, codes: bool = False) -> None:
        changes = self.holder.file.resolve(values or {}, codes=codes)
        with self._sending(f"hold {title}") as board:
            self._held.hold(board, slot, changes)
            self._read_the_names()

    def flip(self, slot: str | None = None, jump: bool = False, keep: Keep = None) -> None:
        with self._sending("show") as board:
            slot, entry = self._held.entry_to_show(board, slot)
            self._confirm_moves(board, board.file.resolve(board.entry_table(entry, keep=keep)))
            if self._held.keep_the_edit(board):
                self._read_the_names()
            board.command += f" {entry}"
            board.apply(entry, jump=jump, keep=keep)
            self._held.note_shown(slot)

    def restore(self, jump: bool = False, keep: Keep = None) -> None:
        with self._sending("restore") as board:
            board.restore(jump=jump, keep=keep)

    def reset(self) -> None:
        with self._sending("reset") as board:
            self._confirm(board, "A reset makes the outputs jump, until their values are sent again.", "Reset")
            board.reset()

    def read(self) -> None:
        with self._sending("read") as board:
            board.read()

    def store(self) -> None:
        with self._sending("store") as board:
            board.store(confirm=lambda table: confirm_store(board, table, self._agreed))
            self._warnings.messages.append("The values were stored, then recalled and compared.")

    def power_up(self, restore: bool = False, first: bool = False, keep: Keep = None) -> None:
        with self._sending("power up --restore" if restore else "power up") as board:
            if not restore and any(channel.status == "written" for channel in board.channels):
                question = "The board is running. Its startup table and settings will replace the present ones."
                self._confirm(board, question, "Power up again")
            board.power_up(restore=restore, first=first, keep=keep)

    def power_down(self, take_over: bool = False) -> None:
        self._warnings.messages.clear()
        self._history_revision += 1
        try:
            summary = self.holder.power_down(take_over)
        except el_gamma.BusyError as error:
            if take_over or not self._is_for_a_page:
                raise
            raise QuestionError(error.problem, {"Stop it and power down": {"take_over": True}}) from error
        if not self.holder.board.transport.wiring.supplies:  # so the outputs may still be live
            self._warnings.messages.append(summary)

    def reconnect(self) -> None:
        self._warnings.messages.clear()
        self.holder.reconnect()

    def _checked(self, values: Values, codes: bool) -> dict[str, float | str]:
        if not values:
            raise el_gamma.RefusedError('"values" is empty', fix='give a channel or a setting, as in {"VCOM": 6.2}')
        return self.holder.file.resolve(values, codes=codes)
