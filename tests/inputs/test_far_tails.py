import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import kslib
from kslib.inputs.families import build_marginal
from kslib.inputs.scipy_marginal import ScipyMarginal
from kslib.inputs.truncation import Truncated

U = np.linspace(-4, 4, 9)


def test_a_normal_cut_46_deviations_from_its_mean():
    variable = {"distribution": "normal", "mean": 50, "std": 1, "truncate": [3, 4]}
    spec = {"inputs": {"X": variable}, "limit_state": {"expression": "X - 3.9"}, "method": "form"}
    result = kslib.run(spec)
    assert result.pf == pytest.approx(9.980e-3, rel=1e-3)
    assert "far tail of X" in result.warnings[0]


@given(st.floats(20, 300), st.floats(0.01, 5), st.sampled_from([-1, 1]), st.booleans())
def test_a_far_tail_of_a_normal_on_either_side(depth, width, side, by_density):
    lower, upper = sorted([side * depth, side * (depth + width)])
    base = ScipyMarginal("norm", {}) if by_density else build_marginal("normal", {"mean": 0, "std": 1})
    x = Truncated(base, lower, upper).to_physical(U)
    assert special.ndtri(stats.truncnorm(lower, upper).cdf(x)) == pytest.approx(U, abs=1e-3)


def density_quantiles(log_density, x, lower, upper):
    """The standard normal of each x, by the trapezoid rule on a fine grid."""
    grid = np.linspace(lower, upper, 400_001)
    density = np.exp(log_density(grid) - log_density(grid).max())
    mass = np.append(0, np.cumsum(density[1:] + density[:-1]))
    return special.ndtri(np.interp(x, grid, mass / mass[-1]))


@pytest.mark.parametrize(
    ("family", "parameters", "twin", "bounds"),
    [
        ("gamma", {"shape": 2500, "scale": 0.02}, stats.gamma(2500, scale=0.02), (3.9, 4)),
        ("gamma", {"shape": 2500, "scale": 0.02}, stats.gamma(2500, scale=0.02), (300, 301)),
        ("beta", {"alpha": 500, "beta": 400}, stats.beta(500, 400), (0.01, 0.02)),
        ("beta", {"alpha": 500, "beta": 400}, stats.beta(500, 400), (0.99, 0.995)),
        ("exponential", {"rate": 1}, stats.expon(), (1000, 1001)),
        ("gumbel", {"location": 0, "scale": 1}, stats.gumbel_r(), (1000, 1005)),
        ("lognormal", {"log_mean": 0, "log_std": 0.02}, stats.lognorm(0.02), (3, 3.1)),
        ("weibull", {"shape": 12, "scale": 50}, stats.weibull_min(12, scale=50), (100, 100.1)),
    ],
)
def test_a_far_tail_of_other_families(family, parameters, twin, bounds):
    marginal = Truncated(build_marginal(family, parameters), *bounds)
    x = marginal.to_physical(U)
    assert marginal.depth > 38
    assert density_quantiles(twin.logpdf, x, *bounds) == pytest.approx(U, abs=1e-3)
    assert marginal.to_standard(x) == pytest.approx(U, abs=1e-4)


def test_a_range_outside_the_support_is_still_refused():
    with pytest.raises(ValueError, match="no probability between -3 and -2"):
        Truncated(build_marginal("gamma", {"shape": 2, "scale": 1}), -3, -2)
