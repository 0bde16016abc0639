"""Kriging's parameters by restricted maximum likelihood, with exact gradients."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from kslib.arrays import Array
from kslib.surrogates.kriging_kernel import Kernel, Warp

SMALLEST_NUGGET = 1e-11
_LINEAR_WIDTH = 1e6
_LENGTH_SPREAD = 1.5  # prior standard deviation of the log lengths about their mean
_COLD_EVALUATIONS, _WARM_EVALUATIONS = 50, 12


@dataclass(frozen=True)
class Parameters:
    kernel: Kernel
    warp: Warp


def estimate_parameters(
    x: Array, y: Array, trend: Array, warp_scale: float | None, start: Parameters | None
) -> Parameters:
    """Search from `start`, briefly, or else from the likeliest of a few isotropic kernels."""
    from scipy.optimize import minimize

    scale = warp_scale or float(np.abs(y).max()) or 1.0
    y = y / scale
    spread = np.log(np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1.0) * np.sqrt(x.shape[1]))
    centres, widths = ((-8, 8), np.log([0.2, 50])) if warp_scale else ((0, 0), np.log([_LINEAR_WIDTH] * 2))
    lower, upper = np.vstack(
        [spread[:, None] + np.log([0.03, 300]), np.log([[1e-8, 30], [SMALLEST_NUGGET, 1]]), centres, widths]
    ).T

    def cost(vector: Array) -> tuple[float, Array]:
        return negative_log_likelihood(vector, x, y, trend)

    if start is None:
        guesses = [
            np.append(spread + np.log(length), [np.log(roughness), np.log(nugget), 0, 1])
            for length, roughness, nugget in [(1, 0.1, 1e-3), (1, 1e-2, 1e-8), (3, 1e-2, 1e-8), (3, 1e-5, 1e-8)]
        ]
        first = min((np.clip(guess, lower, upper) for guess in guesses), key=lambda guess: cost(guess)[0])
    else:
        first = np.clip(_pack(start, scale), lower, upper)
    evaluations = _COLD_EVALUATIONS if start is None else _WARM_EVALUATIONS
    options = {"maxfun": evaluations, "maxls": 6, "ftol": 1e-4}
    best = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=np.c_[lower, upper], options=options)
    return _unpack(best.x, scale)


def negative_log_likelihood(vector: Array, x: Array, y: Array, trend: Array) -> tuple[float, Array]:
    """Per point, with the trend and the process variance profiled out; and its gradient.

    `vector` is the logarithms of the lengths, the roughness and the nugget, the warp's centre, and the
    logarithm of its width.
    """
    parameters = _unpack(vector, 1.0)
    kernel, warp = parameters.kernel, parameters.warp
    count, freedom = len(y), len(y) - trend.shape[1]
    matrix, by_distance, by_roughness = kernel.with_slopes(x)
    whitener = inverse_cholesky(matrix)
    directions, triangle = np.linalg.qr(whitener @ trend)
    projector = whitener - directions @ (directions.T @ whitener)
    residual = projector @ warp(y)
    variance = max(residual @ residual / freedom, 1e-40)
    weights = projector.T @ residual / variance

    z = (y - warp.centre) / warp.width
    stretch, share = 1 + z * z, freedom / count
    log_jacobian = -share * np.sum(np.log(warp.width) + 0.5 * np.log(stretch))
    log_determinant = np.log(np.abs(triangle.diagonal())).sum() - np.log(whitener.diagonal()).sum()
    offsets = (vector[:-4] - vector[:-4].mean()) / _LENGTH_SPREAD
    value = 0.5 * freedom * np.log(variance) + log_determinant - log_jacobian + 0.5 * offsets @ offsets

    by_matrix = 0.5 * (projector.T @ projector - np.outer(weights, variance * weights))
    by_distance *= by_matrix
    scaled = x / kernel.lengths
    by_lengths = 4 * (np.sum(scaled * (by_distance @ scaled), axis=0) - by_distance.sum(axis=0) @ scaled**2)
    by_values = weights / np.sqrt(stretch)
    others = [
        kernel.roughness * np.vdot(by_matrix, by_roughness),
        kernel.nugget * np.trace(by_matrix),
        -np.sum(by_values + share * z / stretch) / warp.width,
        np.sum(share / stretch - by_values * z),
    ]
    return float(value) / count, np.append(by_lengths + offsets / _LENGTH_SPREAD, others) / count


def inverse_cholesky(matrix: Array) -> Array:
    """L⁻¹ of matrix = LLᵀ. Where rounding has made it indefinite, the diagonal is raised until it is not."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    jitter = SMALLEST_NUGGET
    while failed:
        jitter *= 10
        factor, failed = lapack.dpotrf(matrix + jitter * np.eye(len(matrix)), lower=True)
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def _pack(parameters: Parameters, scale: float) -> Array:
    kernel, warp = parameters.kernel, parameters.warp
    logarithms = np.log([*kernel.lengths, kernel.roughness, kernel.nugget])
    return np.append(logarithms, [warp.centre / scale, np.log(warp.width / scale)])


def _unpack(vector: Array, scale: float) -> Parameters:
    *lengths, roughness, nugget, _, width = np.exp(vector).tolist()
    return Parameters(Kernel(np.array(lengths), roughness, nugget), Warp(vector[-2] * scale, width * scale))
