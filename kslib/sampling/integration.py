"""The failure probability of a cheap function, by importance sampling from a fitted Gaussian mixture."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array, Function, Mask
from kslib.sampling.exploration import find_failures, spread_failures
from kslib.sampling.mixture import FREQUENT, Mixture, effective_size, mixture_for
from kslib.sampling.ranges import Ranges

REPLICATES = 8
_MOST_GROWTH = 32  # times `samples`, spent on reaching the target
_OUT_OF_REACH = 100  # times pf: a point of this weight is drawn too seldom for the scatter to show it
_NEGLIGIBLE_SHARE = 0.005
_MOST_RECOVERIES = 3
_AUDIT_SAMPLES = 30_000
_USUAL_PF = 1e-6  # stands in where none is found
_CHUNK_NUMBERS = 2**22


Hits = tuple[Array, Array]
"""Random draws that failed, and the probability mass that each stood for."""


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
    draws: int
    """Those that pf rests on."""
    heaviest: Hits
    """Of each part of each sample, also of a sample that was then replaced by a larger one."""


def integrate(
    g: Function,
    dimension: int,
    rng: np.random.Generator,
    *,
    samples: int = 4096,
    target_cov: float = 0.01,
    seeds: Array | None = None,
    hints: Array | None = None,
    regions: Mixture | None = None,
    thin: bool = False,
) -> Integral:
    """Takes some 10,000 to 100,000 calls, and returns a pool of `samples` points.

    Enough `seeds` that fail replace the search for failure regions, so new regions then go unseen. With
    `hints`, points that may fail, the regions that the density loses as it adapts are recovered, unless they are
    far narrower than a standard deviation. `regions` is a density that is known to suit most of the failures.
    Where a region may be so `thin` that a small sample misses it, and shows no scatter, the largest are drawn.
    """
    if regions is not None:
        seeds = np.vstack([regions.sample(600, rng)[0], find_failures(g, dimension, rng)])
    failures = seeds[g(seeds) <= 0] if seeds is not None and len(seeds) else np.empty((0, dimension))
    if len(failures) < 20:
        failures = np.vstack([failures, find_failures(g, dimension, rng)])
    shown = failures if hints is None or len(hints) == 0 else np.vstack([failures, hints[g(hints) <= 0]])
    mixture, pilot = Mixture.prior(dimension), max(2048, 40 * dimension)
    if len(shown):
        mixture = _adapt_mixture(
            g, failures if len(failures) else shown, pilot, rng, regions, regions.ranges if regions else None
        )
        if hints is not None:
            mixture = _with_lost_regions(g, mixture, shown, _AUDIT_SAMPLES if thin else pilot, rng.spawn(1)[0])

    size = math.ceil(samples / REPLICATES)
    draws = [mixture.sample(size, rng) for _ in range(REPLICATES)]
    u, weights = np.vstack([u for u, _ in draws]), np.concatenate([weights for _, weights in draws])
    values = g(u)
    estimates = (weights * (values <= 0)).reshape(REPLICATES, size).sum(axis=1)
    (pf, cov), masses = mean_and_cov(estimates), weights / REPLICATES
    integral = Integral(pf, cov, u, values, masses, mixture, len(u), _heaviest(u, masses, values <= 0))
    if thin or (pf > 0 and cov > target_cov):
        return finer(g, integral, _MOST_GROWTH if thin else growth_for(cov, target_cov), rng)
    return integral


def growth_for(cov: float, target_cov: float) -> int:
    return math.ceil(min(1.3 * (cov / target_cov) ** 2, _MOST_GROWTH))


def finer(g: Function, integral: Integral, growth: int, rng: np.random.Generator) -> Integral:
    """From `growth` times as many draws, all fresh: keeping those that decided the size would bias the estimate."""
    size = integral.draws // REPLICATES * growth
    replicates = (_estimate_with_hits(g, integral.mixture, size, rng) for _ in range(REPLICATES))
    estimates, terms, heaviest = zip(*replicates, strict=True)
    pf, cov = mean_and_cov(np.array(estimates))
    if pf > 0:  # replicates can agree by luck on a few heavy hits, so those also count as Poisson's
        shares = np.concatenate(terms) / pf
        cov = max(cov, float(np.linalg.norm(shares[shares * size > _OUT_OF_REACH])) / REPLICATES)
    hits = joined(integral.heaviest, *((u, masses / REPLICATES) for u, masses in heaviest))
    return replace(integral, pf=pf, cov=cov, draws=size * REPLICATES, heaviest=hits)


def joined(*hits: Hits) -> Hits:
    return np.vstack([u for u, _ in hits]), np.concatenate([masses for _, masses in hits])


def audit(g: Function, integral: Integral, rng: np.random.Generator) -> Hits:
    """Failures beyond the integral's reach that many wide draws meet, as in a thin band, and their masses."""
    dimension = integral.u.shape[1]
    variance = 1 + max(-ndtri(integral.pf or _USUAL_PF), 0) ** 2 / dimension
    wide = replace(Mixture.prior(dimension), variances=np.full((1, dimension), variance))
    u, masses = wide.sample(_AUDIT_SAMPLES, rng)
    beyond = out_of_reach(u, integral.mixture, integral.pf) & (
        masses > _NEGLIGIBLE_SHARE**2 * (integral.pf or _USUAL_PF)
    )
    u, masses = u[beyond], masses[beyond]
    failed = g(u) <= 0 if len(u) else np.empty(0, dtype=bool)
    return u[failed], masses[failed]


def overlooks(integral: Integral, failures: Array, masses: Array) -> bool:
    """Whether those of the `failures` that are beyond its reach matter."""
    beyond = out_of_reach(failures, integral.mixture, integral.pf)
    return bool(masses[beyond].sum() > _NEGLIGIBLE_SHARE * integral.pf)


def out_of_reach(u: Array, mixture: Mixture, pf: float) -> Mask:
    """Whether the `mixture` draws too seldom at each point for its estimate of `pf` to hold a failure there."""
    return mixture.weights(u) > _OUT_OF_REACH * pf


def _adapt_mixture(
    g: Function,
    failures: Array,
    samples: int,
    rng: np.random.Generator,
    regions: Mixture | None,
    ranges: Ranges | None,
) -> Mixture:
    """A density near that of u given failure, from unweighted failure points and a few rounds of `samples`."""
    mixture = mixture_for(failures, np.ones(len(failures)), rng, ranges=ranges).guided_by(regions)
    for _ in range(5 if ranges else 2):  # chains seldom cross a step, so their failures are a poor start
        u, weights = mixture.sample(samples, rng)
        failed = g(u) <= 0
        if weights[failed].sum() > FREQUENT:
            return Mixture.prior(u.shape[1])
        if effective_size(weights[failed]) > 0:
            mixture = mixture_for(u[failed], weights[failed], rng, ranges=ranges).guided_by(regions)
    return mixture


def _with_lost_regions(
    g: Function, mixture: Mixture, failures: Array, samples: int, rng: np.random.Generator
) -> Mixture:
    """With further components where known `failures` lie out of its reach, if that part of pf matters."""
    for _ in range(_MOST_RECOVERIES):
        pf = _estimate(g, mixture, samples, rng)
        beyond = _beyond_reach(g, mixture, pf)
        if len(lost := failures[beyond(failures) <= 0]) == 0:
            break
        other = _adapt_mixture(beyond, spread_failures(beyond, lost, rng), samples, rng, None, mixture.ranges)
        if (lost_pf := _estimate(beyond, other, samples, rng)) <= _NEGLIGIBLE_SHARE * pf:
            break
        mixture = mixture.blended(other, math.sqrt(lost_pf) / (math.sqrt(lost_pf) + math.sqrt(pf)))
    return mixture


def _beyond_reach(g: Function, mixture: Mixture, pf: float) -> Function:
    """g, but safe wherever the mixture draws often enough."""
    return lambda u: np.where(out_of_reach(u, mixture, pf), g(u), np.inf)


def _estimate(g: Function, mixture: Mixture, size: int, rng: np.random.Generator) -> float:
    return _estimate_with_hits(g, mixture, size, rng)[0]


def _estimate_with_hits(
    g: Function, mixture: Mixture, size: int, rng: np.random.Generator
) -> tuple[float, Array, Hits]:
    """pf, what each failed point adds to it, and the heaviest of those."""
    parts = math.ceil(size * (mixture.means.shape[1] + len(mixture.shares)) / _CHUNK_NUMBERS)
    total, terms, heaviest = 0.0, [], []
    for _ in range(parts):
        u, masses = mixture.sample(math.ceil(size / parts), rng)
        failed = g(u) <= 0
        total += float(masses @ failed)
        terms.append(masses[failed] / parts)
        heaviest.append(_heaviest(u, masses / parts, failed))
    return total / parts, np.concatenate(terms), joined(*heaviest)


def _heaviest(u: Array, masses: Array, failed: Mask) -> Hits:
    row = np.argmax(masses * failed, keepdims=True)
    return u[row[failed[row]]], masses[row[failed[row]]]


def mean_and_cov(estimates: Array) -> tuple[float, float]:
    mean = float(estimates.mean())
    if mean == 0:
        return 0.0, math.inf
    return min(mean, 1.0), float(np.std(estimates / mean, ddof=1)) / math.sqrt(len(estimates))
