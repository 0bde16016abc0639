"""The probability of failure regions that another estimate leaves out, by importance sampling around each."""

import numpy as np

from kslib.arrays import Array, Classifier, Function, Mask
from kslib.sampling.clusters import cluster_labels
from kslib.sampling.mixture import Mixture, capped, effective_size
from kslib.sampling.strata import Stratum, Variance

FIRST_DRAWS = 24  # for each region
# A few uneven weights are mostly too light, and so is their scatter. These make up for it until they are many.
_IMAGINED_FAILURES = 16
_HEAVY = 10.0  # times the weight at a centre, unless the other estimate has taken that in
_NEARER = 0.75  # than its centre, a region may reach towards the origin
_FAINT = 1e-3  # of the typical weight: such a failure does not show that its region was sampled
_CHAIN_LENGTH = 10  # states of a Markov chain are worth about one independent point
_MOST_CLUSTERS = 8
_MARGIN = 1.0


def belongs(u: Array, centres: list[Array]) -> Mask:
    """Whether each point lies in the half-space of one of the regions."""
    means = np.reshape(centres, (-1, u.shape[1]))
    return (u @ means.T >= _NEARER * np.sum(means**2, axis=1)).any(axis=1)


class RegionSample:
    """Points that are `known` belong to the other estimate, and cost no call.

    Each batch is centred on the failures before it, so every term is unbiased.
    """

    def __init__(self, g: Function, centres: list[Array], known: Classifier, rng: np.random.Generator) -> None:
        self._g, self._known, self._rng = g, known, rng
        self.centres = list(centres)
        self._first = self._means = np.array(centres)
        self.draws = self.calls = 0
        self.failures: Array = self._first[:0]
        self._weights: Array = np.empty(0)

    def extend(self, count: int) -> None:
        masses = np.bincount(self._nearest(self.failures), self._weights, len(self._means)) + self._central_weights
        shares = np.sqrt(masses) / np.sqrt(masses).sum() + 1 / len(masses)
        u, masses = Mixture(self._means, np.ones_like(self._means), shares / 2).sample(count, self._rng)
        known = self._known(u)
        failed = np.zeros(count, dtype=bool)
        if not known.all():
            failed[~known] = self._g(u[~known]) <= 0
        self.draws += count
        self.calls += int(np.sum(~known))
        self.failures = np.vstack([self.failures, u[failed]])
        self._weights = np.append(self._weights, count * masses[failed])
        self._recentre()

    @property
    def masses(self) -> Array:
        """The probability that each failure stands for."""
        return self._weights / max(self.draws, 1)

    @property
    def pf(self) -> float:
        return float(self.masses.sum())

    def stratum(self) -> Stratum:
        """A region that few draws have met is not empty: heavy failures short of its centre are imagined."""
        masses, draws = self.masses, max(self.draws, 1)
        typical = float(masses @ masses) / self.pf if self.pf else 0.0
        heavy = float(self._central_weights @ np.where(self._known(self._means), 1, _HEAVY)) / draws
        seen = float(masses @ masses) * (1 - effective_size(masses) / draws)
        variance = Variance(seen, _IMAGINED_FAILURES * max(typical, heavy) ** 2, max(self.calls, 1))
        return Stratum(self.pf, variance, float(masses.max(initial=0)))

    @property
    def _central_weights(self) -> Array:
        return np.exp(-np.sum(self._means**2, axis=1) / 2)

    def _nearest(self, u: Array) -> Array:
        return (u @ self._first.T - np.sum(self._first**2, axis=1) / 2).argmax(axis=1)

    def _recentre(self) -> None:
        """A first centre is worth about as many failures as there are inputs."""
        nearest, worth = self._nearest(self.failures), self._first.shape[1]
        self._means = self._first.copy()
        for region in np.unique(nearest):
            weights = capped(self._weights[nearest == region])
            if (size := effective_size(weights)) > 0:
                mean = np.average(self.failures[nearest == region], axis=0, weights=weights)
                self._means[region] += size / (size + worth) * (mean - self._first[region])


def covering(failures: Array, weights: Array, rng: np.random.Generator) -> Classifier:
    """Half-spaces that hold a sample of failures with room to spare, and so all others of the same regions."""
    dimension = failures.shape[1]
    if not np.any(weights > 0):
        return lambda u: np.zeros(len(u), dtype=bool)
    rows = np.flatnonzero(weights >= _FAINT * np.average(weights, weights=weights / weights.max()))
    u, weights = failures[rows], capped(weights[rows])
    count = int(np.clip(2 * effective_size(weights) / _CHAIN_LENGTH / dimension, 1, _MOST_CLUSTERS))
    labels = cluster_labels(u, count, rng, weights)
    normals, offsets = [], []
    for members in (labels == label for label in np.unique(labels)):
        mean = np.average(u[members], axis=0, weights=weights[members])
        length = max(float(np.linalg.norm(mean)), 1e-9)
        # The points lie farther along their own mean than fresh ones would.
        flattery = dimension / max(effective_size(weights[members]) / _CHAIN_LENGTH, 1) / length
        normals.append(mean / length)
        offsets.append(float((u[members] @ normals[-1]).min()) - min(flattery, length) - _MARGIN)
    return lambda points: (points @ np.transpose(normals) >= offsets).any(axis=1)
