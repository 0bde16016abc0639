"""Limit states on which a method is easily sure and wrong, all as black boxes."""

from itertools import islice

import numpy as np
import pytest
from analytic import CountedFunction
from rates import assert_rate, errors_off
from scipy.special import ndtr
from scipy.stats import ncx2

from kslib.estimation.task import Task
from kslib.methods.table import load_method


def solve(name, function, dimension, seed=0, max_calls=None, options=None, **settings):
    """Returns the estimate, and every call's point and value."""
    calls = []

    def recorded(u):
        calls.append((u, function(u)))
        return calls[-1][1]

    method, g = load_method(name), CountedFunction(recorded, dimension, max_calls)
    estimate = method.solve(Task(g, np.random.default_rng(seed), **settings), method.options(**options or {}))
    return estimate, np.vstack([u for u, _ in calls]), np.concatenate([values for _, values in calls])


def corner(u):
    return 0.9 - u[:, 1:6].min(axis=1)


CORNER_PF = 1 - ndtr(4.2) * (1 - ndtr(-0.9) ** 5)


corners = pytest.mark.parametrize(
    ("g", "dimension"),
    [
        (lambda u: np.where(corner(u) < 0, -1.0, 4.2 - u[:, 0]), 30),
        (lambda u: np.minimum(4.2 - u[:, 0], 10 * corner(u)), 10),
    ],
    ids=["cliff", "slope"],
)


@corners
def test_a_corner_that_a_call_has_met_is_in_the_answer(g, dimension):
    runs = (solve("auto", g, dimension, seed, max_calls=8000, target_cov=0.2) for seed in range(12))
    estimate = next(estimate for estimate, u, _ in runs if (corner(u) < 0).any())
    assert CORNER_PF / 2 < estimate.pf < 2 * CORNER_PF  # the plane alone has a sixteenth
    assert errors_off(estimate, CORNER_PF) < 4 if estimate.verified else estimate.status == "budget_exhausted"


@corners
def test_a_corner_that_is_known_but_not_integrated_blocks_the_verdict(g, dimension):
    runs = (solve("auto", g, dimension, seed, max_calls=300, target_cov=0.2) for seed in range(30))
    met = list(islice((estimate for estimate, u, _ in runs if (corner(u) < 0).any()), 5))
    assert met and all(errors_off(estimate, CORNER_PF) < 4 for estimate in met if estimate.verified)


def test_a_step_on_a_fiftieth_of_the_boundary_is_in_the_answer():
    pf = ndtr(-3.5) * ndtr(2.05) + ndtr(-2.7) * ndtr(-2.05)
    estimate, _, _ = solve("auto", lambda u: 3.5 - u[:, 0] - np.where(u[:, 1] > 2.05, 0.8, 0), 30)
    assert estimate.status == "converged" and errors_off(estimate, pf) < 3.5  # without the step it is 5 off


@pytest.mark.parametrize("method", ["sis", "subset"])
def test_the_samplers_find_the_mode_that_g_does_not_slope_to(method):
    def after_breitung(u):
        a, b = u.T
        return np.minimum(np.where(a > 3.5, 4 - a, 0.85 - 0.1 * a), np.where(b > 2, 0.5 - 0.1 * b, 2.3 - b))

    pf = 1 - ndtr(4) * ndtr(5)
    estimates = [solve(method, after_breitung, 2, seed)[0] for seed in range(60)]
    converged = [estimate for estimate in estimates if estimate.status == "converged"]
    assert len(converged) >= 30 and min(estimate.pf for estimate in converged) > pf / 10
    assert np.mean([estimate.interval[0] <= pf <= estimate.interval[1] for estimate in converged]) > 0.85


def test_a_response_history_at_the_end_of_its_budget_holds_or_is_unverified():
    times = 0.05 * np.maximum(np.subtract.outer(np.arange(1, 121), np.arange(120)), 0)
    response = np.exp(-0.1 * np.pi * times) * np.sin(2 * np.pi * times)
    response /= np.linalg.norm(response[-1])

    def g(u):
        return 4.3 - np.abs(u @ response.T).max(axis=1)

    rng = np.random.default_rng(0)
    pf = np.mean([np.mean(g(rng.standard_normal((20_000, 120))) <= 0) for _ in range(25)])  # a CoV of 8%
    estimate, u, _ = solve("auto", g, 120, max_calls=13_000)
    assert estimate.status == "budget_exhausted" and len(u) > 10_000
    assert estimate.interval is None if not estimate.verified else errors_off(estimate, pf) < 4


def collapsing(u):
    return np.where(u[:, 0] + u[:, 1] / 2 > 3.9, -np.inf, 6 - u[:, 0] - 0.3 * u[:, 2])


COLLAPSE_PF = ndtr(-3.9 / np.sqrt(1.25))  # the slope adds 5e-9 at most


@pytest.mark.parametrize("seed", range(3))
def test_a_budget_too_small_for_a_collapse_gives_no_pf_that_leaves_it_out(seed):
    estimate, _, values = solve("auto", collapsing, 6, seed, max_calls=200)
    assert np.isneginf(values).any() and estimate.status == "budget_exhausted"
    if estimate.verified:
        assert errors_off(estimate, COLLAPSE_PF) < 4
    else:
        assert estimate.interval is None and (estimate.pf is None or estimate.pf > COLLAPSE_PF / 10)


def test_a_larger_budget_gives_the_pf_of_a_collapse():
    estimates = [solve("auto", collapsing, 6, seed, max_calls=3000, target_cov=0.15)[0] for seed in range(4)]
    assert_rate((estimate.verified and errors_off(estimate, COLLAPSE_PF) < 3 for estimate in estimates), 0.97)


@pytest.mark.parametrize("method", ["auto", "assis", "ak-mcs"])
def test_a_few_calls_verify_nothing(method):
    estimate, _, _ = solve(method, lambda u: 3 - u[:, 0], 2, max_calls=12)
    assert (estimate.status, estimate.verified, estimate.interval) == ("budget_exhausted", False, None)


@pytest.mark.parametrize("budget", [30, 150, 1000])
def test_auto_spends_a_small_budget_and_does_not_advise_itself(budget):
    estimate, u, _ = solve("auto", lambda u: 3.5 - np.abs(u).max(axis=1), 25, max_calls=budget)
    assert estimate.status == "budget_exhausted" and len(u) >= 0.85 * budget
    assert "max_calls" in estimate.warnings[-1] and "method: auto" not in " ".join(estimate.warnings)


@pytest.mark.parametrize("method", ["auto", "sis", "subset"])
def test_a_very_safe_design_gets_a_verified_bound_within_its_limit(method):
    estimate, _, _ = solve(method, lambda u: 14 - u[:, 0], 3, required_pf=1e-12)
    assert estimate.verified and estimate.interval[1] <= 1e-12


@pytest.mark.parametrize("method", ["auto", "sis", "subset"])
def test_a_safe_slope_does_not_hide_a_cliff_behind_a_bound(method):
    estimate, _, _ = solve(method, lambda u: np.where(u[:, 1] > 4, -1.0, 14 - u[:, 0]), 3, target_cov=0.2)
    assert estimate.pf > ndtr(-4) / 10 and (estimate.status != "converged" or errors_off(estimate, ndtr(-4)) < 4)


@pytest.mark.parametrize(("method", "start"), [("auto", 0.2), ("auto", 2.3), ("subset", 0.2), ("mc", 2.3)])
def test_failed_calls_that_count_as_safe_are_also_counted_as_failures(method, start):
    def crashing(u):
        return np.where(u[:, 1] > start, np.inf, 3 - u[:, 0])

    settings = {"target_cov": 0.1, "errors_are_safe": True}
    estimates = [solve(method, crashing, 4, seed, **settings)[0] for seed in range(5)]
    assert_rate((errors_off(estimate, ndtr(-3) * ndtr(start)) < 3 for estimate in estimates), 0.97)
    others = [estimate.if_errors_fail for estimate in estimates]
    assert_rate((other and errors_off(other, 1 - ndtr(3) * ndtr(start)) < 3 for other in others), 0.95)


def with_scattered_errors(method, share, seeds):
    """What each run says that pf would be, if its failed calls were failures."""

    def flaky(u):
        return np.where(u[:, 1] * 1e4 % 1 < share, np.inf, 4 - u[:, 0])

    return [solve(method, flaky, 4, seed, errors_are_safe=True)[0].if_errors_fail for seed in range(seeds)]


@pytest.mark.parametrize(("method", "seeds"), [("auto", 4), ("subset", 5)])
def test_frequent_scattered_failed_calls_are_counted(method, seeds):
    others = with_scattered_errors(method, 0.15, seeds)
    assert_rate((other and errors_off(other, 0.15) < 3 for other in others), 0.95)


def test_rare_scattered_failed_calls_are_not_taken_for_a_small_region():
    others = with_scattered_errors("auto", 0.02, 8)  # most runs cannot tell, and say nothing
    assert all(errors_off(other, 0.02) < 4 for other in others if other)


def band(u):
    return np.where(np.abs(u[:, 1] - 3.05) < 0.05, -1.0, 4 - u[:, 0])


BAND_PF = 1 - ndtr(4) * (1 - ndtr(3.1) + ndtr(3))


@pytest.mark.parametrize("method", ["sis", "subset"])
def test_a_few_stray_chains_do_not_stand_for_a_region(method):
    intervals = [estimate.interval for seed in range(50) if (estimate := solve(method, band, 8, seed)[0]).verified]
    assert len(intervals) >= 25 and np.mean([low <= BAND_PF <= high for low, high in intervals]) > 0.85


def test_a_budget_that_ends_just_after_the_levels_does_not_pass_them_unaudited():
    for seed in range(10):
        levels = len(solve("subset", band, 8, seed, verify=False)[1])
        estimate, _, _ = solve("subset", band, 8, seed, max_calls=levels + 100)
        assert estimate.status == "budget_exhausted"
        assert not estimate.verified or estimate.interval[1] > BAND_PF / 2


@pytest.mark.parametrize("budget", range(7000, 9000, 300))
def test_the_levels_keep_calls_back_for_their_search(budget):
    estimate, _, _ = solve("subset", lambda u: 3.5 - u[:, 0], 2, max_calls=budget)
    assert estimate.verified and errors_off(estimate, ndtr(-3.5)) < 4


def failing_once():
    calls = 0

    def g(u):
        nonlocal calls
        calls, values = calls + len(u), 4 - u[:, 0]
        if calls - len(u) <= 3000 < calls:
            values[0] = -1.0
        return values

    return g


def test_a_failure_at_a_middle_level_is_followed_up():
    """In the other runs its chain takes over the levels, which then give no error bar either."""
    estimates = [solve("sis", failing_once(), 5, seed)[0] for seed in range(40)]
    assert_rate(("right beside it" in " ".join(estimate.warnings) for estimate in estimates), 0.4)
    assert_rate((not estimate.verified for estimate in estimates), 0.9)


def test_pooled_runs_keep_a_region_that_only_a_later_one_meets():
    def in_disc(u):
        return np.hypot(u[:, 2] - 2, u[:, 3] - 2) < 0.15

    def g(u):
        return np.where(in_disc(u) | (u[:, 1] > 4.1), -1.0, 4 - u[:, 0])

    pf = 1 - ndtr(4) * ndtr(4.1) * ncx2.sf(0.15**2, 2, 8)
    runs = [solve("subset", g, 6, seed, options={"max_runs": 30}) for seed in range(20)]
    met = [estimate for estimate, u, _ in runs if in_disc(u).sum() > 100 and estimate.verified]
    assert len(met) >= 5 and min(estimate.interval[1] for estimate in met) > pf / 2


def scattered(u):
    return np.where((u[:, 1] * 1e7 + u[:, 0] * 3e6) % 1 < 5e-3, -1.0, 4 - u[:, 0])


@pytest.mark.parametrize(("method", "budget"), [("auto", 700), ("assis", 700), ("sis", 30_000)])
def test_a_failure_in_no_region_is_not_explained_away(method, budget):
    runs = (solve(method, scattered, 5, seed, max_calls=budget) for seed in range(40))
    touched = (estimate for estimate, u, values in runs if np.any((values <= 0) & (u[:, 0] < 2)))
    for estimate in (next(touched), next(touched)):
        assert not estimate.verified or estimate.interval[1] > 5e-3 / 2  # the slope alone gives 3e-5
