"""The boundary of a region from points that are only in or out: Bayesian probit regression.

The boundary is a plane, bent by quadratic terms or by radial bumps as far as the evidence asks for them.
Expectation propagation gives that evidence: Minka, "Expectation propagation for approximate Bayesian inference".
Laplace's approximation would not do, as it learns nothing from points that are clearly out.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import log_ndtr

from kslib.arrays import Array, Function, Mask, squared_distances

_BLURS = (0.01, 0.4)  # standard deviations over which verdicts may be mixed
_BENDS = (0.003, 0.02, 0.1)  # of the quadratic terms, beside the linear ones
_MOST_TERMS = 100
_MOST_SWEEPS = 40


@dataclass(frozen=True)
class Classifier:
    features: Function
    coefficients: Array
    """Scaled so that a margin is about a distance."""
    log_evidence: float

    def margin(self, x: Array) -> Array:
        """At points (n, d) of about unit spread. It is negative within the region."""
        return self.features(x) @ self.coefficients


def fit_classifier(x: Array, inside: Mask) -> Classifier:
    """Both kinds of point must occur."""
    fits = (_fit(features, x, inside, blur) for features in _feature_sets(x) for blur in _BLURS)
    return max(fits, key=lambda fit: fit.log_evidence)


def _feature_sets(x: Array) -> Iterator[Function]:
    dimension = x.shape[1]
    rows, columns = np.triu_indices(dimension) if dimension**2 < 2 * _MOST_TERMS else np.diag_indices(dimension)

    def plane(x: Array) -> Array:
        return np.column_stack([np.full(len(x), 8.0), x])

    def quadratic(bend: float, x: Array) -> Array:
        return np.hstack([plane(x), bend * x[:, rows] * x[:, columns]])

    yield from (partial(quadratic, bend) for bend in _BENDS)
    centres = x[np.linspace(0, len(x) - 1, min(len(x), _MOST_TERMS)).astype(int)]

    def kernel(x: Array) -> Array:
        return np.exp(-squared_distances(x, centres) / (2 * (8 + dimension)))

    sizes, turn = np.linalg.eigh(kernel(centres))  # Nyström's features of a Gaussian process
    whitening = 6 * turn[:, sizes > 1e-7] / np.sqrt(sizes[sizes > 1e-7])
    yield lambda x: np.hstack([plane(x), kernel(x) @ whitening])


def _fit(features: Function, x: Array, inside: Mask, blur: float) -> Classifier:
    """The coefficients have a standard normal prior. Each point's verdict is stood in for by a Gaussian site."""
    signed = features(x) * np.where(inside, -1.0, 1.0)[:, None]
    precisions, shifts, before = np.zeros(len(x)), np.zeros(len(x)), np.inf
    for sweep in range(_MOST_SWEEPS):
        factor = cholesky((signed.T * precisions) @ signed + np.eye(signed.shape[1]), lower=True)
        whitened = solve_triangular(factor, signed.T, lower=True, check_finite=False)
        centre = whitened @ shifts
        means, variances = centre @ whitened, np.sum(whitened**2, axis=0)
        others = 1 / np.maximum(1 / variances - precisions, 1e-12)  # each margin without its own site
        expected = others * (means / variances - shifts)
        total = np.sqrt(others + blur**2)
        agreement = log_ndtr(z := expected / total)
        hazard = np.exp(-(z**2) / 2 - agreement) / np.sqrt(2 * np.pi)
        sites = agreement + (expected**2 / others - means**2 / variances + np.log(others / variances)) / 2
        evidence = float(sites.sum() + centre @ centre / 2 - np.log(factor.diagonal()).sum())
        if sweep > 5 and abs(evidence - before) < 0.02:
            break
        matched = others * np.maximum(1 - others * hazard * (z + hazard) / total**2, 1e-6)
        # All sites move at once, and so only half way.
        precisions = (precisions + np.maximum(1 / matched - 1 / others, 0)) / 2
        shifts = (shifts + (expected + others * hazard / total) / matched - expected / others) / 2
        before = evidence
    coefficients = solve_triangular(factor.T, centre)
    near = x[np.argsort(np.abs(means))[:16]]
    slopes = [(features(near + 0.01 * step) - features(near)) @ coefficients for step in np.eye(x.shape[1])]
    unit = float(np.median(np.linalg.norm(slopes, axis=0))) / 0.01 + 1e-9
    return Classifier(features, coefficients / unit, evidence)
