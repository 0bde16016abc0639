"""A sample of the failures that is large enough for derivatives, and their density at an edge."""

import math
from dataclasses import dataclass, replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import Estimate, FailureSample, Surrogate
from kslib.sampling.mixture import Mixture, effective_size, mixture_for
from kslib.sampling.resampling import resample

_SAMPLES = 50_000
_MOST_NUMBERS = 200_000  # points times inputs, which bounds the time
_FEWEST_SAMPLES = 2000
_EDGE_SHARE = 0.5  # of the failures: those that tell their density at an edge
_BAND_SHARE = 0.2  # the same for the surface, where the safe side tells too
_SAME_PF = 0.1  # in the logarithm: a surrogate that is further off lacks a region, or has a false one
_SHARP_ENOUGH = 2e-3  # of the failures' median depth: a surrogate's error at the calls of its check


@dataclass(frozen=True)
class Failures:
    u: Array
    weights: Array
    """They sum to 1."""
    cov: float
    """That of an independent sample which tells as much."""
    band: tuple[Array, Array] | None = None
    """Of a surrogate: points near its surface, and what each adds to the density of G at 0, over pf."""

    def mean(self, scores: Array) -> tuple[float, float]:
        """With its standard error, if the run's error in pf fell on any failures at random."""
        return float(self.weights @ scores), self.cov * math.sqrt(float(self.weights @ scores**2))


def sharpest(estimate: Estimate) -> Estimate:
    """With a surrogate that has learned from its verification, where that showed errors."""
    surrogate, checks, failures = estimate.surrogate, estimate.checks, estimate.failures
    if not (estimate.refit and surrogate and checks and failures and len(checks.true)):
        return estimate
    depth, error = -np.median(surrogate(failures.u[:200])), np.abs(checks.true - checks.predicted).mean()
    if error <= _SHARP_ENOUGH * depth and _holds(surrogate, failures) == 1:
        return estimate
    refitted = estimate.refit()
    return replace(estimate, surrogate=refitted) if _holds(refitted, failures) > 0.5 else estimate


def failures_of(estimate: Estimate, dimension: int, rng: np.random.Generator) -> Failures | None:
    sample, surrogate = estimate.failures, estimate.surrogate
    if sample is None or not sample.weights.sum() > 0:
        return None
    count = int(np.clip(_MOST_NUMBERS / dimension, _FEWEST_SAMPLES, _SAMPLES))
    if len(sample.u) == 1:  # a design point, with its tangent plane
        point = sample.u[0]
        u, weights = Mixture(point[None], np.ones((1, dimension)), np.ones(1)).sample(count, rng)
        failed = (u @ point >= point @ point) == ((estimate.pf or 0) < 0.5)
        return Failures(u[failed], weights[failed] / weights[failed].sum(), 0.0) if failed.any() else None
    u, weights, band = sample.u, sample.weights, None
    if surrogate is not None and sample.basis is surrogate.basis:
        ranges = surrogate.regions.ranges if surrogate.regions else None
        z, masses = mixture_for(u, weights, rng, ranges=ranges).guided_by(surrogate.regions).sample(count, rng)
        values = surrogate.predict(z)
        gap = abs(math.log((masses[values <= 0].sum() + 1e-300) / (estimate.pf or 1)))
        if gap < max(2 * (estimate.cov or 0), _SAME_PF) and effective_size(masses[values <= 0]) > effective_size(weights) / 2:
            u, weights = z[values <= 0], masses[values <= 0]
            share = _BAND_SHARE * min(1.0, 1 / weights.sum() - 1)
            width = _quantile(-values[values <= 0], weights / weights.sum(), share)
            near = np.abs(values) < width
            band = (z[near], masses[near] / (2 * width * weights.sum())) if near.any() else None
    if sample.basis is not None:
        noise = rng.standard_normal((len(u), dimension))
        u = noise + (u - noise @ sample.basis) @ sample.basis.T
    cov = math.sqrt((estimate.cov or 0.0) ** 2 + 1 / effective_size(weights))
    return Failures(u, weights / weights.sum(), cov, band)


def kernel_at_edge(distances: Array, weights: Array, widest: float = np.inf) -> Array:
    """For each point, what it adds to the density at a distance of 0. A linear trend causes no bias."""
    if not 0 < (width := min(_quantile(distances, weights, _EDGE_SHARE), widest)) < np.inf:
        return np.zeros(len(distances))
    share = np.minimum(distances / width, 1.0)
    return (4 - 6 * share) * (share < 1) / width


def _quantile(values: Array, weights: Array, share: float) -> float:
    order = np.argsort(values)
    return float(np.interp(share, np.cumsum(weights[order]), values[order]))


def _holds(surrogate: Surrogate, failures: FailureSample) -> float:
    """The share of the failures that it predicts. The search may have found others."""
    rows = resample(failures.weights, 500)
    return float(np.mean(surrogate.predict(failures.u[rows]) <= 0))
