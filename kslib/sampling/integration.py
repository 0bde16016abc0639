"""The failure probability of a cheap function, by importance sampling from a fitted Gaussian mixture."""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Function
from kslib.sampling.exploration import find_failures
from kslib.sampling.mixture import FREQUENT, Mixture, effective_size, mixture_for

_REPLICATES = 8
_MOST_GROWTH = 32  # times `samples`, spent on reaching the target


@dataclass(frozen=True)
class Integral:
    """The estimate, and a pool of points on both sides of the boundary.

    Each point has the probability mass that it stands for: `weights[g <= 0].sum()` estimates pf.
    Where no failure was found, pf is 0 and cov infinite.
    """

    pf: float
    cov: float
    u: Array
    g: Array
    weights: Array
    mixture: Mixture


def integrate(
    g: Function,
    dimension: int,
    rng: np.random.Generator,
    *,
    samples: int = 4096,
    target_cov: float = 0.01,
    seeds: Array | None = None,
) -> Integral:
    """Takes some 10,000 to 100,000 calls, and returns a pool of `samples` points.

    Enough `seeds` that fail replace the search for failure regions, so new regions then go unseen.
    """
    failures = seeds[g(seeds) <= 0] if seeds is not None and len(seeds) else np.empty((0, dimension))
    if len(failures) < 20:
        failures = np.vstack([failures, find_failures(g, dimension, rng)])
    mixture = Mixture.prior(dimension)
    if len(failures):
        mixture = _adapt_mixture(g, failures, max(2048, 40 * dimension), rng)

    size = math.ceil(samples / _REPLICATES)
    draws = [mixture.sample(size, rng) for _ in range(_REPLICATES)]
    u, weights = np.vstack([u for u, _ in draws]), np.concatenate([weights for _, weights in draws])
    values = g(u)
    estimates = (weights * (values <= 0)).reshape(_REPLICATES, size).sum(axis=1)
    pf, cov = _mean_and_cov(estimates)
    if pf > 0 and cov > target_cov:
        # Drawn afresh: keeping the points that decided the size would bias the estimate.
        size *= min(math.ceil(1.3 * (cov / target_cov) ** 2), _MOST_GROWTH)
        pf, cov = _mean_and_cov(np.array([_estimate(g, mixture, size, rng) for _ in range(_REPLICATES)]))
    return Integral(pf, cov, u, values, weights / _REPLICATES, mixture)


def _adapt_mixture(g: Function, failures: Array, samples: int, rng: np.random.Generator) -> Mixture:
    """A density near that of u given failure, from unweighted failure points and two rounds of `samples`."""
    mixture = mixture_for(failures, np.ones(len(failures)), rng)
    for _ in range(2):
        u, weights = mixture.sample(samples, rng)
        failed = g(u) <= 0
        if weights[failed].sum() > FREQUENT:
            return Mixture.prior(u.shape[1])
        if effective_size(weights[failed]) > 0:
            mixture = mixture_for(u[failed], weights[failed], rng)
    return mixture


def _estimate(g: Function, mixture: Mixture, size: int, rng: np.random.Generator) -> float:
    u, weights = mixture.sample(size, rng)
    return float(weights @ (g(u) <= 0))


def _mean_and_cov(estimates: Array) -> tuple[float, float]:
    mean = float(estimates.mean())
    if mean == 0:
        return 0.0, math.inf
    return min(mean, 1.0), float(np.std(estimates / mean, ddof=1)) / math.sqrt(len(estimates))
