"""Unweighted points from weighted ones."""

import numpy as np

from kslib.arrays import Array, Indices


def resample(weights: Array, count: int, rng: np.random.Generator | None = None) -> Indices:
    """`count` rows in proportion to their weights (n,), by systematic resampling; none if none has weight.

    Without a generator, each is the middle of its share.
    """
    rows = np.flatnonzero(weights > 0)
    if len(rows) == 0:
        return rows
    edges = np.cumsum(weights[rows] / weights.max())
    marks = (np.arange(count) + (0.5 if rng is None else rng.random())) * (edges[-1] / count)
    return rows[np.searchsorted(edges[:-1], marks, side="right")]
