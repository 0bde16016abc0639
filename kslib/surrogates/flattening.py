"""Exact algebra on expansions, by which nested ones become a single one."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.surrogates.expansion import PCE
from kslib.surrogates.polynomials import Polynomials


def rebased(pce: PCE, polynomials: Polynomials) -> PCE:
    """The same function in other polynomials of the same degree."""
    own = pce.polynomials
    differs = ((own.centres != polynomials.centres) | (own.spreads != polynomials.spreads)).any(axis=0)
    sides = np.flatnonzero(differs & pce.multi_indices.any(axis=0))
    changes = own.restricted(sides, own.degree).expressed_in(polynomials.restricted(sides, own.degree))
    indices, coefficients = pce.multi_indices, pce.coefficients
    for side, change in zip(sides, changes, strict=True):
        degrees = indices[:, side]
        term, lowered = np.nonzero(np.arange(len(change)) <= degrees[:, None])
        spread = indices[term]
        spread[:, side] = lowered
        indices, coefficients = _merged(spread, coefficients[term] * change[degrees[term], lowered])
    return PCE(polynomials, indices, coefficients, pce.error)


def added(first: PCE, second: PCE) -> PCE:
    """The sum of two expansions in the same polynomials."""
    indices = np.vstack([first.multi_indices, second.multi_indices])
    return PCE(first.polynomials, *_merged(indices, np.concatenate([first.coefficients, second.coefficients])))


def _merged(indices: Indices, coefficients: Array) -> tuple[Indices, Array]:
    """Each term once. As bytes, the constant sorts first."""
    keys = np.ascontiguousarray(indices).view(f"V{indices.shape[1] * indices.itemsize}").ravel()
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    return indices[first], np.bincount(group, coefficients).astype(float, copy=False)
