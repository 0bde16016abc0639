"""Sequential subspace importance sampling (SSIS): ASSIS with points drawn at random, not chosen.

Section 5.1 and Fig. 3a of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional
model representations for reliability analysis" (2022). The surrogate, the sampling in its subspace and the
last integral depart from the paper as in `assis`. One more draw, from around the boundary, is predicted before
it is fitted: the paper's SSIS has no way to tell that it went wrong.
"""

from kslib.errors import BudgetExhausted
from kslib.estimation.design import Design
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.methods.subspace.options import SubspaceOptions

_MOST_MISPLACED = 0.3
_FEWEST_FRESH_POINTS = 16


class Options(SubspaceOptions):
    pass


def solve(task: Task, options: Options) -> Estimate:
    from kslib.verification.loop import solve_with_surrogate

    return solve_with_surrogate(task, lambda design: learn(task, design, options))


def learn(task: Task, design: Design, options: Options) -> Estimate:
    from kslib.methods.subspace.boundary import Boundary, call_and_compare, conclude
    from kslib.methods.subspace.learner import Learner
    from kslib.methods.subspace.levels import climb

    learner, near_failure = Learner(task, design, options), bool((design.g <= 0).any())
    advice = "The surrogate missed points that it had not seen. Raise `level_samples`, or use `method: auto`."
    try:
        if not learner.start():
            return conclude(learner, "not_converged", None, advice)
        size = max(learner.usual_batch, 16) if options.level_samples is None else options.level_samples
        if not near_failure:
            climb(learner, size)
        boundary = Boundary.of(learner)
        fresh = learner.lift(boundary.draw(max(size, _FEWEST_FRESH_POINTS), task.rng))
        shifts = call_and_compare(learner, boundary, fresh)
    except BudgetExhausted:
        return conclude(learner, "budget_exhausted", None)
    misplaced = float(shifts.mean())
    if len(shifts) < len(fresh):
        return conclude(learner, "budget_exhausted", misplaced)
    if misplaced > _MOST_MISPLACED:
        return conclude(learner, "not_converged", misplaced, advice)
    return conclude(learner, "converged", misplaced)
