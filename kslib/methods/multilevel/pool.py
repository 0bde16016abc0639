"""Independent runs pooled into one estimate. A single run is a pool of one."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from kslib.arrays import Array, Indices
from kslib.methods.binomial import binomial_estimate
from kslib.methods.estimate import Estimate, FailureSample, Status, lognormal_interval
from kslib.methods.multilevel.run import MOST_LEVELS, SMALLEST_MASS, Ending, Run, Scheme, repeating, run_levels
from kslib.methods.task import Task
from kslib.sampling.ancestry import effective_families, relative_variance
from kslib.sampling.levels import Level

KEPT_FAILURES = 2000
FEWEST_FAMILIES = 1.5
FRUITLESS_RUNS = 3

_EARLY_ENDINGS: dict[Ending, str] = {
    "budget": "max_calls does not cover another level.",
    "flat": "g has one value at every point of a level, so nothing shows the way to failure.",
    "settled": "The levels settled in a minimum of g above zero.",
    "too_rare": f"The levels reached a probability of {SMALLEST_MASS:g} short of the failure domain.",
    "too_many_levels": f"{MOST_LEVELS} levels did not reach the failure domain.",
}


def solve_by_levels(task: Task, scheme: Scheme, max_runs: int) -> Estimate:
    """One run, or with `max_runs > 1` as many as `task.target_cov` needs and the budget allows."""
    if scheme.samples > task.g.remaining:
        warning = f"max_calls leaves {task.g.remaining} calls, and the first level needs {scheme.samples}."
        return Estimate("budget_exhausted", None, warnings=(warning,))
    if max_runs == 1:
        return _single_run(task, scheme)

    pool, dearest = _Pool(scheme.samples), 0
    for _ in range(max_runs):
        calls = task.g.calls
        run = run_levels(task, scheme, report=not pool.runs)
        dearest = max(dearest, task.g.calls - calls)
        if run.ending == "finished" and "finished" not in pool.endings:
            scheme = repeating(task, scheme, run.last.moves)
        if run.ending != "budget" or not pool.runs:
            pool.add(run)
        estimate = pool.estimate("converged")
        task.report("pool", estimate.pf, estimate.interval, runs=pool.runs, cov=estimate.cov)
        if run.ending != "budget" and estimate.cov is not None and estimate.cov <= task.target_cov:
            return estimate
        if not estimate.pf and pool.runs >= FRUITLESS_RUNS:
            return pool.estimate("no_failure_found")
        # Keep a level in hand: dropping the runs that the budget cuts short would favour short ones.
        if task.g.remaining < dearest + scheme.level_cost:
            return pool.estimate("budget_exhausted", "max_calls does not cover the runs that target_cov needs.")
    if not estimate.pf:
        return pool.estimate("no_failure_found")
    return pool.estimate("not_converged", f"{max_runs} runs did not reach target_cov.")


def _single_run(task: Task, scheme: Scheme) -> Estimate:
    run = run_levels(task, scheme)
    pool = _Pool(scheme.samples)
    pool.add(run)
    if run.ending == "budget":
        return pool.estimate("budget_exhausted")
    if run.ending != "finished":
        return pool.estimate("not_converged" if run.last.pf else "no_failure_found")
    estimate = pool.estimate("converged")
    if estimate.cov is None:
        return replace(estimate, status="not_converged")
    if estimate.cov > task.target_cov:
        advice = f"The CoV is {estimate.cov:.0%}, above target_cov. Raise samples, or max_runs to pool runs."
        return replace(estimate, warnings=(advice,))
    return estimate


@dataclass
class _Pool:
    samples: int
    contributions: list[Array] = field(default_factory=list)
    """For each run, what each family adds to its pf."""
    endings: list[Ending] = field(default_factory=list)
    summed_variances: float = 0.0
    levels: int = 0
    failures: FailureSample | None = None

    @property
    def runs(self) -> int:
        return len(self.endings)

    def add(self, run: Run) -> None:
        level = run.last
        totals = np.bincount(level.roots, level.failure_weights)
        self.contributions.append(totals[totals > 0] * (math.exp(level.log_mass) / self.samples))
        self.endings.append(run.ending)
        self.summed_variances += level.pf**2 * run.squared_gains
        self.levels += level.index + 1
        if level.pf:
            self._keep_failures(level)

    def estimate(self, status: Status, *warnings: str) -> Estimate:
        contributions = np.concatenate(self.contributions) / self.runs
        warnings += tuple(_EARLY_ENDINGS[end] for end in dict.fromkeys(self.endings) if end != "finished")
        details = {"runs": self.runs, "levels": self.levels}
        if self.levels == self.runs or len(contributions) == 0:
            # With no failure the bound comes from level 0 alone: later levels may have lost a failure region.
            plain = binomial_estimate(len(contributions), self.runs * self.samples, status)
            pf = None if status == "budget_exhausted" and not plain.pf else plain.pf
            return replace(plain, pf=pf, warnings=warnings, details=details, failures=self.failures)

        pf, families = min(float(contributions.sum()), 1.0), effective_families(contributions)
        details_with_families = details | {"effective_families": families}
        estimate = Estimate(status, pf, warnings=warnings, details=details_with_families, failures=self.failures)
        if families < FEWEST_FAMILIES:
            warning = "Nearly all failed points descend from one point, so the error is unknown. Raise samples."
            return replace(estimate, warnings=(*warnings, warning))
        by_ancestry = relative_variance(self.summed_variances / (self.runs * pf) ** 2, families)
        cov = max(math.sqrt(by_ancestry), self._scatter() / pf)
        return replace(estimate, cov=cov, interval=lognormal_interval(pf, cov, _quantile(families)), verified=True)

    def _scatter(self) -> float:
        """The standard error from the runs' differences, which shows what ancestry misses in each."""
        estimates = [run.sum() for run in self.contributions]
        return float(np.std(estimates, ddof=1)) / math.sqrt(self.runs) if self.runs > 1 else 0.0

    def _keep_failures(self, level: Level) -> None:
        """Keep an equal number of points from every run, the runs weighted by their estimates."""
        failed = _evenly(np.flatnonzero(level.g <= 0), max(KEPT_FAILURES // self.runs, 1))
        weights = level.failure_weights[failed]
        u, weights = level.u[failed], weights / weights.sum()
        if self.failures is not None:
            share = level.pf / sum(float(run.sum()) for run in self.contributions)
            old = _evenly(np.arange(len(self.failures.u)), KEPT_FAILURES - len(failed))
            old_weights = self.failures.weights[old] / self.failures.weights[old].sum()
            u = np.vstack([self.failures.u[old], u])
            weights = np.concatenate([(1 - share) * old_weights, share * weights])
        self.failures = FailureSample(u, weights)


def _evenly(indices: Indices, most: int) -> Indices:
    return indices if len(indices) <= most else indices[np.linspace(0, len(indices) - 1, most).astype(int)]


def _quantile(families: float) -> float:
    """Student's t, as the variance itself is estimated from few families."""
    from scipy.special import stdtrit

    return float(stdtrit(families + 1, 0.975))
