"""Linear regression on more columns than points, under a normal prior that is learned from them.

Each coefficient's prior variance has two parts. The logarithm of the common part is linear in the column's traits,
such as its place along a vector (MacKay, "Bayesian interpolation"). A column that stands out from that has a part
of its own (Tipping and Faul, "Fast marginal likelihood maximisation for sparse Bayesian models"). All matrices are
points by points or points by columns.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from kslib.arrays import Array

_CHUNK_NUMBERS = 2**21
_JITTER = 1e-11  # of the prior variance of a value
_LONGEST_STEP = 2.0  # in the logarithm of a variance


@dataclass(frozen=True)
class Prior:
    """Of p coefficients and of the noise at n points, which are taken as n more columns."""

    traits: Array
    """(p + n, k)"""
    offsets: Array
    """(p + n,): the known part of each common variance's logarithm."""
    effects: Array
    """(k,): what each trait adds to that logarithm."""
    stiffness: Array
    """(k,): the precision with which each effect is held at zero."""
    own: Array
    """(p,)"""

    @cached_property
    def common(self) -> Array:
        return np.exp(np.clip(self.offsets + self.traits @ self.effects, -60, 20))

    @cached_property
    def variances(self) -> Array:
        return self.common[: len(self.own)] + self.own


def standing_out(columns: int) -> float:
    """The squared t-value that the best of so many idle columns seldom reaches."""
    return 2 * math.log(columns)


class Posterior:
    """Of y (n,) = constant + x @ coefficients + noise. The columns x (n, p) come in blocks, to save a copy."""

    def __init__(self, blocks: list[Array], y: Array, prior: Prior) -> None:
        self.prior, count = prior, len(y)
        width = max(_CHUNK_NUMBERS // count, 256)
        self._chunks = [
            block[:, start : start + width] for block in blocks for start in range(0, block.shape[1], width)
        ]
        self._edges = np.cumsum([chunk.shape[1] for chunk in self._chunks])[:-1]
        kernel = np.zeros((count, count), order="F")
        for chunk, variances in zip(self._chunks, np.split(prior.variances, self._edges), strict=True):
            kernel = blas.dsyrk(1.0, (chunk * np.sqrt(variances)).T, 1.0, kernel, trans=1, lower=1, overwrite_c=1)
        diagonal = np.diagonal(kernel) + prior.common[-count:]
        np.fill_diagonal(kernel, diagonal + _JITTER * count * diagonal.mean())
        factor = lapack.dpotrf(kernel, lower=1, overwrite_a=1)[0]
        self._whitener = lapack.dtrtri(factor, lower=1, overwrite_c=1)[0]
        # The constant has a flat prior, which projects it out.
        ones = self._whitener.sum(axis=1)
        self._level_size = float(np.linalg.norm(ones))
        self._level = (ones / self._level_size) @ self._whitener
        self._precisions = np.einsum("ij,ij->j", self._whitener, self._whitener) - self._level**2
        self.refit(y)

    def refit(self, y: Array, scale: float = 1.0) -> None:
        """To other values, for which all variances of the prior would be `scale` times as large."""
        self._scale = scale
        self._weights = (self._whitener @ y) @ self._whitener - self._level * (self._level @ y)
        self._scores = np.concatenate([self._weights @ chunk for chunk in self._chunks])
        self.coefficients = self.prior.variances * self._scores
        self.constant = float(self._level @ y) / self._level_size
        self.left_out = self._weights / self._precisions
        """(n,): each point's residual in a fit that is made without it."""

    def misfits(self, values: Array) -> Array:
        """For each row of `values` (m, n), the sum of squares whose half lowers its log-likelihood."""
        return np.sum((values @ self._whitener.T) ** 2, axis=1) - (values @ self._level) ** 2

    def sums_left_out(self, parts: Array) -> Array:
        """Each point's sums (n, m) of x times the coefficients over `parts` (p, m), in a fit made without it."""
        sums = np.zeros((len(self.left_out), parts.shape[1]))
        pieces = (np.split(array, self._edges) for array in (parts, self.coefficients, self.prior.variances))
        for chunk, part, coefficients, variances in zip(self._chunks, *pieces, strict=True):
            solved = blas.dtrmm(1.0, self._whitener, self._whitened(chunk).T, side=1, lower=1, overwrite_b=1)
            solved = blas.dger(-1.0, self._level @ chunk, self._level, a=solved, overwrite_a=1).T
            solved *= chunk
            sums += chunk @ (coefficients[:, None] * part)
            sums -= self.left_out[:, None] * (solved @ (variances[:, None] * part))
        return sums

    def tuned(self) -> tuple[Prior, float]:
        """The prior after one step towards the most evidence, and about how much its logarithm gains."""
        prior, columns = self.prior, len(self.prior.own)
        size = np.concatenate([*map(self._sizes, self._chunks), self._precisions])
        score = np.concatenate([self._scores, self._weights]) / math.sqrt(self._scale)

        # A scoring step, with each coefficient counting by how far the points determine it.
        determined, stiffness = prior.common * size, np.diag(prior.stiffness)
        gradient = (prior.common * score**2 - determined) @ prior.traits - prior.stiffness * prior.effects
        counts = np.maximum(determined, prior.common * score**2 / 2)
        step = np.linalg.solve(
            (prior.traits.T * counts) @ prior.traits + stiffness + 1e-3 * np.eye(len(gradient)), gradient
        )
        step /= max(np.abs(prior.traits @ step).max() / _LONGEST_STEP, 1)

        size, score = size[:columns], score[:columns]
        spare = np.maximum(1 - prior.own * size, 1e-12)  # undoes a column's own part
        significance = score**2 / (size * spare)
        own = np.where(significance > standing_out(columns), (significance - 1) * spare / size, 0.0)
        changed = np.sum((own > 0) != (prior.own > 0))
        return replace(prior, effects=prior.effects + step, own=own), float(step @ gradient / 2 + changed)

    def significance(self, columns: Array) -> Array:
        """For each further column (n, k), the squared t-value that it would have."""
        return (self._weights @ columns) ** 2 / self._sizes(columns) / self._scale

    def _sizes(self, chunk: Array) -> Array:
        whitened = self._whitened(chunk)
        return np.maximum(np.einsum("ij,ij->j", whitened, whitened) - (self._level @ chunk) ** 2, 1e-300)

    def _whitened(self, chunk: Array) -> Array:
        # Transposed, since BLAS would otherwise copy the chunk across its rows.
        return blas.dtrmm(1.0, self._whitener, chunk.T, side=1, lower=1, trans_a=1).T
