"""One adapter of an open board: its transport, its lock and its record."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from enum import Enum, auto

from .._base.errors import BusyError, GammaError, HardwareError, log
from .._base.plan import Level, Step
from ..transport import Transport
from . import lock
from .folder import file_stem, folder_error, state_dir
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


class Link:
    def __init__(self, transport: Transport, purpose: Purpose, resources: ExitStack) -> None:
        self.transport = transport
        self.url = transport.wiring.url
        self.record = Record(None)
        self.failure: GammaError | None = None  # why the adapter is not open, when powering down
        self.was_disturbed = False  # its record claimed something, and it has been unplugged or reset since
        self.lost_its_pins = False
        self._purpose = purpose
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

    def send(self, steps: Sequence[Step]) -> list[int]:
        if self.failure:
            raise HardwareError(str(self.failure)) from self.failure
        return self.transport.send(steps)

    def _look(self) -> None:
        try:
            adapter = self.transport.locate()
        except HardwareError:
            adapter = None
        self.record = Record(file_stem(adapter.identity) if adapter else last_reached_by(self.url))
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
        adapter = self.transport.locate()
        self._take_record(file_stem(adapter.identity))
        record = self.record
        if record.connection != adapter.connection:
            self._note_disturbance()
            record.lose_sight()
        record.connection = adapter.connection
        record.urls = [self.url, *(url for url in record.urls if url != self.url)][:_URLS_REMEMBERED]
        self._resources.callback(self.transport.close)
        if not self.transport.open(record.pins, state_dir()):
            self._lose_pins()
            record.mark_as_moved(pin for pin, level in record.pins.items() if self.levels().get(pin) != level)

    def _take_record(self, stem: str) -> None:
        with self._optional_when_powering_down():
            self._lock(stem)
        with self._optional_when_powering_down():
            self.record = Record(stem)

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
        folder = state_dir()
        take_over = self._purpose is Purpose.TAKE_OVER_TO_POWER_DOWN
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._resources.enter_context(lock.holding(folder / f"{stem}.lock", self.url, take_over))
        except BusyError:
            raise
        except OSError as error:
            raise folder_error(error) from error

    def _lose_pins(self) -> None:
        self._note_disturbance()
        self.lost_its_pins = self.record.claims_anything()
        self.record.lose_the_board()

    def _note_disturbance(self) -> None:
        if self.record.claims_anything() and not self.record.rebooted:
            self.was_disturbed = True
