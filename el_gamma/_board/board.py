"""An open board. Every write goes the same way: check everything, plan, send, record."""

import threading
import time
import weakref
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Self

from .._base.errors import CheckError, HardwareError, RefusedError
from .._base.files import PathLike
from .._base.interrupts import uninterrupted
from .._base.plan import Frame, Plan
from .._base.values import Code, Held, Value, Values
from .._boardfile.description import BoardFile, read_board
from .._boardfile.names import Request
from .._planning import power as _power
from .._planning.probe import ChainLength, measure, plan_probe
from .._planning.state import Change, Power
from .._planning.writes import plan_write, settings_now, with_setup_words
from .._session.record import log
from .._session.session import Session, Verify
from ..chips import AD8385, _video
from ..transport import Transport
from .channel import Channel
from .trial import Trial


def open_board(
    path: PathLike | BoardFile,
    *,
    url: str | None = None,
    dry_run: bool = False,
    trace: PathLike | None = None,
    on_plan: Callable[[Plan], object] | None = None,
) -> "Board":
    """Take the adapter until `close`. Opening and closing change nothing on the board.

    With `dry_run` the record is read, but no adapter is opened and nothing is sent or saved.
    `trace` names a VCD file to draw every plan in; `on_plan` is called with each before it is sent.
    """
    if isinstance(path, BoardFile) and url:
        raise RefusedError("give the url to read_board(), not with a BoardFile")
    board = Board(path if isinstance(path, BoardFile) else read_board(path, url=url), dry_run)
    if trace is not None:
        from .trace import Trace

        try:
            board._session.observers.append(board._session.resources.enter_context(Trace(trace, board.file)).draw)
        except BaseException:
            board.close()
            raise
    if on_plan:
        board._session.observers.append(on_plan)
    return board


class Board:
    """Get one from `open_board`. Methods that write return the plan that they sent. Threads may share it."""

    def __init__(self, file: BoardFile, dry_run: bool = False) -> None:
        self.file = file
        self._session = Session(file, dry_run)
        self._state = self._session.state
        self._mutex = threading.RLock()
        self._settled_at = 0.0
        self._trials: list[Trial] = []
        self._untold = {name for name, (chip, setting) in file._names.settings.items() if setting in chip._keys}
        self._closed = False
        self._finish = weakref.finalize(self, self._session.close)  # also saves the record of a board left open

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Save the record and free the adapter. The outputs and the pins stay as they are."""
        with self._mutex:
            try:
                self._end_trials()
            finally:
                self._closed = True
                self._finish()

    # What is known

    def __getitem__(self, name: str) -> Channel:
        return Channel(lambda: self, self.file.output(name))

    @property
    def channels(self) -> list[Channel]:
        return [self[name] for name in self.file.outputs]

    @property
    def settings(self) -> dict[str, Held | None]:
        """Each setting by full name; None where it is unknown."""
        return {name: self._state.values.get(name) for name in self.file._names.settings}

    @property
    def power(self) -> Power:
        up = _power.is_up(self.file, self._state)
        return "up" if up else "down" if self._state.power == "down" else "unknown"

    @property
    def transport(self) -> Transport:
        """The bus's backend."""
        return self._session.transports[0]

    def table(self) -> dict[str, Code]:
        """The channels that have a value, written or unconfirmed."""
        with self._mutex:
            return {name: Code(self._state.values[name]) for name in self.file.outputs if name in self._state.values}

    def report(self) -> dict[str, Any]:
        """The record, as `gammactl show --json` prints it."""
        with self._mutex:
            channels = [
                {"name": c.name, "code": c.code, "volts": c.volts, "status": c.status, "label": c.output.label}
                for c in self.channels
            ]
            statuses = {name: self._state.status(name) for name in self.settings}
            return {"channels": channels, "settings": self.settings, "setting_status": statuses, "power": self.power}

    # Writing

    def set(self, values: Values, *, codes: bool = False, jump: bool = False) -> Plan:
        """Write just these channels and settings. `jump` lets a ramp start from a value that is not `written`."""
        request = self.file._names.request(values, codes=codes)
        with self._mutex:
            return self._write(request, jump, request.settings)

    def apply(self, table: Values, *, codes: bool = False, jump: bool = False) -> Plan:
        """Write a table with each chip's mode or control word, whatever the record says they hold."""
        request = self.file._names.request(table, codes=codes)
        with self._mutex:
            for name in self._grounded_dacs(request):
                if self._state.is_written(name) and self._state.values[name] == request.codes[name]:
                    del request.codes[name]
            return self._write(with_setup_words(self.file, self._state, request), jump, request.settings)

    def restore(self, *, jump: bool = False) -> Plan:
        """Send the record again, as after a power cycle by hand."""
        with self._mutex:
            _power.demand_power(self.file, self._state)
            if not self._state.values:
                raise RefusedError("the record holds nothing to restore; apply a table")
            request = self.file._names.request(self.table())
            for name in self._grounded_dacs(request):
                log.warning("%s is not sent: loading it would release the grounded outputs", name)
                del request.codes[name]
            return self._write(with_setup_words(self.file, self._state, request), jump)

    def forget(self) -> None:
        """Mark the whole record unconfirmed."""
        with self._mutex:
            self._demand_open()
            self._session.forget()

    def save(self) -> None:
        """Put the record on disk now. Until this or `close`, other programs see what was touched as unconfirmed."""
        with self._mutex:
            self._demand_open()
            self._session.flush()

    def settle(self) -> None:
        """Wait until, by the datasheets, the last change has reached the outputs."""
        if (remaining := self._settled_at - time.monotonic()) > 0 and not self._session.dry_run:
            time.sleep(remaining)

    def check(self, *requests: Values, jump: bool = False) -> None:
        """Raise what `set` would raise for these requests, one after another. Nothing is sent."""
        with self._mutex:
            _power.demand_power(self.file, self._state)
            state = self._state.copy()
            for values in requests:
                state.commit(plan_write(self.file, state, self.file._names.request(values), jump=jump))

    def trial(self, channels: Iterable[str], *, jump: bool = False) -> Trial:
        """A context in which to try values. The channels' present values come back unless it is told to `keep`."""
        return Trial(self, channels, jump)

    def probe(self, table: Values = (), *, jump: bool = False) -> list[ChainLength]:
        """Measure each chain in `sdo_wired`; raise CheckError if one differs. `table` serves chips with no value."""
        request = self.file._names.request(table)
        lengths: list[ChainLength] = []

        def verify(steps: Plan, replies: list[int]) -> None:
            frames = [step for step in steps if isinstance(step, Frame)]
            lengths.extend(measure(self.file, frame, reply) for frame, reply in zip(frames, replies, strict=True))
            for select, declared, found in lengths:
                if found != declared:
                    seen = "no echo; check the SDO wire and the power" if found is None else found
                    raise CheckError(f"select {select}: expected a chain of {declared} by the board file, found {seen}")

        with self._mutex:
            _power.demand_power(self.file, self._state)
            self._run(plan_probe(self.file, self._state, request, jump), verify)
        return lengths

    def load_video(self, values: Sequence[Value], *, inv: bool, codes: bool = False, chip: str | None = None) -> Plan:
        """Load an AD8385's 12 video channels (one value serves all) through its parallel port. Not recorded."""
        driver, levels = self.file.video(chip)
        if missing := [role for role in _video.PORT_PINS if role not in driver.pins and role != "rl"]:
            raise RefusedError(f"[chips.{driver.name}] pins lacks the video port's {', '.join(missing)}")
        if len(values) not in (1, _video.CHANNELS):
            raise RefusedError(f"give 12 video values, or one for all; found {len(values)}")
        wanted = [levels.code(value, inv=inv, codes=codes) for value in values] * (_video.CHANNELS // len(values))
        port = _video.load_steps(driver.pins, wanted, inv)
        with self._mutex:
            _power.demand_power(self.file, self._state)
            mode = {f"{driver.name}.outputs": settings_now(driver, self._state)["outputs"]}
            change = plan_write(self.file, self._state, Request({}, mode))
            log.warning("static video puts DC across the liquid crystal; keep it brief, or unplug the panel")
            return self._run(change._replace(steps=[*change.steps, *port], pins={**change.pins, **dict(port)}))

    # Power

    def power_up(self, *, restore: bool = False, first: bool = False) -> Plan:
        """Run the power-up sequence and apply the `startup` table. Any failure powers down again.

        `restore` applies the values from before the power went instead. `first` forces the thermal switch on.
        """
        with self._mutex:
            self._demand_open()
            changes = _power.plan_power_up(self.file, self._state, self._power_up_table(restore), first)
            was_up, sent = _power.is_running(self.file, self._state), 0
            if not was_up and self.table():  # the power went without a power down
                self._state.before_power_down = dict(self._state.values)
            last_values = dict(self._state.values) if was_up else {}
            try:
                for change in changes:
                    self._run(change)
                    sent += 1
                self._session.flush()
            except BaseException:
                with uninterrupted(), suppress(HardwareError):
                    self._power_down(ground=was_up or sent > 0, last_values=last_values)
                raise
            return [step for change in changes for step in change.steps]

    def power_down(self) -> Plan:
        """Ground the AD8385's outputs, quiet every input, then turn the supplies off in reverse."""
        with self._mutex, uninterrupted():
            self._demand_open()
            try:
                self._end_trials()
            finally:
                powered = self._state.power != "down" and _power.supplies_on(self.file, self._state)
                unsure = any(supply.pin not in self._state.pins for supply in self.file._supplies)
                if unsure and any(isinstance(chip, AD8385) for chip in self.file.chips.values()):
                    log.warning(
                        "the AD8385's outputs are not grounded first, since its supplies are not known to be on"
                    )
                plan = self._power_down(powered, dict(self._state.values))
            if self.file._io_enable is None:
                for note in filter(None, (transport.after_release for transport in self._session.transports)):
                    log.warning("without io_enable the chips' inputs may not be at zero: %s", note)
            return plan

    @contextmanager
    def powered(self, *, restore: bool = False, first: bool = False) -> Iterator[Self]:
        """Power up for the block, and down again however it ends."""
        self.power_up(restore=restore, first=first)
        try:
            yield self
        finally:
            self.power_down()

    def reset(self) -> Plan:
        """Pulse RESET, then rewrite the control word and the `written` values. The rest become unknown."""
        with self._mutex:
            _power.demand_power(self.file, self._state)
            change = _power.plan_reset(self.file, self._state)
            with uninterrupted():
                return self._run(change)

    def _power_up_table(self, restore: bool) -> Request:
        if not restore:
            return self.file._startup_request()
        values = self._state.values if self.power != "up" and self.table() else self._state.before_power_down
        if not values:
            raise RefusedError("no values were kept from a power down; run `gammactl power up` without --restore")
        return self.file._names.request(values, codes=True)

    def _power_down(self, ground: bool, last_values: dict[str, Held]) -> Plan:
        if last_values.keys() & self.file.outputs.keys():
            self._state.before_power_down = last_values
        switch_off = _power.plan_supplies(self.file, on=False)
        try:
            plan = self._run(_power.plan_grounding(self.file, self._state)) if ground else []
            plan = plan + self._run(switch_off)
        except BaseException:
            self._session.salvage(switch_off)
            raise
        self._session.flush()
        return plan

    def _grounded_dacs(self, request: Request) -> list[str]:
        return [
            f"{chip.name}.VAO1"
            for chip in self.file.chips.values()
            if isinstance(chip, AD8385)
            and f"{chip.name}.VAO1" in request.codes
            and settings_now(chip, self._state)["outputs"] == "grounded"
            and request.settings.get(f"{chip.name}.outputs") != "normal"
        ]

    def _write(self, request: Request, jump: bool, asked: Container[str] = ()) -> Plan:
        _power.demand_power(self.file, self._state)
        change = plan_write(self.file, self._state, request, jump=jump)
        if len(change.values) > len(request.codes):
            self._tell_overrides(change, asked)
        if self.file.max_step_volts:
            self.settle()  # or two writes in a row would add up to one large step
        return self._run(change)

    def _tell_overrides(self, change: Change, asked: Container[str]) -> None:
        """The record's settings outlive an edit of the board file, so say once where they differ."""
        for name in change.values.keys() & self._untold:
            self._untold.remove(name)
            chip, setting = self.file._names.settings[name]
            if (now := change.values[name]) != (stated := chip.startup_settings[setting]) and name not in asked:
                log.warning("%s stays %s, as recorded; for the board file's, set %s=%s", name, now, name, stated)

    def _run(self, change: Change, verify: Verify | None = None) -> Plan:
        self._demand_open()
        if change.steps:
            self._session.run(change, verify)
            self._settled_at = max(self._settled_at, time.monotonic() + change.settle_s)
        return change.steps

    def _demand_open(self) -> None:
        if self._closed:
            raise RefusedError("the board is closed; open it again")

    def _end_trials(self) -> None:
        while self._trials:
            self._trials[-1].end()
