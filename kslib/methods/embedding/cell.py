"""A terminal box of the partition: its share of pf, and how uncertain that is."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.methods.embedding.local_fit import LocalFit
from kslib.methods.embedding.pool import Proposal, failure_centres
from kslib.sampling.clusters import best_of_clusters
from kslib.surrogates.measure import Box

_POOL_SIZE = 1500
_LOCAL_ERROR = 1.25
_ACROSS_A_FACE = 30.0
"""Squared distances across a face count this much more: the cut was made because G differs beyond it."""


class Cell:
    """Replicates differ in their coefficients, and by a multiple of the miss at the design's nearest point.

    That point may lie outside the box. So a kink or a jump that crosses a face keeps the cell uncertain
    there, even where its own points fit exactly.
    """

    _u: Array
    _misses: Array

    def __init__(
        self, box: Box, above: LocalFit | None, fit: LocalFit, u: Array, g: Array, rng: np.random.Generator
    ) -> None:
        self.box, self.above, self.fit = box, above, fit
        self._multiples = rng.permutation(np.linspace(-_LOCAL_ERROR, _LOCAL_ERROR, fit.deviations.shape[1]))
        self._learn_misses(u, g)
        self.misfit = float(np.sum(self._misses[box.holds(u) & np.isfinite(g)] ** 2))
        feared = failure_centres(box, lambda x: self._replicates(x, self._nearest(x)[0])[1].min(axis=0), 3, rng)
        centres = np.vstack([feared, failure_centres(box, fit.expansion.predict, 4, rng)])
        self.pool, self.weights = Proposal(box, centres).sample(_POOL_SIZE, rng)
        self._neighbours, self._gaps = self._nearest(self.pool)
        self._assess()

    def notice(self, u: Array, g: Array) -> None:
        """Take in the points that the design has gained elsewhere."""
        known = len(self._u)
        self._u = u
        if len(u) > known:
            neighbours, gaps = self._nearest(self.pool, known)
            if (nearer := gaps < self._gaps).any():
                self._neighbours[nearer], self._gaps[nearer] = neighbours[nearer], gaps[nearer]
                self._learn_misses(u, g)
                self._assess()

    def uncertain_points(self, count: int, rng: np.random.Generator) -> Array:
        """Up to `count` points, spread over the likely places where the replicates disagree."""
        rows = np.flatnonzero(self.doubts > 0)
        doubts, u = self.doubts[rows], self.pool[rows]
        return u[best_of_clusters(u, doubts * self._gaps[rows], count, rng, doubts)[:count]]

    def _learn_misses(self, u: Array, g: Array) -> None:
        self._u = u
        self._misses = self.fit.misses_at(u, g, np.arange(len(g)))
        # A failed call has a sign only: it is missed where the prediction has the other sign.
        if len(failed := np.flatnonzero(np.isinf(g))):
            predicted = self.fit.expansion.predict(u[failed])
            self._misses[failed] = np.where(predicted * np.sign(g[failed]) < 0, -2 * predicted, 0.0)

    def _nearest(self, points: Array, first: int = 0) -> tuple[Indices, Array]:
        """The nearest of the design's points from `first` on, and the squared distance to it."""
        u = self._u[first:]
        stretch = np.where((u <= self.box.lower) | (u > self.box.upper), _ACROSS_A_FACE, 1.0)
        left = np.column_stack([points**2, points, np.ones(len(points))])
        distances = left @ np.column_stack([stretch, -2 * stretch * u, np.sum(stretch * u**2, axis=1)]).T
        nearest = distances.argmin(axis=1)
        return first + nearest, distances[np.arange(len(points)), nearest]

    def _replicates(self, points: Array, neighbours: Indices) -> tuple[Array, Array]:
        """The prediction (n) and its replicates (replicates, n)."""
        central = self.fit.expansion.predict(points)
        factors = np.vstack([self.fit.local.basis(points).T, self._misses[neighbours], central])
        mix = np.vstack([self.fit.deviations, self._multiples, np.ones_like(self._multiples)])
        return central, mix.T @ factors

    def _assess(self) -> None:
        central, replicates = self._replicates(self.pool, self._neighbours)
        failing = (replicates <= 0).astype(float)
        votes = failing.mean(axis=0)
        self.doubts: Array = self.weights * np.minimum(votes, 1 - votes)
        """The probability that each point of the pool stands for, times that of its being misclassified."""
        self.pf = float(self.weights @ (central <= 0))
        self.pfs: Array = failing @ self.weights
