"""The pool of points on which a surrogate's pf, its bounds and the next calls are found."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.sampling.clusters import cluster_labels
from kslib.sampling.exploration import find_failures
from kslib.sampling.mixture import Mixture, effective_size, fit_mixture

STEP_SAMPLES = 2048
_LARGEST_CHUNK = 8192
_REPLICATES = 8
_MOST_COMPONENTS = 12
_WIDE_SHARE = 0.15


@dataclass(frozen=True)
class Verdicts:
    """What a surrogate says of n points."""

    failed: Mask
    scenarios: Mask
    """(n, k): whether each point fails in each of k plausible versions of the surrogate."""
    doubt: Array
    """The probability that a point's class is wrong: from 0 to 1/2."""


class Predictor(Protocol):
    """A fitted surrogate that knows its own uncertainty."""

    def predict(self, u: Array) -> Array: ...

    def pessimistic(self, u: Array) -> Array:
        """The lowest plausible value, in any units that keep its sign."""

    def judge(self, u: Array) -> Verdicts: ...

    def coherence(self, u: Array) -> float:
        """The share of the scenarios' range of pf that is plausible, given a sample of the doubtful points."""

    def choose(self, u: Array, doubt: Array, count: int, rng: np.random.Generator) -> Indices:
        """The `count` rows most worth a call, from a sample of the misclassified mass."""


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
        self._mixture: Mixture | None = None

    def glance(self, predictor: Predictor) -> Survey:
        """A small sample of the last step's density, or a new search if that has lost the boundary."""
        if self._mixture is not None:
            survey = self._draw(predictor, self._mixture, STEP_SAMPLES, 1)
            if effective_size(survey.weights) >= 20:
                return survey
        return self.search(predictor, STEP_SAMPLES)

    def search(self, predictor: Predictor, samples: int) -> Survey:
        """Look for failure regions afresh, add them to those known, and draw `samples` points."""
        found = find_failures(predictor.pessimistic, self._dimension, self._rng)
        if self._mixture is not None:
            known = self._draw(predictor, self._mixture, STEP_SAMPLES, 1)
            found = np.vstack([found, known.u[resample(known.weights, 600, self._rng)]])
        self._mixture = self._fit(found, np.ones(len(found))) or Mixture.prior(self._dimension)
        self._draw(predictor, self._mixture, STEP_SAMPLES, 1)
        chunks = max(_REPLICATES, math.ceil(samples / _LARGEST_CHUNK)) if samples > STEP_SAMPLES else 2
        return self._draw(predictor, self._mixture, math.ceil(samples / chunks), chunks)

    def _draw(self, predictor: Predictor, mixture: Mixture, size: int, chunks: int) -> Survey:
        """Only sums outlive a chunk, and the first few chunks' points: memory does not grow with the pool."""
        estimates, scenario_sums, kept = [], np.zeros(1), []
        for chunk in range(chunks):
            u, weights = mixture.sample(size, self._rng)
            verdicts = predictor.judge(u)
            estimates.append(weights @ verdicts.failed)
            scenario_sums = scenario_sums + weights @ verdicts.scenarios
            if chunk < _REPLICATES:
                rows = verdicts.failed | verdicts.scenarios.any(axis=1)
                kept.append((u[rows], weights[rows], verdicts.failed[rows], verdicts.doubt[rows]))
        u, weights, failed, doubt = (np.concatenate(column) for column in zip(*kept, strict=True))
        self._mixture = self._fit(u, weights) or self._mixture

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

    def _fit(self, u: Array, weights: Array) -> Mixture | None:
        """A mixture on the points, and a wide part that meets new regions as likely as theirs."""
        if not np.any(weights > 0):
            return None
        # The few largest weights are capped, so that no fit rests on a handful of points.
        capped = np.minimum(weights, np.sort(weights)[-math.ceil(0.3 * math.sqrt(len(weights)))])
        capped = capped / capped.max() if capped.max() > 0 else weights / weights.max()
        count = int(np.clip(effective_size(capped) / max(6 * self._dimension, 20), 1, _MOST_COMPONENTS))
        near = fit_mixture(u, capped, cluster_labels(u, count, self._rng, capped))
        variance = max(float(np.average(np.mean(u * u, axis=1), weights=capped)), 1.0)
        return Mixture(
            np.vstack([near.means, np.zeros(self._dimension)]),
            np.vstack([near.variances, np.full(self._dimension, variance)]),
            np.append((1 - _WIDE_SHARE) * near.shares, _WIDE_SHARE),
        )


def resample(weights: Array, count: int, rng: np.random.Generator) -> Indices:
    """`count` rows in proportion to their weights, by systematic resampling; none if none has weight."""
    if not np.any(weights > 0):
        return np.empty(0, dtype=np.intp)
    cumulative = np.cumsum(weights / weights.max())
    marks = (np.arange(count) + rng.random()) / count * cumulative[-1]
    return np.minimum(cumulative.searchsorted(marks), len(weights) - 1)
