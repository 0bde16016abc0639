"""Learn, check, and learn again from the check."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.verification.verifier import Verifier
from kslib.verification.warm_start import warm_start

Learner = Callable[[ExperimentalDesign], Estimate]
"""Adds calls to a design until its surrogate has settled, and returns that surrogate's estimate.

It starts from the calls that the design already holds, stays within `design.remaining`, and sets
`Estimate.surrogate` whenever it could fit one, whatever its status.
"""

EFFORT = (3, 6, 16, 50)
"""For each round, how many times the usual size its check may take: each relearning gains less."""
HOPELESS = 1.0
"""A surrogate that misplaces more than its own pf does not guide a check."""


def solve_with_surrogate(task: Task, learn: Learner) -> Estimate:
    design = ExperimentalDesign(task.g, task.on_check)
    if task.verify:
        estimate = _learn_and_verify(task, design, learn)
    else:
        estimate = warm_start(task, design, partial(learn, design), None) or learn(design)
    return replace(estimate, design=design.usable())


def _learn_and_verify(task: Task, design: ExperimentalDesign, learn: Learner) -> Estimate:
    verifier = Verifier(task, design)
    hopeless, ready = 0, warm_start(task, design, partial(learn, design), verifier)
    for effort in EFFORT:
        # A stated budget is there to be spent, unless the surrogate is of no use.
        last = effort == EFFORT[-1] and task.g.max_calls is not None and verifier.misplaced < HOPELESS
        learned, ready = ready or learn(design), None
        estimate = verifier.verify(learned, math.inf if last else effort)
        hopeless += verifier.misplaced > HOPELESS
        if verifier.is_stuck:
            return estimate
        if estimate.status != "not_converged" or estimate.surrogate is None or hopeless == 3:
            break
    return with_explanation(estimate, task, "Use `method: auto`.")


def with_explanation(estimate: Estimate, task: Task, advice: str) -> Estimate:
    """Adds the warning that says why a verified run did not converge. `advice` is for a surrogate that failed."""
    if estimate.status == "converged" or "verification" not in estimate.details:
        return estimate
    warning = {
        "not_converged": "The true model kept disagreeing with the surrogate, which does not suit the problem. "
        + advice,
        "budget_exhausted": f"max_calls was spent before the answer was verified to a CoV of {task.target_cov:g}. "
        "Raise max_calls, and run again with --resume to reuse these calls.",
        "no_failure_found": "Neither the surrogate nor a search of the true model found a failure within reach. "
        "The interval bounds pf by how far the search went.",
    }[estimate.status]
    return replace(estimate, warnings=(*estimate.warnings, warning))
