"""Many responses at once, each a plane plus a polynomial in a few parts of that plane.

A member's stress is a sum of load effects over a section, and its capacity a product of a few factors. Neither is
linear, but each is a function of a few partial sums of its own linear fit. All planes share one factorisation, so a
response costs little more than a matrix product.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations_with_replacement

import numpy as np

from kslib.arrays import Array, Indices

PARTS = 4
_FARTHEST = 1e6  # so that a cube stays within single precision
_SWEEPS = 3
_DAMPING = 1e-7
_CHUNK_ENTRIES = 2**21


@dataclass(frozen=True)
class Ridges:
    """k responses of d coordinates."""

    constants: Array
    planes: Array
    """(d, k)"""
    directions: Array
    """(parts, d, k): the partial sums, each with a spread of about 1. There are none for plain planes."""
    coefficients: Array
    """(terms, k), of the products of two or more partial sums."""
    degree: int

    def predict(self, x: Array, only: Indices | slice = slice(None)) -> Array:
        """From (n, d) to (n, k), or to `only` some of the responses."""
        values = x @ self.planes[:, only] + self.constants[only]
        if self.degree > 1:
            directions, weights = self._single_precision
            sums = np.clip(x, -_FARTHEST, _FARTHEST).astype(np.float32) @ directions[:, :, only]
            coefficients = dict(zip(product_terms(len(sums), self.degree), weights[:, only], strict=True))
            bend = np.zeros_like(sums[0])
            for first, part in enumerate(sums):  # Horner's scheme
                inner = np.zeros_like(part)
                for second in range(first, len(sums)):
                    factor = coefficients[first, second]
                    for third in range(second, len(sums) if self.degree > 2 else 0):
                        factor = factor + coefficients[first, second, third] * sums[third]
                    inner += factor * sums[second]
                bend += inner * part
            values += bend
        return values

    @cached_property
    def _single_precision(self) -> tuple[Array, Array]:
        """With thousands of responses, their polynomials are most of a run's own time."""
        return self.directions.astype(np.float32), self.coefficients.astype(np.float32, order="C")

    def narrowed(self, only: Indices) -> "Ridges":
        arrays = (self.constants, self.planes, self.directions, self.coefficients)
        constants, planes, directions, coefficients = (array[..., only] for array in arrays)
        return Ridges(constants, planes, directions, coefficients, self.degree)


class SharedPlanes:
    """Weighted least squares at the points x (n, d), which must outnumber the coordinates."""

    def __init__(self, x: Array, weights: Array) -> None:
        self._x, self._roots = x, np.sqrt(weights / weights.mean())[:, None]
        left, sizes, right = np.linalg.svd(np.column_stack([np.ones(len(x)), x]) * self._roots, full_matrices=False)
        kept = sizes > 1e-10 * sizes[0]
        self._basis, self._solver = left[:, kept], right[kept].T / sizes[kept]
        self._leverages = np.sum(self._basis**2, axis=1)

    def affords(self, degree: int) -> bool:
        count, dimension = self._x.shape
        return degree == 1 or count - dimension >= 1.5 * len(product_terms(min(PARTS, dimension), degree)) + 5

    def fit(self, y: Array, degree: int, groups: Indices | None) -> tuple[Ridges, Array]:
        """Of y (n, k), with its leave-one-out predictions. The sums are over the leading `groups` (d,) of columns,
        or without them over the two leading columns, and the rising and the falling ones of the rest."""
        size = max(_CHUNK_ENTRIES // (len(y) * (1 if degree == 1 else 32)), 1)
        fits = [self._fit(y[:, start : start + size], degree, groups) for start in range(0, y.shape[1], size)]
        *arrays, left_out = (np.concatenate(part, axis=-1) for part in zip(*fits, strict=True))
        return Ridges(arrays[0], arrays[1], arrays[2], arrays[3], degree), left_out

    def _fit(self, y: Array, degree: int, groups: Indices | None) -> tuple[Array, ...]:
        basis, weighted, leverages = self._basis, y * self._roots, self._leverages[:, None]
        residuals = plain = weighted - basis @ (basis.T @ weighted)
        planes = self._solver @ (basis.T @ weighted)
        directions, coefficients = np.empty((0, *planes[1:].shape)), np.empty((0, y.shape[1]))
        # The terms take up what bent the plane, which then points better.
        for sweep in range(_SWEEPS * (degree > 1)):
            directions = _partial_sums(planes[1:], groups)
            sums = self._x @ directions
            terms = np.array([np.prod(sums[list(term)], axis=0) for term in product_terms(len(sums), degree)])
            terms = terms.transpose(2, 0, 1) * self._roots[:, 0]  # (k, terms, n)
            spare = terms - (terms @ basis) @ basis.T
            gram = spare @ spare.transpose(0, 2, 1) + _DAMPING * len(y) * np.eye(spare.shape[1])
            solved = np.linalg.solve(gram, spare @ plain.T[:, :, None])
            coefficients = solved[:, :, 0].T
            planes = self._solver @ (basis.T @ (weighted - np.einsum("ktn,tk->nk", terms, coefficients)))
            if sweep == _SWEEPS - 1:
                residuals = plain - np.einsum("ktn,tk->nk", spare, coefficients)
                leverages = leverages + np.einsum("ktn,ktn->nk", spare, np.linalg.inv(gram) @ spare)
        return (
            planes[0],
            planes[1:],
            directions,
            coefficients,
            y - residuals / self._roots / np.maximum(1 - leverages, 1e-4),
        )


@cache
def product_terms(parts: int, degree: int) -> list[tuple[int, ...]]:
    return [term for order in range(2, degree + 1) for term in combinations_with_replacement(range(parts), order)]


def _partial_sums(slopes: Array, groups: Indices | None) -> Array:
    """From the planes' slopes (d, k) to unit directions (parts, d, k) that add up to them."""
    dimension = len(slopes)
    if dimension <= PARTS:
        return np.repeat(np.eye(dimension)[:, :, None], slopes.shape[1], axis=2)
    slopes = slopes / (np.abs(slopes).max(axis=0) + 1e-300)
    if groups is None:
        ranks = np.argsort(np.argsort(-np.abs(slopes), axis=0), axis=0)
        labels = np.where(ranks < PARTS - 2, ranks, PARTS - 2 + (slopes > 0))
    else:
        sizes = np.zeros((groups.max() + 1, slopes.shape[1]))
        np.add.at(sizes, groups, slopes**2)
        labels = np.minimum(np.argsort(np.argsort(-sizes, axis=0), axis=0), PARTS - 1)[groups]
    parts = slopes * (labels == np.arange(labels.max() + 1 if groups is not None else PARTS)[:, None, None])
    return parts / (np.linalg.norm(parts, axis=1, keepdims=True) + 1e-300)
