"""The array types and helpers that every layer shares."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Function = Callable[[Array], Array]
"""Points of shape (n, d) in, values of shape (n,) out."""

Classifier = Callable[[Array], Mask]
"""Points (n, d) to whether each lies in a set."""


_BLOCK_NUMBERS = 200_000


def in_blocks(points: Array) -> list[Array]:
    """Views of a few rows each. With thousands of inputs, temporaries of the whole would take a gigabyte."""
    return np.array_split(points, 1 + points.size // _BLOCK_NUMBERS)


def without_repeats(rows: Indices) -> Indices:
    """Each where it first stands."""
    return rows[np.sort(np.unique(rows, return_index=True)[1])]


def squared_distances(u: Array, v: Array) -> Array:
    """Of shape (len(u), len(v))."""
    distances = u @ (-2 * v.T)
    distances += np.einsum("ij,ij->i", v, v)
    distances += np.einsum("ij,ij->i", u, u)[:, None]
    return distances
