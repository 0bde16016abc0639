"""Verification is handed surrogates that are wrong on purpose."""

import numpy as np
import pytest
from analytic import verify
from rates import assert_rate, errors_off, holds
from scipy.special import ndtr
from scipy.stats import ncx2

PF = ndtr(-3)


def plane(u):
    return 3 - u[:, 0]


@pytest.mark.parametrize(("share", "step"), [(0.01, 1.0), (0.05, 0.5), (0.05, -1.0)])
def test_the_interval_holds_among_the_runs_that_pass_where_errors_are_confined(share, step):
    """The whole procedure, with its stopping rule, on a step that the surrogate lacks."""
    pf = PF * (1 - share) + ndtr(step - 3) * share
    estimates = [
        verify(lambda u: plane(u) - step * (ndtr(-u[:, 1]) < share), plane, 4, seed)[0] for seed in range(6)
    ]
    assert_rate((estimate.status == "converged" and holds(estimate, pf) for estimate in estimates), 0.92)


def test_agreement_bounds_the_error_but_does_not_make_it_zero():
    estimate, calls = verify(plane, plane)
    assert estimate.status == "converged" and estimate.verified and 0.02 < estimate.cov <= 0.05
    assert sum(estimate.details["verification"]["calls"].values()) == calls


def test_no_point_is_paid_for_twice():
    points = []
    _, calls = verify(lambda u: points.append(u) or plane(u), plane, target_cov=0.01)
    assert len(np.unique(np.vstack(points), axis=0)) == calls


def test_a_shifted_surrogate_is_corrected():
    estimate, _ = verify(plane, lambda u: 3.1 - u[:, 0], pf=ndtr(-3.1))
    record = estimate.details["verification"]
    assert record["surrogate_pf"] == ndtr(-3.1)
    assert record["surrogate_pf"] + record["correction"] == pytest.approx(estimate.pf)
    assert estimate.cov <= 0.05 and errors_off(estimate, PF) < 4


@pytest.mark.parametrize(
    "surrogate",
    [lambda u: 0.5 - u[:, 0], lambda u: 3 - u[:, 1], lambda u: 1 + u[:, 0] ** 2],
    ids=["high", "turned", "0"],
)
def test_a_useless_surrogate_is_not_believed(surrogate):
    estimate, _ = verify(plane, surrogate)
    assert estimate.status == "converged" and estimate.verified and errors_off(estimate, PF) < 4


@pytest.mark.parametrize("dimension", [2, 30])
def test_the_search_finds_a_region_that_nothing_points_to(dimension):
    def truth(u):
        return np.where(u[:, 1] < -2.8, -1.0, plane(u))

    estimates = [verify(truth, plane, dimension, seed, target_cov=0.1)[0] for seed in range(3)]
    assert all(estimate.verified and errors_off(estimate, 1 - ndtr(3) * ndtr(2.8)) < 4 for estimate in estimates)


@pytest.mark.parametrize("dimension", [6, 25])
@pytest.mark.parametrize("sloped", [True, False])
def test_a_failure_that_the_surrogate_fits_alone_is_not_thereby_explained(dimension, sloped):
    outpost = np.eye(dimension)[1:4].T @ [3.3, 0, 2]

    def truth(u):
        margin = np.hypot(u[:, 1] - 3, u[:, 2]) - 0.9
        return np.minimum(plane(u), 20 * margin) if sloped else np.where(margin > 0, plane(u), -1.0)

    def dimpled(u):
        return plane(u) - 4 * np.exp(-8 * np.sum((u - outpost) ** 2, axis=1))

    estimate, _ = verify(truth, dimpled, dimension, called=outpost[None], target_cov=0.1)
    assert estimate.verified and errors_off(estimate, 1 - ndtr(3) * ncx2.sf(0.9**2, 2, 9)) < 4


def test_a_tighter_target_is_met_with_more_calls():
    (_, usual), (tight, calls) = verify(plane, plane), verify(plane, plane, target_cov=0.01)
    assert tight.cov <= 0.01 and calls > 2 * usual


@pytest.mark.parametrize("budget", [1, 10, 25, 40])
def test_too_small_a_budget_is_kept_and_named(budget):
    estimate, calls = verify(plane, plane, max_calls=budget)
    assert calls <= budget and estimate.status == "budget_exhausted" and "max_calls" in estimate.warnings[-1]
