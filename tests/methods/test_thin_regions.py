"""A surrogate is exact, and predicts a region that its own integral seldom hits."""

import numpy as np
import pytest
from analytic import verify
from projects import NORMAL
from rates import errors_off
from scipy.special import ndtr

import kslib


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("middle", "half"), [(2.5, 0.005), (0, 0.0006)])
def test_a_thin_band_that_the_surrogate_predicts_is_in_the_answer(seed, middle, half):
    def g(u):
        return np.where(np.abs(u[:, 1] - middle) < half, -1.0, 3.5 - u[:, 0])

    estimate, _ = verify(g, g, seed=seed, max_calls=1000)
    assert not estimate.verified or errors_off(estimate, ndtr(-3.5) + ndtr(middle + half) - ndtr(middle - half)) < 4


def run_band(half, beta=5, seed=0):
    """Beside a plane. Also the exact pf."""
    limit_state = {"expression": f"min({beta} - a, abs(b - 2) - {half})"}
    result = kslib.run({"inputs": {"a": NORMAL, "b": NORMAL}, "limit_state": limit_state}, seed=seed)
    return result, ndtr(-beta) + ndtr(2 + half) - ndtr(2 - half)


@pytest.mark.parametrize("seed", range(2))
def test_a_thin_band_costs_draws_on_the_surrogate_and_not_calls(seed):
    result, pf = run_band(0.001, seed=seed)
    assert result.status == "converged" and result.calls < 1000
    assert errors_off(result, pf) < 4


@pytest.mark.parametrize(("half", "beta"), [(2e-5, 5), (5e-5, 30)], ids=["beside a plane", "alone"])
def test_a_band_that_few_draws_hit_ends_the_run_soon_with_an_honest_interval(half, beta):
    result, pf = run_band(half, beta)
    assert result.verified and result.calls < 1000
    assert errors_off(result, pf) < 4
