"""The expansion of one cell, with bootstrap replicates of its error."""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices
from kslib.surrogates.expansion import PCE
from kslib.surrogates.flattening import added, rebased
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.polynomials import Polynomials

_MAX_TERMS = 300


@dataclass(frozen=True)
class LocalFit:
    expansion: PCE
    """The sum of the cell's own expansion and those above it."""
    rows: Indices
    """The points of the design that it was fitted to."""
    misses: Array
    """Their leave-one-out residuals."""
    local: PCE
    deviations: Array
    """Replicates (terms, replicates) of the error in the coefficients of `local`."""

    def misses_at(self, u: Array, g: Array, rows: Indices) -> Array:
        """True less predicted at these rows of the design, each predicted without itself."""
        misses = g[rows] - self.expansion.predict(u[rows])
        _, asked, own = np.intersect1d(rows, self.rows, assume_unique=True, return_indices=True)
        misses[asked] = self.misses[own]
        return misses


def fit_locally(
    u: Array,
    g: Array,
    rows: Indices,
    above: LocalFit | None,
    degree: int,
    replicates: int,
    rng: np.random.Generator,
) -> LocalFit:
    """Expand the residual that the cells above leave, or G itself where that has the smaller error.

    The second is how a cell sheds the ripples that a jump outside it gave to the expansions above.
    """
    x = u[rows]
    # A cell's points crowd at the boundary of failure, far out in its tail: the basis follows them.
    polynomials = Polynomials.hermite(u.shape[1], degree, x.mean(axis=0), np.maximum(x.std(axis=0), 1e-6))

    def expand(values: Array) -> PCE:
        return fit_pce(x, values, max_degree=degree, q_norms=(1.0,), max_terms=_MAX_TERMS, polynomials=polynomials)

    values = g[rows]
    total = local = expand(values)
    if above is not None and local.error > 1e-12:
        left = above.misses_at(u, g, rows)
        residual = expand(left)
        if residual.error * left.var() < 0.5 * local.error * values.var():
            total, local, values = added(rebased(above.expansion, polynomials), residual), residual, left

    basis = local.basis(x)
    leverages = np.einsum("ij,ji->i", basis, np.linalg.pinv(basis))
    misses = (values - basis @ local.coefficients) / np.maximum(1 - leverages, 0.02)
    local = _with_linear_terms(local) if len(rows) > len(local.coefficients) + u.shape[1] else local
    # The wild bootstrap: resampled rows would leave a cell's few points too few for its terms.
    noise = misses[:, None] * rng.standard_normal((len(rows), replicates))
    return LocalFit(total, rows, misses, local, np.linalg.pinv(local.basis(x), rtol=1e-6) @ noise)


def _with_linear_terms(pce: PCE) -> PCE:
    """A slope that was too faint to select is still uncertain."""
    dimension = pce.multi_indices.shape[1]
    indices = np.eye(dimension + 1, dimension, -1, dtype=pce.multi_indices.dtype)
    return added(pce, PCE(pce.polynomials, indices, np.zeros(dimension + 1)))
