"""PCE-driven partial least squares, one direction at a time: Algorithm 4.1 of the ASSIS paper.

R is `W (PᵀW)⁻¹`, of which Eq. 4.11 is the case of two directions. Unless `as_printed`, the searches for a
direction, for its degree and for further directions each end as soon as they gain little.
"""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array
from kslib.surrogates.expansion import PCE
from kslib.surrogates.pls.refinement import Limits
from kslib.surrogates.pls.ridge import Linearisation, Ridge, Sample, all_terms, fit_polynomial, term_values
from kslib.surrogates.polynomials import Polynomials

_MOST_STEPS = 10
_MOST_PRINTED_STEPS = 100  # the printed loop need not end
_DAMPING = 1e-10
_ROUNDING = 1e-8  # a residual this much smaller than the last has no direction
_PLATEAU = 2  # degrees in a row that did not lower the error


@dataclass(frozen=True)
class Components:
    weights: Array
    """W, with shape (d, m)."""
    directions: Array
    """R: the j-th polynomial is a function of `u @ directions[:, j]`."""
    degrees: list[int]
    parts: Array
    """The value of each polynomial at each point, with shape (m, n)."""


def find_components(
    sample: Sample, limits: Limits, direction_tolerance: float, residual_tolerance: float, as_printed: bool
) -> Components:
    """Lines 3 to 24. The tolerances are ε_w and ε_y. Unless `as_printed`, ε_y is a share of the spread."""
    shares = sample.roots**2 / np.sum(sample.roots**2)
    inputs, values = sample.u - shares @ sample.u, sample.y - shares @ sample.y
    size = math.sqrt(shares @ values**2)  # ‖F‖ / √n
    least_fall = residual_tolerance * (1 / math.sqrt(len(values)) if as_printed else size)
    weights: list[Array] = []
    loads, degrees, parts = [], [], []
    for _ in range(min(limits.max_directions, inputs.shape[1], len(values) - 1)):
        deflated = Sample(inputs, values, sample.roots)
        ridge = _next_component(deflated, limits.max_degree, direction_tolerance, as_printed)
        part, score = ridge.predict(inputs), inputs @ ridge.basis[:, 0]
        previous, size = size, math.sqrt(shares @ (values - part) ** 2)
        if weights and previous - size < least_fall and not as_printed:
            break
        weights.append(ridge.basis[:, 0])
        loads.append((shares * score) @ inputs / (shares @ score**2))
        degrees.append(ridge.pce.degree)
        parts.append(part)
        inputs, values = inputs - np.outer(score, loads[-1]), values - part
        settled = previous - size < least_fall or size < _ROUNDING * previous  # line 23
        if settled if as_printed else size < least_fall:
            break
    w = np.column_stack(weights)
    return Components(w, w @ np.linalg.inv(np.array(loads) @ w), degrees, np.array(parts))


def sum_of_components(sample: Sample, components: Components) -> Ridge:
    """Eq. 4.10 as an expansion in orthonormal coordinates, since the columns of R are not orthogonal."""
    from scipy.special import gammaln

    directions = components.directions / np.linalg.norm(components.directions, axis=0)
    basis, mixing = np.linalg.qr(directions)
    indices = all_terms(basis.shape[1], max(components.degrees))
    totals = indices.sum(axis=1)
    # The addition theorem: ψ_q(aᵀz) is the sum over |k| = q of √(q!/k!) aᵏ Ψ_k(z), for a unit vector a.
    multinomials = np.exp(0.5 * (gammaln(totals + 1) - gammaln(indices + 1).sum(axis=1)))
    coefficients = np.zeros(len(indices))
    for j, degree in enumerate(components.degrees):
        part = Sample(sample.u, components.parts[j], sample.roots)
        own = np.zeros(totals[-1] + 1)
        own[: degree + 1] = fit_polynomial(part, directions[:, [j]], degree)[0].pce.coefficients
        coefficients += own[totals] * multinomials * np.prod(mixing[:, j] ** indices, axis=1)
    coefficients[0] += np.average(sample.y, weights=sample.roots**2)
    kept = (np.abs(coefficients) > 1e-8 * np.linalg.norm(coefficients[1:])) | (totals == 0)
    polynomials = Polynomials.hermite(basis.shape[1], max(components.degrees))
    return Ridge(basis, PCE(polynomials, indices[kept], coefficients[kept]))


def _next_component(sample: Sample, max_degree: int, tolerance: float, as_printed: bool) -> Ridge:
    """Lines 5 to 18."""
    start = np.linalg.qr(((sample.roots**2 * sample.y) @ sample.u)[:, None])[0]
    fits: list[tuple[float, Ridge]] = []
    for degree in range(1, max(min(max_degree, len(sample.y) - 3), 1) + 1):
        ridge, residuals = (_printed_newton if as_printed else _guarded_newton)(sample, start, degree, tolerance)
        orthonormal = np.linalg.qr(term_values(sample.u @ ridge.basis, degree) * sample.roots[:, None])[0]
        left_out = residuals / np.maximum(1 - np.sum(orthonormal**2, axis=1), 1e-7)
        fits.append((float(left_out @ left_out), ridge))
        error, best = min(fits, key=lambda fit: fit[0])
        stalled = degree - best.pce.degree >= _PLATEAU and not as_printed
        if stalled or error <= 1e-16 * np.sum((sample.roots * sample.y) ** 2):
            break
    return best


def _printed_newton(sample: Sample, direction: Array, degree: int, tolerance: float) -> tuple[Ridge, Array]:
    """Lines 8 to 16. AᵀA is singular after each deflation, so line 13 takes the shortest of its solutions."""
    hermite, roots_of_degrees = Polynomials.hermite(1, degree), np.sqrt(np.arange(1, degree + 1))
    for _ in range(_MOST_PRINTED_STEPS):
        terms = hermite.table(sample.u @ direction)[:, 0] * sample.roots
        coefficients = np.linalg.lstsq(terms.T, sample.y * sample.roots)[0]
        slopes = (roots_of_degrees * coefficients[1:]) @ terms[:-1]  # Eq. 5.10
        turn = _shortest_solution(sample.u * slopes[:, None], sample.y * sample.roots - coefficients @ terms)
        direction = direction + turn[:, None]
        direction /= np.linalg.norm(direction)
        if np.linalg.norm(turn) < tolerance:
            break
    return fit_polynomial(sample, direction, degree)


def _shortest_solution(matrix: Array, values: Array) -> Array:
    """Of a singular least-squares problem. Equal damping of all unknowns gives it far sooner than an SVD."""
    gram = matrix.T @ matrix
    np.fill_diagonal(gram, gram.diagonal() + _DAMPING * gram.trace() + 1e-300)
    return np.linalg.solve(gram, values @ matrix)


def _guarded_newton(sample: Sample, direction: Array, degree: int, tolerance: float) -> tuple[Ridge, Array]:
    """A step that does not lower the residuals is shortened, and one that promises under 1% is not taken."""
    ridge, residuals = fit_polynomial(sample, direction, degree)
    for _ in range(_MOST_STEPS):
        turn, promised = Linearisation(sample, ridge).turn(residuals)
        if promised < 0.01 * (residuals @ residuals):
            break
        while np.linalg.norm(turn) >= tolerance:
            turned, left = fit_polynomial(sample, np.linalg.qr(ridge.basis + turn)[0], degree)
            if left @ left < residuals @ residuals:
                ridge, residuals = turned, left
                break
            turn /= 3
        else:
            break
    return ridge, residuals
