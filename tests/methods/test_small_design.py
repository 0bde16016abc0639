"""Fewer calls than inputs."""

import numpy as np
import pytest
from analytic import solve
from rates import assert_rate, errors_off
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import norm

import kslib
from kslib.sampling.nearest import nearest_point
from kslib.sampling.regions import NOWHERE


def direction(dimension, decay, seed=0):
    rng = np.random.default_rng([seed, 1])  # not the run's own stream, or its first call would lie along the slopes
    slopes = rng.standard_normal(dimension) / np.arange(1.0, dimension + 1) ** decay
    return slopes / np.linalg.norm(slopes)


def normals(dimension):
    return {"u": {"distribution": "normal", "mean": 0, "std": 1, "size": dimension}}


def assert_holds(result, pf):
    assert result.status == "converged" and result.verified and result.cov <= 0.05
    assert abs(result.pf / pf - 1) < 4 * result.cov


@pytest.mark.parametrize("method", ["auto", "assis"])
def test_a_decaying_vector_takes_far_fewer_calls_than_it_has_elements(method):
    slopes = direction(2000, 1.3)
    spec = {"inputs": normals(2000), "limit_state": {"python": lambda u: 4 - u @ slopes}, "method": method}
    assert_holds(result := kslib.run(spec, seed=0), ndtr(-4))
    assert result.calls < 750
    assert np.linalg.norm(result.failure_point["u"] - 4 * slopes) < 0.6


def test_a_budget_below_the_number_of_inputs_is_enough_for_one_response_that_few_govern():
    spec = {
        "inputs": normals(7000),
        "model": {"python": lambda u: {"stress": np.exp(0.3 * u[:, 5000] - 0.4 * u[:, 77])}},
        "limit_state": {"expression": "exp(2) - stress"},
        "max_calls": 400,
    }
    results = [kslib.run(spec, seed=seed) for seed in range(4)]
    assert_rate((result.status == "converged" and errors_off(result, ndtr(-4)) < 4 for result in results), 0.95)


def test_one_response_of_many_inputs_does_not_wait_for_a_call_for_each():
    slopes = direction(900, 1.5)
    model = {"python": lambda u: {"sag": u @ slopes}}
    result = kslib.run({"inputs": normals(900), "model": model, "limit_state": {"expression": "4 - sag"}}, seed=0)
    assert_holds(result, ndtr(-4))
    assert result.calls < 750


def test_a_dense_direction_costs_a_call_for_each_input_and_the_check():
    slopes = direction(200, 0)
    estimate, calls = solve("auto", lambda u: 4 - u @ slopes, 200, verify=True)
    assert_holds(estimate, ndtr(-4))
    assert calls < 200 + 220


def test_a_shape_that_the_small_design_lacks_goes_on_to_a_full_one():
    along, across = np.linalg.qr(np.random.default_rng(0).standard_normal((40, 2)))[0].T
    estimate, _ = solve("auto", lambda u: 4 - u @ along + (u @ across) ** 2 * 2.5, 40, verify=True)
    assert_holds(estimate, 6.620614e-6)


@pytest.mark.parametrize("budget", [20, 70, 150, 260])
@pytest.mark.parametrize("decay", [0, 0.8])
def test_a_budget_that_is_too_small_says_so(budget, decay):
    slopes = direction(300, decay)
    estimate, calls = solve("auto", lambda u: 4 - u @ slopes, 300, max_calls=budget, verify=True)
    assert estimate.status == "budget_exhausted" and calls <= budget


def test_a_mode_in_inputs_that_the_fit_takes_for_idle_is_found():
    estimate, _ = solve("auto", lambda u: np.minimum(4 - u[:, 0], 9 * (4 - u[:, 70])), 80, verify=True)
    assert_holds(estimate, 2 * ndtr(-4))


def test_a_solver_that_diverges_just_short_of_the_limit_is_counted():
    slopes = direction(60, 1.3)
    estimate, _ = solve("auto", lambda u: np.where(u @ slopes > 3.1, -np.inf, 3.4 - u @ slopes), 60, verify=True)
    assert_holds(estimate, ndtr(-3.1))


@pytest.mark.parametrize("sloped", [True, False])
def test_a_mode_that_shares_the_load_is_not_taken_for_unresolved_slopes(sloped):
    slopes, other = direction(40, 1.3), direction(40, 0, seed=1)
    other = other - (other @ slopes) * slopes
    normal = 0.9 * slopes + np.sqrt(1 - 0.9**2) * other / np.linalg.norm(other)

    def g(u):
        first, second = 3.5 - u @ slopes, 3.6 - u @ normal
        return np.minimum(first, second) if sloped else np.where(second <= 0, -0.1, first)

    both = quad(lambda z: norm.pdf(z) * ndtr((0.9 * z - 3.6) / np.sqrt(1 - 0.9**2)), 3.5, 10)[0]
    assert_holds(solve("auto", g, 40, verify=True)[0], ndtr(-3.5) + ndtr(-3.6) - both)


@pytest.mark.parametrize("dimension", [1, 2, 2500])
def test_the_nearest_point_of_a_plane_is_found_in_any_number_of_inputs(dimension):
    slopes, rng = direction(dimension, 0), np.random.default_rng(0)
    lead = 5 * slopes + rng.normal(0, 0.01, dimension)
    np.testing.assert_allclose(
        nearest_point(lambda u: 4 - u @ slopes, lead, NOWHERE.margin, rng), 4 * slopes, atol=1e-6
    )
