"""Orthonormal polynomials in one variable, a family for each input, held as three-term recurrences."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices


@dataclass(frozen=True)
class Polynomials:
    """The families `b[k+1] P[k+1](x) = (x - a[k]) P[k](x) - b[k] P[k-1](x)`, with P[0] = 1.

    `centres[k]` is a[k] and `spreads[k]` is b[k+1]; both have shape (degree, inputs).
    """

    centres: Array
    spreads: Array

    @classmethod
    def hermite(
        cls, dimension: int, degree: int, mean: Array | float = 0.0, std: Array | float = 1.0
    ) -> "Polynomials":
        """Orthonormal for normal inputs."""
        ones = np.ones((degree, dimension))
        return cls(mean * ones, std * ones * np.sqrt(np.arange(1.0, degree + 1))[:, None])

    @classmethod
    def from_quadrature(cls, nodes: Array, weights: Array, degree: int) -> "Polynomials":
        """Orthonormal for the distributions given by nodes and weights, both (inputs, nodes).

        This is the Stieltjes procedure (Gautschi, Orthogonal Polynomials: Computation and Approximation).
        It gives Legendre's family for a uniform distribution, Laguerre's for a gamma, Jacobi's for a beta.
        """
        centres, spreads = np.empty((2, degree, len(nodes)))
        current = np.sqrt(weights / weights.sum(axis=1, keepdims=True))
        behind = np.zeros_like(nodes)
        for k in range(degree):
            centres[k] = np.sum(nodes * current**2, axis=1)
            ahead = (nodes - centres[k, :, None]) * current - behind
            spreads[k] = np.linalg.norm(ahead, axis=1)
            behind, current = spreads[k, :, None] * current, ahead / spreads[k, :, None]
        return cls(centres, spreads)

    @classmethod
    def joined(cls, families: list["Polynomials"]) -> "Polynomials":
        return cls(np.hstack([f.centres for f in families]), np.hstack([f.spreads for f in families]))

    @property
    def degree(self) -> int:
        return len(self.centres)

    def restricted(self, inputs: Indices, degree: int) -> "Polynomials":
        return Polynomials(self.centres[:degree, inputs], self.spreads[:degree, inputs])

    def table(self, x: Array, degree: int | None = None) -> Array:
        """Every polynomial at the points x (n, inputs), with shape (degree + 1, inputs, n)."""
        degree = self.degree if degree is None else degree
        rows = np.ascontiguousarray(x.T)
        centres, spreads = self.centres[:, :, None], self.spreads[:, :, None]
        table = np.empty((degree + 1, *rows.shape))
        table[0] = 1.0
        for k in range(degree):
            ahead = np.subtract(rows, centres[k], out=table[k + 1])
            if k:
                ahead *= table[k]
                ahead -= spreads[k - 1] * table[k - 1]
            ahead *= 1.0 / spreads[k]
        return table

    def expressed_in(self, other: "Polynomials") -> Array:
        """The change of basis T (inputs, degree + 1, degree + 1): P[j] = sum over k of T[j, k] other[k]."""
        size = self.degree + 1
        change = np.zeros((size, size, self.centres.shape[1]))
        change[0, 0] = 1.0
        for j in range(self.degree):
            known = change[j, :-1]
            ahead = change[j + 1]
            ahead[:-1] = (other.centres - self.centres[j]) * known
            ahead[1:] += other.spreads * known
            ahead[:-2] += other.spreads[:-1] * known[1:]
            if j:
                ahead -= self.spreads[j - 1] * change[j - 1]
            ahead /= self.spreads[j]
        return np.moveaxis(change, 2, 0)
