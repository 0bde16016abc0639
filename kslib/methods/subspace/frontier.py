"""Calls where the surrogate sees no danger but has no evidence either.

The levels follow the surrogate, so a failure region that it does not slope towards would never be visited.
"""

import numpy as np
from scipy.special import ndtri

from kslib.methods.subspace.learner import Learner

_MOST_DIRECTIONS = 3  # in more, a few points cover next to nothing of a sphere
_CALLS_PER_DIRECTION = 4
_CANDIDATES = 200
_MARGIN = 0.5  # beyond the reliability index
_WIDEST_GAP = 0.4  # of the radius


class Frontier:
    """The sphere in the subspace beyond which no region could add much to pf."""

    def __init__(self, learner: Learner) -> None:
        self._learner, self._radius = learner, 0.0

    def visit(self, pf: float) -> bool:
        """Fill the widest gaps between the calls on the sphere, unless done before. Returns whether any were."""
        learner, model = self._learner, self._learner.model
        rank, radius = model.basis.shape[1], _MARGIN - ndtri(np.clip(pf, 1e-15, 0.01))
        if rank > _MOST_DIRECTIONS or abs(radius - self._radius) < 1:
            return False
        self._radius = radius
        z = learner.task.rng.standard_normal((_CANDIDATES, rank))
        z *= radius / np.linalg.norm(z, axis=1, keepdims=True)
        z = z[model.predict(z) > 0]
        called = learner.design.u @ model.basis
        called = called[np.linalg.norm(called, axis=1) > radius - _MARGIN]  # one further in rules nothing out
        gaps = np.linalg.norm(z[:, None] - called, axis=2).min(axis=1, initial=radius)
        chosen: list[int] = []
        while len(chosen) < _CALLS_PER_DIRECTION * rank and gaps.max(initial=0) > _WIDEST_GAP * radius:
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, np.linalg.norm(z - z[chosen[-1]], axis=1))
        if chosen:
            learner.call(learner.lift(z[chosen]))
        return bool(chosen)
