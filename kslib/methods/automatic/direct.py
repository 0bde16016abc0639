"""Adaptive importance sampling of the true model, for when no surrogate fits or none pays.

Each batch is drawn from a Gaussian mixture fitted to the failures before it, as in Kurtz and Song,
"Cross-entropy-based adaptive importance sampling using Gaussian mixture". Subset simulation, which costs
ten times as much but needs no density, takes over where the mixture does not fit.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array, Mask
from kslib.methods.estimate import Estimate, FailureSample, Status, lognormal_interval
from kslib.methods.subset import pool_runs
from kslib.methods.task import Task
from kslib.sampling.mixture import FREQUENT, Mixture, effective_size, mixture_for

_ADAPTING_BATCHES = 2  # their weights are too uneven to count
_FEWEST_BATCHES = 4
_TRIAL_BATCHES = 8
_WORST_VARIANCE = 250  # of one call's estimate over pf^2: subset simulation is about as good
_KEPT_FAILURES = 5000
_WIDE_SHARE = 0.15
_NEGLIGIBLE_SHARE = 1e-3
_FIRST_SHARE = 0.25  # the first density stays, so that adapting cannot lose a region that was known
_SAFETY = 0.9  # stopping as soon as the target is met would favour runs that underrate their error
_OUT_OF_CALLS = "max_calls was spent before the CoV came down to target_cov."


def sample_directly(task: Task, failures: Array, batch: int) -> Estimate:
    """`failures` are points in or near every known failure region."""
    estimate = _sample_mixtures(task, failures, batch) if len(failures) else None
    if estimate is None:
        return sample_levels(task, "no importance density fits the failures")
    return replace(estimate, details={"chosen": "importance sampling"})


def sample_levels(task: Task, reason: str) -> Estimate:
    task.note(f"chose subset simulation, since {reason}")
    estimate = pool_runs(task)
    return replace(estimate, details={**estimate.details, "chosen": "subset simulation"})


def _sample_mixtures(task: Task, failures: Array, batch: int) -> Estimate | None:
    batch = max(min(batch, task.g.remaining // 6), 1)
    mixture = first = mixture_for(failures, np.ones(len(failures)), task.rng)
    seen = FailureSample(failures[:0], np.empty(0))
    terms: list[Array] = []
    estimate = Estimate("budget_exhausted", None)
    while task.g.remaining:
        u, masses = mixture.sample(min(batch, task.g.remaining), task.rng)
        failed = _fails(task, u, estimate.pf)
        terms.append(masses * len(u) * failed)
        seen = _remember(seen, u[failed], masses[failed])
        counted = np.concatenate(terms[min(_ADAPTING_BATCHES, len(terms) - 1) :])
        if not counted.any():
            if len(terms) >= _ADAPTING_BATCHES:
                return None
            continue
        pf, cov = _mean_and_cov(counted)
        met = cov <= _SAFETY * task.target_cov and len(terms) >= _FEWEST_BATCHES
        status: Status = "converged" if met else "budget_exhausted"
        warnings = () if met else (_OUT_OF_CALLS,)
        estimate = Estimate(status, pf, cov, lognormal_interval(pf, cov), True, warnings, failures=seen)
        task.report("sampling", pf, estimate.interval)
        if met:
            break
        if len(terms) >= _TRIAL_BATCHES and cov**2 * len(counted) > _WORST_VARIANCE and task.g.remaining > 20_000:
            return None
        adapted = Mixture.prior(u.shape[1]) if pf > FREQUENT else mixture_for(seen.u, seen.weights, task.rng)
        mixture = adapted.blended(first, _FIRST_SHARE).widened(_WIDE_SHARE)
        if len(terms) >= _TRIAL_BATCHES:  # few fits, however tight the target
            batch = min(max(batch, len(counted) // 6), max(batch, 2**23 // u.shape[1]))
    return estimate


def _fails(task: Task, u: Array, pf: float | None) -> Mask:
    """Points too far out to matter count as safe, with no call: a model may be undefined there."""
    limit = -ndtri(_NEGLIGIBLE_SHARE * pf / (2 * u.shape[1])) if pf else np.inf
    failed = np.abs(u).max(axis=1) <= limit
    if failed.any():
        failed[failed] = task.g(u[failed]) <= 0
    return failed


def _remember(seen: FailureSample, u: Array, masses: Array) -> FailureSample:
    """Pools the batches' failures, each batch weighing as much as its effective number of points."""
    if not masses.sum() > 0:
        return seen
    weights = masses / masses.sum() * effective_size(masses)
    kept = max(_KEPT_FAILURES, len(u))
    return FailureSample(np.vstack([seen.u, u])[-kept:], np.concatenate([seen.weights, weights])[-kept:])


def _mean_and_cov(terms: Array) -> tuple[float, float]:
    mean = float(terms.mean())
    # The last term keeps an error bar on a sample in which every point failed.
    return min(mean, 1.0), math.sqrt(float(np.var(terms / mean)) / len(terms) + 2 / len(terms) ** 2)
