"""Subset simulation with aCS.

Au and Beck, "Estimation of small failure probabilities in high dimensions by subset simulation" (2001). Their
error bar ignores the correlation between levels; ours follows ancestry: see `kslib.sampling.ancestry`.
"""

from kslib.arrays import Array
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import LimitState, Task
from kslib.methods.multilevel.pool import solve_by_levels
from kslib.methods.multilevel.run import Scheme
from kslib.methods.options import SubsetOptions
from kslib.sampling import subset
from kslib.sampling.levels import Level

_MOST_POOLED_RUNS = 200


def solve(task: Task, options: SubsetOptions, failures: Array | None = None) -> Estimate:
    return solve_by_levels(task, scheme_of(task, options), options.max_runs, failures)


def scheme_of(task: Task, options: SubsetOptions) -> Scheme:
    probability = options.level_probability

    def advance(level: Level, g: LimitState) -> Level | None:
        threshold = subset.next_threshold(level, probability)
        return None if threshold is None else subset.advance(level, g, threshold, task.rng, probability)

    return Scheme(
        parameter_name="threshold",
        samples=options.samples,
        level_cost=options.samples - subset.chain_count(options.samples, probability),
        finished=lambda level: subset.finished(level, probability),
        advance=advance,
    )


def pool_runs(task: Task, failures: Array) -> Estimate:
    """Pool runs until `task.target_cov` or the budget. A small budget gets levels of a tenth of it."""
    samples = min(max(task.g.remaining // 10, 100), SubsetOptions().samples)
    return solve(task, SubsetOptions(samples=samples, max_runs=_MOST_POOLED_RUNS), failures)
