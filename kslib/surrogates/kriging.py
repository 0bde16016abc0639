"""Anisotropic universal Kriging. With a sparse PCE's basis as its trend it is PC-Kriging.

scikit-learn's Gaussian process has no trend and builds an (n, n, d) array for each gradient, where
this one needs two matrix products; benchmarks/library_choices.py measures both.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, qr

from kslib.arrays import Array, Function
from kslib.surrogates.kriging_likelihood import Parameters, inverse_cholesky
from kslib.surrogates.kriging_search import estimate_parameters

MOST_TUNING_POINTS = 300
_CHUNK_ENTRIES = 24_000  # covariances at a time, so that they stay in the cache


def constant_trend(x: Array) -> Array:
    return np.ones((len(x), 1))


@dataclass(frozen=True)
class Kriging:
    """`predict` is in the units of y. All else is in warped units, which have the same signs."""

    x: Array
    parameters: Parameters
    trend: Function
    """Points (n, d) to the trend's regressors (n, p)."""
    coefficients: Array
    weights: Array
    deviation: float
    """The standard deviation of the process."""
    whitener: Array
    trend_whitener: Array
    whitened_trend: Array
    loo_mean: Array
    loo_deviation: Array

    def predict(self, x: Array) -> Array:
        mean = np.empty(len(x))
        for rows in self._chunks(x):
            mean[rows] = self._mean(self.parameters.kernel(x[rows], self.x), self.trend(x[rows]))
        return self.parameters.warp.invert(mean)

    @property
    def loo_predictions(self) -> Array:
        """Each fitted point as predicted from the others, with the parameters held."""
        return self.parameters.warp.invert(self.loo_mean)

    def mean_and_deviation(self, x: Array) -> tuple[Array, Array]:
        kernel = self.parameters.kernel
        mean, variance = np.empty(len(x)), np.empty(len(x))
        for rows in self._chunks(x):
            covariances, regressors = kernel(x[rows], self.x), self.trend(x[rows])
            mean[rows] = self._mean(covariances, regressors)
            known, unknown = self._whiten(covariances, regressors)
            variance[rows] = np.einsum("ij,ij->i", unknown, unknown) - np.einsum("ij,ij->i", known, known)
        return mean, self.deviation * np.sqrt(np.maximum(variance + kernel.variance, kernel.nugget))

    def correlation(self, x: Array) -> Array:
        """The correlation matrix of the prediction's errors at a few hundred points."""
        kernel = self.parameters.kernel
        known, unknown = self._whiten(kernel(x, self.x), self.trend(x))
        matrix = kernel(x, x) - known @ known.T + unknown @ unknown.T
        variances = np.maximum(matrix.diagonal(), 0) + kernel.nugget
        np.fill_diagonal(matrix, variances)
        return np.clip(matrix / np.sqrt(np.outer(variances, variances)), -1, 1)

    def _chunks(self, x: Array) -> Iterator[slice]:
        size = max(_CHUNK_ENTRIES // len(self.x), 128)
        return (slice(start, start + size) for start in range(0, len(x), size))

    def _mean(self, covariances: Array, regressors: Array) -> Array:
        return covariances @ self.weights + regressors @ self.coefficients

    def _whiten(self, covariances: Array, regressors: Array) -> tuple[Array, Array]:
        """Factors of the variance that the data explain, and of what estimating the trend adds back."""
        known = blas.dtrmm(1.0, self.whitener, covariances.T, lower=True, overwrite_b=True).T
        return known, regressors @ self.trend_whitener - known @ self.whitened_trend


def fit_kriging(
    x: Array,
    y: Array,
    *,
    trend: Function = constant_trend,
    warp_scale: float | None = None,
    start: Parameters | None = None,
    tune: bool = True,
) -> Kriging:
    """Fit finite values at two points more than the trend has terms, at least.

    With `warp_scale`, a typical size of y, a monotone transform of y is fitted as well. The search for
    parameters begins at `start`; with `tune=False` they are kept as they are.
    """
    regressors = trend(x)
    if len(y) < regressors.shape[1] + 2:
        raise ValueError(f"Kriging needs at least {regressors.shape[1] + 2} points, and got {len(y)}")
    parameters = start
    if parameters is None or tune:
        size = min(len(y), max(MOST_TUNING_POINTS, 3 * regressors.shape[1]))
        rows = np.linspace(0, len(y) - 1, size).round().astype(int)
        parameters = estimate_parameters(x[rows], y[rows], regressors[rows], warp_scale, start)
    return condition(x, y, parameters, trend)


def condition(x: Array, y: Array, parameters: Parameters, trend: Function = constant_trend) -> Kriging:
    """The process with these parameters, given the data. It rebuilds a stored model without a search."""
    matrix = parameters.kernel(x, x)
    np.fill_diagonal(matrix, parameters.kernel.variance)
    whitener, warped = inverse_cholesky(matrix), parameters.warp(y)
    directions, triangle = qr(whitener @ trend(x), mode="economic")
    trend_whitener = np.linalg.pinv(triangle)
    projector = whitener - directions @ (directions.T @ whitener)
    residual = projector @ warped
    weights = projector.T @ residual
    deviation = max(float(np.sqrt(residual @ residual / (len(y) - len(triangle)))), 1e-100)
    # Dubrule, "Cross validation of kriging in a unique neighborhood"
    precisions = np.maximum(np.einsum("ij,ij->j", projector, projector), 1e-100)
    return Kriging(
        x=x,
        parameters=parameters,
        trend=trend,
        coefficients=trend_whitener @ (directions.T @ (whitener @ warped)),
        weights=weights,
        deviation=deviation,
        whitener=whitener,
        trend_whitener=trend_whitener,
        whitened_trend=directions,
        loo_mean=warped - weights / precisions,
        loo_deviation=deviation / np.sqrt(precisions),
    )
