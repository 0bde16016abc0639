"""From any failure point to the most likely point of its region, also where the function jumps."""

from collections.abc import Callable

import numpy as np

from kslib.arrays import Array, Function

_MOST_STEPS = 8
_PRECISION = 0.08  # of a boundary point, in standard deviations
_SPARE_POINTS = 3  # beyond those that a plane needs, to see whether a plane fits


def approach_origin(
    g: Function, start: Array, is_known: Callable[[Array], bool], rng: np.random.Generator
) -> Array:
    """The nearest failure point that turning towards the boundary's normal reaches. The origin must be safe.

    Each step takes about d calls, or 4d at a jump. It stops early at a point that `is_known`.
    """
    point = _boundary_on_ray(g, start)
    stalls = 0
    for _ in range(_MOST_STEPS):
        if is_known(point):
            break
        normal, length = _normal(g, point, rng), np.linalg.norm(point)
        point = _turn(g, point, normal)
        stalls += bool(length - np.linalg.norm(point) < 2 * _PRECISION)
        # At the nearest point the normal runs along the ray, unless that is a corner.
        if stalls == 2 or (stalls and normal @ point > 0.8 * np.linalg.norm(point)):
            break
    return point


def _boundary_on_ray(g: Function, failed: Array) -> Array:
    length = float(np.linalg.norm(failed))
    safe_share, failed_share = 0.0, 1.0
    # In many dimensions most of a point's length runs along the boundary, and needs no resolving.
    while (failed_share - safe_share) * min(length, 6.0) > _PRECISION:
        middle = (safe_share + failed_share) / 2 if safe_share else 0.7 * failed_share
        if g(middle * failed[None])[0] <= 0:
            failed_share = middle
        else:
            safe_share = middle
    return failed_share * failed


def _normal(g: Function, point: Array, rng: np.random.Generator) -> Array:
    """The unit vector into the failure domain: from the values where they are smooth, else from the signs."""
    dimension = len(point)
    frame = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
    offsets = 0.02 * np.vstack([frame, rng.standard_normal((_SPARE_POINTS, dimension)) / np.sqrt(dimension)])
    # Every offset is taken from one side of the boundary, in case there is a jump between the two.
    centre = point * 1.01
    values = g(np.vstack([centre, centre + offsets]))
    if np.all(np.isfinite(values)):
        changes = values[1:] - values[0]
        gradient = changes[:dimension] @ frame / 0.02
        misfit = np.abs(offsets[dimension:] @ gradient - changes[dimension:]).max()
        slope = np.linalg.norm(gradient)
        # At a jump the slope can be smooth and yet say nothing of where the boundary is.
        if misfit < 0.3 * 0.02 * slope / np.sqrt(dimension) and abs(values[0]) < 4 * _PRECISION * slope:
            return -gradient / slope
    offsets = 0.5 * rng.standard_normal((4 * dimension + 8, dimension))
    signs = np.where(g(point + offsets) <= 0, 1.0, -1.0)
    normal = np.linalg.lstsq(offsets - offsets.mean(axis=0), signs - signs.mean(), rcond=None)[0]
    return normal / np.linalg.norm(normal) if np.any(normal) else point / np.linalg.norm(point)


def _turn(g: Function, point: Array, normal: Array) -> Array:
    """A nearer boundary point on a ray between the point's own and the normal, if there is one."""
    length = float(np.linalg.norm(point))
    for share in (1.0, 0.5, 0.2, 0.07):
        direction = share * normal + (1 - share) * point / length
        if direction @ normal <= 0:
            continue
        # Just past where the tangent plane meets the ray, since far past it may lie another region.
        reach = (max(float(point @ normal), 0.0) * 1.15 + 0.3) / (direction @ normal)
        farthest = (length - _PRECISION) / np.linalg.norm(direction)
        for scale in np.unique(np.minimum([reach, 2 * reach, np.inf], farthest)):
            if g(scale * direction[None])[0] <= 0:
                return _boundary_on_ray(g, scale * direction)
    return point
