"""pf of a noisy model, from the residuals of fresh calls around a frozen surrogate.

Under noise, signs alone take tens of thousands of calls. So the values are modelled as G = μ(Ĝ) + s(Ĝ) ε, with μ a
line, log s another, and one distribution of ε throughout, of any shape. Then pf is the mean, over the residuals, of
the probability that μ/s <= -ε, which the surrogate gives for free. The calls are drawn from u given G = 0, so that
errors which vary along the limit-state surface average out as they do in pf.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import FailureSample, Surrogate
from kslib.sampling.integration import integrate
from kslib.sampling.regions import Domain
from kslib.sampling.strata import Stratum, Variance

_POOL_PER_CALL = 20
_SMALLEST_POOL = 20_000
_POOL_NUMBERS = 2**22
_WIDE_SHARE = 0.3
_BINS = 1000
_REPLICATES = 100
_BANDWIDTH = 0.5  # of the residuals' spread
_CONTRADICTION = 3.5  # standard errors
_NORMAL_SCORES = ndtri((np.arange(2000) + 0.5) / 2000)


@dataclass(frozen=True)
class _Scatter:
    """μ and s. Beyond the predictions that were called, s stays as it is."""

    line: tuple[float, float]
    log_scale: tuple[float, float]
    seen: tuple[float, float]

    @classmethod
    def of(cls, predicted: Array, true: Array) -> "_Scatter":
        centre, deviation = float(predicted.mean()), float(predicted.std())
        x, growth = (predicted - centre) / deviation, 0.0
        for _ in range(4):
            slope, intercept = np.polyfit(x, true, 1, w=np.exp(-growth * x))
            sizes = np.abs(true - intercept - slope * x) * np.exp(-growth * x) + 1e-9 * deviation
            growth = float(np.clip(growth + np.mean(sizes * x) / sizes.mean(), -1, 1))
        log_scale = math.log(np.mean(sizes**2)) / 2 - growth * centre / deviation
        return cls(
            (slope / deviation, intercept - slope * centre / deviation),
            (growth / deviation, log_scale),
            (float(predicted.min()), float(predicted.max())),
        )

    def residuals(self, predicted: Array, true: Array | float) -> Array:
        log_scales = np.polyval(self.log_scale, np.clip(predicted, *self.seen))
        return np.asarray((true - np.polyval(self.line, predicted)) / np.exp(log_scales))


class ResidualSample:
    """`noise` is a first guess of the residuals' standard deviation."""

    def __init__(
        self, surrogate: Surrogate, design: ExperimentalDesign, noise: float, rng: np.random.Generator
    ) -> None:
        self._surrogate, self._design, self._rng = surrogate, design, rng
        self._scatter = _Scatter((1.0, 0.0), (0.0, math.log(noise)), (0.0, 0.0))
        self.predicted: Array = np.empty(0)
        self.true: Array = np.empty(0)
        self._pools: list[tuple[Array, Array]] = []  # predictions, and the probability that each stands for
        self._last: Array = design.u[:0]
        self._aim_at(noise)

    def extend(self, count: int) -> None:
        if len(self.true):
            self._aim_at(float(np.median(self.predicted)))
        size = max(min(_POOL_PER_CALL * count, _POOL_NUMBERS // self._last.shape[1]), _SMALLEST_POOL, count)
        self._last, masses = self._mixture.sample(size, self._rng)
        predicted = self._surrogate(self._last)
        self._pools.append((predicted, masses))
        chances = masses * self._density_of_zero(predicted) + 1e-300
        rows = self._rng.choice(size, count, replace=False, p=chances / chances.sum())
        self.true = np.append(self.true, self._design.evaluate(self._last[rows]))
        self.predicted = np.append(self.predicted, predicted[rows])
        if np.isfinite(self.true).all():
            self._scatter = _Scatter.of(self.predicted, self.true)

    @property
    def noise(self) -> float:
        return float(np.std(self.true - self.predicted))

    @property
    def surrogate_pf(self) -> float:
        levels, masses = self._bins()
        return float(masses[levels <= 0].sum())

    @property
    def reached(self) -> Domain:
        """As far from the surrogate's failures as the calls go."""
        return Domain(lambda u: self._surrogate(u) - self._scatter.seen[1])

    def stratum(self) -> Stratum:
        """The bootstrap refits μ and s. One more residual as bad as the worst is imagined."""
        count, bins = len(self.true), self._bins()
        terms = _terms(self._scatter, self._residuals, *bins)
        resampled = []
        for rows in self._rng.spawn(1)[0].integers(count, size=(_REPLICATES, count)):
            scatter = _Scatter.of(self.predicted[rows], self.true[rows])
            resampled.append(
                _terms(scatter, scatter.residuals(self.predicted[rows], self.true[rows]), *bins).mean()
            )
        # A sample that stopped on its own scatter would stop when it had missed the tail.
        foreseen = _terms(self._scatter, _NORMAL_SCORES, *bins)
        unseen = max(float(np.var(foreseen / foreseen.mean())) * terms.mean() ** 2 - terms.var(), 0) / count
        predicted, masses = self._pools[-1]
        of_pools = np.var(masses * self._failure_chances(predicted)) * len(masses) ** 2
        seen = np.var(resampled) + unseen + of_pools / sum(len(masses) for _, masses in self._pools)
        largest = float(terms.max()) / count
        return Stratum(float(terms.mean()), Variance(float(seen), largest**2, count), largest)

    @property
    def contradicted(self) -> bool:
        """Whether calls gave no value, or the number of failures is off in any third of the predictions."""
        if not np.isfinite(self.true).all() or self._scatter.line[0] <= 0:
            return True
        chances, failed = self._failure_chances(self.predicted), self.true <= 0
        return any(
            abs(failed[rows].sum() - chances[rows].sum())
            > _CONTRADICTION * math.sqrt(chances[rows] @ (1 - chances[rows]) + 1)
            for rows in np.array_split(np.argsort(self.predicted), 3)
        )

    def failures(self, count: int) -> FailureSample:
        predicted, masses = self._pools[-1]
        chances = masses * self._failure_chances(predicted) + 1e-300
        rows, copies = np.unique(
            self._rng.choice(len(masses), count, p=chances / chances.sum()), return_counts=True
        )
        return FailureSample(self._last[rows], copies / count)

    @property
    def _residuals(self) -> Array:
        return self._scatter.residuals(self.predicted, self.true)

    def _aim_at(self, level: float) -> None:
        surrogate, failures = self._surrogate, self._design.u[self._design.g <= 0]
        integral = integrate(
            lambda u: surrogate(u) - level,
            failures.shape[1],
            self._rng,
            target_cov=math.inf,
            hints=failures,
            regions=surrogate.regions,
        )
        self._mixture = integral.mixture.widened(_WIDE_SHARE)

    def _failure_chances(self, predicted: Array) -> Array:
        return np.sort(self._residuals).searchsorted(self._scatter.residuals(predicted, 0.0)) / len(self.true)

    def _density_of_zero(self, predicted: Array) -> Array:
        """Up to a factor. Half is normal, for the tail that the residuals have not shown yet."""
        needed = self._scatter.residuals(predicted, 0.0)
        density = np.exp(-np.minimum(needed**2, 1e3) / 2)
        if len(self.true):
            grid = np.linspace(self._residuals.min() - 3, self._residuals.max() + 3, 200)
            kernels = np.exp(-(((grid[:, None] - self._residuals) / _BANDWIDTH) ** 2) / 2) / _BANDWIDTH
            density += np.interp(needed, grid, kernels.mean(axis=1), left=0, right=0)
        return density

    def _bins(self) -> tuple[Array, Array]:
        """The distribution of the predictions: values, and the probability of each."""
        predicted, masses = (np.concatenate(parts) for parts in zip(*self._pools, strict=True))
        masses = masses * np.concatenate([np.full(len(part), len(part) / len(masses)) for part, _ in self._pools])
        order = np.argsort(predicted)
        starts = np.linspace(0, len(order), _BINS + 1).astype(int)
        return predicted[order[(starts[1:] + starts[:-1]) // 2]], np.add.reduceat(masses[order], starts[:-1])


def _terms(scatter: _Scatter, residuals: Array, levels: Array, masses: Array) -> Array:
    """pf, if every call had one of these residuals."""
    needed = scatter.residuals(levels, 0.0)
    order = np.argsort(-needed)
    return np.interp(-residuals, -needed[order], np.cumsum(masses[order]) - masses[order] / 2)
