"""One trip along the flow for each kind of write: check everything, plan, send, record."""

import threading
import time
from collections.abc import Callable, Container, Iterable

from .._base.errors import RefusedError, log
from .._base.files import PathLike
from .._base.plan import Plan
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._planning.power import demand_power
from .._planning.state import Change
from .._planning.writes import locked_channels, plan_write, with_setup_words
from .._session.session import Session, Verify


class Writer:
    """The inside of an open board. Hold `mutex` around anything that reads the state and then acts on it."""

    def __init__(self, board: Description, dry_run: bool) -> None:
        self.board = board
        self.session = Session(board, dry_run)
        self.state = self.session.state
        self.mutex = threading.RLock()
        self.ways_back: list[Callable[[], None]] = []  # of the trials that have changed something, oldest first
        self._settled_at = 0.0
        self._closed = False
        self._overrides_to_report = {
            name for name, setting in board.settings.items() if setting.short_name in setting.chip.keys
        }

    def close(self) -> None:
        with self.mutex:
            try:
                self.end_trials()
            finally:
                self._closed = True
                self.session.close()

    def watch(self, trace: PathLike | None, on_plan: Callable[[Plan], object] | None) -> None:
        """Draw each plan in a VCD file, or hand it to a function, before it is sent."""
        if trace is not None:
            from .trace import Trace

            self.session.observers.append(self.session.resources.enter_context(Trace(trace, self.board)).draw)
        if on_plan:
            self.session.observers.append(on_plan)

    def demand_open(self) -> None:
        if self._closed:
            raise RefusedError("the board is closed; open it again")

    def end_trials(self) -> None:
        while self.ways_back:
            self.ways_back[-1]()

    def codes(self) -> dict[str, int]:
        """The channels that have a value, written or unconfirmed."""
        return {name: int(self.state.values[name]) for name in self.board.outputs if name in self.state.values}

    def set(self, request: Request, jump: bool) -> Plan:
        with self.mutex:
            return self._write(request, jump, request.settings)

    def apply(self, request: Request, jump: bool) -> Plan:
        with self.mutex:
            for name in locked_channels(self.board, self.state, request):
                if self.state.is_written(name) and self.state.values[name] == request.codes[name]:
                    del request.codes[name]
            return self._write(with_setup_words(self.board, self.state, request), jump, request.settings)

    def restore(self, jump: bool) -> Plan:
        with self.mutex:
            demand_power(self.board, self.state)
            if not self.state.values:
                raise RefusedError("the record holds nothing to restore; apply a table")
            request = self.board.names.request(self.codes(), codes=True)
            for name, reason in locked_channels(self.board, self.state, request).items():
                log.warning("%s is not sent: %s", name, reason)
                del request.codes[name]
            return self._write(with_setup_words(self.board, self.state, request), jump, ())

    def check(self, requests: Iterable[Request], jump: bool) -> None:
        with self.mutex:
            demand_power(self.board, self.state)
            scratch = self.state.copy()
            for request in requests:
                scratch.commit(plan_write(self.board, scratch, request, jump=jump))

    def forget(self) -> None:
        with self.mutex:
            self.demand_open()
            self.session.forget()

    def save(self) -> None:
        with self.mutex:
            self.demand_open()
            self.session.flush()

    def settle(self) -> None:
        remaining_s = self._settled_at - time.monotonic()
        if remaining_s > 0 and not self.session.dry_run:
            time.sleep(remaining_s)

    def run(self, change: Change, verify: Verify | None = None) -> Plan:
        self.demand_open()
        if change.steps:
            self.session.run(change, verify)
            self._settled_at = max(self._settled_at, time.monotonic() + change.settle_s)
        return change.steps

    def _write(self, request: Request, jump: bool, settings_asked_for: Container[str]) -> Plan:
        demand_power(self.board, self.state)
        change = plan_write(self.board, self.state, request, jump=jump)
        if self._overrides_to_report:
            self._report_overrides(change, settings_asked_for)
        if self.board.max_step_volts:
            self.settle()  # or two writes in a row would add up to one large step
        return self.run(change)

    def _report_overrides(self, change: Change, settings_asked_for: Container[str]) -> None:
        """The record's settings outlive an edit of the board file, so say once where they differ."""
        for name in sorted(self._overrides_to_report & change.values.keys()):
            self._overrides_to_report.remove(name)
            recorded, in_the_file = change.values[name], self.board.settings[name].startup
            if recorded != in_the_file and name not in settings_asked_for:
                log.warning(
                    "%s stays %s, as recorded; for the board file's, set %s=%s", name, recorded, name, in_the_file
                )
