"""A polynomial in a few directions, and how it responds to its parameters."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from kslib.arrays import Array, Indices
from kslib.surrogates.expansion import PCE
from kslib.surrogates.polynomials import Polynomials
from kslib.surrogates.terms import evaluate_terms, to_factors

_DAMPING = 1e-10
"""Of a Gram matrix's diagonal. A direction cannot turn within the subspace, so the matrix is singular."""


@dataclass(frozen=True)
class Ridge:
    """`pce(u @ basis)`. The basis (d, m) is orthonormal, so the m coordinates are standard normal too."""

    basis: Array
    pce: PCE

    @property
    def rank(self) -> int:
        return self.basis.shape[1]

    @property
    def error(self) -> float:
        return self.pce.error

    def predict(self, u: Array) -> Array:
        return self.pce.predict(u @ self.basis)

    def slopes(self, z: Array) -> Array:
        """The gradient (n, m) in the subspace: Eqs. 5.9 to 5.11."""
        indices = self.pce.multi_indices
        table = self.pce.polynomials.table(z)
        terms, axes = np.nonzero(indices)
        lowered = indices[terms]
        lowered[np.arange(len(terms)), axes] -= 1
        coefficients = np.zeros((len(terms), self.rank))
        coefficients[np.arange(len(terms)), axes] = self.pce.coefficients[terms] * indices[terms, axes] ** 0.5
        return evaluate_terms(table, to_factors(lowered)).T @ coefficients


@dataclass(frozen=True)
class Sample:
    """Points, values and the square roots of their weights in a least-squares fit."""

    u: Array
    y: Array
    roots: Array

    def residuals(self, ridge: Ridge) -> Array:
        return self.roots * (self.y - ridge.predict(self.u))


@lru_cache(maxsize=128)
def all_terms(rank: int, degree: int) -> Indices:
    """Every multi-index up to a total degree, the lower degrees first."""
    indices = np.arange(degree + 1)[:, None]
    for _ in range(rank - 1):
        rows, added = np.nonzero(indices.sum(axis=1)[:, None] + np.arange(degree + 1) <= degree)
        indices = np.column_stack([indices[rows], added])
    return indices[np.argsort(indices.sum(axis=1), kind="stable")]


@lru_cache(maxsize=128)
def _all_factors(rank: int, degree: int) -> Indices:
    return to_factors(all_terms(rank, degree))


def term_values(z: Array, degree: int) -> Array:
    """The Hermite terms of `all_terms` at the points z, with shape (n, terms)."""
    table = Polynomials.hermite(z.shape[1], degree).table(z)
    return evaluate_terms(table, _all_factors(z.shape[1], degree)).T


def fit_polynomial(sample: Sample, basis: Array, degree: int) -> tuple[Ridge, Array]:
    """The full polynomial of a degree in the given directions, and its weighted residuals."""
    coefficients, residuals = least_squares(sample, term_values(sample.u @ basis, degree))
    rank = basis.shape[1]
    return Ridge(basis, PCE(Polynomials.hermite(rank, degree), all_terms(rank, degree), coefficients)), residuals


def least_squares(sample: Sample, terms: Array) -> tuple[Array, Array]:
    """The coefficients of the terms (n, terms), and the weighted residuals."""
    terms, values = terms * sample.roots[:, None], sample.y * sample.roots
    coefficients = cho_solve((_factor(terms.T @ terms), True), values @ terms, check_finite=False)
    return coefficients, values - terms @ coefficients


def with_error(ridge: Ridge, error: float) -> Ridge:
    return Ridge(ridge.basis, replace(ridge.pce, error=error))


class Linearisation:
    """A fit as a linear model in its coefficients and, with `turning`, in its directions (Eqs. 5.7 to 5.11)."""

    def __init__(self, sample: Sample, ridge: Ridge, *, turning: bool = True) -> None:
        self.sample, self.ridge = sample, ridge
        self._turning = turning and ridge.rank < len(ridge.basis)
        blocks = self._sensitivities(sample.u, sample.roots)
        self._edges = np.cumsum([0] + [block.shape[1] for block in blocks])
        self._jacobian = np.hstack(blocks)

    def turn(self, residuals: Array) -> tuple[Array, float]:
        """The Gauss-Newton change of the basis, and the fall in the sum of squares that it promises."""
        if not self._turning:
            return np.zeros_like(self.ridge.basis), 0.0
        gradient = residuals @ self._jacobian
        step = cho_solve((self._factor, True), gradient, check_finite=False)
        return step[self._edges[1] :].reshape(self.ridge.rank, -1).T, float(step @ gradient)

    def unexplained(self, values: Array) -> Array:
        """For each row of `values` (k, n), the weighted residuals of its fit."""
        weighted = values * self.sample.roots
        return weighted - (weighted @ self._orthonormal.T) @ self._orthonormal

    def left_out(self, values: Array) -> Array:
        """For each row of `values`, each point's residual in a fit that is made without it."""
        return self.unexplained(values) / ((1 - self.leverages) * self.sample.roots)

    @cached_property
    def leverages(self) -> Array:
        return np.minimum(np.einsum("ij,ij->j", self._orthonormal, self._orthonormal), 1 - 1e-7)

    def deviation(self, u: Array) -> Array:
        """The prediction's standard deviation by Eq. 5.5, in units of the residuals' standard deviation."""
        variance = np.zeros(len(u))
        for block, factor in zip(self._sensitivities(u, np.ones(len(u))), self._block_factors, strict=True):
            variance += np.sum(solve_triangular(factor, block.T, lower=True, check_finite=False) ** 2, axis=0)
        return np.sqrt(variance)

    @cached_property
    def _gram(self) -> Array:
        return self._jacobian.T @ self._jacobian

    @cached_property
    def _factor(self) -> Array:
        return _factor(self._gram)

    @cached_property
    def _orthonormal(self) -> Array:
        return solve_triangular(self._factor, self._jacobian.T, lower=True, check_finite=False)

    @cached_property
    def _block_factors(self) -> list[Array]:
        spans = map(slice, self._edges[:-1], self._edges[1:])
        return [_factor(self._gram[span, span]) for span in spans]

    def _sensitivities(self, u: Array, roots: Array) -> list[Array]:
        """The matrices A_j of Eq. 5.7: one for the coefficients, then one for each direction."""
        z = u @ self.ridge.basis
        blocks: list[Array] = [self.ridge.pce.basis(z) * roots[:, None]]
        if self._turning:
            across = u - z @ self.ridge.basis.T
            blocks += [across * (slope * roots)[:, None] for slope in self.ridge.slopes(z).T]
        return blocks


class PrintedLinearisation(Linearisation):
    """Eq. 5.9 as printed: each direction is uncertain in all inputs, within the subspace too, about their mean."""

    @cached_property
    def _block_factors(self) -> list[Array]:
        """Without the whole Gram matrix, which has (md + P)² entries."""
        return [_factor(block.T @ block) for block in np.hsplit(self._jacobian, self._edges[1:-1])]

    def _sensitivities(self, u: Array, roots: Array) -> list[Array]:
        z, centred = u @ self.ridge.basis, u - self.sample.u.mean(axis=0)
        blocks = [self.ridge.pce.basis(z), *(centred * slope[:, None] for slope in self.ridge.slopes(z).T)]
        return [block * roots[:, None] for block in blocks]


def _factor(gram: Array) -> Array:
    damped, diagonal = gram.copy(), np.diagonal(gram)
    np.fill_diagonal(damped, diagonal + _DAMPING * (diagonal + 1e-3 * np.median(diagonal)) + 1e-300)
    return cholesky(damped.T, lower=True, overwrite_a=True, check_finite=False)
