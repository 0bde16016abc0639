"""Physical points that came from elsewhere, placed in an input space: their u, and their density."""

import numpy as np

from kslib.arrays import Array, Mask
from kslib.inputs.space import InputSpace

_AT_A_BOUND = 5.0  # which has no finite u, but is within 3e-7 of the range from here
_FARTHEST = 15.0
_TOLERANCE = 0.01  # standard deviations
_STEP = 1e-3


def locate(space: InputSpace, x: Array, rng: np.random.Generator) -> tuple[Array, Mask]:
    """u for physical points (n, columns), and whether the space holds each. What is NaN is drawn."""
    blocks, found, values = [], np.ones(len(x), dtype=bool), space.split(x)
    with np.errstate(all="ignore"):
        for name, entry in space.random.items():
            stated = np.reshape(values[name], (len(x), entry.size or 1))
            missing = np.isnan(stated)
            z = entry.marginal.to_standard(np.where(missing, entry.marginal.to_physical(np.zeros(1)), stated))
            z = np.clip(np.where(np.isinf(z), np.sign(z) * _AT_A_BOUND, z), -_FARTHEST, _FARTHEST)
            if entry.field:
                z = np.linalg.lstsq(entry.field.modes, z.T)[0].T
            back = entry.marginal.to_physical(entry.field(z) if entry.field else z)
            spread = np.ptp(entry.marginal.to_physical(np.array([-0.5, 0.5])))
            found &= (missing | (np.abs(back - stated) <= _TOLERANCE * spread)).all(axis=1)
            unknown = missing.any(axis=1, keepdims=True) if entry.field else missing
            blocks.append(np.where(unknown, rng.standard_normal(z.shape), z) if unknown.any() else z)
    z = np.hstack(blocks)
    return space.copula.decorrelate(z) if space.copula else z, found


def log_density(space: InputSpace, u: Array) -> Array:
    """Of the physical values at u, and for a field of its terms, up to a constant of the dimension."""
    z = space.copula.correlate(u) if space.copula else u
    density = -np.sum(u**2, axis=1) / 2 - (np.linalg.slogdet(space.copula.root)[1] if space.copula else 0.0)
    for name, entry in space.random.items():
        if entry.field is None:
            above, below = (entry.marginal.to_physical(z[:, space.slices[name]] + h) for h in (_STEP, -_STEP))
            density -= np.log(np.maximum(above - below, 1e-300)).sum(axis=1)
    return density
