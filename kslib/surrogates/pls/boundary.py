"""A PLS-PCE of a limit state, with its errors measured where the value is near zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kslib.arrays import Array, Function
from kslib.surrogates.pls.refinement import EXACT, Fit
from kslib.surrogates.pls.ridge import Sample
from kslib.surrogates.pls.warping import Warp


@dataclass(frozen=True)
class BoundaryModel:
    fit: Fit
    warp: Warp
    scale: float
    """The size of the limit state's values. The ridge approximates `warp.forward(g / scale)`."""

    @property
    def basis(self) -> Array:
        return self.fit.ridge.basis

    def predict(self, z: Array) -> Array:
        """The limit state at points of the subspace."""
        return self.detached()(z)

    def detached(self) -> Function:
        """`predict`, without holding on to the matrices of the fit."""
        scale, warp, pce = self.scale, self.warp, self.fit.ridge.pce
        return lambda z: scale * warp.inverse(pce.predict(z))

    def deviation(self, u: Array) -> Array:
        """The standard deviation of the prediction at whole points, by Eq. 5.5.

        The leave-one-out residuals stand in for those of Eq. 5.7, whose divisor is negative in small designs.
        """
        linear = self.fit.linear
        noise = np.sqrt(np.mean((linear.sample.roots * self.fit.left_out) ** 2 * (1 - linear.leverages)))
        slope = 1 + self.warp.curvature * self.predict(u @ self.basis) / self.scale
        return self.scale * noise * np.abs(slope) * linear.deviation(u)

    @cached_property
    def error(self) -> float:
        """The weighted mean square of the leave-one-out errors, relative to the weighted variance."""
        return _error(self.fit.linear.sample, self.warp, self.fit.linear.sample.y, self.fit.left_out)

    def best_warp(self) -> tuple[Warp, float]:
        """The warp that suits the present terms and directions best, and its error as a share of this one's."""
        linear = self.fit.linear
        warps = self.warp.rivals(values := self.warp.inverse(linear.sample.y))
        warped = np.array([warp.forward(values) for warp in warps])
        rivals = zip(warps, warped, linear.left_out(warped), strict=True)
        errors = np.array([_error(linear.sample, *rival) for rival in rivals]) + EXACT
        return warps[int(errors.argmin())], float(errors.min() / errors[0])


def _error(sample: Sample, warp: Warp, warped: Array, left_out: Array) -> float:
    weights, values = sample.roots**2, warp.inverse(warped)
    spread = float(weights @ (values - weights @ values / weights.sum()) ** 2)
    return float(weights @ (warp.inverse(warped - left_out) - values) ** 2 / max(spread, 1e-300))
