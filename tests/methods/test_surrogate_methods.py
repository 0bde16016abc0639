"""Each surrogate method without verification, and each of its options."""

import numpy as np
import pytest
from analytic import FOUR_BRANCH_PF, CountedFunction, four_branch, solve
from rates import assert_rate, errors_off, holds
from scipy.special import ndtr

from kslib.estimation.task import Task
from kslib.methods import ak_mcs
from kslib.methods.options import AkMcsOptions


def assert_within_its_error(estimate, pf):
    assert estimate.status == "converged" and not estimate.verified
    assert estimate.cov < 0.15 and abs(estimate.pf / pf - 1) < 4 * estimate.cov


def product(u):
    return np.exp(0.3 * 3.5) - np.exp(0.3 * u.sum(axis=1) / np.sqrt(u.shape[1]))


@pytest.mark.parametrize("method", ["assis", "apcb-mcs", "ak-mcs", "sser"])
def test_all_four_branches_are_found(method):
    estimate, calls = solve(method, four_branch, 2)
    assert_within_its_error(estimate, FOUR_BRANCH_PF)
    diagonals = np.array([[1, 1], [-1, -1], [1, -1], [-1, 1]])
    assert (estimate.surrogate(2.4 * diagonals) < 0).all() and calls < 400


@pytest.mark.parametrize("method", ["ssis", "assis", "apcb-mcs", "ak-mcs", "sser"])
def test_a_rare_event_needs_no_options(method):
    assert_within_its_error(solve(method, lambda u: 5.2 - u.sum(axis=1) / np.sqrt(2), 2)[0], ndtr(-5.2))


@pytest.mark.parametrize(("method", "options"), [("ssis", {}), ("assis", {"max_degree": 5})])
def test_many_inputs_cost_few_more_calls_than_there_are_inputs(method, options):
    estimate, calls = solve(method, product, 150, **options)
    assert_within_its_error(estimate, ndtr(-3.5))
    assert estimate.details["directions"] == 1 and calls < 350


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("assis", {"form": "w", "max_directions": 2, "max_degree": 4, "batch": 8}),
        ("assis", {"form": "r", "max_directions": 2, "max_degree": 4, "batch": 8}),
        ("ssis", {"initial_samples": 20, "level_samples": 15, "burn_in": 0, "samples": 300}),
        ("apcb-mcs", {"design": "lhs", "bootstrap": "full", "replicates": 20}),
        ("apcb-mcs", {"design": "sobol", "batch": 1}),
        ("ak-mcs", {"trend": "pce", "learning": "u"}),
        ("ak-mcs", {"trend": "constant", "initial": 8}),
    ],
)
def test_options_keep_the_answer(method, options):
    assert_within_its_error(solve(method, product, 3, **options)[0], ndtr(-3.5))


def test_a_learning_step_is_one_batch():
    sizes = []
    g = CountedFunction(lambda u: sizes.append(len(u)) or four_branch(u), 2)
    ak_mcs.solve(Task(g, np.random.default_rng(0), verify=False), AkMcsOptions(initial=12, batch=6))
    assert sizes[:3] == [12, 6, 6]


def jump(u):
    return np.where(u[:, 1] > 1, 2, 3.5) - u[:, 0]


JUMP_PF = ndtr(-1) * ndtr(-2) + ndtr(1) * ndtr(-3.5)


@pytest.fixture(scope="module")
def sser_at_a_jump():
    return [solve("sser", jump, 2, seed)[0] for seed in range(24)]


def test_sser_follows_a_jump(sser_at_a_jump):
    assert_rate((run.status == "converged" and abs(run.pf / JUMP_PF - 1) < 0.15 for run in sser_at_a_jump), 0.9)


@pytest.mark.xfail(strict=True, reason="the replicates do not know how uncertain the place of a cut is")
def test_the_interval_of_unverified_sser_holds_at_a_jump(sser_at_a_jump):
    assert_rate((holds(run, JUMP_PF) for run in sser_at_a_jump), 0.95)


def test_verification_gives_sser_an_error_bar_that_holds_at_a_jump():
    estimates = [solve("sser", jump, 2, seed, verify=True)[0] for seed in range(8)]
    assert_rate((estimate.verified and errors_off(estimate, JUMP_PF) < 3 for estimate in estimates), 0.95)


def test_learning_that_is_cut_short_says_so():
    estimate, _ = solve("apcb-mcs", four_branch, 2, initial=8, max_added=2)
    assert estimate.status != "converged" and estimate.warnings
