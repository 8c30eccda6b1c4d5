"""Two tables, A and B, for comparing by eye. They are named entries of the history."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import el_gamma

from .._changes import snapshot

_OTHER = {"A": "B", "B": "A"}


class HeldTables:
    """What is edited while one is shown takes its place in the flips, under a name such as "B-edited"."""

    def __init__(self) -> None:
        self._tables: dict[str, dict[str, Any]] = {}
        self._shown = "B"
        self._edited: set[str] = set()

    def load(self, board: el_gamma.Board) -> None:
        """Read them from the history, whose names another program may have moved."""
        self._tables = {}
        for slot in _OTHER:
            with suppress(el_gamma.GammaError):  # it is not held; or a flip will say why it does not suit the board
                entry = board.entry(slot)
                self._tables[slot] = {"title": f"@{entry.number} {entry.command}", "values": {}}
                self._tables[slot]["values"] = board.file.resolve(board.entry_table(slot))

    def hold(self, board: el_gamma.Board, slot: str, changes: Mapping[str, float | str]) -> None:
        """Hold the board's values, as they would be after these changes."""
        _check_slot(slot)
        for channel in board.channels:
            if channel.status == "unconfirmed" and channel.name not in changes:
                raise el_gamma.RefusedError(f"{channel.name} is unconfirmed", fix="set it, or press Restore, first")
        if not board.table() and changes.keys().isdisjoint(board):
            raise el_gamma.RefusedError("no channel has a value yet, so there is no table to hold")
        board.name_entry(slot, values=changes or None)
        self._edited.discard(slot)
        if not changes:
            self._shown = slot

    def entry_to_show(self, board: el_gamma.Board, slot: str | None) -> tuple[str, str]:
        """The slot that is asked for, or else the one that is not shown; and the entry that stands for it."""
        if slot is None:
            if len(self._tables) < len(_OTHER):
                raise el_gamma.RefusedError("a flip needs two tables", fix="hold one as A, and another as B")
            slot = _OTHER[self._slot_on(board) or self._shown]
            return slot, f"@{slot}-edited" if slot in self._edited else f"@{slot}"
        _check_slot(slot)
        if slot not in self._tables:
            raise el_gamma.RefusedError(f"no table is held as {slot}", fix="hold one first")
        return slot, f"@{slot}"

    def keep_the_edit(self, board: el_gamma.Board) -> bool:
        """Before a flip; True if there is one. With a name, the edit can never drop out of the history."""
        if slot := self._slot_on(board):
            self._edited.discard(slot)
        elif board.table():
            board.name_entry(f"{self._shown}-edited")
            self._edited.add(self._shown)
            return True
        return False

    def note_shown(self, slot: str) -> None:
        self._shown = slot

    def view(self, board: el_gamma.Board) -> dict[str, Any]:
        return {
            slot: table | {"on_the_board": self._is_on(board, slot), "edited": slot in self._edited}
            for slot, table in self._tables.items()
        }

    def _slot_on(self, board: el_gamma.Board) -> str | None:
        slots = (self._shown, _OTHER[self._shown])
        return next((slot for slot in slots if slot in self._tables and self._is_on(board, slot)), None)

    def _is_on(self, board: el_gamma.Board, slot: str) -> bool:
        table = self._tables[slot]["values"]
        if not table or not table.items() <= snapshot(board).items():
            return False
        return all(board[name].status == "written" for name in table if name in board.file.outputs)


def _check_slot(slot: str) -> None:
    if slot not in _OTHER:
        raise el_gamma.RefusedError(f"there is no slot {slot!r}", fix=f"the choices are {', '.join(_OTHER)}")
