"""Which kind of surrogate predicts held-out calls best, near the boundary."""

from collections.abc import Callable

import numpy as np

from kslib.arrays import Function
from kslib.estimation.estimate import Points

Fit = Callable[[Points], Function]

_MOST_POINTS = 900
_FOLDS = 3


def wrong_signs(fits: dict[str, Fit], points: Points) -> dict[str, float]:
    """The share of the calls nearest to the boundary that each kind, fitted without them, misclassifies."""
    rows = np.linspace(0, len(points.g) - 1, min(len(points.g), _MOST_POINTS)).round().astype(int)
    u, g = points.u[rows], points.g[rows]
    near = (np.abs(g) <= np.median(np.abs(g))) | (g <= 0)
    folds = np.where(near, np.cumsum(near) % _FOLDS, -1)
    wrong = dict.fromkeys(fits, 0.0)
    for name, fit in fits.items():
        for fold in range(_FOLDS):
            held = folds == fold
            predicted = fit(Points(u[~held], g[~held]))(u[held])
            wrong[name] += float(np.sum((predicted <= 0) != (g[held] <= 0)) / near.sum())
    return wrong
