"""Calls right beside a surprise, which tell whether the inputs explain it."""

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.estimation.task import Task
from kslib.forecasts.calls import FOLLOWING, Calls
from kslib.forecasts.forecaster import Forecaster
from kslib.stages.model import call_model

_STEP = 0.001
_MOST_REPEATED = 4
_ENOUGH_SPORADIC = 6


def twins_of(task: Task, u: Array) -> Calls:
    """Two for each point, on opposite sides: first all of one side. At the edge of a region, one lies inside."""
    steps = _STEP * task.rng.standard_normal(u.shape)
    return call_model(task, np.vstack([u + steps, u - steps]))


class Twins:
    def __init__(self, task: Task, forecaster: Forecaster) -> None:
        self._task, self._forecaster = task, forecaster
        self._tested: Indices = np.empty(0, dtype=np.intp)
        self.calls = 0

    def sporadic(self, calls: Calls, suspects: Mask) -> Indices:
        """The rows of the `suspects` that neither twin repeats. One may do so by chance, so each has two tries."""
        task, is_first = self._task, not calls.sporadic.any()
        rows = np.setdiff1d(np.flatnonzero(suspects & ~calls.sporadic), self._tested)
        where_safe = calls.sporadic & (self._forecaster.residuals.margins > 0)
        if self._forecaster.sporadic.rate and where_safe.sum() >= _ENOUGH_SPORADIC:
            return rows  # the stages now draw everywhere, and would meet any region
        if is_first:  # until one proves so, a few stand for the rest
            rows = rows[calls.kinds[rows] != FOLLOWING][: 2 * (len(self._tested) < 2 * _MOST_REPEATED)]
        self._tested, found = np.append(self._tested, rows), rows[:0]
        for _ in range(2):
            if not len(rows := rows[: task.g.remaining // 2]):
                break
            twins = twins_of(task, calls.u[rows])
            differ = self._differ(calls, np.tile(rows, 2), twins).reshape(2, -1).all(axis=0)
            found, self.calls = np.append(found, rows[differ]), self.calls + len(twins)
            rows = rows[~differ & (len(found) > 0 or not is_first)]
        return found

    def _differ(self, calls: Calls, rows: Indices, twins: Calls) -> Mask:
        """Whether each twin lies nearer to the forecast than to its call, or lacks its crash or failure."""
        smooth, residuals = self._forecaster.smooth, self._forecaster.residuals
        with np.errstate(all="ignore"):
            values = smooth.observed(twins) / smooth.slope if smooth else np.nan
            kept = (residuals.margins[rows] - values) / residuals.drops[rows]
        by_verdict = np.where(np.isneginf(calls.g[rows]), twins.g > -np.inf, ~twins.failed & calls.failed[rows])
        return np.where(np.isfinite(kept), kept < 0.5, by_verdict)
