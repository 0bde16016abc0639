"""Stochastic spectral embedding: sparse expansions of the residual on nested halves of equal probability.

Marelli, Wagner, Lataniotis and Sudret, "Stochastic spectral embedding", sections 2.3 and 3. Two gaps are
filled: a box whose fit is exact is not split, and where the residual's expansion is a constant, which has no
Sobol' indices, the split follows the sum of the expansions so far. By default the split goes by total indices,
not first-order ones: what a residual still holds is mostly interactions.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array
from kslib.surrogates.expansion import PCE
from kslib.surrogates.flattening import added, rebased
from kslib.surrogates.measure import Box, Measure
from kslib.surrogates.piecewise import Cut, Piece, Piecewise
from kslib.surrogates.polynomials import Polynomials

Expand = Callable[[Array, Array, Polynomials], PCE]
"""Fits values at points in the given polynomials."""

_EXACT = 1e-20
_MAX_LEVEL = 30


@dataclass(frozen=True)
class Domain:
    box: Box
    points: int
    residual: PCE | None
    """None where the points are too few."""
    error: float
    """The leave-one-out error, its own or inherited (Eq. 24), relative to the variance of all the values."""
    side: int = 0
    threshold: float = 0.0
    halves: tuple["Domain", ...] = ()


@dataclass(frozen=True)
class SSE:
    root: Domain
    measure: Measure

    def terminal_domains(self) -> Iterator[Domain]:
        waiting = [self.root]
        while waiting:
            domain = waiting.pop()
            waiting += reversed(domain.halves)
            if not domain.halves:
                yield domain

    @property
    def error(self) -> float:
        """Eq. 26."""
        return sum(domain.error * domain.box.mass for domain in self.terminal_domains())

    def predict(self, x: Array) -> Array:
        """Level by level, as in Eq. 7. The flattened form gives the same, and sooner for many points."""
        values, waiting = np.zeros(len(x)), [(self.root, np.arange(len(x)))]
        while waiting:
            domain, rows = waiting.pop()
            if domain.residual is not None and len(rows):
                values[rows] += domain.residual.predict(x[rows])
                below = x[rows, domain.side] <= domain.threshold
                waiting += zip(domain.halves, (rows[below], rows[~below]), strict=False)
        return values

    def flattened(self) -> Piecewise:
        """Eq. 29."""

        def flatten(domain: Domain, inherited: PCE | None) -> Cut | Piece:
            total = _sum(inherited, domain.residual, self.measure.polynomials(domain.box))
            if not domain.halves:
                return Piece(domain.box, total)
            return Cut(domain.side, domain.threshold, *(flatten(half, total) for half in domain.halves))

        return Piecewise(flatten(self.root, None))


def fit_sse(
    x: Array, y: Array, measure: Measure, expand: Expand, min_points: int | None = None, first_order: bool = False
) -> SSE:
    """Fit values y at points x (n, inputs) in the measure's coordinates. `min_points` is N_min."""
    fewest = min_points or min(5 * x.shape[1], 50)
    scale = float(np.abs(y).max()) or 1.0
    variance = float(np.var(y / scale)) or 1.0

    def embed(box: Box, x: Array, y: Array, inherited: PCE | None, error: float, level: int) -> Domain:
        if level and len(y) < fewest:
            return Domain(box, len(y), None, error)
        polynomials = measure.polynomials(box)
        residual = expand(x, y, polynomials)
        error = residual.error * float(np.var(y / scale)) / variance
        total = _sum(inherited, residual, polynomials)
        side = _split_side(residual, total, box, first_order)
        middle = box.middle(side)
        threshold = float(measure.coordinate(side, np.array([middle]))[0])
        below = x[:, side] <= threshold
        if error <= _EXACT or level == _MAX_LEVEL or max(below.sum(), (~below).sum()) < fewest:
            return Domain(box, len(y), residual, error)
        left = y - residual.predict(x)
        parts = zip(box.cut(side, middle), (below, ~below), strict=True)
        halves = tuple(embed(half, x[rows], left[rows], total, error, level + 1) for half, rows in parts)
        return Domain(box, len(y), residual, error, side, threshold, halves)

    return SSE(embed(Box.whole(x.shape[1]), x, y, None, 1.0, 0), measure)


def _sum(inherited: PCE | None, residual: PCE | None, polynomials: Polynomials) -> PCE:
    if inherited is None:
        assert residual is not None, "the root is always expanded"
        return residual
    inherited = rebased(inherited, polynomials)
    return inherited if residual is None else added(inherited, residual)


def _split_side(residual: PCE, total: PCE, box: Box, first_order: bool) -> int:
    preferred = [residual.first_order_variances()] if first_order else []
    for shares in (*preferred, residual.total_variances(), total.total_variances()):
        if shares.any():
            return int(shares.argmax())
    return int(box.side_masses.argmax())
