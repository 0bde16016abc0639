"""pf of a noisy model, from the residuals of fresh calls around a frozen surrogate.

Under noise, signs alone take tens of thousands of calls. So the values are modelled as G = μ + s ε. μ and log s are
linear in the prediction Ĝ and in the directions along which the calls spread most, and ε has one distribution, of
any shape. Then pf is the mean, over the residuals, of the probability that μ/s <= -ε, which takes no call. The
calls are drawn from u given G = 0, so that what the model leaves out averages there as it does in pf.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array, Function
from kslib.estimation.estimate import FailureSample, Surrogate
from kslib.sampling.integration import integrate
from kslib.sampling.regions import Domain
from kslib.sampling.strata import Stratum, Variance

_POOL_PER_CALL = 20
_SMALLEST_POOL = 40_000
_POOL_NUMBERS = 2**22
_WIDE_SHARE = 0.3
_DIRECTIONS = 3
_BINS = 2000
_REPLICATES = 80
_BANDWIDTH = 0.5  # of the residuals' spread
_CONTRADICTION = 3.5  # standard errors
_MISFIT = 0.15  # in the odds of failure: a large sample would detect even a harmless one
_QUANTILES = (np.arange(2000) + 0.5) / 2000


@dataclass(frozen=True)
class _Scatter:
    """The coefficients of μ and log s, for features (n, k) that begin with 1 and Ĝ."""

    mean: Array
    log_scale: Array
    log_scales_seen: tuple[float, float]

    @classmethod
    def of(cls, features: Array, true: Array) -> "_Scatter":
        """Reweighted least squares, and Fisher's scoring on the residuals' sizes."""
        sizes_of_features = np.abs(features).max(axis=0) + 1e-300
        x, log_scale = features / sizes_of_features, np.zeros(features.shape[1])
        for _ in range(5):
            weights = np.exp(-x @ log_scale)
            mean = np.linalg.lstsq(x * weights[:, None], true * weights, rcond=1e-4)[0]
            sizes = (np.abs(true - x @ mean) + 1e-9 * np.ptp(true) + 1e-300) * weights
            log_scale += np.linalg.lstsq(x, sizes / sizes.mean() - 1, rcond=1e-4)[0]
        log_scale[0] += math.log(np.hypot.reduce(sizes) / math.sqrt(len(sizes)))
        seen = x @ log_scale
        return cls(mean / sizes_of_features, log_scale / sizes_of_features, (seen.min(), seen.max()))

    def residuals(self, features: Array, true: Array | float) -> Array:
        return (true - features @ self.mean) / np.exp(np.clip(features @ self.log_scale, *self.log_scales_seen))

    def terms(self, residuals: Array, features: Array, masses: Array) -> Array:
        """pf over these points, if every call had one of these residuals."""
        margins = -self.residuals(features, 0.0)
        order = np.argsort(margins)
        return np.interp(-residuals, margins[order], np.cumsum(masses[order]) - masses[order] / 2)


class ResidualSample:
    """`noise` is a first guess of the residuals' standard deviation, and `failures` are known ones."""

    def __init__(
        self, surrogate: Surrogate, g: Function, failures: Array, noise: float, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._g, self._hints, self._rng = surrogate, g, failures, rng
        self._pool: Array = failures[:0]
        self._pools: list[tuple[Array, Array]] = []  # features, and the probability that each point stands for
        self._directions = np.zeros((failures.shape[1], _DIRECTIONS))
        self._features: Array = np.empty((0, 2 + _DIRECTIONS))
        self._scatter = _Scatter(np.eye(2 + _DIRECTIONS)[1], np.zeros(2 + _DIRECTIONS), (math.log(noise),) * 2)
        self.true: Array = np.empty(0)
        self._aim_at(noise)

    def extend(self, count: int) -> None:
        if len(self.true):
            self._aim_at(float(np.median(self.predicted)))
        size = min(max(_POOL_PER_CALL * count, _SMALLEST_POOL), _POOL_NUMBERS // self._pool.shape[1])
        self._pool, masses = self._mixture.sample(max(size, 4 * count), self._rng)
        features = self._features_of(self._pool)
        chances = masses * self._density_of_zero(features) + 1e-300
        rows = self._rng.choice(len(masses), count, replace=False, p=chances / chances.sum())
        if not len(self.true):
            directions = np.linalg.svd(self._pool[rows] - self._pool[rows].mean(axis=0), full_matrices=False)[2]
            # One direction in all is the surrogate's own.
            kept = min(_DIRECTIONS, self._pool.shape[1] - 1, count // 30)
            self._directions[:, :kept] = directions[:kept].T
            features[:, 2:] = self._pool @ self._directions
        self._pools.append((features, masses))
        self.true = np.append(self.true, self._g(self._pool[rows]))
        self._features = np.vstack([self._features, features[rows]])
        if np.isfinite(self.true).all():
            self._scatter = _Scatter.of(self._features, self.true)

    @property
    def predicted(self) -> Array:
        return self._features[:, 1]

    @property
    def surrogate_pf(self) -> float:
        features, masses = self._bins()
        return float(masses[features[:, 1] <= 0].sum())

    @property
    def reached(self) -> Domain:
        """Where noise explains a failure: a residual of twice the worst so far would make one."""
        worst = 2 * min(self._residuals.min(), -1.0)
        return Domain(lambda u: worst - self._scatter.residuals(self._features_of(u), 0.0))

    def stratum(self) -> Stratum:
        """The bootstrap refits μ and s. One more residual is imagined beyond the worst, in an exponential tail."""
        count, bins, scatter = len(self.true), self._bins(), self._scatter
        terms, resampled = scatter.terms(self._residuals, *bins), []
        for rows in self._rng.spawn(1)[0].integers(count, size=(_REPLICATES, count)):
            refit = _Scatter.of(self._features[rows], self.true[rows])
            resampled.append(refit.terms(refit.residuals(self._features[rows], self.true[rows]), *bins).mean())
        # A sample that stopped on its own scatter would stop when it had missed the tail.
        foreseen = scatter.terms(ndtri(_QUANTILES), *bins) + 1e-300
        unseen = max(float(np.var(foreseen / foreseen.mean())) * terms.mean() ** 2 - terms.var(), 0) / count
        features, masses = self._pools[-1]
        of_pools = np.var(masses * self._failure_chances(features)) * len(masses) ** 2
        seen = np.var(resampled) + unseen + of_pools / sum(len(masses) for _, masses in self._pools)
        worst = np.sort(self._residuals)[: math.isqrt(count)]
        beyond = worst[0] + np.mean(worst[-1] - worst[:-1]) * np.log(_QUANTILES)
        largest = float(scatter.terms(beyond, *bins).mean()) / count
        return Stratum(float(terms.mean()), Variance(float(seen), (largest / 3) ** 2, count), largest)

    @property
    def contradicted(self) -> bool:
        """Whether calls gave no value, or the number of failures is off in any third of them, by any feature."""
        if not np.isfinite(self.true).all():
            return True
        chances, failed = self._failure_chances(self._features), self.true <= 0
        return any(
            abs(failed[rows].sum() - chances[rows].sum())
            > _CONTRADICTION * math.sqrt((variance := chances[rows] @ (1 - chances[rows])) + 1) + _MISFIT * variance
            for feature in self._features.T[np.ptp(self._features, axis=0) > 0]
            for rows in np.array_split(np.argsort(feature), 3)
        )

    def failures(self, count: int) -> FailureSample:
        features, masses = self._pools[-1]
        chances = masses * self._failure_chances(features) + 1e-300
        drawn = self._rng.choice(len(masses), count, p=chances / chances.sum())
        rows, copies = np.unique(drawn, return_counts=True)
        return FailureSample(self._pool[rows], copies / count)

    @property
    def _residuals(self) -> Array:
        return self._scatter.residuals(self._features, self.true)

    def _features_of(self, u: Array) -> Array:
        return np.column_stack([np.ones(len(u)), self._surrogate(u), u @ self._directions])

    def _aim_at(self, level: float) -> None:
        surrogate, hints = self._surrogate, self._hints
        integral = integrate(
            lambda u: surrogate(u) - level,
            hints.shape[1],
            self._rng,
            target_cov=math.inf,
            hints=hints,
            regions=surrogate.regions,
        )
        self._mixture = integral.mixture.widened(_WIDE_SHARE)

    def _failure_chances(self, features: Array) -> Array:
        return np.sort(self._residuals).searchsorted(self._scatter.residuals(features, 0.0)) / len(self.true)

    def _density_of_zero(self, features: Array) -> Array:
        """Up to a factor. Half is normal, for the tail that the residuals have not shown yet."""
        needed = self._scatter.residuals(features, 0.0)
        density = np.exp(-(np.minimum(np.abs(needed), 30) ** 2) / 2)
        if len(self.true):
            grid = np.linspace(self._residuals.min() - 3, self._residuals.max() + 3, 200)
            kernels = np.exp(-(((grid[:, None] - self._residuals) / _BANDWIDTH) ** 2) / 2) / _BANDWIDTH
            density += np.interp(needed, grid, kernels.mean(axis=1), left=0, right=0)
        return density

    def _bins(self) -> tuple[Array, Array]:
        """All pools in few points: the features of each, and the probability of those with about its μ/s."""
        features, masses = (np.concatenate(parts) for parts in zip(*self._pools, strict=True))
        masses = masses * np.concatenate([np.full(len(part), len(part) / len(masses)) for part, _ in self._pools])
        order = np.argsort(self._scatter.residuals(features, 0.0))
        masses, starts = masses[order], np.linspace(0, len(order), _BINS + 1).astype(int)
        # Each bin's point is drawn by its probability: the one whose exponential clock rings first.
        clocks = self._rng.spawn(1)[0].standard_exponential(len(masses)) / (masses + 1e-300)
        rows = [start + clocks[start:stop].argmin() for start, stop in pairwise(starts)]
        return features[order[rows]], np.add.reduceat(masses, starts[:-1])
