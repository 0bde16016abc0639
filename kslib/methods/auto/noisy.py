"""Fitting through noise: a smooth surrogate, and then the residuals of fresh calls."""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import replace

import numpy as np

from kslib.errors import BudgetExhausted
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Checks, Estimate, Points
from kslib.estimation.task import Task
from kslib.learning.metamodel import Metamodel
from kslib.methods.auto.forecast import announce
from kslib.sampling.probes import probe_count
from kslib.verification.residuals import ResidualSample
from kslib.verification.verdict import WIDEST_COV, Verdict
from kslib.verification.verifier import Verifier

_REFITS = 2
_REFIT_CALLS = 30
_FIRST_CALLS = 96
_KEPT_FAILURES = 2000
ASSUMPTION = (
    "pf takes the noise to have one shape near failure, and rests on the worst residuals of {:,} calls. "
    "A kind of outlier too rare to be among them is left out."
)


def fit_through_noise(
    task: Task, design: ExperimentalDesign, fit: Callable[[Points], Metamodel], verifier: Verifier
) -> Estimate | None:
    """None where the calls contradict the surrogate, or the budget is too small."""
    design.reserved = probe_count(task.g.dimension)
    batch = max(_REFIT_CALLS, 2 * task.g.dimension)
    if design.remaining < _REFITS * batch + _FIRST_CALLS:
        return None
    noise = None
    for refit in range(_REFITS + 1):
        calls = design.usable()
        metamodel = fit(calls)
        surrogate = metamodel.surrogate
        near = np.argsort(np.abs(surrogate(calls.u)))[: len(calls.g) // 2]
        noise = noise or float(np.std(calls.g[near] - surrogate(calls.u[near]))) + 1e-3 * float(np.std(calls.g))
        # The last sample grows too large for a design, should learning have to go on.
        g = task.g if refit == _REFITS else design.evaluate
        sample = ResidualSample(surrogate, g, design.u[design.g <= 0], noise, task.rng)
        with verifier.phase("check") if refit == _REFITS else nullcontext():
            sample.extend(_FIRST_CALLS if refit == _REFITS else batch)
        if not np.isfinite(sample.true).all():
            return None
        noise = float(np.std(sample.true - sample.predicted))

    def calls_needed(verdict: Verdict) -> float:
        return len(sample.true) * verdict.strata[0].variance.growth_for((task.target_cov * verdict.pf) ** 2)

    verdict, search = Verdict((sample.stratum(),)), verifier.search
    task.note("chose the residuals of a smooth fit, since the model is noisy")
    forecast_at = 4 * _FIRST_CALLS
    while not sample.contradicted and verdict.pf and verdict.cov > task.target_cov and design.remaining:
        task.report("check", verdict.pf, verdict.interval)
        if len(sample.true) >= forecast_at:  # it rests on the tail, so it is made again
            announce(task, "to go on sampling the noise", calls_needed(verdict) - len(sample.true))
            forecast_at *= 8
        count = np.clip(calls_needed(verdict) - len(sample.true), len(sample.true) / 12, len(sample.true) / 2)
        with verifier.phase("check"):
            sample.extend(min(math.ceil(count), design.remaining))
        if not sample.contradicted:
            verdict = Verdict((sample.stratum(),))
    if sample.contradicted or verdict.pf == 0:
        return None

    search.take_in(design.u[design.g <= 0])
    search.regions.clear()  # noise leads the search astray, and this surrogate has learnt the real ones
    searched = False
    with verifier.phase("search"), suppress(BudgetExhausted):
        if not (searched := search.look_beyond(verdict.pf, sample.reached, anew=False)) or search.regions:
            return None
    record = {
        "surrogate_pf": sample.surrogate_pf,
        "correction": verdict.pf - sample.surrogate_pf,
        "rounds": verifier.rounds + 1,
        "regions_found": 0,
        "calls": verifier.calls_by_phase(),
    }
    estimate = Estimate(
        "converged" if searched and verdict.cov <= task.target_cov else "budget_exhausted",
        verdict.pf,
        warnings=(ASSUMPTION.format(len(sample.true)),),
        details={"chosen": "residuals of a smooth fit", "verification": record},
        failures=sample.failures(_KEPT_FAILURES),
        surrogate=surrogate,
        checks=Checks(sample.predicted, sample.true),
    )
    if verdict.cov > WIDEST_COV or not searched:
        return estimate
    return replace(estimate, cov=verdict.cov, interval=verdict.interval, verified=True)
