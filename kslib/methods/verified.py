"""A named surrogate method learns as its paper says, and the stages then verify its answer."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.earlier import most_learned
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.forecasts.calls import FAR, Calls
from kslib.forecasts.learners import given
from kslib.stages.answer import Standing
from kslib.stages.earlier import earlier_calls, known_calls
from kslib.stages.failed_calls import with_errors_as_failures
from kslib.stages.loop import solve_in_stages

Learning = Callable[[ExperimentalDesign], Estimate]
"""Adds calls to a design until its surrogate has settled, and returns that surrogate's estimate.

It starts from the calls that the design already holds, stays within `design.remaining`, and sets
`Estimate.surrogate` whenever it could fit one, whatever its status.
"""

_CALLS_TIMES_COV = 6.0
_PATIENCE = 50  # times the usual calls, unless a budget is stated
_UNSUITED = (
    "The true model kept disagreeing with the surrogate, which does not suit the problem. Use `method: auto`."
)


def usual_calls(task: Task) -> int:
    """Of the stages of one answer."""
    return round(_CALLS_TIMES_COV / task.target_cov)


def solve_with_surrogate(task: Task, learn: Learning | None) -> Estimate:
    """With no learning of its own, the method is the loop itself."""
    task = replace(
        task, insight=task.insight and replace(task.insight, respond=None, recall=lambda u, g, outputs: None)
    )
    if learn is None:
        return _in_stages(task, None, None)
    design = ExperimentalDesign(task.g)
    known = earlier_calls(task, task.earlier) if task.earlier else None
    if known is not None:
        rows = np.flatnonzero(known.kinds != FAR)[-most_learned(task.g.dimension) :]
        design.add(known.u[rows], known.g[rows])
    start = len(design)
    design.reserved = min(usual_calls(task), task.g.remaining // 2) * task.verify
    if task.verify and task.earlier and task.earlier.stages:  # they have been learned from and verified before
        design.reserved = task.g.remaining
    learned = learn(design)
    if not task.verify:
        return replace(learned, design=design.usable())
    calls = known_calls(design.u[start:], design.g[start:])
    return _in_stages(task, learned, calls if known is None else known + calls)


def _in_stages(task: Task, learned: Estimate | None, calls: Calls | None) -> Estimate:
    most = task.g.calls + 10 * task.g.dimension + _PATIENCE * usual_calls(task)

    def gives_up(standing: Standing) -> bool:
        return task.g.calls > most and (task.g.max_calls is None or standing.calls_lacking > task.g.remaining)

    first = (
        [given("the method's own surrogate", learned.surrogate, task.rng)] if learned and learned.surrogate else []
    )
    standing = solve_in_stages(task, gives_up, first, calls)
    estimate = standing.estimate()
    details = {key: value for key, value in estimate.details.items() if key != "chosen"}
    details |= learned.details if learned else {}
    if learned and learned.pf is not None and estimate.pf is not None:
        details["verification"] |= {"surrogate_pf": learned.pf, "correction": estimate.pf - learned.pf}
    warnings = (*estimate.warnings, *[_UNSUITED] * (estimate.status == "not_converged" and not standing.is_futile))
    return with_errors_as_failures(task, replace(estimate, details=details, warnings=warnings), standing.calls)
