"""The history as the page has it: a list, and Undo and Redo as in an editor.

Each undo and redo is a new entry of the board's history, so nothing there is ever lost.
"""

from typing import Any

import el_gamma

_NEWEST = 8  # to read a full history takes too long to do at every key


class Timeline:
    """`_line` has the entries that Undo and Redo walk through. Anybody's write ends what could be redone."""

    def __init__(self) -> None:
        self._entries: list[el_gamma.HistoryEntry] = []
        self._line: list[int] = []
        self._place = -1
        self._newest_seen = 0

    def invalidate(self) -> None:
        """Older entries may have been named, or dropped."""
        self._entries = []

    def catch_up(self, board: el_gamma.Board) -> None:
        newest = board.history(last=_NEWEST)
        if newest and self._entries and newest[0].number <= self._entries[-1].number:
            self._entries = [entry for entry in self._entries if entry.number < newest[0].number] + newest
        else:
            self._entries = board.history()
        for entry in self._entries:
            if entry.number > self._newest_seen and entry.changed:
                self._line[self._place + 1 :] = [entry.number]
                self._place += 1
        self._newest_seen = self._entries[-1].number if self._entries else 0

    def neighbour(self, direction: int) -> int | None:
        """The number of the entry before the present one (-1), or after it (+1)."""
        place = self._place + direction
        return self._line[place] if 0 <= place < len(self._line) else None

    def note_step(self, board: el_gamma.Board, direction: int) -> None:
        self._place += direction
        self._newest_seen = board.history(last=1)[0].number

    def view(self, board: el_gamma.Board) -> dict[str, Any]:
        self.catch_up(board)
        return {
            "entries": [
                {"number": entry.number, "time": entry.time.isoformat(), "command": entry.command, "names": entry.names}
                for entry in self._entries
            ],
            "can_undo": self.neighbour(-1) is not None,
            "can_redo": self.neighbour(+1) is not None,
        }
