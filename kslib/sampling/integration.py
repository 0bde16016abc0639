"""The failure probability of a cheap function, by importance sampling from a fitted Gaussian mixture."""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Function, Mask
from kslib.sampling.exploration import find_failures, spread_failures
from kslib.sampling.mixture import FREQUENT, Mixture, effective_size, mixture_for

REPLICATES = 8
_POOL_SIZE = 4096
_MOST_GROWTH = 32  # times the pool, spent on reaching the target
_OUT_OF_REACH = 100  # times pf: a point of this weight is drawn too seldom for the scatter to show it
_NEGLIGIBLE_SHARE = 0.005
_MOST_RECOVERIES = 3
_CHUNK_NUMBERS = 2**22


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
    target_cov: float,
    seeds: Array | None = None,
    hints: Array | None = None,
) -> Integral:
    """Takes some 10,000 to 100,000 calls.

    Enough `seeds` that fail replace the search for failure regions, so new regions then go unseen. With
    `hints`, points that may fail, the regions that the density loses as it adapts are recovered, unless they are
    far narrower than a standard deviation.
    """
    failures = seeds[g(seeds) <= 0] if seeds is not None and len(seeds) else np.empty((0, dimension))
    if len(failures) < 20:
        failures = np.vstack([failures, find_failures(g, dimension, rng)])
    shown = failures if hints is None or len(hints) == 0 else np.vstack([failures, hints[g(hints) <= 0]])
    mixture, pilot = Mixture.prior(dimension), max(2048, 40 * dimension)
    if len(shown):
        mixture = _adapt_mixture(g, failures if len(failures) else shown, pilot, rng)
        if hints is not None:
            mixture = _with_lost_regions(g, mixture, shown, pilot, rng.spawn(1)[0])

    size = _POOL_SIZE // REPLICATES
    draws = [mixture.sample(size, rng) for _ in range(REPLICATES)]
    u, weights = np.vstack([u for u, _ in draws]), np.concatenate([weights for _, weights in draws])
    values = g(u)
    estimates = (weights * (values <= 0)).reshape(REPLICATES, size).sum(axis=1)
    pf, cov = mean_and_cov(estimates)
    if pf > 0 and cov > target_cov:
        pf, cov = _finer(g, mixture, size * math.ceil(min(1.3 * (cov / target_cov) ** 2, _MOST_GROWTH)), rng)
    return Integral(pf, cov, u, values, weights / REPLICATES, mixture)


def _finer(g: Function, mixture: Mixture, size: int, rng: np.random.Generator) -> tuple[float, float]:
    """pf and its CoV from fresh samples: keeping those that decided the size would bias the estimate."""
    terms = [_terms(g, mixture, size, rng) for _ in range(REPLICATES)]
    pf, cov = mean_and_cov(np.array([own.sum() for own in terms]))
    if pf > 0:  # replicates can agree by luck on a few heavy hits, so those also count as Poisson's
        shares = np.concatenate(terms) / pf
        cov = max(cov, float(np.linalg.norm(shares[shares * size > _OUT_OF_REACH])) / REPLICATES)
    return pf, cov


def out_of_reach(u: Array, mixture: Mixture, pf: float) -> Mask:
    """Whether the `mixture` draws too seldom at each point for its estimate of `pf` to hold a failure there."""
    return mixture.weights(u) > _OUT_OF_REACH * pf


def _adapt_mixture(g: Function, failures: Array, samples: int, rng: np.random.Generator) -> Mixture:
    """A density near that of u given failure, from unweighted failure points and a few rounds of `samples`."""
    mixture = mixture_for(failures, np.ones(len(failures)), rng)
    for _ in range(2):
        u, weights = mixture.sample(samples, rng)
        failed = g(u) <= 0
        if weights[failed].sum() > FREQUENT:
            return Mixture.prior(u.shape[1])
        if effective_size(weights[failed]) > 0:
            mixture = mixture_for(u[failed], weights[failed], rng)
    return mixture


def _with_lost_regions(
    g: Function, mixture: Mixture, failures: Array, samples: int, rng: np.random.Generator
) -> Mixture:
    """With further components where known `failures` lie out of its reach, if that part of pf matters."""
    for _ in range(_MOST_RECOVERIES):
        pf = float(_terms(g, mixture, samples, rng).sum())
        beyond = _beyond_reach(g, mixture, pf)
        if len(lost := failures[beyond(failures) <= 0]) == 0:
            break
        other = _adapt_mixture(beyond, spread_failures(beyond, lost, rng), samples, rng)
        if (lost_pf := _terms(beyond, other, samples, rng).sum()) <= _NEGLIGIBLE_SHARE * pf:
            break
        mixture = mixture.blended(other, math.sqrt(lost_pf) / (math.sqrt(lost_pf) + math.sqrt(pf)))
    return mixture


def _beyond_reach(g: Function, mixture: Mixture, pf: float) -> Function:
    """g, but safe wherever the mixture draws often enough."""
    return lambda u: np.where(out_of_reach(u, mixture, pf), g(u), np.inf)


def _terms(g: Function, mixture: Mixture, size: int, rng: np.random.Generator) -> Array:
    """What each failed point of a sample adds to pf."""
    parts = math.ceil(size * (mixture.means.shape[1] + len(mixture.shares)) / _CHUNK_NUMBERS)
    samples = (mixture.sample(math.ceil(size / parts), rng) for _ in range(parts))
    return np.concatenate([masses[g(u) <= 0] for u, masses in samples]) / parts


def mean_and_cov(estimates: Array) -> tuple[float, float]:
    mean = float(estimates.mean())
    if mean == 0:
        return 0.0, math.inf
    return min(mean, 1.0), float(np.std(estimates / mean, ddof=1)) / math.sqrt(len(estimates))
