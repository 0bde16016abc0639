"""From a margin to a chance of failure, by the verdicts of calls that the margin has not seen."""

import math

import numpy as np
from scipy.special import log_ndtr

from kslib.arrays import Array, Mask


def probit(x: Array, failed: Mask, prior: tuple[float, ...], spreads: tuple[float, ...]) -> list[float]:
    """The likeliest coefficients b of the chance Φ(−x @ b), under a normal prior.

    After Platt, "Probabilistic outputs for support vector machines".
    """
    signed, precisions, b = x * np.where(failed, -1, 1)[:, None], np.array(spreads) ** -2.0, np.array(prior)
    for _ in range(30):
        z = signed @ b
        hazard = np.exp(-(z**2) / 2 - log_ndtr(z)) / math.sqrt(2 * math.pi)
        curvature = (signed.T * hazard * (z + hazard)) @ signed + np.diag(precisions)
        b += (step := np.linalg.solve(curvature, hazard @ signed - precisions * (b - prior)))
        if np.abs(step).max() < 1e-2:
            break
    return list(b.tolist())
