"""What an outlier sets off: calls around it, until its region is known well enough for the stages to take over.

They estimate nothing. Half of them move the region's best members towards the origin, as an evolution strategy
would, and need no good fit. The others lie at the likeliest point of the fitted polytope, where they teach it most.
"""

import math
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
_CALLS_PER_MEMBER = 14  # a region that gains members more slowly is left to the stages
_INWARDS = 0.93  # its best members must come so much nearer to the origin each time that its calls double
_SHARP = 4.0
_TWINS, _TWIN_STEP = 3, 0.003


@dataclass
class _Trail:
    """Of the regions that have come from one outlier."""

    calls: int = 0
    radii: list[tuple[int, float]] = field(default_factory=list)
    """After so many calls, the distance of their best members from the origin."""

    def is_advancing(self, radius: float) -> bool:
        earlier = [radius for calls, radius in self.radii if calls <= self.calls / 2]
        return self.calls < 3 * _SMALLEST_BATCH or radius < _INWARDS * min(earlier)


class Following:
    def __init__(self, task: Task, forecaster: Forecaster) -> None:
        self._task, self._forecaster = task, forecaster
        self._trails: dict[int, _Trail] = defaultdict(_Trail)
        self.calls = 0
        self.is_done = True
        """Whether the budget has left no region unfollowed."""

    def __call__(self, calls: Calls, pf: float) -> Calls:
        """With the further calls."""
        task, forecaster = self._task, self._forecaster
        while True:
            self._call_twins(calls)
            forecaster.find_regions(calls)
            u = np.vstack([calls.u[:0], *(self._around(region, calls, pf) for region in forecaster.regions)])
            self.is_done = not len(u)
            if self.is_done or not task.g.remaining:
                return calls
            calls += (new := call_model(task, u, FOLLOWING))
            self.calls += len(new)
            task.report("search", regions=len(forecaster.regions))

    def _call_twins(self, calls: Calls) -> None:
        """A failure against all forecast is sporadic, unless a few calls right beside it all repeat it."""
        task, forecaster, first = self._task, self._forecaster, len(self._forecaster.outliers)
        rows = first + np.flatnonzero(calls.failed[first:] & forecaster.is_belied_by(calls[first:]))
        for _ in range(_TWINS):
            twins = call_model(task, calls.u[rows] + _TWIN_STEP * task.rng.standard_normal(calls.u[rows].shape))
            rows, repeated, self.calls = rows[: len(twins)], forecaster.is_belied_by(twins), self.calls + len(twins)
            forecaster.sporadic.update(rows[~repeated].tolist())
            rows = rows[repeated]

    def _around(self, region: Region, calls: Calls, pf: float) -> Array:
        """None once it has stopped coming nearer, unless it then matters and is not well known."""
        dimension, rng, reach = calls.u.shape[1], self._task.rng, reach_for(pf)
        members, trail = calls[region.polytope.members], self._trail_of(region)
        radii, enough = np.linalg.norm(members.u, axis=1), dimension // 2 + 2 * _SMALLEST_BATCH
        best = np.lexsort((radii, np.maximum(members.g, 0)))[: np.clip(len(members) // 3, 1, enough)]
        radius = float(radii[best].mean())
        is_near = radius**2 < dimension + (reach + 1) ** 2 + math.sqrt(8 * dimension)
        kin = sum(r.polytope.members.sum() for r in self._forecaster.regions if self._trail_of(r) is trail)
        is_blurred = region.probability > MATTERS * pf and region.sharpness < _SHARP
        is_wanted = trail.is_advancing(radius) or (is_near and (is_blurred or kin < enough))
        if not (is_wanted and trail.calls < _CALLS_PER_MEMBER * kin and self._can_afford(enough, pf)):
            return calls.u[:0]
        count = max(min(trail.calls // 4, enough + trail.calls // 16), _SMALLEST_BATCH, self._task.batch or 0)
        trail.radii.append((trail.calls, radius))
        trail.calls += count
        inwards = 0.6 if members.failed.any() and not is_near else 0.8
        centres = members.u[best].mean(axis=0) * rng.uniform(inwards, inwards + 0.4, (count, 1))
        if region.nearest is not None and len(members) >= _SMALLEST_BATCH:
            centres[::2] = region.nearest * min(radii.max() / (np.linalg.norm(region.nearest) + 1e-9), 1)
        return np.clip(centres + rng.standard_normal((count, dimension)), -reach - 1, reach + 1)

    def _trail_of(self, region: Region) -> _Trail:
        return self._trails[region.polytope.lineage]

    def _can_afford(self, enough: int, pf: float) -> bool:
        """While these calls cost about what the stages do, and far less than crude sampling would."""
        task = self._task
        return self.calls < min(16 * enough + task.g.calls - self.calls, 0.1 / pf / task.target_cov**2)
