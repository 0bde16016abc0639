"""Fewer calls than inputs, and the check of a surrogate that leaves some of them as noise."""

import numpy as np
import pytest
from analytic import CountedFunction, solve
from rates import assert_rate, errors_off
from scipy.special import ndtr

import kslib
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Points, Surrogate
from kslib.sampling.nearest import nearest_point
from kslib.sampling.regions import NOWHERE
from kslib.sampling.strata import pooled
from kslib.verification.forerunners import as_forerunner, counting_beside
from kslib.verification.frozen import Frozen
from kslib.verification.noise_check import NoiseCheck
from kslib.verification.triage import Triage


def direction(dimension, decay, seed=0):
    slopes = np.random.default_rng(seed).standard_normal(dimension) / np.arange(1.0, dimension + 1) ** decay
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
    assert result.calls < 500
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
    assert result.calls < 500


def test_a_dense_direction_costs_a_call_for_each_input_and_the_check():
    slopes = direction(200, 0)
    estimate, calls = solve("auto", lambda u: 4 - u @ slopes, 200, verify=True)
    assert_holds(estimate, ndtr(-4))
    assert calls < 200 + 220


def test_a_shape_that_the_small_design_lacks_goes_on_to_a_full_one():
    along, across = np.linalg.qr(np.random.default_rng(0).standard_normal((40, 2)))[0].T
    estimate, _ = solve("auto", lambda u: 4 - u @ along + (u @ across) ** 2 * 2.5, 40, verify=True)
    assert_holds(estimate, 6.620614e-6)
    assert estimate.details["chosen"] == "PLS-PCE"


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


def test_triage_tells_unresolved_slopes_from_a_mode_that_shares_the_load():
    rng, surrogate = np.random.default_rng(0), Surrogate(lambda z: 3.5 - z[:, 0], np.eye(200, 1), noise=0.1)
    weak, other = np.linalg.qr(np.vstack([np.zeros(2), rng.standard_normal((199, 2))]))[0].T
    u = 3.5 * rng.standard_normal((20_000, 200))
    u = u[(surrogate(u) > 0.4) & (surrogate(u) < 1.5)]

    def plane(u):
        return surrogate(u) - 0.1 * u @ weak

    def cliff(u):
        return np.where(0.9 * u[:, 0] + 0.44 * u @ other > 3.6, -0.1, plane(u))

    def kink(u):
        return np.minimum(plane(u), 3.6 - 0.9 * u[:, 0] - 0.44 * u @ other)

    def bent(u):
        return np.expm1(0.2 * plane(u)) / 0.2 - 0.002 * (u @ other) ** 2

    triage, leads = Triage(surrogate, bent), u[bent(u) <= 0][:100]
    assert (
        np.mean(
            [
                triage.is_smooth(lead) and triage.is_within_noise(lead, Points(u[:48], bent(u[:48])))
                for lead in leads
            ]
        )
        > 0.9
    )
    for g in (cliff, kink):
        leads = u[(g(u) <= 0) & (plane(u) > 0)][:100]
        assert np.mean([Triage(surrogate, g).is_smooth(lead) for lead in leads]) < 0.1


def check_of(surrogate, g, rng):
    frozen = Frozen.of(surrogate, np.empty((0, 2)), 0.01, rng)
    return NoiseCheck(frozen, ExperimentalDesign(CountedFunction(g, 2)), 0.1, rng)


def plane(beta, noise):
    return Surrogate(lambda z: beta - z[:, 0], np.eye(2, 1), noise=noise)


@pytest.mark.parametrize("stated", [0.1, 0.2, 0.3])
def test_pooled_checks_are_unbiased_and_know_their_scatter_whatever_noise_was_stated(stated):
    rng, pf, errors, scores = np.random.default_rng(0), ndtr(-3 / np.hypot(1, 0.2)), [], []
    for _ in range(40):
        checks = [check_of(plane(beta, stated), lambda u: 3 - u @ [1, 0.2], rng) for beta in (2.9, 3.05)]
        for check in checks:
            check.extend(100)
        stratum = pooled([check.tally() for check in checks])
        errors.append(stratum.pf - pf)
        scores.append(errors[-1] / np.sqrt(stratum.variance.total))
    assert abs(np.mean(errors)) < 4 * np.std(errors) / np.sqrt(len(errors))
    assert 0.5 < np.std(scores) < 1.4


def test_a_check_that_was_aimed_elsewhere_stops_counting():
    rng = np.random.default_rng(0)
    forerunners, g = [], lambda u: 3 - u[:, 0]
    mirrored = Surrogate(lambda z: 3 + z[:, 0], np.eye(2, 1), noise=0.05)
    for calls, surrogate in enumerate([plane(3.02, 0.1), plane(2.5, 0.1), mirrored], 16):
        (check := check_of(surrogate, g, rng)).extend(calls)
        forerunners.append(as_forerunner(check, rng))
    assert [tally.calls for tally in counting_beside(check_of(plane(3, 0.05), g, rng), forerunners, rng)] == [16]


@pytest.mark.parametrize("dimension", [1, 2, 2500])
def test_the_nearest_point_of_a_plane_is_found_in_any_number_of_inputs(dimension):
    slopes, rng = direction(dimension, 0), np.random.default_rng(0)
    lead = 5 * slopes + rng.normal(0, 0.01, dimension)
    np.testing.assert_allclose(
        nearest_point(lambda u: 4 - u @ slopes, lead, NOWHERE.margin, rng), 4 * slopes, atol=1e-6
    )
