"""Adaptive importance sampling of the true model.

Each batch is drawn from a Gaussian mixture fitted to the failures before it, as in Kurtz and Song,
"Cross-entropy-based adaptive importance sampling using Gaussian mixture".
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array, Mask
from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import Estimate, FailureSample, lognormal_interval
from kslib.estimation.task import Task
from kslib.sampling.covering import covering
from kslib.sampling.mixture import FREQUENT, Mixture, effective_size, mixture_for
from kslib.verification.search import Search
from kslib.verification.verdict import WIDEST_COV

CALLS_FOR_LEVELS = 2000
_ADAPTING_BATCHES = 2  # their weights are too uneven to count
_FEWEST_BATCHES = 4
_TRIAL_BATCHES = 8
_WORST_VARIANCE = 250  # of one call's estimate over pf^2: subset simulation is about as good
_KEPT_FAILURES = 5000
_WIDE_SHARE = 0.15
_NEGLIGIBLE_SHARE = 1e-3
_FIRST_SHARE = 0.25  # the first density stays, so that adapting cannot lose a region that was known
_SAFETY = 0.9  # stopping as soon as the target is met would favour runs that underrate their error
OUT_OF_CALLS = "max_calls was spent before the CoV came down to target_cov."


def sample_mixtures(
    task: Task, first: Mixture, batch: int, search: Search, witnesses: Array | None
) -> Estimate | None:
    """None where the density does not suit the failures, of which `witnesses` are an independent sample."""
    batch = max(min(batch, task.g.remaining // 8), 1)
    mixture, seen = first, FailureSample(first.means[:0], np.empty(0))
    terms: list[Array] = []
    witnessed: list[Array] = []  # what each witness would have weighed in each batch, times the batch's size
    shown: list[Array] = []  # the same for the earlier failures and the regions' centres
    estimate, searched = Estimate("budget_exhausted", None, warnings=(OUT_OF_CALLS,)), False
    while task.g.remaining:
        u, masses = mixture.sample(min(batch, task.g.remaining), task.rng)
        failed = _fails(task, u, estimate.pf)
        terms.append(masses * len(u) * failed)
        witnessed.append(len(u) * (np.zeros(1) if witnesses is None else mixture.weights(witnesses)))
        shown.append(len(u) * mixture.weights(np.vstack([search.failures, *search.regions])))
        seen = _remember(seen, u[failed], masses[failed])
        first_counted = min(_ADAPTING_BATCHES, len(terms) - 1)
        counted = np.concatenate(terms[first_counted:])
        if not counted.any():
            if len(terms) >= _ADAPTING_BATCHES:
                return None
            continue
        pf, own_cov = _mean_and_cov(counted)
        cov = max(own_cov, _witnessed_cov(np.sum(witnessed[first_counted:], axis=0) / len(counted) ** 2 / pf))
        # A known failure that the draws would seldom meet may stand for as much as one hit there would.
        cov = math.hypot(cov, np.sum(shown[first_counted:], axis=0).max(initial=0) / len(counted) ** 2 / pf)
        verified = searched and cov <= WIDEST_COV
        precise = cov <= _SAFETY * task.target_cov or task.decides(lognormal_interval(pf, cov))
        met = verified and precise and len(terms) >= _FEWEST_BATCHES
        estimate = Estimate("budget_exhausted", pf, warnings=(OUT_OF_CALLS,), failures=seen)
        if verified:
            estimate = replace(estimate, cov=cov, interval=lognormal_interval(pf, cov), verified=True)
        task.report("sampling", pf, estimate.interval)
        if met:
            return replace(estimate, status="converged", warnings=())
        unreached = len(terms) >= _FEWEST_BATCHES and cov > max(2 * own_cov, WIDEST_COV / 2)
        slow = len(terms) >= _TRIAL_BATCHES and cov**2 * len(counted) > _WORST_VARIANCE
        if (unreached and task.g.remaining > CALLS_FOR_LEVELS) or (slow and task.g.remaining > 20_000):
            return None
        if len(terms) == _ADAPTING_BATCHES:
            regions = len(search.regions)
            with suppress(BudgetExhausted):
                if not (searched := search.look_beyond(pf, covering(seen.u, seen.weights, task.rng)[0])):
                    return None
            if len(found := np.array(search.regions[regions:])):
                around = Mixture(found, np.ones_like(found), np.full(len(found), 1 / len(found)))
                first = first.blended(around, 0.5)
        mixture = _adapted(seen, pf, task.rng).blended(first, _FIRST_SHARE).widened(_WIDE_SHARE)
        if len(terms) >= _TRIAL_BATCHES:  # few fits, however tight the target
            batch = min(max(batch, len(counted) // 6), max(batch, 2**23 // u.shape[1]))
    return estimate


def _adapted(seen: FailureSample, pf: float, rng: np.random.Generator) -> Mixture:
    return Mixture.prior(seen.u.shape[1]) if pf > FREQUENT else mixture_for(seen.u, seen.weights, rng)


def _witnessed_cov(shares: Array) -> float:
    """The CoV, from the share of pf that each of some independent failures would have stood for as a draw.

    Its square is their mean. A part of the failure domain that the density misses has no hits to show that, and
    huge shares: capped at the CoV itself, they make it that part's share of pf.
    """
    cov = 1.0
    for _ in range(20):
        cov = math.sqrt(np.mean(np.minimum(shares, cov)))
    return cov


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
