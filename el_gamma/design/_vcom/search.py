"""The VCOM with the least flicker, in few readings.

Flicker is a V on a floor, sharp or rounded. A grid of such shapes is weighed against the readings so far,
and the next reading goes where it says most about the V's place.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from ..._base.errors import HardwareError, RefusedError
from ..._base.values import Code, Value
from ..._board.board import Board
from ...instruments._command import checked_reading
from .._targets import Array

MOST_READINGS = 12
_OPENING = (0.0, 0.35, 0.65, 1.0)  # of the range
_NOISE = 0.02
_NOISE_FAITH = 3  # how many readings the assumed noise counts for
_TILTS = (-0.3, -0.1, 0.1, 0.3)  # the log of how much steeper one side is
_CEILINGS = (0.6, 0.25, 0.1)  # the share of the range at which a meter levels off
_FLAW_PRIOR = -3.5  # the log of the odds for each of those
_SAMPLES = 400


class Flicker(NamedTuple):
    """`readings` are (code, reading) in order. `at_end` is "low" or "high" if the least may lie beyond that end.

    The least is within `doubt_codes` of `code`, nine times in ten, as far as the readings can tell.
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
) -> Flicker:
    """Leave a channel where `meter` reads least. If the meter fails, or on Ctrl-C, its starting value comes back.

    `db` says that the readings are in decibels; without it that is judged from the readings.
    """
    output = board.file.output(channel)
    first, last = sorted(int(board.file.resolve({channel: end}, codes=codes)[output.name]) for end in (low, high))
    if first == last:
        raise RefusedError(f"{low} and {high} are the same code; give a range to search")
    readings: list[tuple[int, float]] = []
    with board.trial([channel], jump=jump) as trial:
        board.check({channel: Code(first)}, {channel: Code(last)}, trial.start, jump=jump)
        belief = _Belief(last - first, db)
        for number in range(MOST_READINGS):
            offset = round(_OPENING[number] * (last - first)) if number < len(_OPENING) else belief.most_telling()
            trial.set({channel: Code(first + offset)})
            readings.append((first + offset, checked_reading(meter)))
            belief.take(offset, readings[-1][1])
        if belief.is_flat():
            raise HardwareError(
                f"the flicker hardly changes from {low} to {high}; show a flicker pattern, check the meter, "
                "or widen the range"
            )
        code = min(max(first + round(belief.place()), first), last)
        trial.set({channel: Code(code)})
        trial.keep()
    ends = dict(zip(sorted((first, last), key=output.volts), ("low", "high"), strict=True))
    at_end = next((name for end, name in ends.items() if abs(code - end) <= (last - first > 8)), None)
    doubt = max(abs(first + belief.place(share) - code) for share in (0.05, 0.95))
    return Flicker(code, output.volts(code), at_end, round(doubt, 1), readings)


class _Belief:
    """Weights over the V's place, the width of its floor, its rounding and its flaws, in codes from the low end."""

    def __init__(self, span: int, db: bool) -> None:
        self._span, self._db = span, db
        self._x: list[int] = []
        self._y: list[float] = []

    @staticmethod
    def _log_flicker(distance: Array, shapes: Array) -> Array:
        floor, rounding, tilt, ceiling = shapes
        slope = ceiling * np.tanh(np.abs(distance) / ceiling) * np.exp(tilt * np.sign(distance) / 2)
        return np.asarray(np.log(np.where(rounding == 1, floor + slope, np.hypot(floor, slope))))

    def _scales(self) -> list[tuple[Array, Array, float]]:
        """For each way to read the readings: the log of the flicker, its noise, and the log of the change of scale."""
        y = np.array(self._y)
        ways = []
        for per_neper in (20 / np.log(10), 10 / np.log(10)):
            # A meter's noise may be a share of the flicker, or of the figure in decibels.
            for noise in (np.full(len(y), _NOISE), np.hypot(_NOISE, _NOISE * y / per_neper)):
                ways.append((y / per_neper, noise, -len(y) * np.log(per_neper)))
        if not self._db and y.min() >= 0 and y.max() > 0:
            y = np.maximum(y, 1e-4 * y.max())
            for power in (1, 2):
                ways.append((np.log(y) / power, np.full(len(y), _NOISE / power), -np.log(power * y).sum()))
        return ways

    def take(self, x: int, reading: float) -> None:
        self._x.append(x)
        self._y.append(reading)
        if len(self._x) < len(_OPENING):
            return
        places, floors = np.linspace(-0.5, 1.5, 61) * self._span, np.geomspace(0.2, max(self._span, 30), 24)
        near = np.geomspace(0.5, max(self._span / 4, 1), 20)
        by_least = self._x[int(np.argmin(self._y))] + np.r_[-near, 0, near]  # a sharp V would fall between the others
        for _ in range(3):  # each grid closes in on what the last left likely
            places = np.union1d(places, by_least[(places[0] < by_least) & (by_least < places[-1])])
            self._weigh(places, floors)
            likely = self._weights.reshape(len(places), len(floors), -1).max(2) > 1e-6 * self._weights.max()
            places = np.linspace(*_around(places, likely.any(1)), 51)
            floors = np.geomspace(*_around(floors, likely.any(0)), 24)

    def _weigh(self, places: Array, floors: Array) -> None:
        plain = (0.0, 1e9)
        flaws = [plain, *((tilt, plain[1]) for tilt in _TILTS), *((0.0, share * self._span) for share in _CEILINGS)]
        shapes = list(product(floors, (1, 2), flaws))
        prior = np.array([0.0 if flaw == plain else _FLAW_PRIOR for *_, flaw in shapes])
        self._places = places
        self._shapes = np.array([(floor, rounding, *flaw) for floor, rounding, flaw in shapes]).T
        logs = self._logs = np.stack([self._log_flicker(x - places[:, None], self._shapes) for x in self._x], -1)
        squares, scores = np.square(logs), []
        for flicker, noise, rescaling in self._scales():
            # Far above the least a real meter strays from any simple shape, so those readings count for less.
            weight = 1 / (noise**2 + (0.04 * np.maximum(flicker - flicker.min() - 1, 0)) ** 2)
            flicker = flicker - flicker @ weight / weight.sum()
            misfit = squares @ weight - 2 * logs @ (weight * flicker) + flicker**2 @ weight
            misfit -= np.square(logs @ weight) / weight.sum()  # the meter's gain is unknown
            fit = -(len(weight) - 1 + _NOISE_FAITH) / 2 * np.log(_NOISE_FAITH + np.maximum(misfit, 0))
            scores.append(fit + rescaling + (np.log(weight).sum() - np.log(weight.sum())) / 2 + prior)
        total = np.array(scores)
        self._weights = np.exp(total - total.max()).sum(0) * np.gradient(places)[:, None]

    def place(self, share: float = 0.5) -> float:
        """The place that has this share of the weight below it."""
        rising = np.cumsum(self._weights.sum(1))
        return float(self._places[np.searchsorted(rising, rising[-1] * share)])

    def most_telling(self) -> int:
        """The code whose reading would shrink the doubt about the place most."""
        rising = np.cumsum(self._weights)
        drawn = np.searchsorted(rising, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * rising[-1])
        at, shape = np.unravel_index(drawn, self._weights.shape)
        places, codes = self._places[at], np.arange(self._span + 1)
        expected = self._log_flicker(codes[:, None] - places, self._shapes[:, shape])
        expected -= self._logs[at, shape].mean(1)
        expected -= expected.mean(1, keepdims=True)
        places = np.clip(places, 0, self._span)
        if np.ptp(places) == 0:  # sure already: check on each side in turn
            return int(np.clip(places[0] + (-1) ** len(self._x) * (len(self._x) - 3), 0, self._span))
        gain = np.square(expected @ (places - places.mean())) / (expected.var(1) + _NOISE**2)
        return int(gain.argmax())

    def is_flat(self) -> bool:
        y = np.array(self._y)
        return bool(np.ptp(y) < (1.0 if self._db or y.min() < 0 else 0.1 * y.max()) or np.ptp(y) == 0)


def _around(grid: Array, likely: Array) -> tuple[float, float]:
    first, last = np.flatnonzero(likely)[[0, -1]]
    return grid[max(first - 1, 0)], grid[min(last + 1, len(grid) - 1)]
