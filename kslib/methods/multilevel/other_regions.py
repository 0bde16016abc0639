"""The failure regions that the levels did not reach, since g slopes more steeply towards another."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from kslib.arrays import Array, Mask
from kslib.errors import BudgetExhausted
from kslib.methods.estimate import Estimate, FailureSample
from kslib.methods.task import Task
from kslib.methods.verification.search import Search
from kslib.methods.verification.verdict import WIDEST_COV, Verdict
from kslib.sampling.levels import Level
from kslib.sampling.regions import FIRST_DRAWS, RegionSample, belongs, covering

_SHARE_OF_TARGET = 0.7


class OtherRegions:
    """Searches beyond the failures of a run's last level, and samples what it finds."""

    def __init__(self, task: Task, level: Level, search: Search | None) -> None:
        search = search or Search(task)
        self._task, self._search, self._out_of_calls = task, search, True
        self._known = covering(level.u, level.failure_weights, task.rng)
        self.sample: RegionSample | None = None
        self.complete = False
        """Whether the search was made, and every failure that it met is accounted for."""
        task.report("search")
        with suppress(BudgetExhausted):
            explained = search.look_beyond(level.pf, self._known)
            if search.regions:
                sample = RegionSample(task.g, search.regions, self._known, task.rng)
                sample.extend(FIRST_DRAWS * len(search.regions))
                self.sample = sample
            self.complete, self._out_of_calls = explained, False

    def hold(self, u: Array) -> Mask:
        """Whether a failure at each point is counted here, so that a later run must leave it out."""
        return belongs(u, self.sample.centres) & ~self._known(u) if self.sample else np.zeros(len(u), dtype=bool)

    def refine(self, own: Estimate, most_calls: int) -> None:
        """Sample until the error here is small beside that of the levels' `own` estimate, or beside the target."""
        task, sample, own_pf = self._task, self.sample, own.pf or 0.0
        own_error = own_pf * (own.cov or 0.0)
        while sample is not None and (affordable := min(task.g.remaining, most_calls - sample.calls)) > 0:
            allowed = max(own_error / 2, _SHARE_OF_TARGET * task.target_cov * (own_pf + sample.pf)) ** 2
            growth = sample.stratum().variance.growth_for(allowed)
            if growth <= 1:
                break
            sample.extend(min(max(int(min(growth - 1, 1) * sample.draws), FIRST_DRAWS), affordable))

    def added_to(self, own: Estimate, slopes_away: bool) -> Estimate:
        """`slopes_away` says that the levels followed g as far as they could, and met no failure."""
        estimate = replace(own, details={**own.details, "regions_found": len(self._search.regions)})
        if self.sample is not None:
            estimate = _with_sample(estimate, self.sample)
        elif own.pf == 0 and slopes_away:
            estimate = replace(estimate, interval=(0.0, self._search.bound))
        if self.complete:
            return estimate
        warning = (
            "max_calls does not cover the search for other failure regions."
            if self._out_of_calls
            else "The search found more failure regions than it can follow, so pf may be higher."
        )
        return replace(
            estimate,
            status="budget_exhausted" if self._out_of_calls else "not_converged",
            cov=None,
            interval=None,
            verified=False,
            warnings=(*estimate.warnings, warning),
        )


def _with_sample(own: Estimate, sample: RegionSample) -> Estimate:
    other, own_pf = Verdict((sample.stratum(),)), own.pf or 0.0
    pf = min(own_pf + other.pf, 1.0)
    failures = FailureSample(sample.failures, sample.masses)
    if own.failures is not None:
        weights = np.append(own_pf * own.failures.weights, sample.masses)
        failures = FailureSample(np.vstack([own.failures.u, sample.failures]), weights)
    unknown = replace(own, pf=pf or None, cov=None, interval=None, verified=False, failures=failures)
    if pf == 0 or other.error > WIDEST_COV * pf:
        return unknown
    # Levels that could not tell their own error do no harm where they hold a small part of pf.
    if own.cov is None or own.interval is None:
        if own_pf > other.error:
            return unknown
        own = replace(own, cov=1.0, interval=(0.0, 3 * own_pf), warnings=())
    assert own.cov is not None and own.interval is not None
    low, high = (math.hypot(a - own_pf, b - other.pf) for a, b in zip(own.interval, other.interval, strict=True))
    cov = math.hypot(own_pf * own.cov, other.error) / pf
    return replace(own, pf=pf, cov=cov, interval=(pf - low, min(pf + high, 1.0)), verified=True, failures=failures)
