"""Points that keep their distance."""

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
