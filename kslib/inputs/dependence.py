"""The Gaussian copula, and its parameter for a stated correlation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval

from kslib.arrays import Array, Indices
from kslib.inputs.marginal import Marginal, normal_quadrature

_DEGREE = 120


def from_kendall(tau: Array) -> Array:
    return np.sin(np.pi / 2 * tau)


def from_spearman(correlation: Array) -> Array:
    return 2 * np.sin(np.pi / 6 * correlation)


class Nataf:
    """The Pearson correlation of pairs of marginals, as a function of the copula's parameter r.

    Liu and Der Kiureghian, "Multivariate distribution models with prescribed marginals and covariances".
    In place of their double integral we use Mehler's formula: with a and b the Hermite coefficients of the
    two standardised variables, the correlation is Σ aₖ bₖ rᵏ. That loses no accuracy as r nears ±1.
    """

    def __init__(self, pairs: Sequence[tuple[Marginal, Marginal]]) -> None:
        series = [_hermite_coefficients(first) * _hermite_coefficients(second) for first, second in pairs]
        self._series = np.ascontiguousarray(np.reshape(series, (len(pairs), _DEGREE + 1)).T)

    def pearson(self, parameter: Array | float) -> Array:
        return polyval(parameter, self._series, tensor=False)

    def parameter(self, pearson: Array) -> Array:
        """By bisection of all pairs at once. `pearson` must lie between the values at -1 and 1."""
        parameter = np.zeros(len(pearson))
        for halving in range(1, 50):
            parameter += 0.5**halving * np.sign(pearson - self.pearson(parameter))
        return parameter


@lru_cache(maxsize=1)
def _weighted_hermite_basis() -> Array:
    nodes, weights = normal_quadrature()
    basis = [weights, weights * nodes]
    for k in range(1, _DEGREE):
        basis.append((nodes * basis[k] - math.sqrt(k) * basis[k - 1]) / math.sqrt(k + 1))
    return np.array(basis)


@lru_cache(maxsize=4096)
def _hermite_coefficients(marginal: Marginal) -> Array:
    mean, std = marginal.moments()
    coefficients = _weighted_hermite_basis() @ ((marginal.to_physical(normal_quadrature()[0]) - mean) / std)
    coefficients[0] = 0
    return coefficients / np.linalg.norm(coefficients)


@dataclass(frozen=True)
class Copula:
    """Correlates some columns of u.

    The root is the symmetric one, not Cholesky's: each u then stays as close as it can to its own input, and
    an input's importance does not depend on its place in the list.
    """

    columns: Indices
    matrix: Array
    root: Array

    family = "gaussian"

    @classmethod
    def from_matrix(cls, columns: Indices, matrix: Array, names: Sequence[str]) -> "Copula":
        """Raises ValueError, naming the inputs most at fault, unless the matrix is positive definite."""
        values, vectors = np.linalg.eigh(matrix)
        if values[0] > 1e-12:
            return cls(columns, matrix, (vectors * np.sqrt(values)) @ vectors.T)
        weight = np.abs(vectors[:, 0])
        culprits = ", ".join(names[i] for i in sorted(np.argsort(-weight)[:6]) if weight[i] > weight.max() / 5)
        reason = (
            f"the correlations among {culprits} contradict each other; weaken them or add the missing pairs"
            if values[0] < -1e-9
            else f"one of {culprits} is a function of the rest; compute it in the limit state"
        )
        raise ValueError(
            f"the copula's matrix is not positive definite (smallest eigenvalue {values[0]:.3g}): {reason}"
        )

    def correlate(self, u: Array) -> Array:
        z = u.copy()
        z[:, self.columns] = u[:, self.columns] @ self.root
        return z

    def decorrelate(self, z: Array) -> Array:
        u = z.copy()
        u[:, self.columns] = np.linalg.solve(self.root, z[:, self.columns].T).T
        return u

    def log_density(self, u: Array) -> Array:
        """Of the correlated columns, over that of u, at the points u."""
        return np.full(len(u), -np.linalg.slogdet(self.root)[1])
