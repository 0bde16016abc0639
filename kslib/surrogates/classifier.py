"""The boundary of a region from points that are only in or out: logistic regression with a Gaussian prior.

The boundary is a plane, bent by quadratic terms as far as the evidence asks for them. Laplace's approximation gives
that evidence and the boundary's uncertainty: MacKay, "The evidence framework applied to classification networks".
"""

import warnings
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import expit

from kslib.arrays import Array, Mask

_SHARPNESSES = (4.0, 30.0, 200.0)  # log-odds for each standard deviation
_BENDS = (0.003, 0.02, 0.1)  # of the quadratic terms, beside the linear ones
_MOST_PRODUCTS = 250


@dataclass(frozen=True)
class Classifier:
    coefficients: Array
    precision_factor: Array
    bend: float
    unit: float
    """The log-odds' slope, so that a margin is about a distance."""
    log_evidence: float

    def margin(self, x: Array) -> Array:
        """At points (n, d) of about unit spread. It is negative within the region."""
        return _features(x, self.bend) @ self.coefficients / self.unit

    def deviation(self, x: Array) -> Array:
        """Of the margin."""
        whitened = solve_triangular(
            self.precision_factor, _features(x, self.bend).T, lower=True, check_finite=False
        )
        return np.linalg.norm(whitened, axis=0) / self.unit


def fit_classifier(x: Array, inside: Mask) -> Classifier:
    """Both kinds of point must occur."""
    fits = (_fit(x, inside, sharpness, bend) for sharpness, bend in product(_SHARPNESSES, _BENDS))
    return max(fits, key=lambda fit: fit.log_evidence)


def _fit(x: Array, inside: Mask, sharpness: float, bend: float) -> Classifier:
    from sklearn.linear_model import LogisticRegression

    features, variance = _features(x, bend), sharpness**2 / min(x.shape[1], 4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of slow convergence, where the points are wholly separable
        regression = LogisticRegression(C=variance, fit_intercept=False, solver="newton-cholesky", tol=1e-7)
        coefficients = regression.fit(features, ~inside).coef_[0]
    odds = features @ coefficients
    precision = (features.T * (expit(odds) * expit(-odds))) @ features + np.eye(len(coefficients)) / variance
    factor = cholesky(precision, lower=True)
    misfit = np.logaddexp(0, np.where(inside, odds, -odds)).sum() + coefficients @ coefficients / (2 * variance)
    evidence = -misfit - np.log(factor.diagonal() * np.sqrt(variance)).sum()
    return Classifier(coefficients, factor, bend, float(np.linalg.norm(coefficients[1:])) + 1e-9, float(evidence))


def _features(x: Array, bend: float) -> Array:
    rows, columns = (
        np.triu_indices(x.shape[1]) if x.shape[1] ** 2 < 2 * _MOST_PRODUCTS else np.diag_indices(x.shape[1])
    )
    return np.column_stack([np.full(len(x), 8.0), x, bend * x[:, rows] * x[:, columns]])
