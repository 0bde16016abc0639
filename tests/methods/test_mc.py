import numpy as np
import pytest
from analytic import solve
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import bdtr, bdtrc, ndtr

from kslib.estimation.binomial import binomial_estimate


def plane(u):
    return 2 - u[:, 0]


@given(st.integers(1, 10**6), st.integers(1, 10**6))
def test_each_end_of_the_interval_leaves_its_share_of_the_binomial(failed, safe):
    low, high = binomial_estimate(failed, failed + safe, "converged").interval
    assert bdtrc(failed - 1, failed + safe, low) == pytest.approx(0.025, rel=1e-4)
    assert bdtr(failed, failed + safe, high) == pytest.approx(0.025, rel=1e-4)


def test_it_stops_soon_after_the_target_cov():
    estimate, calls = solve("mc", plane, 2)
    assert estimate.status == "converged"
    assert 0.045 < estimate.cov <= 0.05
    assert abs(estimate.pf / ndtr(-2) - 1) < 4 * estimate.cov
    assert calls == estimate.details["samples"]


def test_a_given_sample_is_drawn_whole_in_bounded_chunks():
    sizes = []

    def recorded(u):
        sizes.append(u.size)
        return plane(u)

    estimate, calls = solve("mc", recorded, 20, samples=400_001)
    assert calls == 400_001
    assert max(sizes) <= 250_000
    assert len(estimate.failures.u) == 2000
    assert np.all(plane(estimate.failures.u) <= 0)


def test_a_handful_of_failures_is_not_convergence():
    estimate, _ = solve("mc", lambda u: np.arange(len(u)) - 2.5, 1, samples=500)
    assert (estimate.status, estimate.pf) == ("not_converged", 3 / 500)


@pytest.mark.parametrize("options", [{}, {"samples": 5000}])
def test_the_budget_is_spent_and_named(options):
    estimate, calls = solve("mc", plane, 2, max_calls=1234, **options)
    assert (estimate.status, calls) == ("budget_exhausted", 1234)


def test_without_a_budget_it_gives_up_by_itself():
    estimate, calls = solve("mc", lambda u: 4.3 - u[:, 0], 1)
    assert (estimate.status, calls) == ("not_converged", 10_000_000)
