"""Verification is handed surrogates that are wrong on purpose."""

import numpy as np
import pytest
from analytic import CountedFunction
from rates import assert_rate, errors_off
from scipy.special import ndtr
from scipy.stats import binom

from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, Surrogate
from kslib.estimation.task import Task
from kslib.verification.check import Check
from kslib.verification.evidence import Evidence
from kslib.verification.frozen import Frozen
from kslib.verification.loop import solve_with_surrogate
from kslib.verification.outposts import beside_outposts
from kslib.verification.verdict import Verdict

PF = ndtr(-3)
RUNS = 40


def plane(u):
    return 3 - u[:, 0]


def verify(truth, surrogate, dimension=2, seed=0, max_calls=None, **settings):
    g = CountedFunction(truth, dimension, max_calls)
    learned = Estimate("converged", 0.5, surrogate=Surrogate(surrogate))
    return solve_with_surrogate(Task(g, np.random.default_rng(seed), **settings), lambda design: learned), g.calls


@pytest.mark.parametrize(
    "surrogate", [lambda u: 3.1 - u[:, 0], lambda u: 2.9 - u[:, 0], lambda u: 3 - u[:, 0] + 0.15 * u[:, 1]]
)
def test_the_check_is_unbiased_and_its_interval_holds(surrogate):
    rng, verdicts, sharpened = np.random.default_rng(0), [], []
    frozen = Frozen.of(Surrogate(surrogate), np.empty((0, 2)), 0.002, rng)
    for _ in range(100):
        check = Check(frozen, ExperimentalDesign(CountedFunction(plane, 2)), 0.1, rng)
        check.extend(150)
        verdicts.append(Verdict((check.stratum(),)))
        sharpened.append(check.sharpened() / PF)
    ratios = np.array([verdict.pf for verdict in verdicts]) / PF
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / 10 + 0.005
    assert sum(verdict.interval[0] <= PF <= verdict.interval[1] for verdict in verdicts) >= 90
    assert np.mean((np.array(sharpened) - 1) ** 2) < 1.2 * np.mean((ratios - 1) ** 2)


@pytest.mark.parametrize(("share", "step"), [(0.01, 1.0), (0.02, 0.6), (0.05, 0.5), (0.05, -1.0)])
def test_the_interval_holds_among_the_runs_that_pass_where_errors_are_confined(share, step):
    """The whole procedure, with its stopping rule and its retries, on a step that the surrogate never learns."""
    pf = PF * (1 - share) + ndtr(step - 3) * share
    estimates = [
        verify(lambda u: plane(u) - step * (ndtr(-u[:, 1]) < share), plane, 4, seed)[0] for seed in range(RUNS)
    ]
    held = [
        estimate.interval[0] <= pf <= estimate.interval[1]
        for estimate in estimates
        if estimate.status == "converged"
    ]
    assert len(held) >= RUNS / 2 and binom.cdf(sum(held), len(held), 0.92) > 0.01


def test_agreement_bounds_the_error_but_does_not_make_it_zero():
    estimate, calls = verify(plane, plane)
    assert estimate.status == "converged" and estimate.verified and 0.02 < estimate.cov <= 0.05
    assert sum(estimate.details["verification"]["calls"].values()) == calls


def test_no_point_is_paid_for_twice():
    rng, g = np.random.default_rng(0), CountedFunction(plane, 2)
    design = ExperimentalDesign(g)
    check = Check(Frozen.of(Surrogate(plane), np.empty((0, 2)), 0.01, rng), design, 0.1, rng)
    check.extend(150)
    check.extend(250)
    assert len(np.unique(design.u, axis=0)) == g.calls < len(check.true) == 400
    assert np.array_equal(check.true, check.predicted)


def test_a_shifted_surrogate_is_corrected():
    estimate, _ = verify(plane, lambda u: 3.1 - u[:, 0])
    record = estimate.details["verification"]
    assert record["surrogate_pf"] == pytest.approx(ndtr(-3.1), rel=0.03)
    assert record["surrogate_pf"] + record["correction"] == pytest.approx(estimate.pf)
    assert abs(estimate.pf / PF - 1) < 4 * estimate.cov <= 0.2


@pytest.mark.parametrize(
    "surrogate",
    [lambda u: 0.5 - u[:, 0], lambda u: 3 - u[:, 1], lambda u: 1 + u[:, 0] ** 2],
    ids=["high", "turned", "0"],
)
def test_a_useless_surrogate_is_not_believed(surrogate):
    estimate, _ = verify(plane, surrogate)
    assert estimate.status == "not_converged" and "does not suit" in estimate.warnings[-1]


@pytest.mark.parametrize("dimension", [2, 30])
def test_the_search_finds_a_region_that_nothing_points_to(dimension):
    def truth(u):
        return np.where(u[:, 1] < -2.8, -1.0, plane(u))

    estimates = [verify(truth, plane, dimension, seed)[0] for seed in range(6)]
    assert_rate((estimate.details["verification"]["regions_found"] >= 1 for estimate in estimates), 0.97)
    assert all(errors_off(estimate, 1 - ndtr(3) * ndtr(2.8)) < 4 for estimate in estimates if estimate.verified)


@pytest.mark.parametrize("dimension", [6, 25])
@pytest.mark.parametrize("sloped", [True, False])
def test_a_failure_that_the_surrogate_fits_alone_is_not_thereby_explained(dimension, sloped):
    outpost = np.eye(dimension)[1:4].T @ [3.3, 0, 2]

    def truth(u):
        margin = np.hypot(u[:, 1] - 3, u[:, 2]) - 0.9
        return np.minimum(plane(u), 20 * margin if sloped else np.where(margin > 0, np.inf, -1.0))

    def dimpled(u):
        return plane(u) - 4 * np.exp(-8 * np.sum((u - outpost) ** 2, axis=1))

    frozen = Frozen.of(Surrogate(dimpled), outpost[None], 0.01, rng := np.random.default_rng(0))
    known = Evidence(frozen, rng).known
    u = beside_outposts(frozen, np.vstack([outpost, 3.2 * np.eye(dimension)[0]]), known, truth, rng)
    assert known(outpost[None])[0] and not known(u).any() and (truth(u) <= 0).any()
    assert len(beside_outposts(frozen, 3.2 * np.eye(dimension)[:1], known, truth, rng)) == 0


def test_a_tighter_target_is_met_with_more_calls():
    (_, usual), (tight, calls) = verify(plane, plane), verify(plane, plane, target_cov=0.01)
    assert tight.cov <= 0.01 and calls > 3 * usual


@pytest.mark.parametrize("budget", [1, 10, 40, 80])
def test_too_small_a_budget_is_kept_and_named(budget):
    estimate, calls = verify(plane, plane, max_calls=budget)
    assert calls <= budget and estimate.status == "budget_exhausted" and "max_calls" in estimate.warnings[-1]
