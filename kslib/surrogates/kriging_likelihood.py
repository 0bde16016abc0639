"""The restricted likelihood of Kriging's parameters, with its exact gradient."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from kslib.arrays import Array
from kslib.surrogates.kriging_kernel import Kernel
from kslib.surrogates.warp import Warp

SMALLEST_NUGGET = 1e-11


@dataclass(frozen=True)
class Parameters:
    kernel: Kernel
    warp: Warp


@dataclass(frozen=True)
class Cost:
    """The negative log-likelihood and its derivatives."""

    value: float
    by_metric: Array
    """(d, d): by the matrix M of the squared distance r² = Δᵀ M Δ."""
    by_scalars: Array
    """By log roughness, log nugget, the warp's centre and its log width."""


def negative_log_likelihood(parameters: Parameters, x: Array, y: Array, trend: Array) -> Cost:
    """The trend's coefficients are integrated out, and the process variance is at its optimum."""
    kernel, warp = parameters.kernel, parameters.warp
    freedom = len(y) - trend.shape[1]
    matrix, by_distance, by_roughness = kernel.with_slopes(x)
    whitener = inverse_cholesky(matrix)
    basis, triangle = np.linalg.qr(whitener @ trend)
    residual = whitener @ warp(y)
    residual -= basis @ (basis.T @ residual)
    variance = max(residual @ residual / freedom, 1e-40)
    weights = residual @ whitener / variance

    z = (y - warp.centre) / warp.width
    stretch, share = 1 + z * z, freedom / len(y)
    log_jacobian = -share * np.sum(np.log(warp.width) + 0.5 * np.log(stretch))
    log_determinant = np.log(np.abs(triangle.diagonal())).sum() - np.log(whitener.diagonal()).sum()

    # Twice the derivative by the covariance matrix. It is symmetric, so only one triangle is formed.
    factors = np.column_stack([whitener.T @ basis, np.sqrt(variance) * weights])
    precision = lapack.dlauum(whitener, lower=True, overwrite_c=True)[0]
    by_matrix = blas.dsyrk(-1.0, factors, 1.0, precision, lower=True, overwrite_c=True).T
    trace = np.trace(by_matrix)
    by_distance *= by_matrix
    np.fill_diagonal(by_distance, 0)
    cross = x.T @ (by_distance @ x)
    by_values = weights / np.sqrt(stretch)
    return Cost(
        float(0.5 * freedom * np.log(variance) + log_determinant - log_jacobian),
        (x.T * (by_distance.sum(axis=0) + by_distance.sum(axis=1))) @ x - cross - cross.T,
        np.array(
            [
                kernel.roughness * (np.vdot(by_matrix, by_roughness) - trace / 2),
                kernel.nugget * trace / 2,
                -np.sum(by_values + share * z / stretch) / warp.width,
                np.sum(share / stretch - by_values * z),
            ]
        ),
    )


def inverse_cholesky(matrix: Array) -> Array:
    """L⁻¹ of matrix = LLᵀ. Where rounding has made it indefinite, the diagonal is raised until it is not."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    jitter = SMALLEST_NUGGET
    while failed:
        jitter *= 10
        factor, failed = lapack.dpotrf(matrix + jitter * np.eye(len(matrix)), lower=True)
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
