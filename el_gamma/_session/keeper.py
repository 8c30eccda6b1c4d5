"""Keeping the records on disk honest while changes are sent.

Before a select gets its first frame, the disk is told that all of it is unconfirmed, since half a frame can latch
into any channel. That is the announcement. The truth follows at `flush`. So a crash never leaves a wrong `written`,
and a sweep costs two disk writes. _planning/state.py has the states themselves.
"""

import time
from collections import deque
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from .._base.errors import HardwareError
from .._base.plan import PinChange, Wait
from .._boardfile.description import Description
from .._planning.history import Entry, Intent, Kind
from .._planning.readback import after_a_crash
from .._planning.state import Change, State
from .binding import Binding
from .history import MAX_WRITES
from .links import Links
from .power_down import StoredPlans
from .power_down_plan import PowerDownPlan, plan_for

_LONG_RAMP_S = 0.2


class _Announced(NamedTuple):
    """What the disk has been told not to rely on, since the last flush."""

    names: frozenset[str] = frozenset()
    selects: frozenset[int] = frozenset()
    pins: frozenset[str] = frozenset()
    moved_pins: frozenset[str] = frozenset()


class RecordKeeper:
    """Fills in `state` from the links' records, and saves it to them with its history."""

    def __init__(self, board: Description, state: State, links: Links) -> None:
        self._board = board
        self._state = state
        self._links = links
        self._binding = Binding(board, links)
        self.history = links.bus.record.history
        self.plans = StoredPlans(links)
        # Entries wait here until the next save, since putting one into the record's form takes longer than a write.
        self._new_entries: deque[Entry] = deque(maxlen=MAX_WRITES)
        self._changed_chips: set[str] = set()
        self.load()
        if any(link.record.needs_saving for link in links.all):
            try:
                self.store(state)
                links.save(durable=False)
            except HardwareError:
                links.mark_as_outdated()  # a write will fail in its turn, but power down must not

    def load(self) -> None:
        state, source = self._state, self._board.source
        state.clear()
        state.pins = self._links.levels()
        self._binding.load(state)
        supply_pins = [supply.pin for supply in self._board.pins.supplies]
        state.missing_supply = self.plans.missing_supply(
            source.path if source else "", self._binding.parts, supply_pins
        )
        self._announced = _Announced()
        self._intent_on_disk = state.intent
        self.is_dirty = False

    def power_down_plan(self, state: State) -> PowerDownPlan:
        links = self._links.all
        return plan_for(self._board, state, [link.transport for link in links], [link.record.stem for link in links])

    # The intent and its history

    @property
    def has_unsaved_intent(self) -> bool:
        return self._state.intent is not self._intent_on_disk

    def record_intent(self, intent: Intent, kind: Kind, command: str, even_if_unchanged: bool = False) -> Entry | None:
        """Replace the intent, and return the entry for that."""
        before = self._state.intent
        if intent == before and not even_if_unchanged:
            return None
        entry = self.add_entry(kind, command, intent, before)
        self._state.intent = intent
        return entry

    def add_entry(self, kind: Kind, command: str, values: Intent, before: Intent) -> Entry:
        entry = Entry(self.history.next_number(), time.time(), command, kind, values, before)
        self._new_entries.append(entry)
        self.is_dirty = True
        return entry

    def take_back(self, entry: Entry) -> None:
        """Remove the newest entry, as if it had never been made."""
        self._store_entries()
        self.history.recent.pop()
        self.history.last_number -= 1
        self._state.intent = entry.before
        self.is_dirty = True

    def newest_first(self, among: Container[int] | None = None) -> Iterator[Entry]:
        """The entries that concern this board; or with `among`, those of them that have one of these numbers."""
        self._store_entries()
        stored = (entry for entry in self.history.newest_first() if among is None or entry["number"] in among)
        return filter(None, map(self._binding.read_entry, stored))

    def _store_entries(self) -> None:
        self.history.recent += map(self._binding.stored_entry, self._new_entries)
        self._new_entries.clear()

    # Saving

    def mark_dirty(self, names: Iterable[str]) -> None:
        self._changed_chips.update(name.partition(".")[0] for name in names)
        self.is_dirty = True

    def is_announced(self, change: Change, is_users_own: bool) -> bool:
        """Whether the disk already allows for this change, so that a crash in it would mislead nobody."""
        if change.cleared or change.left_out or change.power:
            return False
        # A crash in a trial or in a long ramp must not lose the user's last values.
        if (not is_users_own or self._is_a_long_ramp(change)) and self.has_unsaved_intent:
            return False
        if change.pins and not self._pins_are_announced(change):
            return False
        return self._announced.names.issuperset(change.values) and self._announced.selects.issuperset(change.selects)

    def _is_a_long_ramp(self, change: Change) -> bool:
        if self._board.max_step_volts is None:
            return False
        return sum(step.seconds for step in change.steps if isinstance(step, Wait)) > _LONG_RAMP_S

    def _pins_are_announced(self, change: Change) -> bool:
        return (
            self._announced.pins.issuperset(change.pins)
            and self._announced.moved_pins.issuperset(self._pins_that_move(change))
            and self._board.pins.never_low.isdisjoint(change.pins)
        )

    def _pins_that_move(self, change: Change) -> set[str]:
        steps = (step for step in change.steps if isinstance(step, PinChange))
        return {step.pin for step in steps if self._state.pins.get(step.pin) != step.level}

    def announce(self, change: Change) -> None:
        """Save the intent, and the state that would be true if the change stopped anywhere."""
        moving, earlier = self._pins_that_move(change), self._announced
        announced = _Announced(
            names=earlier.names.union(change.values),
            selects=earlier.selects.union(change.selects),
            pins=earlier.pins.union(change.pins),
            moved_pins=earlier.moved_pins.union(moving),
        )
        self._announced = _Announced()  # if the disk fails, the next change tries it again
        self._links.mark_as_moving(moving)
        self.mark_dirty(self._board.chips if change.power else (*change.values, *change.cleared))
        worst = self._state.copy()
        worst.suspects = after_a_crash(
            worst.as_suspects(self._board.preloadable_on(announced.selects)), announced.names
        )
        worst.invalidate(change, [*announced.names, *self._board.names_on(announced.selects)])
        self.store(worst)
        self._links.save(change.power is not None, uncertain=announced.pins, about_to_be=change.pins)
        self._announced = announced
        self._intent_on_disk = worst.intent

    def flush(self) -> None:
        """Put the truth on disk now, so that it survives a power cut."""
        self._announced = _Announced()
        self.store(self._state)
        self._links.save(durable=True)
        self._intent_on_disk = self._state.intent
        self.is_dirty = False

    def store(self, state: State) -> None:
        """Bring the bus's record up to date, in memory."""
        self._store_entries()
        self._binding.store(state, self._changed_chips)
        if any(plan.is_pending and plan.shutdown for plan in self.plans.all):
            self.plans.refresh(self.plan_to_store(state))

    def plan_to_store(self, state: State) -> PowerDownPlan:
        """It takes no pin to be in place, since they may have moved by the time that it is carried out."""
        later = state.copy()
        later.pins = {}
        later.selects_written_to = set()
        return self.power_down_plan(later)
