"""Calls over designs and inputs together, more and more of them near the cheapest design's limit states."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import log_ndtr, ndtr

from kslib.arrays import Array
from kslib.estimation.task import Task
from kslib.learning.responses import KRIGING_INPUTS
from kslib.sampling.designs import ball, latin_hypercube
from kslib.structure.branches import over_all_steps
from kslib.studies.design.limits import Limit
from kslib.studies.design.optimum import STANDS_STILL, Optimiser, Optimum, allowed_design
from kslib.studies.design.space import DesignSpace

ROUGH_SAMPLES, FINE_SAMPLES = 1024, 8192
ACTIVE = 0.1
"""In β: a check with less margin holds the design where it is."""
_MAY_BECOME_ACTIVE = 1.0
_SPARE_CALLS = 10
_STEP_CALLS, _FEWEST_FRESH_CALLS = 6, 12
_MOST_STEPS = 20
_SPREADS = (0.03, 0.3)  # of the designs that are called, in t
_SAME_COST = 0.003


class Learner:
    """`task` is that of any of the limits, and keeps back the calls for verification."""

    def __init__(
        self, space: DesignSpace, limits: Sequence[Limit], task: Task, on_work: Callable[[], None]
    ) -> None:
        self._space, self._limits, self._task, self._rng = space, limits, task, task.rng
        self.optimiser = Optimiser(space, limits, task.rng.spawn(1)[0], on_work)
        self.settled = False
        """Whether fresh calls bore out the surrogates near the last optimum."""
        self._errors: list[list[float]] = [[] for _ in limits]

    def learn(self) -> Optimum | None:
        """None where no surrogate could be fitted."""
        start = allowed_design(self._space)
        self._first_design(start)
        if not self.refit():
            return None
        best = self.optimiser.anywhere(self.optimiser.near(start, 0.0, ROUGH_SAMPLES), ROUGH_SAMPLES)
        spread = _SPREADS[1]
        for _ in range(_MOST_STEPS):
            self._task.report("design", objective=best.cost, design=self._space.values(best.t))
            if not self._task.g.remaining:
                break
            self._enrich(best, spread)
            self.refit()
            before, best = best, self.optimiser.near(best.t, best.shortfalls, ROUGH_SAMPLES)
            moved, saved = np.abs(best.t - before.t).max(), abs(best.cost - before.cost)
            spread = float(np.clip(max(moved, spread / 2), *_SPREADS))
            if self._agree(best) and (moved < STANDS_STILL or saved <= _SAME_COST * self.size_of_cost(best)):
                if (other := self.optimiser.anywhere(best, ROUGH_SAMPLES)) is best:
                    self.settled = True
                    break
                best, spread, self._errors = other, _SPREADS[1], [[] for _ in self._limits]
        return self.optimiser.near(best.t, best.shortfalls, FINE_SAMPLES)

    def refit(self) -> bool:
        return all(limit.refit() for limit in self._limits)

    def size_of_cost(self, best: Optimum) -> float:
        return max(abs(best.cost), float(np.std(self._space.cost(self._space.scattered))) / 10)

    def _first_design(self, inside: Array) -> None:
        g, width = self._limits[0].g, max(limit.width for limit in self._limits)
        count = max(width + min(width, KRIGING_INPUTS) + _SPARE_CALLS, self._task.batch or 0)
        known = self._limits[0].calls.u[:, : len(inside)]  # those of a plain run may all be of one design
        if (count := max(count - len(known), 2 * len(inside) + 3 - len(np.unique(known, axis=0)))) > 0:
            dimension = g.dimension - len(inside)
            radius = math.hypot(max(max(limit.beta for limit in self._limits), 2) + 1, math.sqrt(dimension - 1))
            t = 2 * ndtr(latin_hypercube(count, len(inside), self._rng)) - 1
            points = self._space.joined(self._allowed(t, inside), ball(count, dimension, self._rng, radius))
            self._call(over_all_steps(g.inputs, points, self._rng))

    def _enrich(self, best: Optimum, spread: float) -> None:
        lift, parts = self._space.lift_near(best.t), []
        near = best.margins + best.shortfalls < _MAY_BECOME_ACTIVE
        each = max(_STEP_CALLS, (self._task.batch or 0) // max(int(near.sum()), 1))
        betas = [limit.beta for limit in self._limits] - best.shortfalls
        for tail, beta, is_near in zip(best.tails, betas, near, strict=True):
            u = tail.around(beta, each if is_near or not near.any() else 1, self._rng)
            t = self._allowed(best.t + spread * self._rng.standard_normal((len(u), len(best.t))), best.t)
            parts.append(np.vstack([lift(design, point[None]) for design, point in zip(t, u, strict=True)]))
        worst = int(best.margins.argmin())
        rivals = self.optimiser.rivals(best, 1)
        u = best.tails[worst].around(betas[worst], len(rivals), self._rng)
        if self._call(np.vstack([*parts, self._space.joined(rivals, u)])) < sum(map(len, parts)):
            return
        for limit, tail, beta, points, errors in zip(
            self._limits, best.tails, betas, parts, self._errors, strict=True
        ):
            misses = limit.misses_at(points) / tail.slope(beta)
            errors += (log_ndtr(np.minimum(misses, 1) - beta) - log_ndtr(-beta)).tolist()

    def _agree(self, best: Optimum) -> bool:
        """For each check that holds the design. Errors of both signs cancel in pf, the better the more calls."""
        holding = best.margins + best.shortfalls < _MAY_BECOME_ACTIVE / 2
        return all(
            len(errors) >= _FEWEST_FRESH_CALLS
            and np.mean(errors[-_FEWEST_FRESH_CALLS:]) <= self._task.target_cov / 4 * math.sqrt(len(errors))
            for errors, holds in zip(
                self._errors, holding | (not holding.any()) * (best.margins == best.margins.min()), strict=True
            )
            if holds
        )

    def _allowed(self, t: Array, inside: Array) -> Array:
        """A model may have no meaning where a condition is broken, so no call goes there."""
        t, others = t.clip(-1, 1), self._space.scattered[self._space.allows(self._space.scattered)]
        middle = others.mean(axis=0) if len(others) else inside
        middle = middle if self._space.allows(middle[None])[0] else inside
        for _ in range(60):
            broken = ~self._space.allows(t)
            t[broken] = middle + 0.9 * (t[broken] - middle)
        return np.where(self._space.allows(t)[:, None], t, inside)

    def _call(self, points: Array) -> int:
        if len(points := points[: self._task.g.remaining]):
            self._task.g(points)
        return len(points)
