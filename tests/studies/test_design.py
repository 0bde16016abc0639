"""`reliab design`, against exact optima."""

import json

import numpy as np
import pytest
import question_references as exact
from asking import EXAMPLES, INPUTS, calls_made, reliab, solver
from hypothesis import given
from hypothesis import strategies as st
from projects import comparable, write_project

import kslib
from kslib.calls.ledger.export import call_rows
from kslib.studies.design.space import DesignSpace

DESIGN = {"vary": {"b": [1, 6]}, "minimize": "2 * b"}


def project(folder, **keys):
    usual = {"inputs": INPUTS | {"b": 1}, "limit_state": {"expression": "-load"}, "require": {"beta": 3}}
    model = solver(", b", "u1 - float(b)")  # which takes no array
    return write_project(folder, **(usual | model | {"method": "auto", "design": DESIGN} | keys))


@pytest.mark.parametrize("name", exact.DESIGNS)
def test_the_design_is_nearly_the_cheapest_and_truly_meets_its_target(name):
    (true_pfs, least), result = exact.DESIGNS[name], kslib.design(EXAMPLES[name], seed=0)
    assert result.status == "converged" and result.requirement["met"] and result.verified
    assert max(true_pfs(result.design).values()) <= result.requirement["pf"]
    assert result.objective < 1.015 * least and result.calls <= 500
    active = result.details["design"]["active"]
    assert active["checks"] == (["g1", "g2"] if name == "youn_choi" else ["limit_state"])
    assert active["conditions"] == ["h <= b"] * (name == "column")
    assert active["bounds"] == ({"h": "upper"} if name == "short_column" else {})


def test_a_solver_gets_each_design_as_a_number_and_is_not_paid_twice(tmp_path):
    path, out = project(tmp_path), tmp_path / "out"
    done = reliab("design", path, "--out", out, "--report")
    first = json.loads((out / "result.json").read_text())
    assert done.exit_code == 0 and f"design      b = {first['design']['b']}" in done.stdout
    assert 3 < first["design"]["b"] < 3.1 and first["objective"] == 2 * first["design"]["b"]
    assert (
        first["spec"]["inputs"]["b"] == first["design"]["b"] and 'id="design"' in (out / "report.html").read_text()
    )
    header, *rows = call_rows(out, everything=False)
    assert len(rows) == first["calls"] and all(1 <= row[header.index("b")] <= 6 for row in rows)
    again = kslib.design(path, out=out, resume=True)
    assert comparable(again) == comparable(first) and again.reused_calls == calls_made(tmp_path)


def test_without_a_design_in_the_bounds_the_nearest_is_given(tmp_path):
    done = reliab(
        "design", project(tmp_path, design=DESIGN | {"vary": {"b": [1, 2]}}), "--out", tmp_path / "out", "--json"
    )
    result = json.loads(done.stdout)
    assert (
        done.exit_code == 1
        and result["design"] == {"b": 2}
        and "No design within the bounds" in result["warnings"][0]
    )
    again = reliab("design", tmp_path / "case.yaml", "--out", tmp_path / "out", "--resume")
    assert "b = 2: not shown to meet every requirement" in again.stdout


@pytest.mark.parametrize(
    ("margins", "betas"),
    [
        (["a", "b"], [2, 3]),
        (["a - 9", "b"], [-7, 3]),
        (["a - b / 4", "b"], [1.25, 3]),  # the first would gain at the cost of the second
        (["a - 1", "b / 3", "c"], [1, 2, 3]),
        (["b", "5 - b", "c"], [2.5, 2.5, 3]),  # each can be met, but not both
    ],
)
def test_a_check_that_cannot_be_met_loosens_no_other(margins, betas):
    checks = {f"g{i}": {"expression": f"{margin} - u{i % 2 + 1}"} for i, margin in enumerate(margins)}
    vary = {name: [1, 2 if name == "a" else 6] for name in "abc" if name in "".join(margins)}
    design = {"vary": vary, "minimize": " + ".join(vary)}
    spec = {"inputs": INPUTS | dict.fromkeys(vary, 1), "checks": checks, "require": {"beta": 3}, "design": design}
    result = kslib.design(spec, seed=0)
    assert [eval(margin, dict(result.design)) for margin in margins] == pytest.approx(betas, abs=0.1)
    assert [check["requirement"]["met"] for check in result.checks.values()] == [beta == 3 for beta in betas]
    assert "No design within the bounds" in result.warnings[0]


def test_the_optimiser_gives_signs_of_life_that_change_no_result(tmp_path, monkeypatch):
    class Listener(kslib.Observer):
        def on_step(self, step):
            phases.add(step.phase)

    phases, usual = set(), kslib.design(project(tmp_path))
    monkeypatch.setattr("kslib.studies.folders.log._LONGEST_SILENCE", 0)
    assert comparable(kslib.design(project(tmp_path), observer=Listener())) == comparable(usual)
    assert "optimising" in phases


def test_a_design_whose_learning_was_cut_short_has_not_converged(tmp_path):
    done = reliab("design", project(tmp_path, max_calls=50), "--out", tmp_path / "out", "--json")
    assert done.exit_code == 4 and json.loads(done.stdout)["calls"] == calls_made(tmp_path) <= 50


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": {"B": [1, 2]}}, r"design\.vary\.B: there is no such input; did you mean `b`"),
        ({"vary": {"b": [2, 1]}}, r"design\.vary\.b: the lower bound comes first"),
        ({"vary": {"b": 2}}, r"design\.vary\.b: give its two bounds"),
        ({"vary": {"b": [1, 2], "u1": [0, 1]}}, r"design\.vary\.u1: only a parameter .*u1\.mean, u1\.std"),
        ({"vary": {"b": [1, 2], "u1.std": [0, 1]}}, r"design\.vary\.u1\.std: at 0, .*narrow the bounds"),
        ({"minimize": "b * u1"}, r"design\.minimize: `u1` is random; .* `u1\.mean`"),
        ({"minimize": "u1.men + b"}, r"design\.minimize: unknown name `u1\.men`; did you mean `u1\.mean`"),
        ({"minimize": "log(b - 1)"}, r"design\.minimize: it has no value at b = 1"),
        ({"minimize": "u1.mean"}, r"the cost depends on nothing that `vary` lists"),
        ({"subject_to": ["b == 2"]}, r"design\.subject_to\[0\]: write an inequality"),
        ({"subject_to": "b > 7"}, r"design\.subject_to: no design within the bounds"),
    ],
)
def test_a_bad_design_is_named_before_any_call(tmp_path, change, message):
    with pytest.raises(kslib.SpecError, match=rf"line \d+: .*{message}"):
        kslib.design(project(tmp_path, design=DESIGN | change))
    assert calls_made(tmp_path) == 0


@pytest.mark.parametrize(("key", "value"), [("design", None), ("require", None), ("method", "form")])
def test_what_a_design_lacks_is_named(tmp_path, key, value):
    with pytest.raises(kslib.SpecError, match=f"{key}: "):
        kslib.design(project(tmp_path, **{key: value}))


COLUMN = DesignSpace(kslib.load_spec(EXAMPLES["column"]))


@given(st.floats(-1, 1), st.floats(0, 1e-4) | st.floats(0, 2))
def test_a_rounded_design_keeps_to_its_bounds_and_conditions(b, gap):
    t = np.array([b, max(b - gap, -1)])
    values = COLUMN.rounded(t)
    assert 150 <= values["h"] <= values["b"] <= 350 and COLUMN.place(values) == pytest.approx(t, abs=1e-3)
