"""Local error bars for a polynomial chaos expansion, from fits to resampled designs.

Marelli and Sudret, "Adaptive designs and sparse polynomial chaos expansions for structural reliability
analysis", Section 2.2 and Eq. 5.
"""

from dataclasses import dataclass, replace

import numpy as np

from kslib.arrays import Array, Indices
from kslib.surrogates.pce import PCE, fit_pce

_CHUNK_ENTRIES = 200_000
_ANCHOR = 1e-3
"""How strongly a replicate is drawn to the full fit, which so decides whatever a resample leaves open."""


@dataclass(frozen=True)
class BootstrapPCE:
    pce: PCE
    """The fit to the whole design, on a basis that holds the terms of every replicate."""
    coefficients: Array
    """(terms, replicates)"""

    def replicates(self, x: Array) -> Array:
        """Each replicate's value at each point, with shape (n, replicates)."""
        return self.pce.basis(x) @ self.coefficients

    def split(self, x: Array) -> list[Array]:
        """`x` in chunks whose replicates stay small."""
        return np.array_split(x, 1 + len(x) * max(self.coefficients.shape) // _CHUNK_ENTRIES)


def bootstrap_pce(
    pce: PCE,
    x: Array,
    y: Array,
    rng: np.random.Generator,
    *,
    replicates: int = 100,
    reselect: bool = False,
    weights: Array | None = None,
) -> BootstrapPCE:
    """Replicates of `pce`, which was fitted to (x, y, weights).

    Each refits the coefficients on the same terms or, with `reselect`, chooses its terms again.
    """
    counts = rng.multinomial(len(y), np.full(len(y), 1 / len(y)), size=replicates)
    weights = np.ones(len(y)) if weights is None else weights
    return (_reselected if reselect else _refitted)(pce, x, y, weights, counts)


def _refitted(pce: PCE, x: Array, y: Array, weights: Array, counts: Indices) -> BootstrapPCE:
    """On orthonormalised terms each resample is a small, well-conditioned system for a correction."""
    roots, basis = np.sqrt(weights), pce.basis(x)
    directions, triangle = np.linalg.qr(basis * roots[:, None])
    residuals = roots * (y - basis @ pce.coefficients)
    grams = np.array([(directions.T * row) @ directions for row in counts + _ANCHOR])
    corrections = np.linalg.solve(grams, ((counts * residuals) @ directions)[..., None])[..., 0]
    return BootstrapPCE(pce, pce.coefficients[:, None] + np.linalg.lstsq(triangle, corrections.T)[0])


def _reselected(pce: PCE, x: Array, y: Array, weights: Array, counts: Indices) -> BootstrapPCE:
    """A repeated point enters once, with its count as weight: a twin would defeat the leave-one-out error."""
    degree, fits = max(pce.degree, 1), [pce]
    for row in counts:
        drawn = row > 0
        fits.append(
            fit_pce(
                x[drawn],
                y[drawn],
                min_degree=degree,
                max_degree=degree,
                q_norms=(1,),
                max_terms=max(500, len(pce.coefficients)),
                weights=(row * weights)[drawn],
                polynomials=pce.polynomials,
            )
        )
    terms, rows = np.unique(np.vstack([fit.multi_indices for fit in fits]), axis=0, return_inverse=True)
    columns = np.repeat(np.arange(len(fits)), [len(fit.coefficients) for fit in fits])
    coefficients = np.zeros((len(terms), len(fits)))
    coefficients[rows.ravel(), columns] = np.concatenate([fit.coefficients for fit in fits])
    return BootstrapPCE(replace(pce, multi_indices=terms, coefficients=coefficients[:, 0]), coefficients[:, 1:])
