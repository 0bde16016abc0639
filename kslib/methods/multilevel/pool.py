"""Independent runs pooled into one estimate. A single run is a pool of one."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtrit

from kslib.arrays import Array
from kslib.estimation.binomial import binomial_estimate
from kslib.estimation.estimate import Estimate, FailureSample, Status, lognormal_interval
from kslib.estimation.task import Task
from kslib.methods.multilevel.noting import Noting
from kslib.methods.multilevel.other_regions import OtherRegions
from kslib.methods.multilevel.run import MOST_LEVELS, SMALLEST_MASS, Ending, Run, Scheme, repeating, run_levels
from kslib.sampling.ancestry import effective_families, relative_variance
from kslib.sampling.levels import Level

FEWEST_FAMILIES = 1.5
FRUITLESS_RUNS = 3
_CALLS_OF_A_SEARCH = (300, 1000)  # with its audit, which grows with the clusters that a level can resolve

_EARLY_ENDINGS: dict[Ending, str] = {
    "budget": "max_calls does not cover another level.",
    "flat": "g has one value at every point of a level, so nothing shows the way to failure.",
    "settled": "The levels settled in a minimum of g above zero.",
    "too_rare": f"The levels reached a probability of {SMALLEST_MASS:g} short of the failure domain.",
    "too_many_levels": f"{MOST_LEVELS} levels did not reach the failure domain.",
}


def solve_by_levels(task: Task, scheme: Scheme, max_runs: int, failures: Array | None = None) -> Estimate:
    """One run, or with `max_runs > 1` as many as `task.target_cov` needs and the budget allows.

    The answer must account for any `failures` that are known already.
    """
    crashes = Noting(task.g, np.isposinf)
    estimate = _solve(replace(task, g=crashes), scheme, max_runs, crashes.points if failures is None else failures)
    if not (crashes.count and estimate.verified and task.errors_are_safe):
        return estimate
    from kslib.stages.earlier import known_calls
    from kslib.stages.failed_calls import with_errors_as_failures
    from kslib.stages.model import first_calls

    share = crashes.count, task.g.calls
    calls = first_calls(replace(task, insight=None)) + known_calls(crashes.points, crashes.values)[:50]
    return with_errors_as_failures(replace(task, insight=None), estimate, calls, share)


def _solve(task: Task, scheme: Scheme, max_runs: int, failures: Array) -> Estimate:
    if scheme.samples > task.g.remaining:
        warning = f"max_calls leaves {task.g.remaining} calls, and the first level needs {scheme.samples}."
        return Estimate("budget_exhausted", None, warnings=(warning,))
    pool, calls = _Pool(task, scheme.samples), task.g.calls
    g = Noting(task.g, lambda values: values <= 0)
    kept_back = int(np.clip(scheme.samples // 2, *_CALLS_OF_A_SEARCH)) if task.verify else 0
    run = run_levels(replace(task, g=g), scheme, kept_back=kept_back)
    dearest = task.g.calls - calls
    if task.verify and (run.ending != "budget" or run.last.pf):
        pool.others = OtherRegions(task, run.last, np.vstack([g.points, failures[-500:]]))
    pool.add(run)
    if max_runs == 1:
        return _single_run(task, pool, run)

    for count in range(max_runs):
        if count:
            calls = task.g.calls
            run = run_levels(task, scheme, report=False)
            dearest = max(dearest, task.g.calls - calls)
            if run.ending != "budget":
                pool.add(run)
        if run.ending == "finished" and pool.endings.count("finished") == 1:
            scheme = repeating(task, scheme, run.last.moves)
        estimate = pool.estimate("converged")
        task.report("pool", estimate.pf, estimate.interval, runs=pool.runs, cov=estimate.cov)
        met = run.ending != "budget" and estimate.cov is not None and estimate.cov <= task.target_cov
        if met or pool.incomplete or (estimate.verified and estimate.pf and task.decides(estimate.interval)):
            return estimate
        if not estimate.pf and pool.runs >= FRUITLESS_RUNS:
            return pool.estimate("no_failure_found")
        # Keep a level in hand: dropping the runs that the budget cuts short would favour short ones.
        if task.g.remaining < dearest + scheme.level_cost:
            return pool.estimate("budget_exhausted", "max_calls does not cover the runs that target_cov needs.")
    if not estimate.pf:
        return pool.estimate("no_failure_found")
    return pool.estimate("not_converged", f"{max_runs} runs did not reach target_cov.")


def _single_run(task: Task, pool: "_Pool", run: Run) -> Estimate:
    if run.ending == "budget":
        return pool.estimate("budget_exhausted")
    estimate = pool.estimate("converged")
    if not estimate.pf:
        return pool.estimate("no_failure_found")
    if run.ending != "finished" and run.last.pf:
        return pool.estimate("not_converged")
    if estimate.status != "converged":
        return estimate
    if estimate.cov is None:
        return replace(estimate, status="not_converged")
    if estimate.cov > task.target_cov:
        advice = f"The CoV is {estimate.cov:.0%}, above target_cov. Raise samples, or max_runs to pool runs."
        return replace(estimate, warnings=(*estimate.warnings, advice))
    return estimate


@dataclass
class _Pool:
    task: Task
    samples: int
    contributions: list[Array] = field(default_factory=list)
    """For each run, what each family adds to its pf."""
    endings: list[Ending] = field(default_factory=list)
    summed_variances: float = 0.0
    levels: int = 0
    failures: FailureSample | None = None
    others: OtherRegions | None = None

    @property
    def incomplete(self) -> bool:
        return self.others is not None and self.others.warning is not None

    @property
    def runs(self) -> int:
        return len(self.endings)

    def add(self, run: Run) -> None:
        level = run.last
        if self.others is not None:
            level = replace(level, g=np.where(self.others.hold(level.u), np.inf, level.g))
        totals = np.bincount(level.roots, level.failure_weights)
        self.contributions.append(totals[totals > 0] * (math.exp(level.log_mass) / self.samples))
        self.endings.append(run.ending)
        self.summed_variances += level.pf**2 * run.last.squared_gains
        self.levels += level.index + 1
        if level.pf:
            self._keep_failures(level)
        self._refine_others()

    def estimate(self, status: Status, *warnings: str) -> Estimate:
        own = self._of_levels(status, *warnings)
        if self.others is None:
            return replace(own, verified=own.verified and self.levels == self.runs)
        return self.others.added_to(own, slopes_away=set(self.endings) <= {"settled", "too_rare"})

    def _refine_others(self) -> None:
        if self.others is not None:
            self.others.refine(self._of_levels("converged"), most_calls=self.levels * self.samples)

    def _of_levels(self, status: Status, *warnings: str) -> Estimate:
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
        quantile = float(stdtrit(families + 1, 0.975))  # Student's, as the variance is estimated from few families
        return replace(estimate, cov=cov, interval=lognormal_interval(pf, cov, quantile), verified=True)

    def _scatter(self) -> float:
        """The standard error from the runs' differences, which shows what ancestry misses in each."""
        estimates = [run.sum() for run in self.contributions]
        return float(np.std(estimates, ddof=1)) / math.sqrt(self.runs) if self.runs > 1 else 0.0

    def _keep_failures(self, level: Level) -> None:
        """The runs are weighted by their estimates."""
        share = level.pf / sum(float(run.sum()) for run in self.contributions)
        u, weights = level.u, share * level.failure_weights / level.failure_weights.sum()
        if self.failures is not None:
            u, weights = np.vstack([self.failures.u, u]), np.append((1 - share) * self.failures.weights, weights)
        self.failures = FailureSample.thinned(u, weights)
