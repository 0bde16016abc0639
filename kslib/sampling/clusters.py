"""Weighted k-means, to spread a batch of model calls or the parts of a mixture over separate regions.

A run clusters a few thousand points hundreds of times. scikit-learn's KMeans takes most of a second to
import and spends longer checking such inputs than clustering them; benchmarks/library_choices.py measures whole
runs.
"""

import numpy as np

from kslib.arrays import Array, Indices

MAX_SWEEPS = 12
MAX_FITTED_POINTS = 1024


def cluster_labels(u: Array, count: int, rng: np.random.Generator, weights: Array | None = None) -> Indices:
    """Label each row with one of at most `count` clusters, numbered from 0 without gaps.

    There are fewer clusters where fewer distinct points have any weight.
    """
    total = 0.0 if weights is None else weights.sum()
    if len(u) == 0 or count <= 1:
        return np.zeros(len(u), dtype=np.intp)
    shares = weights / total if weights is not None and total > 0 else np.full(len(u), 1 / len(u))
    u = u - shares @ u
    fitted = u
    if len(u) > (size := max(MAX_FITTED_POINTS, 8 * count)):
        # Systematic resampling keeps every region that holds more than 1/size of the weight.
        marks = np.floor(np.cumsum(shares) * size + rng.random())
        copies = np.diff(marks, prepend=0.0)
        fitted, shares = u[copies > 0], copies[copies > 0] / size
    centres = _refine(fitted, shares, _first_centres(fitted, shares, count, rng))
    labels = _nearest(u, centres)
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def best_of_clusters(
    u: Array, scores: Array, count: int, rng: np.random.Generator, weights: Array | None = None
) -> Indices:
    """The row with the highest score in each of at most `count` clusters, the best first."""
    return best_of_each(cluster_labels(u, count, rng, weights), scores)


def best_of_each(labels: Indices, scores: Array) -> Indices:
    """The row with the highest score for each label, the best first."""
    order = np.argsort(-scores, kind="stable")
    _, first = np.unique(labels[order], return_index=True)
    return order[np.sort(first)]


def _first_centres(u: Array, shares: Array, count: int, rng: np.random.Generator) -> Array:
    """Arthur and Vassilvitskii, "k-means++: the advantages of careful seeding"."""
    chosen, odds, distances = [], shares, np.full(len(u), np.inf)
    for draw in rng.random(min(count, len(u))):
        cumulative = np.cumsum(odds)
        if cumulative[-1] <= 0:
            break
        chosen.append(min(int(cumulative.searchsorted(draw * cumulative[-1], side="right")), len(u) - 1))
        offsets = u - u[chosen[-1]]
        distances = np.minimum(distances, np.einsum("ij,ij->i", offsets, offsets))
        odds = shares * distances
    return u[chosen]


def _refine(u: Array, shares: Array, centres: Array) -> Array:
    """Lloyd's iteration. A centre that loses all its weight is dropped."""
    labels = np.full(len(u), -1)
    for _ in range(MAX_SWEEPS):
        previous, labels = labels, _nearest(u, centres)
        if np.array_equal(previous, labels):
            break
        membership = np.zeros((len(centres), len(u)))
        membership[labels, np.arange(len(u))] = shares
        mass = membership.sum(axis=1)
        centres = (membership @ u)[mass > 0] / mass[mass > 0, None]
    return centres


def _nearest(u: Array, centres: Array) -> Indices:
    closeness = u @ centres.T
    closeness -= 0.5 * np.einsum("ij,ij->i", centres, centres)
    return closeness.argmax(axis=1)
