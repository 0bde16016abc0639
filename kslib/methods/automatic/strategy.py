"""Surrogates for as long as they help, then direct sampling."""

from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.errors import BudgetExhausted
from kslib.methods import subset
from kslib.methods.automatic.course import Course
from kslib.methods.automatic.direct import sample_directly, sample_levels
from kslib.methods.design import Design
from kslib.methods.estimate import Estimate
from kslib.methods.task import Task
from kslib.methods.verification.loop import with_explanation
from kslib.methods.verification.verifier import Verifier
from kslib.sampling.exploration import find_failures_of_model

CHEAP_BUDGET = 1_000_000
_CHEAP_BATCH = 4096
_MOST_FITTED_INPUTS = 6000
_PATIENCE = (3, 8, 25)  # beyond the last, importance sampling is cheaper than the check
_NEARLY_RIGHT = 0.2  # of pf misplaced: short of a tight target, but another kind of surrogate would do no better
_FEWEST_DIRECT_CALLS = 600
_FEW_INPUTS = 5
_CALLS_FOR_A_DESCENT = 20_000


def choose_and_solve(task: Task, batch: int | None) -> Estimate:
    dimension, budget = task.g.dimension, task.g.max_calls
    if dimension > _MOST_FITTED_INPUTS or 100 <= task.g.remaining <= dimension:
        return sample_levels(task, f"no surrogate of {dimension:,} inputs can be fitted within the limits")
    if budget is not None and budget >= CHEAP_BUDGET:
        task.note(f"chose importance sampling, since max_calls = {budget:,} says the model is cheap")
        return sample_directly(task, find_failures_of_model(task.g, dimension, task.rng), _CHEAP_BATCH)

    design = Design(task.g)
    course = Course(task, design, batch)
    verifier = Verifier(task, design)
    if task.verify:
        estimate = _learn_and_verify(course, verifier)
    else:
        design.reserved = 0
        estimate = course.learn([])
    estimate = replace(estimate, details={**estimate.details, "chosen": course.name}, design=design.usable())
    if estimate.status != "not_converged" or task.g.remaining < _FEWEST_DIRECT_CALLS:
        return with_explanation(estimate, task)
    return _fall_back(task, design, verifier, estimate)


def _learn_and_verify(course: Course, verifier: Verifier) -> Estimate:
    for patience in _PATIENCE:
        estimate = verifier.verify(course.learn(verifier.search.regions), patience)
        if estimate.status != "not_converged" or estimate.surrogate is None or patience == _PATIENCE[-1]:
            break
        if verifier.misplaced > _NEARLY_RIGHT:
            course.reconsider(verifier.search.regions)
    return estimate


def _fall_back(task: Task, design: Design, verifier: Verifier, learned: Estimate) -> Estimate:
    task.note("chose importance sampling, since no surrogate agrees well enough with the model")
    try:
        verifier.search_beyond()
    except BudgetExhausted:
        return with_explanation(replace(learned, status="budget_exhausted"), task)
    with verifier.phase("sampling"):
        batch = int(np.clip(10 * task.g.dimension, 300, 3000))
        estimate = sample_directly(task, _known_failures(task, design, verifier), batch)
    if estimate.pf is None:
        return with_explanation(replace(learned, status=estimate.status), task)
    record = {
        **learned.details.get("verification", {}),
        "correction": None,
        "calls": verifier.calls_by_phase(),
    }
    return replace(estimate, details={**estimate.details, "verification": record})


def _known_failures(task: Task, design: Design, verifier: Verifier) -> Array:
    """The true failures, the last surrogate's, those of a run of subset simulation, and the search's regions."""
    dimension, rng = task.g.dimension, task.rng
    count = int(np.clip(6 * dimension, 300, 2000))
    failed = design.u[design.g <= 0]
    parts = [failed[rng.integers(len(failed), size=count)] if len(failed) else failed]
    if verifier.frozen is not None:
        parts.append(verifier.frozen.typical_failures(count, rng))
    if dimension > _FEW_INPUTS and task.g.remaining >= _CALLS_FOR_A_DESCENT:
        # The probes meet a few regions at a time, and a system can have dozens.
        descent = subset.solve(task, subset.Options(samples=1000)).failures
        if descent is not None:
            parts.append(descent.u[rng.integers(len(descent.u), size=3 * count)])
    parts += [region + rng.standard_normal((count, dimension)) for region in verifier.search.regions]
    return np.vstack(parts)
