"""Student's copula, in which inputs are extreme together more often than in the Gaussian one."""

from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, gammainc, gammaincc, gammainccinv, gammaincinv, gammaln, ndtr, ndtri

from kslib.arrays import Array
from kslib.inputs.dependence import Copula
from kslib.inputs.distributions import beta_quantile

_SMALLEST = 1e-290


@dataclass(frozen=True)
class StudentCopula(Copula):
    """A spherical t vector is u stretched along its own direction, so this takes no further variable."""

    dof: float

    family = "student"

    def correlate(self, u: Array) -> Array:
        z = u.copy()
        z[:, self.columns] = to_normal(stretch(u[:, self.columns], self.dof) @ self.root, self.dof)
        return z

    def decorrelate(self, z: Array) -> Array:
        u, own, half = z.copy(), z[:, self.columns], len(self.columns) / 2
        tail = np.maximum(2 * ndtr(-np.abs(own)), _SMALLEST)
        t = np.linalg.solve(self.root, (np.sign(own) * np.sqrt(_square(1 - tail, tail, 0.5, self.dof))).T).T
        square = np.sum(t**2, axis=1, keepdims=True) + _SMALLEST
        below = betainc(half, self.dof / 2, square / (square + self.dof))
        above = np.maximum(betainc(self.dof / 2, half, self.dof / (square + self.dof)), _SMALLEST)
        length = 2 * np.where(below < above, gammaincinv(half, below), gammainccinv(half, above))
        u[:, self.columns] = t * np.sqrt(length / square)
        return u

    def log_density(self, u: Array) -> Array:
        own, count = u[:, self.columns], len(self.columns)
        spherical = stretch(own, self.dof)
        t = spherical @ self.root
        joint = _log_density(np.sum(spherical**2, axis=1), count, self.dof) + super().log_density(u)
        margins = _log_density(t**2, 1, self.dof) + to_normal(t, self.dof) ** 2 / 2
        return joint - margins.sum(axis=1) + np.sum(own**2, axis=1) / 2


def stretch(u: Array, dof: float) -> Array:
    """From standard normal rows to spherical t rows whose lengths have the same rank."""
    square, half = np.sum(u**2, axis=1, keepdims=True) + _SMALLEST, u.shape[1] / 2
    return u * np.sqrt(_square(gammainc(half, square / 2), gammaincc(half, square / 2), half, dof) / square)


def to_normal(t: Array, dof: float) -> Array:
    square = t**2
    near = (1 - betainc(0.5, dof / 2, square / (dof + square))) / 2
    tail = np.where(near > 0.25, near, betainc(dof / 2, 0.5, dof / (dof + square)) / 2)
    return -np.sign(t) * ndtri(np.maximum(tail, _SMALLEST))


def _square(below: Array, above: Array, half: float, dof: float) -> Array:
    """The squared length of a t vector in 2 `half` dimensions that has these probabilities below and above it."""
    inner = below < above
    with np.errstate(divide="ignore"):
        near = beta_quantile(np.where(inner, below, 0.5), half, dof / 2)
        far = np.maximum(
            beta_quantile(np.where(inner, 0.5, np.maximum(above, _SMALLEST)), dof / 2, half), _SMALLEST
        )
    return dof * np.where(inner, near / (1 - near), (1 - far) / far)


def _log_density(square: Array, count: int, dof: float) -> Array:
    constant = gammaln((dof + count) / 2) - gammaln(dof / 2) - count / 2 * np.log(dof * np.pi)
    return constant - (dof + count) / 2 * np.log1p(square / dof)
