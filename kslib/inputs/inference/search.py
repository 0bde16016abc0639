"""The maxima of a function of a few coordinates, which may have kinks and be -inf in places."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize

from kslib.arrays import Array

Height = Callable[[Array], Array]
"""From rows of coordinates to a logarithm of a likelihood."""

SCIPY_ERRORS = (ArithmeticError, RuntimeError, SystemError)
_FIRST_STARTS, _MOST_STARTS = 4, 12
_MOST_RESTARTS = 20
_FIRST_STEP, _ROUGH, _FINE = 0.3, 1e-2, 1e-8
_NO_GAIN = 1e-6


def heights_at(height: Height, rows: Array, fewest: int = 1) -> Array:
    """SciPy gives up on a whole batch for one absurd member, so a batch that fails is halved, down to `fewest`."""
    try:
        return height(rows)
    except (*SCIPY_ERRORS, ValueError):
        if len(rows) <= fewest:
            return np.full(len(rows), -np.inf)
        return np.concatenate([heights_at(height, half, fewest) for half in np.array_split(rows, 2)])


def rough_maxima(height: Height, starts: Array) -> Iterator[Array]:
    """The highest from the best few starts first. Further starts are tried only if more are asked for."""
    heights = heights_at(height, starts)
    best = [row for row in np.argsort(-heights, kind="stable") if heights[row] > -np.inf]
    for rows in (best[:_FIRST_STARTS], best[_FIRST_STARTS:_MOST_STARTS]):
        found = [_climb(height, starts[row], _FIRST_STEP, _ROUGH) for row in rows]
        yield from (point for point, _ in sorted(found, key=lambda pair: -pair[1]))


def checked_maximum(height: Height, point: Array) -> Array | None:
    """A simplex can collapse short of the top, so a point counts only once a new search from it gains nothing."""
    before = heights_at(height, point[None])[0]
    for _ in range(_MOST_RESTARTS):
        point, after = _climb(height, point, _ROUGH, _FINE)
        if after - before < _NO_GAIN:
            return point
        before = after
    return None


def _climb(height: Height, start: Array, step: float, tolerance: float) -> tuple[Array, float]:
    simplex = start + step * np.eye(len(start) + 1, len(start), -1)
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": tolerance}
    found = minimize(
        lambda point: -heights_at(height, point[None])[0], start, method="Nelder-Mead", options=options
    )
    return found.x, -found.fun
