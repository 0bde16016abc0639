"""The true model at fresh points across a frozen surrogate's boundary.

The surrogate is a control variate: pf = its own pf + E[true indicator - its indicator]. The expectation is
sampled with a known density that is nowhere zero, so the sum is unbiased however wrong the surrogate is.
The interval rests on that sum alone. Within it, the sizes of the errors then sharpen the estimate.
"""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array
from kslib.methods.design import Design
from kslib.methods.estimate import Z95, Checks, lognormal_interval
from kslib.methods.verification.frozen import Frozen

_CALLS_PER_POOL = 400
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # its multiples fill a circle evenly, however many are taken
_TAIL_THINNING = 0.75
# No disagreement in n calls only bounds their rate, by 3/n at 95%. Two imagined ones give that bound.
_IMAGINED_DISAGREEMENTS = 2
_NEAR = 3.0  # a predicted value is near zero if the probability below it is within this factor of pf
_FEWEST_NEAR = 12
_MOST_SHARPENING = 1.5  # standard errors


@dataclass(frozen=True)
class Verdict:
    pf: float
    error: float
    """The standard error of `pf`."""
    misplaced: float
    """The probability that the surrogate puts on the wrong side, over its own pf."""
    largest: float
    """The most probability that one disagreement stands for."""

    @property
    def cov(self) -> float:
        return self.error / self.pf if self.pf > 0 else math.inf

    @property
    def interval(self) -> tuple[float, float]:
        """The upper end allows for one more large disagreement, as in Fay and Feuer's gamma interval."""
        if self.pf == 0:
            return 0.0, min(Z95 * self.error, 1.0)
        raised = self.pf + self.largest / 2
        high = lognormal_interval(raised, math.hypot(self.error, self.largest) / raised)[1]
        low, usual_high = lognormal_interval(self.pf, self.cov)
        return low, max(high, usual_high)


class Check:
    """`width` is the band around the boundary that gets the most calls, as a multiple of the surrogate's pf."""

    def __init__(self, frozen: Frozen, design: Design, width: float, rng: np.random.Generator) -> None:
        self.frozen, self._design, self._width, self._rng = frozen, design, width, rng
        self.true: Array = np.empty(0)
        self._answers: dict[bytes, float] = {}
        self._waiting: Array = np.empty((0, design.u.shape[1]))
        self._planned_values: Array = np.empty(0)
        self._planned_masses: Array = np.empty(0)  # what each call would stand for if it were the only one
        self._core_mass = 0.0
        self._beyond: Array = np.empty(0)
        self._levels: Array = np.empty(0)  # predicted values, and the probability below each
        self._below: Array = np.empty(0)

    def extend(self, count: int) -> None:
        """One more batch of calls. The points come in one order however they are batched, so a journal has them."""
        while len(self._waiting) < count:
            self._plan()
        u, self._waiting = self._waiting[:count], self._waiting[count:]
        # A heavy point of the pool can be drawn twice. It counts twice, but is paid for once.
        if new := {point.tobytes(): point for point in u if point.tobytes() not in self._answers}:
            self._answers.update(zip(new, self._design.evaluate(np.array(list(new.values()))), strict=True))
        self.true = np.concatenate([self.true, [self._answers[point.tobytes()] for point in u]])

    def _plan(self) -> None:
        """Further points, of which any first few are stratified by the predicted value."""
        frozen = self.frozen
        pool, weights, predicted = frozen.pool(self._rng)
        self._levels, self._below = predicted, np.cumsum(weights) - weights / 2
        # By value alone a steep part of the boundary, such as a system's mode in other units, would get no calls.
        nearness = (predicted, predicted / frozen.slopes(pool, self._rng))
        distances = [_distance(scores, weights) / min(frozen.rough_pf, 0.5) for scores in nearness]
        density = np.mean([self._density(distance, weights) for distance in distances], axis=0)
        marks = (self._rng.random() + _GOLDEN_RATIO * np.arange(_CALLS_PER_POOL)) % 1
        picked = np.minimum(np.cumsum(density).searchsorted(marks), len(pool) - 1)

        self._waiting = np.vstack([self._waiting, frozen.lift(pool[picked], self._rng)])
        self._planned_values = np.concatenate([self._planned_values, predicted[picked]])
        self._planned_masses = np.concatenate([self._planned_masses, weights[picked] / density[picked]])
        core = distances[0] <= max(1.0, float(distances[0].min()))
        self._core_mass = float(weights[core].sum() / density[core].sum())

    @property
    def calls(self) -> int:
        """The points checked, a repeated one counting each time."""
        return len(self.true)

    @property
    def predicted(self) -> Array:
        return self._planned_values[: self.calls]

    @property
    def _masses(self) -> Array:
        """The probability that each call stands for."""
        return self._planned_masses[: self.calls] / self.calls

    @property
    def _corrections(self) -> Array:
        """What each call adds to the surrogate's pf: nothing where their signs agree."""
        return self._masses * ((self.true <= 0).astype(float) - (self.predicted <= 0))

    def add_missed(self, masses: Array) -> None:
        """Count failures that were sampled apart, far beyond the band that this check can resolve."""
        self._beyond = masses

    def verdict(self) -> Verdict:
        masses, own = self._masses, self.frozen.integral
        failed, terms = self.true <= 0, self._corrections
        misplaced = float(np.abs(terms).sum() + self._beyond.sum()) / own.pf
        pf, variance = own.pf + float(terms.sum()), float(terms @ terms) + (own.pf * own.cov) ** 2
        if pf < own.pf / 2:  # the control variate does harm, and could even make the sum negative
            pf, variance = float(masses @ failed), float(masses**2 @ failed)
        variance += self._imagined_variance + float(self._beyond @ self._beyond)
        pf = min(float(pf + self._beyond.sum()), 1.0)
        return Verdict(pf, math.sqrt(variance), misplaced, float(np.abs(terms).max()))

    def sharpened(self) -> float:
        """The verdict's pf, moved towards what the values say near the boundary.

        A sign tells whether the boundary has passed a point; a value tells how far it has moved. That needs
        the error to change slowly across the boundary, so it counts only as far as it scatters less.
        """
        verdict, own = self.verdict(), self.frozen.pf
        at_zero = float(np.interp(0.0, self._levels, self._below))
        if not (0 < at_zero < 1 / _NEAR and verdict.misplaced < 0.5 and np.isfinite(self.true).all()):
            return verdict.pf
        ratios = np.interp(self.predicted, self._levels, self._below) / at_zero
        near = (ratios > 1 / _NEAR) & (ratios < _NEAR)
        if near.sum() < _FEWEST_NEAR:
            return verdict.pf
        moved = np.interp((self.predicted - self.true)[near], self._levels, self._below) / at_zero
        shifts = np.clip(moved, 1 / _NEAR, _NEAR) - 1
        terms = self._corrections[near]
        by_signs = (terms @ terms + self._imagined_variance) / own**2
        by_values = shifts.var() / len(shifts) + (shifts.var() / 4) ** 2  # the square allows for their bias
        change = by_signs / (by_signs + by_values) * (own * shifts.mean() - terms.sum())
        reach = (1 + verdict.cov) ** _MOST_SHARPENING
        return float(np.clip(verdict.pf + change, verdict.pf / reach, min(verdict.pf * reach, 1.0)))

    def calls_needed(self, target_cov: float) -> float:
        """The size at which this check would meet the target, if it goes on as it began."""
        verdict = self.verdict()
        imagined = self._imagined_variance
        allowed = (target_cov * verdict.pf) ** 2
        if allowed == 0:
            return math.inf
        # The imagined share of the variance falls as 1/n^2, the rest as 1/n.
        seen = max(verdict.error**2 - imagined, 0.0)
        return self.calls * (seen + math.sqrt(seen**2 + 4 * allowed * imagined)) / (2 * allowed)

    def pairs(self) -> Checks:
        finite = np.isfinite(self.true)
        return Checks(self.predicted[finite], self.true[finite])

    def _density(self, distance: Array, weights: Array) -> Array:
        density = weights / (self._width + distance) * np.minimum(2 / (1 + distance), 1) ** _TAIL_THINNING
        return density / density.sum()

    @property
    def _imagined_variance(self) -> float:
        return _IMAGINED_DISAGREEMENTS * (self._core_mass / self.calls) ** 2


def _distance(scores: Array, weights: Array) -> Array:
    """The probability between each score and zero, so that the scale of g is of no account."""
    order = np.argsort(scores)
    below = np.empty(len(scores))
    below[order] = np.cumsum(weights[order]) - weights[order] / 2
    return np.abs(below - weights[scores <= 0].sum())
