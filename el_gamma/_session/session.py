"""An open board's adapters: sends a change, and keeps the record on disk honest while it does.

Before a select gets its first frame, the disk is told that all of it is unconfirmed, since half a frame can latch
into any channel. The truth follows at `flush`. So a crash never leaves a wrong `written`, and a sweep costs two disk
writes. _planning/state.py has the states themselves.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from itertools import groupby

from .._base.errors import CheckError, HardwareError, log
from .._base.plan import Frame, Level, PinChange, Plan, Step, Wait
from .._base.values import Held
from .._boardfile.description import Description, Source
from .._planning.state import Change, State
from .backends import transports
from .binding import Binding
from .link import Link, Purpose

Verify = Callable[[Plan, list[int]], None]


class Session:
    def __init__(self, board: Description, purpose: Purpose) -> None:
        self.board = board
        self.dry_run = purpose is Purpose.LOOK
        self.transports = transports(board, tolerant=purpose.is_to_power_down)
        self.state = State()
        self.observers: list[Callable[[Plan], object]] = []
        self.resources = ExitStack()
        self._binding = Binding(board, self.transports[0].select_name)
        self._doubted = _Doubted()
        self._chips_written_to: set[str] = set()
        self._meant_on_disk: Mapping[str, Held] = {}
        self._has_news = False  # for the disk
        self._gave_up_on_the_disk = False
        try:
            self._open(purpose)
        except BaseException:
            self.resources.close()
            raise

    def _open(self, purpose: Purpose) -> None:
        self._links = [Link(transport, purpose, self.resources) for transport in self.transports]
        self._bus = self._links[0]
        self._link_of = {pin: link for link in self._links for pin in link.transport.wiring.pins}
        for link in self._links:
            self.state.pins |= {pin: level for pin, level in link.levels().items() if self._link_of.get(pin) is link}
            if link.lost_its_pins:
                self._bus.record.lose_the_board()
            if link.was_disturbed and not purpose.is_to_power_down:
                self._warn_of_disturbance(link)
        self._binding.load(self._bus.record, self.state, self._marks())
        self._meant_on_disk = self.state.meant
        if not self.dry_run and any(link.record.needs_saving for link in self._links):
            try:
                self._save(self.state, {}, durable=False)
            except HardwareError:
                self._mark_as_outdated()  # a write will fail in its turn, but power down must not

    def _warn_of_disturbance(self, link: Link) -> None:
        log.warning(
            "%s was unplugged or reset since the last write: its pins, and perhaps the board, were lost. "
            "Run `gammactl %s`",
            link.url,
            "power up" if self.board.pins.supplies else "restore",
        )

    @property
    def powered_by(self) -> list[Source]:
        """The board files whose power-up is not yet undone. A change to the list is saved with the record."""
        return self._bus.record.powered_by

    # Sending

    def run(self, change: Change, meant: Mapping[str, Held] = {}, verify: Verify | None = None) -> None:
        """Send a change. `meant` has those of its values that are the user's own."""
        if not self.dry_run and not self._is_announced(change, meant):
            self._announce(change, meant)
        for observer in self.observers:
            observer(change.steps)
        if meant:
            self.state.mean(meant)
        self._send_and_commit(change, verify)

    def run_regardless(self, change: Change) -> None:
        """For powering down: neither the disk nor an observer can hold it up."""
        if not self.dry_run:
            self._tolerate_the_disk(lambda: self._announce(change, {}))
        for observer in self.observers:
            try:
                observer(change.steps)
            except OSError as error:
                log.warning("%s", error)
        self._send_and_commit(change, None)

    def salvage(self, change: Change) -> None:
        """Try every step although some fail: a dead bus must not keep a supply on."""
        if self.dry_run:
            return
        self._tolerate_the_disk(lambda: self._announce(change, {}))
        all_were_sent = True
        for step in change.steps:
            try:
                self._send([step])
            except HardwareError:
                all_were_sent = False
        if all_were_sent:
            self.state.commit(change)
        else:
            self.state.doubt(change, ())

    def _send_and_commit(self, change: Change, verify: Verify | None) -> None:
        try:
            if not self.dry_run and (replies := self._send(change.steps)):
                (verify or _verify_echoes)(change.steps, replies)
            self.state.commit(change)
        except BaseException:
            self.state.doubt(change, self._names_on(change.selects))
            raise

    def _send(self, steps: Sequence[Step]) -> list[int]:
        if len(self._links) == 1:
            return self._bus.send(steps)
        replies = []
        for link, its_steps in groupby(steps, self._link_for):
            replies += link.send(list(its_steps))
        return replies

    def _link_for(self, step: Step) -> Link:
        if isinstance(step, PinChange):
            return self._link_of[step.pin]
        if isinstance(step, Wait) and self._bus.failure:  # any adapter can wait
            return next((link for link in self._links if not link.failure), self._bus)
        return self._bus

    def _names_on(self, selects: Iterable[int]) -> list[str]:
        """Everything that a broken frame on these selects could have hit."""
        names = []
        for chip in (chip for select in selects for chip in self.board.chains[select]):
            names += [output.name for output in chip.outputs.values()]
            names += [setting.name for setting in self.board.settings_of[chip] if setting.pin is None]
        return names

    # Telling the disk

    def _is_announced(self, change: Change, meant: Mapping[str, Held]) -> bool:
        """Whether the disk already allows for this change, so that a crash in it would mislead nobody."""
        if change.cleared or change.left_out or change.power:
            return False
        if not meant and self.state.meant is not self._meant_on_disk:
            return False  # a trial begins, and a crash in it must not lose the user's last values
        if change.pins and not self._pins_are_announced(change):
            return False
        return self._doubted.names.issuperset(change.values) and self._doubted.selects.issuperset(change.selects)

    def _pins_are_announced(self, change: Change) -> bool:
        return (
            self._doubted.pins.issuperset(change.pins)
            and self._doubted.moved_pins.issuperset(self._pins_that_move(change))
            and self.board.pins.never_low.isdisjoint(change.pins)
        )

    def _pins_that_move(self, change: Change) -> set[str]:
        steps = (step for step in change.steps if isinstance(step, PinChange))
        return {step.pin for step in steps if self.state.pins.get(step.pin) != step.level}

    def _announce(self, change: Change, meant: Mapping[str, Held]) -> None:
        """Save the state that would be true if the change stopped anywhere."""
        moving = self._pins_that_move(change)
        doubted = self._doubted.widened(change, moving)
        for pin in moving:
            self._link_of[pin].record.mark_as_moved([pin])
        if any(supply.pin in moving for supply in self.board.pins.supplies):
            self._bus.record.doubt_values()  # it may also feed chips that this board file leaves out
        self._note_chips_of(self.board.chips if change.power else (*change.values, *change.cleared))
        worst = self.state.copy()
        worst.mean(meant)
        worst.doubt(change, [*doubted.names, *self._names_on(doubted.selects)])
        self._save(worst, self._levels_in_doubt(doubted, change), durable=change.power is not None)
        self._doubted = doubted
        if not meant:
            self._meant_on_disk = self.state.meant

    def _levels_in_doubt(self, doubted: "_Doubted", change: Change) -> dict[str, Level | None]:
        """The next opening reads these pins. But driven high and floating read alike, so there the intent is kept."""
        never_low = self.board.pins.never_low
        levels: dict[str, Level | None] = dict.fromkeys(doubted.pins - never_low)
        return levels | {pin: level for pin, level in change.pins.items() if pin in never_low}

    def _note_chips_of(self, names: Iterable[str]) -> None:
        self._chips_written_to.update(name.partition(".")[0] for name in names)
        self._has_news = True

    def _marks(self) -> dict[str, str]:
        return {pin: link.record.pin_marks[pin] for pin, link in self._link_of.items() if pin in link.record.pin_marks}

    def _save(self, state: State, levels: Mapping[str, Level | None], durable: bool) -> None:
        """`levels` stand in for the adapters' own; None is a level that is not certain."""
        self._binding.store(self._bus.record, state, self._marks(), self._chips_written_to)
        for link in self._links:
            if not link.failure:
                its_levels = link.levels() | {pin: level for pin, level in levels.items() if self._link_of[pin] is link}
                link.record.pins = {pin: level for pin, level in its_levels.items() if level}
            link.record.save(durable)

    def _tolerate_the_disk(self, save: Callable[[], None]) -> None:
        try:
            save()
        except HardwareError as error:
            self._mark_as_outdated()
            if not self._gave_up_on_the_disk:
                log.warning("powering down without the record: %s", error)
            self._gave_up_on_the_disk = True

    def _mark_as_outdated(self) -> None:
        for link in self._links:
            link.record.mark_as_outdated()

    def mean(self, values: Mapping[str, Held]) -> None:
        """Values that were sent earlier become the user's own."""
        self.state.mean(values)
        self._note_chips_of(values)

    def forget(self) -> None:
        self.state.forget()
        self.flush()

    def flush(self) -> None:
        """Put the truth on disk now, so that it survives a power cut."""
        if self.dry_run:
            return
        self._doubted = _Doubted()
        self._save(self.state, {}, durable=True)
        self._meant_on_disk = self.state.meant
        self._has_news = False

    def flush_regardless(self) -> None:
        self._tolerate_the_disk(self.flush)
        self._has_news = False

    def close(self) -> None:
        with self.resources:
            if self._has_news:
                self.flush()


class _Doubted:
    """What the disk has been told not to rely on, since the last flush."""

    def __init__(self) -> None:
        self.names: set[str] = set()
        self.selects: set[int] = set()
        self.pins: set[str] = set()
        self.moved_pins: set[str] = set()

    def widened(self, change: Change, moving_pins: set[str]) -> "_Doubted":
        wider = _Doubted()
        wider.names = self.names.union(change.values)
        wider.selects = self.selects.union(change.selects)
        wider.pins = self.pins.union(change.pins)
        wider.moved_pins = self.moved_pins | moving_pins
        return wider


def _verify_echoes(steps: Plan, replies: list[int]) -> None:
    frames = [step for step in steps if isinstance(step, Frame) and step.read]
    for frame, reply in zip(frames, replies, strict=True):
        half = frame.length // 2
        expected, found = frame.bits >> half, reply % (1 << half)
        if found != expected:
            raise CheckError(
                f"SDO check failed on select {frame.select}: expected 0x{expected:0{half // 4}X}, found "
                f"0x{found:0{half // 4}X}. Check the wiring and the power; `gammactl probe TABLE` measures the chain"
            )
