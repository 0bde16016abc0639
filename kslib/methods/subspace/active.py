"""The active learning of ASSIS: Algorithm 5.1, within the levels and then on the boundary."""

import math

import numpy as np

from kslib.arrays import Array
from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import Estimate
from kslib.methods.subspace.boundary import Boundary, call_and_compare, conclude
from kslib.methods.subspace.frontier import Frontier
from kslib.methods.subspace.learner import Learner
from kslib.methods.subspace.levels import climb
from kslib.sampling.levels import Level

UNSUITED = "The limit state does not follow a polynomial in a few directions. Use `method: auto`."

_BATCHES_PER_LEVEL = 1
_FRESH_POINTS = 12  # the fewest that a surrogate is judged on
_UNVERIFIED_POINTS_PER_INPUT = 0.3  # with no check to correct it, a fit in many inputs needs more
_STEPS_BETWEEN_EXPLORATIONS = 3
_BLIND_STEPS = 4
_STEPS_OF_GRACE = 10
_HOPELESS = 0.8


def learn_actively(learner: Learner, batch: int | None, tolerance: float, max_steps: int) -> Estimate:
    learning = _Learning(learner, batch, tolerance)
    near_failure = bool((learner.design.g <= 0).any())
    try:
        if not learner.start():
            return conclude(learner, "not_converged", None, UNSUITED)
        if not near_failure:
            size = learner.options.level_samples
            climb(learner, math.ceil(learner.usual_batch / 2) if size is None else size, learning.in_level)
        settled = learning.on_boundary(max_steps)
    except BudgetExhausted:
        return conclude(learner, "budget_exhausted", learning.misplaced)
    if settled:
        return conclude(learner, "converged", learning.misplaced)
    return conclude(learner, "not_converged", learning.misplaced, UNSUITED)


class _Learning:
    def __init__(self, learner: Learner, batch: int | None, tolerance: float) -> None:
        self._learner, self._given_batch, self._tolerance = learner, batch, tolerance
        self._shifts: Array = np.empty(0)

    @property
    def misplaced(self) -> float | None:
        """The share of pf that was on the wrong side, by the latest points to be predicted and then called."""
        recent = self._shifts[-max(_FRESH_POINTS, 2 * self._batch) :]
        return float(recent.mean()) if len(recent) else None

    def in_level(self, level: Level) -> None:
        """Call the model where the deviation is largest, while it is large beside the values."""
        learner = self._learner
        pool = learner.lift(level.u[learner.task.rng.permutation(len(level.u))[: self._pool_size]])
        size = max(float(np.abs(level.g).mean()), learner.model.scale / 2)
        most = len(learner.design) + _BATCHES_PER_LEVEL * max(self._batch, learner.usual_batch)
        while len(pool) and len(learner.design) < most:
            deviations = learner.model.deviation(pool)
            if deviations.max() <= self._tolerance * size:
                return
            chosen = learner.best(pool, deviations, self._batch)
            learner.call(pool[chosen])
            pool = np.delete(pool, chosen, axis=0)

    def on_boundary(self, max_steps: int) -> bool:
        """Call the model where the sign is least sure. Returns whether pf has settled."""
        learner = self._learner
        boundary, blind, hopeless = Boundary.of(learner), 0, 0
        frontier = Frontier(learner)
        for step in range(1, max_steps + 1):
            if boundary.pf > 0 and frontier.visit(boundary.pf):
                boundary = Boundary.of(learner)
            pool = learner.lift(boundary.draw(self._pool_size, learner.task.rng))
            model = learner.model
            doubts = model.deviation(pool) / (np.abs(model.predict(pool @ model.basis)) + 1e-12 * model.scale)
            shifts = call_and_compare(learner, boundary, pool[learner.best(pool, doubts, self._batch)])
            self._shifts = np.concatenate([self._shifts, shifts])
            last, misplaced = boundary, self.misplaced or 0.0
            explore = self._accurate(misplaced) or step % _STEPS_BETWEEN_EXPLORATIONS == 0
            boundary = Boundary.of(learner, near=None if explore else last)
            learner.task.report(
                "learning", boundary.pf, directions=learner.model.basis.shape[1], misplaced=misplaced
            )
            blind = blind + 1 if boundary.pf == 0 else 0
            hopeless = hopeless + 1 if misplaced > _HOPELESS else 0
            if blind == _BLIND_STEPS or hopeless == _STEPS_OF_GRACE:
                return False
            if self._steady(last, boundary) and self._accurate(misplaced):
                return True
        return False

    def _steady(self, last: Boundary, boundary: Boundary) -> bool:
        """The second line of Eq. 5.14, allowing for the noise of the two integrals."""
        noise = 2 * math.hypot(last.integral.cov, boundary.integral.cov)
        return min(last.pf, boundary.pf) > 0 and abs(last.pf / boundary.pf - 1) <= max(self._tolerance, noise)

    def _accurate(self, misplaced: float) -> bool:
        """Errors of both signs cancel in pf, and the better the more boundary points the fit rests on."""
        count, task = len(self._shifts), self._learner.task
        fewest = max(_FRESH_POINTS, 0 if task.verify else _UNVERIFIED_POINTS_PER_INPUT * task.g.dimension)
        return count >= fewest and misplaced <= task.target_cov / 4 * math.sqrt(count)

    @property
    def _batch(self) -> int:
        return self._given_batch or self._learner.usual_batch

    @property
    def _pool_size(self) -> int:
        return max(200, 8 * self._batch)
