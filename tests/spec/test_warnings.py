"""Slips that leave a spec valid: an override of the wrong name, an unread input, a CoV in percent."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from projects import NORMAL, python_project, solver_project, write_project
from typer.testing import CliRunner

import kslib
from kslib.spec.warnings import spec_warnings
from reliab_cli.main import app

INPUTS = {"u1": NORMAL, "u2": NORMAL, "L": 6000}
FORMULA = "L / 6000 - u1 - u2"
PROJECTS = {
    "expression": lambda at: write_project(at, inputs=INPUTS, limit_state={"expression": FORMULA}),
    "components": lambda at: write_project(
        at, inputs=INPUTS, limit_state={"components": {"a": "L - u1", "b": "u2"}, "system": "series"}
    ),
    "function": lambda at: python_project(at, f"def g(u1, u2, L): return {FORMULA}", inputs=INPUTS),
    "keywords": lambda at: python_project(at, "def g(u1, u2, **x): return x['L'] - u1 - u2", inputs=INPUTS),
    "passed on": lambda at: python_project(at, "from fe import f\ndef g(**x): return f(x)", inputs=INPUTS),
    "solver": lambda at: solver_project(at, files={"deck.in": "{{u1}} {{u2}} {{L:.1f}}"}, inputs=INPUTS),
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def reliab(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def warnings_of(source, *settings):
    return " ".join(spec_warnings(kslib.load_spec(source, settings=settings)))


@pytest.mark.parametrize("kind", PROJECTS)
def test_an_override_in_the_wrong_case_is_refused_and_the_right_one_passes(tmp_path, kind):
    spec = PROJECTS[kind](tmp_path)
    with pytest.raises(kslib.SpecError, match=r"inputs\.l: the spec has no such input.*did you mean `L`"):
        kslib.load_spec(spec, settings=["inputs.l=7000"])
    with pytest.raises(kslib.SpecError, match=r" l: the spec has no such input; did you mean `L`"):
        kslib.load_spec(spec, settings=["l=7000"])
    assert warnings_of(spec, "inputs.L=7000") == ""


@pytest.mark.parametrize(
    ("command", "mend"),
    [
        (("run", "--set", "inputs.l=7000"), "`L`"),
        (("bench", "--sweep", "inputs.l=6000,7000"), "`L`"),
        (("run", "--set", "inputs.U1.mean=3"), "`u1`"),
        (("run", "--set", "inputs.span=7000"), "choose from u1, u2, L"),
    ],
)
def test_the_refusal_is_one_line_before_any_call(tmp_path, command, mend):
    done = reliab(*command, PROJECTS["expression"](tmp_path))
    (line,) = done.stderr.splitlines()
    assert done.exit_code == 2 and mend in line and not Path("results").exists()


def test_a_misspelt_output_is_refused(tmp_path):
    with pytest.raises(kslib.SpecError, match=r"no such output.*`y`"):
        kslib.load_spec(solver_project(tmp_path), settings=["model.outputs.Y.regex=(.*)"])


def test_an_override_may_add_an_input_that_is_or_may_be_read(tmp_path):
    settings = ["inputs.l=2", f"limit_state.expression=l * {FORMULA}"]
    assert kslib.load_spec(PROJECTS["expression"](tmp_path), settings=settings).inputs["l"] == 2
    assert kslib.load_spec(PROJECTS["passed on"](tmp_path), settings=["inputs.mesh=2"]).inputs["mesh"] == 2


@given(st.sets(st.sampled_from("abcde"), min_size=1))
def test_just_the_inputs_that_g_does_not_need_are_named(read):
    unread = sorted(set("abcde") - read)
    formula = f"idle = a + b + c + d + e\nload = {' * '.join(sorted(read))}\n3 - load"
    warning = warnings_of({"inputs": dict.fromkeys("abcde", NORMAL), "limit_state": {"expression": formula}})
    assert [name for name in "abcde" if name in warning.replace(",", " ").split()] == unread


@pytest.mark.parametrize(
    ("source", "unread"),
    [
        ("def g(u1, u2, L): return 3 - u1 - u2", True),
        ("def g(u1, u2, **rest): return 3 - u1 - u2", True),
        ("def g(u1, u2, L): return solve(locals())", False),
        ("def g(u1, u2, L): return evaluate('L - u1 - u2')", False),
        ("@scaled\ndef g(u1, u2, L): return 3 - u1 - u2", False),
    ],
)
def test_a_function_is_accused_only_where_its_text_is_proof(tmp_path, source, unread):
    assert ("input L" in warnings_of(python_project(tmp_path, source, inputs=INPUTS))) == unread


def test_an_input_that_no_template_names_is_unread(tmp_path):
    assert "Nothing reads the input L" in warnings_of(solver_project(tmp_path, inputs=INPUTS))


def test_a_cov_in_percent_is_pointed_out_by_every_command_before_its_calls(tmp_path):
    inputs = {"u1": {"distribution": "lognormal", "mean": 355, "cov": 7}}
    spec, advice = write_project(tmp_path, inputs=inputs), "For 7%, write 0.07"
    assert advice in reliab("validate", spec).stdout
    assert advice in json.loads(reliab("run", spec, "--json").stdout)["warnings"][0]
    crash = ("--set", "limit_state.expression=sqrt(-u1)", "--set", "surrogate=pce")
    for command in (("run",), ("fit",), ("bench", "--repeats", 1, "--workers", 1)):
        done = reliab(*command, spec, *crash)
        assert done.exit_code == 3 and advice in done.stderr
    assert warnings_of(spec, "inputs.u1.cov=0.7") == ""


def test_a_requirement_that_no_check_inherits_is_pointed_out(tmp_path):
    own = {"expression": FORMULA, "require": {"beta": 1}}
    spec = write_project(tmp_path, inputs=INPUTS, limit_state=None, checks={"a": own})
    assert warnings_of(spec) == "" and "at the top level has no effect" in warnings_of(spec, "require.beta=4")
    spec = write_project(
        tmp_path, inputs=INPUTS, limit_state=None, checks={"a": own, "b": {"expression": "3 - u1"}}
    )
    assert warnings_of(spec, "require.beta=4") == ""
