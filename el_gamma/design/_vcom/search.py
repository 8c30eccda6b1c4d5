"""One search on a board: set VCOM, read the meter, and ask the particle filter where to go next."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..._base.errors import HardwareError, RefusedError
from ..._base.keys import Keys
from ..._base.values import Code, Value
from ..._board.board import Board
from ..._board.trial import Trial
from ...instruments._meter import with_dwell
from .particle_filter import ParticleFilter

DEFAULT_READINGS = 12
_MIN_READINGS = 5
_MAX_READINGS = 100
_MIN_CHANGE = 0.1  # of the largest reading; less than that is taken for noise
_MIN_CHANGE_DB = 1.0
_SHORT_RANGE = 8  # codes; in a longer range, the code next to an end counts as the end


class Flicker(NamedTuple):
    """What a search found: the least flicker is at `code`, which gives `volts`.

    The true minimum is within `doubt_codes` of `code` at least nine times in ten. `at_end` is "low" or "high" if it may
    lie beyond that end of the range, and otherwise None. `readings` are (code, reading), in the order taken.
    """

    code: int
    volts: float
    at_end: str | None
    doubt_codes: float
    readings: list[tuple[int, float]]


def find_vcom(
    board: Board,
    low: Value,
    high: Value,
    meter: Callable[[], float],
    *,
    channel: str = "VCOM",
    db: bool = False,
    codes: bool = False,
    jump: bool = False,
    readings: int = DEFAULT_READINGS,
    dwell_s: float | None = None,
) -> Flicker:
    """Search from `low` to `high` for the least flicker, and leave `channel` there.

    If the meter fails or the flicker hardly changes (HardwareError), or on Ctrl-C, the starting value comes back.

    Args:
        board: An open board.
        low: One end of the range.
        high: The other end.
        meter: Returns one reading of flicker.
        channel: The output that drives VCOM.
        db: The readings are in decibels. Without it, that is judged from them.
        codes: As for `Board.set`.
        jump: As for `Board.set`.
        readings: How many to take, from 5 to 100.
        dwell_s: The wait before each reading. By default it is a `Meter`'s own, or else 0.2 s (on the simulator, 0).
    """
    search = Search(board, channel, (low, high), meter, readings, db=db, codes=codes, jump=jump, dwell_s=dwell_s)
    with search.trial() as trial:
        found = search.run(trial)
        if found is None:
            raise search.flat_response_error()
        trial.set({channel: Code(found.flicker.code)})
        trial.keep()
    return found.flicker


class SearchResult(NamedTuple):
    flicker: Flicker
    exact_volts: float  # of the minimum, which may lie between two codes
    spread_codes: float  # the uncertainty within the range alone


class Search:
    """A checked request to search, which can be run many times in one trial."""

    def __init__(
        self,
        board: Board,
        channel: str,
        ends: tuple[Value, Value],
        meter: Callable[[], float],
        readings: int,
        *,
        db: bool,
        codes: bool,
        jump: bool,
        dwell_s: float | None,
    ) -> None:
        self.output = board.file.output(channel)
        self.first, self.last = sorted(
            int(board.file.resolve({channel: end}, codes=codes)[self.output.name]) for end in ends
        )
        if self.first == self.last:
            raise RefusedError(f"{ends[0]} and {ends[1]} are the same code", fix="give a range to search")
        self._readings = Keys({"readings": readings}).integer("readings", low=_MIN_READINGS, high=_MAX_READINGS)
        self._board = board
        self._meter = with_dwell(meter, dwell_s, board, self.output.name)
        self._db = db
        self._jump = jump
        self._has_sent = False

    def volts_range(self) -> tuple[float, float]:
        low, high = sorted((self.output.volts(self.first), self.output.volts(self.last)))
        return low, high

    @contextmanager
    def trial(self, other_channels: Iterable[str] = ()) -> Iterator[Trial]:
        """A trial in which the whole range, and the rollback, are known to be allowed."""
        name = self.output.name
        with self._board.trial([name, *other_channels], jump=self._jump) as trial:
            self._board.check({name: Code(self.first)}, {name: Code(self.last)}, trial.start, jump=self._jump)
            try:
                yield trial
            except RefusedError as error:
                if self._has_sent:  # a refusal would promise that nothing was
                    raise HardwareError(error.problem, fix=error.fix) from error
                raise

    def run(self, trial: Trial) -> SearchResult | None:
        """Take the readings. None means that they hardly differ. The channel stays at the last code tried."""
        particles = ParticleFilter(self.last - self.first, self._db)
        readings: list[tuple[int, float]] = []
        for _ in range(self._readings):
            code = self.first + particles.next_code()
            trial.set({self.output.name: Code(code)})
            self._has_sent = True
            reading = self._meter()
            readings.append((code, reading))
            particles.update(code - self.first, reading)
        if self._is_flat([reading for _, reading in readings]):
            return None
        best = particles.best_code()
        code = self.first + best
        flicker = Flicker(code, self.output.volts(code), self._end_at(code), particles.uncertainty(best), readings)
        exact_volts = self.output.volts(self.first) + particles.median() * self.output.step_volts
        return SearchResult(flicker, exact_volts, particles.spread())

    def flat_response_error(self, where: str = "") -> HardwareError:
        """The error for a run that gave None."""
        low, high = self.volts_range()
        return HardwareError(
            f"the flicker{where} hardly changes from {low:.3f} to {high:.3f} V",
            fix="show a flicker pattern, check the meter and its range, or widen the search",
        )

    def _is_flat(self, values: list[float]) -> bool:
        change = max(values) - min(values)
        if self._db or min(values) < 0:
            return change < _MIN_CHANGE_DB
        return change <= _MIN_CHANGE * max(values)

    def _end_at(self, code: int) -> str | None:
        margin = 1 if self.last - self.first > _SHORT_RANGE else 0
        low_end, high_end = sorted((self.first, self.last), key=self.output.volts)
        if abs(code - low_end) <= margin:
            return "low"
        if abs(code - high_end) <= margin:
            return "high"
        return None
