"""A surrogate is exact, and predicts a region that its own integral seldom hits."""

import numpy as np
import pytest
from analytic import CountedFunction
from scipy.special import ndtr
from scipy.stats import ncx2

import kslib
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Estimate, FailureSample, Surrogate
from kslib.estimation.task import Task
from kslib.sampling.integration import audit
from kslib.sampling.mixture import Mixture
from kslib.verification.frozen import Frozen
from kslib.verification.loop import solve_with_surrogate
from kslib.verification.search import Search
from kslib.verification.trial import Trial

NO_FAILURES = np.empty((0, 2))


def band(half, beta=5.0):
    """Beside a plane. Also the exact pf."""
    pf = ndtr(-beta) + ndtr(2 + half) - ndtr(2 - half)
    return lambda u: np.minimum(beta - u[:, 0], np.abs(u[:, 1] - 2) - half), pf


def around(*points):
    return Mixture(np.array(points, dtype=float), np.ones((len(points), 2)), np.full(len(points), 1 / len(points)))


def agrees(frozen, exact):
    return abs(np.log(frozen.pf / exact)) < 4 * frozen.integral.cov


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("middle", "half"), [(2.5, 0.005), (0, 0.0006)])
def test_a_frozen_surrogate_s_integral_holds_a_thin_band_that_it_predicts(seed, middle, half):
    def g(u):
        return np.where(np.abs(u[:, 1] - middle) < half, -1.0, 3.5 - u[:, 0])

    exact = ndtr(-3.5) + ndtr(middle + half) - ndtr(middle - half)
    frozen = Frozen.of(Surrogate(g), NO_FAILURES, 0.01, np.random.default_rng(seed))
    assert frozen.pf == pytest.approx(exact, rel=5 * frozen.integral.cov + 0.01)


def test_a_small_island_that_the_audit_meets_stays_in_the_integral(monkeypatch):
    def g(u):
        return np.where(np.linalg.norm(u[:, 1:] + [1.5, 0, 0, 0], axis=1) < 0.25, -1.0, 4 - u[:, 0])

    def watched(*arguments):
        audits.append(audit(*arguments))
        return audits[-1]

    exact, audits = ndtr(-4) + ncx2.cdf(0.25**2, 4, 1.5**2), []
    monkeypatch.setattr("kslib.verification.own_integral.audit", watched)
    for seed in range(8):
        frozen = Frozen.of(Surrogate(g), np.empty((0, 5)), 0.02, np.random.default_rng(seed))
        assert agrees(frozen, exact) or not len(audits[-1][0])
    assert sum(len(u) > 0 for u, _ in audits) >= 3


@pytest.mark.parametrize("seed", range(2))
def test_a_design_point_gets_draws_enough_to_show_its_region(seed):
    g, exact = band(2e-5)
    surrogate, sightings = Surrogate(g, regions=around([5, 0], [0, 2])), []
    assert agrees(Frozen.of(surrogate, NO_FAILURES, 0.006, np.random.default_rng(seed), sightings), exact)
    assert (np.abs(sightings[0].u[:, 1] - 2) < 2e-5).any()


def test_a_region_that_was_hit_once_widens_every_later_integral_that_misses_it():
    g, _ = band(1e-12)
    seen = FailureSample(np.array([[0.0, 2.0]]), np.array([1e-6]))
    blind, warned, mistaken = (
        Frozen.of(Surrogate(function), NO_FAILURES, 0.006, np.random.default_rng(0), sightings).integral.cov
        for function, sightings in ((g, []), (g, [seen]), (lambda u: 5 - u[:, 0], [seen]))
    )
    assert max(blind, mistaken) < 0.02 and warned > 0.3


def solve(g, regions, seed):
    task = Task(CountedFunction(g, 2), np.random.default_rng(seed))
    learned = Estimate("converged", None, surrogate=Surrogate(g, regions=regions))
    return solve_with_surrogate(task, lambda design: learned), task.g.calls


def test_a_band_that_is_the_only_region_is_verified_although_the_pool_holds_no_failure():
    g, exact = band(5e-5, beta=30)
    regions = around([0, 2])
    frozen = Frozen.of(Surrogate(g, regions=regions), NO_FAILURES, 0.05, np.random.default_rng(0))
    assert (frozen.integral.g > 0).all() and frozen.rough_pf == frozen.pf > 0
    assert (g(frozen.typical_failures(5, np.random.default_rng(0))) <= 0).sum() == 5
    estimate, _ = solve(g, regions, 0)
    assert estimate.verified and abs(np.log(estimate.pf / exact)) < 4 * estimate.cov


def test_a_surrogate_that_fails_far_too_often_is_not_excused_by_its_integral_s_error():
    task, rng = Task(CountedFunction(lambda u: 3 - u[:, 0], 2), np.random.default_rng(0)), np.random.default_rng(1)
    frozen = Frozen.of(Surrogate(lambda u: 1 - u[:, 0]), NO_FAILURES, 0.01, rng)
    trial = Trial(frozen, ExperimentalDesign(task.g), Search(task), task.g, 1.0, rng)
    trial.extend_check(2000)
    assert frozen.pf * frozen.integral.cov > task.target_cov * trial.verdict().pf > 0 == trial.cov_of_integral


def run_band(half, seed):
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    limit_state = {"expression": f"min(5 - a, abs(b - 2) - {half})"}
    return kslib.run({"inputs": {"a": normal, "b": normal}, "limit_state": limit_state}, seed=seed)


def test_a_thin_band_costs_draws_on_the_surrogate_and_not_calls():
    result = run_band(0.001, 0)
    assert result.status == "converged" and result.calls < 1000
    assert abs(np.log(result.pf / band(0.001)[1])) < 4 * result.cov


def test_a_band_too_thin_for_the_target_ends_the_run_with_an_honest_interval():
    result = run_band(0.00002, 0)
    assert result.status == "not_converged" and result.calls < 1000
    assert any("too thin to integrate" in warning for warning in result.warnings)
    assert abs(np.log(result.pf / band(0.00002)[1])) < 4 * result.cov
