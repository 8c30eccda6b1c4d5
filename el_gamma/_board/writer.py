"""One trip along the flow for each kind of write: check everything, plan, send, record."""

import os
import threading
import time
from collections.abc import Callable, Collection, Iterable, Mapping, Set

from .._base.errors import RefusedError, log
from .._base.files import PathLike
from .._base.interrupts import uninterrupted
from .._base.plan import Plan, SentPlan
from .._base.values import Held
from .._boardfile.description import Description
from .._boardfile.names import Request
from .._planning import recall
from .._planning.power import demand_power
from .._planning.state import Change, StaleCode, State
from .._planning.writes import plan_write, with_setup_words, without_locked_channels
from .._session.link import Purpose
from .._session.session import Session, Verify
from .way_back import WayBack


class Writer:
    """The inside of an open board. Hold `mutex` around anything that reads the state and then acts on it."""

    def __init__(self, board: Description, purpose: Purpose) -> None:
        self.board = board
        self.session = Session(board, purpose)
        self.state = self.session.state
        self.mutex = threading.RLock()
        self.trials: list[WayBack] = []  # those that are open, oldest first
        self.closed = False
        self._process = os.getpid()
        self._settled_at = 0.0
        self._overrides_to_report = {
            name for name, setting in board.settings.items() if setting.short_name in setting.chip.keys
        }

    def close(self) -> None:
        if os.getpid() != self._process:
            return  # a forked child's copy of the state is out of date
        with self.mutex:
            try:
                while self.trials:
                    self.end_trial(self.trials[-1])
            finally:
                self.closed = True
                self.session.close()

    def watch(self, trace: PathLike | None, on_plan: Callable[[Plan], object] | None) -> None:
        """Draw each plan in a VCD file, or hand it to a function, before it is sent."""
        if trace is not None:
            from .trace import Trace

            self.session.observers.append(self.session.resources.enter_context(Trace(trace, self.board)).draw)
        if on_plan:
            self.session.observers.append(on_plan)

    def demand_open(self) -> None:
        if self.closed:
            raise RefusedError("the board is closed; open it again")

    # The user's own writes

    def set(self, request: Request, jump: bool) -> Plan:
        with self.mutex:
            return self._write(self._plan(self.state, request, jump), request)

    def apply(self, request: Request, jump: bool) -> Plan:
        with self.mutex:
            unchanged = {name for name, code in request.codes.items() if self._is_known_as(name, code)}
            return self._write(self._plan_whole(self.state, request, jump, may_leave_out=unchanged), request)

    def restore(self, jump: bool, keep: recall.Keep) -> Plan:
        with self.mutex:
            demand_power(self.board, self.state)
            request = recall.values_to_restore(self.board, self.state, keep)
            change = self._plan_whole(self.state_to_plan_from(keep), request, jump, may_leave_out=request.codes)
            self._report_overrides(change, asked_for=())
            self.state.recode_meant(request.codes)
            return self._write(change, request)

    def undo(self, jump: bool, keep: recall.Keep) -> Plan:
        with self.mutex:
            demand_power(self.board, self.state)
            request = recall.values_to_undo(self.board, self.state, keep)
            return self._write(self._plan(self.state_to_plan_from(keep), request, jump), request)

    def state_to_plan_from(self, keep: recall.Keep) -> State:
        """With `keep`, the user vouches for the chips, so a ramp may start from the codes that they hold."""
        if keep is None:
            return self.state
        state = self.state.copy()
        state.accept_board_file()
        return state

    def _is_known_as(self, name: str, code: int) -> bool:
        known = self.state.best_value(name)
        return known == code and not isinstance(known, StaleCode)

    # Trials

    def open_trial(self, trial: WayBack) -> None:
        with self.mutex:
            if trial not in self.trials:
                trial.start_again(self.state, trial.names)  # they may have been written since it was made
                self.trials.append(trial)

    def try_values(self, trial: WayBack, request: Request) -> None:
        with self.mutex, uninterrupted():  # or the way back would start from an unconfirmed value
            change = self._plan(self.state, request, trial.jump)
            self.open_trial(trial)
            trial.cover(self.state, [*request.codes, *request.settings])
            self._write(change, request)

    def keep_trial(self, trial: WayBack) -> None:
        with self.mutex:
            if trial not in self.trials:
                return
            self.trials.remove(trial)
            kept = self._outside_trials(
                {name: self.state.held[name] for name in trial.changed & self.state.held.keys()}
            )
            if kept:
                self.session.mean(kept)
            trial.start_again(self.state, trial.names)

    def end_trial(self, trial: WayBack) -> None:
        with self.mutex, uninterrupted():
            if trial not in self.trials:
                return
            self.trials.remove(trial)
            if not trial.changed:
                return
            stranded = trial.without_a_start()
            trial.changed.clear()
            self._send(self._plan(self.state, trial.request(), trial.jump), {})
            self.settle()
        if stranded:
            log.warning("no earlier value is known for %s; the last one tried stays", ", ".join(stranded))

    def restart_trials(self, names: Collection[str]) -> None:
        """A power sequence has replaced or lost these values, so what was being tried there is gone."""
        for trial in self.trials:
            trial.start_again(self.state, names)

    def _tell_trials(self, change: Change, names: Set[str]) -> None:
        """Note what each trial must now put back. Refuse a write after which one could not."""
        newly_changed = {trial: (trial.names & names) - trial.changed for trial in self.trials}
        was_checked_before = any(trial.changed >= names for trial in self.trials) and not any(newly_changed.values())
        if was_checked_before:
            return
        afterwards = self.state.copy()
        afterwards.commit(change)
        for trial in reversed(self.trials):  # the order in which they end
            if trial.changed or newly_changed[trial]:
                afterwards.commit(trial.plan_ahead(afterwards))
        for trial, its_names in newly_changed.items():
            trial.changed |= its_names

    def _outside_trials(self, values: Mapping[str, Held]) -> dict[str, Held]:
        return {name: value for name, value in values.items() if not any(name in trial.names for trial in self.trials)}

    # What sends nothing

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

    # The steps of a write

    def _plan(self, state: State, request: Request, jump: bool) -> Change:
        self.demand_open()
        demand_power(self.board, state)
        return plan_write(self.board, state, request, jump=jump)

    def _plan_whole(self, state: State, request: Request, jump: bool, may_leave_out: Collection[str]) -> Change:
        """With the set-up words, as for chips that may have lost everything."""
        demand_power(self.board, state)
        request, left_out = without_locked_channels(self.board, state, request, may_leave_out)
        return self._plan(state, with_setup_words(self.board, state, request), jump)._replace(left_out=left_out)

    def _write(self, change: Change, request: Request) -> Plan:
        meant: dict[str, Held] = {**request.codes, **request.settings}
        if self.trials:
            self._tell_trials(change, meant.keys())
            meant = self._outside_trials(meant)
        if len(change.values) > len(request.codes) - len(change.left_out):  # it carries settings
            self._report_overrides(change, request.settings)
            self._take_settings_for_granted(change)
        return self._send(change, meant)

    def _send(self, change: Change, meant: Mapping[str, Held]) -> Plan:
        if self.board.max_step_volts:
            self.settle()  # or two writes in a row would add up to one large step
        return self.run(change, meant)

    def run(self, change: Change, meant: Mapping[str, Held] = {}, verify: Verify | None = None) -> Plan:
        self.demand_open()
        if change.steps:
            self.session.run(change, meant, verify)
            self._settled_at = max(self._settled_at, time.monotonic() + change.settle_s)
        return SentPlan(change.steps)

    def _take_settings_for_granted(self, change: Change) -> None:
        new = [name for name in self.board.settings.keys() & change.values.keys() if name not in self.state.meant]
        if new:
            self.state.take_for_granted({name: self.state.setting(self.board.settings[name]) for name in new})

    def _report_overrides(self, change: Change, asked_for: Collection[str]) -> None:
        """The record's settings outlive an edit of the board file, so say once where they differ."""
        for name in sorted(self._overrides_to_report & change.values.keys()):
            self._overrides_to_report.remove(name)
            recorded, in_the_file = change.values[name], self.board.settings[name].startup
            if recorded != in_the_file and name not in asked_for:
                log.warning(
                    "%s stays %s, as recorded; for the board file's, set %s=%s", name, recorded, name, in_the_file
                )
