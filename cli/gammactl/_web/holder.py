"""Holding a board for hours, while its adapter may fail, be unplugged and come back."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import el_gamma
from el_gamma.transport import Adapter


class Holder:
    """`failure` is the library's last word on an adapter that is not working, or None.

    `board` can always be read. While the adapter cannot be opened, it is the record alone.
    """

    def __init__(self, file: el_gamma.BoardFile) -> None:
        self._file = file
        self.failure: str | None = None
        self._open()

    def _open(self) -> None:
        self.board = el_gamma.open_board(self._file)
        self.failure = None
        self._is_lost = False
        self._adapter: Adapter | None = None
        if not self.board.transport.simulated:
            with suppress(el_gamma.GammaError):  # a host that cannot find an adapter in use learns of a loss by writing
                self._adapter = self._locate()

    def _locate(self) -> Adapter:
        """With a transport of its own, which leaves the open one alone."""
        transport = self.board.transport
        return type(transport)(transport.wiring).locate()

    @contextmanager
    def sending(self) -> Iterator[el_gamma.Board]:
        """The board, for one write. How the write ends says whether the adapter works."""
        if self.board.dry_run:
            raise el_gamma.HardwareError(self.failure)
        with self._noting_failure():
            yield self.board
        self.failure = None
        self._is_lost = False

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except el_gamma.HardwareError as error:
            self.failure = str(error)
            raise

    def save(self) -> None:
        with self._noting_failure():
            self.board.save()

    def notice_an_unplug(self) -> bool:
        """Look for the adapter without writing to it. True if it has just been lost."""
        if self._adapter is None or self._is_lost or self.board.dry_run:
            return False
        try:
            if self._locate() == self._adapter:
                return False
            self.failure = f"{self._file.url} was unplugged, and is back"
        except el_gamma.GammaError as error:
            self.failure = str(error)
        self._is_lost = True
        with suppress(el_gamma.HardwareError):  # only the disk can fail, and the next opening sees the unplug too
            self.board.forget()
        return True

    def reconnect(self) -> None:
        """An adapter that was plugged in again is a new device, so the board is closed and opened."""
        with suppress(el_gamma.HardwareError):  # the adapter is freed all the same
            self.board.close()
        try:
            self._open()
        except el_gamma.GammaError as error:
            self.failure = str(error)
            self.board = el_gamma.open_board(self._file, dry_run=True)
            raise

    def power_down(self) -> None:
        """Off always works: if the open board cannot do it, do as `gammactl power down` does."""
        with suppress(el_gamma.HardwareError), self.sending() as board:
            board.power_down()
            return
        with suppress(el_gamma.HardwareError):
            self.board.close()
        assert self._file.path is not None
        try:
            el_gamma.power_down(self._file.path, url=self._file.url)
        finally:
            with suppress(el_gamma.GammaError):  # `failure` has it
                self.reconnect()
