"""An open board's adapters, locks and records: sends a change, and keeps the record honest while it does.

Before a select gets its first frame, the disk is told that all of it is unconfirmed: half a frame can
latch into any channel. The truth follows at close. So a crash never leaves a wrong `written`, and a
sweep costs two disk writes.
"""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from itertools import groupby

from .._base.errors import CheckError, HardwareError, log
from .._base.plan import Frame, Level, PinChange, Plan, Step
from .._boardfile.description import Description
from .._planning.state import Change, State
from ..transport import Transport
from . import lock as _lock
from .backends import transports
from .binding import Binding
from .record import Record, folder_error, last_reached_by, record_path, state_dir

Verify = Callable[[Plan, list[int]], None]


class Session:
    def __init__(self, board: Description, dry_run: bool) -> None:
        self.board, self.dry_run = board, dry_run
        self.transports = transports(board)
        self.state = State()
        self.observers: list[Callable[[Plan], object]] = []
        self.resources = ExitStack()
        self._binding = Binding(board, self.transports[0].select_name)
        self._records: list[Record] = []
        self._owner = {pin: transport for transport in self.transports for pin in transport.wiring.pins}
        self._unreadable = self.transports[0].wiring.never_low  # high and floating read alike, so the intent is kept
        self._names_at_risk: set[str] = set()
        self._selects_at_risk: set[int] = set()
        self._pins_at_risk: set[str] = set()
        self._touched: set[str] = set()  # chips whose entries this session rewrites
        self._pid = os.getpid()
        try:
            for transport in self.transports:
                self._peek(transport) if dry_run else self._open(transport)
            self._binding.load(self._records[0], self.state)
            if not dry_run and any(record.stale for record in self._records):
                self._save(self.state)
        except BaseException:
            self.resources.close()
            raise

    def _peek(self, transport: Transport) -> None:
        """Read the record with no lock and no opening. The adapter need not be there."""
        try:
            adapter = transport.locate()
            record = Record(record_path(adapter.identity))
            kept = record.connection == adapter.connection
        except HardwareError:
            record, kept = Record(last_reached_by(transport.wiring.url)), False
        self._records.append(record)
        if not kept:
            self._lose_contact(transport, record)
        self.state.pins |= record.pins

    def _open(self, transport: Transport) -> None:
        adapter, url = transport.locate(), transport.wiring.url
        path = record_path(adapter.identity)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self.resources.callback(os.close, _lock.acquire(path.with_suffix(".lock"), url))
        except HardwareError:
            raise
        except OSError as error:
            raise folder_error(error) from error
        record = Record(path)
        self._records.append(record)
        if record.connection != adapter.connection:
            self._lose_contact(transport, record)
        record.connection = adapter.connection
        record.urls = [url, *(other for other in record.urls if other != url)][:8]
        self.resources.callback(transport.close)
        if not transport.open(record.pins, state_dir()):
            self._lose_contact(transport, record)
        self.state.pins |= transport.levels

    def _lose_contact(self, transport: Transport, record: Record) -> None:
        if record.claims_anything():
            log.warning(
                "%s was unplugged or reset since the last write: its pins, and perhaps the board, were lost. "
                "Run `gammactl %s`",
                transport.wiring.url,
                "power up" if self.board.pins.supplies else "restore",
            )
            self._records[0].lose_contact()
        record.lose_contact()

    def run(self, change: Change, verify: Verify | None = None) -> None:
        if not self.dry_run and not (
            self._names_at_risk.issuperset(change.values)
            and self._selects_at_risk.issuperset(change.selects)
            and self._pins_at_risk.issuperset(change.pins)
            and self._unreadable.isdisjoint(change.pins)
            and not (change.cleared or change.power)
        ):
            self._announce(change)
        for observer in self.observers:
            observer(change.steps)
        try:
            if not self.dry_run and (replies := self.send(change.steps)):
                (verify or _verify_echoes)(change.steps, replies)
            self.state.commit(change)
        except BaseException:
            self.state.doubt(change, self._names_on(change.selects))
            raise

    def salvage(self, change: Change) -> None:
        """Try every step although some fail: a dead bus must not keep a supply on."""
        whole = True
        for step in () if self.dry_run else change.steps:
            try:
                self.send([step])
            except HardwareError:
                whole = False
        self._touched |= self.board.chips.keys()
        self.state.commit(change) if whole else self.state.doubt(change, ())

    def send(self, steps: Sequence[Step]) -> list[int]:
        bus = self.transports[0]
        if len(self.transports) == 1:
            return bus.send(steps)
        runs = groupby(steps, lambda step: self._owner[step.pin] if isinstance(step, PinChange) else bus)
        return [reply for transport, run in runs for reply in transport.send(list(run))]

    def _names_on(self, selects: Iterable[int]) -> list[str]:
        """Everything that a broken frame on these selects could have hit."""
        return [
            f"{chip.name}.{name}"
            for select in selects
            for chip in self.board.chains[select]
            for name in (*chip.outputs, *chip.startup_settings)
            if name in chip.outputs or not chip.driver.settings[name].pin
        ]

    def _announce(self, change: Change) -> None:
        names = self._names_at_risk | change.values.keys()
        selects = self._selects_at_risk | set(change.selects)
        pins = self._pins_at_risk | change.pins.keys()
        touched = self._touched | {name.partition(".")[0] for name in (*change.values, *change.cleared)}
        if change.power:
            touched |= self.board.chips.keys()
            if self.board.pins.supplies and change.cleared:  # they may also feed chips that this board file leaves out
                self._records[0].doubt_values()
        worst = self.state.copy()
        worst.doubt(change, [*names, *self._names_on(selects)])
        levels: dict[str, Level | None] = dict.fromkeys(pins - self._unreadable)
        self._save(worst, touched, levels | {pin: change.pins[pin] for pin in self._unreadable & change.pins.keys()})
        self._names_at_risk, self._selects_at_risk, self._pins_at_risk, self._touched = names, selects, pins, touched

    def _save(self, state: State, touched: set[str] | None = None, pins: Mapping[str, Level | None] = {}) -> None:
        """`pins` stand in for the transports' levels; None is a level that is not certain."""
        self._binding.store(self._records[0], state, touched or self._touched)
        for transport, record in zip(self.transports, self._records, strict=True):
            own = {pin: level for pin, level in pins.items() if self._owner[pin] is transport}
            record.pins = {pin: level for pin, level in {**transport.levels, **own}.items() if level}
            record.save()

    def flush(self) -> None:
        """Put the truth on disk now."""
        if not self.dry_run:
            self._names_at_risk, self._selects_at_risk, self._pins_at_risk = set(), set(), set()
            self._save(self.state)

    def forget(self) -> None:
        self.state.unconfirmed |= self.state.values.keys()
        self.state.selects_written_to.clear()
        self._touched |= {name.partition(".")[0] for name in self.state.values}
        self.flush()

    def close(self) -> None:
        if os.getpid() != self._pid:
            return  # a forked child's copy of the state is out of date
        with self.resources:
            if self._touched or self._pins_at_risk:
                self.flush()


def _verify_echoes(steps: Plan, replies: list[int]) -> None:
    frames = [step for step in steps if isinstance(step, Frame) and step.read]
    for frame, reply in zip(frames, replies, strict=True):
        half = frame.length // 2
        expected, found = frame.bits >> half, reply & (1 << half) - 1
        if found != expected:
            raise CheckError(
                f"SDO check failed on select {frame.select}: expected 0x{expected:0{half // 4}X}, found "
                f"0x{found:0{half // 4}X}. Check the wiring and the power; `gammactl probe TABLE` measures the chain"
            )
