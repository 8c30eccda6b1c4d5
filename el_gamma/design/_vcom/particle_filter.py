"""A particle filter that estimates where the flicker is least, and chooses where to read next.

A few noisy readings cannot be compared two at a time, as a bisection would. But flicker follows a simple curve, so
each reading says something about all of it: two on one flank of a V already point at its tip.

The posterior is a few thousand equally weighted particles, each of which is a curve (curves.py). The mode of their
minima is the result, and their spread is its uncertainty. Each reading takes three steps of sequential Monte Carlo.

1. Choose the code. For each candidate, every particle simulates its reading there. Particles with like readings could
   not be told apart afterwards, so the best candidate is the one at which such groups agree most on the minimum.
2. Resample, by the likelihood of the new reading (likelihood.py). A sharp reading would leave a handful of particles,
   so it is tempered: it is applied in stages, each of which leaves a large enough effective sample size.
3. Move. After each stage, Metropolis steps separate the duplicates. They leave the posterior as it is.

The random numbers have a fixed seed, so the same readings give the same search wherever NumPy rounds alike.
"""

import math
from dataclasses import replace

import numpy as np

from .curves import Array, Curves
from .likelihood import Likelihood

_FIRST_READINGS = (0.22, 0.78)  # shares of the range; one reading alone says nothing, since the meter's gain is unknown
_PARTICLES = 2400
_GROUPS = 24  # of particles with like readings
_MIN_EFFECTIVE_SIZE = 0.4  # the effective sample size that a stage must leave, as a share of the particles
_ROUNDS_AFTER_A_READING = 2  # of moves, besides the one after each stage


class ParticleFilter:
    """The search over a range of `span` codes. Codes count from its low end."""

    def __init__(self, span: int, db: bool) -> None:
        self._span = span
        self._db = db
        self._codes: list[int] = []
        self._values: list[float] = []
        self._rng = np.random.default_rng(0)
        self._curves = Curves.sample(span, _PARTICLES, self._rng)

    def next_code(self) -> int:
        """The code whose reading should reduce the uncertainty most."""
        if len(self._codes) < len(_FIRST_READINGS):
            return round(_FIRST_READINGS[len(self._codes)] * self._span)
        minima = self._minima_in_range()
        candidates = self._candidates(minima)
        simulated = Likelihood(self._codes, self._values, self._db).simulate(self._curves, candidates, self._rng)
        groups = minima[simulated.argsort(axis=1)].reshape(len(candidates), _GROUPS, -1)
        log_variance = np.log(groups.var(axis=2) + 1).mean(axis=1)  # the 1: far under a code, nothing is gained
        return int(candidates[log_variance.argmin()])

    def update(self, code: int, value: float) -> None:
        """Condition on a reading."""
        before = Likelihood(self._codes, self._values, self._db) if self._codes else None
        self._codes.append(code)
        self._values.append(value)
        if before is not None:
            after = Likelihood(self._codes, self._values, self._db)
            self._curves = _Update(self._curves, before, after, self._rng).run()

    def best_code(self) -> int:
        """The posterior's mode among the codes of the range, by a kernel density estimate."""
        minima = self._minima_in_range()
        codes = np.unique(minima.round())
        bandwidth = max(1.3, float(minima.std()) / 2)
        density = np.exp(-np.square((codes[:, None] - minima) / bandwidth)).sum(axis=1)
        return int(codes[density.argmax()])

    def median(self) -> float:
        """The posterior's median, to a fraction of a code."""
        return float(np.median(self._minima_in_range()))

    def uncertainty(self, code: int) -> float:
        """How far from this code the minimum may be, at least nine times in ten."""
        furthest = float(np.abs(np.quantile(self._curves.minima(), [0.04, 0.96]) - code).max())
        return math.ceil(10 * furthest) / 10

    def spread(self) -> float:
        """The same within the range alone. It is small if the minimum is surely beyond one end."""
        low, high = np.quantile(self._minima_in_range(), [0.04, 0.96])
        return float(high - low) / 2

    def _minima_in_range(self) -> Array:
        return self._curves.minima().clip(0, self._span)

    def _candidates(self, minima: Array) -> Array:
        all_over = np.linspace(0, self._span, 15)
        likely = np.quantile(minima, np.linspace(0.03, 0.97, 13))
        distances = np.geomspace(1, self._span, 14)
        on_the_flanks = np.median(minima) + np.concatenate([-distances, distances])
        return np.unique(np.concatenate([all_over, likely, on_the_flanks]).clip(0, self._span).round())


class _Update:
    """Takes particles from the posterior `before` a reading to the one `after` it."""

    def __init__(self, curves: Curves, before: Likelihood, after: Likelihood, rng: np.random.Generator) -> None:
        self._before = before
        self._after = after
        self._rng = rng
        self._curves = curves
        self._scores = self._score(curves)
        self._remaining = 1.0  # the share of the new reading's log-likelihood that is yet to be applied

    def run(self) -> Curves:
        while self._remaining > 0:
            self._resample()
            self._move()
        for _ in range(_ROUNDS_AFTER_A_READING):
            self._move()
        return self._curves

    def _score(self, curves: Curves) -> Array:
        """Two rows: each curve's log-likelihood before and after."""
        log_flicker = curves.log_flicker(self._after.codes)
        return np.array([self._before.log_likelihood(log_flicker[:-1]), self._after.log_likelihood(log_flicker)])

    def _resample(self) -> None:
        before, after = self._scores.astype(float)
        stage, weights = _largest_stage(after - before, self._remaining)
        self._remaining -= stage
        cumulative = np.cumsum(weights)
        survivors = np.searchsorted(cumulative, (np.arange(_PARTICLES) + 0.5) / _PARTICLES * cumulative[-1])
        self._curves = self._curves.take(survivors)
        self._scores = self._scores[:, survivors]

    def _move(self) -> None:
        peers = _ModelPeers(self._curves.models())
        for _ in range(2):
            self._propose_step(self._differential_evolution_step(peers))
            self._propose_step(self._differential_evolution_step(peers))
            self._propose_step(self._single_parameter_step())
        self._metropolis(self._redrawn_traits())

    def _differential_evolution_step(self, peers: "_ModelPeers") -> Array:
        """The posterior has thin ridges, along which two particles of one model tend to differ."""
        quantiles = self._curves.quantiles
        difference = quantiles.take(peers.draw(self._rng), 1) - quantiles.take(peers.draw(self._rng), 1)
        return np.asarray(difference * self._step_scales(down_to=0.05))

    def _single_parameter_step(self) -> Array:
        """Separates duplicate particles when a model has one survivor."""
        step = np.zeros_like(self._curves.quantiles)
        rows = self._rng.integers(len(step), size=_PARTICLES)
        step[rows, np.arange(_PARTICLES)] = self._rng.uniform(-0.5, 0.5, _PARTICLES) * self._step_scales(down_to=0.002)
        return step

    def _step_scales(self, down_to: float) -> Array:
        """Log-uniform factors up to 1, since the right size of a step is unknown."""
        return np.asarray(np.exp(math.log(down_to) * self._rng.random(_PARTICLES, np.float32)))

    def _redrawn_traits(self) -> Curves:
        """Brings back models that have no particle left."""
        traits = self._curves.traits
        fresh = Curves.sample(self._curves.span, _PARTICLES, self._rng).traits
        return replace(self._curves, traits=np.where(self._rng.random(traits.shape) < 0.4, fresh, traits))

    def _propose_step(self, step: Array) -> None:
        moved = self._curves.quantiles + step
        is_possible = ((moved >= 0) & (moved <= 1)).all(axis=0)
        self._metropolis(replace(self._curves, quantiles=np.where(is_possible, moved, self._curves.quantiles)))

    def _metropolis(self, proposed: Curves) -> None:
        """Metropolis's rule: accept a likelier curve always, and a less likely one by the ratio of the two."""
        scores = self._score(proposed)
        gain_before, gain_after = scores - self._scores
        gain = self._remaining * gain_before + (1 - self._remaining) * gain_after
        accepted = gain > -self._rng.standard_exponential(_PARTICLES)
        self._curves = self._curves.replaced(accepted, proposed)
        self._scores = np.where(accepted, scores, self._scores)


def _largest_stage(log_weights: Array, remaining: float) -> tuple[float, Array]:
    """The largest tempering step, up to `remaining`, that leaves a large enough sample, with its weights."""
    stage = remaining
    while True:
        weights = np.exp(stage * (log_weights - log_weights.max()))
        effective_size = weights.sum() ** 2 / np.square(weights).sum()
        if effective_size >= _MIN_EFFECTIVE_SIZE * len(weights):
            return stage, weights
        stage *= 0.8


class _ModelPeers:
    """Draws, for each particle, another of the same model."""

    def __init__(self, models: Array) -> None:
        counts = np.bincount(models)
        self._by_model = models.argsort(kind="stable")
        self._first = (np.cumsum(counts) - counts)[models]
        self._count = counts[models]

    def draw(self, rng: np.random.Generator) -> Array:
        return np.asarray(self._by_model[self._first + rng.integers(self._count)])
