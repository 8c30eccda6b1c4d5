"""The adapters of an open board. A link is one of them: its transport, its lock and its record."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from enum import Enum, auto
from itertools import groupby
from pathlib import Path

from .._base import system
from .._base.errors import BusyError, GammaError, HardwareError, log
from .._base.plan import Level, PinChange, Step, Wait
from ..transport import Transport
from . import backends, lock
from .folder import file_stem, fingerprint, folder_error, state_dir
from .record import Record, last_reached_by

_URLS_REMEMBERED = 8


class Purpose(Enum):
    """Why a board is opened."""

    WRITE = auto()
    LOOK = auto()  # read the record with no lock and no opening; the adapter need not be there
    POWER_DOWN = auto()  # go on without the record, or an adapter, that cannot be had
    TAKE_OVER_TO_POWER_DOWN = auto()  # the same, and stop the program that holds an adapter

    @property
    def is_to_power_down(self) -> bool:
        return self in (Purpose.POWER_DOWN, Purpose.TAKE_OVER_TO_POWER_DOWN)


class Links:
    """The bus's link is the first. All keep the state folder that they were opened with."""

    def __init__(self, transports: Sequence[Transport], purpose: Purpose, resources: ExitStack) -> None:
        self.dry_run = purpose is Purpose.LOOK
        self._folder = state_dir()
        self._fingerprint = fingerprint(self._folder) if self.dry_run else None
        self.all = [Link(transport, purpose, self._folder, resources) for transport in transports]
        self.bus = self.all[0]
        self._link_of = {pin: link for link in self.all for pin in link.transport.wiring.pins}
        if any(link.lost_its_pins for link in self.all):
            self.bus.record.invalidate_after_pin_loss()

    def have_changed_on_disk(self) -> bool:
        return self.dry_run and fingerprint(self._folder) != self._fingerprint

    def levels(self) -> dict[str, Level]:
        """The board's control pins whose level is certain."""
        return {pin: level for pin, link in self._link_of.items() if (level := link.levels().get(pin))}

    def level_of(self, pin: str, adapter: str | None) -> Level | None:
        """Of any pin, even one that the board does not name. None is not certain, or not on these adapters."""
        links = (link for link in self.all if adapter in (None, link.record.stem))
        return next((link.levels()[pin] for link in links if pin in link.levels()), None)

    def marks(self) -> dict[str, str]:
        return {pin: mark for link in self.all for pin, mark in link.record.pin_marks.items()}

    def mark_as_moving(self, pins: Collection[str]) -> None:
        for pin in pins:
            self._link_of[pin].record.mark_as_moved([pin])
        if not self.bus.transport.wiring.supplies.keys().isdisjoint(pins):
            self.bus.record.invalidate_values()  # a supply may also feed chips that this board file leaves out

    def send(self, steps: Sequence[Step]) -> list[int]:
        """Give each step to the adapter that carries it out."""
        if len(self.all) == 1 and not self.bus.failure:
            return self.bus.transport.send(steps)
        replies = []
        for link, its_steps in groupby(steps, self._link_for):
            if link.failure:
                raise HardwareError(link.failure.problem, fix=link.failure.fix) from link.failure
            replies += link.transport.send(list(its_steps))
        return replies

    def pretend_to_send(self, steps: Iterable[Step]) -> None:
        """For a dry run, which follows the pins."""
        for step in steps:
            if isinstance(step, PinChange):
                self._link_of[step.pin].levels()[step.pin] = step.level

    def _link_for(self, step: Step) -> "Link":
        if isinstance(step, PinChange):
            return self._link_of[step.pin]
        if isinstance(step, Wait) and self.bus.failure:  # any adapter can wait
            return next((link for link in self.all if not link.failure), self.bus)
        return self.bus

    def save(self, durable: bool, uncertain: Collection[str] = (), about_to_be: Mapping[str, Level] = {}) -> None:
        """Save the records, without the `uncertain` pins, which the next opening reads.

        But a pin that is never low reads alike whether it is driven or floats. It is saved as it is `about_to_be`.
        """
        if self.dry_run:
            return
        never_low = self.bus.transport.wiring.never_low
        for link in self.all:
            if not link.failure:
                own_pins = link.transport.wiring.pins
                levels = link.levels() | {pin: about_to_be[pin] for pin in own_pins & never_low & about_to_be.keys()}
                unknown = own_pins.intersection(uncertain) - never_low
                link.record.pins = {pin: level for pin, level in levels.items() if pin not in unknown}
            link.record.save(durable)

    def mark_as_outdated(self) -> None:
        for link in self.all:
            link.record.mark_as_outdated()


class Link:
    def __init__(self, transport: Transport, purpose: Purpose, folder: Path, resources: ExitStack) -> None:
        self.transport = transport
        self.url = transport.wiring.url
        self.record = Record(None, folder)
        self.failure: GammaError | None = None  # why the adapter is not open, when powering down
        self.was_disturbed = False  # its record claimed something, and it has been unplugged or reset since
        self.lost_its_pins = False
        self._purpose = purpose
        self._folder = folder
        self._resources = resources
        if purpose is Purpose.LOOK:
            self._look()
        else:
            self._open()

    def levels(self) -> dict[str, Level]:
        """Every pin whose level is certain."""
        if self._purpose is Purpose.LOOK:
            return self.record.pins
        return {} if self.failure else self.transport.levels

    def _look(self) -> None:
        try:
            adapter = self.transport.locate()
        except HardwareError as error:
            adapter = None
            if isinstance(error, BusyError) and (stem := backends.held_record(self.transport)):
                self.record = Record(stem, self._folder)  # its holder has checked the pins
                return
        self.record = Record(file_stem(adapter.identity) if adapter else last_reached_by(self.url), self._folder)
        if adapter is None or adapter.connection != self.record.connection or self.record.rebooted:
            self._lose_pins()  # only an opening could tell that they were kept
            self.record.pins = {}

    def _open(self) -> None:
        try:
            self._locate_and_open()
        except BusyError:
            raise
        except GammaError as error:
            if not self._purpose.is_to_power_down:
                raise
            self.failure = error
            if self.record.stem is None and (stem := last_reached_by(self.url)):
                self._take_record(stem)

    def _locate_and_open(self) -> None:
        adapter = backends.locate(self.transport, take_over=self._purpose is Purpose.TAKE_OVER_TO_POWER_DOWN)
        self._take_record(file_stem(adapter.identity))
        record = self.record
        if record.connection != adapter.connection:
            self._note_disturbance()
            record.invalidate_after_absence()
        record.connection = adapter.connection
        record.urls = [self.url, *(url for url in record.urls if url != self.url)][:_URLS_REMEMBERED]
        self._resources.callback(self.transport.close)
        with system.opening_devices(self._resources):
            has_kept_its_pins = self.transport.open(record.pins, self._folder)
        if not has_kept_its_pins:
            self._lose_pins()
            record.mark_as_moved(pin for pin, level in record.pins.items() if self.levels().get(pin) != level)

    def _take_record(self, stem: str) -> None:
        with self._optional_when_powering_down():
            self._lock(stem)
        with self._optional_when_powering_down():
            self.record = Record(stem, self._folder)

    @contextmanager
    def _optional_when_powering_down(self) -> Iterator[None]:
        try:
            yield
        except BusyError:
            raise
        except GammaError as error:
            if not self._purpose.is_to_power_down:
                raise
            log.warning("powering down without the record: %s", error)

    def _lock(self, stem: str) -> None:
        take_over = self._purpose is Purpose.TAKE_OVER_TO_POWER_DOWN
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._resources.enter_context(lock.holding(self._folder / f"{stem}.lock", self.url, take_over))
        except BusyError:
            raise
        except OSError as error:
            raise folder_error(error, self._folder) from error

    def _lose_pins(self) -> None:
        self._note_disturbance()
        self.lost_its_pins = self.record.claims_anything()
        self.record.invalidate_after_pin_loss()

    def _note_disturbance(self) -> None:
        if self.record.claims_anything() and not self.record.rebooted:
            self.was_disturbed = True
