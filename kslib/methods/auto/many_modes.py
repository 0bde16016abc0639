"""Sampling a black box that is the worst of many modes.

Tangent planes give an importance density for most of the modes, but no number of them shows that none is missing.
Fresh runs of subset simulation count the rest: see `kslib.sampling.capped`.
"""

from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import Estimate, FailureSample
from kslib.estimation.task import Task
from kslib.methods.auto.direct import sample_levels
from kslib.methods.auto.forecast import Overrun, announce, calls_of_subset, calls_of_tangents
from kslib.methods.auto.importance import OUT_OF_CALLS
from kslib.methods.options import SubsetOptions
from kslib.methods.subset import scheme_of
from kslib.multilevel.pool import KEPT_FAILURES
from kslib.multilevel.run import run_levels
from kslib.sampling.capped import CappedSample
from kslib.sampling.covering import covering
from kslib.sampling.levels import Level
from kslib.sampling.mixture import Mixture
from kslib.sampling.strata import growths
from kslib.sampling.tangents import Tangents
from kslib.verification.search import Search
from kslib.verification.verdict import WIDEST_COV, Verdict

_LEVEL_SAMPLES = 500
_BATCH = 1000
_MOST_TANGENTS = 50  # at one go
_CAP = 50  # times pf: about the calls that an independent failure costs in subset simulation
_FEW_BEYOND = 1 / 3  # of pf: the planes that such a run adds are the last
_SHARE_FOR_PLANES = 1 / 5  # of the calls that subset simulation would take
_FEWEST_RUNS = 2


def sample_many_modes(task: Task, search: Search, pf: float | None) -> Estimate:
    """`pf` is a guess, for the forecast."""
    reason, usual = "g is the worst of many modes", calls_of_tangents(task)
    if usual / 2 < task.g.remaining and usual < calls_of_subset(task, pf) / 2:
        announce(task, f"importance sampling on tangent planes, since {reason}", usual)
        if (sample := _prepare(task, search)) and (estimate := _sample(task, sample, search)):
            return replace(estimate, details={"chosen": "importance sampling on tangent planes"})
        reason = "the planes do not suit the failures"
    return sample_levels(task, reason, search, pf)


def _prepare(task: Task, search: Search) -> CappedSample | None:
    start, budget, dimension = task.g.calls, task.g.remaining, task.g.dimension
    tangents = Tangents(task.g, dimension)

    def add_planes(points: Array) -> None:
        tangents.add_at_heaviest(points, min(_MOST_TANGENTS, task.g.remaining // (6 * dimension)))

    # The lowest of independent draws show more of the modes than a few chains do.
    u = task.rng.standard_normal((min(10 * _MOST_TANGENTS, budget // 10), dimension))
    add_planes(u[np.argsort(task.g(u))[:_MOST_TANGENTS]])
    pfs = []
    while True:
        before, level = task.g.calls, _run(task)
        if level is None or level.pf == 0:
            return None
        run_calls, failures = task.g.calls - before, level.u[level.g <= 0]
        pfs.append(level.pf)
        pf = float(np.mean(pfs))
        beyond = float(np.mean(1 - np.minimum(_CAP * pf / tangents.density().weights(failures), 1)))
        tangents.failures = np.vstack([tangents.failures, failures])
        add_planes(tangents.failures)
        task.report("planes", pf, planes=len(tangents.points), beyond=beyond)
        if beyond < _FEW_BEYOND or task.g.calls - start > min(
            budget / 3, _SHARE_FOR_PLANES * calls_of_subset(task, pf)
        ):
            break

    known = tangents.reached() | covering(tangents.failures, np.ones(len(tangents.failures)), task.rng)[0]
    if not search.look_beyond(pf, known):
        return None
    density = tangents.density()
    if len(centres := np.array(search.regions)):
        around = Mixture(centres, np.ones_like(centres), np.full(len(centres), 1 / len(centres)))
        density = density.blended(around, len(centres) / (len(centres) + len(density.shares) / 4))
    return CappedSample(density, _CAP * pf, list(search.regions), run_calls)


def _sample(task: Task, sample: CappedSample, search: Search) -> Estimate | None:
    """Adds to whichever part gains more by its calls. None if the draws meet what the levels do not."""
    draw, met, overrun = True, False, Overrun(task, calls_of_tangents(task))
    while not met and task.g.remaining:
        if draw or task.g.remaining < sample.run_calls + _LEVEL_SAMPLES:
            sample.draw(task.g, min(max(_BATCH, sample.draws // 8), task.g.remaining), task.rng)
        elif level := _run(task):
            sample.add_run(level)
        verdict = Verdict(sample.strata())
        if verdict.pf == 0 or sample.contradicted:
            search.take_in(sample.failures)
            return None
        task.report("sampling", verdict.pf, verdict.interval)
        overrun.watch(verdict.cov)
        drawn, levels = growths(verdict.strata, (task.target_cov * verdict.pf) ** 2)
        draw = sample.runs >= _FEWEST_RUNS and drawn > levels
        met = sample.runs >= _FEWEST_RUNS and verdict.cov <= task.target_cov
    failures = FailureSample(sample.failures[-KEPT_FAILURES:], sample.weights[-KEPT_FAILURES:])
    estimate = Estimate("converged", verdict.pf, verdict.cov, verdict.interval, verified=True, failures=failures)
    if met:
        return estimate
    estimate = replace(estimate, status="budget_exhausted", warnings=(OUT_OF_CALLS,))
    return estimate if verdict.cov <= WIDEST_COV else replace(estimate, cov=None, interval=None, verified=False)


def _run(task: Task) -> Level | None:
    if task.g.remaining < _LEVEL_SAMPLES:
        return None
    run = run_levels(task, scheme_of(task, SubsetOptions(samples=_LEVEL_SAMPLES)), report=False)
    return None if run.ending == "budget" else run.last
