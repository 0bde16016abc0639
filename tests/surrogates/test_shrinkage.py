import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kslib.surrogates.shrinkage import Posterior, Prior
from kslib.surrogates.shrunk_ridge import ShrunkFitter
from kslib.surrogates.slope_prior import SlopePrior, Vector


def penalised(x, y, variances, noise):
    """The constant and the coefficients, from the normal equations."""
    terms = np.c_[np.ones(len(y)), x]
    return np.linalg.solve(terms.T / noise @ terms + np.diag(np.r_[0, 1 / variances]), terms.T @ (y / noise))


@given(st.integers(0, 2**32), st.integers(4, 12), st.integers(2, 20))
def test_the_posterior_and_its_left_out_values_are_those_of_refitting(seed, count, columns):
    rng = np.random.default_rng(seed)
    x, y, parts = rng.standard_normal((count, columns)), rng.standard_normal(count), rng.random((columns, 2))
    variances, noise = rng.uniform(0.1, 2, columns), rng.uniform(0.1, 2, count)
    prior = Prior(
        np.ones((columns + count, 1)), np.log(np.r_[variances, noise]), np.zeros(1), np.ones(1), np.zeros(columns)
    )
    posterior = Posterior([x[:, :1], x[:, 1:]], y, prior)
    np.testing.assert_allclose(
        np.r_[posterior.constant, posterior.coefficients], penalised(x, y, variances, noise), atol=1e-6
    )
    sums = posterior.sums_left_out(parts)
    for row in range(count):
        fit = penalised(np.delete(x, row, axis=0), np.delete(y, row), variances, np.delete(noise, row))
        assert posterior.left_out[row] == pytest.approx(y[row] - fit[0] - x[row] @ fit[1:], abs=1e-6)
        np.testing.assert_allclose(sums[row], x[row] * fit[1:] @ parts, atol=1e-6)


PLACES = np.arange(600)
SIGNS = np.random.default_rng(1).choice([-1.0, 1.0], 600)
SPECTRUM = np.random.default_rng(2).permutation(1 / (1 + PLACES) ** 3)


@pytest.mark.parametrize(
    ("slopes", "eigenvalues"),
    [
        (SIGNS / (1 + PLACES) ** 1.5, None),
        (SIGNS * np.isin(PLACES, [40, 311, 312, 577]), None),
        (np.ones(600), None),
        (SIGNS * np.sqrt(SPECTRUM), SPECTRUM),
    ],
    ids=["decay", "sparse", "common", "eigenvalues"],
)
def test_a_prior_that_fits_gives_the_direction_from_a_sixth_as_many_points_as_inputs(slopes, eigenvalues):
    u = np.random.default_rng(0).standard_normal((1100, 600))
    y = 1 - np.exp(0.3 * u @ slopes / np.linalg.norm(slopes)) / 3
    fitter = ShrunkFitter(SlopePrior(600, [Vector(range(600), eigenvalues)]))
    for count in (32, 48, 64, 100):
        fit = fitter(u[:count], y[:count])
    misses = fit.warp(y[100:]) - fit.ridge.predict(u[100:] @ fit.ridge.basis)
    assert np.mean(misses**2) < 0.004 * fit.warp(y).var()
    np.testing.assert_allclose(fit.ridge.basis.T @ fit.ridge.basis, np.eye(fit.ridge.basis.shape[1]), atol=1e-9)


def test_a_dense_direction_is_not_passed_off_as_known():
    u = np.random.default_rng(0).standard_normal((100, 600))
    fit = ShrunkFitter(SlopePrior(600, [Vector(range(600))]))(u, y := 1 - u @ SIGNS / 100)
    assert np.mean(fit.left_out**2) > 0.5 * fit.warp(y).var()
