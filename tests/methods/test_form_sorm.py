import re

import numpy as np
import pytest
from analytic import solve
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.special import ndtr, ndtri
from scipy.stats import chi2

from kslib.errors import SpecError
from kslib.methods.design_point.paraboloid import exact_probability


def nearest_on_grid(function):
    """The distance to failure in two dimensions, by brute force."""
    angles = np.linspace(0, 2 * np.pi, 1500)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    low, high = 0.0, 8.0
    for radius in np.arange(0.05, 8, 0.05):
        if function(radius * directions).min() <= 0:
            low, high = radius - 0.05, radius
            break
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if function(middle * directions).min() <= 0 else (middle, high)
    return high


@given(st.floats(-5, 9), st.integers(1, 30), st.integers(-200, 200), st.sampled_from(["form", "sorm"]))
def test_a_plane_is_exact_at_any_scale(beta, dimension, exponent, method):
    alpha = np.random.default_rng(dimension).standard_normal(dimension)
    alpha /= np.linalg.norm(alpha)
    estimate, _ = solve(method, lambda u: 10.0**exponent * (beta - u @ alpha), dimension)
    assert (estimate.status, estimate.interval, estimate.verified) == ("converged", None, False)
    assert estimate.pf == pytest.approx(ndtr(-beta), rel=1e-6)
    assert estimate.failures.u[0] == pytest.approx(beta * alpha, abs=1e-6)


HARD = {
    "HL-RF oscillates": lambda x, y: (10 + 5 * x) ** 3 + (9.9 + 5 * y) ** 3 - 18,
    "quartic": lambda x, y: (10 + 5 * x) ** 4 + 2 * (10 + 5 * y) ** 4 - 20,
    "saddle on the axis": lambda x, y: 5 - y - x**2 / 2,
    "shallow saddle": lambda x, y: (78064 + 11710 * x) * (0.0104 + 0.00156 * y) - 146.14,
    "no slope at the origin": lambda x, y: 4.5 - x * y,
    "plateau at the origin": lambda x, y: np.minimum(1, 3.5 - x),
    "waves": lambda x, y: 3 - y + np.sin(3 * x) / 2,
    "exponential": lambda x, y: np.exp(3 * (4 - x)) - 1,
    "six digits": lambda x, y: np.round(3 + (x - 1) ** 2 / 5 - y, 6),
    "the nearer branch is hidden": lambda x, y: np.minimum(4 - x, 9 + 3 * y),
}


@pytest.mark.parametrize("name", HARD)
def test_the_search_finds_the_nearest_point_of_a_hard_boundary(name):
    def function(u):
        return HARD[name](*u.T)

    estimate, calls = solve("form", function, 2)
    assert estimate.status == "converged"
    assert -ndtri(estimate.pf) == pytest.approx(nearest_on_grid(function), abs=2e-3)
    assert calls < 100


@pytest.mark.parametrize(
    ("function", "options", "reason"),
    [
        (lambda u: np.max(3 - u, axis=1), {}, "kink"),
        (lambda u: np.where(u[:, 0] > 0, np.inf, 1.0), {}, "model failed"),
        (lambda u: HARD["quartic"](*u.T), {"max_iterations": 2}, "max_iterations"),
    ],
)
def test_a_search_that_fails_says_why_and_gives_no_number(function, options, reason):
    estimate, _ = solve("form", function, 2, **options)
    assert (estimate.status, estimate.pf) == ("not_converged", None)
    assert reason in estimate.warnings[0]


def test_a_gradient_is_one_batch():
    sizes = []
    solve("form", lambda u: sizes.append(len(u)) or 3 - u.sum(axis=1) / 7, 49)
    assert sizes == [1, 49, 3, 1, 49, 50]


@given(st.floats(-5, 8), st.floats(-0.5, 3), st.integers(1, 100))
def test_the_paraboloid_integral_agrees_with_quadrature(beta, curvature, count):
    def integrand(radius):
        return 2 * radius * chi2.pdf(radius**2, count) * ndtr(-beta - curvature * radius**2 / 2)

    radii = np.linspace(1e-12, 25, 20_001)
    truth = np.trapezoid(integrand(radii), radii)
    assert exact_probability(beta, np.full(count, curvature)) == pytest.approx(truth, rel=1e-5, abs=0)


def test_sorm_is_exact_on_a_turned_paraboloid():
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0]

    def paraboloid(u):
        v = u @ rotation
        return 3 - v[:, 0] + 0.4 * v[:, 1] ** 2

    estimate, _ = solve("sorm", paraboloid, 6)
    truth = quad(lambda w: np.exp(-w * w / 2) * ndtr(-3 - 0.4 * w * w), -9, 9)[0] / np.sqrt(2 * np.pi)
    assert estimate.pf == pytest.approx(truth, rel=1e-3)
    assert estimate.details["curvatures"] == pytest.approx([0, 0, 0, 0, 0.8], abs=1e-3)
    assert estimate.details["breitung_pf"] == pytest.approx(ndtr(-3) / np.sqrt(1 + 3 * 0.8), rel=1e-3)


def test_sorm_keeps_the_design_point_when_curvatures_are_too_dear():
    estimate, calls = solve("sorm", lambda u: 3 - u[:, 0], 50, max_calls=500)
    assert (estimate.status, calls < 200) == ("budget_exhausted", True)
    assert estimate.pf == pytest.approx(ndtr(-3))
    with pytest.raises(SpecError, match="at most 1000"):
        solve("sorm", lambda u: 3 - u[:, 0], 1001)


def turned_paraboloid(dimension, beta, seed):
    rotation = np.linalg.qr(np.random.default_rng(seed).standard_normal((dimension, dimension)))[0]
    return lambda u: beta - u @ rotation[0] + 0.1 * ((u @ rotation[1:3].T) ** 2).sum(axis=1)


@given(
    st.sampled_from(["form", "sorm"]),
    st.integers(1, 10),
    st.floats(1.5, 5),
    st.floats(-4, -1.7),
    st.integers(0, 99),
)
def test_an_output_printed_in_steps_is_solved_within_the_stated_error(method, dimension, beta, exponent, seed):
    smooth, quantum = turned_paraboloid(dimension, beta, seed), 10**exponent
    exact, _ = solve(method, smooth, dimension)
    estimate, calls = solve(method, lambda u: quantum * np.round(smooth(u) / quantum), dimension, seed)
    assert estimate.status == "converged" and calls < 100 + 40 * dimension
    stated = re.search(r"beta uncertain by about (\S+)\.$", estimate.warnings[0])
    assert ndtri(estimate.pf) == pytest.approx(ndtri(exact.pf), abs=2e-3 + (2 * float(stated[1]) if stated else 0))


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_a_stress_printed_to_three_digits(method):
    def margin(u):
        return 355 + 25 * u[:, 0] - np.array([float(f"{stress:.2e}") for stress in 200 + 40 * u[:, 1]])

    estimate, _ = solve(method, margin, 2)
    assert -ndtri(estimate.pf) == pytest.approx(155 / np.hypot(25, 40), abs=0.03)
    assert "g is rough" in estimate.warnings[0]


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_steps_too_coarse_for_gradients_give_no_number_and_name_the_options(method):
    smooth = turned_paraboloid(3, 3.0, 0)
    estimate, _ = solve(method, lambda u: np.round(smooth(u)), 3)
    assert (estimate.status, estimate.pf) == ("not_converged", None)
    assert "`method.step` and `method.tolerance`" in estimate.warnings[0]
