"""Fitting `pls-pce`: an expansion in a few directions of standard-normal space."""

import numpy as np
from scipy.special import gammaln

from kslib.arrays import Array
from kslib.inputs.space import InputSpace
from kslib.spec.surrogate import SurrogateOptions
from kslib.studies.fitted.coordinates import Coordinates
from kslib.studies.fitted.surrogate import Fit
from kslib.surrogates.pls.fitting import fit_pls_pce
from kslib.surrogates.pls.ridge import Linearisation, Ridge, Sample


def fit_directions(space: InputSpace, x: Array, y: Array, options: SurrogateOptions) -> Fit:
    coordinates = Coordinates(space)
    u = coordinates.of(x)
    ridge = fit_pls_pce(u, y, **options.model_dump(include={"max_degree"}, exclude_none=True))
    sample = Sample(u, y, np.ones(len(y)))
    left_out = y - Linearisation(sample, ridge).left_out(sample.residuals(ridge)[None])[0]
    pce, first = ridge.pce, _first_order_variances(ridge)
    return Fit(coordinates, ridge, pce.mean, pce.variance, first, ridge.error, "cross-validation", (left_out, y))


def _first_order_variances(ridge: Ridge) -> Array:
    """Given u[i], the Hermite term k averages to sqrt(|k|! / k!) prod(W[i] ** k) times the one of degree |k|."""
    indices = ridge.pce.multi_indices[1:].astype(int)
    degrees = indices.sum(axis=1)
    sizes = ridge.pce.coefficients[1:] * np.exp((gammaln(degrees + 1) - gammaln(indices + 1).sum(axis=1)) / 2)
    by_degree = np.zeros((degrees.max(initial=0) + 1, len(ridge.basis)))
    for index, degree, size in zip(indices, degrees, sizes, strict=True):
        by_degree[degree] += size * np.prod(ridge.basis**index, axis=1)
    return np.sum(by_degree**2, axis=0)
