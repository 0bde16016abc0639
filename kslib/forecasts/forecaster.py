"""From all calls so far to the next forecast.

The leading surrogate with the regions of its outliers is one rival. The other is the best surrogate that is fitted
to the outliers too. The verdicts of fresh calls decide between them.
"""

import math

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array, Mask
from kslib.forecasts.calls import DRAWN, FOLLOWING, Calls
from kslib.forecasts.contest import EXACT, Calibrated, Contest
from kslib.forecasts.fit import Learner
from kslib.forecasts.forecast import Forecast
from kslib.forecasts.learners import smooth_learners, worst_of_many
from kslib.forecasts.outliers import bounds_of, find_outliers
from kslib.forecasts.regions import MATTERS, Region, fit_regions
from kslib.structure.anatomy import Insight

_FEWEST_MEMBERS = 5  # fewer values that no call has repeated are errors of the surrogate, and no region
_MANY_CALLS, _SELDOM = 1500, 1.3  # beyond so many, the surrogates are refitted once the calls have grown so much
_BEYOND_BETA = 2.2


class Forecaster:
    def __init__(
        self, dimension: int, insight: Insight | None, first: list[Learner], rng: np.random.Generator
    ) -> None:
        whole = [*first, *smooth_learners(dimension, insight), *worst_of_many(dimension, rng)]
        self._contest, self._fitted_at = Contest(whole, smooth_learners(dimension, insight), rng), 0
        self._rivals = (Forecast(dimension),) * 2
        """With regions, and without."""
        self._lead = 0.0
        """The first's, in the logarithm of the recent verdicts' likelihood."""
        self.outliers: Mask = np.zeros(0, dtype=bool)
        self.regions: list[Region] = []
        self.sporadic: set[int] = set()
        """The rows of failures that calls right beside them do not repeat."""
        self.among_failures: set[int] = set()
        """Those of them that are crashes where the model would fail anyway."""

    def find_regions(self, calls: Calls) -> None:
        """Of the outliers from the last surrogate."""
        smooth, known = self._rivals[0].smooth, len(self.outliers)
        if len(new := calls[known:]):
            first, second = (
                np.log(1.001 - np.abs(each.chance_at(new.u) - new.failed)).sum() for each in self._rivals
            )
            self._lead = 0.7 * self._lead + first - second
        before = np.pad(self.outliers, (0, len(new)))
        with np.errstate(all="ignore"):
            self.outliers = find_outliers(calls, smooth) & ~np.isin(np.arange(len(calls)), list(self.sporadic))
            bounds = bounds_of(calls, self.outliers, smooth)
        self.regions = fit_regions(self.regions, bounds, self.outliers & ~before & (calls.kinds != FOLLOWING))

    @property
    def error(self) -> float:
        """Of the smooth surrogate, against which outliers are found."""
        return max(smooth.error, EXACT) if (smooth := self._rivals[0].smooth) else math.inf

    def unforeseen_failures(self, calls: Calls) -> Mask:
        """Crashes, and failed outliers where the smooth surrogate is clearly safe, away from all known regions."""
        unforeseen = np.isneginf(calls.g)
        if smooth := self._rivals[0].smooth:
            with np.errstate(all="ignore"):
                unforeseen |= calls.failed & find_outliers(calls, smooth) & (smooth.unseen(calls)[0] > smooth.slope)
        return unforeseen & ~self._within_regions(calls.u)

    def are_as_forecast(self, twins: Calls) -> Mask:
        """Whether each has kept half of its forecast margin."""
        if (smooth := self._rivals[0].smooth) is None:
            return ~twins.failed
        with np.errstate(all="ignore"):
            return smooth.observed(twins) > smooth.fit.mean(smooth.project(twins.u)) / 2

    def __call__(self, calls: Calls, pf: float, measured: float) -> Forecast:
        """`pf` is a guess, which says how far out calls are worth fitting, and which regions matter.

        `measured` is the latest pf that the stages have shown to within a factor of two, or else 1.
        """
        dimension, beta = calls.u.shape[1], max(-float(ndtri(pf)), 2.0)
        plausible = np.sum(calls.u**2, axis=1) <= dimension + (beta + _BEYOND_BETA) ** 2 + math.sqrt(32 * dimension)
        if len(calls) < _MANY_CALLS + 4 * dimension or len(calls) > _SELDOM * self._fitted_at:
            unfit = np.pad(self.outliers, (0, len(calls) - len(self.outliers)))
            unfit[list(self.sporadic)] = True
            with np.errstate(all="ignore"):
                self._contest.update(calls, plausible, unfit, measured)
            self._fitted_at = len(calls)
        smooth, whole = self._contest.leader, self._contest.whole_leader
        if smooth is None or self._rivals[0].smooth is None:
            self._rivals = (Forecast(dimension, smooth),) * 2
            self.find_regions(calls)
        regions = tuple(region for region in self.regions if _is_real(region, calls, smooth))
        rates = self._rate(calls), float(np.mean(np.isposinf(calls.g[calls.kinds == DRAWN])) if smooth else 0)
        self._rivals = Forecast(dimension, smooth, regions, *rates), Forecast(dimension, whole, (), *rates)
        return self._rivals[bool(regions and self._lead < 0 and whole and _explains(whole, regions, calls, pf))]

    def _rate(self, calls: Calls) -> float:
        """Of the sporadic failures that no region has explained since.

        If all lie among other failures, they count only until the safe calls should have shown five more.
        """
        rows, fair = np.array(sorted(self.sporadic), dtype=np.intp), calls.kinds != FOLLOWING
        rows = rows[~self._within_regions(calls.u[rows]) & fair[rows]]
        if self.among_failures.issuperset(rows.tolist()) and np.sum(~calls.failed) * len(rows) > 5 * rows.max(
            initial=0
        ):
            return 0.0
        return len(rows) / int(fair.sum())

    def _within_regions(self, u: Array) -> Mask:
        known = [r for r in self.regions if r.polytope.members.sum() >= _FEWEST_MEMBERS and r.sharpness > 1]
        return np.any([np.zeros(len(u), dtype=bool), *(region.distance(u) < 1 for region in known)], axis=0)


def _is_real(region: Region, calls: Calls, smooth: Calibrated | None) -> bool:
    members = region.polytope.members
    return smooth is None or members.sum() >= _FEWEST_MEMBERS or bool(np.isneginf(calls.g[members]).any())


def _explains(whole: Calibrated, regions: tuple[Region, ...], calls: Calls, pf: float) -> bool:
    """Whether it foresees nearly all failures of each region that matters, when they are left out."""
    missed = whole.chance(*whole.unseen(calls)) < 1e-3
    failures = [region.polytope.members & calls.failed for region in regions if region.probability > MATTERS * pf]
    return all(missed[own].sum() <= 0.05 * own.sum() for own in failures)
