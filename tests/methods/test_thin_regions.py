"""A surrogate is exact, and predicts a region that its own integral seldom hits."""

import pytest
from projects import NORMAL
from rates import errors_off
from scipy.special import ndtr

import kslib


def run(expression, seed=0):
    spec = {"inputs": {"a": NORMAL, "b": NORMAL}, "limit_state": {"expression": expression}, "max_calls": 1000}
    return kslib.run(spec, seed=seed)


def run_band(half, beta=5):
    """Beside a plane. Also the exact pf."""
    return run(f"min({beta} - a, abs(b - 2) - {half})"), ndtr(-beta) + ndtr(2 + half) - ndtr(2 - half)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("middle", "half"), [(2.5, 0.005), (0, 0.0006)])
def test_a_thin_band_that_nothing_slopes_towards_is_in_the_answer(seed, middle, half):
    result = run(f"where(abs(b - {middle}) < {half}, -1, 3.5 - a)", seed)
    assert result.status == "converged"
    assert errors_off(result, ndtr(-3.5) + ndtr(middle + half) - ndtr(middle - half)) < 4


def test_a_thin_band_costs_draws_on_the_surrogate_and_not_calls():
    result, pf = run_band(1e-3)
    assert result.status == "converged" and errors_off(result, pf) < 4


@pytest.mark.parametrize(("half", "beta"), [(2e-4, 5), (2e-5, 5), (5e-5, 30)])
def test_a_band_that_few_draws_hit_ends_the_run_soon_with_an_honest_interval(half, beta):
    result, pf = run_band(half, beta)
    assert result.status != "budget_exhausted"
    assert not result.verified or (result.cov and errors_off(result, pf) < 4)
