"""Where the least flicker may be, given the readings so far, and where to read next.

Theory of operation

A few noisy readings cannot be compared two at a time, as a bisection would. But flicker follows a simple curve, so
each reading says something about all of it: two on one flank of a V already point at its tip.

The belief is a crowd of a few thousand curves (curves.py), in which each curve is as common as it is likely. So any
question about the least is answered by counting: where most curves have it is the result, and their spread is the
doubt. The method is known as sequential Monte Carlo. Each reading takes three steps.

1. Choose the code. For each candidate, every curve imagines its reading there. Curves with like readings could not be
   told apart afterwards, so the best candidate is the one at which such groups agree most on the least.
2. Select. Curves that explain the new reading (readings.py) are copied, and the others die out. A sharp reading would
   leave a handful, so it is let in by stages, each of which leaves enough.
3. Vary. After each stage the copies are moved apart by random steps, which Metropolis's rule takes or rejects. The
   rule keeps each curve as common as it is likely, however the steps are chosen.

The random numbers have a fixed seed, so the same readings always give the same search.
"""

import math
from dataclasses import replace

import numpy as np

from .curves import Array, Curves
from .likelihood import Readings

_OPENING = (0.22, 0.78)  # shares of the range; one reading alone says nothing, since the meter's gain is unknown
_CROWD = 2400
_GROUPS = 24  # of curves with like readings
_SURVIVORS = 0.4  # the share of the crowd that a stage must leave
_ROUNDS_AFTER_A_READING = 2  # of varying, besides the one after each stage


class Belief:
    """The search over a range of `span` codes. Codes count from its low end."""

    def __init__(self, span: int, db: bool) -> None:
        self._span = span
        self._db = db
        self._codes: list[int] = []
        self._values: list[float] = []
        self._rng = np.random.default_rng(0)
        self._curves = Curves.draw(span, _CROWD, self._rng)

    def next_code(self) -> int:
        """The code whose reading should shrink the doubt most."""
        if len(self._codes) < len(_OPENING):
            return round(_OPENING[len(self._codes)] * self._span)
        places = self._places_in_range()
        candidates = self._candidates(places)
        imagined = Readings(self._codes, self._values, self._db).imagine(self._curves, candidates, self._rng)
        groups = places[imagined.argsort(axis=1)].reshape(len(candidates), _GROUPS, -1)
        doubt_left = np.log(groups.var(axis=2) + 1).mean(axis=1)  # the 1: far under a code, nothing is gained
        return int(candidates[doubt_left.argmin()])

    def take(self, code: int, value: float) -> None:
        """Learn from a reading."""
        before = Readings(self._codes, self._values, self._db) if self._codes else None
        self._codes.append(code)
        self._values.append(value)
        if before is not None:
            after = Readings(self._codes, self._values, self._db)
            self._curves = _Update(self._curves, before, after, self._rng).run()

    def best_code(self) -> int:
        """The code in the range that most curves have their least near."""
        places = self._places_in_range()
        codes = np.unique(places.round())
        near = max(1.3, float(places.std()) / 2)
        votes = np.exp(-np.square((codes[:, None] - places) / near)).sum(axis=1)
        return int(codes[votes.argmax()])

    def place(self) -> float:
        """The middle of the belief, to a fraction of a code."""
        return float(np.median(self._places_in_range()))

    def doubt(self, code: int) -> float:
        """How far from this code the least may be, at least nine times in ten."""
        furthest = float(np.abs(np.quantile(self._curves.places(), [0.04, 0.96]) - code).max())
        return math.ceil(10 * furthest) / 10

    def spread(self) -> float:
        """The doubt about which code of the range is best. It is small if the least is surely beyond one end."""
        low, high = np.quantile(self._places_in_range(), [0.04, 0.96])
        return float(high - low) / 2

    def _places_in_range(self) -> Array:
        return self._curves.places().clip(0, self._span)

    def _candidates(self, places: Array) -> Array:
        all_over = np.linspace(0, self._span, 15)
        likely = np.quantile(places, np.linspace(0.03, 0.97, 13))
        distances = np.geomspace(1, self._span, 14)
        on_the_flanks = np.median(places) + np.concatenate([-distances, distances])
        return np.unique(np.concatenate([all_over, likely, on_the_flanks]).clip(0, self._span).round())


class _Update:
    """Takes a crowd that suits the readings `before` to one that suits those `after`."""

    def __init__(self, curves: Curves, before: Readings, after: Readings, rng: np.random.Generator) -> None:
        self._before = before
        self._after = after
        self._rng = rng
        self._curves = curves
        self._scores = self._score(curves)
        self._still_to_let_in = 1.0  # the share of the new reading

    def run(self) -> Curves:
        while self._still_to_let_in > 0:
            self._select()
            self._vary()
        for _ in range(_ROUNDS_AFTER_A_READING):
            self._vary()
        return self._curves

    def _score(self, curves: Curves) -> Array:
        """Two rows: each curve's log-likelihood before and after."""
        log_flicker = curves.log_flicker(self._after.codes)
        return np.array([self._before.log_likelihood(log_flicker[:-1]), self._after.log_likelihood(log_flicker)])

    def _select(self) -> None:
        before, after = self._scores.astype(float)
        stage, weights = _largest_stage(after - before, self._still_to_let_in)
        self._still_to_let_in -= stage
        rising = np.cumsum(weights)
        survivors = np.searchsorted(rising, (np.arange(_CROWD) + 0.5) / _CROWD * rising[-1])
        self._curves = self._curves.take(survivors)
        self._scores = self._scores[:, survivors]

    def _vary(self) -> None:
        kin = _Kin(self._curves.kinds())
        for _ in range(2):
            self._try_step(self._step_as_kin_differ(kin))
            self._try_step(self._step_as_kin_differ(kin))
            self._try_step(self._step_in_one_number())
        self._try(self._other_traits())

    def _step_as_kin_differ(self, kin: "_Kin") -> Array:
        """Likely curves lie along thin ridges, and the difference between two of a kind points along theirs."""
        quantiles = self._curves.quantiles
        difference = quantiles.take(kin.draw(self._rng), 1) - quantiles.take(kin.draw(self._rng), 1)
        return np.asarray(difference * self._shrinking(down_to=0.05))

    def _step_in_one_number(self) -> Array:
        """This parts the copies even where a kind is down to one curve."""
        step = np.zeros_like(self._curves.quantiles)
        rows = self._rng.integers(len(step), size=_CROWD)
        step[rows, np.arange(_CROWD)] = self._rng.uniform(-0.5, 0.5, _CROWD) * self._shrinking(down_to=0.002)
        return step

    def _shrinking(self, down_to: float) -> Array:
        """Factors up to 1, as many in each decade, since the right size of a step is unknown."""
        return np.asarray(np.exp(math.log(down_to) * self._rng.random(_CROWD, np.float32)))

    def _other_traits(self) -> Curves:
        """This brings back kinds that have died out."""
        traits = self._curves.traits
        fresh = Curves.draw(self._curves.span, _CROWD, self._rng).traits
        return replace(self._curves, traits=np.where(self._rng.random(traits.shape) < 0.4, fresh, traits))

    def _try_step(self, step: Array) -> None:
        moved = self._curves.quantiles + step
        is_possible = ((moved >= 0) & (moved <= 1)).all(axis=0)
        self._try(replace(self._curves, quantiles=np.where(is_possible, moved, self._curves.quantiles)))

    def _try(self, proposed: Curves) -> None:
        """Metropolis's rule: take a likelier curve always, and a less likely one by the ratio of the two."""
        scores = self._score(proposed)
        gain_before, gain_after = scores - self._scores
        gain = self._still_to_let_in * gain_before + (1 - self._still_to_let_in) * gain_after
        taken = gain > -self._rng.standard_exponential(_CROWD)
        self._curves = self._curves.replaced(taken, proposed)
        self._scores = np.where(taken, scores, self._scores)


def _largest_stage(log_weights: Array, most: float) -> tuple[float, Array]:
    """The largest share of these weights, up to `most`, that leaves enough survivors; and the weights at that share."""
    stage = most
    while True:
        weights = np.exp(stage * (log_weights - log_weights.max()))
        survivors = weights.sum() ** 2 / np.square(weights).sum()
        if survivors >= _SURVIVORS * len(weights):
            return stage, weights
        stage *= 0.8


class _Kin:
    """Draws, for each curve, another of the same kind."""

    def __init__(self, kinds: Array) -> None:
        counts = np.bincount(kinds)
        self._by_kind = kinds.argsort(kind="stable")
        self._first = (np.cumsum(counts) - counts)[kinds]
        self._count = counts[kinds]

    def draw(self, rng: np.random.Generator) -> Array:
        return np.asarray(self._by_kind[self._first + rng.integers(self._count)])
