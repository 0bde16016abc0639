"""What the exit code, the summary, the result and the report each say of a requirement."""

import html
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from projects import python_project, write_project
from typer.testing import CliRunner

from kslib.estimation.estimate import Estimate
from kslib.methods import mc
from reliab_cli.main import app

BOUND = Estimate("no_failure_found", 0.0, interval=(0.0, 1e-5), verified=True)
SAFE = Estimate("converged", 1e-5, 0.05, (9e-6, 1.1e-5), verified=True)
UNSAFE = Estimate("converged", 0.42, 0.05, (0.38, 0.46), verified=True)
VERY_SAFE_BEAM = {
    "inputs": {
        "f_y": {"distribution": "lognormal", "mean": 355, "cov": 0.07},
        "W": {"distribution": "normal", "mean": 1.033e6, "cov": 0.03},
        "q": {"distribution": "gumbel", "mean": 16.1, "cov": 0.2},
        "L": 4000,
    },
    "limit_state": {"expression": "f_y * W - q * L^2 / 8"},
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reliab(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@dataclass
class Outcome:
    code: int
    summary: str
    result: dict

    @property
    def verdict(self):
        """The exit code, `met`, `verified`, and the summary's words."""
        requirement = self.result["requirement"]
        words = re.search(r"^  require .*?: (.*)", self.summary, re.MULTILINE)[1]
        return self.code, requirement["met"], requirement["verified"], words

    @property
    def report(self):
        assert reliab("report", "out").exit_code == 0
        return html.unescape(Path("out/report.html").read_text(encoding="utf-8"))


def run(g="9 - u1 - u2", **keys):
    defaults = {"limit_state": {"expression": g}, "require": {"beta": 3.8}}
    done = reliab("run", write_project(Path(), **(defaults | keys)), "--out", "out")
    return Outcome(done.exit_code, done.stdout, json.loads(Path("out/result.json").read_text()))


@pytest.fixture
def ending_with(monkeypatch):
    """Makes `mc` call the model 50 times and return the given estimate. Gives the tasks that it was set."""
    tasks = []

    def install(estimate):
        def solve(task, options):
            tasks.append(task)
            task.g(np.linspace([-2, 0], [2, 0], 50))
            return estimate

        monkeypatch.setattr(mc, "solve", solve)
        return tasks

    return install


@pytest.mark.parametrize(
    ("estimate", "verdict"),
    [
        (SAFE, (0, True, True, "met")),
        (UNSAFE, (1, False, True, "NOT MET")),
        (replace(SAFE, verified=False), (0, True, False, "met, but unverified")),
        (replace(UNSAFE, verified=False), (1, False, False, "NOT MET and unverified")),
        (replace(SAFE, status="not_converged"), (4, False, True, "NOT MET, for lack of convergence")),
        (BOUND, (0, True, True, "met")),
        (replace(BOUND, status="budget_exhausted"), (0, True, True, "met")),
        (replace(BOUND, interval=(0.0, 1e-4)), (4, False, True, "NOT MET")),
        (replace(BOUND, verified=False), (4, True, False, "met, but unverified")),
        (
            replace(BOUND, status="budget_exhausted", verified=False),
            (4, False, False, "NOT MET and unverified, for lack of convergence"),
        ),
    ],
)
def test_the_verdict_on_each_kind_of_estimate(ending_with, estimate, verdict):
    ending_with(estimate)
    assert run().verdict == verdict


@pytest.mark.parametrize("pf", [None, 0.0, 1e-9])
def test_a_run_without_an_interval_says_so_and_meets_nothing(ending_with, pf):
    ending_with(Estimate("budget_exhausted", pf))
    outcome = run()
    assert outcome.verdict == (4, False, False, "NOT MET and unverified, for lack of an interval")
    assert "gives no interval" in outcome.summary and "gives no interval" in outcome.report
    assert ("no estimate" in outcome.summary) == (pf is None)


@pytest.mark.parametrize(
    "keys",
    [{"method": {"name": "mc", "samples": 200_000}}, {"method": "mc"}, {"method": "mc", "max_calls": 100_000}],
    ids=["samples", "no budget", "budget"],
)
def test_a_very_safe_design_passes_on_its_bound(keys):
    outcome = run(**VERY_SAFE_BEAM, **keys)
    assert outcome.verdict == (0, True, True, "met")
    assert "at least 4." in outcome.summary and "sign" not in outcome.summary
    assert "With 95% confidence, pf is at most" in outcome.report


def test_a_bound_above_the_limit_asks_for_more_calls():
    outcome = run(**VERY_SAFE_BEAM, method={"name": "mc", "samples": 1000})
    assert outcome.verdict == (4, False, True, "NOT MET")
    assert "More calls would lower it" in outcome.summary and "the sign of g" in outcome.summary


def test_a_bound_on_a_g_that_never_varied_meets_nothing():
    outcome = run("5 + 0 * (u1 + u2)", method={"name": "mc", "samples": 100_000})
    assert outcome.verdict == (4, False, True, "NOT MET, for lack of convergence")
    assert "g never varied" in outcome.summary


def test_a_ratio_that_passes_on_a_bound_is_pointed_out(ending_with):
    ending_with(BOUND)
    assert "1 - load / capacity" in run("(5 + u1) / (9 + u2)").summary
    assert run("1 - (5 + u1) / (9 + u2)").result["warnings"] == []


def test_a_surrogate_that_was_not_checked_gives_an_unverified_verdict():
    outcome = run("7 - u1 - u2", method="auto", verify=False)
    assert outcome.verdict == (0, True, False, "met, but unverified")
    assert "This verdict is unverified" in outcome.report


def test_so_does_a_stored_surrogate():
    spec = write_project(Path(), surrogate={"name": "pce", "samples": 20}, limit_state={"expression": "2 - u1"})
    assert reliab("fit", spec, "--out", "fitted").exit_code == 0
    outcome = run(limit_state={"surrogate": "fitted"}, method="mc", require={"pf": 0.1})
    assert outcome.verdict == (0, True, False, "met, but unverified")


def test_and_so_does_form():
    outcome = run(method="form")
    assert outcome.verdict == (1, False, False, "NOT MET and unverified, for lack of an interval")
    assert "This verdict is unverified" in outcome.report


def test_junit_counts_the_unverified_runs():
    reliab(
        "bench", write_project(Path()), "--sweep", "method=mc,form", "--repeats", 2, "--workers", 1, "--junit", "j"
    )
    assert re.findall(r"unverified: (\d)", Path("j").read_text()) == ["0", "2"]


CRASHES = "9 - u2 + sqrt(-u1)"


def test_a_method_is_told_the_limit_and_the_policy(ending_with):
    tasks = ending_with(SAFE)
    run(on_error="safe"), run(on_error="failure", require={"pf": 1e-3})
    assert [task.errors_are_safe for task in tasks] == [True, False]
    assert [task.required_pf for task in tasks] == pytest.approx([7.2348e-5, 1e-3], rel=1e-4)


def test_failed_calls_that_count_as_safe_are_also_judged_as_failures(ending_with):
    ending_with(replace(SAFE, if_errors_fail=UNSAFE))
    outcome = run(CRASHES, on_error="safe")
    assert outcome.verdict == (0, True, True, "met, counting 25 failed calls as safe")
    other = outcome.result["if_errors_fail"]
    assert (other["pf"], other["interval"], other["requirement"]["met"]) == (0.42, [0.38, 0.46], False)
    assert "were failures: pf 4.200e-01 (3.800e-01 to 4.600e-01), beta 0.202: NOT MET" in outcome.summary
    assert "The requirement would not be met" in outcome.report


def test_a_model_that_crashes_in_two_calls_of_five_gets_both_verdicts():
    outcome = run("5 - u2 + 0 * sqrt(0.2 - u1)", on_error="safe", method="subset")
    other = outcome.result["if_errors_fail"]
    assert outcome.verdict[:3] == (0, True, True) and not other["requirement"]["met"]
    assert abs(other["pf"] / 0.4207 - 1) < 4 * other["cov"]


def test_without_that_estimate_the_verdict_still_names_the_failed_calls(ending_with):
    ending_with(SAFE)
    outcome = run(CRASHES, on_error="safe", max_calls=60)
    assert outcome.result["if_errors_fail"] is None
    assert "counting 25 failed calls as safe" in outcome.summary
    assert "It counts 25 failed model calls as safe" in outcome.report


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("u1 + u2 - 4", "sign of g is reversed"),
        ("1.0 * (u1 + u2 > 9)", "gives 1 for failed"),
        ("1.0 * (u1 + u2 > 1)", "gives 1 for failed"),
        ("2.0 * (u1 + u2 > 3) - 1", "gives 1 for failed"),
        ("(u1 + u2 - 2).clip(0)", "gives 0 for safe"),
    ],
)
def test_a_warning_names_the_likely_cause_of_a_wild_pf(formula, cause):
    done = reliab("run", python_project(Path(), f"def g(u1, u2): return {formula}"), "--json")
    assert cause in " ".join(json.loads(done.stdout)["warnings"])


@pytest.mark.parametrize(
    "keys",
    [
        {"limit_state": {"expression": "u1 + u2"}},
        {"limit_state": {"expression": "2 - u1 - u2"}, "max_calls": 2},
        {"limit_state": {"expression": "u2 + sqrt(u1 - 1.5)"}, "on_error": "failure"},
    ],
    ids=["an even chance", "two calls", "crashes"],
)
def test_a_sound_limit_state_is_not_suspected(keys):
    assert not re.search("sign|margin", run(**keys).summary)
