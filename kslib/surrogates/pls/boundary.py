"""A PLS-PCE of a limit state, with its errors measured where the value is near zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kslib.arrays import Array, Function
from kslib.surrogates.pls.refinement import EXACT, Fit
from kslib.surrogates.pls.ridge import Sample
from kslib.surrogates.warp import Warp, logarithms_near


@dataclass(frozen=True)
class BoundaryModel:
    fit: Fit
    warp: Warp
    scale: float
    """The size of the limit state's values. The ridge approximates `warp(g / scale)`."""

    @property
    def basis(self) -> Array:
        return self.fit.ridge.basis

    def predict(self, z: Array) -> Array:
        """The limit state at points of the subspace."""
        return self.detached()(z)

    def detached(self) -> Function:
        """`predict`, without holding on to the matrices of the fit."""
        scale, warp, pce = self.scale, self.warp, self.fit.ridge.pce
        return lambda z: scale * warp.invert(pce.predict(z))

    def sensitivity(self, u: Array) -> Array:
        """The prediction's standard deviation at whole points (n, d) by Eq. 5.5, over that of the residuals."""
        slope = self.warp.slope(self.predict(u @ self.basis) / self.scale)
        return self.scale * self.fit.linear.deviation(u) / slope

    @cached_property
    def residual_deviation(self) -> float:
        """Eq. 5.7. Its divisor n − md − P is negative in small designs, where n takes its place."""
        sample, ridge = self.fit.linear.sample, self.fit.ridge
        freedom = len(sample.y) - ridge.basis.size - len(ridge.pce.coefficients)
        return float(np.linalg.norm(sample.residuals(ridge))) / (freedom if freedom > 0 else len(sample.y)) ** 0.5

    @cached_property
    def left_out_deviation(self) -> float:
        """The same from the leave-one-out residuals, which need no divisor."""
        linear = self.fit.linear
        return float(np.sqrt(np.mean((linear.sample.roots * self.fit.left_out) ** 2 * (1 - linear.leverages))))

    @cached_property
    def error(self) -> float:
        """The weighted mean square of the leave-one-out errors, relative to the weighted variance."""
        return _error(self.fit.linear.sample, self.warp, self.fit.linear.sample.y, self.fit.left_out)

    def best_warp(self) -> tuple[Warp, float]:
        """The warp that suits the present terms and directions best, and its error as a share of this one's."""
        linear = self.fit.linear
        values = self.warp.invert(linear.sample.y)
        warps = [self.warp, *logarithms_near(values, self.warp.centre)]
        warped = np.array([warp(values) for warp in warps])
        rivals = zip(warps, warped, linear.left_out(warped), strict=True)
        errors = np.array([_error(linear.sample, *rival) for rival in rivals]) + EXACT
        return warps[int(errors.argmin())], float(errors.min() / errors[0])


def _error(sample: Sample, warp: Warp, warped: Array, left_out: Array) -> float:
    weights, values = sample.roots**2, warp.invert(warped)
    spread = float(weights @ (values - weights @ values / weights.sum()) ** 2)
    return float(weights @ (warp.invert(warped - left_out) - values) ** 2 / max(spread, 1e-300))
