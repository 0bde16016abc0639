"""Derivatives of β and design values, against closed forms and differences of exact answers."""

import math

import numpy as np
import pytest
import question_references as exact
from asking import EXAMPLES, distribution
from scipy import integrate, stats

import kslib


def test_bourinets_derivatives_with_a_fixed_correlation():
    inputs = {"R": distribution("lognormal", 5, 5), "S": distribution("lognormal", 1, 1)}
    correlation = {"kind": "pearson", "pairs": [["R", "S", 0.5]]}
    found = kslib.run(
        {"inputs": inputs, "correlation": correlation, "limit_state": {"expression": "R - S"}}, seed=1
    )
    for name, true in {"R": (0.5184, -0.2548), "S": (-1.3629, 0.0446)}.items():
        for key, value in zip(("mean", "std"), true, strict=True):
            entry = found.sensitivities[name]
            assert abs(entry[key] - value) < min(0.1 * abs(value), entry[f"{key}_error"])


@pytest.mark.parametrize(("method", "seed"), [("auto", 0), ("auto", 1), ("form", 0)])
def test_sorensens_design_values_and_factors(method, seed):
    result = kslib.run(kslib.load_spec(EXAMPLES["partial_factors"], method=method, seed=seed))
    values = result.design_values
    assert [entry["value"] for entry in values.values()] == pytest.approx([0.655, 1.037, 1.624, 2.017], rel=0.03)
    assert [values[name]["factor"] for name in ("R", "Q1")] == pytest.approx([0.847, 1.069], rel=0.03)
    assert values["R"]["alpha"] < 0 < values["Q1"]["alpha"] and "factor" not in values["Q2"]
    assert sum(entry["alpha"] ** 2 for entry in values.values()) == pytest.approx(1)
    true = [stats.norm.isf(exact.partial_factors({"z": z})[""]) for z in (3.033, 3.043, 3.053)]
    assert result.beta == pytest.approx(4.3 if method == "form" else true[1], abs=0.03)
    if method == "auto":
        found, slope = result.sensitivities["z"], (true[2] - true[0]) / 0.02
        assert abs(found["value"] - slope) < 3 * found["value_error"] < slope / 2


def even(mean, std):
    return stats.uniform(mean - math.sqrt(3) * std, math.sqrt(12) * std)


def cut(mean, std):
    return stats.truncnorm(-np.inf, (2.5 - mean) / std, mean, std)


LOADS = {  # its entry, and the probability that it passes x
    "uniform": (distribution("uniform", 2, 0.5), lambda x, m, s: even(m, s).sf(x)),
    "exponential": ({"distribution": "exponential", "mean": 0.5}, lambda x, m, s: stats.expon(m - s, s).sf(x)),
    "truncated": (distribution("normal", 2, 0.5, truncate=[None, 2.5]), lambda x, m, s: cut(m, s).sf(x)),
    "rare": (distribution("normal", 3, 0.5, occurs=0.01), lambda x, m, s: 0.01 * stats.norm(m, s).sf(x)),
    "largest": (distribution("normal", 1, 0.5, maximum_of=50), lambda x, m, s: 1 - stats.norm(m, s).cdf(x) ** 50),
    "vector": (distribution("normal", 0.5, 0.2, size=4), lambda x, m, s: stats.norm(4 * m, 2 * s).sf(x)),
}


@pytest.mark.parametrize("kind", LOADS)
def test_a_load_s_derivatives_lie_within_their_errors(kind):
    entry, passes = LOADS[kind]
    x = np.linspace(0.5, 7, 6501)

    def beta(mean, std):
        return stats.norm.isf(integrate.trapezoid(stats.norm(3.5, 0.4).pdf(x) * passes(x, mean, std), x))

    inputs = {"R": distribution("normal", 3.5, 0.4), "S": entry}
    limit_state = {"expression": "R - sum(S)" if kind == "vector" else "R - S"}
    found = kslib.run({"inputs": inputs, "limit_state": limit_state}, seed=0).sensitivities["S"]
    mean, std = entry["mean"], entry.get("std", 0.5)
    for key, step in {"mean": np.array([0.01, 0]), "std": np.array([0, 0.01])}.items():
        true = (beta(*np.add([mean, std], step)) - beta(*np.subtract([mean, std], step))) / 0.02
        error, size = found[f"{key}_error"], max(abs(true), 1)
        assert abs(found[key] - true) < min(2 * error, 0.3 * size)
        assert error < (0.4 if kind == "uniform" else 0.25) * size  # few failures lie at the end that moves


@pytest.mark.parametrize("method", ["auto", "mc"])
def test_a_constant_has_a_derivative_unless_the_model_reads_it(method):
    inputs = {
        "limit": 9,
        "level": 1,
        "k": 2,
        "x": distribution("normal", "level", 1),
        "y": distribution("normal", 0, 3),
    }
    spec = {"inputs": inputs, "model": {"python": lambda x, k: {"load": k * x}}, "method": method}
    found = kslib.run(spec | {"limit_state": {"expression": "limit - load - y"}}, seed=0).sensitivities
    assert "k" not in found
    for name, true in {"limit": 1 / math.sqrt(13), "level": -2 / math.sqrt(13)}.items():
        assert abs(found[name]["value"] - true) < 3 * found[name]["value_error"] < abs(true)


@pytest.mark.parametrize(
    ("expression", "true"), [("min(1000 * (c - a), 3 - b)", 0.5323), ("where(b > c, c / 2, 2.5 * c) - a", None)]
)
def test_a_constant_s_derivative_heeds_no_units_and_is_withheld_at_a_jump(expression, true):
    inputs = {"a": distribution("normal", 0, 1), "b": distribution("normal", 0, 1), "c": 3 if true else 2}
    found = kslib.run({"inputs": inputs, "limit_state": {"expression": expression}}, seed=0).sensitivities.get("c")
    assert found is None if true is None else abs(found["value"] - true) < 3 * found["value_error"] < true / 2
