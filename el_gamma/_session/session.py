"""An open board's adapters, and sending a change to them."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from itertools import groupby

from .._base.errors import HardwareError, log
from .._base.plan import Level, PinChange, Plan, Step, Wait
from .._base.values import Held
from .._boardfile.description import Description, Source
from .._planning.power import is_up
from .._planning.state import Change, State, pin_change
from .backends import transports
from .exchange import Verify, exchange
from .keeper import RecordKeeper
from .link import Link, Purpose


class Session:
    def __init__(self, board: Description, purpose: Purpose) -> None:
        self.board = board
        self.dry_run = purpose is Purpose.LOOK
        self.transports = transports(board, tolerant=purpose.is_to_power_down)
        self.state = State()
        self.observers: list[Callable[[Plan], object]] = []
        self.resources = ExitStack()
        try:
            self._open(purpose)
        except BaseException:
            self.resources.close()
            raise

    def _open(self, purpose: Purpose) -> None:
        self._links = [Link(transport, purpose, self.resources) for transport in self.transports]
        self._bus = self._links[0]
        self._link_of = {pin: link for link in self._links for pin in link.transport.wiring.pins}
        self._keeper = RecordKeeper(self.board, self.state, self._links)
        if not self.dry_run:
            self._keeper.save_what_the_opening_found()
        for link in self._links:
            if link.was_disturbed and not purpose.is_to_power_down:
                self._warn_of_disturbance(link)

    def _warn_of_disturbance(self, link: Link) -> None:
        # No order is given, since that command may be the one that is running.
        needs_power_up = bool(self.board.pins.supplies) and not is_up(self.board, self.state)
        log.warning(
            "%s was unplugged or reset, or its pins have moved, so the board may have lost its values. "
            "They are kept for `gammactl %s`",
            link.url,
            "power up --restore" if needs_power_up else "restore",
        )

    @property
    def powered_by(self) -> list[Source]:
        """The board files whose power-up is not yet undone. A change to the list is saved with the record."""
        return self._bus.record.powered_by

    def level_of(self, pin: str) -> Level | None:
        """Of any pin on the board's adapters, even one that its file does not name. None is not certain."""
        return next((link.levels()[pin] for link in self._links if pin in link.levels()), None)

    def run(self, change: Change, meant: Mapping[str, Held] = {}, verify: Verify | None = None) -> None:
        """Send a change. `meant` has those of its values that are the user's own."""
        if not self.dry_run:
            self._keeper.before_sending(change, meant)
        for observer in self.observers:
            observer(change.steps)
        if meant:
            self.state.mean(meant)
        self._send_and_commit(change, verify)

    def run_regardless(self, change: Change) -> None:
        """For powering down: neither the disk nor an observer can hold it up."""
        if not self.dry_run:
            self._keeper.before_sending_regardless(change)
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
        self._keeper.before_sending_regardless(change)
        sent: Plan = []
        for step in change.steps:
            with suppress(HardwareError):
                self._send([step])
                sent.append(step)
        if len(sent) == len(change.steps):
            self.state.commit(change)
        else:
            self.state.doubt(change, ())
            self.state.commit(pin_change(sent))

    def _send_and_commit(self, change: Change, verify: Verify | None) -> None:
        try:
            if not self.dry_run:
                exchange(self._send, change.steps, verify)
            self.state.commit(change)
        except BaseException:
            self.state.doubt(change, self.board.names_on(change.selects))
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

    def mean(self, values: Mapping[str, Held]) -> None:
        """Values that were sent earlier become the user's own."""
        self.state.mean(values)
        self._keeper.note_news_of(values)

    def forget(self) -> None:
        self.state.forget()
        self.flush()

    def flush(self) -> None:
        if not self.dry_run:
            self._keeper.flush()

    def flush_regardless(self) -> None:
        if not self.dry_run:
            self._keeper.flush_regardless()

    def close(self) -> None:
        with self.resources:
            if self._keeper.has_news:
                self.flush()
