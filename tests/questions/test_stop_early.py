"""`require: {stop_early: true}`"""

import math

import pytest
from asking import EXAMPLES, distribution, tail
from projects import NORMAL
from rates import assert_rate, errors_off, holds
from scipy import stats

import kslib


def decide(expression, beta, size=2, seed=0, **keys):
    spec = {"inputs": {"u": NORMAL | {"size": size}}, "limit_state": {"expression": expression}}
    return kslib.run(spec | {"require": {"beta": beta, "stop_early": True}} | keys, seed=seed)


@pytest.mark.parametrize("gap", [-3, -0.5, 0.5])
def test_ten_inputs_are_decided_in_100_calls(gap):
    inputs = {"R": distribution("lognormal", 20, 2), "Q": distribution("lognormal", 1, 0.1, size=9)}
    logs = stats.norm(2.99076 + 9 * 0.004975, 0.09975 * 10**0.5)
    beta, model = (logs.mean() - 1.5) / logs.std(), {"python": lambda Q: {"S": math.exp(1.5) * Q.prod(axis=1)}}
    spec = {"inputs": inputs, "model": model, "limit_state": {"expression": "R - S"}}
    spec["require"] = {"beta": beta + gap, "stop_early": True}
    results = [kslib.run(spec, seed=seed) for seed in range(5)]
    assert all(result.verified and result.requirement["met"] == (gap < 0) for result in results)
    assert_rate((result.status == "converged" and result.calls <= 100 for result in results), 0.95)
    assert_rate((holds(result, tail(beta)) for result in results), 0.95)


def test_near_the_limit_the_run_goes_on_as_usual():
    result = decide("3 - u[0]", 3.01)
    assert result.status == "converged" and result.cov <= 0.05 and not result.requirement["met"]


@pytest.mark.parametrize("seed", range(2))
def test_a_hidden_region_that_breaks_the_requirement_is_found(seed):
    limit_state = {"expression": "where(u[1] < -3.2, -1, 5 - u[0])", "black_box": True}
    result = decide("", 3.8, 3, seed, limit_state=limit_state)
    assert not result.requirement["met"] and errors_off(result, tail(3.2)) < 4


@pytest.mark.parametrize(("method", "share"), [("mc", 0.7), ("assis", 0.9)])
def test_named_methods_stop_early_too(method, share):
    spec = kslib.load_spec(EXAMPLES["r_minus_s"], method=method, seed=0)
    pf, settings = spec.reference.pf, [f"require={{pf: {spec.reference.pf * 4}, stop_early: true}}"]
    early = kslib.run(kslib.load_spec(EXAMPLES["r_minus_s"], method=method, seed=0, settings=settings))
    assert early.status == "converged" and early.requirement["met"] and errors_off(early, pf) < 4
    assert early.calls < share * kslib.run(spec).calls


def test_a_g_that_never_varies_decides_nothing():
    result = decide("1 + 0 * u[0]", 2, method="mc", max_calls=5000)
    assert result.status != "converged" and not result.requirement["met"]
