"""Under `on_error: safe`, what pf would be if the failed calls were failures of the structure."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.binomial import binomial_estimate
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.sampling.regions import NOWHERE, RegionSample
from kslib.verification.noting import Noting
from kslib.verification.search import Search
from kslib.verification.verdict import WIDEST_COV, Verdict, sum_of

_BATCH = 50
_MOST_EARLIER = 250
_FEWEST_CRUDE_HITS = 3
_FEWEST_ALLOWED = 400  # calls; a longer run may spend as many again as it has made
_LEAST_HIT_RATE = 0.1


def solve_both_ways(task: Task, solve: Callable[[Task], Estimate]) -> Estimate:
    g = Noting(task.g, np.isposinf)
    if task.earlier:
        g.points = task.earlier.u[np.isposinf(task.earlier.g)][:_MOST_EARLIER]
    estimate = solve(replace(task, g=g))
    if estimate.if_errors_fail or not estimate.verified or estimate.pf is None:
        return estimate
    # Where only the far probes failed, finding their region would cost more than the run.
    pf, calls = estimate.pf, task.g.calls
    errors = g.points[Search(task).plausible(g.points, pf)]
    if len(errors) == 0 or task.g.remaining < 2 * _BATCH:
        return estimate
    task.report("errors")
    allowed = min(max(calls, _FEWEST_ALLOWED), task.g.remaining)
    share = _if_frequent(replace(task, g=g), allowed)
    share = share or _if_rare(task, errors, pf, allowed - _BATCH)
    details = estimate.details
    if record := details.get("verification"):
        details = details | {"verification": record | {"calls": record["calls"] | {"errors": task.g.calls - calls}}}
    return replace(estimate, details=details, if_errors_fail=share and sum_of(estimate, share))


def _if_frequent(task: Task, allowed: int) -> Estimate | None:
    """The probability of a failed call by crude Monte Carlo, if a first batch meets a few."""
    hits = samples = 0
    while samples + _BATCH <= allowed and hits * WIDEST_COV**2 < 2:
        hits += int(np.isposinf(task.g(task.rng.standard_normal((_BATCH, task.g.dimension)))).sum())
        samples += _BATCH
        if hits < _FEWEST_CRUDE_HITS:
            return None
    return binomial_estimate(hits, samples, "converged")


def _if_rare(task: Task, errors: Array, pf: float, allowed: int) -> Estimate | None:
    """The same by importance sampling around the `errors`, for as long as that promises an interval."""
    centres = [errors.mean(axis=0), errors[np.linalg.norm(errors, axis=1).argmin()]]
    sample = RegionSample(lambda u: np.where(np.isposinf(task.g(u)), -1.0, 1.0), centres, NOWHERE, errors, task.rng)
    count = _BATCH
    while count <= allowed - sample.calls:
        sample.extend(count)
        if len(sample.failures) < _LEAST_HIT_RATE * sample.calls:
            break  # the errors are scattered, and may be anywhere
        growth = sample.stratum().variance.growth_for((WIDEST_COV * (pf + sample.pf)) ** 2)
        if growth <= 1:
            verdict = Verdict((sample.stratum(),))
            return Estimate("converged", verdict.pf, verdict.cov, verdict.interval, verified=True)
        if sample.calls >= allowed / 3 and growth * sample.calls > 2 * allowed:
            break
        count = max(min(math.ceil(min(growth - 1, 1) * sample.calls), allowed - sample.calls), _BATCH // 2)
    return None
