"""Points that keep their distance, and points that lie among others."""

import numpy as np

from kslib.arrays import Array, Indices, squared_distances


def farthest_apart(u: Array, count: int, others: Array | None = None) -> Indices:
    """`count` rows, each as far as can be from those before it and from the `others`."""
    gaps = np.full(len(u), np.inf) if others is None else squared_distances(u, others).min(axis=1)
    squares = np.einsum("ij,ij->i", u, u)
    chosen = np.empty(count, dtype=np.intp)
    for place in range(count):
        chosen[place] = row = gaps.argmax()
        gaps = np.minimum(gaps, squares - 2 * u @ u[row] + squares[row])
    return chosen


def lies_among(point: Array, others: Array) -> bool:
    """Whether it is within their convex hull, so that no plane cuts it off."""
    from scipy.optimize import nnls

    return len(others) > 0 and bool(
        nnls(np.vstack([others.T, np.ones(len(others))]), np.append(point, 1.0))[1] < 1e-9
    )
