"""Two tables, A and B, held for comparing by eye."""

from collections.abc import Mapping
from typing import Any

import el_gamma

from .._changes import snapshot

_SLOTS = ("A", "B")


class HeldTables:
    """Each is the whole board, settings too, so that a flip leaves nothing of the other behind."""

    def __init__(self) -> None:
        self._tables: dict[str, dict[str, float | str]] = {}
        self._titles: dict[str, str] = {}

    def hold(self, board: el_gamma.Board, slot: str, changes: Mapping[str, float | str], title: str) -> None:
        """Hold the board's values, as they would be after these changes."""
        _check_slot(slot)
        for channel in board.channels:
            if channel.status == "unconfirmed" and channel.name not in changes:
                raise el_gamma.RefusedError(f"{channel.name} is unconfirmed; set it, or run `gammactl restore`, first")
        table = {name: value for name, value in snapshot(board).items() if value is not None} | dict(changes)
        if table.keys().isdisjoint(board):
            raise el_gamma.RefusedError("no channel has a value yet, so there is no table to hold")
        self._tables[slot], self._titles[slot] = table, title

    def table_to_show(self, board: el_gamma.Board, slot: str | None) -> dict[str, float | str]:
        """The one that is asked for; or else B if the board has A, and A if it has anything else."""
        if slot is None:
            if len(self._tables) < len(_SLOTS):
                raise el_gamma.RefusedError("a flip needs two tables; hold one as A, and another as B")
            slot = "B" if self._is_on(board, "A") else "A"
        _check_slot(slot)
        if slot not in self._tables:
            raise el_gamma.RefusedError(f"no table is held as {slot}; hold one first")
        return self._tables[slot]

    def view(self, board: el_gamma.Board) -> dict[str, Any]:
        return {
            slot: {"title": self._titles[slot], "values": table, "on_the_board": self._is_on(board, slot)}
            for slot, table in self._tables.items()
        }

    def _is_on(self, board: el_gamma.Board, slot: str) -> bool:
        table = self._tables[slot]
        all_are_written = all(board[name].status == "written" for name in table if name in board.file.outputs)
        return all_are_written and table.items() <= snapshot(board).items()


def _check_slot(slot: str) -> None:
    if slot not in _SLOTS:
        raise el_gamma.RefusedError(f"there is no slot {slot!r}; the choices are {', '.join(_SLOTS)}")
