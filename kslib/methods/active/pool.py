"""The pool of points on which a surrogate's pf, its bounds and the next calls are found."""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.methods.active.predictor import Predictor
from kslib.sampling.exploration import find_failures
from kslib.sampling.mixture import Mixture, capped, effective_size, mixture_for

_STEP_SAMPLES = 2048
_LARGEST_CHUNK = 8192
_REPLICATES = 8
_MOST_COMPONENTS = 8
_WIDE_SHARE = 0.15


@dataclass(frozen=True)
class Survey:
    """pf with its sampling CoV and its bounds, and weighted points that may fail."""

    pf: float
    cov: float
    bounds: tuple[float, float]
    u: Array
    weights: Array
    failed: Mask
    doubt: Array

    @property
    def spread(self) -> float:
        """The left side of Marelli and Sudret's Eq. 7."""
        return (self.bounds[1] - self.bounds[0]) / self.pf if self.pf > 0 else math.inf


class Pool:
    """An importance density that follows, from step to step, every region where the surrogate may fail."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._dimension, self._rng = dimension, rng
        self._mixture, self._started = Mixture.prior(dimension), False
        self._known: Array = np.empty((0, dimension))

    def glance(self, predictor: Predictor) -> Survey:
        """A small sample of the last step's density, or a new search if that has lost the boundary."""
        for _ in range(3 if self._started else 0):
            survey = self.draw(predictor, _STEP_SAMPLES)
            if effective_size(capped(survey.weights)) >= 20:
                return survey
            if len(survey.u) < 5:
                break
        self.search(predictor)
        return self.draw(predictor, _STEP_SAMPLES)

    def search(self, predictor: Predictor) -> None:
        """Look for failure regions afresh, and add them to those known."""
        found = find_failures(predictor.pessimistic, self._dimension, self._rng)
        found = np.vstack([found, self._known])
        self._follow(found, np.ones(len(found)))
        self._started = True
        if len(found):
            self.draw(predictor, _STEP_SAMPLES)

    def draw(self, predictor: Predictor, samples: int) -> Survey:
        """Only sums outlive a chunk, and the first few chunks' points: memory does not grow with the pool."""
        chunks = 1 if samples == _STEP_SAMPLES else max(_REPLICATES, math.ceil(samples / _LARGEST_CHUNK))
        estimates, scenario_sums, kept = [], np.zeros(1), []
        for chunk in range(chunks):
            u, weights = self._mixture.sample(math.ceil(samples / chunks), self._rng)
            verdicts = predictor.judge(u)
            estimates.append(weights @ verdicts.failed)
            rows = verdicts.failed | verdicts.scenarios.any(axis=1)
            scenario_sums = scenario_sums + weights[rows] @ verdicts.scenarios[rows]
            if chunk < _REPLICATES:
                kept.append((u[rows], weights[rows], verdicts.failed[rows], verdicts.doubt[rows]))
        u, weights, failed, doubt = (np.concatenate(column) for column in zip(*kept, strict=True))
        self._follow(u, weights)
        self._known = u[resample(weights, 600, self._rng)]

        pf = float(np.mean(estimates))
        cov = math.inf
        if pf > 0 and chunks >= _REPLICATES:
            cov = float(np.std(np.array(estimates) / pf, ddof=1)) / math.sqrt(chunks)
        low, high = min(scenario_sums.min() / chunks, pf, 1.0), max(scenario_sums.max() / chunks, pf)
        if len(doubtful := resample(weights * doubt, 128, self._rng)):
            share = predictor.coherence(u[doubtful])
            # A region that is doubted from one side only, as an undiscovered one is, counts in full.
            lean = float(weights @ np.where(failed, -doubt, doubt)) / len(kept)
            low = max(low, pf - share * (pf - low) + min(lean, 0))
            high = min(high, pf + share * (high - pf) + max(lean, 0))
        bounds = float(low), min(float(high), 1.0)
        return Survey(min(pf, 1.0), cov, bounds, u, weights / len(kept), failed, doubt)

    def _follow(self, u: Array, weights: Array) -> None:
        """Fit the density to the points, with a wide part that meets new regions as likely as theirs."""
        if np.any(weights > 0):
            self._mixture = mixture_for(u, weights, self._rng, _MOST_COMPONENTS).widened(_WIDE_SHARE)


def resample(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """`count` rows in proportion to their weights, by systematic resampling; none if none has weight."""
    if not np.any(weights > 0):
        return np.empty(0, dtype=np.intp)
    cumulative = np.cumsum(weights / weights.max())
    marks = (np.arange(count) + rng.random()) / count * cumulative[-1]
    return np.minimum(cumulative.searchsorted(marks), len(weights) - 1)
