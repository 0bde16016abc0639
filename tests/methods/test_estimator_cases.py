"""Limit states that broke other tools, put to every method through a whole run."""

import json

import numpy as np
import pytest
from analytic import solve
from projects import NORMAL, python_project
from rates import assert_rate, errors_off, holds
from scipy.special import ndtr

import kslib
from kslib.methods.table import MODULES

every_method = pytest.mark.parametrize("method", MODULES)
LEVELS = ("sis", "subset")

FOUR_BRANCH = """
curved = 3 + 0.1 * (u1 - u2)^2
min(curved - abs(u1 + u2) / sqrt(2), 6 / sqrt(2) - abs(u1 - u2))
"""


def run(method, expression, inputs=None, seed=0, **keys):
    spec = {"inputs": inputs or {"u": NORMAL}, "limit_state": {"expression": expression}, "method": method}
    result = kslib.run(spec | keys, seed=seed)
    json.dumps(result.to_dict(), allow_nan=False)
    return result


def assert_finds(result, truth):
    """Within four standard errors, of the size that was asked for, or that one run of levels usually has."""
    assert result.status == "converged"
    if result.method in ("form", "sorm"):
        assert result.pf == pytest.approx(truth, rel=1e-3)
        return
    assert result.verified and result.cov <= (0.25 if result.method in LEVELS else 0.05)
    assert errors_off(result, truth) < 4
    low, high = result.interval
    assert low <= result.pf <= high and np.log(high / low) < 6 * result.cov


@every_method
def test_certain_failure(method):
    result = run(method, "u - 5000")
    assert (result.status, result.pf) == ("converged", 1)


def test_no_failure_among_the_samples_gives_an_upper_bound():
    result = run({"name": "mc", "samples": 10_000}, "5000 - u")
    assert result.status == "no_failure_found"
    assert result.interval == pytest.approx((0, 2.995e-4), rel=1e-3)


@every_method
def test_the_mean_point_has_failed(method):
    result = run(method, "u - 2")
    assert_finds(result, ndtr(2))
    assert result.beta == pytest.approx(-2, abs=0.2)


@every_method
@pytest.mark.parametrize("expression", ["1 + u^2", "1"])
def test_no_failure_domain_ends_soon_and_not_as_converged(method, expression):
    result = run(method, expression)
    assert result.status in ("no_failure_found", "not_converged")
    assert result.calls <= (1_100_000 if method == "mc" else 50_000)


PLATEAU = "min(1, 3.5 - u)"


@pytest.mark.parametrize("method", [name for name in MODULES if name not in LEVELS])
def test_a_plateau_is_crossed(method):
    assert_finds(run(method, PLATEAU), ndtr(-3.5))


@pytest.mark.parametrize("method", LEVELS)
def test_levels_cross_a_plateau_with_an_interval_that_holds(method):
    """Only a dozen points of the first level lie beyond it, so one run scatters widely."""
    results = [run(method, PLATEAU, seed=seed) for seed in range(30)]
    assert_rate((result.status == "converged" and holds(result, ndtr(-3.5)) for result in results), 0.9)
    assert np.median([result.cov for result in results if result.cov]) < 0.7


@every_method
@pytest.mark.parametrize("scale", [1e-20, 1, 1e10])
def test_the_scale_of_g_does_not_matter(method, scale):
    modulus = {"distribution": "normal", "mean": 2.1e11, "std": 2.1e10}
    assert_finds(run(method, f"{scale} * (E - 1.47e11)", {"E": modulus}), ndtr(-3))


@every_method
def test_a_tiny_budget_is_kept_and_named(method):
    # FORM and SORM finish in fewer than 20 calls.
    budget = 5 if method in ("form", "sorm") else 20
    result = run(method, FOUR_BRANCH, {"u1": NORMAL, "u2": NORMAL}, max_calls=budget)
    assert result.calls <= budget
    assert result.status == "budget_exhausted"


@every_method
def test_a_model_may_overwrite_its_arguments(method, tmp_path):
    sources = {
        "tidy": "def g(u1, u2):\n    return 2 - u1\n",
        "untidy": "def g(u1, u2):\n    u1 *= -1\n    u1 += 2\n    u2[:] = 99\n    return u1\n",
    }
    tidy, untidy = (
        kslib.run(python_project(tmp_path / name, source, method=method)) for name, source in sources.items()
    )
    assert_finds(tidy, ndtr(-2))
    assert (untidy.pf, untidy.interval, untidy.calls) == (tidy.pf, tidy.interval, tidy.calls)


def plane(u):
    return 4 - u.sum(axis=1)


@pytest.mark.parametrize(("method", "samples"), [("mc", 20_000), ("subset", 1000), ("sis", 500)])
def test_the_stated_cov_of_a_sampler_matches_its_scatter(method, samples):
    estimates = [solve(method, plane, 2, seed, samples=samples)[0] for seed in range(200)]
    ratios = np.array([estimate.pf for estimate in estimates]) / ndtr(-4 / np.sqrt(2))
    assert abs(ratios.mean() - 1) < 4 * ratios.std() / np.sqrt(len(ratios))
    assert 1 / 1.3 < np.mean([estimate.cov for estimate in estimates]) / ratios.std() < 1.3


@pytest.mark.parametrize("method", [name for name in MODULES if name not in ("mc", "subset", "sis")])
def test_the_other_methods_find_a_plane_within_their_error_bar(method):
    """Two hundred seeds of these take minutes, so `reliab bench` measures their scatter."""
    assert_finds(run(method, "4 - u1 - u2", {"u1": NORMAL, "u2": NORMAL}), ndtr(-4 / np.sqrt(2)))
