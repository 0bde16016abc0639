"""A tail so far out that its probability underflows, found by integrating the density in logarithms."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import logsumexp, ndtri_exp

from kslib.arrays import Array
from kslib.inputs.marginal import Marginal, UnderflowingMarginal

_LOG_SPAN = 750.0  # the table ends where the tail has fallen by all that a float can hold
_NODES = 1000
_LOG_STEP = 0.3
_LOG_DISTANCES = np.arange(-55, 6.5, _LOG_STEP)


class FarTail(Marginal):
    """Stands in for `base` from `start` outwards: upwards if `side` is 1, and downwards if it is -1.

    It works in a depth w >= 0, the logarithm of the distance from the median, or of the nearness to a bound.
    """

    def __init__(self, base: UnderflowingMarginal, start: float, side: int) -> None:
        self._base, self._side = base, side
        bound = base.bounds[side > 0]
        self._growth = -1 if np.isfinite(bound) else 1
        self._pole = bound if np.isfinite(bound) else float(base.to_physical(np.zeros(1))[0])
        self._start, self._reach = start, start - self._pole
        with np.errstate(all="ignore"):
            trials = np.append(0, np.geomspace(1e-12, 700, 150))
            log_tails = self._log_tail(trials)
            within = int(np.argmin(log_tails > log_tails[0] - _LOG_SPAN))
            depths = np.linspace(0, trials[within or -1], _NODES)
            z = -ndtri_exp(self._log_tail(depths))
            rising = np.logical_and.accumulate(np.isfinite(z) & (np.diff(z, prepend=-np.inf) > 0))
        if rising.sum() < 2:
            raise ValueError("the distribution's density is too small to compute with in the range of `truncate`")
        self._depths, self._z = depths[rising], z[rising]
        self._depth_at, self._z_at = CubicSpline(self._z, self._depths), CubicSpline(self._depths, self._z)

    @property
    def bounds(self) -> tuple[float, float]:
        lower, upper = self._base.bounds
        return (self._start, upper) if self._side > 0 else (lower, self._start)

    def to_physical(self, u: Array) -> Array:
        return self._point(self._depth_at(np.clip(self._side * u, self._z[0], self._z[-1])))

    def _to_standard(self, x: Array) -> Array:
        depth = self._growth * np.log((x - self._pole) / self._reach)
        last = self._depths[-1]
        return self._side * np.where(depth > last, np.inf, self._z_at(np.clip(depth, 0, last)))

    def moments(self) -> tuple[float, float]:
        return self._base.moments()

    def _point(self, depth: Array) -> Array:
        return self._pole + self._reach * np.exp(self._growth * depth)

    def _log_tail(self, depths: Array) -> Array:
        """The trapezoid rule in the logarithm of the further depth, which suits a decay at any rate."""
        further = depths[:, None] + np.exp(_LOG_DISTANCES)
        terms = self._base.log_density(self._point(further)) + self._growth * further + _LOG_DISTANCES
        return logsumexp(np.where(terms < np.inf, terms, -np.inf), axis=1) + np.log(abs(self._reach) * _LOG_STEP)
