"""Batches of calls around a point."""

import numpy as np
from numpy.linalg import norm

from kslib.arrays import Array, Function

_SIDESTEP = 0.5
_FEW_INPUTS = 5
_RADII = (1.0, 2.0, 4.0, 6.0)
_DIRECTIONS = 8


def gradient_at(g: Function, u: Array, value: float, step: float, central: bool) -> Array:
    """Finite differences in one batch, so that they spread over the workers."""
    offsets = step * np.eye(len(u))
    with np.errstate(invalid="ignore"):  # failed calls are infinite; the caller checks
        if not central:
            return (g(u + offsets) - value) / step
        ahead, behind = np.split(g(np.vstack([u + offsets, u - offsets])), 2)
        return (ahead - behind) / (2 * step)


def point_with_slope(g: Function, u: Array, value: float, rng: np.random.Generator) -> tuple[Array, float] | None:
    """A start off the plateau around `u`: the first point on growing spheres where g is nearer zero."""
    side = 1.0 if value > 0 else -1.0
    for radius in _RADII:
        directions = rng.standard_normal((_DIRECTIONS, len(u)))
        directions *= radius / norm(directions, axis=1, keepdims=True)
        points = u + np.vstack([directions, -directions])
        values = g(points)
        progress = np.where(np.isfinite(values), side * values, np.inf)
        best = int(progress.argmin())
        if progress[best] < side * value:
            return points[best], float(values[best])
    return None


def closer_point(
    g: Function, u: Array, value: float, depth: float, origin_failed: bool
) -> tuple[Array, float] | None:
    """A point as far out as `u` but `depth` past the boundary, which proves that `u` is not the design point.

    A search that starts on an axis of symmetry ends on a saddle, and one on a series system may follow the
    wrong branch. So we try a sidestep along each axis and the opposite point; with few inputs, right angles
    too.
    """
    radius = float(norm(u))
    if radius == 0:
        return None
    sidesteps = np.eye(len(u)) - np.outer(u, u) / radius**2
    lengths = norm(sidesteps, axis=1)
    useful = lengths > 1e-6
    sidesteps = sidesteps[useful] / lengths[useful, None]
    right_angles = [sidesteps, -sidesteps] if len(u) <= _FEW_INPUTS else []
    points = np.vstack([-u, u + _SIDESTEP * sidesteps, *right_angles])
    points *= radius / norm(points, axis=1, keepdims=True)
    values = g(points)
    depths = np.where(np.isfinite(values), values - value if origin_failed else value - values, -np.inf)
    best = int(depths.argmax())
    return (points[best], float(values[best])) if depths[best] > depth else None
