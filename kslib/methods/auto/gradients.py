"""Kriging in the few directions along which a model with many inputs varies.

Finite differences find the directions, as in Constantine, "Active subspaces". Unlike a polynomial fit they
are not misled by kinks and jumps, at the price of d calls a direction.
"""

from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Surrogate
from kslib.estimation.task import Task

MOST_DIRECTIONS = 6
_STEP = 0.02  # long enough for a solver that prints six digits
_IGNORED_SLOPE = 0.1  # across the subspace, over the slope within it


def find_directions(task: Task, points: Array, most_directions: int, most_calls: int) -> Array | None:
    """An orthonormal basis (d, m) of the gradients at the points, or None if that takes more than allowed."""
    dimension, limit = points.shape[1], task.g.calls + most_calls
    basis = np.empty((dimension, 0))
    for point in points:
        known = basis.shape[1]
        if task.g.calls + dimension + 1 > limit:
            return None
        frame = np.linalg.qr(np.hstack([basis, task.rng.standard_normal((dimension, dimension - known))]))[0]
        # Two random directions across the subspace tell whether the rest are worth their calls.
        values = task.g(np.vstack([point, point + _STEP * frame.T[: known + 2]]))
        if not np.isfinite(values).all():
            continue
        slopes = values[1:] - values[0]
        across = np.linalg.norm(slopes[known:]) * np.sqrt((dimension - known) / 2)
        if across <= _IGNORED_SLOPE * np.linalg.norm(slopes[:known]):
            continue
        if known == most_directions:
            return None
        rest = np.concatenate([slopes[known:], task.g(point + _STEP * frame.T[known + 2 :]) - values[0]])
        if np.isfinite(rest).all():
            direction = frame[:, known:] @ (rest / np.abs(rest).max())
            basis = np.column_stack([basis, direction / np.linalg.norm(direction)])
    return basis if basis.shape[1] else None


class _Projected:
    """The limit state on the subspace. Its calls go through the whole design, which keeps them."""

    def __init__(self, task: Task, design: ExperimentalDesign, basis: Array) -> None:
        self._g, self._design, self._basis = task.g, design, basis
        self.dimension, self.max_calls = basis.shape[1], task.g.max_calls

    @property
    def calls(self) -> int:
        return self._g.calls

    @property
    def remaining(self) -> int:
        return self._design.remaining

    def __call__(self, u: Array) -> Array:
        return self._design.evaluate(u @ self._basis.T)


def project(task: Task, design: ExperimentalDesign, basis: Array) -> tuple[Task, ExperimentalDesign]:
    """The same problem and the same calls, in the subspace's coordinates."""
    inner = replace(
        task,
        g=_Projected(task, design, basis),
        unsuited=lambda surrogate: task.unsuited(Surrogate(surrogate.predict, basis)),
    )
    projected = ExperimentalDesign(inner.g)
    projected.add(design.u @ basis, design.g)
    return inner, projected


def lift(estimate: Estimate, basis: Array) -> Estimate:
    surrogate = estimate.surrogate and Surrogate(estimate.surrogate.predict, basis)
    return replace(
        estimate, surrogate=surrogate, failures=estimate.failures and replace(estimate.failures, basis=basis)
    )
