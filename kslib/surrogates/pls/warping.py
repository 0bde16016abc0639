"""A monotone transform of a limit state that keeps its zero.

A limit state is often a threshold less a product of powers. The logarithm of that product is nearly additive
in standard-normal space, and nearly a function of one direction, where the limit state itself is neither.
"""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array

_GAPS = np.geomspace(0.03, 30, 22)  # from the extreme value to the logarithm's pole
_LARGEST_EXPONENT = 40.0


@dataclass(frozen=True)
class Warp:
    """`log(1 + κy) / κ` for values y of about unit size. Its slope at zero is 1, and κ = 0 changes nothing."""

    curvature: float = 0.0

    def forward(self, y: Array) -> Array:
        return np.log1p(self.curvature * y) / self.curvature if self.curvature else y

    def inverse(self, warped: Array) -> Array:
        if not self.curvature:
            return warped
        return np.expm1(np.minimum(self.curvature * warped, _LARGEST_EXPONENT)) / self.curvature

    def covering(self, y: Array) -> "Warp":
        """The nearest warp that is defined at all of y."""
        return Warp(float(np.clip(self.curvature, -1 / _pole(y, _GAPS[0] / 2), 1 / _pole(-y, _GAPS[0] / 2))))

    def rivals(self, y: Array) -> list["Warp"]:
        """This warp, its close neighbours, and a coarse grid over all that are defined at y."""
        close = [Warp(self.curvature * factor).covering(y) for factor in (0.9, 0.95, 0.98, 1.02, 1.05, 1.1)]
        coarse = [Warp(-sign / _pole(sign * y, gap)) for sign in (1, -1) for gap in _GAPS]
        return [self, Warp(), *close, *coarse]


def _pole(y: Array, gap: float) -> float:
    return max(float(y.max()), 0.0) + float(gap)
