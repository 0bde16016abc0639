"""Ranges of a standard normal, exact however far out they lie."""

import numpy as np
import scipy

from kslib.arrays import Array


def log_mass(start: Array | float, end: Array | float) -> Array:
    """log(Φ(end) - Φ(start)), computed in the nearer tail."""
    mirrored = np.greater(start, 0)
    large = scipy.special.log_ndtr(np.where(mirrored, -start, end))
    small = scipy.special.log_ndtr(np.where(mirrored, -end, start))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(small < large, large + np.log(-np.expm1(small - large)), -np.inf)


def between(start: Array | float, end: Array | float, u: Array) -> Array:
    """A standard normal that is cut off to lie between `start` and `end`, at the rank of u."""
    # Φ(z) = Φ(start) Φ(-u) + Φ(end) Φ(u), and its mirror image: sums in which nothing cancels.
    log_ndtr = scipy.special.log_ndtr
    below, above = log_ndtr(u), log_ndtr(-u)
    log_cdf = np.logaddexp(log_ndtr(start) + above, log_ndtr(end) + below)
    log_sf = np.logaddexp(log_ndtr(-start) + above, log_ndtr(-end) + below)
    return scipy.special.ndtri_exp(np.minimum(log_cdf, log_sf)) * np.where(log_cdf < log_sf, 1, -1)


def rank_between(start: Array | float, end: Array | float, z: Array) -> Array:
    """The inverse of `between`."""
    z = np.clip(z, start, end)
    below, above = log_mass(start, z), log_mass(z, end)
    tail = np.minimum(below, above) - np.logaddexp(below, above)
    return scipy.special.ndtri_exp(tail) * np.where(below < above, 1, -1)
