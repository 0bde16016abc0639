"""The covariance of Kriging's Gaussian process."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array

_ROUGH_RATE = 2.0


@dataclass(frozen=True)
class Kernel:
    """An ellipsoidal covariance: a smooth part, plus `roughness` times a part that allows kinks.

    The squared distance r² is that in units of `lengths`, plus that along the columns of `directions`:
    ridges and kinks seldom run along an axis. With s = 2r, the smooth part is the rational quadratic
    (1 + r²/8)⁻⁴ and the rough part (1 + 2s)/(1 + s)², a scale mixture of Matérn 3/2 covariances.
    Neither needs an exponential, which would be most of a prediction's cost.
    """

    lengths: Array
    directions: Array
    roughness: float
    nugget: float

    @property
    def variance(self) -> float:
        return 1 + self.roughness + self.nugget

    def __call__(self, a: Array, b: Array) -> Array:
        """Covariances of shape (len(a), len(b)), without the nugget."""
        smooth, rough = self.bases(a, b)
        smooth *= smooth
        smooth *= smooth
        rough *= 2 - rough
        rough *= self.roughness
        smooth += rough
        return smooth

    def bases(self, a: Array, b: Array) -> tuple[Array, Array]:
        """1/(1 + r²/8) and 1/(1 + s): both parts, and their derivatives, are polynomials in these."""
        a, b = (np.hstack([x / self.lengths, x @ self.directions]) for x in (a, b))
        left = np.column_stack([a, np.einsum("ij,ij->i", a, a), np.ones(len(a))])
        right = np.column_stack([-2 * b, np.ones(len(b)), np.einsum("ij,ij->i", b, b)])
        squared = left @ right.T
        np.abs(squared, out=squared)  # rounding leaves some just below zero
        rough = np.sqrt(squared)
        rough += 1 / _ROUGH_RATE
        squared += 8
        return np.divide(8, squared, out=squared), np.divide(1 / _ROUGH_RATE, rough, out=rough)

    def with_slopes(self, x: Array) -> tuple[Array, Array, Array]:
        """The covariance matrix of `x`, and its derivatives by r² and by the roughness."""
        smooth, rough = self.bases(x, x)
        fourth = np.square(np.square(smooth))
        by_roughness = rough * (2 - rough)
        matrix = fourth + self.roughness * by_roughness
        np.fill_diagonal(matrix, self.variance)
        by_distance = -0.5 * fourth * smooth - (self.roughness * _ROUGH_RATE**2) * rough * rough * rough
        return matrix, by_distance, by_roughness
