"""A sample of the failures that is large enough for derivatives, and their density at an edge."""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import Estimate, lifted
from kslib.sampling.mixture import Mixture, effective_size, mixture_for

SAMPLES, MANY_SAMPLES = 10_000, 50_000
_MOST_NUMBERS = 200_000  # points times inputs, which bounds the time
_FEWEST_SAMPLES = 2000
_EDGE_SHARE = 0.4  # of the failures: those that tell their density at an edge
_SAME_PF = 0.1  # in the logarithm: a surrogate that is further off lacks a region, or has a false one


@dataclass(frozen=True)
class Failures:
    u: Array
    weights: Array
    """They sum to 1."""
    cov: float
    """That of an independent sample which tells as much."""
    is_drawn: bool = False
    """Whether more could be had for nothing."""
    predicted: Array | None = None
    """A surrogate's values at them."""

    def mean(self, scores: Array) -> tuple[float, float]:
        """With its standard error, if the run's error in pf fell on any failures at random."""
        return float(self.weights @ scores), self.cov * math.sqrt(float(self.weights @ scores**2))


def failures_of(estimate: Estimate, dimension: int, samples: int, rng: np.random.Generator) -> Failures | None:
    sample, surrogate = estimate.failures, estimate.surrogate
    if sample is None or not sample.weights.sum() > 0:
        return None
    count = int(np.clip(_MOST_NUMBERS / dimension, _FEWEST_SAMPLES, samples))
    if len(sample.u) == 1:  # a design point, with its tangent plane
        point = sample.u[0]
        u, weights = Mixture(point[None], np.ones((1, dimension)), np.ones(1)).sample(count, rng)
        failed = (u @ point >= point @ point) == ((estimate.pf or 0) < 0.5)
        return (
            Failures(u[failed], weights[failed] / weights[failed].sum(), count**-0.5, True)
            if failed.any()
            else None
        )
    u, weights, predicted = sample.u, sample.weights, None
    if surrogate is not None and sample.basis is surrogate.basis:
        ranges = surrogate.regions.ranges if surrogate.regions else None
        z, masses = mixture_for(u, weights, rng, ranges=ranges).guided_by(surrogate.regions).sample(count, rng)
        values = surrogate.predict(z)
        gap = abs(math.log((masses[values <= 0].sum() + 1e-300) / (estimate.pf or 1)))
        if (
            gap < max(2 * (estimate.cov or 0), _SAME_PF)
            and effective_size(masses[values <= 0]) > effective_size(weights) / 2
        ):
            u, weights = z[values <= 0], masses[values <= 0]
            predicted = values[values <= 0]
    u = lifted(u, sample.basis, rng)
    cov = math.sqrt((estimate.cov or 0.0) ** 2 + 1 / effective_size(weights))
    return Failures(u, weights / weights.sum(), cov, predicted is not None, predicted)


def width_of_edge(distances: Array, weights: Array) -> float:
    order = np.argsort(distances)
    return float(np.interp(_EDGE_SHARE * weights.sum(), np.cumsum(weights[order]), distances[order]))


def kernel_at_edge(distances: Array, width: float) -> Array:
    """For each point, what it adds to the density at a distance of 0. A linear trend causes no bias."""
    if not 0 < width < np.inf:
        return np.zeros(len(distances))
    share = np.minimum(distances / width, 1.0)
    return (4 - 6 * share) * (share < 1) / width
