"""One polynomial expansion on each box of a partition: the flattened form of a spectral embedding.

Equations are those of Marelli, Wagner, Lataniotis and Sudret, "Stochastic spectral embedding".
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from kslib.arrays import Array, Indices
from kslib.surrogates.expansion import PCE
from kslib.surrogates.measure import Box, Measure, normal_mass
from kslib.surrogates.polynomials import Polynomials


@dataclass(frozen=True)
class Piece:
    box: Box
    expansion: PCE
    """In the polynomials that are orthonormal on the box."""


@dataclass(frozen=True)
class Cut:
    """A point whose coordinate `side` is at most `threshold` belongs below."""

    side: int
    threshold: float
    below: "Cut | Piece"
    above: "Cut | Piece"


@dataclass(frozen=True)
class Piecewise:
    tree: Cut | Piece

    def nodes(self) -> Iterator[Cut | Piece]:
        """Each cut, then all that is below it, then all that is above."""
        waiting = [self.tree]
        while waiting:
            yield (node := waiting.pop())
            if isinstance(node, Cut):
                waiting += [node.above, node.below]

    @property
    def pieces(self) -> list[Piece]:
        return [node for node in self.nodes() if isinstance(node, Piece)]

    def predict(self, x: Array) -> Array:
        values = np.empty(len(x))
        for piece, rows in self.locate(x):
            values[rows] = piece.expansion.predict(x[rows])
        return values

    @property
    def mean(self) -> float:
        """Eq. 30."""
        return sum(piece.box.mass * piece.expansion.mean for piece in self.pieces)

    @property
    def variance(self) -> float:
        """Eq. 31, taken about the mean so that a large mean costs no digits."""
        mean = self.mean
        return sum(p.box.mass * (p.expansion.variance + (p.expansion.mean - mean) ** 2) for p in self.pieces)

    def first_order_variances(self, measure: Measure) -> Array:
        """Var E[Y | X_i] for each coordinate: Eq. 45 and 54."""
        pieces, mean = self.pieces, self.mean
        powers = np.array([_powers(piece.expansion) for piece in pieces])
        powers[:, :, 0] -= mean
        sides = np.array([piece.box.side_masses for piece in pieces])
        powers *= (sides.prod(axis=1, keepdims=True) / sides)[:, :, None]
        bounds = np.array([(piece.box.lower, piece.box.upper) for piece in pieces])
        return np.array(
            [_mean_square(measure, side, bounds[:, :, side], powers[:, side]) for side in range(sides.shape[1])]
        )

    def locate(self, x: Array) -> Iterator[tuple[Piece, Indices]]:
        """The rows in each piece."""
        waiting = [(self.tree, np.arange(len(x)))]
        while waiting:
            node, rows = waiting.pop()
            if isinstance(node, Piece):
                yield node, rows
                continue
            above = x[rows, node.side] > node.threshold
            parts = (node.below, rows[~above]), (node.above, rows[above])
            waiting += [part for part in parts if len(part[1])]


def _powers(pce: PCE) -> Array:
    """The coefficients (inputs, degree + 1) of the terms in one input alone."""
    powers = np.zeros((pce.multi_indices.shape[1], pce.polynomials.degree + 1))
    powers[:, 0] = pce.mean
    alone = np.count_nonzero(pce.multi_indices, axis=1) == 1
    indices = pce.multi_indices[alone]
    powers[indices.argmax(axis=1), indices.max(axis=1)] = pce.coefficients[alone]
    return powers


def _mean_square(measure: Measure, side: int, bounds: Array, coefficients: Array) -> float:
    """Of a sum of polynomials on overlapping intervals, once re-expanded on the cells that those leave."""
    intervals, group = np.unique(bounds, axis=0, return_inverse=True)
    sums = np.zeros((len(intervals), coefficients.shape[1]))
    np.add.at(sums, group.ravel(), coefficients)
    total = 0.0
    for lower, upper in pairwise(np.unique(bounds)):
        covering = (intervals[:, 0] <= lower) & (intervals[:, 1] >= upper)
        wide = Polynomials.joined([measure.family(side, *ends) for ends in intervals[covering]])
        change = wide.expressed_in(measure.family(side, lower, upper))
        total += normal_mass(lower, upper) * np.sum(np.einsum("ij,ijk->k", sums[covering], change) ** 2)
    return float(total)
