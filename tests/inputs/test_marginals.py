import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from kslib.inputs.families import DISCRETE, FAMILIES, build_marginal
from kslib.inputs.marginal import normal_quadrature
from kslib.inputs.scipy_marginal import ScipyMarginal
from kslib.inputs.truncation import Truncated

TWINS = [
    ("normal", {"mean": -3, "cov": 0.5}, stats.norm(-3, 1.5)),
    ("lognormal", {"log_mean": 1, "log_std": 0.5}, stats.lognorm(0.5, scale=np.e)),
    ("uniform", {"lower": 0, "upper": 4}, stats.uniform(0, 4)),
    ("gumbel", {"location": 10, "scale": 2}, stats.gumbel_r(10, 2)),
    ("gumbel_min", {"location": 10, "scale": 2}, stats.gumbel_l(10, 2)),
    ("weibull", {"shape": 1.7, "scale": 3}, stats.weibull_min(1.7, scale=3)),
    ("frechet", {"shape": 5, "scale": 3}, stats.invweibull(5, scale=3)),
    ("gamma", {"shape": 0.8, "scale": 3}, stats.gamma(0.8, scale=3)),
    ("exponential", {"rate": 4}, stats.expon(scale=0.25)),
    ("exponential", {"mean": 4}, stats.expon(scale=4)),
    ("beta", {"alpha": 2, "beta": 5, "lower": 0, "upper": 3}, stats.beta(2, 5, scale=3)),
    ("triangular", {"lower": 0, "mode": 1, "upper": 4}, stats.triang(0.25, scale=4)),
    ("triangular", {"lower": 0, "mode": 0, "upper": 4}, stats.triang(0, scale=4)),
    ("triangular", {"lower": 0, "mode": 4, "upper": 4}, stats.triang(1, scale=4)),
]
BY_MOMENTS = [family for family, forms in FAMILIES.items() if "mean, std" in forms]
every_twin = pytest.mark.parametrize(("family", "parameters", "twin"), TWINS, ids=[twin[0] for twin in TWINS])


def assert_round_trip(marginal, u, scale=0.0):
    """u -> x -> u, as closely as the floats around x can tell one u from another."""
    x = marginal.to_physical(np.array([u]))
    assert np.isfinite(x).all()
    assert marginal.bounds[0] <= x[0] <= marginal.bounds[1]
    rounding = 1e-12 * max(abs(x[0]), scale) + 1e-300
    low, high = marginal.to_standard(x + np.array([-rounding, rounding]))
    assert low - 1e-8 <= u <= high + 1e-8


def test_every_family_has_a_twin():
    assert {twin[0] for twin in TWINS} == set(FAMILIES) - DISCRETE - {"gev"}  # which have tests of their own


@every_twin
def test_quantiles_and_moments_agree_with_scipy(family, parameters, twin):
    marginal = build_marginal(family, parameters)
    u = np.array([0.1, 1, 3, 6, 9, 12])
    np.testing.assert_allclose(marginal.to_physical(-u), twin.ppf(special.ndtr(-u)), rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(marginal.to_physical(u), twin.isf(special.ndtr(-u)), rtol=1e-8)
    np.testing.assert_allclose(marginal.moments(), (twin.mean(), twin.std()), rtol=1e-12)
    assert marginal.bounds == twin.support()


@every_twin
@given(u=st.floats(-30, 30))
def test_round_trip(family, parameters, twin, u):
    assert_round_trip(build_marginal(family, parameters), u)


@every_twin
def test_a_stray_method_never_makes_an_infinite_input(family, parameters, twin):
    x = build_marginal(family, parameters).to_physical(np.array([-1e4, -50, -9, 0, 9, 50, 1e4]))
    assert np.isfinite(x).all()
    assert (np.diff(x) >= 0).all()


@pytest.mark.parametrize("family", BY_MOMENTS)
@given(mean=st.floats(1e-3, 0.3), cov=st.floats(1e-3, 1), u=st.floats(-12, 12))
def test_stated_moments_are_those_of_the_variable(family, mean, cov, u):
    marginal = build_marginal(family, {"mean": mean, "cov": cov})
    nodes, weights = normal_quadrature()
    x = marginal.to_physical(nodes[::5])
    assert np.average(x, weights=weights[::5]) == pytest.approx(mean, rel=1e-6)
    assert np.average((x - mean) ** 2, weights=weights[::5]) ** 0.5 == pytest.approx(cov * mean, rel=1e-5)
    assert_round_trip(marginal, u)


@every_twin
@given(start=st.floats(-20, 20), width=st.floats(0.01, 10), u=st.floats(-9, 9))
def test_round_trip_when_truncated_far_into_a_tail(family, parameters, twin, start, width, u):
    base = build_marginal(family, parameters)
    if np.isfinite(base.bounds[1]):  # near an upper bound, floats run out long before the tail does
        start = min(start, 4)
    lower, upper = base.to_physical(np.array([start, start + width]))
    assert_round_trip(Truncated(base, lower, upper), u)


@pytest.mark.parametrize(("lower", "upper"), [(0, np.inf), (-1, 2), (12, np.inf), (-30, -29), (-np.inf, 9)])
def test_truncated_normal_agrees_with_scipy(lower, upper):
    marginal = Truncated(build_marginal("normal", {"mean": 0, "std": 1}), lower, upper)
    twin, u = stats.truncnorm(lower, upper), np.linspace(-4, 4, 9)
    np.testing.assert_allclose(marginal.to_physical(u), twin.ppf(special.ndtr(u)), rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(marginal.moments(), (twin.mean(), twin.std()), rtol=1e-6, atol=1e-12)


def test_truncated_exponential_forgets_its_past():
    base, u = build_marginal("exponential", {"rate": 1}), np.array([-3.0, 0, 9, 15])
    np.testing.assert_allclose(Truncated(base, 200, np.inf).to_physical(u) - 200, base.to_physical(u), rtol=1e-9)


def test_moments_that_do_not_exist_are_infinite():
    heavy = build_marginal("frechet", {"shape": 1.5, "scale": 1})
    assert np.isfinite(heavy.moments()).tolist() == [True, False]
    assert np.isfinite(Truncated(heavy, 1, np.inf).moments()).tolist() == [True, False]
    assert np.isfinite(Truncated(heavy, 1, 50).moments()).all()


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("t", {"df": 4}), ("genextreme", {"c": -0.1, "loc": 5}), ("rayleigh", {}), ("f", {"dfn": 5, "dfd": 9})],
)
def test_scipy_distributions_keep_their_tails(name, parameters):
    marginal = ScipyMarginal(name, parameters)
    u = np.array([-10.0, -6, -1, 0, 2, 6, 10])
    np.testing.assert_allclose(marginal.to_standard(marginal.to_physical(u)), u, atol=1e-7)
