"""A terminal box of the partition, with replicates of its expansion."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.learning.embedding.local_fit import LocalFit
from kslib.surrogates.measure import Box

_LOCAL_ERROR = 1.25
_ACROSS_A_FACE = 30.0
"""Squared distances across a face count this much more: the cut was made because G differs beyond it."""


class Cell:
    """Replicates differ in their coefficients, and by a multiple of the miss at the design's nearest point.

    That point may lie outside the box. So a kink or a jump that crosses a face keeps the cell uncertain
    there, even where its own points fit exactly.
    """

    def __init__(
        self, box: Box, above: LocalFit | None, fit: LocalFit, u: Array, g: Array, rng: np.random.Generator
    ) -> None:
        self.box, self.above, self.fit = box, above, fit
        multiples = rng.permutation(np.linspace(-_LOCAL_ERROR, _LOCAL_ERROR, fit.deviations.shape[1]))
        self._mix = np.vstack([fit.deviations, multiples, np.ones_like(multiples)])
        self.notice(u, g)
        self.misfit = float(np.sum(self._misses[box.holds(u) & np.isfinite(g)] ** 2))

    def notice(self, u: Array, g: Array) -> None:
        """Take in the whole design (n, d), with the points that it has gained elsewhere."""
        stretch = np.where((u <= self.box.lower) | (u > self.box.upper), _ACROSS_A_FACE, 1.0)
        self._metric = np.column_stack([stretch, -2 * stretch * u, np.sum(stretch * u**2, axis=1)]).T
        self._misses = self.fit.misses_at(u, g, np.arange(len(g)))
        # A failed call has a sign only: it is missed where the prediction has the other sign.
        if len(failed := np.flatnonzero(np.isinf(g))):
            predicted = self.fit.expansion.predict(u[failed])
            self._misses[failed] = np.where(predicted * np.sign(g[failed]) < 0, -2 * predicted, 0.0)

    def nearest(self, points: Array) -> tuple[Indices, Array]:
        """For each point, the design's nearest one, and the squared distance to it."""
        distances = np.column_stack([points**2, points, np.ones(len(points))]) @ self._metric
        nearest = distances.argmin(axis=1)
        return nearest, distances[np.arange(len(points)), nearest]

    def replicates(self, points: Array) -> Array:
        """Of the prediction, with shape (n, replicates)."""
        misses, central = self._misses[self.nearest(points)[0]], self.fit.expansion.predict(points)
        return np.column_stack([self.fit.local.basis(points), misses, central]) @ self._mix

    def misclassified(self, points: Array, weights: Array) -> Array:
        """The probability that each point stands for, times the share of the replicates that are outvoted there."""
        votes = np.mean(self.replicates(points) <= 0, axis=1)
        return weights * np.minimum(votes, 1 - votes)
