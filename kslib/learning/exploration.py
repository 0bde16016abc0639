"""Our addition to every method: a surrogate is sure of itself wherever it has seen no sign of a failure mode.

So a criterion that is met is put to a test. The model is called in the emptiest directions, the surrogate is
searched for new failure regions, and the criterion must hold again. Learning cannot end before a true call has
failed.
"""

import math
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Points
from kslib.estimation.task import Task
from kslib.learning.candidates import STEP_SAMPLES, Candidates, ImportanceSampler
from kslib.learning.criteria import Criterion, Twice
from kslib.learning.enrichment import SHORTLIST
from kslib.learning.loop import ActiveLearning
from kslib.learning.metamodel import Metamodel
from kslib.sampling.clusters import best_of_clusters
from kslib.sampling.distances import farthest_apart
from kslib.sampling.resampling import resample

NEGLIGIBLE_PF = 1e-20
_BLIND_RADII = (6.0, 7.0, 8.0, 9.0)
_MOST_REMOTE_CALLS = 16

M = TypeVar("M", bound=Metamodel)


def exploring(
    task: Task,
    design: ExperimentalDesign,
    fit: Callable[[Points], M],
    criterion: Criterion,
    select: Callable[[M, Candidates], Array],
    samples: int = STEP_SAMPLES,
    tolerance: float = math.inf,
) -> ActiveLearning[M, Candidates]:
    """The loop of these parts, on candidates by importance sampling.

    The criterion is confirmed on `samples`, if the bounds of pf are within its `tolerance`.
    """
    parts = _Exploration(task, design, criterion, select, (samples, tolerance))
    return ActiveLearning(fit, parts.sample, parts.criterion, parts.select)


class _Exploration(Generic[M]):
    def __init__(
        self,
        task: Task,
        design: ExperimentalDesign,
        criterion: Criterion,
        select: Callable[[M, Candidates], Array],
        confirmation: tuple[int, float],
    ) -> None:
        self._rng, self._design, self._select, self._confirmation = task.rng, design, select, confirmation
        self._twice, self._sampler = Twice(criterion), ImportanceSampler(task.g.dimension, task.rng)
        self._radii, self._batch = iter(_BLIND_RADII), task.batch or 0

    def sample(self, metamodel: M) -> Candidates:
        return (
            self._sampler.search(metamodel, *self._confirmation)
            if self._twice.met_once
            else self._sampler(metamodel)
        )

    def criterion(self, metamodel: M, candidates: Candidates) -> bool:
        return self._twice(metamodel, candidates) and self._design.has_failure

    def select(self, metamodel: M, candidates: Candidates) -> Array:
        rank = candidates.z.shape[1]
        if candidates.bounds[1] <= NEGLIGIBLE_PF:
            radius = next(self._radii, None)
            return (
                self._remote(metamodel, math.hypot(radius, math.sqrt(rank - 1))) if radius else self._design.u[:0]
            )
        if not self._twice.met_once:
            return self._select(metamodel, candidates)
        weights = candidates.weights * candidates.may_fail
        if not self._design.has_failure:  # typical predicted failures, spread over their regions
            z = candidates.z[np.unique(resample(candidates.weights * (candidates.g <= 0), SHORTLIST, self._rng))]
            return metamodel.surrogate.lift(
                z[best_of_clusters(z, self._rng.random(len(z)), 3, self._rng)], self._rng
            )
        radius = math.sqrt(np.average(np.sum(candidates.z**2, axis=1), weights=weights)) + 0.5
        # In more dimensions a point must lie farther out to fall into a half-space.
        return self._remote(metamodel, radius + 0.7 * max(rank - 2, 0) / rank * math.sqrt(max(radius**2 - rank, 0)))

    def _remote(self, metamodel: M, radius: float) -> Array:
        """Points on a sphere in the surrogate's coordinates, each as far as can be from all calls before it."""
        called = metamodel.surrogate.project(self._design.u)
        z = self._rng.standard_normal((4 * SHORTLIST, called.shape[1]))
        z *= radius / np.linalg.norm(z, axis=1, keepdims=True)
        z = z[farthest_apart(z, min(max(called.shape[1] + 2, self._batch), _MOST_REMOTE_CALLS), called)]
        return metamodel.surrogate.lift(np.unique(z, axis=0), self._rng)
