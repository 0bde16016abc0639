"""Independent coordinates, each a rising function of a standard normal, and their polynomials on any box.

Boxes are bounded in standard-normal units, which stay exact in tails where quantiles round to 0 or 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from kslib.arrays import Array, Mask
from kslib.surrogates.polynomials import Polynomials

Transform = Callable[[Array], Array]

_REACH = 14.0
_PANEL_WIDTH = 0.25
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def normal_mass(lower: Array, upper: Array) -> Array:
    sign = np.where(lower > 0, -1.0, 1.0)
    return np.abs(ndtr(sign * upper) - ndtr(sign * lower))


def normal_quadrature(lower: float, upper: float) -> tuple[Array, Array]:
    """Composite Gauss-Legendre nodes and weights for a truncated standard normal."""
    start, end = max(lower, min(-_REACH, upper - 4)), min(upper, max(_REACH, lower + 4))
    edges = np.linspace(start, end, max(int((end - start) / _PANEL_WIDTH), 6) + 1)
    nodes = (edges[:-1, None] + np.diff(edges)[:, None] * (1 + _NODES) / 2).ravel()
    weights = np.tile(_WEIGHTS, len(edges) - 1) * np.exp((np.min(nodes**2) - nodes**2) / 2)
    return nodes, weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Box:
    lower: Array
    upper: Array

    @classmethod
    def whole(cls, dimension: int) -> "Box":
        return cls(np.full(dimension, -np.inf), np.full(dimension, np.inf))

    @cached_property
    def side_masses(self) -> Array:
        return normal_mass(self.lower, self.upper)

    @property
    def mass(self) -> float:
        return float(self.side_masses.prod())

    def holds(self, u: Array) -> Mask:
        return np.asarray(((u > self.lower) & (u <= self.upper)).all(axis=1))

    def middle(self, side: int) -> float:
        """Where to cut for two halves of equal probability."""
        sign = -1.0 if self.lower[side] > 0 else 1.0
        return float(sign * ndtri(0.5 * ndtr(sign * self.lower[side]) + 0.5 * ndtr(sign * self.upper[side])))

    def cut(self, side: int, at: float) -> tuple["Box", "Box"]:
        upper, lower = self.upper.copy(), self.lower.copy()
        upper[side] = lower[side] = at
        return Box(self.lower, upper), Box(lower, self.upper)


class Measure:
    """The coordinates `transforms[i](u[i])`, where None leaves u as it is, with polynomials up to `degree`."""

    def __init__(self, transforms: Sequence[Transform | None], degree: int) -> None:
        self.transforms, self.degree = transforms, degree
        self._families: dict[tuple[Transform | None, float, float], Polynomials] = {}

    def coordinate(self, side: int, u: Array) -> Array:
        transform = self.transforms[side]
        return u if transform is None else transform(u)

    def family(self, side: int, lower: float, upper: float) -> Polynomials:
        """The polynomials that are orthonormal for one coordinate, truncated to the bounds."""
        key = (self.transforms[side], lower, upper)
        if key not in self._families:
            u, weights = normal_quadrature(lower, upper)
            nodes = self.coordinate(side, u)
            self._families[key] = Polynomials.from_quadrature(nodes[None], weights[None], self.degree)
        return self._families[key]

    def polynomials(self, box: Box) -> Polynomials:
        bounds = zip(box.lower.tolist(), box.upper.tolist(), strict=True)
        return Polynomials.joined([self.family(side, *ends) for side, ends in enumerate(bounds)])
