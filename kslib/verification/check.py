"""The true model at fresh points across a frozen surrogate's boundary.

The surrogate is a control variate: pf = its own pf + E[true indicator - its indicator]. The expectation is
sampled with a known density that is nowhere zero, so the sum is unbiased however wrong the surrogate is.
The interval rests on that sum alone. Within it, the sizes of the errors then sharpen the estimate.
"""

import math
from collections.abc import Sequence

import numpy as np

from kslib.arrays import Array, Mask
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Checks, Points
from kslib.sampling.strata import Stratum, Tally, Variance, pooled
from kslib.verification.frozen import Frozen
from kslib.verification.verdict import Verdict

_CALLS_PER_POOL = 400
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2  # its multiples fill a circle evenly, however many are taken
_TAIL_THINNING = 0.75
# No disagreement in n calls only bounds their rate, by 3/n at 95%. Two imagined ones give that bound.
_IMAGINED_DISAGREEMENTS = 2
_NEAR = 3.0  # a predicted value is near zero if the probability below it is within this factor of pf
_FEWEST_NEAR = 12
_FORESEEN_BAND = 3.0  # times pf; what recurs beyond it is for the search
LEAST_VARIANCE = 0.2
"""Of a call, over pf²: the share of the disagreements that a check has to imagine."""
_LEAST_COVERAGE = 0.9
_MOST_SHARPENING = 1.5  # standard errors


class Check:
    """`width` is the band around the boundary that gets the most calls, as a multiple of the surrogate's pf."""

    def __init__(self, frozen: Frozen, design: ExperimentalDesign, width: float, rng: np.random.Generator) -> None:
        self.frozen, self._design, self._width, self._rng = frozen, design, width, rng
        self.true: Array = np.empty(0)
        self.earlier: tuple[Tally, ...] = ()
        """Checks of other surrogates that count with this one."""
        self.elsewhere: Mask = np.empty(0, dtype=bool)
        """The calls whose failure another sample counts."""
        self._call_weight = 1 / LEAST_VARIANCE
        self._adopted: tuple[Array, float] | None = None  # the masses of another check's calls, and their worth
        self._answers: dict[bytes, float] = {}
        self._planned: Array = np.empty((0, design.u.shape[1]))
        self._planned_values: Array = np.empty(0)
        self._planned_masses: Array = np.empty(0)  # what each call would stand for if it were the only one
        self._core_mass = 0.0
        self._planned_slopes: Array = np.empty(0)
        self._planned_near: Mask = np.empty(0, dtype=bool)
        self._distances: Array = np.empty(0)  # from the boundary, and one call's variance if it moved so far
        self._flip_variances: Array = np.empty(0)
        self._levels: Array = np.empty(0)  # predicted values, and the probability below each
        self._below: Array = np.empty(0)

    def extend(self, count: int) -> None:
        """One more batch of calls. The points come in one order however they are batched, so a journal has them."""
        u = self.planned(self.calls, count)
        # A heavy point of the pool can be drawn twice. It counts twice, but is paid for once.
        if new := {point.tobytes(): point for point in u if point.tobytes() not in self._answers}:
            self._answers.update(zip(new, self._design.evaluate(np.array(list(new.values()))), strict=True))
        self.true = np.concatenate([self.true, [self._answers[point.tobytes()] for point in u]])
        self.elsewhere = np.append(self.elsewhere, np.zeros(count, dtype=bool))
        self._design.on_check(self.points.u, self._planned_masses[: self.calls], self.calls - count)

    def planned(self, first: int, count: int) -> Array:
        while len(self._planned) < first + count:
            self._plan()
        return self._planned[first : first + count]

    def masses_alone(self, u: Array) -> Array:
        """What each point would stand for as this check's only call. They take the place of its own plan."""
        self._planned, self._planned_near = self._planned[:0], self._planned_near[:0]
        self._planned_values = self._planned_masses = self._planned_slopes = np.empty(0)
        self._plan(u)
        return self._planned_masses

    def adopt(self, calls: Points, masses: Array) -> None:
        """In place of any calls of its own, those that were drawn for another limit state or distribution.

        The surrogate must not have seen them. They are worth as many calls as they resemble this check's own.
        """
        self.true, self.elsewhere = calls.g, np.zeros(len(masses), dtype=bool)
        # They sum to 1 on average. Far less shows that the old density was thin where this check would go.
        ratios = masses / self.masses_alone(calls.u)
        coverage, error = float(ratios.sum()), float(ratios.std()) * math.sqrt(len(ratios))
        reaches = coverage > 0 and coverage + 2 * error >= _LEAST_COVERAGE
        self._adopted = masses, coverage**2 / float(ratios @ ratios) * min(coverage, 1) ** 2 if reaches else 0.0

    def _plan(self, given: Array | None = None) -> None:
        """Further points, of which any first few are stratified by the predicted value; or the `given` ones."""
        frozen = self.frozen
        pool, weights, predicted = frozen.pool(self._rng)
        if given is not None:  # they join the pool with next to no weight, to learn what each would be there
            z = frozen.surrogate.project(given)
            predicted = np.append(frozen.surrogate.predict(z), predicted)
            order, light = np.argsort(predicted), np.full(len(z), 1e-12 * frozen.rough_pf)
            pool, weights, predicted = (
                np.vstack([z, pool])[order],
                np.append(light, weights)[order],
                predicted[order],
            )
            picked = np.argsort(order)[: len(z)]
        self._levels, self._below = predicted, np.cumsum(weights) - weights / 2
        # By value alone a steep part of the boundary, such as a system's mode in other units, would get no calls.
        slopes = self._slopes(pool)
        nearness = (predicted, predicted / slopes)
        distances = [_distance(scores, weights) / min(frozen.rough_pf, 0.5) for scores in nearness]
        density = self._aimed(np.mean([self._density(d, weights) for d in distances], axis=0), weights)
        if given is None:
            marks = (self._rng.random() + _GOLDEN_RATIO * np.arange(_CALLS_PER_POOL)) % 1
            picked = np.minimum(np.cumsum(density).searchsorted(marks), len(pool) - 1)
            given = frozen.surrogate.lift(pool[picked], self._rng)
        self._planned = np.vstack([self._planned, given])
        self._planned_values = np.concatenate([self._planned_values, predicted[picked]])
        self._planned_masses = np.concatenate([self._planned_masses, weights[picked] / density[picked]])
        core = distances[0] <= max(1.0, float(distances[0].min()))
        self._core_mass = float(weights[core].sum() / density[core].sum())

        near = distances[1] <= max(_FORESEEN_BAND, float(distances[1].min()))
        self._planned_slopes = np.concatenate([self._planned_slopes, slopes[picked]])
        self._planned_near = np.concatenate([self._planned_near, near[picked]])
        order = np.flatnonzero(near & (density > 0))
        order = order[np.argsort(nearness[1][order])]
        terms = weights[order] * (weights[order] / density[order])
        self._distances = nearness[1][order]
        self._flip_variances = np.abs(np.cumsum(terms) - terms[self._distances <= 0].sum())

    def _slopes(self, pool: Array) -> Array:
        return self.frozen.slopes(pool, self._rng)

    def _aimed(self, density: Array, weights: Array) -> Array:
        """Each point's chance of a call, from the one that suits an error of unknown size."""
        return density

    @property
    def head_start(self) -> float:
        """What earlier checks are worth, in calls of this one."""
        return sum(tally.weight for tally in self.earlier) / self._call_weight

    @property
    def credit(self) -> float:
        """The part of that which stands in for the fewest calls of a check."""
        return sum(tally.weight for tally in self.earlier if tally.stands_in) / self._call_weight

    @property
    def expected_pf(self) -> float:
        return self.frozen.pf

    @property
    def worth(self) -> float:
        """Its calls or, if they are adopted, as many of its own."""
        return self._adopted[1] if self._adopted else self.calls

    @property
    def calls(self) -> int:
        """The points checked, a repeated one counting each time."""
        return len(self.true)

    @property
    def points(self) -> Points:
        return Points(self._planned[: self.calls], self.true)

    @property
    def predicted(self) -> Array:
        return self._planned_values[: self.calls]

    @property
    def _masses(self) -> Array:
        """The probability that each call stands for."""
        return self._adopted[0] if self._adopted else self._planned_masses[: self.calls] / self.calls

    @property
    def _corrections(self) -> Array:
        """What each call adds to the surrogate's pf: nothing where their signs agree."""
        return self._masses * (self._failed.astype(float) - (self.predicted <= 0))

    @property
    def _failed(self) -> Mask:
        return (self.true <= 0) & ~self.elsewhere[: self.calls]

    @property
    def _by_sign(self) -> Mask:
        by_sign = self.frozen.surrogate.by_sign
        return by_sign(self.points.u) if by_sign else np.zeros(self.calls, dtype=bool)

    @property
    def _foreseen_variance(self) -> float:
        """That of the corrections, if each residual near the boundary recurred at any distance from it.

        Few signs disagree, so a check that stopped on their scatter alone would stop when it had been lucky.
        """
        residuals, predicted = self.true - self.predicted, self.predicted
        # Where only signs were learnt, a wrong one says no more than that the boundary has moved past its point.
        residuals = np.where(self._by_sign, -2 * predicted * ((self.true <= 0) != (predicted <= 0)), residuals)
        shifts = -residuals / self._planned_slopes[: self.calls]
        variances = np.interp(shifts, self._distances, self._flip_variances)
        near = self._planned_near[: self.calls]
        # Where g jumps at the boundary, a residual tells only of the side on which it was seen.
        sides = [(near & (predicted > 0), residuals < 0), (near & (predicted <= 0), residuals > 0)]
        return sum(float(np.mean((variances * flips)[side])) for side, flips in sides if side.any()) / self.worth

    def stratum(self) -> Stratum:
        """The probability of all failures but those `elsewhere`."""
        if self._pools_with_earlier and (stratum := pooled([*self.earlier, self.tally()])).pf > self.frozen.pf / 2:
            return stratum
        return self._own_stratum()

    def tally(self) -> Tally:
        terms, own = self._corrections, self.frozen.integral
        of_integral = (own.pf * own.cov) ** 2
        return Tally(
            self.worth * self._call_weight,
            own.pf + float(terms.sum()),
            float(terms @ terms) + of_integral,
            self._foreseen_variance + of_integral,
            self._imagined_variance,
            float(np.abs(terms).max()),
            self.calls,
            self._own_sharpened(),
        )

    @property
    def _pools_with_earlier(self) -> bool:
        return bool(self.earlier)

    def _own_stratum(self) -> Stratum:
        masses, own = self._masses, self.frozen.integral
        failed, terms = self._failed, self._corrections
        pf, seen = own.pf + float(terms.sum()), max(float(terms @ terms), self._foreseen_variance)
        if pf < own.pf / 2:  # the control variate does harm, and could even make the sum negative
            pf, seen = float(masses @ failed), float(masses**2 @ failed)
        variance = Variance(seen + (own.pf * own.cov) ** 2, self._imagined_variance, self.calls)
        return Stratum(pf, variance, float(np.abs(terms).max()))

    @property
    def misplaced(self) -> float:
        """The probability that the surrogate puts on the wrong side."""
        return float(np.abs(self._corrections).sum())

    def sharpened(self) -> float:
        """The stratum's pf, moved towards what the values say near the boundary."""
        if not self.earlier:
            return self._own_sharpened()
        return within_reach(by_values([*self.earlier, self.tally()]), Verdict((self.stratum(),)))

    def _own_sharpened(self) -> float:
        """A sign tells whether the boundary has passed a point; a value tells how far it has moved. That needs
        the error to change slowly across the boundary, so it counts only as far as it scatters less.
        """
        verdict, own = Verdict((self._own_stratum(),)), self.frozen.pf
        at_zero = float(np.interp(0.0, self._levels, self._below))
        if not (0 < at_zero < 1 / _NEAR and self.misplaced < own / 2 and np.isfinite(self.true).all()):
            return verdict.pf
        ratios = np.interp(self.predicted, self._levels, self._below) / at_zero
        near = (ratios > 1 / _NEAR) & (ratios < _NEAR)
        if near.sum() < _FEWEST_NEAR or self._by_sign[near].any():
            return verdict.pf
        moved = np.interp((self.predicted - self.true)[near], self._levels, self._below) / at_zero
        shifts = np.clip(moved, 1 / _NEAR, _NEAR) - 1
        terms = self._corrections[near]
        by_signs = (terms @ terms + self._imagined_variance) / own**2
        by_shifts = shifts.var() / len(shifts) + (shifts.var() / 4) ** 2  # the square allows for their bias
        change = by_signs / (by_signs + by_shifts) * (own * shifts.mean() - terms.sum())
        return within_reach(verdict.pf + change, verdict)

    def pairs(self) -> Checks:
        finite = np.isfinite(self.true) & ~self._by_sign
        return Checks(self.predicted[finite], self.true[finite])

    def _density(self, distance: Array, weights: Array) -> Array:
        density = weights / (self._width + distance) * np.minimum(2 / (1 + distance), 1) ** _TAIL_THINNING
        return density / density.sum()

    @property
    def _imagined_variance(self) -> float:
        return self._imagined_variance_at(self.worth)

    def _imagined_variance_at(self, calls: float) -> float:
        return _IMAGINED_DISAGREEMENTS * (self._core_mass / calls) ** 2


def by_values(tallies: Sequence[Tally]) -> float:
    return float(np.average([tally.by_values for tally in tallies], weights=[tally.weight for tally in tallies]))


def within_reach(sharpened: float, verdict: Verdict) -> float:
    reach = (1 + verdict.cov) ** _MOST_SHARPENING
    return float(np.clip(sharpened, verdict.pf / reach, min(verdict.pf * reach, 1.0)))


def _distance(scores: Array, weights: Array) -> Array:
    """The probability between each score and zero, so that the scale of g is of no account."""
    order = np.argsort(scores)
    below = np.empty(len(scores))
    below[order] = np.cumsum(weights[order]) - weights[order] / 2
    return np.abs(below - weights[scores <= 0].sum())
