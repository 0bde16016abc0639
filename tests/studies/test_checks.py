"""Several limit states on the same calls."""

import csv
import json

import pytest
import question_references as exact
from asking import EXAMPLES, INPUTS, agrees, calls_made, distribution, reliab, solver, tail
from projects import comparable, write_project

import kslib
from kslib.calls.ledger.export import call_rows

CHECKS = {
    "strength": {"expression": "3 - load", "require": {"beta": 2.5}},
    "sway": {"expression": "2 - sway", "require": {"beta": 1}},
}


def project(folder, **keys):
    return write_project(folder, **{"limit_state": None, "checks": CHECKS, "method": "auto", **solver(), **keys})


def test_three_checks_of_one_solver_cost_less_together_than_apart():
    spec = kslib.load_spec(EXAMPLES["beam_checks"], seed=0)
    result = kslib.run(spec)
    assert all(agrees(result.checks[name], pf) for name, pf in exact.beam_checks().items())
    assert result.calls < 0.9 * sum(kslib.run(each).calls for each in spec.by_check().values())
    governing = result.checks[result.governing]
    assert result.governing != "sag" and all(check["cov"] <= 0.05 for check in result.checks.values())
    assert all(getattr(result, key) == value for key, value in governing.items())


def test_the_two_modes_of_deltares_system_with_either_and_both():
    even, first, second = {"distribution": "uniform", "lower": -1, "upper": 1}, "1.9 - a - b", "1.85 - 1.5*b - c/2"
    true = {first: 1.25e-3, second: 0.01749, f"min({first}, {second})": 0.0185, f"max({first}, {second})": 2.4e-4}
    inputs = {"a": even, "b": even, "c": distribution("normal", 0.1, 0.8)}
    result = kslib.run({"inputs": inputs, "checks": {text: {"expression": text} for text in true}}, seed=0)
    assert all(agrees(result.checks[text], pf) for text, pf in true.items())
    assert result.pf == max(check["pf"] for check in result.checks.values())


def test_sudrets_process_at_either_end_and_over_its_life():
    field = {"kernel": "gaussian", "lengths": 10, "grid": {"lower": 0, "upper": 50, "count": 101}, "terms": 11}
    inputs = {"R": distribution("normal", 5, 0.3), "S": distribution("normal", 3, 0.5, field=field)}
    true = {"min(R - 0.01 * t - S)": 1.584e-2, "R - S[0]": 3.018e-4, "R - 0.5 - S[-1]": 5.049e-3}
    checks = {text: {"expression": text} for text in true}
    result = kslib.run({"inputs": inputs | {"t": [i / 2 for i in range(101)]}, "checks": checks}, seed=0)
    assert all(agrees(result.checks[text], pf) for text, pf in true.items())


def test_every_call_is_counted_once_stored_and_reused(tmp_path):
    path, out = project(tmp_path), tmp_path / "out"
    first = kslib.run(path, out=out)
    header, *rows = call_rows(out, everything=False)
    assert header == ["u1", "u2", "load", "sway"] and len(rows) == first.calls == calls_made(tmp_path)
    again = kslib.run(path, out=out, resume=True)
    assert comparable(again) == comparable(first) and again.reused_calls == calls_made(tmp_path)
    edited = kslib.run(kslib.load_spec(path, settings=["checks.sway.expression=2.5 - sway"]), out=out, resume=True)
    paid = edited.calls - edited.reused_calls
    assert (
        first.calls + paid == calls_made(tmp_path) == edited.calls + edited.earlier_calls and paid < first.calls / 2
    )
    assert edited.checks["strength"] == first.checks["strength"]  # which the edit has not touched
    assert agrees(edited.checks["sway"], tail(2.5)) and agrees(edited.checks["strength"], tail(3))


def test_a_sampler_judges_the_same_points_by_each_check(tmp_path):
    result = kslib.run(project(tmp_path, method={"name": "mc", "samples": 20_000}))
    assert result.calls == calls_made(tmp_path) == 20_000 and agrees(result.checks["sway"], tail(2))


def test_the_check_that_is_not_met_governs_and_sets_the_exit_code(tmp_path):
    checks = CHECKS | {"<b>strength": {"expression": "3 - load"}, "far": {"expression": "40 - load"}}
    path = project(tmp_path, checks=checks, require={"beta": 3.5})
    done = reliab("run", path, "--out", tmp_path / "out", "--report")
    assert done.exit_code == 1 and "governing   <b>strength" in done.stdout and done.stdout.count(": met") == 3
    page = (tmp_path / "out/report.html").read_text()
    assert 'id="checks"' in page and 'id="sensitivities"' in page and "<b>" not in page


def test_max_calls_is_for_all_checks_together(tmp_path):
    result = kslib.run(project(tmp_path, max_calls=90))
    assert result.status == "budget_exhausted" and result.calls == calls_made(tmp_path) <= 90


def test_functions_without_a_model_are_each_paid_for(tmp_path):
    checks = {"a": {"python": lambda u1, u2: 1 - u1}, "b": {"python": lambda u1, u2: 2 - u2}}
    spec = {"inputs": INPUTS, "checks": checks, "method": {"name": "mc", "samples": 3000}}
    result = kslib.run(spec, out=tmp_path, seed=0)
    assert result.calls == 6000 and agrees(result.checks["a"], tail(1)) and agrees(result.checks["b"], tail(2))


def test_checks_by_hand_take_few_rounds(tmp_path):
    path, out = project(tmp_path, model={"manual": True, "outputs": ["load", "sway"]}), tmp_path / "out"
    for _ in range(12):
        try:
            result = kslib.run(path, out=out)
            break
        except kslib.CallsPending:
            rows = list(csv.DictReader((out / "pending.csv").read_text().splitlines()))
            lines = [f"{row['point']},{row['u1']},{row['u2']},{row['u1']},{row['u2']}" for row in rows]
            (out / "pending.csv").write_text("\n".join(["point,u1,u2,load,sway", *lines]))
    else:
        pytest.fail("the checks still wait for calls")
    assert agrees(result.checks["strength"], tail(3)) and agrees(result.checks["sway"], tail(2))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limit_state": {"expression": "u1"}}, r"checks: they take the place of `limit_state`"),
        ({"checks": {"a": {"expresion": "u1"}}}, r"checks\.a\.expresion: .*did you mean `expression`"),
        (
            {"checks": {"a": {"expression": "u3"}}, "model": None},
            r"line \d+: checks\.a\.expression: unknown name `u3`",
        ),
        ({"checks": CHECKS | {"c": {"expression": "1 - lode"}}}, r"checks\.c\.expression: .*did you mean `load`"),
    ],
)
def test_a_bad_check_is_named(tmp_path, keys, message):
    with pytest.raises(kslib.SpecError, match=message):
        kslib.run(project(tmp_path, **keys))
    assert calls_made(tmp_path) <= 2  # only a first call shows the names of the responses


def test_calls_without_a_value_are_told_of_for_any_check(tmp_path):
    checks = CHECKS | {"sway": {"expression": "7 - sway + 0 * sqrt(2 - u1)", "require": {"beta": 1}}}
    method = {"name": "mc", "samples": 20_000}
    done = reliab(
        "run", project(tmp_path, checks=checks, on_error="safe", method=method), "--out", tmp_path / "out"
    )
    result = json.loads((tmp_path / "out/result.json").read_text())
    assert result["failed_calls"] == pytest.approx(20_000 * tail(2), abs=4 * (20_000 * tail(2)) ** 0.5)
    assert "errors      sway" in done.stdout and any(text.startswith("sway: ") for text in result["warnings"])


def beside(tmp_path, other):
    inputs = INPUTS | {"k": {"distribution": "discrete", "values": [1, 2, 3], "probabilities": [0.2, 0.3, 0.5]}}
    checks = {"main": {"expression": "4.8 - load"}, "other": {"expression": other}}
    keys = {"inputs": inputs, "limit_state": None, "checks": checks, "method": "auto", "require": {"beta": 3}}
    return kslib.run(write_project(tmp_path, **keys, **solver()))


@pytest.mark.parametrize("other", ["k - 0.5", "50 - sway"])
def test_a_check_that_cannot_fail_is_met_and_leaves_the_other_to_govern(tmp_path, other):
    result = beside(tmp_path, other)
    assert result.checks["other"]["requirement"]["met"] and result.governing == "main"
    assert agrees(result, tail(4.8)) and result.cov <= 0.05


def test_a_check_that_never_varies_is_not_met_beside_another(tmp_path):
    assert not beside(tmp_path, "min(2, 20 - sway)").checks["other"]["requirement"]["met"]


def test_the_summary_gives_no_factor_for_an_input_without_a_part_in_the_failure(tmp_path):
    inputs = {name: distribution("normal", 10, 1, characteristic=0.9) for name in INPUTS}
    path = write_project(tmp_path, inputs=inputs, limit_state={"expression": "13 - u1 + 0 * u2"}, method="auto")
    (line,) = (line for line in reliab("run", path).stdout.splitlines() if line.startswith("  factors"))
    assert "u1 1.15" in line and "u2" not in line
