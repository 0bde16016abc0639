"""How far a constant of the limit state moves its surface, from the responses of the calls that lie near it."""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices, squared_distances
from kslib.estimation.estimate import Estimate
from kslib.evaluation.calls import Outcome, call
from kslib.evaluation.evaluator import Evaluator
from kslib.evaluation.nearest_calls import NearestCalls
from kslib.sampling.mixture import effective_size
from kslib.sensitivity.failures import Failures, kernel_at_edge

STEP = 1e-5
"""Of a constant's value."""
_FEWEST_CALLS, _MOST_CALLS = 8, 300
_FEWEST_SAMPLED = 100


@dataclass(frozen=True)
class Surface:
    """Calls that stand for the limit-state surface."""

    calls: NearestCalls
    rows: Indices
    densities: Array
    """What each adds to the density of g at 0, over pf."""
    cov: float
    """Of their sum."""

    @classmethod
    def of(cls, calls: NearestCalls, estimate: Estimate, failures: Failures) -> "Surface | None":
        places = {point.tobytes(): row for row, point in enumerate(calls.u)}
        if estimate.surrogate is None:  # the failures are calls
            rows = np.array([places.get(point.tobytes(), -1) for point in failures.u])
            if (matched := rows >= 0).sum() < _FEWEST_SAMPLED:
                return None
            weights = failures.weights[matched] / failures.weights[matched].sum()
            kernel = kernel_at_edge(-calls.g[rows[matched]], weights)
            if not weights @ kernel > 0:
                return None
            cov = math.hypot(failures.cov, effective_size(weights) ** -0.5) * math.sqrt(weights @ kernel**2)
            return cls(calls, rows[matched], weights * kernel, cov / (weights @ kernel))
        if failures.band is None or (design := estimate.design) is None or estimate.surrogate.by_sign:
            return None
        rows = np.array([places.get(point.tobytes(), -1) for point in design.u])
        usable = np.flatnonzero((rows >= 0) & (calls.g[rows] != 0))
        if len(usable) < _FEWEST_CALLS:
            return None
        near = usable[np.argsort(np.abs(design.g[usable]))[: np.clip(len(usable) // 2, _FEWEST_CALLS, _MOST_CALLS)]]
        points, densities = failures.band
        nearest = squared_distances(points, estimate.surrogate.project(design.u[near])).argmin(axis=1)
        units = design.g[near] / calls.g[rows[near]]  # a method may have learned G in other units than those of g
        return cls(calls, rows[near], np.bincount(nearest, densities, len(near)) * units, failures.cov)

    def derivative(self, g: Evaluator, name: str) -> tuple[float, float] | None:
        """Of ln pf by that constant, and its standard error."""
        values, value = g.inputs.to_physical(self.calls.u[self.rows]), g.inputs.constants[name]
        assert isinstance(value, float)
        step, sides = STEP * (abs(value) or 1.0), []
        for changed in ({**values, name: value + side} for side in (-step, step)):
            if g.problem.model.kind == "formula":
                outcome = call(g.problem.model, changed, g.site, tolerant=True)
            else:
                outcome = Outcome({key: part[self.rows] for key, part in self.calls.outputs.items()})
            sides.append(g.judge_apart(changed, outcome)[0])
        slopes = (sides[1] - sides[0]) / (2 * step)
        if not (np.isfinite(slopes).all() and slopes.any()):  # as where it only moves a jump
            return None
        total = float(self.densities @ slopes)
        scatter = np.linalg.norm(self.densities * (slopes - total / self.densities.sum()))
        return -total, math.hypot(self.cov * total, scatter)
