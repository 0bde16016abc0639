"""Surrogates for as long as they help, then direct sampling."""

import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.methods.auto.choice import MOST_FITTED_INPUTS, SHRUNK, SurrogateChoice
from kslib.methods.auto.component_pfs import with_component_pfs
from kslib.methods.auto.direct import FEW_INPUTS, sample_directly, sample_levels
from kslib.methods.auto.early import decide_early, may_decide_early
from kslib.methods.auto.many_modes import sample_many_modes
from kslib.methods.auto.noisy import fit_through_noise
from kslib.methods.auto.scaled import ScaledLimitState, look_inside
from kslib.methods.options import AutoOptions
from kslib.sampling.exploration import find_failures_of_model
from kslib.verification.loop import HOPELESS, with_explanation
from kslib.verification.search import Search
from kslib.verification.verifier import Verifier
from kslib.verification.warm_start import warm_start

CHEAP_BUDGET = 1_000_000
_CHEAP_BATCH = 4096
_EFFORT = (3.0, 8.0, 25.0)  # beyond the last, importance sampling is cheaper than the check
_EFFORT_IN_MANY_INPUTS = 200.0  # where it needs a run of subset simulation beside it
_EFFORT_BEFORE_SAMPLING = 4  # times as much, where the model has regions that a density fits badly too
_NEARLY_RIGHT = 0.2  # of pf misplaced: short of a tight target, but another kind of surrogate would do no better
_ASTRAY = 0.5  # of pf misplaced: beyond this, a check of many modes meets those that it lacks too seldom
_FEWEST_DIRECT_CALLS = 600
_AMPLE_CALLS = 5000
_LARGE_BATCH = 16


def solve(task: Task, options: AutoOptions) -> Estimate:
    dimension, budget = task.g.dimension, task.g.max_calls
    if budget is not None and budget >= CHEAP_BUDGET:
        reason = f"max_calls = {budget:,} says the model is cheap"
        if dimension > MOST_FITTED_INPUTS:
            return sample_levels(task, reason)
        failures = find_failures_of_model(task.g, dimension, task.rng)
        return sample_directly(task, reason, failures, _CHEAP_BATCH, Search(task))

    task, design, by_modes = look_inside(replace(task, batch=options.batch or task.batch))
    verifier = Verifier(task, design)
    choice = SurrogateChoice(task, design, task.batch, by_modes)
    if task.verify:
        estimate = _learn_and_verify(task, design, choice, verifier)
    else:
        design.reserved = 0
        estimate = warm_start(task, design, lambda: choice.learn([]), None) or choice.learn([])
    if choice.out_of_room:
        return sample_levels(task, f"no surrogate of {dimension:,} inputs can be fitted within the limits")
    estimate = replace(estimate, details={"chosen": choice.name, **estimate.details}, design=design.usable())
    if estimate.status == "not_converged" and not verifier.is_stuck:
        estimate = _fall_back(task, design, choice, verifier, estimate)
    elif not verifier.is_stuck:
        estimate = with_explanation(with_component_pfs(estimate, task, design, choice), task, "")
    return replace(estimate, warnings=(*choice.roughness.warnings, *estimate.warnings))


def _learn_and_verify(
    task: Task, design: ExperimentalDesign, choice: SurrogateChoice, verifier: Verifier
) -> Estimate:
    @cache
    def through_noise() -> Estimate | None:
        noisy = choice.roughness.is_noisy()
        return fit_through_noise(task, design, choice.smoothing_fit(), verifier) if noisy else None

    # The search follows a failure a call or two at a time, where a surrogate learns it a batch at a time.
    in_few_rounds = (task.batch or 0) >= _LARGE_BATCH and task.g.dimension <= FEW_INPUTS
    ready = warm_start(task, design, lambda: choice.learn([]), verifier)
    if (
        not ready
        and may_decide_early(task)
        and (decided := decide_early(task, design, choice.smoothing_fit, verifier))
    ):
        return decided
    for effort in _EFFORT:
        last = effort == _EFFORT[-1]
        learned, ready = ready or choice.learn(verifier.search.regions), None
        if choice.out_of_room:
            return learned
        if learned.status == "not_converged" and learned.surrogate and (fitted := through_noise()):
            return fitted
        if choice.has_too_many_modes(learned) and (
            not learned.surrogate or verifier.misplaced_by(learned.surrogate) > _ASTRAY
        ):
            return replace(learned, status="not_converged")
        can_relearn = effort == _EFFORT[0] and task.g.remaining > _FEWEST_DIRECT_CALLS
        send_back = (lambda: in_few_rounds or choice.roughness.is_noisy()) if can_relearn else None
        estimate = verifier.verify(learned, _last_effort(task, verifier.misplaced) if last else effort, send_back)
        if verifier.is_stuck or estimate.surrogate is None:
            return estimate
        if estimate.status != "not_converged":
            if verifier.misplaced > task.target_cov:
                choice.roughness.is_noisy()  # only to tell the user
            return estimate
        if (verifier.misplaced > _NEARLY_RIGHT or estimate.pf is None) and not last:
            if choice.name != SHRUNK and (fitted := through_noise()):
                return fitted
            if (verifier.misplaced > _ASTRAY or verifier.search.regions) and choice.has_too_many_modes(estimate):
                return estimate
            choice.reconsider(verifier.search.regions, estimate.surrogate)
    if verifier.search.regions and not choice.has_too_many_modes(estimate):
        return verifier.reopen(_EFFORT_BEFORE_SAMPLING * _last_effort(task, verifier.misplaced)) or estimate
    return estimate


def _last_effort(task: Task, misplaced: float) -> float:
    """Unlimited where the rest of the budget is better spent on this trial than on sampling the model."""
    few_inputs = task.g.dimension <= FEW_INPUTS
    if task.g.remaining < (_FEWEST_DIRECT_CALLS if few_inputs and misplaced > HOPELESS else _AMPLE_CALLS):
        return math.inf
    return _EFFORT[-1] if few_inputs else _EFFORT_IN_MANY_INPUTS


def _fall_back(
    task: Task, design: ExperimentalDesign, choice: SurrogateChoice, verifier: Verifier, learned: Estimate
) -> Estimate:
    many_modes = choice.roughness.is_worst_of_many() and task.g.dimension > FEW_INPUTS
    if isinstance(task.g, ScaledLimitState):
        task.g.stop_keeping()
    search = verifier.search
    search.take_in(design.u[design.g <= 0])
    with verifier.phase("sampling"):
        batch = int(np.clip(10 * task.g.dimension, 300, 3000))
        if many_modes:
            estimate = sample_many_modes(task, search, learned.pf)
        else:
            reason = "no surrogate agrees well enough with the model"
            estimate = sample_directly(
                task, reason, _known_failures(task, design, verifier), batch, search, learned.pf
            )
    if estimate.status == "no_failure_found" and choice.roughness.is_noisy():  # chains stick where noise was low
        estimate = replace(estimate, status="not_converged", pf=None, interval=None, verified=False)
    if estimate.status == "budget_exhausted" and _precision(estimate) < _precision(learned):
        kept = replace(learned, status=estimate.status)
        estimate = with_explanation(kept, task, "") if "verification" in kept.details else _without_advice(kept)
    record: dict[str, Any] = {
        "surrogate_pf": learned.pf,
        "rounds": verifier.rounds,
        "regions_found": len(search.regions),
    }
    record |= {**learned.details.get("verification", {}), "calls": verifier.calls_by_phase()}
    if estimate.surrogate is None:
        record["correction"] = None
    return replace(estimate, details={**estimate.details, "verification": record})


def _precision(estimate: Estimate) -> tuple[bool, bool, float]:
    return estimate.verified, bool(estimate.pf), -(estimate.cov or 0.0)


def _without_advice(estimate: Estimate) -> Estimate:
    """A learner that gave up advises `auto`."""
    return replace(estimate, warnings=("No surrogate fits, and max_calls leaves too few calls for sampling.",))


def _known_failures(task: Task, design: ExperimentalDesign, verifier: Verifier) -> Array:
    """The true failures, the last surrogate's, and the search's regions."""
    dimension, rng = task.g.dimension, task.rng
    count = int(np.clip(6 * dimension, 300, 2000))
    failed = design.u[design.g <= 0]
    parts = [failed[rng.integers(len(failed), size=count)] if len(failed) else failed]
    if verifier.frozen is not None:
        parts.append(verifier.frozen.typical_failures(count, rng))
    parts += [region + rng.standard_normal((count, dimension)) for region in verifier.search.regions]
    return np.vstack(parts)
