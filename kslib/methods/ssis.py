"""Sequential subspace importance sampling (SSIS): ASSIS with points drawn at random, not chosen.

Section 5.1 and Fig. 3a of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional
model representations for reliability analysis" (2022). That is Algorithm 5.2, in `assis`, without its lines 16 and
24. It has no way to tell that it went wrong, so by default one more draw, around the surface, is predicted before
it is fitted.
"""

from kslib.arrays import Array
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.learning.candidates import STEP_SAMPLES, Candidates, ImportanceSampler
from kslib.learning.criteria import FEWEST_FRESH_CALLS, FreshCalls
from kslib.learning.enrichment import near_surface
from kslib.learning.loop import ActiveLearning, Learned
from kslib.learning.pls_pce import PlsPceMetamodel
from kslib.methods.assis import SubspaceSampling
from kslib.methods.options import SsisOptions
from kslib.methods.verified import solve_with_surrogate

_MOST_MISPLACED = 0.3
_SMALLEST_DRAW = 16


def solve(task: Task, options: SsisOptions) -> Estimate:
    return solve_with_surrogate(task, _Ssis(task, options))


class _Ssis(SubspaceSampling):
    advice = "The surrogate missed points that it had not seen. Raise `level_samples`, or use `method: auto`."

    @property
    def usual_level_size(self) -> int:
        return max(self.usual_batch, _SMALLEST_DRAW)

    def learn_on_surface(
        self, fresh: FreshCalls, suited: bool, u: Array | None
    ) -> Learned[PlsPceMetamodel, Candidates]:
        task, as_printed = self.task, self.options.as_printed
        sampler = ImportanceSampler(task.g.dimension, task.rng)

        def criterion(metamodel: PlsPceMetamodel, candidates: Candidates) -> bool:
            fresh.update(metamodel, candidates)
            if as_printed:
                return candidates.pf > 0 and self.design.remaining > 0
            return len(fresh) >= FEWEST_FRESH_CALLS and (fresh.misplaced or 0) <= _MOST_MISPLACED

        def at_random(metamodel: PlsPceMetamodel, candidates: Candidates) -> Array:
            z = near_surface(candidates, max(self.level_size, _SMALLEST_DRAW), task.rng)
            return metamodel.surrogate.lift(z, task.rng)

        sample = self.sis_estimate if as_printed else lambda metamodel: sampler.search(metamodel, STEP_SAMPLES)
        return ActiveLearning(self.fit, sample, criterion, at_random).run(self.design, suited and not as_printed)
