"""All that the page can do to a board. It knows nothing of HTTP, and one thread at a time may use it."""

import logging
from collections.abc import Mapping
from typing import Any, Literal, Self

import el_gamma
from el_gamma.transport import uninterrupted

from .drag import Drag
from .held import HeldTables
from .holder import Holder
from .pairs import Pairs

Keep = Literal["volts", "codes"] | None
Values = Mapping[str, Any]


class _Warnings(logging.Handler):
    """The library's warnings, which the page's user would otherwise find only in the terminal."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


class Bench:
    """Holds the board for a `with` block."""

    def __init__(self, file: el_gamma.BoardFile) -> None:
        self.file = file
        self._warnings = _Warnings()
        self._drag = Drag()
        self._pairs = Pairs(file)
        self._held = HeldTables()
        self._notes: list[str] = []
        self._revision = 0

    def __enter__(self) -> Self:
        logging.getLogger("el_gamma").addHandler(self._warnings)
        try:
            self.holder = Holder(self.file)
        except BaseException:
            logging.getLogger("el_gamma").removeHandler(self._warnings)
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        logging.getLogger("el_gamma").removeHandler(self._warnings)
        with uninterrupted():
            self._drag.let_go()
            self.holder.board.close()

    # What is known

    def report(self) -> dict[str, Any]:
        """As `gammactl show --json` prints it."""
        report = self.holder.board.report()
        if not self._drag.is_under_way:  # or they would say that its value is only being tried
            self._notes = report["notes"]
        return report | {"notes": self._notes}

    def view(self) -> dict[str, Any]:
        """The report, and the rest of what a page shows. Of two views, the later has the higher `revision`."""
        self._revision += 1
        return self.report() | {
            "revision": self._revision,
            "failure": self.holder.failure,
            "warnings": list(self._warnings.messages),
            "held": self._held.view(self.holder.board),
        }

    def table_text(self) -> str:
        return el_gamma.format_table(self.holder.board.table(), self.file)

    # What the user does

    def set(
        self,
        values: Values,
        codes: bool = False,
        jump: bool = False,
        settle: bool = False,
        pairs: bool = False,
        drag: str | None = None,
    ) -> None:
        """With `pairs`, each channel's partner moves too. Writes with the same `drag` count as one."""
        checked = self._checked(values, codes)
        if pairs:
            checked = self._pairs.with_partners(self.holder.board, checked)
        if drag is None:
            self._begin()
        with self.holder.sending() as board:
            if drag is None:
                board.set(checked, jump=jump)
            else:
                self._drag.move(board, drag, checked, jump)
            if settle:
                board.settle()

    def let_go(self) -> None:
        self._drag.let_go()

    def apply(self, values: Values, codes: bool = False, jump: bool = False) -> None:
        checked = self._checked(values, codes)
        self._begin()
        with self.holder.sending() as board:
            board.apply(checked, jump=jump)

    def undo(self, jump: bool = False, keep: Keep = None) -> None:
        self._begin()
        with self.holder.sending() as board:
            board.undo(jump=jump, keep=keep)

    def restore(self, jump: bool = False, keep: Keep = None) -> None:
        self._begin()
        with self.holder.sending() as board:
            board.restore(jump=jump, keep=keep)

    def reset(self) -> None:
        self._begin()
        with self.holder.sending() as board:
            board.reset()

    def power_up(self, restore: bool = False, first: bool = False, keep: Keep = None) -> None:
        self._begin()
        with self.holder.sending() as board:
            board.power_up(restore=restore, first=first, keep=keep)

    def power_down(self) -> None:
        self._begin()
        self.holder.power_down()

    def reconnect(self) -> None:
        self._begin()
        self.holder.reconnect()

    def hold(self, slot: str, title: str = "", values: Values | None = None, codes: bool = False) -> None:
        self._held.hold(self.holder.board, slot, self.file.resolve(values or {}, codes=codes), title)

    def flip(self, slot: str | None = None, jump: bool = False) -> None:
        self.apply(self._held.table_to_show(self.holder.board, slot), jump=jump)

    def _checked(self, values: Values, codes: bool) -> dict[str, float | str]:
        if not values:
            raise el_gamma.RefusedError('"values" is empty; give a channel or a setting, as in {"VCOM": 6.2}')
        return self.file.resolve(values, codes=codes)

    def _begin(self) -> None:
        """A new write ends any drag, and the warnings about the last write are out of date."""
        self._drag.let_go()
        self._warnings.messages.clear()
