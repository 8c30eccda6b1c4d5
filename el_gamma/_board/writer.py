"""One trip along the flow for each kind of write: check everything, plan, send, record."""

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from threading import RLock

from .._base.errors import RefusedError, log, some_of
from .._base.files import PathLike
from .._base.interrupts import uninterrupted
from .._base.plan import Plan
from .._base.values import Code, RegisterValue
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._boardfile.stored_values import Keep, request_for
from .._planning.history import Entry, Intent, Kind, values_to_undo
from .._planning.power import require_power
from .._planning.recall import request_to_restore
from .._planning.state import Change, State
from .._planning.writes import plan_write, with_setup_words, without_locked_channels
from .._session.links import Purpose
from .._session.power_down import Observer
from .._session.session import Session
from ..transport import Transport
from .rollback import Rollback


class Writer:
    """The inside of an open board."""

    def __init__(self, board: Description, purpose: Purpose, transports: Sequence[Transport] = ()) -> None:
        self.board = board
        self.session = Session(board, purpose, transports)
        self.state = self.session.state
        self.trials: list[Rollback] = []  # those that are open, oldest first
        self.last_kept: Entry | None = None  # the entry that a trial may amend
        self._overrides_to_report = {
            name for name, setting in board.settings.items() if setting.short_name in setting.chip.keys
        }

    @property
    def mutex(self) -> RLock:
        return self.session.mutex

    @property
    def closed(self) -> bool:
        return self.session.closed

    def close(self) -> None:
        if self.session.is_inherited:
            return
        with self.mutex:
            try:
                while self.trials:
                    self.end_trial(self.trials[-1])
            finally:
                self.session.close()

    def watch(self, trace: PathLike | None, on_plan: Observer | None, pin_uses: Mapping[str, str]) -> None:
        """Draw each plan in a VCD file, or hand it to a function, before it is sent."""
        if trace is not None:
            from .trace import Trace

            drawing = Trace(trace, self.session.links.bus.transport.wiring, pin_uses)
            self.session.observers.append(self.session.resources.enter_context(drawing).draw)
        if on_plan:
            self.session.observers.append(on_plan)

    def require_ready(self) -> None:
        self.session.require_open()
        require_power(self.board, self.state)

    # The user's own writes

    def set(self, request: Request, jump: bool) -> Plan:
        with self.session.mutex:
            return self._write(self._plan(request, jump), request)

    def apply(self, request: Request, jump: bool) -> Plan:
        with self.mutex:
            unchanged = {name for name, code in request.codes.items() if self.state.best_value(name) == code}
            change = self._plan_whole(request, jump, may_leave_out=unchanged)
            return self._write(change, request, action="apply")

    def apply_entry(self, request: Request, jump: bool, keep: Keep, action: str) -> Plan:
        with self.mutex:
            change = self._plan_whole(request, jump, may_leave_out=request.codes, keep=keep)
            return self._write(change, request, action=action)

    def restore(self, jump: bool, keep: Keep) -> Plan:
        with self.mutex:
            self.require_ready()
            request = request_to_restore(self.board, self.state, self.session.keeper.newest_first(), keep)
            change = self._plan_whole(request, jump, may_leave_out=request.codes, keep=keep, is_restore=True)
            self._report_overrides(change, asked_for=())
            self.state.recode_intent(request.codes)
            return self._write(change, request, action="restore")

    def undo(self, steps: int, jump: bool, keep: Keep) -> Plan:
        with self.mutex:
            self.require_ready()
            values = values_to_undo(self.state.intent, self.session.keeper.newest_first(), steps)
            request = request_for(self.board, values, keep)
            return self._write(self._plan(request, jump, keep), request, "undo", "undo")

    def recode(self, codes: Mapping[str, int]) -> Plan:
        """Send the codes that keep some outputs' volts under a new scale. A value that was only tried stays so."""
        with self.mutex:
            request = self.board.names.request({name: Code(code) for name, code in codes.items()})
            change = self._plan(request, jump=False, keep="volts")
            recoded = {}
            for name in self.state.intent.keys() & codes.keys():
                if self.state.intent[name] == self.state.held.get(name):
                    recoded[name] = codes[name]
                else:
                    with suppress(RefusedError):  # then it stays stale, and `restore` will say why
                        recoded |= request_for(self.board, {name: self.state.intent[name]}, "volts").codes
            self.state.recode_intent(recoded)
            return self._send(change)

    def state_to_plan_from(self, keep: Keep, restoring: Request | None = None) -> State:
        """With `keep`, the user vouches for the chips, so a ramp may start from the codes that they hold."""
        if keep is None and restoring is None:
            return self.state
        state = self.state.copy()
        if keep is not None:
            state.accept_stale_codes()
        if restoring is not None:
            state.accept_suspects(but=restoring.codes)
        return state

    def read_chips_once(self, names: Iterable[str]) -> None:
        """On I2C, identify and read the chips that have these channels, unless that has been done."""
        if self.board.bus != "i2c":
            return
        chips = dict.fromkeys(map(self.board.chip_of.__getitem__, names))
        if unread := [chip for chip in chips if chip.cs not in self.state.registers]:
            from .identify import identify_and_read

            if changed := identify_and_read(self.session, unread):
                log.warning("read as other than recorded, as after a power cycle: %s", some_of(changed))

    # Trials

    def enter_trial(self, trial: Rollback) -> None:
        with self.mutex:
            self._open_trial(trial)
            trial.is_entered = True

    def _open_trial(self, trial: Rollback) -> None:
        if trial not in self.trials:
            trial.restart(self.state, trial.start)  # they may have been written since it was made
            self.trials.append(trial)

    def try_values(self, trial: Rollback, request: Request) -> None:
        with self.mutex, uninterrupted():  # or the rollback would start from an unconfirmed value
            change = self._plan(request, trial.jump)
            self._open_trial(trial)
            self._write(change, request, trying=trial)

    def keep_trial(self, trial: Rollback, amend: bool) -> None:
        with self.mutex:
            if trial not in self.trials:
                return
            self.session.require_open()
            self.trials.remove(trial)
            # A value that a killed trial left behind is kept too, although this one did not change it.
            held = self.state.held
            names = [name for name in trial.start if name in trial.changed or self.state.is_written(name)]
            kept = self._users_own({name: held[name] for name in names if name in held}, trying=None)
            last = self.last_kept
            if amend and last and last.number == self.session.keeper.history.last_number:
                kept = {**self.state.intent, **kept}
                self.session.keeper.take_back(last)
            self.last_kept = self.session.record_intent(kept, "write", "keep a trial") if kept else None
            trial.restart(self.state, trial.start)

    def end_trial(self, trial: Rollback) -> None:
        with self.mutex, uninterrupted():
            if trial not in self.trials or self.session.is_inherited:
                return
            self.trials.remove(trial)
            if not trial.changed:
                return
            stranded = trial.without_a_start()
            trial.changed = frozenset()
            self._send(self._plan(trial.request(), trial.jump))
            self.session.settle()
        if stranded:
            log.warning("no earlier value is known for %s; the last one tried stays", ", ".join(stranded))

    def restart_trials(self, names: Collection[str]) -> None:
        """A power sequence has replaced or lost these values, so what was being tried there is gone."""
        for trial in self.trials:
            trial.restart(self.state, names)

    def _users_own(self, values: Intent, trying: Rollback | None) -> Intent:
        """Those that no trial will take back. A trial that is only open, as a sweep's between points, lets them go."""
        active = [trial for trial in self.trials if trial.is_entered or trial is trying]
        own = {name: value for name, value in values.items() if not any(name in trial.start for trial in active)}
        for trial in self.trials if own else ():
            trial.release(own)
        return own

    def _tell_trials(self, change: Change, values: Intent, trying: Rollback | None) -> Intent:
        """Returns the values that are the user's own. A refused write leaves the trials as they were."""
        before = [(trial, trial.start, trial.changed) for trial in self.trials]
        try:
            if trying:
                trying.cover(self.state, values)
            own = self._users_own(values, trying)
            self._check_rollbacks(change, values.keys())
        except RefusedError:
            for trial, start, changed in before:
                trial.start, trial.changed = start, changed
            raise
        return own

    def _check_rollbacks(self, change: Change, names: Set[str]) -> None:
        """Note what each trial must now put back. Refuse a write after which one could not."""
        newly_changed = {trial: (trial.start.keys() & names) - trial.changed for trial in self.trials}
        was_checked_before = any(trial.changed >= names for trial in self.trials) and not any(newly_changed.values())
        if was_checked_before:
            return
        afterwards = self.state.copy()
        afterwards.commit(change)
        for trial in reversed(self.trials):  # the order in which they end
            trial.changed |= newly_changed[trial]
            if trial.changed:
                afterwards.commit(trial.plan_ahead(afterwards))

    # What writes nothing

    def check(self, requests: Sequence[Request], jump: bool) -> None:
        with self.mutex:
            require_power(self.board, self.state)
            names = [name for request in requests for name in request.codes]
            self.read_chips_once(names if requests else self.board.outputs)
            scratch = self.state.copy()
            for request in requests:
                scratch.commit(plan_write(self.board, scratch, request, jump=jump))

    def forget(self) -> None:
        with self.mutex:
            self.session.require_open()
            self.state.forget()
            self.session.keeper.flush()

    def save(self) -> None:
        with self.mutex:
            self.session.require_open()
            self.session.keeper.flush()

    # The steps of a write

    def _plan(self, request: Request, jump: bool, keep: Keep = None, is_restore: bool = False) -> Change:
        self.require_ready()
        self.read_chips_once(request.codes)
        state = self.state_to_plan_from(keep, request if is_restore else None)
        return plan_write(self.board, state, request, jump=jump)

    def _plan_whole(
        self, request: Request, jump: bool, may_leave_out: Collection[str], keep: Keep = None, is_restore: bool = False
    ) -> Change:
        """With the set-up words, as for chips that may have lost everything."""
        self.require_ready()
        request, left_out = without_locked_channels(self.board, self.state, request, may_leave_out)
        request = with_setup_words(self.board, self.state, request)
        return self._plan(request, jump, keep, is_restore)._replace(left_out=left_out)

    def _write(
        self,
        change: Change,
        request: Request,
        kind: Kind = "write",
        action: str = "set",
        trying: Rollback | None = None,
    ) -> Plan:
        intent: Mapping[str, RegisterValue] = {**request.codes, **request.settings}
        if self.trials:
            intent = self._tell_trials(change, intent, trying)
        if len(change.values) > len(request.codes) - len(change.left_out):  # it carries settings
            self._report_overrides(change, request.settings)
            self._adopt_default_settings(change)
        if self.state.registers:
            self._adopt_readings(request.codes)
        if self.board.max_step_volts:
            self.session.settle()  # or two writes in a row would add up to one large step
        return self.session.send(change, intent, None, kind, action)

    def _send(self, change: Change) -> Plan:
        """A write that is not the user's own."""
        if self.board.max_step_volts:
            self.session.settle()
        return self.session.send(change)

    def _adopt_readings(self, names: Iterable[str]) -> None:
        """Before a channel's first write, what it was read as becomes the user's, so that there is a way back to it."""
        state, outputs = self.state, self.board.outputs
        codes = {name: int(state.held[name]) for name in names if name not in state.intent and state.is_written(name)}
        codes = {
            name: code for name, code in codes.items() if outputs[name].low_code <= code <= outputs[name].high_code
        }
        if codes:
            self.session.record_intent(codes, "read", "read")

    def _adopt_default_settings(self, change: Change) -> None:
        new = [name for name in self.board.settings.keys() & change.values.keys() if name not in self.state.intent]
        if new:
            self.state.adopt_default_settings({name: self.state.setting(self.board.settings[name]) for name in new})

    def _report_overrides(self, change: Change, asked_for: Collection[str]) -> None:
        """The record's settings outlive an edit of the board file, so say once where they differ."""
        for name in sorted(self._overrides_to_report & change.values.keys()):
            self._overrides_to_report.remove(name)
            recorded, in_the_file = change.values[name], self.board.settings[name].startup
            if recorded != in_the_file and name not in asked_for:
                log.warning(
                    "%s stays %s, as recorded; for the board file's, set %s=%s", name, recorded, name, in_the_file
                )
