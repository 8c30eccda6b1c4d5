"""Keeping the records on disk honest while changes are sent.

Before a select gets its first frame, the disk is told that all of it is unconfirmed, since half a frame can latch
into any channel. The truth follows at `flush`. So a crash never leaves a wrong `written`, and a sweep costs two disk
writes. _planning/state.py has the states themselves.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence

from .._base.errors import HardwareError, log
from .._base.plan import Level, PinChange
from .._base.values import Held
from .._boardfile.description import Description
from .._planning.state import Change, State
from .binding import Binding
from .link import Link


class RecordKeeper:
    """Fills in `state` from the links' records, the bus's first, and saves it to them."""

    def __init__(self, board: Description, state: State, links: Sequence[Link]) -> None:
        self._board = board
        self._state = state
        self._links = links
        self._bus = links[0]
        self._link_of = {pin: link for link in links for pin in link.transport.wiring.pins}
        self._binding = Binding(board, self._bus.transport.select_name)
        self._doubted = _Doubted()
        self._chips_written_to: set[str] = set()
        self._gave_up_on_the_disk = False
        self.has_news = False
        self._load()
        self._meant_on_disk = state.meant

    def _load(self) -> None:
        for pin, link in self._link_of.items():
            if level := link.levels().get(pin):
                self._state.pins[pin] = level
        if any(link.lost_its_pins for link in self._links):
            self._bus.record.lose_the_board()
        self._binding.load(self._bus.record, self._state, self._marks())

    def save_what_the_opening_found(self) -> None:
        if any(link.record.needs_saving for link in self._links):
            try:
                self._save(self._state, {}, durable=False)
            except HardwareError:
                self._mark_as_outdated()  # a write will fail in its turn, but power down must not

    def before_sending(self, change: Change, meant: Mapping[str, Held]) -> None:
        if not self._is_announced(change, meant):
            self._announce(change, meant)

    def before_sending_regardless(self, change: Change) -> None:
        self._tolerate_the_disk(lambda: self._announce(change, {}))

    def flush(self) -> None:
        """Put the truth on disk now, so that it survives a power cut."""
        self._doubted = _Doubted()
        self._save(self._state, {}, durable=True)
        self._meant_on_disk = self._state.meant
        self.has_news = False

    def flush_regardless(self) -> None:
        self._tolerate_the_disk(self.flush)
        self.has_news = False

    def _is_announced(self, change: Change, meant: Mapping[str, Held]) -> bool:
        """Whether the disk already allows for this change, so that a crash in it would mislead nobody."""
        if change.cleared or change.left_out or change.power:
            return False
        if not meant and self._state.meant is not self._meant_on_disk:
            return False  # a trial begins, and a crash in it must not lose the user's last values
        if change.pins and not self._pins_are_announced(change):
            return False
        return self._doubted.names.issuperset(change.values) and self._doubted.selects.issuperset(change.selects)

    def _pins_are_announced(self, change: Change) -> bool:
        return (
            self._doubted.pins.issuperset(change.pins)
            and self._doubted.moved_pins.issuperset(self._pins_that_move(change))
            and self._board.pins.never_low.isdisjoint(change.pins)
        )

    def _pins_that_move(self, change: Change) -> set[str]:
        steps = (step for step in change.steps if isinstance(step, PinChange))
        return {step.pin for step in steps if self._state.pins.get(step.pin) != step.level}

    def _announce(self, change: Change, meant: Mapping[str, Held]) -> None:
        """Save the state that would be true if the change stopped anywhere."""
        moving = self._pins_that_move(change)
        doubted = self._doubted.widened(change, moving)
        for pin in moving:
            self._link_of[pin].record.mark_as_moved([pin])
        if any(supply.pin in moving for supply in self._board.pins.supplies):
            self._bus.record.doubt_values()  # it may also feed chips that this board file leaves out
        self.note_news_of(self._board.chips if change.power else (*change.values, *change.cleared))
        worst = self._state.copy()
        worst.mean(meant)
        worst.doubt(change, [*doubted.names, *self._board.names_on(doubted.selects)])
        self._save(worst, self._levels_in_doubt(doubted, change), durable=change.power is not None)
        self._doubted = doubted
        if not meant:
            self._meant_on_disk = self._state.meant

    def _levels_in_doubt(self, doubted: "_Doubted", change: Change) -> dict[str, Level | None]:
        """The next opening reads these pins. But driven high and floating read alike, so there the intent is kept."""
        never_low = self._board.pins.never_low
        levels: dict[str, Level | None] = dict.fromkeys(doubted.pins - never_low)
        return levels | {pin: level for pin, level in change.pins.items() if pin in never_low}

    def note_news_of(self, names: Iterable[str]) -> None:
        self._chips_written_to.update(name.partition(".")[0] for name in names)
        self.has_news = True

    def _marks(self) -> dict[str, str]:
        return {pin: mark for link in self._links for pin, mark in link.record.pin_marks.items()}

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
