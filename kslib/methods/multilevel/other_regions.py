"""The failure regions that the levels did not reach, since g slopes more steeply towards another."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array, Mask
from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import WIDEST_COV, Z95, Estimate, FailureSample, lognormal_interval
from kslib.estimation.task import Task
from kslib.methods.multilevel.search import search
from kslib.sampling.covering import covering
from kslib.sampling.levels import Level
from kslib.sampling.probes import BLIND_PF, SOUGHT_SHARE, reach_for
from kslib.sampling.regions import FIRST_DRAWS, NOWHERE, Domain, RegionSample, beside

_SHARE_OF_TARGET = 0.7
_UNDERRATED = 2.0
_MOST_BATCHES = 8
_OUT_OF_CALLS = "max_calls does not cover the search for other failure regions."


class OtherRegions:
    """Searches beyond the failures of a run's last level, and samples what it finds.

    The `failures` of the run's earlier calls can lie in a region that its chains have since left.
    """

    def __init__(self, task: Task, level: Level, failures: Array) -> None:
        self._task, self._centres = task, list[Array]()
        self._pf = level.pf or min(BLIND_PF, (task.required_pf or 1) / 2)
        self._known, means = covering(level.u, level.failure_weights, task.rng)
        self.sample: RegionSample | None = None
        self.warning: str | None = _OUT_OF_CALLS
        """Unless the search was made, and every failure that it met is accounted for."""
        task.report("search")
        with suppress(BudgetExhausted):
            warning = search(task, self._pf, self._known, failures, self._centres)
            if means and (audit := _underrated(task, level, self._known, means + self._centres)):
                task.note("the levels underrate a region that they reached late, so it is sampled anew")
                self._centres += [*audit.means[: len(means)], audit.means[-1]]
                self._known, failures = NOWHERE, np.vstack([failures, audit.failures])
                warning = search(task, audit.pf, NOWHERE, failures, self._centres) or warning
            if self._centres:
                # Later runs of the levels may meet regions that this sample would not.
                self._known |= beside(self._centres)
                sample = RegionSample(task.g, self._centres, self._known, failures, task.rng)
                sample.extend(FIRST_DRAWS * len(self._centres))
                self.sample = sample
            self.warning = warning

    def hold(self, u: Array) -> Mask:
        """Whether a failure at each point is counted here, so that a later run must leave it out."""
        return ~self._known(u) if self.sample else np.zeros(len(u), dtype=bool)

    def refine(self, own: Estimate, most_calls: int) -> None:
        """Sample until the error here is small beside that of the levels' `own` estimate, or beside the target."""
        task, sample, own_pf = self._task, self.sample, own.pf or 0.0
        own_error = own_pf * (own.cov or 0.0)
        while sample is not None and (affordable := min(task.g.remaining, most_calls - sample.calls)) > 0:
            allowed = max(own_error / 2, _SHARE_OF_TARGET * task.target_cov * (own_pf + sample.pf)) ** 2
            growth = sample.variance().growth_for(allowed)
            if growth <= 1:
                break
            sample.extend(min(max(int(min(growth - 1, 1) * sample.draws), FIRST_DRAWS), affordable))

    def added_to(self, own: Estimate, slopes_away: bool) -> Estimate:
        """`slopes_away` says that the levels followed g as far as they could, and met no failure."""
        estimate = replace(own, details={**own.details, "regions_found": len(self._centres)})
        if self.sample is not None:
            estimate = _with_sample(estimate, self.sample)
        elif own.pf == 0 and slopes_away:
            estimate = replace(estimate, interval=(0.0, float(ndtr(-reach_for(self._pf))) / SOUGHT_SHARE))
        if self.warning is None:
            return estimate
        return replace(
            estimate,
            status="budget_exhausted" if self.warning is _OUT_OF_CALLS else "not_converged",
            cov=None,
            interval=None,
            verified=False,
            warnings=(*estimate.warnings, self.warning),
        )


def _underrated(task: Task, level: Level, known: Domain, centres: list[Array]) -> RegionSample | None:
    """An importance sample of what the levels are said to know, if it shows far more than their pf.

    Chains can cross into a region only at the last levels, and then carry a tiny part of its probability.
    """
    failures = level.u[level.g <= 0]
    centres = [*centres, failures[np.linalg.norm(failures, axis=1).argmin()]]  # a few strays have no cluster
    sample = RegionSample(task.g, centres, lambda u: ~known(u), failures[:0], task.rng)
    for batch in range(_MOST_BATCHES):
        sample.extend(2 * FIRST_DRAWS * len(centres))
        error = float(np.linalg.norm(sample.masses))
        if sample.pf - 2 * error > _UNDERRATED * level.pf:
            return sample
        if batch and sample.pf + 2 * error < _UNDERRATED * level.pf:
            return None
    return sample if sample.pf > _UNDERRATED * level.pf else None


def _with_sample(own: Estimate, sample: RegionSample) -> Estimate:
    own_pf, error = own.pf or 0.0, math.sqrt(sample.variance().total)
    pf = min(own_pf + sample.pf, 1.0)
    failures = FailureSample(sample.failures, sample.masses)
    if own.failures is not None:
        weights = np.append(own_pf * own.failures.weights, sample.masses)
        failures = FailureSample(np.vstack([own.failures.u, sample.failures]), weights)
    unknown = replace(own, pf=pf or None, cov=None, interval=None, verified=False, failures=failures)
    if pf == 0 or error > WIDEST_COV * pf:
        return unknown
    # Levels that could not tell their own error do no harm where they hold a small part of pf.
    own_cov, own_interval = own.cov, own.interval
    if own_cov is None or own_interval is None:
        if own_pf > error:
            return unknown
        own, own_cov, own_interval = replace(own, warnings=()), 1.0, (0.0, 3 * own_pf)
    ends = zip(own_interval, _interval_of(sample, error), strict=True)
    below, above = (math.hypot(first - own_pf, second - sample.pf) for first, second in ends)
    cov, interval = math.hypot(own_pf * own_cov, error) / pf, (max(pf - below, 0.0), min(pf + above, 1.0))
    return replace(own, pf=pf, cov=cov, interval=interval, verified=True, failures=failures)


def _interval_of(sample: RegionSample, error: float) -> tuple[float, float]:
    """The upper end allows for one more large hit, as in Fay and Feuer's gamma interval."""
    if (pf := min(sample.pf, 1.0)) == 0:
        return 0.0, min(Z95 * error, 1.0)
    largest = float(sample.masses.max())
    raised = pf + largest / 2
    low, high = lognormal_interval(pf, error / pf)
    return low, max(high, lognormal_interval(raised, math.hypot(error, largest) / raised)[1])
