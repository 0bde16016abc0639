"""What the scarcity of data does to a verdict, beside the answer that takes the fit as exact."""

import csv
import json

import numpy as np
import pytest
from data_specs import CORES, LOAD, PF_AS_FITTED, PF_PREDICTIVE, errors_off, fitted
from projects import comparable, reliab, write_project

import kslib

REQUIRE = {"require": {"beta": 3.3}, "method": "auto"}
MODEL = "def solve(fc, S):\n    return {'use': S / fc}"


def project(folder, distribution="lognormal", **keys):
    inputs = {"fc": fitted(folder, CORES, distribution), "S": LOAD, "k": 1.0}
    defaults = {"model": {"python": "model.py:solve"}, "limit_state": {"expression": "k - use"}} | REQUIRE
    keys = {key: value for key, value in (defaults | keys).items() if value is not None}
    write_project(folder, {"model.py": MODEL}).write_text(json.dumps({"inputs": inputs, "seed": 1} | keys))
    return folder / "case.yaml"


def with_callable(folder, g, distribution="lognormal", **keys):
    inputs = {"fc": fitted(folder, CORES, distribution), "S": LOAD}
    return kslib.load_spec(
        {"inputs": inputs, "limit_state": {"python": g}, "seed": 1} | REQUIRE | keys, folder=folder
    )


def test_the_verdict_says_what_six_cores_leave_open_and_the_exit_code_stays(tmp_path):
    ran = reliab("run", project(tmp_path), "--out", tmp_path / "out", "--report")
    result = json.loads((tmp_path / "out/result.json").read_text())
    other = result["if_predictive"]
    assert ran.returncode == 0 and "met as fitted, but NOT MET with the fits' scatter" in ran.stdout
    assert errors_off(result, PF_AS_FITTED) < 3 and errors_off(other, PF_PREDICTIVE) < 3
    assert list(other) == ["pf", "beta", "cov", "interval", "verified", "requirement"]
    assert other["verified"] and result["requirement"]["met"] and not other["requirement"]["met"]
    assert "with their scatter it is not met" in (tmp_path / "out/report.html").read_text()
    again = kslib.run(tmp_path / "case.yaml", out=tmp_path / "out", resume=True, workers=2)
    assert again.reused_calls == again.calls and comparable(again) == comparable(result)


def test_its_calls_are_counted_and_change_nothing_else(tmp_path):
    counts = []

    def g(fc, S):
        counts.append(len(fc))
        return fc - S

    result = kslib.run(with_callable(tmp_path, g))
    assert result.calls == sum(counts)
    without = kslib.run(with_callable(tmp_path, g, if_predictive=False))
    assert without.if_predictive is None and without.calls < result.calls < 2 * without.calls
    assert (without.pf, without.interval, without.history) == (result.pf, result.interval, result.history)
    capped = kslib.run(with_callable(tmp_path, g, max_calls=without.calls + 5))
    assert capped.status == "converged" and capped.calls <= without.calls + 5
    assert not (capped.if_predictive or {}).get("verified")


def test_a_model_that_fails_in_the_heavier_tail_stops_nothing(tmp_path):
    def g(fc, S):
        return np.where(fc > 8, fc - S, np.nan)

    result = kslib.run(with_callable(tmp_path, g, "normal", method={"name": "mc", "samples": 20_000}))
    assert result.failed_calls == 0 and result.if_predictive["pf"] > 3 * result.pf
    assert any("calls failed, and count as failures" in text for text in result.warnings)


def test_where_it_cannot_be_found_a_warning_says_so(tmp_path):
    result = kslib.run(with_callable(tmp_path, lambda fc, S: fc - 2 * S, "scipy.johnsonsu"))
    assert result.status == "converged" and result.if_predictive is None
    assert any("not known: for fc, it has 4 parameters" in text for text in result.warnings)


@pytest.mark.parametrize("model", ["shared", "a function each"])
def test_each_check_has_its_own(tmp_path, model):
    checks = {"plain": {"expression": "k - use"}, "lax": {"expression": "1.6 - use"}}
    if model != "shared":
        (tmp_path / "g.py").write_text("def plain(fc, S, k): return fc - S\ndef lax(fc, S, k): return 1.6 * fc - S")
        checks = {name: {"python": f"g.py:{name}"} for name in checks}
    keys = {"checks": checks, "limit_state": None} | ({} if model == "shared" else {"model": None})
    result = kslib.run(project(tmp_path, **keys))
    plain, lax = (result.checks[name]["if_predictive"] for name in checks)
    assert errors_off(plain, PF_PREDICTIVE) < 3 and result.if_predictive == plain
    assert lax["requirement"]["met"] and not plain["requirement"]["met"]


def test_each_case_has_its_own(tmp_path):
    ran = reliab("run", project(tmp_path), "--sweep", "k=1,1.6", "--out", tmp_path / "out")
    first, second = ran.stdout.splitlines()[:2]
    assert ran.returncode == 0 and "NOT MET with the fits' scatter" in first and "scatter" not in second
    rows = list(csv.DictReader((tmp_path / "out/summary.csv").open()))
    assert [(row["met"], row["met_if_predictive"]) for row in rows] == [("true", "false"), ("true", "true")]


def test_a_design_has_it_for_the_chosen_values(tmp_path):
    result = kslib.design(project(tmp_path, design={"vary": {"k": [0.5, 2]}, "minimize": "k"}))
    assert result.requirement["met"] and result.if_predictive["pf"] > 3 * result.pf
