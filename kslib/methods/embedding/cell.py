"""A terminal box of the partition: its share of pf, and how uncertain that is."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.methods.embedding.local_fit import LocalFit
from kslib.methods.embedding.pool import aim_at_failure, squared_distances
from kslib.sampling.clusters import best_of_clusters
from kslib.surrogates.measure import Box

_POOL_SIZE = 1024
_LOCAL_ERROR = 1.25


class Cell:
    """Replicates differ in their coefficients, and by a multiple of the miss at the nearest point of the design.

    That point may lie outside the box. So a kink or a jump that crosses a face keeps the cell uncertain
    there, even where its own points fit exactly.
    """

    def __init__(
        self, box: Box, above: LocalFit | None, fit: LocalFit, u: Array, g: Array, rng: np.random.Generator
    ) -> None:
        self.box, self.above, self.fit = box, above, fit
        count = fit.deviations.shape[1]
        self._multiples = rng.permutation(np.linspace(-_LOCAL_ERROR, _LOCAL_ERROR, count))
        self._learn_misses(u, g)
        proposal = aim_at_failure(box, lambda points: self._replicates(points)[1].min(axis=0), rng)
        self.pool, self.weights = proposal.sample(_POOL_SIZE, rng)
        self._assess()

    def notice(self, u: Array, g: Array) -> None:
        """Take in the points that the design has gained elsewhere."""
        gained = u[len(self._u) :]
        if len(gained) and (squared_distances(self.pool, gained) < self.gaps[:, None]).any():
            self._learn_misses(u, g)
            self._assess()

    def uncertain_points(self, count: int, rng: np.random.Generator) -> Array:
        """Up to `count` points, spread over the likely places where the replicates disagree."""
        rows = np.flatnonzero(self.doubts > 0)
        doubts, u = self.doubts[rows], self.pool[rows]
        return u[best_of_clusters(u, doubts * self.gaps[rows], count, rng, doubts)]

    def _learn_misses(self, u: Array, g: Array) -> None:
        self._u = u
        self._misses = self.fit.misses_at(u, g, np.arange(len(g)))
        # A failed call has a sign only: it is missed where the prediction has the other sign.
        if len(failed := np.flatnonzero(np.isinf(g))):
            predicted = self.fit.expansion.predict(u[failed])
            self._misses[failed] = np.where(predicted * np.sign(g[failed]) < 0, -2 * predicted, 0.0)

    def _replicates(self, points: Array) -> tuple[Array, Array, Array]:
        """The prediction (n), its replicates (replicates, n), and the squared distance to the design."""
        distances = squared_distances(points, self._u)
        nearest: Indices = distances.argmin(axis=1)
        central = self.fit.expansion.predict(points)
        factors = np.vstack([self.fit.local.basis(points).T, self._misses[nearest], central])
        mix = np.vstack([self.fit.deviations, self._multiples, np.ones_like(self._multiples)])
        return central, mix.T @ factors, distances[np.arange(len(points)), nearest]

    def _assess(self) -> None:
        central, replicates, self.gaps = self._replicates(self.pool)
        failing = replicates <= 0
        votes = failing.mean(axis=0)
        self.doubts: Array = self.weights * np.minimum(votes, 1 - votes)
        """The probability that each point of the pool stands for, times that of its being misclassified."""
        self.pf = float(self.weights @ (central <= 0))
        self.pfs: Array = failing @ self.weights
