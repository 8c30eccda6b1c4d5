"""An open board's session: sending changes to its adapters, for the one process that opened them."""

import os
import sys
import threading
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from itertools import groupby

from .._base import system
from .._base.advice import how_to
from .._base.errors import HardwareError, RefusedError, by_interface, log
from .._base.interrupts import uninterrupted
from .._base.plan import I2CTransfer, Plan, SentPlan, Step, Wait
from .._base.values import RegisterValue
from .._boardfile.description import Description
from .._planning.history import Entry, Intent, Kind
from .._planning.power import is_up
from .._planning.readback import after_a_failure
from .._planning.state import Change, State
from ..transport import Transport
from .backends import transports
from .exchange import Verify, exchange
from .keeper import RecordKeeper
from .links import Link, Links, Purpose
from .power_down import Observer, PowerDown
from .power_down_plan import PowerDownPlan

AUTOSAVE_S = 0.7  # so that a program that is killed loses about a second's writes at most

_sessions: "weakref.WeakSet[Session]" = weakref.WeakSet()


class Session:
    """Hold `mutex` around anything that reads the state and then acts on it."""

    def __init__(self, board: Description, purpose: Purpose, its_transports: Sequence[Transport] = ()) -> None:
        """`its_transports` stand in for the board's own, to carry out a stored power-down plan."""
        self.board = board
        self.state = State()
        self.mutex = threading.RLock()
        self.observers: list[Observer] = []
        self.command = ""  # for the history, in place of the program and its call
        self.power_down_summary = ""
        self.closed = False
        self.is_inherited = False  # by a forked child, whose copy of the state is out of date
        self._program = by_interface(script=f"{_program_name()}: ", prompt="", page="page: ")
        self._settled_at = 0.0
        self._autosave: threading.Timer | None = None
        self._power_downs_begun = self._power_downs_ended = 0
        self._power_downs_before_the_change = 0
        with ExitStack() as resources:
            self.links = Links(its_transports or transports(board, purpose.is_to_power_down), purpose, resources)
            self.dry_run = self.links.dry_run
            self.keeper = RecordKeeper(board, self.state, self.links)
            for link in self.links.all:
                if link.was_disturbed and not purpose.is_to_power_down:
                    self._warn_of_disturbance(link)
            self.resources = resources.pop_all()
        _sessions.add(self)

    def _warn_of_disturbance(self, link: Link) -> None:
        # No order is given, since that command may be the one that is running.
        if self.board.pins.supplies and not is_up(self.board, self.state):
            way = by_interface(script="power_up(restore=True)", prompt="`gammactl power up --restore`", page="Power up")
        else:
            way = by_interface(script="restore()", prompt="`gammactl restore`", page="Restore")
        log.warning(
            "%s was unplugged or reset, or its pins have moved, so the board may have lost its values. "
            "They are kept for %s",
            link.url,
            way,
        )

    def require_open(self) -> None:
        if self.is_inherited:
            problem = "this board belongs to the process that opened it, and this is a forked child"
            raise RefusedError(problem, fix="write from the parent, or close the board there and open it here")
        if self.closed:
            raise RefusedError("the board is closed", fix="open it again")

    def close(self) -> None:
        self.closed = True
        if self._autosave:
            self._autosave.cancel()
        with self.resources:
            if self.keeper.is_dirty:
                self.keeper.flush()

    # Sending

    def send(
        self,
        change: Change,
        intent: Mapping[str, RegisterValue] = {},
        verify: Verify | None = None,
        kind: Kind = "write",
        action: str = "set",
        may_store: bool = False,
    ) -> Plan:
        """Send a change. `intent` has those of its values that are the user's own, and `action` names the call."""
        self.require_open()
        if not change.steps and not change.power:
            return SentPlan()
        power_downs = self._power_downs_before_the_change = self._power_downs_ended
        # Since this change was planned, a signal's handler or another thread may have begun a power down.
        if self._power_downs_begun != power_downs or (self.state.power == "down" and change.power != "unknown"):
            raise RefusedError("the board is powered down", fix=f"{how_to('power up')} first")
        self._prepare(change, intent, kind, action)
        try:
            if self.dry_run:
                self.links.pretend_to_send(change.steps)
            elif self.board.bus == "i2c":
                self._send_on_i2c(change, may_store)
            else:
                exchange(self._send_until_power_down, change.steps, verify)
            self.state.commit(change)
        except BaseException:
            self.state.invalidate(change, self.board.names_on(change.selects))
            raise
        finally:
            if self._power_downs_ended != power_downs:
                self._follow_the_power_down()
        self._settled_at = max(self._settled_at, system.monotonic_s() + change.settle_s)
        return SentPlan(change.steps)

    def _follow_the_power_down(self) -> None:
        """One that came in the middle of a write has the last word. But it cannot know what that left preloaded."""
        suspects = self.state.suspects
        self.keeper.load()
        if suspects:
            self.state.suspects = suspects
            self.keeper.mark_dirty(suspects)

    def ask(self, steps: Plan) -> list[int]:
        """Send I2C transfers that only read, and return their replies. A dry run gets none."""
        self.require_open()
        self._power_downs_before_the_change = self._power_downs_ended
        for observer in self.observers:
            observer(steps)
        self._refuse_stores(steps, may_store=False)
        return [] if self.dry_run else exchange(self._send_until_power_down, steps)

    def _send_on_i2c(self, change: Change, may_store: bool) -> None:
        before = self.state.as_suspects(self.board.preloadable_on(change.selects))
        attempted: Plan = []

        def send(steps: Sequence[Step]) -> list[int]:
            attempted.extend(steps)
            return self._send_until_power_down(steps)

        self._refuse_stores(change.steps, may_store)
        try:
            exchange(send, change.steps)
        except BaseException:
            has_latched = any(isinstance(step, I2CTransfer) and step.barrier for step in attempted)
            self.state.suspects = after_a_failure(before, change.values, has_latched)
            raise

    def _refuse_stores(self, steps: Plan, may_store: bool) -> None:
        """The last check before the transport. It goes by the bytes, whatever planned them."""
        for step in steps:
            if isinstance(step, I2CTransfer) and not (may_store and step.store):
                self.board.chains[step.address][0].refuse_store(step)

    def _prepare(self, change: Change, intent: Intent, kind: Kind, action: str) -> None:
        """Tell the record and the observers. If either objects, the write leaves no entry."""
        keeper = self.keeper
        entry = (
            keeper.record_intent({**self.state.intent, **intent}, kind, self.command_for(action)) if intent else None
        )
        try:
            if not keeper.is_announced(change, bool(intent)):
                keeper.announce(change)
            for observer in self.observers if change.steps else ():
                observer(change.steps)
        except BaseException:
            if entry and entry.number == keeper.history.last_number:
                keeper.take_back(entry)
            raise
        if self._autosave is None:
            self._save_soon()

    def _send_until_power_down(self, steps: Sequence[Step]) -> list[int]:
        """On a board with supplies, a signal's handler runs only in a wait, so that no frame follows its power down."""
        has_supplies = bool(self.board.pins.supplies)
        if not has_supplies and Wait not in map(type, steps):
            self._stop_if_powered_down()
            return self.links.send(steps)
        replies: list[int] = []
        for is_waiting, run in groupby(steps, lambda step: isinstance(step, Wait)):
            with uninterrupted() if has_supplies and not is_waiting else nullcontext():
                self._stop_if_powered_down()
                replies += self.links.send(list(run)) or ()
        return replies

    def _stop_if_powered_down(self) -> None:
        if self._power_downs_begun != self._power_downs_before_the_change:
            raise HardwareError("a power down stopped the write")
        if self.closed:
            raise HardwareError("the board was closed during the write")

    def settle(self) -> None:
        remaining_s = self._settled_at - system.monotonic_s()
        if remaining_s > 0 and not self.dry_run:
            system.sleep(remaining_s)

    # The intent

    def command_for(self, action: str) -> str:
        return self.command or self._program + action

    def record_intent(self, values: Intent, kind: Kind, action: str) -> Entry | None:
        """Values that the chips hold already become the user's own. Returns the entry, if that changes any."""
        entry = self.keeper.record_intent({**self.state.intent, **values}, kind, self.command_for(action))
        self.keeper.mark_dirty(values)
        if self._autosave is None:
            self._save_soon()
        return entry

    def _save_soon(self) -> None:
        if self.keeper.has_unsaved_intent and not self.dry_run:
            timer = threading.Timer(AUTOSAVE_S, self._save_intent)
            timer.daemon = True
            with suppress(RuntimeError):  # Python starts no thread as it exits, and then the board is about to close
                timer.start()
                self._autosave = timer

    def _save_intent(self) -> None:
        with self.mutex:
            self._autosave = None
            if self.keeper.has_unsaved_intent and not self.closed:
                try:
                    self.keeper.announce(Change([]))
                except HardwareError as error:
                    log.warning("%s", error)

    # Power down

    @contextmanager
    def powering_down(self) -> Iterator[None]:
        """Stops a write that is under way, and holds signals back until the end of the block."""
        self.require_open()
        with uninterrupted():
            self._power_downs_begun += 1
            with self.mutex:
                try:
                    self.require_open()
                    yield
                finally:
                    self._power_downs_ended += 1

    def power_down(self, plan: PowerDownPlan, may_have_power: bool = True) -> Plan:
        """Call it while `powering_down`. It works on the records, and the state follows them."""
        self.keeper.store(self.state)
        run = PowerDown(plan, self.links, self.observers)
        try:
            run.run(self.keeper.plans, self.command_for("power down"), may_have_power)
        finally:
            self.keeper.load()
        self.power_down_summary = run.summary
        return run.sent


def _program_name() -> str:
    name = os.path.basename(sys.argv[0]) if sys.argv else ""
    return "python" if name in ("", "-", "-c") else name


def _disown_sessions() -> None:
    for session in _sessions:
        session.is_inherited = True
        session.mutex = threading.RLock()  # a thread that the child does not have may have held the old one


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_disown_sessions)
