"""The points on which a surrogate's pf, its bounds and the next calls are found."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kslib.arrays import Array, Mask
from kslib.estimation.estimate import Surrogate
from kslib.learning.metamodel import Metamodel
from kslib.sampling.exploration import find_failures
from kslib.sampling.integration import REPLICATES, mean_and_cov
from kslib.sampling.mixture import Mixture, capped, effective_size, mixture_for
from kslib.sampling.resampling import resample

STEP_SAMPLES = 2048
_CHUNK = 8192
_KEPT_NUMBERS = 2**22
_MOST_COMPONENTS = 8
_WIDE_SHARE = 0.15
_STEPS_IN_NEW_SUBSPACES = 3  # between searches: a fit in other directions can fail anywhere
_NEAR = 3.0  # a value is near zero if the probability below it is within this factor of pf


@dataclass(frozen=True)
class Candidates:
    """Points z (n, m) in a surrogate's coordinates, each with the probability that it stands for."""

    z: Array
    weights: Array
    g: Array
    misclassification: Array
    pf: float
    cov: float
    """Of the sampling alone."""
    bounds: tuple[float, float]
    """Of pf, by the surrogate's own uncertainty."""

    @property
    def may_fail(self) -> Mask:
        return (self.g <= 0) | (self.misclassification > 0)

    def is_within(self, tolerance: float) -> bool:
        """Marelli and Sudret's Eq. 7: the bounds of pf differ by at most this share of it."""
        return self.pf > 0 and self.bounds[1] - self.bounds[0] <= tolerance * self.pf

    def mass_below(self, values: Array) -> Array:
        """The probability of a prediction below each value."""
        return np.interp(values, *self._distribution)

    def near_surface(self, values: Array) -> Mask:
        """Whether predicted values are near zero, in probability, on the rarer side of the surface."""
        failing, mass = self.mass_below(np.zeros(1)), self.mass_below(values)
        if self.pf > 0.5:
            failing, mass = self.weights.sum() - failing, self.weights.sum() - mass
        return (failing / _NEAR <= mass) & (mass <= failing * _NEAR)

    @cached_property
    def _distribution(self) -> tuple[Array, Array]:
        order = np.argsort(self.g)
        return self.g[order], np.cumsum(self.weights[order])


def survey(
    metamodel: Metamodel, chunks: Iterable[tuple[Array, Array]], samples: int, lattices: bool = False
) -> Candidates:
    """From equal chunks of points and weights, each a sample by itself.

    Shifted `lattices` err less than independent points, by as much as the scatter of enough of them shows.

    Memory does not grow with the `samples`: of many, only points that may fail are kept, up to a limit.
    """
    pfs, squares, scenario_pfs, kept, numbers = [], 0.0, np.zeros(1), [], 0
    for z, weights in chunks:
        prediction = metamodel.assess(z)
        failed = prediction.g <= 0
        may_fail = failed | (prediction.misclassification > 0)
        pfs.append(float(weights @ failed))
        squares += float(weights**2 @ failed)
        scenario_pfs = scenario_pfs + weights[may_fail] @ prediction.scenarios[may_fail]
        if numbers < _KEPT_NUMBERS:
            rows = may_fail if samples > _CHUNK else slice(None)
            kept.append((z[rows], weights[rows], prediction.g[rows], prediction.misclassification[rows]))
            numbers += kept[-1][0].size
    z, weights, g, misclassification = (np.concatenate(column) for column in zip(*kept, strict=True))
    count, total = len(pfs), sum(pfs)
    pf, weights = total / count, weights / len(kept)
    cov = math.sqrt(max(squares / total / total - 1 / samples, 0.0)) if pf > 0 else math.inf
    if lattices and count >= REPLICATES:
        cov = mean_and_cov(np.array(pfs))[1]
    gains = weights * np.where(g <= 0, -misclassification, misclassification)
    low, high = metamodel.pf_bounds(pf, scenario_pfs / count, z, gains)
    return Candidates(
        z, weights, g, misclassification, min(pf, 1.0), cov, (min(low, pf, 1.0), min(max(high, pf), 1.0))
    )


def _chunk_sizes(samples: int) -> list[int]:
    chunks = math.ceil(samples / _CHUNK)
    return [math.ceil(samples / chunks)] * chunks


class MonteCarloPool:
    """The papers' candidates: one sample of the inputs for all steps. It is drawn again from its seed, not kept."""

    def __init__(self, dimension: int, samples: int, rng: np.random.Generator) -> None:
        self._dimension, self._samples, self._seed = dimension, samples, rng.integers(2**63)

    def __call__(self, metamodel: Metamodel) -> Candidates:
        rng = np.random.default_rng(self._seed)
        chunks = (
            (rng.standard_normal((n, self._dimension)), np.full(n, 1 / n)) for n in _chunk_sizes(self._samples)
        )
        return survey(metamodel, chunks, self._samples)


class ImportanceSampler:
    """A Gaussian mixture that follows, from step to step, every region where the surrogate may fail."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self._rng = rng
        self._surrogate: Surrogate | None = None
        self._z: Array = np.empty((0, dimension))  # points that may fail, in that surrogate's coordinates
        self._weights: Array = np.empty(0)
        self._steps = 0

    def __call__(self, metamodel: Metamodel) -> Candidates:
        """A small sample around the last step's failures, or a new search if that has lost the surface."""
        self._turn_to(metamodel.surrogate)
        self._steps += metamodel.surrogate.basis is not None
        for _ in range(3):
            if len(self._z) < 5 or self._steps == _STEPS_IN_NEW_SUBSPACES:
                break
            candidates = self._draw(metamodel, STEP_SAMPLES)
            if effective_size(capped(self._weights)) >= 20:
                return candidates
        return self.search(metamodel, STEP_SAMPLES)

    def search(self, metamodel: Metamodel, samples: int, tolerance: float = math.inf) -> Candidates:
        """Look for failure regions afresh, and sample them with those that are known.

        A large sample is spared where a small one shows that the bounds are wider than the `tolerance`.
        """
        self._turn_to(metamodel.surrogate)
        found = find_failures(metamodel.lower_bound, self._z.shape[1], self._rng)
        self._z = np.vstack([found, self._z[resample(self._weights, 600, self._rng)]])
        self._weights, self._steps = np.ones(len(self._z)), 0
        if len(self._z):
            pilot = self._draw(metamodel, STEP_SAMPLES)
            if samples > _CHUNK and pilot.pf > 0 and not pilot.is_within(tolerance):
                return pilot
        return self._draw(metamodel, samples)

    def _turn_to(self, surrogate: Surrogate) -> None:
        """Each fit may have a subspace of its own."""
        if surrogate is not self._surrogate:
            u = self._z if self._surrogate is None else self._surrogate.lift(self._z, self._rng)
            self._surrogate, self._z = surrogate, surrogate.project(u)

    def _draw(self, metamodel: Metamodel, samples: int) -> Candidates:
        mixture = Mixture.prior(self._z.shape[1])
        if np.any(self._weights > 0):  # its wide part meets new regions that are as likely as these
            mixture = mixture_for(self._z, self._weights, self._rng, _MOST_COMPONENTS).widened(_WIDE_SHARE)
        chunks = (mixture.sample(n, self._rng) for n in _chunk_sizes(samples))
        candidates = survey(metamodel, chunks, samples, lattices=True)
        self._z, self._weights = candidates.z[candidates.may_fail], candidates.weights[candidates.may_fail]
        return candidates
