"""The methods `sis` and `subset`, and the pooling of their runs."""

import numpy as np
import pytest
from analytic import CountedFunction, solve
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

from kslib.errors import SpecError
from kslib.estimation.task import Task
from kslib.methods.subset import pool_runs
from kslib.methods.table import load_method

both = pytest.mark.parametrize("method", ["sis", "subset"])


def plane(u):
    return 3 - u[:, 0]


def pooled(function, seed=0, max_calls=None, target_cov=0.1):
    g = CountedFunction(function, 2, max_calls)
    return pool_runs(Task(g, np.random.default_rng(seed), target_cov), np.empty((0, 2))), g.calls


def test_the_error_bar_holds_on_a_narrow_valley_where_levels_are_correlated():
    def valley(u):
        return 4 + 5 / 4 * (u[:, 0] - u[:, 1]) ** 2 - u.sum(axis=1) / np.sqrt(10)

    truth = 6.620614e-6
    estimates = [solve("subset", valley, 10, seed)[0] for seed in range(150)]
    ratios = np.array([estimate.pf for estimate in estimates]) / truth

    assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(len(ratios))
    assert 1 / 1.3 < np.mean([estimate.cov for estimate in estimates]) / ratios.std() < 1.3
    assert np.mean([estimate.interval[0] <= truth <= estimate.interval[1] for estimate in estimates]) > 0.88


@both
@pytest.mark.parametrize(
    ("function", "truth"),
    [
        pytest.param(lambda u: 8.5 - u[:, 0], ndtr(-8.5), id="far tail"),
        pytest.param(lambda u: np.ceil(3 - u[:, 0]), ndtr(-3), id="steps"),
        pytest.param(lambda u: np.where(u[:, 0] > 2, -1.0, 1.0), ndtr(-2), id="pass or fail"),
        pytest.param(lambda u: np.maximum(plane(u), 0), ndtr(-3), id="zero in failure"),
        pytest.param(lambda u: 1 - np.exp(8 * (u[:, 0] - 4.5)), ndtr(-4.5), id="nearly constant at first"),
        pytest.param(lambda u: np.where(u[:, 1] > -1, np.inf, plane(u)), ndtr(-3) * ndtr(-1), id="safe crashes"),
        pytest.param(
            lambda u: np.where(u[:, 1] > 2.5, -np.inf, plane(u)),
            1 - ndtr(3) * ndtr(2.5),
            id="failing crashes",
        ),
    ],
)
def test_awkward_limit_states(method, function, truth):
    estimate, _ = solve(method, function, 2, samples=5000)
    assert estimate.status == "converged"
    assert abs(np.log(estimate.pf / truth)) < 4 * estimate.cov < 3


@both
@given(max_calls=st.integers(1, 3000), max_runs=st.sampled_from([1, 5]))
def test_the_budget_is_kept_and_named(method, max_calls, max_runs):
    estimate, calls = solve(method, plane, 2, max_calls=max_calls, samples=200, max_runs=max_runs)
    unlimited, needed = solve(method, plane, 2, samples=200, max_runs=max_runs)
    assert calls <= max_calls
    if needed > max_calls:
        assert estimate.status == "budget_exhausted"
    elif max_runs == 1:
        assert (estimate.status, estimate.pf) == (unlimited.status, unlimited.pf)


@both
def test_failure_points_are_a_sample_of_the_tail(method):
    failures = solve(method, plane, 2, max_runs=3)[0].failures
    assert len(failures.u) <= 2000
    assert np.all(plane(failures.u) <= 0)
    assert failures.weights.sum() == pytest.approx(1)
    assert failures.weights @ failures.u[:, 0] == pytest.approx(3.283, abs=0.08)


@both
def test_a_single_family_gets_no_error_bar(method):
    options = {"chain_length": 10} if method == "sis" else {}
    estimates = [solve(method, lambda u: 4 - u[:, 0], 1, seed, samples=10, **options)[0] for seed in range(10)]
    assert all(estimate.status != "converged" for estimate in estimates)
    assert all(estimate.cov is None for estimate in estimates)


@both
def test_levels_that_would_not_fit_in_memory_are_refused(method):
    with pytest.raises(SpecError, match=r"method\.samples"):
        solve(method, plane, 5000, samples=1_000_000)


def test_pooling_reaches_its_target_with_an_honest_interval():
    estimates = [pooled(plane, seed)[0] for seed in range(60)]
    assert all(estimate.status == "converged" and estimate.cov <= 0.1 for estimate in estimates)
    assert np.mean([estimate.interval[0] <= ndtr(-3) <= estimate.interval[1] for estimate in estimates]) > 0.85


@both
def test_a_pool_of_small_runs_is_unbiased(method):
    g = CountedFunction(lambda u: 4 - u[:, 0], 1)
    sampler = load_method(method)
    estimate = sampler.solve(Task(g, np.random.default_rng(0), 0.03), sampler.options(samples=300, max_runs=2000))
    assert estimate.status == "converged"
    assert abs(np.log(estimate.pf / ndtr(-4))) < 3 * estimate.cov


def test_pooling_says_what_stopped_it():
    starved, calls = pooled(plane, max_calls=5000, target_cov=0.01)
    assert (starved.status, calls <= 5000) == ("budget_exhausted", True)
    assert abs(np.log(starved.pf / ndtr(-3))) < 4 * starved.cov
    assert solve("subset", plane, 2, samples=200, max_runs=2)[0].status == "not_converged"
    assert pooled(lambda u: np.ones(len(u)))[0].status == "no_failure_found"
