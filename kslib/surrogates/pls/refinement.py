"""Fitting all directions and the polynomial together.

Algorithm 4.1 fits one direction at a time to what the earlier ones left over, so an error in one is made up
for by false directions after it. Here Gauss-Newton turns them all at once and the coefficients follow by
least squares: Hokanson and Constantine, "Data-driven polynomial ridge approximation using variable
projection". The leave-one-out error, with the directions counted as parameters, decides how many to keep.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kslib.arrays import Array
from kslib.surrogates.pls.ridge import Linearisation, Ridge, Sample, fit_polynomial, term_values

EXACT = 1e-13
"""A mean square below this, relative to that of the values, is rounding and damping."""

_MOST_STEPS = 15
_MOST_TERMS = 130
_MOST_PARAMETERS = 1200  # past one direction: each step factors a matrix of this size
_WORTH_A_DIRECTION = 0.75
_WORTH_A_DEGREE = 0.9


@dataclass(frozen=True)
class Limits:
    max_directions: int
    max_degree: int


@dataclass(frozen=True)
class Fit:
    """A ridge at rest, with the linear model from which its errors follow."""

    linear: Linearisation

    @property
    def ridge(self) -> Ridge:
        return self.linear.ridge

    @cached_property
    def left_out(self) -> Array:
        sample = self.linear.sample
        return self.linear.left_out((sample.y - self.ridge.predict(sample.u))[None])[0]

    @cached_property
    def error(self) -> float:
        """The weighted mean square of the leave-one-out residuals, relative to that of the values."""
        sample = self.linear.sample
        return float(np.sum((sample.roots * self.left_out) ** 2) / np.sum((sample.roots * sample.y) ** 2))


def search(sample: Sample, limits: Limits, basis: Array | None = None, degree: int = 2) -> Fit:
    """The best ridge that is reached from `basis`, or from nothing, by adding or dropping directions."""
    if basis is None and len(sample.y) < 2 * sample.u.shape[1]:
        best = refine(sample, fit_plane(sample).ridge.basis, 1, limits)
    elif basis is None:
        best = _widen(sample, np.empty((sample.u.shape[1], 0)), sample.y, degree, limits)
    else:
        best = refine(sample, basis, degree, limits)
        if best.ridge.rank > 1:
            narrower = refine(sample, _leading_directions(sample, best.ridge)[:, :-1], degree, limits)
            if narrower.error * _WORTH_A_DIRECTION <= max(best.error, EXACT):
                return narrower
    while best.error > EXACT and best.ridge.rank < most_directions(sample, limits):
        ridge = best.ridge
        wider = _widen(sample, ridge.basis, sample.y - ridge.predict(sample.u), ridge.pce.degree, limits)
        if wider.error > _WORTH_A_DIRECTION * best.error:
            break
        best = wider
    return best


def most_directions(sample: Sample, limits: Limits) -> int:
    """How many directions the points can support with a polynomial that bends."""
    rank = 1
    while rank < limits.max_directions and _highest_degree(sample, rank + 1, limits) >= 2:
        rank += 1
    return rank


def refine(sample: Sample, basis: Array, degree: int, limits: Limits) -> Fit:
    """Turn the directions until the residuals stop falling, then raise the degree for as long as that pays."""
    highest = max(_highest_degree(sample, basis.shape[1], limits), 1)
    fit = Fit(_descend(sample, basis, _lowered_degree(sample, basis, min(degree, highest))))
    while fit.error > EXACT and (raised := _raised_degree(fit, highest)) > fit.ridge.pce.degree:
        higher = Fit(_descend(sample, fit.ridge.basis, raised))
        if higher.error > _WORTH_A_DEGREE * fit.error:
            break
        fit = higher
    return fit


def fit_plane(sample: Sample) -> Fit:
    """The linear fit. It has no false minima, as curved ones do where the points barely outnumber the inputs."""
    start = ((sample.roots**2 * (sample.y - sample.y.mean())) @ sample.u)[:, None]
    return Fit(_descend(sample, np.linalg.qr(start)[0], 1))


def _descend(sample: Sample, basis: Array, degree: int) -> Linearisation:
    ridge, residuals = fit_polynomial(sample, basis, degree)
    floor = EXACT * 1e-3 * np.sum((sample.roots * sample.y) ** 2)
    for steps in range(_MOST_STEPS + 1):
        linear, squares = Linearisation(sample, ridge), residuals @ residuals
        turn, promised = linear.turn(residuals)
        if promised <= 0.02 * squares + floor or steps == _MOST_STEPS:
            break
        for length in (1.0, 0.4, 0.1):
            turned, left = fit_polynomial(sample, np.linalg.qr(ridge.basis + length * turn)[0], degree)
            if left @ left < 0.99 * squares:
                ridge, residuals = turned, left
                break
        else:
            break
    return linear


def _widen(sample: Sample, basis: Array, residuals: Array, degree: int, limits: Limits) -> Fit:
    """Add a direction, trying the one along which the residuals slope and the one along which they bend."""
    across = sample.u - (sample.u @ basis) @ basis.T
    weights = sample.roots**2
    residuals = residuals - np.average(residuals, weights=weights)
    starts: list[Array] = [(weights * residuals) @ across]
    dimension, rank = basis.shape
    if rank + 1 < dimension <= len(residuals) / 2:  # with fewer points, a bend is lost in the noise
        starts.append(_bend(across, weights, residuals))
    bases = (np.linalg.qr(np.column_stack([basis, start]))[0] for start in starts)
    degree = max(degree, 2)
    modest = max(min(degree, 3, _highest_degree(sample, rank + 1, limits)), 1)
    tried = min((Fit(_descend(sample, wider, modest)) for wider in bases), key=lambda fit: fit.error)
    return refine(sample, tried.ridge.basis, degree, limits)


def _bend(u: Array, weights: Array, residuals: Array) -> Array:
    """The leading eigenvector of Σ r u uᵀ. Residuals are capped, or the largest would give their own u."""
    capped = np.tanh(residuals / (np.average(np.abs(residuals), weights=weights) + 1e-300))
    capped -= np.average(capped, weights=weights)
    sizes, vectors = np.linalg.eigh((u.T * (weights * capped)) @ u)
    return vectors[:, np.argmax(np.abs(sizes))]


def _leading_directions(sample: Sample, ridge: Ridge) -> Array:
    """The basis, rotated so that the mean square slope falls from one direction to the next."""
    slopes = ridge.slopes(sample.u @ ridge.basis) * sample.roots[:, None]
    return ridge.basis @ np.linalg.eigh(slopes.T @ slopes)[1][:, ::-1]


def _highest_degree(sample: Sample, rank: int, limits: Limits) -> int:
    """The highest degree that leaves points to spare for judging the fit; 0 if none does."""
    count, dimension = sample.u.shape
    in_directions = rank * (dimension - rank)
    if rank > dimension or (rank > 1 and in_directions > min(0.8 * count, _MOST_PARAMETERS)):
        return 0
    room = min(0.6 * (count - in_directions), _MOST_TERMS)
    return sum(math.comb(rank + degree, rank) <= room for degree in range(1, limits.max_degree + 1))


def _lowered_degree(sample: Sample, basis: Array, degree: int) -> int:
    """The best degree up to the given one, the directions held fixed."""
    rank = basis.shape[1]
    lowest = min(rank, 2, degree)
    if degree == lowest:
        return degree
    terms = term_values(sample.u @ basis, degree) * sample.roots[:, None]
    ends = [math.comb(rank + lower, rank) for lower in range(lowest, degree + 1)]
    return lowest + _best_prefix(terms, ends, sample.y * sample.roots, np.zeros(len(terms)))


def _raised_degree(fit: Fit, highest: int) -> int:
    """The best degree from the present one up, by what its terms add to those that turning can stand in for."""
    linear, rank, degree = fit.linear, fit.ridge.rank, fit.ridge.pce.degree
    highest, sample = min(highest, degree + 2), linear.sample
    if highest <= degree:
        return degree
    known = math.comb(rank + degree, rank)
    terms = linear.unexplained(term_values(sample.u @ fit.ridge.basis, highest)[:, known:].T).T
    ends = [math.comb(rank + higher, rank) - known for higher in range(degree, highest + 1)]
    residuals = fit.left_out * sample.roots * (1 - linear.leverages)
    return degree + _best_prefix(terms, ends, residuals, linear.leverages)


def _best_prefix(terms: Array, ends: list[int], values: Array, leverages: Array) -> int:
    """Which of the fits by `terms[:, :end]` has the best leave-one-out error. One QR serves them all."""
    orthonormal = np.column_stack([np.zeros(len(terms)), np.linalg.qr(terms)[0]])
    residuals = values[:, None] - np.cumsum(orthonormal * (values @ orthonormal), axis=1)[:, ends]
    spare = 1 - leverages[:, None] - np.cumsum(orthonormal**2, axis=1)[:, ends]
    errors = np.sum((residuals / np.maximum(spare, 1e-7)) ** 2, axis=0) + EXACT * (values @ values)
    return int(np.argmin(errors / _WORTH_A_DEGREE ** np.arange(len(ends))))
