"""Sharing a board with other programs for hours, while its file may be edited and its adapter unplugged."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import el_gamma
from el_gamma.transport import Adapter

from .drag import Drag


class Holder:
    """It takes the adapter for a write, and keeps it until `release`. Meanwhile `board` is the record alone.

    `failure` is the last error of an adapter that is not working, and `file_problem` says why the board file on disk
    is not in use. `file_number` counts the board files that have been, and `outside_changes` the times that the
    record was found changed by someone else.
    """

    def __init__(self, file: el_gamma.BoardFile, url: str | None) -> None:
        assert file.path is not None
        self.file, self._path, self._url = file, file.path, url
        self.file_number = 1
        self.outside_changes = 0
        self.failure: str | None = None
        self.file_problem: str | None = None
        self.is_held = False
        self.drag = Drag()
        self._file_bytes = self._read_file()
        self.board = el_gamma.open_board(file, dry_run=True)
        self._adapter = self._locate()
        with suppress(el_gamma.BusyError):  # any other failure is best known at once
            self._take()
        self.release()

    def _take(self) -> None:
        if not self.is_held:
            record, self.board = self.board, el_gamma.open_board(self.file)
            self.is_held = True
            self.outside_changes += record.record_changed  # by a program that this one waited for

    def release(self) -> None:
        """Let other programs have the adapter, unless that would drop a pin."""
        if self.is_held and self.board.keeps_pins_after_close:
            self._reopen_the_record()

    def close(self) -> None:
        self.is_held = False
        try:
            self.drag.let_go()
        finally:
            self.board.close()

    def _reopen_the_record(self) -> None:
        with suppress(el_gamma.HardwareError), self._noting_failure():  # the adapter is freed all the same
            self.close()
        try:
            self.board = el_gamma.open_board(self.file, dry_run=True)
        except el_gamma.GammaError as error:  # the closed board can still be read
            self.failure = str(error)

    @contextmanager
    def sending(self) -> Iterator[el_gamma.Board]:
        """The board, for one write. How the write ends says whether the adapter works."""
        if self.file_problem:
            raise el_gamma.RefusedError(self.file_problem)
        try:
            with self._noting_failure():
                self._take()
                yield self.board
        except el_gamma.HardwareError:
            self.release()  # an adapter that is plugged in again is a new device
            raise
        self.failure = None

    @contextmanager
    def _noting_failure(self) -> Iterator[None]:
        try:
            yield
        except el_gamma.HardwareError as error:
            if not isinstance(error, el_gamma.BusyError):  # which passes by itself
                self.failure = str(error)
            raise

    def save(self) -> None:
        if self.is_held:
            with self._noting_failure():
                self.drag.keep_so_far()
                self.board.save()

    def reconnect(self) -> None:
        self._reopen_the_record()
        self.follow()
        with self.sending():
            self._adapter = self._locate()

    def power_down(self, take_over: bool) -> str:
        """Off always works: do as `gammactl power down` does, by the stored plan. Gives the summary."""
        if self.is_held and not self.board.keeps_pins_after_close:
            with suppress(el_gamma.GammaError):  # in the right order, before closing drops the pins
                self.drag.let_go()
                self.board.power_down()
        with suppress(el_gamma.HardwareError):
            self.close()
        try:
            with self._noting_failure():
                board = el_gamma.power_down(self._path, url=self.file.url, take_over=take_over)
            self.failure = None
        finally:
            self._reopen_the_record()
        return board.power_down_summary

    # What others have done

    def follow(self) -> bool:
        """Take up an edited board file, and what other programs have written. True if anything has changed."""
        if (file_bytes := self._read_file()) != self._file_bytes or self.file_problem:
            before = self.file_number, self.file_problem
            self._use_the_file(file_bytes)
            if before != (self.file_number, self.file_problem):
                return True
        if self.is_held or not self.board.record_changed:
            return False
        self.failure = self._adapter if isinstance(self._adapter, str) else None
        self.outside_changes += 1
        self._reopen_the_record()
        return True

    def _read_file(self) -> bytes | None:
        try:
            return self._path.read_bytes()
        except OSError:
            return None

    def _use_the_file(self, file_bytes: bytes | None) -> None:
        self.file_problem = None
        if file_bytes == self._file_bytes:
            return
        try:
            file = el_gamma.read_board(self._path, url=self._url)
            el_gamma.open_board(file, dry_run=True).close()  # its adapter must suit it too
        except el_gamma.GammaError as error:
            self.file_problem = str(error)
            return
        if self.is_held and not self.board.keeps_pins_after_close:
            self.file_problem = (
                f"{self._path.name} was edited, and to open the board anew would drop its pins on this host; "
                "press Power down, or take the edit back"
            )
            return
        self.file, self._file_bytes = file, file_bytes
        self.file_number += 1
        self.outside_changes += 1
        self._reopen_the_record()
        self._adapter = self._locate()

    def _locate(self) -> Adapter | str:
        """The adapter, or why it is not there. A transport of its own leaves the open one alone."""
        transport = self.board.transport
        try:
            return type(transport)(transport.wiring).locate()
        except el_gamma.GammaError as error:
            return str(error)

    def notice_an_unplug(self) -> bool:
        """Look for the adapter without writing to it. True if it has just been lost, or is back."""
        is_being_written = self.is_held and self.board.keeps_pins_after_close  # so the writes will tell
        if is_being_written or self.board.transport.simulated or (adapter := self._locate()) == self._adapter:
            return False
        self._adapter = adapter
        self.outside_changes += 1
        self.failure = adapter if isinstance(adapter, str) else None
        self._reopen_the_record()
        return True
