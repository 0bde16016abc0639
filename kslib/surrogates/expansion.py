"""A polynomial chaos expansion: its values, its moments and its Sobol' indices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kslib.arrays import Array, Indices
from kslib.surrogates.polynomials import Polynomials
from kslib.surrogates.terms import evaluate_terms, to_factors

_CACHED_VALUES = 120_000
"""Points are taken in chunks whose work arrays hold about this many numbers, so as to stay in the cache."""


@dataclass(frozen=True)
class PCE:
    """The sum of `coefficients` times products of `polynomials`. The first term is the constant."""

    polynomials: Polynomials
    multi_indices: Indices
    """The degree of each term in each input, with shape (terms, inputs)."""
    coefficients: Array
    error: float = 0.0
    """The corrected leave-one-out error, relative to the variance of the values that were fitted."""

    @property
    def degree(self) -> int:
        return int(self.multi_indices.sum(axis=1).max())

    @property
    def mean(self) -> float:
        return float(self.coefficients[0])

    @property
    def variance(self) -> float:
        return float(self.coefficients[1:] @ self.coefficients[1:])

    def first_order_variances(self) -> Array:
        """Var E[Y | X_i] for each input: the first-order Sobol' indices times the variance."""
        present = self.multi_indices > 0
        return (self.coefficients**2 * (present.sum(axis=1) == 1)) @ present

    def total_variances(self) -> Array:
        """The total Sobol' indices times the variance."""
        return self.coefficients[1:] ** 2 @ (self.multi_indices[1:] > 0)

    def basis(self, x: Array) -> Array:
        """The value of each term at each point, with shape (n, terms)."""
        inputs, polynomials, factors = self._active
        return evaluate_terms(polynomials.table(x[:, inputs]), factors).T

    def predict(self, x: Array) -> Array:
        inputs, polynomials, _ = self._active
        leads, rests, matrix = self._bilinear_form
        per_point = (polynomials.degree + 1) * len(inputs) + len(leads) + 2 * len(rests)
        chunk = max(_CACHED_VALUES // per_point, 256)
        values = np.empty(len(x))
        for start in range(0, len(x), chunk):
            table = polynomials.table(x[start : start + chunk].T[inputs].T)
            sums = matrix @ evaluate_terms(table, leads)
            np.einsum("ij,ij->j", sums, evaluate_terms(table, rests), out=values[start : start + chunk])
        return values

    @cached_property
    def _active(self) -> tuple[Indices, Polynomials, Indices]:
        """The inputs that appear (one at least), their polynomials, and the terms' factors among them."""
        degrees = self.multi_indices.max(axis=0)
        inputs = np.flatnonzero(degrees) if degrees.any() else np.arange(1)
        polynomials = self.polynomials.restricted(inputs, int(degrees.max()))
        return inputs, polynomials, to_factors(self.multi_indices[:, inputs])

    @cached_property
    def _bilinear_form(self) -> tuple[Indices, Indices, Array]:
        """Terms that differ in their leading factor alone share one product; BLAS does the rest."""
        factors = self._active[2]
        leads, column = np.unique(factors[:, 0], return_inverse=True)
        tails = factors[:, 1:] if factors.shape[1] > 1 else np.zeros_like(factors)
        rests, row = np.unique(tails, axis=0, return_inverse=True)
        matrix = np.zeros((len(rests), len(leads)))
        matrix[row.ravel(), column] = self.coefficients
        return leads[:, None], rests, matrix
