"""Importance sampling inside one box, for probabilities of any size."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Function
from kslib.sampling.clusters import cluster_labels
from kslib.surrogates.measure import Box, normal_mass, normal_quantile

_ROUNDS = 8
_ROUND_SIZE = 400
_ELITE = 40
_MOST_CENTRES = 6


@dataclass(frozen=True)
class Proposal:
    """An even mixture of normals that are truncated to a box."""

    box: Box
    centres: Array
    widths: Array

    @classmethod
    def broad(cls, box: Box) -> "Proposal":
        """The input's own distribution, and a wider one."""
        dimension = len(box.lower)
        return cls(box, np.zeros((2, dimension)), np.array([1.0, 1 + 2.5 / np.sqrt(dimension)]))

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Points, and the probability that each stands for."""
        parts, dimension = self.centres.shape
        widths, each = self.widths[:, None], -(-count // parts)
        lower, upper = (self.box.lower - self.centres) / widths, (self.box.upper - self.centres) / widths
        slices = rng.permuted(
            np.broadcast_to(np.arange(each)[:, None, None], (each, parts, dimension)), axis=0
        )
        shares = (slices + rng.uniform(1e-9, 1 - 1e-9, slices.shape)) / each
        u = (self.centres + widths * normal_quantile(lower, upper, shares)).reshape(-1, dimension)
        logs = -squared_distances(u, self.centres) / (2 * self.widths**2)
        logs += np.einsum("ij,ij->i", u, u)[:, None] / 2 - np.log(widths * normal_mass(lower, upper)).sum(
            axis=1
        )
        return u, 1 / (each * np.exp(np.minimum(logs, 600)).sum(axis=1))


def aim_at_failure(box: Box, g: Function, rng: np.random.Generator) -> Proposal:
    """Cross-entropy steps towards g <= 0. The broad parts stay, so that no weight is ever large."""
    proposal = broad = Proposal.broad(box)
    reached = np.inf
    for _ in range(_ROUNDS):
        u, weights = proposal.sample(max(_ROUND_SIZE, 20 * len(box.lower)), rng)
        values = g(u)
        level = max(np.partition(values, _ELITE)[_ELITE], 0.0)
        elite = values <= level
        u, weights = u[elite], weights[elite] + 1e-300
        labels = cluster_labels(u, _MOST_CENTRES, rng, np.sqrt(weights))
        shares = (labels == np.arange(labels.max() + 1)[:, None]) * weights ** (1.0 if level == 0 else 0.5)
        centres = shares @ u / shares.sum(axis=1, keepdims=True)
        proposal = Proposal(
            box, np.vstack([broad.centres, centres]), np.append(broad.widths, np.ones(len(centres)))
        )
        if level == 0 or level > 0.9 * reached or weights.sum() < 1e-20:
            break
        reached = level
    return proposal


def squared_distances(u: Array, v: Array) -> Array:
    distances = u @ (-2 * v.T)
    distances += np.einsum("ij,ij->i", v, v)
    distances += np.einsum("ij,ij->i", u, u)[:, None]
    return distances
