"""Columns of u that an importance density treats range by range, since g is the same all over each range.

A shifted Gaussian also moves the points within a range, which gains nothing. With a dozen such columns, the
scatter that this adds to the weights ruins the estimate. So only the ranges' probabilities are changed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from kslib.arrays import Array, Indices
from kslib.normal_tails import between, log_mass

_SMOOTHING = 12  # points
_PRIOR_SHARE = 0.02


@dataclass(frozen=True)
class Ranges:
    columns: Indices
    edges: Array
    """(columns, ranges + 1), from -inf to inf. A column with fewer ranges ends in empty ones."""

    @classmethod
    def of(cls, columns: Sequence[int], edges: Sequence[Array]) -> "Ranges":
        most = max(map(len, edges))
        padded = [np.pad(own, (0, most - len(own)), constant_values=np.inf) for own in edges]
        return cls(np.array(columns), np.array(padded))

    @cached_property
    def prior(self) -> Array:
        return np.exp(log_mass(self.edges[:, :-1], self.edges[:, 1:]))

    def members(self, u: Array) -> Array:
        """(n, columns × ranges): 1 for the range in which each point lies."""
        own = u[:, self.columns, None]
        return (
            ((self.edges[:, :-1] < own) & (own <= self.edges[:, 1:])).reshape(len(u), self.prior.size).astype(float)
        )

    def of_gaussians(self, means: Array, variances: Array) -> Array:
        """The ranges' probabilities (components, columns, ranges)."""
        scaled = (self.edges - means[:, self.columns, None]) / np.sqrt(variances[:, self.columns, None])
        return np.exp(log_mass(scaled[..., :-1], scaled[..., 1:]))

    def fitted(self, u: Array, weights: Array, effective_size: float) -> Array:
        """Their frequencies among the weighted points, smoothed by the power of the prior that is as unusual."""
        seen = (weights @ self.members(u)).reshape(self.prior.shape) / weights.sum()
        logs = np.log(self.prior + 1e-300)
        powers = self.prior ** np.linspace(0.02, 1, 50)[:, None, None]
        powers /= powers.sum(axis=2, keepdims=True)
        smooth = powers[np.abs(np.sum((powers - seen) * logs, axis=(1, 2))).argmin()]
        share = _SMOOTHING / (effective_size + _SMOOTHING)
        return (1 - _PRIOR_SHARE) * ((1 - share) * seen + share * smooth) + _PRIOR_SHARE * self.prior

    def draw(self, chances: Array, z: Array) -> Array:
        """The columns' values, from standard normals z (n, columns) and the ranges' probabilities."""
        ranks, ends = ndtr(z), np.cumsum(chances, axis=1)
        last = np.count_nonzero(self.edges[:, 1:] < np.inf, axis=1)
        chosen, columns = np.minimum(np.sum(ranks[:, :, None] > ends, axis=2), last), np.arange(len(self.columns))
        within = 1 - (ends[columns, chosen] - ranks) / (chances[columns, chosen] + 1e-300)
        rest = ndtri(np.clip(within, 1e-9, 1 - 1e-9))
        return between(self.edges[columns, chosen], self.edges[columns, chosen + 1], rest)
