"""Sequential importance sampling with aCS, on the true model.

Algorithm 3.1 of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
representations for reliability analysis" (2022). Ours are the floor on g, explained in
`kslib.sampling.sis`, and the error bar, in `kslib.sampling.ancestry`.

The paper's weight CoV of 1.5 with chains of ten states and no floor is `preset: paper`, not our default. Smaller
steps with fewer, longer chains cut the variance for a given number of calls by a factor of three or more on rare
events.
"""

import math

from kslib.estimation.estimate import Estimate
from kslib.estimation.task import LimitState, Task
from kslib.methods.multilevel.pool import solve_by_levels
from kslib.methods.multilevel.run import Scheme
from kslib.methods.options import SisOptions
from kslib.sampling import sis
from kslib.sampling.levels import Level

LONGEST_DEFAULT_CHAIN = 40


def solve(task: Task, options: SisOptions) -> Estimate:
    length = options.chain_length or min(math.isqrt(options.samples), LONGEST_DEFAULT_CHAIN)
    last_cov = options.weight_cov if options.as_printed else max(options.weight_cov, sis.WEIGHT_COV)

    def advance(level: Level, g: LimitState) -> Level | None:
        floor = -math.inf if options.as_printed else sis.next_floor(level, options.weight_cov)
        sigma = sis.next_sigma(level, options.weight_cov, floor)
        if sigma is None:
            return None
        return sis.advance(level, g, sigma, task.rng, chain_length=length, burn_in=options.burn_in, floor=floor)

    scheme = Scheme(
        parameter_name="sigma",
        samples=options.samples,
        level_cost=options.samples + options.burn_in * math.ceil(options.samples / length),
        finished=lambda level: sis.finished(level, last_cov),
        advance=advance,
    )
    return solve_by_levels(task, scheme, options.max_runs)
