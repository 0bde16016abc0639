"""The true model at fresh points across a frozen surrogate's boundary.

The surrogate is a control variate: pf = its own pf + E[true indicator - its indicator]. The expectation is
sampled with a known density that is nowhere zero, so the sum is unbiased however wrong the surrogate is.
"""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array
from kslib.methods.design import Design
from kslib.methods.estimate import Checks
from kslib.methods.verification.frozen import Frozen

_TAIL_THINNING = 0.75
# No disagreement in n calls only bounds their rate, by 3/n at 95%. Two imagined ones give that bound.
_IMAGINED_DISAGREEMENTS = 2


@dataclass(frozen=True)
class Verdict:
    pf: float
    error: float
    """The standard error of `pf`."""
    misplaced: float
    """The probability that the surrogate puts on the wrong side, over its own pf."""

    @property
    def cov(self) -> float:
        return self.error / self.pf if self.pf > 0 else math.inf


class Check:
    """`width` is the band around the boundary that gets the most calls, as a multiple of the surrogate's pf."""

    def __init__(self, frozen: Frozen, design: Design, width: float, rng: np.random.Generator) -> None:
        self.frozen, self._design, self._width, self._rng = frozen, design, width, rng
        self.calls = 0
        self.predicted: Array = np.empty(0)
        self.true: Array = np.empty(0)
        self._masses: Array = np.empty(0)  # what each call would stand for if it were the only one
        self._core_mass = 0.0
        self._beyond: Array = np.empty(0)

    def extend(self, count: int) -> None:
        """One more batch of calls, stratified by the predicted value."""
        frozen = self.frozen
        pool, weights, predicted = frozen.pool(10 * count, self._rng)
        # The distance from the boundary is measured in probability, so that the scale of g is of no account.
        distance = np.abs(np.cumsum(weights) - weights / 2 - weights[predicted <= 0].sum()) / min(frozen.pf, 0.5)
        density = weights / (self._width + distance) * np.minimum(2 / (1 + distance), 1) ** _TAIL_THINNING
        density /= density.sum()
        copies = np.diff(np.floor(np.cumsum(density) * count + self._rng.random()), prepend=0.0)
        picked = np.repeat(np.arange(len(pool)), copies.astype(int))[:count]

        true = self._design.evaluate(frozen.lift(pool[picked], self._rng))
        self.calls += len(picked)
        self.predicted = np.concatenate([self.predicted, predicted[picked]])
        self.true = np.concatenate([self.true, true])
        self._masses = np.concatenate([self._masses, weights[picked] / density[picked]])
        core = distance <= max(1.0, distance.min())
        self._core_mass = float(weights[core].sum() / density[core].sum())

    def add_missed(self, masses: Array) -> None:
        """Count failures that were sampled apart, far beyond the band that this check can resolve."""
        self._beyond = masses

    def verdict(self) -> Verdict:
        masses, own = self._masses / self.calls, self.frozen.integral
        failed = self.true <= 0
        terms = masses * (failed.astype(float) - (self.predicted <= 0))
        misplaced = float(np.abs(terms).sum() + self._beyond.sum()) / own.pf
        pf, variance = own.pf + terms.sum(), terms @ terms + (own.pf * own.cov) ** 2
        if pf < own.pf / 2:  # the control variate does harm, and could even make the sum negative
            pf, variance = masses @ failed, masses**2 @ failed
        variance += _IMAGINED_DISAGREEMENTS * (self._core_mass / self.calls) ** 2 + self._beyond @ self._beyond
        return Verdict(min(float(pf + self._beyond.sum()), 1.0), math.sqrt(variance), misplaced)

    def calls_needed(self, target_cov: float) -> float:
        """The size at which this check would meet the target, if it goes on as it began."""
        verdict = self.verdict()
        imagined = _IMAGINED_DISAGREEMENTS * (self._core_mass / self.calls) ** 2
        allowed = (target_cov * verdict.pf) ** 2
        if allowed == 0:
            return math.inf
        # The imagined share of the variance falls as 1/n^2, the rest as 1/n.
        seen = max(verdict.error**2 - imagined, 0.0)
        return self.calls * (seen + math.sqrt(seen**2 + 4 * allowed * imagined)) / (2 * allowed)

    def pairs(self) -> Checks:
        finite = np.isfinite(self.true)
        return Checks(self.predicted[finite], self.true[finite])
