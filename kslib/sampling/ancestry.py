"""The error of a multilevel estimate, from a single run.

The points of level 0 are independent, so the families that descend from them are nearly so, and the error of
log pf is a sum over families: of the share that each gains or loses whenever the points are weighted. That
takes in the correlation along chains and between levels, which the usual level-by-level formula leaves out.

Chan and Lai, "A general theory of particle filters in hidden Markov models and some applications" (2013).
They also count the share that changes hands in resampling. We do not: it cancels between families, and with
few chains it nearly doubled the stated CoV.
"""

import numpy as np

from kslib.arrays import Array, Indices


def family_gains(roots: Indices, weights: Array) -> Array:
    """Each family's share of the weight, less its share of the points."""
    return np.bincount(roots, weights / weights.sum() - 1 / len(roots), minlength=len(roots)).astype(
        float, copy=False
    )


def effective_families(contributions: Array) -> float:
    """How many families of equal weight an estimate is worth, given what each adds to it."""
    shares = contributions / contributions.sum()
    return 1 / float(shares @ shares)


def relative_variance(squared_gains: float, families: float) -> float:
    """Var(pf) / pf². The factor is Bessel's: a family with most of the weight has little to gain."""
    return squared_gains * families / (families - 1)
