import numpy as np
import pytest
from analytic import FOUR_BRANCH_PF, four_branch, solve
from projects import NORMAL, comparable, write_project
from rates import errors_off
from scipy.special import ndtr

import kslib


def two_regions(u):
    return np.minimum(3.5 - u[:, 0], 12 * (3.6 + u[:, 1]))


TWO_REGIONS_PF = 1 - ndtr(3.5) * ndtr(3.6)


@pytest.mark.parametrize(
    ("g", "dimension", "pf", "most_calls"),
    [
        (four_branch, 2, FOUR_BRANCH_PF, 400),
        (lambda u: 4 - u.sum(axis=1) / 5, 25, ndtr(-4), 300),
        (lambda u: 4 - u.sum(axis=1) / 8, 64, ndtr(-4), 350),
        (two_regions, 40, TWO_REGIONS_PF, 3000),
        (lambda u: np.where(u[:, 1] > 2.5, -np.inf, 3 - u[:, 0]), 2, 7.551e-3, 1000),
    ],
)
def test_it_finds_the_answer_in_few_calls(g, dimension, pf, most_calls):
    estimate, calls = solve("auto", g, dimension, verify=True)
    assert estimate.status == "converged" and estimate.verified and estimate.cov <= 0.05
    assert abs(estimate.pf / pf - 1) < 4 * estimate.cov
    assert calls <= most_calls


def test_it_is_the_default_says_why_it_chose_and_is_fixed_by_the_seed(tmp_path):
    path = write_project(tmp_path, method=None, limit_state={"expression": "3 - u1 - u2^2 / 10"})
    path.write_text(path.read_text().replace("method: null\n", ""))
    result = kslib.run(path, out=tmp_path / "out")
    assert result.method == "auto"
    assert f"chose {result.details['chosen']}, since" in (tmp_path / "out" / "run.log").read_text()
    assert comparable(kslib.run(path)) == comparable(result)


@pytest.mark.parametrize("method", ["auto", "ssis", "assis", "apcb-mcs", "ak-mcs", "sser", "sis", "subset"])
def test_every_method_works_with_dependent_inputs_and_names_what_drives_failure(method):
    spec = {
        "inputs": {"a": NORMAL, "b": NORMAL, "idle": NORMAL},
        "correlation": {"kind": "pearson", "pairs": [["a", "b", 0.5]]},
        "limit_state": {"expression": "5 - a - b"},
        "method": method,
    }
    result = kslib.run(spec, seed=0)
    assert errors_off(result, ndtr(-5 / np.sqrt(3))) < 4
    assert result.importance["idle"] < 0.1 and result.failure_point["a"] + result.failure_point["b"] > 4.9
