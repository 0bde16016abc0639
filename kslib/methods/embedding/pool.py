"""Importance sampling inside one box, for probabilities of any size."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Function
from kslib.sampling.clusters import cluster_labels
from kslib.sampling.distances import squared_distances
from kslib.surrogates.measure import Box, normal_mass, normal_quantile

_ROUNDS = 8
_ROUND_SIZE = 300
_ELITE = 30


@dataclass(frozen=True)
class Proposal:
    """An even mixture of normals that are truncated to a box.

    Besides those of unit width at `centres` it has two at the origin, the input's own and a wider one, so
    that no weight is ever large.
    """

    box: Box
    centres: Array

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points in a Latin hypercube of each part, and the probability that each stands for."""
        dimension = len(self.box.lower)
        centres = np.vstack([np.zeros((2, dimension)), self.centres])
        widths = np.ones((len(centres), 1))
        widths[0] += 2.5 / np.sqrt(dimension)
        lower, upper = (self.box.lower - centres) / widths, (self.box.upper - centres) / widths
        each = -(-count // len(centres))
        slices = rng.permuted(np.broadcast_to(np.arange(each)[:, None, None], (each, *centres.shape)), axis=0)
        shares = (slices + rng.uniform(1e-9, 1 - 1e-9, slices.shape)) / each
        u = (centres + widths * normal_quantile(lower, upper, shares)).reshape(-1, dimension)
        logs = np.einsum("ij,ij->i", u, u) / 2 - squared_distances(centres, u) / (2 * widths**2)
        logs -= np.log(widths * normal_mass(lower, upper)).sum(axis=1, keepdims=True)
        return u, 1 / (each * np.exp(np.minimum(logs, 600)).sum(axis=0))


def failure_centres(box: Box, g: Function, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` centres of the region g <= 0, or of the lowest g found, by cross-entropy steps."""
    centres, reached = np.empty((0, len(box.lower))), np.inf
    for _ in range(_ROUNDS):
        u, weights = Proposal(box, centres).sample(max(_ROUND_SIZE, 20 * len(box.lower)), rng)
        values = g(u)
        level = max(np.partition(values, _ELITE)[_ELITE], 0.0)
        u, weights = u[values <= level], weights[values <= level] + 1e-300
        labels = cluster_labels(u, count, rng, np.sqrt(weights))
        shares = (labels == np.arange(labels.max() + 1)[:, None]) * weights ** (1.0 if level == 0 else 0.5)
        centres = shares @ u / shares.sum(axis=1, keepdims=True)
        if level == 0 or level > 0.9 * reached or weights.sum() < 1e-20:
            break
        reached = level
    return centres
