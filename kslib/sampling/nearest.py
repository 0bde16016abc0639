"""From one failure point to the nearest point of its region, by gradients, where the boundary is smooth."""

import numpy as np

from kslib.arrays import Array, Function, Indices
from kslib.sampling.regions import centre_behind

_DIFFERENCE = 0.02
_MOST_STEPS = 8
_SETTLED = 0.15  # standard deviations
_RETREAT = 0.5
_CHUNK_NUMBERS = 2**22


def nearest_point(g: Function, lead: Array, outside: Function, rng: np.random.Generator) -> Array | None:
    """The point nearest to the origin with g <= 0 and `outside` >= 0, or None if the linearisations disagree.

    Each step is that of Hasofer, Lind, Rackwitz and Fiessler, with two constraints. A step that has crossed a jump
    or a corner shows in the next one, which leads away from the origin again.
    """
    # The differences follow mirrored axes, so that the first is along no special direction.
    dimension, mirror = len(lead), np.linalg.qr(rng.standard_normal((len(lead), 1)))[0][:, 0]
    mirror = np.linalg.qr((mirror - np.eye(1, dimension)[0] + 1e-12)[:, None])[0][:, 0]
    parts = np.array_split(np.arange(1, dimension), 1 + dimension**2 // _CHUNK_NUMBERS)

    def stepped(point: Array, axes: Indices) -> Array:
        steps = (np.arange(dimension) == axes[:, None]) - 2 * np.outer(mirror[axes], mirror)
        return point + _DIFFERENCE * steps

    def both(u: Array) -> Array:
        return np.column_stack([g(u), -outside(u)])

    point, distance = lead, np.inf
    for _ in range(_MOST_STEPS):
        values = both(np.vstack([point, stepped(point, np.arange(1))]))
        if not np.isfinite(values).all() or values[0, 0] == values[1, 0]:
            return None
        values = np.vstack([values, *(both(stepped(point, axes)) for axes in parts if len(axes))])
        if not np.isfinite(values).all():
            return None
        slopes = (values[1:] - values[0]).T / _DIFFERENCE
        gradients = slopes - 2 * np.outer(slopes @ mirror, mirror)
        target = _nearest_within(gradients, gradients @ point - values[0])
        if target is None or (change := float(np.linalg.norm(target)) - distance) > _RETREAT:
            return None
        point, distance = target, float(np.linalg.norm(target))
        if abs(change) < _SETTLED:
            # On a saturating g a step can keep its distance by chance, far from any failure.
            return point if g(centre_behind(point)[None])[0] <= 0 else None
    return None


def _nearest_within(normals: Array, offsets: Array) -> Array | None:
    """The shortest u with normals @ u <= offsets, for two rows."""
    lengths = np.maximum(np.hypot.reduce(np.abs(normals), axis=1), 1e-300)
    with np.errstate(over="ignore"):
        normals, offsets = normals / lengths[:, None], np.clip(offsets / lengths, -1e6, 1e6)
    corner = np.linalg.lstsq(normals, offsets, rcond=1e-6)[0]
    candidates = np.vstack([0 * corner, normals * offsets[:, None], corner])
    candidates = candidates[(candidates @ normals.T <= offsets + 1e-6).all(axis=1)]
    return candidates[np.linalg.norm(candidates, axis=1).argmin()] if len(candidates) else None
