"""Any distribution, cut off at either end."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from kslib.arrays import Array
from kslib.inputs.marginal import Marginal, UnderflowingMarginal, normal_quadrature

_NEAR_UNDERFLOW = 25.0  # from here, the tail of the truncated variable would pass LARGEST_U
_MOST_DEPTH = 1e6  # there the logarithm of a probability has four decimals left


@dataclass(frozen=True)
class Truncated(Marginal):
    """Truncates the standard normal behind `base`, in logarithms, so the range may lie far out in a tail."""

    base: Marginal
    lower: float
    upper: float

    def __post_init__(self) -> None:
        start, end = self._range
        if not (start < end and self.depth < _MOST_DEPTH):
            raise ValueError(
                f"the distribution has no probability between {self.lower:g} and {self.upper:g}; "
                "its parameters describe it before `truncate`"
            )

    @cached_property
    def _whole(self) -> Marginal:
        """`base`, or a stand-in for it where the range lies beyond its reach."""
        lower, upper = self.bounds
        if not isinstance(self.base, UnderflowingMarginal) or lower >= upper:
            return self.base
        start, end = self.base.to_standard(np.array([lower, upper]))
        if start < _NEAR_UNDERFLOW and end > -_NEAR_UNDERFLOW:
            return self.base
        from kslib.inputs.far_tails import FarTail

        return FarTail(self.base, lower, 1) if start > 0 else FarTail(self.base, upper, -1)

    @cached_property
    def _range(self) -> tuple[float, float]:
        start, end = self._whole.to_standard(np.array([self.lower, self.upper]))
        return start, end

    @property
    def depth(self) -> float:
        """How far the range lies from the median of `base`, in its standard normal."""
        start, end = self._range
        return max(start, -end, 0.0)

    @property
    def bounds(self) -> tuple[float, float]:
        return max(self.lower, self.base.bounds[0]), min(self.upper, self.base.bounds[1])

    def to_physical(self, u: Array) -> Array:
        # Φ(z) = Φ(start) Φ(-u) + Φ(end) Φ(u), and its mirror image: sums in which nothing cancels.
        start, end = self._range
        below, above = log_ndtr(u), log_ndtr(-u)
        log_cdf = np.logaddexp(log_ndtr(start) + above, log_ndtr(end) + below)
        log_sf = np.logaddexp(log_ndtr(-start) + above, log_ndtr(-end) + below)
        z = ndtri_exp(np.minimum(log_cdf, log_sf)) * np.where(log_cdf < log_sf, 1, -1)
        return np.clip(self._whole.to_physical(z), self.lower, self.upper)

    def _to_standard(self, x: Array) -> Array:
        start, end = self._range
        z = np.clip(self._whole.to_standard(x), start, end)
        below, above = _log_mass(start, z), _log_mass(z, end)
        tail = np.minimum(below, above) - np.logaddexp(below, above)
        return ndtri_exp(tail) * np.where(below < above, 1, -1)

    def moments(self) -> tuple[float, float]:
        nodes, weights = normal_quadrature()
        x = self.to_physical(nodes)
        with np.errstate(over="ignore"):
            mean = float(weights @ x)
            std = math.sqrt(weights @ (x - mean) ** 2)
        if all(map(math.isfinite, self.bounds)):
            return mean, std
        # Quadrature cannot see that the tail which is left has no moments.
        whole_mean, whole_std = self.base.moments()
        return mean if math.isfinite(whole_mean) else math.inf, std if math.isfinite(whole_std) else math.inf


def _log_mass(start: Array | float, end: Array | float) -> Array:
    """log(Φ(end) - Φ(start)), computed in the nearer tail."""
    mirrored = np.greater(start, 0)
    large = log_ndtr(np.where(mirrored, -start, end))
    small = log_ndtr(np.where(mirrored, -end, start))
    with np.errstate(invalid="ignore"):
        return np.where(small < large, large + np.log(-np.expm1(small - large)), -np.inf)
