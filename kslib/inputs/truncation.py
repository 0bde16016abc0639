"""Any distribution, cut off at either end."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kslib.arrays import Array
from kslib.inputs.marginal import Marginal, UnderflowingMarginal, moments_by_quadrature
from kslib.inputs.parameters import require
from kslib.normal_tails import between, rank_between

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
        require(
            (start < end) & (self.depth < _MOST_DEPTH),
            lambda: (
                f"the distribution has no probability between {self.lower:g} and {self.upper:g}; "
                "its parameters describe it before `truncate`"
            ),
        )

    @cached_property
    def _whole(self) -> Marginal:
        """`base`, or a stand-in for it where the range lies beyond its reach."""
        lower, upper = self.bounds
        if not isinstance(self.base, UnderflowingMarginal) or np.any(lower >= upper):
            return self.base
        start, end = self.base.to_standard(np.asarray(lower)), self.base.to_standard(np.asarray(upper))
        if np.ndim(start + end):
            return self.base
        if start < _NEAR_UNDERFLOW and end > -_NEAR_UNDERFLOW:
            return self.base
        from kslib.inputs.far_tails import FarTail

        return FarTail(self.base, lower, 1) if start > 0 else FarTail(self.base, upper, -1)

    @cached_property
    def _range(self) -> tuple[Array, Array]:
        return self._whole.to_standard(np.asarray(self.lower)), self._whole.to_standard(np.asarray(self.upper))

    @property
    def depth(self) -> Array:
        """How far the range lies from the median of `base`, in its standard normal."""
        start, end = self._range
        return np.maximum(np.maximum(start, -end), 0.0)

    @property
    def bounds(self) -> tuple[float, float]:
        return np.maximum(self.lower, self.base.bounds[0]), np.minimum(self.upper, self.base.bounds[1])

    def to_physical(self, u: Array) -> Array:
        z = between(*self._range, u)
        return np.clip(self._whole.to_physical(z), self.lower, self.upper)

    def _to_standard(self, x: Array) -> Array:
        return rank_between(*self._range, self._whole.to_standard(x))

    def moments(self) -> tuple[float, float]:
        return moments_by_quadrature(self, self.base)
