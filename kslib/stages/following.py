"""What an outlier sets off: calls around it, until its region is known well enough for the stages to take over.

They estimate nothing. Half of them move the region's best members towards the origin, as an evolution strategy
would, and need no good fit. The others lie at the likeliest point of the fitted polytope, where they teach it most.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from kslib.arrays import Array
from kslib.estimation.task import Task
from kslib.forecasts.calls import FOLLOWING, Calls
from kslib.forecasts.forecaster import Forecaster
from kslib.forecasts.regions import MATTERS, Region
from kslib.stages.model import call_model
from kslib.stages.probes import reach_for

_SMALLEST_BATCH = 6
_CALLS_PER_MEMBER = 8  # a region that gains members more slowly is left to the stages
_INWARDS = 0.93  # its best members must come so much nearer to the origin each time that its calls double
_SHARP = 4.0
_TWIN_STEP = 0.003


@dataclass
class _Trail:
    """Of the regions that have come from one outlier."""

    calls: int = 0
    radii: list[tuple[int, float]] = field(default_factory=list)
    """After so many calls, the distance of their best members from the origin."""

    def is_advancing(self, radius: float) -> bool:
        earlier = [radius for calls, radius in self.radii if calls <= self.calls / 2]
        return not earlier or radius < _INWARDS * min(earlier)


class Following:
    def __init__(self, task: Task, forecaster: Forecaster) -> None:
        self._task, self._forecaster = task, forecaster
        self._trails: dict[int, _Trail] = defaultdict(_Trail)
        self._tested = self.calls = 0
        self.is_done = True
        """Whether the budget has left no region unfollowed."""

    def __call__(self, calls: Calls, pf: float) -> Calls:
        """With the further calls."""
        task, forecaster = self._task, self._forecaster
        while True:
            calls = self._with_twins(calls)
            forecaster.find_regions(calls)
            u = np.vstack([calls.u[:0], *(self._around(region, calls, pf) for region in forecaster.regions)])
            self.is_done = not len(u)
            if self.is_done or not task.g.remaining:
                return calls
            calls += (new := call_model(task, u, FOLLOWING))
            self.calls += len(new)
            task.report("search", regions=len(forecaster.regions))

    def _with_twins(self, calls: Calls) -> Calls:
        """A crash that no region foresaw is sporadic, unless a call right beside it crashes too."""
        rows = self._tested + np.flatnonzero(np.isneginf(calls.g[self._tested :]))
        for region in self._forecaster.regions:
            rows = rows[(region.distance(calls.u[rows]) > 1) | (region.polytope.members.sum() < _SMALLEST_BATCH)]
        steps = _TWIN_STEP * self._task.rng.standard_normal(calls.u[rows].shape)
        twins = call_model(self._task, calls.u[rows] + steps, FOLLOWING)
        self._forecaster.sporadic.update(rows[: len(twins)][~np.isneginf(twins.g)].tolist())
        self._tested = len(calls) + len(twins)
        self.calls += len(twins)
        return calls + twins

    def _around(self, region: Region, calls: Calls, pf: float) -> Array:
        dimension, rng = calls.u.shape[1], self._task.rng
        members, trail = calls[region.polytope.members], self._trails[region.polytope.lineage]
        radii, enough = np.linalg.norm(members.u, axis=1), dimension // 2 + 2 * _SMALLEST_BATCH
        best = members.u[np.lexsort((radii, np.maximum(members.g, 0)))[: np.clip(len(members) // 3, 1, enough)]]
        radius = float(np.linalg.norm(best, axis=1).mean())
        kin = sum(
            r.polytope.members.sum() for r in self._forecaster.regions if self._trails[r.polytope.lineage] is trail
        )
        is_fruitful = trail.calls < _CALLS_PER_MEMBER * kin
        is_blurred = region.probability > MATTERS * pf and region.sharpness < _SHARP
        spent = sum(each.calls for each in self._trails.values())
        is_wanted = len(members) < enough or is_blurred or trail.is_advancing(radius)
        if not (is_fruitful and is_wanted and spent < 12 * enough + (self._task.g.calls - spent) / 2):
            return calls.u[:0]
        count = max(enough // 3 * (len(members) > 3), trail.calls // 16, _SMALLEST_BATCH, self._task.batch or 0)
        trail.radii.append((trail.calls, radius))
        trail.calls += count
        centres = best.mean(axis=0) * rng.uniform(*(0.6, 1.0) if members.failed.any() else (0.8, 1.2), (count, 1))
        if region.nearest is not None and len(members) > 3:
            centres[::2] = region.nearest * min(1.2 * radii.max() / (np.linalg.norm(region.nearest) + 1e-9), 1)
        limit = reach_for(pf) + 1  # beyond which a model may not be defined
        return np.clip(centres + rng.standard_normal((count, dimension)), -limit, limit)
