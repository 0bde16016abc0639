"""The search for Kriging's likeliest parameters."""

from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.surrogates.kriging_kernel import Kernel
from kslib.surrogates.kriging_likelihood import SMALLEST_NUGGET, Parameters, negative_log_likelihood
from kslib.surrogates.warp import Warp

_LENGTH_SPREAD = 1.5  # prior standard deviation of the log lengths about their mean
_LONG_SEARCH, _SHORT_SEARCH = 30, 10  # evaluations of the likelihood
_MOST_DIRECTIONS = 3
_POINTS_PER_PARAMETER = 4


def estimate_parameters(
    x: Array, y: Array, trend: Array, warp_scale: float | None, start: Parameters | None
) -> Parameters:
    """Search from `start`, briefly, or else from the likeliest of a few isotropic kernels.

    Oblique directions are then tried one at a time, and kept where Akaike's criterion favours them.
    """
    search = _Search(x, y, trend, warp_scale)
    if start is None:
        cost, best = search.descend(min(search.guesses(), key=search.cost), _LONG_SEARCH)
    else:
        cost, best = search.descend(start, _SHORT_SEARCH)
    dimension = x.shape[1]
    affordable = (len(y) - trend.shape[1] - 8) // (_POINTS_PER_PARAMETER * dimension)
    while best.kernel.directions.shape[1] < min(affordable, dimension - 1, _MOST_DIRECTIONS):
        new_cost, widened = search.descend(
            search.with_direction(best), _LONG_SEARCH if start is None else _SHORT_SEARCH
        )
        if new_cost > cost - dimension - 2:
            break
        cost, best = new_cost, widened
        if start is not None:
            break
    return best


class _Search:
    """The parameters as one vector, in units in which the likelihood's curvatures are alike."""

    def __init__(self, x: Array, y: Array, trend: Array, warp_scale: float | None) -> None:
        self.x, self.y, self.trend = x, y, trend
        self.dimension = x.shape[1]
        self.scale = warp_scale or float(np.abs(y).max()) or 1.0
        self.spans = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0) * np.sqrt(self.dimension)
        self.widths = (0.2, 50) if warp_scale else (1e6, 1e6)
        self.bounds = np.vstack(
            [
                np.log(self.spans[:, None] * [0.03, 300]),
                np.log([[1e-11, 30], [SMALLEST_NUGGET, 1]]),
                (-8, 8) if warp_scale else (0, 0),
                np.log(self.widths),
            ]
        )

    def guesses(self) -> list[Parameters]:
        warp = Warp(0.0, float(np.clip(3, *self.widths)) * self.scale)
        return [
            Parameters(Kernel(length * self.spans, np.empty((self.dimension, 0)), roughness, nugget), warp)
            for length, roughness, nugget in [
                (1, 0.1, 1e-3),
                (1, 1e-2, 1e-8),
                (3, 1e-2, 1e-8),
                (3, 1e-5, 1e-10),
            ]
        ]

    def cost(self, parameters: Parameters) -> float:
        return negative_log_likelihood(parameters, self.x, self.y, self.trend).value

    def with_direction(self, parameters: Parameters) -> Parameters:
        """Add the direction along which a shorter correlation would gain most."""
        kernel = parameters.kernel
        slopes = negative_log_likelihood(parameters, self.x, self.y, self.trend).by_metric
        steepest = np.linalg.eigh(slopes / np.outer(kernel.lengths, kernel.lengths))[1][:, 0]
        directions = np.column_stack([kernel.directions, 1.5 * steepest / kernel.lengths])
        return replace(parameters, kernel=replace(kernel, lengths=1.5 * kernel.lengths, directions=directions))

    def descend(self, start: Parameters, evaluations: int) -> tuple[float, Parameters]:
        from scipy.optimize import minimize

        kernel, warp, count = start.kernel, start.warp, len(self.y)
        scalars = [*np.log([kernel.roughness, kernel.nugget]), warp.centre / self.scale]
        first = np.r_[np.log(kernel.lengths), scalars, np.log(warp.width / self.scale)]
        first = np.r_[np.clip(first, *self.bounds.T), kernel.directions.ravel()]
        reach = 1 / kernel.lengths[:, None] + 0.1 * np.linalg.norm(kernel.directions, axis=0)
        per_input = np.sqrt(self.dimension)
        units = np.r_[
            np.full(self.dimension, per_input), 6, 10, 2 * min(warp.width / self.scale, 3), 3, reach.ravel()
        ]
        units /= np.sqrt(count)
        bounds = np.vstack([self.bounds, np.tile([-1.0, 1.0], (reach.size, 1)) * 100 * reach.reshape(-1, 1)])

        def objective(steps: Array) -> tuple[float, Array]:
            value, gradient = self._penalised(first + units * steps)
            return value + offset, gradient * units

        # The stopping rule is relative, and the likelihood's level depends on the units of y.
        offset = 1000 - self.cost(start)
        limits = (bounds - first[:, None]) / units[:, None]
        options = {"maxfun": evaluations, "maxls": 5, "ftol": 2e-5}
        best = minimize(
            objective, np.zeros(len(first)), jac=True, method="L-BFGS-B", bounds=limits, options=options
        )
        return best.fun - offset, self._unpack(first + units * best.x)

    def _penalised(self, vector: Array) -> tuple[float, Array]:
        parameters = self._unpack(vector)
        kernel, logarithms = parameters.kernel, vector[: self.dimension] - np.log(self.spans)
        cost = negative_log_likelihood(parameters, self.x, self.y, self.trend)
        offsets = (logarithms - logarithms.mean()) / _LENGTH_SPREAD
        gradient = [
            offsets / _LENGTH_SPREAD - 2 * cost.by_metric.diagonal() / kernel.lengths**2,
            cost.by_scalars * [1, 1, self.scale, 1],
            2 * (cost.by_metric @ kernel.directions).ravel(),
        ]
        return cost.value + 0.5 * float(offsets @ offsets), np.concatenate(gradient)

    def _unpack(self, vector: Array) -> Parameters:
        lengths, scalars, directions = np.split(vector, [self.dimension, self.dimension + 4])
        roughness, nugget, _, width = np.exp(scalars).tolist()
        kernel = Kernel(np.exp(lengths), directions.reshape(self.dimension, -1), roughness, nugget)
        return Parameters(kernel, Warp(float(scalars[2]) * self.scale, width * self.scale))
