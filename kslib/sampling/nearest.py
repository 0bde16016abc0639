"""From one failure point to the nearest point of its region, by gradients, where the boundary is smooth."""

import numpy as np

from kslib.arrays import Array, Function
from kslib.sampling.regions import centre_behind

_DIFFERENCE = 0.02
_MOST_STEPS = 8
_SETTLED = 0.15  # standard deviations
_RETREAT = 0.5


def nearest_point(g: Function, lead: Array, outside: Function, rng: np.random.Generator) -> Array | None:
    """The point nearest to the origin with g <= 0 and `outside` >= 0, or None if the linearisations disagree.

    Each step is that of Hasofer, Lind, Rackwitz and Fiessler, with two constraints. A step that has crossed a jump
    or a corner shows in the next one, which leads away from the origin again.
    """
    frame = np.linalg.qr(rng.standard_normal((len(lead), len(lead))))[0]
    point, distance = lead, np.inf
    for _ in range(_MOST_STEPS):
        u = np.vstack([point, point + _DIFFERENCE * frame])
        values = g(u[:2])
        if not np.isfinite(values).all() or values[0] == values[1]:
            return None
        values = np.column_stack([np.append(values, g(u[2:]) if len(u) > 2 else []), -outside(u)])
        if not np.isfinite(values).all():
            return None
        gradients = (values[1:] - values[0]).T @ frame / _DIFFERENCE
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
