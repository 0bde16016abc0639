"""A Python model that gives responses, and a limit state on top of them."""

import json
import math
from statistics import NormalDist

import numpy as np
import pytest
from projects import NORMAL, comparable, open_evaluator, reliab, solver_project, write_project
from typer.testing import CliRunner

import kslib
from kslib.calls.ledger.export import call_rows
from kslib.spec.warnings import spec_warnings
from kslib.studies.building.problem import build_problem
from kslib.studies.try_call import try_model
from reliab_cli.main import app

INPUTS = {"a": NORMAL, "v": NORMAL | {"size": 2}, "R": NORMAL, "L": 1.5, "limit": 3}
POINTS = np.random.default_rng(0).standard_normal((70, 4))
SWAY = 1.5 * POINTS[:, 1:3]
EXPECTED = 3 + POINTS[:, 3] - SWAY.max(axis=1) - 2 * POINTS[:, 0]
SOURCE = """
import time
import numpy as np
def solve(a, v, L): return {"sway": L * v, "sag": 2 * a}
def open_ended(**x): return solve(x["a"], x["v"], x["L"])
def one_point(a, v, L): return {"sway": [L * v[0], L * v[1]], "sag": 2 * float(a)}
def matrix(x): return solve(x[:, 0], x[:, 1:3], 1.5)
def gaps(a, v, L): return {"sway": np.where(v > 1, np.nan, L * v), "sag": 2 * a}
def raises(a, v, L):
    assert (v <= 1).all()
    return solve(a, v, L)
def hangs(a): time.sleep(60)
def echo(a, v): return {"a": a, "sway": v}
def ragged(a): return {"sway": [a] * (2 + (a > 0.7))}
def margin(sway, sag, R, limit): return limit + R - sway.max(axis=1) - sag
def misspelt(swey): return swey
"""


def project(folder, function="solve", options=None, **keys):
    model = {"python": f"frame.py:{function}"} | (options or {})
    keys = {"inputs": INPUTS, "limit_state": {"expression": "limit + R - max(sway) - sag"}} | keys
    return write_project(folder, {"frame.py": SOURCE}, model=model, **keys)


def in_process(function, **keys):
    base = {"inputs": INPUTS, "model": {"python": function}, "limit_state": {"expression": "max(y)"}}
    return base | {"method": {"name": "mc", "samples": 200}, "seed": 1} | keys


def respond(g, u):
    with g.gathering() as outputs:
        return g(u), outputs


@pytest.mark.parametrize(
    ("function", "options", "keys"),
    [
        ("solve", {}, {}),
        ("open_ended", {}, {}),
        ("one_point", {"vectorized": False}, {}),
        ("matrix", {"arguments": "matrix"}, {}),
        ("solve", {}, {"limit_state": {"python": "frame.py:margin"}}),
    ],
)
def test_calling_conventions(tmp_path, function, options, keys):
    with open_evaluator(kslib.load_spec(project(tmp_path, function, options, **keys))) as g:
        values, responses = respond(g, POINTS)
        assert g(POINTS) == pytest.approx(EXPECTED) and values == pytest.approx(EXPECTED) and g.calls == 140
    assert responses["sway"] == pytest.approx(SWAY) and responses["sag"] == pytest.approx(2 * POINTS[:, 0])


@pytest.mark.parametrize("function", ["gaps", "raises"])
def test_a_failed_call_fails_its_own_point_only_and_is_replayed(tmp_path, function):
    spec = kslib.load_spec(project(tmp_path, function, on_error="safe", limit_state={"python": "frame.py:margin"}))
    failed = (POINTS[:, 1:3] > 1).any(axis=1)
    for reused in (0, 70):
        with open_evaluator(spec, out=tmp_path / "out", resume=True) as g:
            values, responses = respond(g, POINTS)
        assert (g.calls, g.account.reused_calls, g.failed.count) == (70, reused, failed.sum())
        assert values == pytest.approx(np.where(failed, np.inf, EXPECTED))
        np.testing.assert_array_equal(responses["sway"], np.where(failed[:, None], np.nan, SWAY))
        assert (np.isnan(responses["sag"]) == failed).all()


def test_the_model_and_the_limit_state_can_each_fail_in_one_piece(tmp_path):
    path = project(tmp_path, "gaps", on_error="failure", limit_state={"expression": "sqrt(sag) + sway[0]"})
    with open_evaluator(kslib.load_spec(path), out=tmp_path / "out") as g:
        g(POINTS)
    causes = {row[0]: row[-1] for row in list(call_rows(tmp_path / "out", everything=True))[1:]}
    for a, *v, _ in POINTS:
        assert causes[a] == ("an element of sway is NaN" if max(v) > 1 else "g is NaN" if a < 0 else None)


def test_respond_keeps_the_budget_and_may_have_no_outputs():
    with open_evaluator(kslib.load_spec(in_process(lambda a: 1 / 0, on_error="safe", max_calls=5))) as g:
        values, responses = respond(g, POINTS[:4])
        assert (values.tolist(), responses, g.remaining) == ([np.inf] * 4, {}, 1)
        with pytest.raises(kslib.errors.BudgetExhausted):
            respond(g, POINTS[:2])


def test_the_estimate_is_right_and_does_not_depend_on_workers(tmp_path):
    keys = {"limit_state": {"expression": "limit - sway[1] - sag"}, "method": {"name": "mc", "samples": 20_000}}
    result, exact = kslib.run(project(tmp_path, **keys)), NormalDist().cdf(-3 / 2.5)
    assert abs(result.pf - exact) < 4 * math.sqrt(exact / 20_000) and result.calls == 20_000
    assert comparable(kslib.run(tmp_path / "case.yaml", workers=2)) == comparable(result)


def test_only_a_constant_that_the_model_reads_costs_its_calls(tmp_path):
    path, out = project(tmp_path), tmp_path / "out"
    kslib.run(path, out=out)
    stricter = kslib.load_spec(path, settings=["inputs.limit=1"])
    result = kslib.run(stricter, out=out, resume=True)
    assert result.reused_calls == 200 and comparable(result) == comparable(kslib.run(stricter))
    header, *rows = call_rows(out, everything=False)
    assert header == ["a", "v[0]", "v[1]", "R", "sway[0]", "sway[1]", "sag", "g"] and len(rows) == 200
    assert all(g == 1 + R - max(sway) - sag for _, _, _, R, *sway, sag, g in rows)
    assert kslib.run(kslib.load_spec(path, settings=["inputs.L=2"]), out=out, resume=True).reused_calls == 0


@pytest.mark.parametrize(
    ("limit_state", "message"),
    [
        ({"expression": "3 - max(swey)"}, "expression: unknown name `swey`; did you mean `sway`"),
        ({"expression": "3 - sway"}, "expression: the result is a vector of 2"),
        ({"expression": "3 - sway[2]"}, "expression: `sway` has no element 2"),
        ({"expression": "3 - sag[0]"}, "expression: `sag` is one number"),
        ({"python": "frame.py:misspelt"}, "python: the argument `swey` is neither.*did you mean `sway`"),
    ],
)
def test_a_misfit_shows_at_the_first_call_which_is_kept(tmp_path, limit_state, message):
    with pytest.raises(kslib.SpecError, match=rf"case.yaml, line \d+: limit_state.{message}"):
        kslib.run(project(tmp_path, limit_state=limit_state, on_error="failure"), out=tmp_path / "out")
    assert kslib.run(project(tmp_path), out=tmp_path / "out").reused_calls == 7  # the first step of 200 points


def test_a_trial_call_finds_a_misfit(tmp_path):
    with pytest.raises(kslib.SpecError, match=r"line \d+: limit_state.expression: `sway` has no element 2"):
        try_model(kslib.load_spec(project(tmp_path, limit_state={"expression": "sway[2]"})))


def test_calls_under_way_at_a_misfit_are_kept_too(tmp_path):
    def path(expression):
        outputs = {"y": {"regex": r"y = (\S+)", "all": True}}
        return solver_project(tmp_path, model={"outputs": outputs}, limit_state={"expression": expression})

    with pytest.raises(kslib.SpecError, match="has no element 1"):
        kslib.run(path("y[1]"), out=tmp_path / "out", workers=3)
    assert kslib.run(path("y[0]"), out=tmp_path / "out").reused_calls == 3


def test_a_response_may_not_have_an_inputs_name(tmp_path):
    with pytest.raises(kslib.SpecError, match=r"line \d+: model.python: the response `a` has the name of an input"):
        kslib.run(project(tmp_path, "echo"))


def test_a_length_may_not_change(tmp_path):
    keys = {"limit_state": {"expression": "max(sway)"}, "on_error": "safe"}
    with pytest.raises(kslib.ModelError, match=r"(?s)`sway` is a vector of [23] in one call.*case.yaml, line \d+"):
        kslib.run(project(tmp_path, "ragged", {"vectorized": False}, **keys))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda a: a, "ndarray: a `model` returns its responses by name"),
        (lambda a: {}, "an empty dict"),
        (lambda a: {"y": "done"}, "str of type <U4 for `y`"),
        (lambda a: {"y": 1.0}, r"shape \(\) for `y`.*vectorized: false"),
        (lambda v: {"y": v.T}, r"shape \(2, 7\) for `y`.*transpose"),
        (lambda v: {"y": v[:, :0]}, r"shape \(7, 0\)"),
        (lambda v: {"y": v[:, :, None]}, r"shape \(7, 2, 1\)"),
        (lambda a: {"y": np.zeros((len(a), 1_000_001), np.int8)}, "limit of 1,000,000 numbers a call"),
    ],
)
def test_what_is_no_response_is_never_taken_for_a_failed_call(function, message):
    with pytest.raises(kslib.ModelError, match=message):
        kslib.run(in_process(function, on_error="failure"))


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"python": "frame.py:solve", "command": ["s"]}, "model.command: give `command` or `python`, not both$"),
        ({"python": "frame.py:solve", "retries": 2}, "model.retries: applies to a `command` only"),
        ({"python": "frame.py:solve", "outputs": ["sag"]}, "keys of the dict"),
        ({"python": "frame.py:solve", "vectorised": False}, "did you mean `vectorized`"),
        ({"pyhton": "frame.py:solve"}, r"\A[^\n]*did you mean `python`\?\Z"),
        ({"python": "frames.py:solve"}, "model.python: frames.py does not exist.*`frame.py`"),
        ({"python": "frame.py:solve", "files": ["mesh"]}, r"model.files\[0\]: mesh does not exist"),
        ({"python": lambda a, r: {}}, "model.python: .*did you mean `R`"),
        ({"python": lambda L: {}}, "names no random input"),
        ({"command": ["s"], "outputs": {"y": {"regex": "y"}}, "files": []}, "applies to `python` only"),
        ({"command": ["s"], "outputs": {"y": {"json": "y", "all": True}}}, "`all` applies to `regex` only"),
    ],
)
def test_a_bad_section_is_refused_before_any_call(tmp_path, model, message):
    (tmp_path / "frame.py").write_text(SOURCE)
    with pytest.raises(kslib.SpecError, match=message):
        build_problem(kslib.load_spec(in_process(None, model=model), folder=tmp_path))


def test_a_time_out_names_its_own_key(tmp_path):
    with pytest.raises(kslib.ModelError, match=r"timed out after 0.05 s \(model.timeout\)"):
        kslib.run(project(tmp_path, "hangs", {"timeout": 0.05, "grace": 0}))


def test_inputs_are_read_by_the_model_or_by_the_limit_state(tmp_path):
    assert spec_warnings(kslib.load_spec(project(tmp_path))) == []
    with pytest.raises(kslib.SpecError, match=r"inputs.l: .*nothing reads it; did you mean `L`"):
        kslib.load_spec(tmp_path / "case.yaml", settings=["inputs.l=2"])
    for spec in (project(tmp_path, limit_state={"expression": "sag"}), in_process(lambda a, v, L: {})):
        assert spec_warnings(kslib.load_spec(spec))[0].startswith("Nothing reads the inputs R, limit,")


@pytest.mark.parametrize(
    ("keys", "reads"),
    [
        ({"model": {"python": lambda v, L, a: {}}}, ("a", "v")),
        ({"model": {"python": lambda a, **others: {}}}, ("a", "v", "R")),
        ({"model": {"python": lambda x: {}, "arguments": "matrix"}}, ("a", "v", "R")),
        ({"model": {"command": ["echo", "{{v[0]}}", "{{L}}"], "outputs": {"y": {"regex": "y"}}}}, ("v",)),
        ({"model": None, "limit_state": {"expression": "unused = a; R - L"}}, ("R",)),
        ({"model": None, "limit_state": {"components": {"p": "R", "q": "v"}, "system": "series"}}, ("v", "R")),
        ({"model": None, "limit_state": {"python": lambda a, v, R, L, limit: R}}, ("a", "v", "R")),
    ],
)
def test_a_problem_knows_what_its_model_reads(keys, reads):
    assert build_problem(kslib.load_spec(in_process(None, **keys))).reads == reads


def test_black_box_reaches_the_problem():
    for keys, expected in (({}, False), ({"black_box": True}, True)):
        spec = kslib.load_spec(in_process(lambda a: {}, limit_state={"expression": "y"} | keys))
        assert build_problem(spec).black_box is expected


def test_the_commands_take_responses(tmp_path):
    def printed(*arguments):
        done = CliRunner().invoke(app, list(map(str, arguments)))
        assert done.exit_code == 0, done.output
        return done.stdout

    path, out = project(tmp_path, limit_state={"expression": "limit + R - sway[0] - sag"}), tmp_path / "out"
    assert "sway = [0, 0], sag = 0, g = 3" in printed("validate", path, "--try")
    assert reliab("run", path, "--out", out, "--report").returncode == 0
    assert "frame.py:solve" in (out / "report.html").read_text(encoding="utf-8")
    (tmp_path / "calls.csv").write_text(printed("calls", out))
    for source in (["--data", tmp_path / "calls.csv"], []):
        fit = printed("fit", path, "--set", "surrogate=pce", "--out", tmp_path / "fit", "--json", *source)
        assert json.loads(fit)["mean"] == pytest.approx(3)


def test_a_response_called_g_is_exported_beside_the_limit_state(tmp_path):
    kslib.run(in_process(lambda a: {"g": a}, limit_state={"expression": "g + 1"}), out=tmp_path)
    header, row, *_ = call_rows(tmp_path, everything=False)
    assert header[-2:] == ["g", "limit_state"] and row[-2:] == [row[0], row[0] + 1]
