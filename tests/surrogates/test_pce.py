import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr
from sklearn.linear_model import lars_path

from kslib.surrogates.bootstrap import bootstrap_pce
from kslib.surrogates.lars import select_terms
from kslib.surrogates.measure import Box, Measure
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.terms import hyperbolic_terms, to_multi_indices


def sparse_polynomial(u):
    return 2 + 3 * u[:, 0] - u[:, 1] * u[:, 2] + 0.5 * (u[:, 3] ** 2 - 1)


@pytest.mark.parametrize("scale", [1e-30, 1, 1e59])
def test_a_sparse_polynomial_is_recovered_from_fewer_points_than_candidates(scale):
    u = np.random.default_rng(0).standard_normal((60, 12))
    pce = fit_pce(u, scale * sparse_polynomial(u))
    assert len(pce.coefficients) == 4
    assert (pce.mean / scale, pce.variance / scale**2) == pytest.approx((2, 10.5))
    assert pce.first_order_variances()[:4] / scale**2 == pytest.approx([9, 0, 0, 0.5])
    assert pce.total_variances()[:4] / scale**2 == pytest.approx([9, 1, 1, 0.5])


def test_the_stated_error_is_near_the_true_one():
    rng = np.random.default_rng(1)
    u, fresh = rng.standard_normal((400, 3)), rng.standard_normal((20_000, 3))
    pce = fit_pce(u, u[:, 0] * u[:, 1] + 0.3 * rng.standard_normal(400))
    true = fresh[:, 0] * fresh[:, 1] + 0.3 * rng.standard_normal(20_000)
    assert 1 / 1.5 < pce.error / (np.mean((pce.predict(fresh) - true) ** 2) / true.var()) < 1.5


def test_terms_enter_in_the_order_of_scikit_learns_lars():
    rng = np.random.default_rng(4)
    terms = rng.standard_normal((30, 80))
    values = 0.7 ** np.arange(30) @ terms + 0.05 * rng.standard_normal(80)
    scaled = (terms.T - terms.mean(axis=1)) / terms.std(axis=1)
    kept = select_terms(terms, values, np.ones(80)).terms
    assert len(kept) > 4 and list(kept) == list(lars_path(scaled, values - values.mean())[1][: len(kept)])


def test_interactions_can_be_limited():
    u = np.random.default_rng(2).standard_normal((200, 3))
    pce = fit_pce(u, u.prod(axis=1) + u[:, 0], max_interaction=2)
    assert np.count_nonzero(pce.multi_indices, axis=1).max() <= 2


@given(st.integers(1, 4), st.integers(1, 5), st.sampled_from([0.5, 0.75, 1.0]), st.integers(1, 4))
def test_the_candidates_are_all_the_terms_within_the_q_norm(dimension, degree, q, interaction):
    found = to_multi_indices(hyperbolic_terms(dimension, degree, q, interaction, 10_000), dimension)
    expected = [
        index
        for index in np.ndindex(*[degree + 1] * dimension)
        if 0 < np.count_nonzero(index) <= interaction and sum(k**q for k in index) <= degree**q + 1e-9
    ]
    assert sorted(map(tuple, found.tolist())) == expected


@given(st.floats(-3, 2), st.floats(0.05, 3))
def test_a_uniform_input_gets_legendres_polynomials_on_any_box(lower, width):
    family = Measure([ndtr], 5).polynomials(Box(np.array([lower]), np.array([lower + width])))
    nodes = np.linspace(-1, 1, 7)
    x = np.interp(nodes, [-1, 1], ndtr([lower, lower + width]))
    legendre = np.polynomial.legendre.legvander(nodes, 5) * np.sqrt(2 * np.arange(6) + 1)
    assert pytest.approx(legendre, abs=1e-6) == family.table(x[:, None])[:, 0].T


@pytest.mark.parametrize("reselect", [False, True])
def test_bootstrap_bands_are_as_wide_as_the_standard_error(reselect):
    rng = np.random.default_rng(3)
    u = rng.standard_normal((200, 1))
    y = 5 * u[:, 0] + rng.standard_normal(200)
    model = bootstrap_pce(fit_pce(u, y, max_degree=1), u, y, rng, reselect=reselect)
    low, high = np.quantile(model.replicates(np.array([[2.0]])), [0.16, 0.84])
    assert (high - low) / 2 == pytest.approx(np.sqrt(5 / 200), rel=0.4)


@pytest.mark.parametrize("reselect", [False, True])
@given(count=st.integers(3, 7), seed=st.integers(0, 1000))
def test_resamples_with_few_distinct_points_stay_finite(reselect, count, seed):
    rng = np.random.default_rng(seed)
    u = rng.standard_normal((count, 2))
    y = u[:, 0] ** 2 + u[:, 1]
    model = bootstrap_pce(fit_pce(u, y), u, y, rng, replicates=10, reselect=reselect)
    assert np.abs(model.replicates(u)).max() < 1e6
