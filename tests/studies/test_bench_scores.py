import math
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import write_project

from kslib.errors import SpecError
from kslib.studies.bench.cases import parse_sweeps, plan_cases
from kslib.studies.bench.junit import junit_xml
from kslib.studies.bench.records import RunRecord
from kslib.studies.bench.scores import accuracy, total
from kslib.studies.bench.study import score_study

RUNS = [
    RunRecord(0, "converged", 0.105, 0.1, (0.09, 0.12), calls=100, seconds=1.0),
    RunRecord(1, "converged", 0.3, 0.1, (0.25, 0.35), calls=200, seconds=2.0),
    RunRecord(2, "budget_exhausted", 0.015, calls=900, seconds=3.0),
    RunRecord(3, "crashed", error="boom"),
]


def test_no_run_is_dropped_from_the_figures():
    totals, figures = total([(run, 0.1) for run in RUNS]), accuracy(RUNS, 0.1)
    assert (totals.runs, totals.crashed, totals.not_converged, totals.confidently_wrong) == (4, 1, 1, 1)
    assert (totals.within_10_percent, totals.coverage) == (0.25, 0.25)
    assert (totals.mean_calls, totals.median_calls, totals.mean_seconds) == (400, 200, 2)
    assert figures.bias == pytest.approx(0.4)
    assert figures.rmse == pytest.approx(math.sqrt((0.05**2 + 2**2 + 0.85**2 + 1) / 4))
    assert (figures.worst_seed, figures.worst_ratio) == (3, None)
    assert accuracy(RUNS[:3], 0.1).worst_ratio == pytest.approx(0.15)


@given(st.lists(st.floats(1e-12, 1), min_size=2, max_size=30), st.floats(1e-12, 1))
def test_rmse_is_bias_and_scatter_together(estimates, truth):
    figures = accuracy([RunRecord(0, "converged", pf) for pf in estimates], truth)
    scatter = (1 + figures.bias) * figures.cov * math.sqrt(1 - 1 / len(estimates))
    assert figures.rmse == pytest.approx(math.hypot(figures.bias, scatter), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("reference", "verdict"),
    [
        ({"pf": 0.1, "tolerance": 0.06}, "passed"),
        ({"pf": 0.1, "tolerance": 0.04}, "missed"),
        ({"pf": 0.1, "tolerance": 0.06, "max_calls": 99}, "missed"),
        ({"pf": 0.1, "max_calls": 100}, "passed"),
        ({"pf": 0.1}, "unchecked"),
    ],
)
def test_verdicts(tmp_path, reference, verdict):
    cases = plan_cases([write_project(tmp_path, reference=reference)])
    assert score_study(cases, [RUNS[:1]]).cases[0].verdict == verdict


def test_a_crash_misses_whatever_the_tolerance_and_its_message_stays_text(tmp_path):
    cases = plan_cases([write_project(tmp_path, name="<a & b>", reference={"pf": 0.1, "tolerance": 100})])
    crash = RunRecord(5, "crashed", error="\x1b[31m</failure>\x00")
    suite = ElementTree.fromstring(junit_xml(score_study(cases, [[RUNS[0], crash]])).encode())[0]
    assert (suite.get("failures"), suite[0].get("name")) == ("1", "<a & b>")
    assert "seed 5: \ufffd[31m</failure>" in suite[0].find("failure").text


def test_sweeps_multiply_and_only_a_changed_problem_loses_its_reference(tmp_path):
    spec = write_project(tmp_path, reference={"pf": 0.1})
    sweeps = ["method.samples=100, 200", "method=sis,subset"]
    cases = plan_cases([spec], sweeps=sweeps, settings=["method.max_runs=2"])
    assert [(case.spec.method.name, case.spec.method.options.samples) for case in cases] == [
        ("sis", 100),
        ("subset", 100),
        ("sis", 200),
        ("subset", 200),
    ]
    assert all(case.reference and case.spec.method.options.max_runs == 2 for case in cases)

    cases = plan_cases([spec], sweeps=["limit_state.expression=1 - u1,min(2 - u1, 2 - u2)"])
    assert [case.reference for case in cases] == [None, None]


@pytest.mark.parametrize("sweeps", [["seed"], ["=1,2"], ["seed=1,,2"], ["seed=1", "seed=2"]])
def test_a_malformed_sweep_is_refused(sweeps):
    with pytest.raises(SpecError, match="--sweep"):
        parse_sweeps(sweeps)


def test_specs_of_one_name_are_told_apart(tmp_path):
    cases = plan_cases([write_project(tmp_path / "a"), write_project(tmp_path / "b")])
    assert cases[0].label != cases[1].label
