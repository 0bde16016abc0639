"""Sampling the true model, for when no surrogate fits or none pays.

Subset simulation, which costs ten times as much but needs no density, takes over where no importance density fits.
"""

from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import Estimate
from kslib.estimation.task import Task
from kslib.methods import subset
from kslib.methods.auto.forecast import announce, calls_of_importance_sampling, calls_of_subset
from kslib.methods.auto.importance import sample_mixtures
from kslib.methods.options import SubsetOptions
from kslib.sampling.mixture import mixture_for
from kslib.verification.search import Search

FEW_INPUTS = 5
"""Up to here, the wide part of a mixture meets the regions that its other parts miss."""
_ATTEMPTS = 2
_CALLS_FOR_ANOTHER_ATTEMPT = 20_000


def sample_directly(
    task: Task, reason: str, failures: Array, batch: int, search: Search, pf: float | None = None
) -> Estimate:
    """`failures` are points in or near every known failure region. `pf` is a guess, for the forecast."""
    if len(failures):
        announce(task, f"importance sampling, since {reason}", calls_of_importance_sampling(task))
    for _ in range(_ATTEMPTS if len(failures) else 0):
        witnesses = _descend(task) if task.g.dimension > FEW_INPUTS else None
        first = mixture_for(failures, np.ones(len(failures)), task.rng)
        if (estimate := sample_mixtures(task, first, batch, search, witnesses)) is not None:
            return replace(estimate, details={"chosen": "importance sampling"})
        if witnesses is None or task.g.remaining < _CALLS_FOR_ANOTHER_ATTEMPT:
            break
        failures = np.vstack([failures, witnesses[task.rng.integers(len(witnesses), size=2 * len(failures))]])
    return sample_levels(task, "no importance density fits the failures", search, pf)


def sample_levels(task: Task, reason: str, search: Search | None = None, pf: float | None = None) -> Estimate:
    announce(task, f"subset simulation, since {reason}", calls_of_subset(task, pf))
    estimate = subset.pool_runs(task, search)
    return replace(estimate, details={**estimate.details, "chosen": "subset simulation"})


def _descend(task: Task) -> Array | None:
    """Failures by one run of subset simulation, which needs no density and so can testify against one."""
    options = SubsetOptions(samples=int(np.clip(task.g.remaining // 25, 100, 600)))
    failures = subset.solve(replace(task, verify=False), options).failures
    return None if failures is None else failures.u
