"""The VCOM with the least flicker, in few readings.

Flicker is a V on a floor, sharp or rounded. A grid of such shapes is weighed against the readings so far,
and the next reading goes where it says most about the V's place.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from .._board import Board
from .._errors import HardwareError, RefusedError
from .._values import Code, Value
from ._commands import checked_reading
from ._targets import Array

MOST_READINGS = 12
_OPENING = (0.0, 0.35, 0.65, 1.0)  # of the range
_NOISE = 0.02
_NOISE_FAITH = 3  # how many readings the assumed noise counts for
_TILTS = (-0.3, -0.1, 0.1, 0.3)  # the log of how much steeper one side is
_CEILINGS = (0.6, 0.25, 0.1)  # the share of the range at which a meter levels off
_SAMPLES = 400


class Flicker(NamedTuple):
    """`readings` are (code, reading) in order. `at_end` is "low" or "high" if the least may lie beyond that end."""

    code: int
    volts: float
    at_end: str | None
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
    return Flicker(code, output.volts(code), at_end, readings)


class _Belief:
    """Weights over the V's place, the width of its floor, its rounding and its flaws, in codes from the low end."""

    def __init__(self, span: int, db: bool) -> None:
        self._span, self._db = span, db
        beyond = np.geomspace(1, span + 1, 12)
        self._places = np.r_[-beyond[::-1], np.arange(0, span + 0.1, 0.5 if span < 500 else 1), span + beyond]
        plain = (0.0, 1e9)
        flaws = [plain, *((tilt, plain[1]) for tilt in _TILTS), *((0.0, share * span) for share in _CEILINGS)]
        shapes = list(product(np.geomspace(0.3, max(span, 30), 18), (1, 2), flaws))
        self._shapes = np.array([(floor, rounding, *flaw) for floor, rounding, flaw in shapes]).T
        self._prior = np.array([0.0 if flaw == plain else -3.0 for *_, flaw in shapes])
        self._x: list[int] = []
        self._y: list[float] = []
        self._logs: list[Array] = []
        self._weights = np.ones((len(self._places), self._shapes.shape[1]))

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
        self._logs.append(self._log_flicker(x - self._places[:, None], self._shapes))
        if len(self._x) < len(_OPENING):
            return
        # Far from the least a real meter strays from any simple shape, so those readings count for less.
        doubt = 0.25 * np.abs(np.array(self._x) - self._x[int(np.argmin(self._y))]) / self._span
        logs, scores = np.stack(self._logs, -1), []
        squares = np.square(logs)
        for flicker, noise, rescaling in self._scales():
            weight = 1 / (noise**2 + (doubt * (len(self._x) > 6)) ** 2)
            flicker = flicker - flicker @ weight / weight.sum()
            misfit = squares @ weight - 2 * logs @ (weight * flicker) + flicker**2 @ weight
            misfit -= np.square(logs @ weight) / weight.sum()  # the meter's gain is unknown
            fit = -(len(weight) - 1 + _NOISE_FAITH) / 2 * np.log(_NOISE_FAITH + np.maximum(misfit, 0))
            scores.append(fit + rescaling + (np.log(weight).sum() - np.log(weight.sum())) / 2 + self._prior)
        total = np.array(scores)
        self._weights = np.exp(total - total.max()).sum(0)

    def place(self) -> float:
        """The median."""
        rising = np.cumsum(self._weights.sum(1))
        return float(self._places[np.searchsorted(rising, rising[-1] / 2)])

    def most_telling(self) -> int:
        """The code whose reading would shrink the doubt about the place most."""
        rising = np.cumsum(self._weights)
        drawn = np.searchsorted(rising, (np.arange(_SAMPLES) + 0.5) / _SAMPLES * rising[-1])
        at, shape = np.unravel_index(drawn, self._weights.shape)
        places, codes = self._places[at], np.arange(self._span + 1)
        expected = self._log_flicker(codes[:, None] - places, self._shapes[:, shape])
        expected -= np.mean([log[at, shape] for log in self._logs], 0)
        expected -= expected.mean(1, keepdims=True)
        places = np.clip(places, 0, self._span)
        if np.ptp(places) == 0:  # sure already: check on each side in turn
            return int(np.clip(places[0] + (-1) ** len(self._x) * (len(self._x) - 3), 0, self._span))
        gain = np.square(expected @ (places - places.mean())) / (expected.var(1) + _NOISE**2)
        return int(gain.argmax())

    def is_flat(self) -> bool:
        y = np.array(self._y)
        return bool(np.ptp(y) < (1.0 if self._db or y.min() < 0 else 0.1 * y.max()) or np.ptp(y) == 0)
