"""Hybrid least-angle regression: LARS orders the terms, and the leave-one-out error says how many to keep.

Blatman and Sudret, "Adaptive sparse polynomial chaos expansion based on least angle regression". Written
here because one Cholesky factor serves both the path and the errors of all its least-squares fits, so the
path can end as soon as the error has turned; scikit-learn's `lars_path` exposes neither.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices

EXACT = 1e-22
"""A relative error below this is rounding, and no term is added to lower it."""

MAX_KEPT = 1000
_COLLINEAR = 1e-11
_MIN_BLOCK = 8


@dataclass(frozen=True)
class Selection:
    terms: Indices
    error: float
    """The corrected leave-one-out error, relative to the variance of the values."""
    score: float
    """The error with the penalty for choice, which decides between selections."""


def select_terms(terms: Array, values: Array, constant: Array, caution: float = 0.0) -> Selection:
    """Choose among the rows of `terms` (candidates, n), which is overwritten.

    `constant` is the term that is always kept: ones, or the roots of weights that average 1.
    The best of many useless terms lowers the leave-one-out error by luck alone. A `caution` of 1 takes all of
    that back, as in Chen and Chen's extended Bayesian information criterion.
    """
    n = len(values)
    sizes = np.einsum("ij,ij->i", terms, terms)
    means = terms @ constant / n
    terms -= means[:, None] * constant
    squares = np.einsum("ij,ij->i", terms, terms)
    scales = 1.0 / np.sqrt(np.where(squares > 1e-20 * sizes, squares, np.inf))
    terms *= scales[:, None]
    residual = values - constant * (values @ constant / n)
    residual /= np.linalg.norm(residual)

    longest = min(len(terms), n - 2, MAX_KEPT)
    inverse = np.zeros((longest, longest))
    chosen = np.empty((longest, n))
    leverage, trace = constant**2 / n, 1.0 / n
    luck = np.cumsum(np.log((len(terms) - np.arange(longest)) / np.arange(1, longest + 1)).clip(0)) * 2 / n
    error = float(_corrected_error(residual, leverage, trace, 1))
    best = Selection(np.empty(0, dtype=np.intp), error, error)
    done = 0
    for order, factor in _least_angle_path(terms, residual, longest):
        end = len(order)
        chosen[done:end] = terms[order[done:]]
        corner = np.linalg.inv(factor[:, done:])
        inverse[done:end, :done] = -corner @ (factor[:, :done] @ inverse[:done, :done])
        inverse[done:end, done:end] = corner
        rows = inverse[done:end, :end]
        orthonormal = rows @ chosen[:end]
        residuals = residual - np.cumsum(orthonormal * (orthonormal @ residual)[:, None], axis=0)
        leverages = leverage + np.cumsum(orthonormal**2, axis=0)
        traces = trace + np.cumsum(rows**2 @ scales[order] ** 2 + (rows @ (means * scales)[order]) ** 2)
        errors = _corrected_error(residuals, leverages, traces, np.arange(done + 2, end + 2))
        scores = np.maximum(errors, EXACT) * np.exp(caution * luck[done:end])
        lowest = int(scores.argmin())
        if scores[lowest] < best.score:
            best = Selection(order[: done + lowest + 1], float(errors[lowest]), float(scores[lowest]))
        if best.error <= EXACT or end - len(best.terms) >= max(12, min(longest // 10, 40), end // 4):
            break
        residual, leverage, trace, done = residuals[-1], leverages[-1], traces[-1], end
    return best


def _corrected_error(residuals: Array, leverages: Array, traces: Array | float, sizes: Indices | int) -> Array:
    """The sum of squared leave-one-out residuals, times Chapelle's factor for small samples."""
    n = residuals.shape[-1]
    left_out = residuals / np.maximum(1.0 - leverages, 1e-8)
    return np.sum(left_out**2, axis=-1) * (1.0 + traces) * n / (n - sizes)


def _least_angle_path(terms: Array, values: Array, longest: int) -> Iterator[tuple[Indices, Array]]:
    """Every few steps, the terms in order of entry and the new rows of their Gram matrix's Cholesky factor."""
    count, n = terms.shape
    gram = terms @ terms.T if count <= min(2 * n, 2500) else None
    projections = np.empty((longest, count))  # of every term on the orthonormalised active ones
    direction = np.empty(longest)  # the equiangular direction, in those coordinates
    order = np.empty(longest, dtype=np.intp)
    correlations = terms @ values
    slopes = np.zeros(count)
    closed = np.zeros(count)  # -inf for a term that has entered or cannot
    entering = int(np.argmax(np.abs(correlations)))
    level = abs(correlations[entering])
    size = reported = 0
    while size < longest and level > 1e-15:
        known = projections[:size, entering]
        row = (terms @ terms[entering] if gram is None else gram[entering]) - known @ projections[:size]
        closed[entering] = -np.inf
        if row[entering] > _COLLINEAR:
            pivot = row[entering] ** 0.5
            np.divide(row, pivot, out=projections[size])
            direction[size] = ((1.0 if correlations[entering] > 0 else -1.0) - slopes[entering]) / pivot
            slopes += direction[size] * projections[size]
            order[size] = entering
            size += 1
            if size - reported >= max(_MIN_BLOCK, size // 6):
                yield order[:size], np.tril(projections[:size, order[reported:size]].T, reported)
                reported = size
        # The reciprocal of the step at which each term's correlation meets that of the active ones.
        rates = np.maximum(
            (1.0 - slopes) / np.maximum(level - correlations, 1e-30),
            (1.0 + slopes) / np.maximum(level + correlations, 1e-30),
        )
        rates += closed
        entering = int(rates.argmax())
        if rates[entering] <= 0:
            break
        step = 1.0 / rates[entering]
        correlations -= step * slopes
        level -= step
    if size > reported:
        yield order[:size], np.tril(projections[:size, order[reported:size]].T, reported)
