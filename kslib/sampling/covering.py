"""Half-spaces that hold a sample of failures with room to spare, and so all others of the same regions."""

import numpy as np

from kslib.arrays import Array
from kslib.sampling.clusters import cluster_labels
from kslib.sampling.mixture import capped, effective_size
from kslib.sampling.regions import NOWHERE, Domain

_FAINT = 1e-3  # of the typical weight: such a failure does not show that its region was sampled
_CHAIN_LENGTH = 10  # states of a Markov chain are worth about one independent point
_MOST_CLUSTERS = 8
_MARGIN = 1.0


def covering(failures: Array, weights: Array, rng: np.random.Generator) -> tuple[Domain, list[Array]]:
    """The union of one half-space for each cluster, and the clusters' means."""
    if not np.any(weights > 0):
        return NOWHERE, []
    dimension = failures.shape[1]
    rows = np.flatnonzero(weights >= _FAINT * np.average(weights, weights=weights / weights.max()))
    u, weights = failures[rows], capped(weights[rows])
    count = int(np.clip(2 * effective_size(weights) / _CHAIN_LENGTH / dimension, 1, _MOST_CLUSTERS))
    labels = cluster_labels(u, count, rng, weights)
    means, normals, offsets = [], [], []
    for members in (labels == label for label in np.unique(labels)):
        means.append(np.average(u[members], axis=0, weights=weights[members]))
        length = max(float(np.linalg.norm(means[-1])), 1e-9)
        # The points lie farther along their own mean than fresh ones would.
        flattery = dimension / max(effective_size(weights[members]) / _CHAIN_LENGTH, 1) / length
        normals.append(means[-1] / length)
        offsets.append(float((u[members] @ normals[-1]).min()) - min(flattery, length) - _MARGIN)
    return Domain(lambda points: (offsets - points @ np.transpose(normals)).min(axis=1)), means
