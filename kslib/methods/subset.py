"""Subset simulation with aCS.

Au and Beck, "Estimation of small failure probabilities in high dimensions by subset simulation" (2001). Their
error bar ignores the correlation between levels; ours follows ancestry: see `kslib.sampling.ancestry`.
"""

from typing import TYPE_CHECKING

from pydantic import Field

from kslib.estimation.estimate import Estimate
from kslib.estimation.task import LimitState, Task
from kslib.methods.multilevel.pool import solve_by_levels
from kslib.methods.multilevel.run import Scheme
from kslib.options import Section
from kslib.sampling import subset
from kslib.sampling.levels import Level

if TYPE_CHECKING:
    from kslib.verification.search import Search

SAMPLES = 2000
_MOST_POOLED_RUNS = 200


class Options(Section):
    samples: int = Field(SAMPLES, ge=10, le=10_000_000)
    """Points a level."""
    level_probability: float = Field(subset.LEVEL_PROBABILITY, ge=0.01, le=0.5)
    """The share of a level's points that seed the next."""
    max_runs: int = Field(1, ge=1, le=10_000)
    """Above 1, independent runs are pooled until the CoV is at most `target_cov`."""


def solve(task: Task, options: Options, search: "Search | None" = None) -> Estimate:
    probability = options.level_probability

    def advance(level: Level, g: LimitState) -> Level | None:
        threshold = subset.next_threshold(level, probability)
        return None if threshold is None else subset.advance(level, g, threshold, task.rng, probability)

    scheme = Scheme(
        parameter_name="threshold",
        samples=options.samples,
        level_cost=options.samples - subset.chain_count(options.samples, probability),
        finished=lambda level: subset.finished(level, probability),
        advance=advance,
    )
    return solve_by_levels(task, scheme, options.max_runs, search)


def pool_runs(task: Task, search: "Search | None" = None) -> Estimate:
    """Pool runs until `task.target_cov` or the budget. A small budget gets levels of a tenth of it."""
    samples = min(max(task.g.remaining // 10, 100), SAMPLES)
    return solve(task, Options(samples=samples, max_runs=_MOST_POOLED_RUNS), search)
