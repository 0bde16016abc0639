import json
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from reliab_cli.main import app

INPUTS = """\
inputs:
  R: {distribution: lognormal, mean: 300, cov: 0.1}
  S: {distribution: normal, mean: 100, std: 20}
  A: 2
"""
MODEL = """\
from pathlib import Path
print("imported")
def g(R, S, A):
    Path(__file__).with_name("called").touch()
    return R - S * A
def broken(R, S, A):
    raise ArithmeticError("no convergence")
"""


@pytest.fixture
def validate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "beam_model.py").write_text(MODEL)
    (tmp_path / "deck.in").write_text("{{R}} {{Q}}")

    def validate(rest, *arguments):
        (tmp_path / "beam.yaml").write_text(INPUTS + rest)
        return CliRunner().invoke(app, ["validate", "beam.yaml", *arguments])

    return validate


def test_shows_each_input_and_calls_nothing(validate, tmp_path):
    result = validate("limit_state: {python: beam_model.py:g}")
    rows = {cells[0]: cells[1:] for cells in map(str.split, result.stdout.splitlines()) if cells}
    assert result.exit_code == 0
    assert rows["R"][:4] == ["lognormal", "300", "30", "0"]
    assert rows["S"] == ["normal", "100", "20", "-inf", "4.9315", "67.103", "100", "132.9", "195.07", "inf"]
    assert rows["A"] == ["constant", "2"]
    assert not (tmp_path / "called").exists()


def test_json_is_alone_on_standard_output(validate):
    correlation = "correlation: {kind: spearman, pairs: [[S, R, 0.5]]}\n"
    result = validate(correlation + "limit_state: {python: beam_model.py:g}", "--json", "--try")
    reading = json.loads(result.stdout)
    assert reading["inputs"]["R"]["bounds"] == [0, None]
    assert reading["copula"] == [["R", "S", pytest.approx(0.517638)]]
    assert reading["at_median"] == {"g": pytest.approx(300 / 1.01**0.5 - 200)}


def test_try_shows_components_and_warns_of_a_failed_median(validate):
    result = validate("limit_state: {system: series, components: {a: S - 99, b: S - 102}}", "--try")
    assert "a = 1, b = -2, g = -2" in result.stdout
    assert "The median point fails" in result.stdout


def test_a_model_that_raises_fails_only_the_try(validate):
    assert validate("limit_state: {python: beam_model.py:broken}").exit_code == 0
    result = validate("limit_state: {python: beam_model.py:broken}", "--try")
    assert result.exit_code == 3
    assert "no convergence" in result.stderr


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("limit_state: {python: beam_modle.py:g}", "did you mean `beam_model.py`"),
        ("limit_state: {python: beam_model.py:absent}", "absent"),
        ("limit_state: {python: no_such_package.model:g}", "no_such_package"),
        ("  extra: 1\nlimit_state: {python: beam_model.py:g}", "extra"),
        ("limit_state: {expression: R - Q}", "unknown name `Q`"),
        (
            "limit_state: {expression: o}\nmodel: {command: [cat], templates: {d: deck.in}, "
            "outputs: {o: {regex: x}}}",
            "Q",
        ),
        (
            "limit_state: {expression: o}\nmodel: {command: [cat], copy: [mesh], outputs: {o: {regex: x}}}",
            "mesh",
        ),
    ],
)
def test_what_would_stop_a_run_is_caught(validate, rest, cause):
    result = validate(rest)
    assert (result.exit_code, result.stdout) == (2, "")
    assert "beam.yaml, line " in result.stderr
    assert cause in result.stderr


def test_a_spec_for_fitting_data_needs_no_model(validate):
    assert "surrogate pce" in validate("surrogate: pce").stdout


def test_one_bad_spec_does_not_hide_the_next(validate):
    result = validate("limit_state: {expression: R}", "absent.yaml", "beam.yaml")
    assert (result.exit_code, result.stdout.count("is valid")) == (2, 2)


def test_a_small_spec_loads_nothing_heavy(tmp_path):
    (tmp_path / "beam.yaml").write_text(INPUTS + "limit_state: {expression: R - S}")
    command = [sys.executable, "-X", "importtime", "-m", "reliab_cli.main", "validate", "beam.yaml"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert "kslib.spec.models" in report
    assert [name for name in ("scipy.stats", "scipy.special", "sklearn", "matplotlib") if name in report] == []
