"""An importance density for the worst of many smooth modes, from the tangent planes of g at some failures.

The gradient of a minimum is that of the mode which governs, so d calls show one mode's design point. Normal
densities at those points suit the union of the modes, as in Au and Beck, "First excursion probabilities for linear
systems by very efficient importance sampling".
"""

import math

import numpy as np
from scipy.special import softmax

from kslib.arrays import Array, Function
from kslib.sampling.mixture import Mixture
from kslib.sampling.regions import Domain

_DIFFERENCE = 0.02  # long enough for a solver that prints six digits
_PRIOR_SHARE = 0.02
_SAME_MODE = 1.5  # standard deviations between design points
_MOST_REPEATS = 3
_REACH = 0.75  # of a plane's distance: failures beyond it are within reach of its density


class Tangents:
    def __init__(self, g: Function, dimension: int) -> None:
        self._g = g
        self.points: Array = np.empty((0, dimension))
        """The point of each plane that is nearest to the origin."""
        self.failures: Array = self.points
        """A sample of u given failure, by which the planes get their shares."""
        self._tried: set[bytes] = set()

    def add_at_heaviest(self, points: Array, most: int) -> None:
        """At those of the points which the density suits least, until the planes repeat ones that are known."""
        points, repeats = points[np.array([u.tobytes() not in self._tried for u in points], dtype=bool)], 0
        for _ in range(min(most, len(points))):
            row = self.density().weights(points).argmax()
            self._tried.add(points[row].tobytes())
            nearest, points = self._nearest_of_plane(points[row]), np.delete(points, row, axis=0)
            if nearest is None or np.linalg.norm(self.points - nearest, axis=1).min(initial=math.inf) < _SAME_MODE:
                repeats += 1
            if nearest is not None:
                self.points = np.vstack([self.points, nearest])
            if repeats == _MOST_REPEATS:
                return

    def _nearest_of_plane(self, u: Array) -> Array | None:
        """None where g has no slope that leads away from the origin."""
        values = self._g(np.vstack([u, u + _DIFFERENCE * np.eye(len(u))]))
        if not np.isfinite(values).all() or np.ptp(values) == 0:
            return None
        values = values / np.ptp(values)
        gradient = (values[1:] - values[0]) / _DIFFERENCE
        at_origin = values[0] - gradient @ u
        return -at_origin * gradient / (gradient @ gradient) if at_origin > 0 else None

    def density(self) -> Mixture:
        prior = Mixture.prior(self.points.shape[1])
        if not len(self.points):
            return prior
        # By the failures that each plane suits best, since its distance misleads where g is curved.
        counts = softmax(self.failures @ self.points.T - np.sum(self.points**2, axis=1) / 2, axis=1).sum(axis=0)
        shares = np.sqrt(counts + 0.5)
        return Mixture(self.points, np.ones_like(self.points), shares / shares.sum()).blended(prior, _PRIOR_SHARE)

    def reached(self) -> Domain:
        points, squares = self.points, np.sum(self.points**2, axis=1)
        return Domain(
            lambda u: ((_REACH * squares - u @ points.T) / np.sqrt(squares)).min(axis=1, initial=math.inf)
        )
