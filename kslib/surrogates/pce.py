"""Sparse polynomial chaos expansions, with the degree and the q-norm chosen by leave-one-out error.

Blatman and Sudret, "Adaptive sparse polynomial chaos expansion based on least angle regression". We depart
in one way: where a degree has too many candidates, it is not given up but keeps those of the inputs that have
mattered most so far. That is what lets a hundred inputs reach a high degree.
"""

from collections.abc import Sequence

import numpy as np

from kslib.arrays import Array, Indices
from kslib.surrogates.expansion import PCE
from kslib.surrogates.lars import EXACT, select_terms
from kslib.surrogates.polynomials import Polynomials
from kslib.surrogates.terms import (
    evaluate_terms,
    hyperbolic_terms,
    leading_terms,
    stack_terms,
    to_multi_indices,
)

__all__ = ["PCE", "fit_pce"]

_MAX_ENTRIES = 25_000_000
"""Of the matrix of candidates: 200 MB."""


def fit_pce(
    x: Array,
    y: Array,
    *,
    max_degree: int = 8,
    min_degree: int = 1,
    q_norms: Sequence[float] = (0.75, 1.0),
    max_interaction: int | None = None,
    max_terms: int = 2000,
    plateau: int = 2,
    caution: float = 0.0,
    weights: Array | None = None,
    polynomials: Polynomials | None = None,
) -> PCE:
    """Fit finite values y at points x (n, inputs). The polynomials are Hermite's unless others are given.

    The degree rises until `plateau` degrees in a row have not lowered the error. `max_terms` bounds the
    candidates of one degree and q-norm; every input's linear term is among them whatever it says.
    `caution` is that of `select_terms`.
    """
    n, dimension = x.shape
    polynomials = polynomials or Polynomials.hermite(dimension, max_degree)
    roots = np.ones(n) if weights is None else np.sqrt(weights / weights.mean())
    kept: Indices = np.zeros((0, 1), dtype=np.intp)
    if n < 3 or np.ptp(y[roots > 0]) <= 1e-14 * np.abs(y).max():
        constant = to_multi_indices(np.zeros((1, 1), dtype=np.intp), dimension)
        return PCE(polynomials, constant, np.array([np.average(y, weights=weights)]), float(np.ptp(y) > 0))

    values = y / np.abs(y).max() * roots
    limit = min(max_terms, _MAX_ENTRIES // n)
    interaction = max_interaction or dimension
    error, score, improved_at, tried = np.inf, np.inf, min_degree, set()
    for degree in range(min(min_degree, max_degree), max_degree + 1):
        table = polynomials.table(x, degree)
        for q in q_norms:
            candidates = hyperbolic_terms(dimension, degree, q, interaction, limit)
            if candidates is None:
                ranking = _rank_inputs(table, kept, values, roots)
                leading = leading_terms(ranking, degree, q, interaction, limit)
                candidates = np.unique(stack_terms([kept, leading]), axis=0)
            if (key := candidates.tobytes()) in tried:
                continue
            tried.add(key)
            terms = evaluate_terms(table, candidates)
            if weights is not None:
                terms *= roots
            selection = select_terms(terms, values, roots, caution)
            if selection.score < (1 - 1e-6) * score and error > EXACT:
                kept, improved_at = candidates[selection.terms], degree
                error, score = selection.error, selection.score
        if error <= EXACT or degree - improved_at >= plateau:
            break
    factors, coefficients = _least_squares(table, kept, y * roots, roots)
    if error <= EXACT:  # the path passes through terms that an exact fit then has no use for
        sizes = np.abs(coefficients[1:]) * np.std(evaluate_terms(table, kept), axis=1)
        factors, coefficients = _least_squares(table, kept[sizes > 1e-11 * np.std(y)], y * roots, roots)
    return PCE(polynomials, to_multi_indices(factors, dimension), coefficients, error)


def _least_squares(table: Array, kept: Indices, values: Array, roots: Array) -> tuple[Indices, Array]:
    """The constant and the kept terms, with coefficients by QR: the path's Cholesky factor is coarser."""
    factors = stack_terms([np.zeros((1, 1), dtype=np.intp), kept])
    triangle = np.asarray(np.linalg.qr(np.vstack([evaluate_terms(table, factors) * roots, values]).T, mode="r"))
    size = len(factors)
    return factors, np.linalg.solve(triangle[:size, :size], triangle[:size, size])


def _rank_inputs(table: Array, kept: Indices, values: Array, roots: Array) -> Indices:
    """The inputs by falling share in the fit so far, plus their likely share in what it leaves over."""
    factors, coefficients = _least_squares(table, kept, values, roots)
    shares = coefficients**2 @ (to_multi_indices(factors, table.shape[1]) > 0)
    residuals = values - coefficients @ evaluate_terms(table, factors) * roots
    # An input that acts only through interactions shows in the spread of the residuals, not in their mean.
    spread = residuals**2 - np.mean(residuals**2)
    shares += np.abs(table[1:3] @ spread).sum(axis=0) / len(values)
    return np.argsort(-shares, kind="stable")
