"""The design point of each cut set that can govern, on a surrogate, and the importance density around them.

Sampling around every mode's design point is the natural way to integrate a union of nearly flat regions: Au and
Beck, "First excursion probabilities for linear systems by very efficient importance sampling".
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import nnls
from scipy.special import log_ndtr

from kslib.arrays import Array, Indices
from kslib.sampling.mixture import Mixture
from kslib.sampling.resampling import resample

Margins = Callable[[Array, Indices | None], Array]
"""From points (n, d) to some margins (n, k), or with None to all."""

_MOST_FOLLOWED = 512
_HORIZON = 12.0
_STEP = 0.01
_MOST_STEPS = 6
_SETTLED = 0.1  # standard deviations
_NEGLIGIBLE_SHARE = 1e-4


class DesignPoints:
    """Each update starts from the points of the one before."""

    def __init__(self, cut_sets: Sequence[Indices], dimension: int) -> None:
        self._cut_sets, self._dimension = cut_sets, dimension
        self._found: dict[int, tuple[Array, Array]] = {}  # each point, and its margins' slopes
        self.followed: Indices = np.empty(0, dtype=np.intp)
        """The cut sets that have a point, the likeliest first."""
        self.points: Array = np.empty((0, dimension))
        self.betas: Array = np.empty(0)
        """For every cut set; by its tangent planes at the origin where it is not followed."""

    def update(self, margins: Margins) -> None:
        origin = np.zeros(self._dimension)
        values, gradients = self._linearise(margins, origin, None)
        starts = [nearest_point(gradients[cut], -values[cut]) for cut in self._cut_sets]
        betas = np.array([np.inf if start is None else np.linalg.norm(start) for start in starts])
        chosen = np.flatnonzero(betas < np.inf)
        if len(chosen) > _MOST_FOLLOWED:  # planes at the origin rank only roughly, so the odds are flattened
            chosen = np.unique(resample(np.exp((betas.min() ** 2 - betas**2) / 8), _MOST_FOLLOWED // 2))
        found, plain = {}, betas.copy()
        for index in chosen.tolist():
            cut = self._cut_sets[index]
            start = self._found.get(index) or (starts[index], np.linalg.norm(gradients[cut], axis=1))
            found[index] = self._descend(margins, cut, *start)
            betas[index] = np.linalg.norm(found[index][0])
        if len(chosen) and (others := np.delete(np.arange(len(betas)), chosen)).size:
            betas[others] *= np.median((betas[chosen] + _SETTLED) / (plain[chosen] + _SETTLED))
        near = chosen[betas[chosen] < _HORIZON]
        self.followed, self.betas = near[np.argsort(betas[near], kind="stable")], betas
        self._found = {index: found[index] for index in self.followed.tolist()}
        self.points = np.reshape([point for point, _ in self._found.values()], (-1, self._dimension))

    @property
    def shares(self) -> Array:
        """Of the followed cut sets in the sum of their probabilities, to first order."""
        logs = log_ndtr(-self.betas[self.followed])
        odds = np.exp(logs - logs.max(initial=-np.inf))
        return odds / odds.sum()

    def density(self) -> Mixture | None:
        if not len(self.followed):
            return None
        kept = self.shares >= _NEGLIGIBLE_SHARE / len(self.followed)
        # The odds are flattened, since a first-order probability can be several times low.
        return Mixture.around(self.points[kept], self.shares[kept] ** 0.75)

    def _descend(self, margins: Margins, cut: Indices, point: Array, slopes: Array) -> tuple[Array, Array]:
        """Hasofer, Lind, Rackwitz and Fiessler's steps, unless the point lies on the surface already."""
        point = point * min(_HORIZON / max(float(np.linalg.norm(point)), 1e-9), 1.0)
        if abs(np.max(margins(point[None], cut)[0] / (slopes + 1e-300))) < _SETTLED / 4:
            return point, slopes
        for step in range(_MOST_STEPS):
            values, gradients = self._linearise(margins, point, cut)
            target, slopes = nearest_point(gradients, gradients @ point - values), np.linalg.norm(gradients, axis=1)
            if target is None or np.linalg.norm(target) > 4 * _HORIZON:
                return np.full(self._dimension, _HORIZON), slopes
            move = target - point
            point = point + move / (1 + step // 3)  # later steps are damped, as on a curved surface they swing
            if np.linalg.norm(move) < 2 * _SETTLED:
                break
        return point, slopes

    def _linearise(self, margins: Margins, point: Array, only: Indices | None) -> tuple[Array, Array]:
        """The values (k,) and gradients (k, d)."""
        values = margins(np.vstack([point, point + _STEP * np.eye(len(point))]), only)
        return values[0], (values[1:] - values[0]).T / _STEP


def nearest_point(normals: Array, offsets: Array) -> Array | None:
    """The shortest u with normals (k, d) @ u <= offsets (k,), if any, by Lawson and Hanson's method."""
    lengths = np.linalg.norm(normals, axis=1)
    flat = lengths <= 1e-4 * np.abs(offsets)
    if (offsets[flat] < 0).any():
        return None
    if (offsets >= 0).all():
        return np.zeros(normals.shape[1])
    normals, offsets = normals[~flat] / lengths[~flat, None], offsets[~flat] / lengths[~flat]
    if len(offsets) == 1:
        return normals[0] * offsets[0]
    system, target = -np.vstack([normals.T, offsets]), np.append(np.zeros(normals.shape[1]), 1.0)
    residual = system @ nnls(system, target, maxiter=30 * len(offsets) + 100)[0] - target
    return residual[:-1] / -residual[-1] if residual[-1] < -1e-8 else None
