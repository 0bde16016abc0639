"""Sequential importance sampling with aCS, on the true model.

Algorithm 3.1 of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
representations for reliability analysis" (2022). Ours are the floor on g, explained in
`kslib.sampling.sis`, and the error bar, in `kslib.sampling.ancestry`.

The paper's weight CoV of 1.5 with chains of ten states is a setting, not our default. Smaller steps with
fewer, longer chains cut the variance for a given number of calls by a factor of three or more on rare events.
"""

import math

from pydantic import Field

from kslib.estimation.estimate import Estimate
from kslib.estimation.task import LimitState, Task
from kslib.methods.multilevel.pool import solve_by_levels
from kslib.methods.multilevel.run import Scheme
from kslib.options import Section
from kslib.sampling.levels import Level

LONGEST_DEFAULT_CHAIN = 40


class Options(Section):
    samples: int = Field(2000, ge=10, le=10_000_000)
    """Points a level."""
    weight_cov: float = Field(1.0, ge=0.2, le=3)
    """The CoV of the weights between two levels. A smaller one makes more levels, each more exact."""
    chain_length: int | None = Field(None, ge=1, le=10_000)
    """States kept from each Markov chain. By default the square root of `samples`, and at most 40."""
    burn_in: int = Field(0, ge=0, le=1000)
    """States dropped at the start of each chain. Each costs a call."""
    max_runs: int = Field(1, ge=1, le=10_000)
    """Above 1, independent runs are pooled until the CoV is at most `target_cov`."""


def solve(task: Task, options: Options) -> Estimate:
    from kslib.sampling import sis  # loads SciPy, which checking a spec should not

    length = options.chain_length or min(math.isqrt(options.samples), LONGEST_DEFAULT_CHAIN)

    def advance(level: Level, g: LimitState) -> Level | None:
        floor = sis.next_floor(level, options.weight_cov)
        sigma = sis.next_sigma(level, options.weight_cov, floor)
        if sigma is None:
            return None
        return sis.advance(level, g, sigma, task.rng, chain_length=length, burn_in=options.burn_in, floor=floor)

    scheme = Scheme(
        parameter_name="sigma",
        samples=options.samples,
        level_cost=options.samples + options.burn_in * math.ceil(options.samples / length),
        finished=lambda level: sis.finished(level, max(options.weight_cov, sis.WEIGHT_COV)),
        advance=advance,
    )
    return solve_by_levels(task, scheme, options.max_runs)
