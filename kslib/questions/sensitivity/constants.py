"""The derivative of pf by a constant of the limit state, from the responses of calls that have failed.

Each failure would turn safe if the constant moved by some distance, which does not depend on the units of g there.
The derivative is the density of those distances at zero.
"""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices, squared_distances
from kslib.calls.calling import Outcome, call
from kslib.calls.evaluator import Evaluator
from kslib.calls.judging import judge_apart
from kslib.calls.nearest_calls import NearestCalls
from kslib.estimation.estimate import Estimate
from kslib.questions.sensitivity.failures import Failures, kernel_at_edge, width_of_edge
from kslib.sampling.mixture import effective_size

STEP = 1e-5
"""Of a constant's value."""
_FEWEST_CALLS, _MOST_CALLS = 8, 300
_FEWEST_SAMPLED = 100
_MOST_UNFORESEEN = 0.15  # of the calls that a step in the constant turns safe
_MOST_ROUGH = 0.3  # of a derivative: the difference that a narrower kernel may make, beyond its noise


@dataclass(frozen=True)
class Surface:
    """Failures, each with the call whose slope stands for its own."""

    calls: NearestCalls
    rows: Indices
    nearest: Indices
    """For each failure, a place among those rows."""
    depths: Array
    """In the units of that call's g."""
    weights: Array
    cov: float
    """That of the run, where the failures are predicted."""

    @classmethod
    def of(cls, calls: NearestCalls, estimate: Estimate, failures: Failures) -> "Surface | None":
        places = {point.tobytes(): row for row, point in enumerate(calls.u)}
        if (surrogate := estimate.surrogate) is None:  # the failures are calls
            rows = np.array([places.get(point.tobytes(), -1) for point in failures.u])
            if (matched := rows >= 0).sum() < _FEWEST_SAMPLED:
                return None
            rows, weights = rows[matched], failures.weights[matched] / failures.weights[matched].sum()
            return cls(calls, rows, np.arange(len(rows)), -calls.g[rows], weights, failures.cov)
        if failures.predicted is None or (design := estimate.design) is None or surrogate.by_sign:
            return None
        rows = np.array([places.get(point.tobytes(), -1) for point in design.u], np.intp)
        failed = np.flatnonzero((rows >= 0) & (calls.g[rows] < 0) & (design.g < 0))[-_MOST_CALLS:]
        if len(failed) < _FEWEST_CALLS:
            return None
        nearest = squared_distances(*map(surrogate.project, (failures.u, design.u[failed]))).argmin(axis=1)
        units = calls.g[rows[failed]] / design.g[failed]  # a method may have learned G in other units
        return cls(
            calls, rows[failed], nearest, -failures.predicted * units[nearest], failures.weights, failures.cov
        )

    def derivative(self, g: Evaluator, name: str) -> tuple[float, float] | None:
        """Of ln pf, with its standard error. None where g is not smooth enough in that constant to tell."""
        value = g.inputs.constants[name]
        assert isinstance(value, float)
        step, at_calls = STEP * (abs(value) or 1.0), self.calls.g[self.rows]
        of_calls = (self._judged(g, name, value + step) - self._judged(g, name, value - step)) / (2 * step)
        slopes = of_calls[self.nearest]
        if not (np.isfinite(of_calls).all() and (moves := slopes != 0).any()):
            return None
        distances = np.divide(self.depths, np.abs(slopes), out=np.full(len(slopes), np.inf), where=moves)
        width = width_of_edge(distances[moves], self.weights[moves])
        foreseen = np.array([at_calls + side * of_calls > 0 for side in (-width, width)])
        found = np.array([self._judged(g, name, value + side) > 0 for side in (-width, width)])
        if np.sum(found != foreseen) > 1 + _MOST_UNFORESEEN * found.sum():  # as where it moves a jump
            return None
        wide, narrow = (-np.sign(slopes) * kernel_at_edge(distances, each) for each in (width, width / 4))
        total, gap = float(self.weights @ wide), abs(float(self.weights @ (wide - narrow)))
        size, samples = math.sqrt(self.weights @ wide**2), effective_size(self.weights)
        if size == 0 or gap > _MOST_ROUGH * abs(total) + 5 * size / math.sqrt(samples):
            return None
        if len(self.rows) == len(slopes):
            return total, size * math.hypot(self.cov, samples**-0.5)
        shares = np.bincount(self.nearest, self.weights * wide, len(self.rows))
        scatter = np.linalg.norm(shares) * np.std(np.log(np.abs(of_calls[of_calls != 0]))) / 2
        if scatter > _MOST_ROUGH / 2 * np.abs(shares).sum():  # the calls are too few for slopes that differ so
            return None
        return total, math.hypot(self.cov * np.abs(shares).sum(), size / math.sqrt(samples), scatter)

    def _judged(self, g: Evaluator, name: str, value: float) -> Array:
        values = g.inputs.to_physical(self.calls.u[self.rows]) | {name: value}
        if g.problem.model.kind == "formula":
            outcome = call(g.problem.model, values, g.site, tolerant=True)
        else:
            outcome = Outcome({key: part[self.rows] for key, part in self.calls.outputs.items()})
        return judge_apart(g.problem, g.site, values, outcome)[0]
