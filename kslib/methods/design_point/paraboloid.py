"""The paraboloid that touches the boundary at the design point, and the probability beyond it."""

import math

import numpy as np

from kslib.arrays import Array, Function
from kslib.methods.design_point.search import SearchFailed, Tangent

_BATCH = 2000


def curvature_calls(dimension: int) -> int:
    return (dimension - 1) * (dimension + 2) // 2


def principal_curvatures(g: Function, at: Tangent, step: float) -> Array:
    """By second differences in the tangent plane. Positive where the failure domain is convex."""
    axes = step * np.linalg.qr(at.alpha[:, None], mode="complete")[0].T[1:]
    if len(axes) == 0:
        return np.empty(0)

    def rise(offsets: Array) -> Array:
        values = g(at.u + offsets)
        if not np.isfinite(values).all():
            raise SearchFailed("the model failed where a curvature was needed")
        return (values - at.value) / at.slope

    ahead, behind = np.split(rise(np.vstack([axes, -axes])), 2)
    hessian = np.diag(ahead + behind)
    rows, columns = np.tril_indices(len(axes), -1)
    for start in range(0, len(rows), _BATCH):
        i, j = rows[start : start + _BATCH], columns[start : start + _BATCH]
        hessian[i, j] = rise(axes[i] + axes[j]) - ahead[i] - ahead[j]
    return np.linalg.eigvalsh(hessian, UPLO="L") / step**2


def exact_probability(beta: float, curvatures: Array) -> float:
    """P(t ≥ β + Σ κᵢwᵢ²/2), by inverting the moment generating function through its saddle point.

    Tvedt, "Distribution of quadratic forms in normal space: application to structural reliability" (1990).
    """
    from scipy.integrate import quad
    from scipy.optimize import minimize_scalar

    if beta + curvatures.sum() / 2 < 0:  # the smaller tail is the one that integrates accurately
        return 1 - exact_probability(-beta, -curvatures)

    def log_integrand(s: complex) -> complex:
        return s * s / 2 - s * beta - np.log(1 + s * curvatures).sum() / 2 - np.log(s)

    pole = 1 / max(-float(curvatures.min(initial=0.0)), 1e-3)
    saddle = float(minimize_scalar(lambda s: log_integrand(s).real, bounds=(0, pole), method="bounded").x)
    peak = log_integrand(saddle).real
    area = quad(lambda y: np.exp(log_integrand(saddle + 1j * y) - peak).real, 0, 9, limit=500)[0]
    return math.exp(peak) * area / math.pi


def breitung_probability(beta: float, curvatures: Array) -> float | None:
    """Breitung's asymptotic formula, for comparing with other tools; None where it does not apply."""
    factors = 1 + beta * curvatures
    if factors.min(initial=1.0) <= 0:
        return None
    log_correction = -float(np.log(factors).sum()) / 2
    far_side = 0.5 * math.erfc(abs(beta) / math.sqrt(2)) * math.exp(min(log_correction, 700))
    if far_side > 1:
        return None
    return far_side if beta >= 0 else 1 - far_side
