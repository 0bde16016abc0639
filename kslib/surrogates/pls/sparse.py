"""A sparse expansion in the inputs themselves, as a ridge whose directions are the inputs that it uses."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array, Indices, Mask
from kslib.surrogates.pce import PCE, fit_pce
from kslib.surrogates.pls.ridge import Ridge, Sample, least_squares
from kslib.surrogates.polynomials import Polynomials

_MOST_CANDIDATES = 600
_FEW_INPUTS = 4  # up to here, every interaction is affordable
_MANY_INPUTS = 15
_STEP = 1e-4
_LEAST_SLOPE_SHARE = 0.01


@dataclass(frozen=True)
class LevellingPolynomials(Polynomials):
    """Hermite's in u, or Legendre's in Φ(u) for the `bounded` inputs. Both are orthonormal for a normal u.

    The effect of a bounded input levels off in the tails of u, which no polynomial in u can follow.
    """

    bounded: Mask

    @classmethod
    def of(cls, bounded: Mask, degree: int) -> "LevellingPolynomials":
        k = np.arange(1.0, degree + 1)[:, None]
        spreads = np.where(bounded, k / np.sqrt(4 * k**2 - 1), np.sqrt(k))
        return cls(np.zeros_like(spreads), spreads, bounded)

    def restricted(self, inputs: Indices, degree: int) -> "LevellingPolynomials":
        return self.of(self.bounded[inputs], degree)

    def table(self, x: Array, degree: int | None = None) -> Array:
        if self.bounded.any():
            x = x.copy()
            x[:, self.bounded] = 2 * ndtr(x[:, self.bounded]) - 1
        return super().table(x, degree)


def fit_sparse(sample: Sample, max_degree: int, q_norm: float, near_degree: int | None = None) -> Ridge:
    """With `near_degree`, only that degree and the next are tried."""
    dimension = sample.u.shape[1]
    pce = fit_pce(
        sample.u,
        sample.y,
        min_degree=max(near_degree or 1, 1),
        max_degree=max_degree if near_degree is None else min(near_degree + 1, max_degree),
        q_norms=(q_norm, 1.0) if dimension <= _FEW_INPUTS else (q_norm,),
        max_terms=_MOST_CANDIDATES,
        weights=sample.roots**2,
        polynomials=LevellingPolynomials.of(_levelling_inputs(sample), max_degree),
    )
    used = np.flatnonzero(pce.multi_indices.any(axis=0)) if pce.degree else np.arange(1)
    polynomials = pce.polynomials.restricted(used, max(pce.degree, 1))
    return Ridge(
        np.eye(dimension)[:, used],
        replace(pce, polynomials=polynomials, multi_indices=pce.multi_indices[:, used]),
    )


def fit_additive(sample: Sample) -> Ridge | None:
    """Every input's first two or three powers, if the points suffice: a sum of many terms is not sparse."""
    count, dimension = sample.u.shape
    degree = 3 if count >= 4.5 * dimension else 2
    if dimension < _MANY_INPUTS or count < 2.2 * dimension + 10:
        return None
    unit = np.eye(dimension, dtype=np.int16)
    indices = np.vstack([0 * unit[:1], *(power * unit for power in range(1, degree + 1))])
    pce = PCE(Polynomials.hermite(dimension, degree), indices, np.zeros(len(indices)))
    return Ridge(np.eye(dimension), replace(pce, coefficients=least_squares(sample, pce.basis(sample.u))[0]))


def steepest_directions(ridge: Ridge, u: Array) -> Array:
    """The directions that hold a fair share of the mean square slope at the points u, the steepest first."""
    z = u @ ridge.basis
    moved = z + _STEP * np.eye(ridge.rank)[:, None]
    slopes = ridge.pce.predict(moved.reshape(-1, ridge.rank)).reshape(ridge.rank, -1) - ridge.pce.predict(z)
    sizes, vectors = np.linalg.eigh(slopes @ slopes.T)
    return ridge.basis @ vectors[:, sizes >= _LEAST_SLOPE_SHARE * sizes[-1]][:, ::-1]


def _levelling_inputs(sample: Sample) -> Mask:
    """Offer an additive fit each input in both forms, and see which it relies on."""
    dimension = sample.u.shape[1]
    both = LevellingPolynomials.of(np.repeat([False, True], dimension), 2)
    pilot = fit_pce(
        np.tile(sample.u, 2),
        sample.y,
        min_degree=2,
        max_degree=2,
        q_norms=(1.0,),
        max_interaction=1,
        weights=sample.roots**2,
        polynomials=both,
    )
    plain, levelling = pilot.total_variances().reshape(2, dimension)
    return levelling > plain
