"""Where to cut a cell."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.learning.embedding.cell import Cell
from kslib.surrogates.measure import normal_mass

_MOST_SIDES = 10
_CLEAR_BREAK = 0.2
_EXACT = 1e-12
_MOST_PLACES = 48  # that a cut is tried at, along one side


def clear_break(cells: list[Cell], u: Array, g: Array) -> tuple[int, float] | None:
    """The side and place of a cut with which two planes fit these cells' points far better than they do."""
    misfit = sum(cell.misfit for cell in cells)
    if misfit <= _EXACT * len(g) * g.var():
        return None
    shares = sum(cell.fit.expansion.total_variances() for cell in cells)
    sides = np.argsort(np.negative(shares), kind="stable")[:_MOST_SIDES]
    remainder, side, at = _best_break(u[:, sides], g)
    return (int(sides[side]), at) if remainder < _CLEAR_BREAK * misfit else None


def isolating_cut(cell: Cell, g: Array, points: Array, weights: Array) -> tuple[int, float] | None:
    """The cut that parts the uncertain ones of some weighted points best from the rest of the box's probability."""
    inside = cell.box.holds(points)
    masses = cell.misclassified(points[inside], weights[inside])
    points, masses = points[inside][masses > 0], masses[masses > 0]
    if not len(points) or cell.misfit <= _EXACT * len(g) * g.var():
        return None
    order = np.argsort(points, axis=0)
    places, shares = np.take_along_axis(points, order, axis=0), masses[order] / masses.sum()
    box_shares = normal_mass(cell.box.lower, places) / cell.box.side_masses
    separations = np.abs(np.cumsum(shares, axis=0) - shares / 2 - box_shares)
    row, side = np.unravel_index(separations.argmax(), separations.shape)
    return int(side), float(places[row, side])


def _best_break(u: Array, g: Array) -> tuple[float, int, float]:
    """The cut with the least squared error of one plane on either side: that error, the side, the place."""
    count, dimension = u.shape
    fewest = dimension + 3
    best = (np.inf, 0, 0.0)
    if count < 2 * fewest:
        return best
    columns = np.column_stack([np.ones(count), u - u.mean(axis=0), g - g.mean()])
    for side in range(dimension):
        order = np.argsort(u[:, side])
        sums = np.cumsum(columns[order, :, None] * columns[order, None, :], axis=0)
        rows = np.arange(fewest - 1, count - fewest)
        stride = -(-len(rows) // _MOST_PLACES)
        error, row = _best_row(sums, rows[::stride])
        if stride > 1:
            error, row = _best_row(sums, rows[np.abs(rows - row) < stride])
        low, high = u[order[row : row + 2], side]
        if low < high:
            best = min(best, (error, side, float(low + high) / 2))
    return best


def _best_row(sums: Array, rows: Indices) -> tuple[float, int]:
    errors = _plane_errors(sums[rows]) + _plane_errors(sums[-1] - sums[rows])
    return float(errors.min()), int(rows[errors.argmin()])


def _plane_errors(sums: Array) -> Array:
    """Generalised cross-validation errors, from the sums of products of (1, u, g)."""
    size, counts = sums.shape[1] - 1, sums[:, 0, 0]
    slopes = np.linalg.solve(sums[:, :-1, :-1] + 1e-9 * np.eye(size), sums[:, :-1, -1:])[:, :, 0]
    return (sums[:, -1, -1] - np.einsum("ij,ij->i", slopes, sums[:, :-1, -1])) / (1 - size / counts) ** 2
