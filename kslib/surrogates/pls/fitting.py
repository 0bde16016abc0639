"""PLS-PCE: Section 4 of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional
model representations for reliability analysis" (2022), and a form that refines the directions jointly."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from kslib.arrays import Array
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.pls.components import find_components, sum_of_components
from kslib.surrogates.pls.refinement import Limits, search
from kslib.surrogates.pls.ridge import Ridge, Sample, with_error
from kslib.surrogates.polynomials import Polynomials

Form = Literal["refined", "w", "r"]

_FOLDS = 5


@dataclass(frozen=True)
class Settings:
    form: Form = "refined"
    max_directions: int = 10
    max_degree: int = 7
    q_norm: float = 0.75
    direction_tolerance: float = 1e-3
    residual_tolerance: float = 1e-3
    as_printed: bool = False

    @property
    def limits(self) -> Limits:
        return Limits(self.max_directions, self.max_degree)


def fit_pls_pce(u: Array, y: Array, **options: Any) -> Ridge:
    """Fit finite values y at standard-normal points u (n, d). The `options` are fields of `Settings`.

    The result's `pce.error` is relative to the variance of y. It comes from cross-validation of the whole
    fit: a leave-one-out error that takes the directions as given is far too small where d is near n.
    """
    settings = Settings(**options)
    sample = Sample(u, y, np.ones(len(y)))
    ridge = fit_ridge(sample, settings)
    if len(y) < 2 * _FOLDS or np.ptp(y) == 0:
        return with_error(ridge, float(np.ptp(y) > 0))
    # A fold must leave more points than inputs, or it would judge a far poorer fit than this one.
    spare = len(y) - u.shape[1]
    size = len(y) // _FOLDS if spare < 4 * _FOLDS else min(len(y) // _FOLDS, spare // 4)
    folds = np.random.default_rng(0).permutation(len(y))[: _FOLDS * size].reshape(_FOLDS, size)
    misses = []
    for fold in folds:
        rest = np.delete(np.arange(len(y)), fold)
        misses.append(y[fold] - fit_ridge(Sample(u[rest], y[rest], sample.roots[rest]), settings).predict(u[fold]))
    scale = np.ptp(y)
    return with_error(ridge, float(np.mean((np.array(misses) / scale) ** 2) / np.var(y / scale)))


def fit_ridge(sample: Sample, settings: Settings, unit: float = 1.0) -> Ridge:
    """One fit from nothing, without an estimate of its error. The printed ε_y is in the values times `unit`."""
    count, dimension = sample.u.shape
    if count < 4 or np.ptp(sample.y) == 0:
        return Ridge(np.eye(dimension, 1), fit_pce(sample.u[:, :1], sample.y, max_degree=1))
    if count < dimension:  # the directions lie in the span of the points, which is smaller to work in
        span, triangle = np.linalg.qr(sample.u.T)
        ridge = fit_ridge(Sample(triangle.T, sample.y, sample.roots), settings, unit)
        return Ridge(span @ ridge.basis, ridge.pce)

    centre, scale = np.median(sample.y), float(np.ptp(sample.y))
    scaled = Sample(sample.u, (sample.y - centre) / scale, sample.roots)
    if settings.form == "refined":
        basis, q_norms = search(scaled, settings.limits).ridge.basis, (settings.q_norm, 1.0)
    else:
        least_fall = settings.residual_tolerance / (unit * scale if settings.as_printed else 1)
        components = find_components(
            scaled, settings.limits, settings.direction_tolerance, least_fall, settings.as_printed
        )
        if settings.form == "r":
            return sum_of_components(sample, replace(components, parts=components.parts * scale))
        # The printed W is orthonormal already, unless a linear component has left line 5 with 0/0.
        basis, q_norms = np.linalg.qr(components.weights)[0], (settings.q_norm, settings.q_norm)
    z, degree = sample.u @ basis, settings.max_degree
    mean = z.mean(axis=0) if settings.as_printed else 0.0  # Eq. 4.12
    polynomials = Polynomials.hermite(z.shape[1], degree, mean)
    pce = fit_pce(z, sample.y, max_degree=degree, q_norms=q_norms, weights=sample.roots**2, polynomials=polynomials)
    return Ridge(basis, pce)
