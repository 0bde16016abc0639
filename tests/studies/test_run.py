import json
import math
import os

import numpy as np
import pytest
from projects import NORMAL, comparable, python_project, write_project
from scipy.special import ndtr

import kslib
from kslib.methods.table import Method


def strict_json(path):
    return json.loads(path.read_text(), parse_constant=lambda name: pytest.fail(f"{name} in {path}"))


def test_the_file_holds_the_result_and_its_spec_repeats_the_run(tmp_path):
    result = kslib.run(write_project(tmp_path, seed=None), out=tmp_path / "out")
    document = strict_json(tmp_path / "out/result.json")
    assert document == result.to_dict()
    promised = "format_version name method seed status pf beta cov interval verified calls reused_calls"
    assert set(document) >= {*promised.split(), "failed_calls", "warnings", "history", "versions", "timing"}
    assert ndtr(-result.beta) == pytest.approx(result.pf)
    assert 0 < result.timing["model"] < result.timing["total"]
    assert comparable(kslib.run(document["spec"])) == comparable(document)


def test_without_out_no_file_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kslib.run(write_project(tmp_path))
    assert os.listdir() == ["case.yaml"]


@pytest.mark.parametrize(("formula", "status"), [("u1 - 5000", "converged"), ("5000 - u1", "no_failure_found")])
def test_an_infinite_beta_is_null(tmp_path, formula, status):
    kslib.run(write_project(tmp_path, limit_state={"expression": formula}), out=tmp_path)
    document = strict_json(tmp_path / "result.json")
    assert (document["status"], document["beta"]) == (status, None)


def test_a_method_that_overruns_the_budget_gives_no_estimate(tmp_path, monkeypatch):
    def greedy(task, options):
        while True:
            task.g(np.zeros((8, 2)))
            task.report("level", pf=0.1)

    spec = kslib.load_spec(write_project(tmp_path, max_calls=20))
    monkeypatch.setattr("kslib.studies.solving.load_method", lambda name: Method(None, greedy))
    result = kslib.run(spec)
    assert (result.status, result.pf, result.calls, len(result.history)) == ("budget_exhausted", None, 16, 2)


def test_a_model_that_changes_the_directory_does_not_move_the_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "elsewhere").mkdir()
    kslib.run(python_project(tmp_path, "import os\nos.chdir('elsewhere')\ng = lambda u1, u2: 1 - u1"), out="out")
    assert (tmp_path / "out/result.json").exists()


@pytest.mark.parametrize(
    ("require", "method", "met"),
    [
        ({"pf": 0.3}, {"name": "mc", "samples": 2000}, True),
        ({"beta": 0.5}, {"name": "mc", "samples": 2000}, True),
        ({"beta": 1.5}, {"name": "mc", "samples": 2000}, False),
        ({"pf": 0.9}, {"name": "mc", "samples": 4000}, False),
        ({"pf": 0.9}, "form", False),
    ],
)
def test_a_requirement_needs_a_converged_interval(tmp_path, require, method, met):
    assert (
        kslib.run(write_project(tmp_path, require=require, method=method, max_calls=3000)).requirement["met"] is met
    )


def test_an_estimate_below_the_limit_is_not_enough(tmp_path):
    result = kslib.run(write_project(tmp_path))
    limit = (result.pf + result.interval[1]) / 2
    assert not kslib.run(write_project(tmp_path, require={"pf": limit})).requirement["met"]


def test_a_fields_truncation_error_is_reported(tmp_path):
    field = NORMAL | {
        "field": {
            "kernel": "exponential",
            "lengths": 0.5,
            "grid": {"lower": 0, "upper": 1, "count": 20},
            "terms": 3,
        }
    }
    path = write_project(tmp_path, inputs={"E": field}, limit_state={"expression": "1 - E[0]"})
    result = kslib.run(path, out=tmp_path / "out")
    points = np.linspace(0, 1, 20)
    spectrum = np.linalg.eigvalsh(np.exp(-abs(points[:, None] - points) / 0.5))
    assert result.fields == {"E": {"terms": 3, "truncation_error": pytest.approx(spectrum[:-3].sum() / 20)}}
    assert len(result.failure_point["E"]) == 20


A, B, C = ndtr(-1.0), ndtr(-1.5), ndtr(-2.0)
COMPONENTS = {"a": "1 - u[0]", "b": "1.5 - u[1]", "c": "2 - u[2]"}
AS_PYTHON = "def g(u): return {'a': 1 - u[:, 0], 'b': 1.5 - u[:, 1], 'c': 2 - u[:, 2]}"


@pytest.mark.parametrize("source", [{"components": COMPONENTS}, {"python": "model.py:g"}])
@pytest.mark.parametrize(
    ("system", "pf", "involved"),
    [
        ("series", 1 - (1 - A) * (1 - B) * (1 - C), {"a": A, "b": B, "c": C}),
        ("parallel", A * B * C, dict.fromkeys("abc", A * B * C)),
        ([["a", "b"], ["c"]], 1 - (1 - A * B) * (1 - C), {"a": A * B, "b": A * B, "c": C}),
    ],
)
def test_systems_and_the_components_that_drive_them(tmp_path, source, system, pf, involved):
    samples = math.ceil(min(1500 / pf, 4e5))
    path = write_project(
        tmp_path,
        {"model.py": AS_PYTHON},
        inputs={"u": NORMAL | {"size": 3}},
        limit_state=source | {"system": system},
        method={"name": "mc", "samples": samples},
    )
    result = kslib.run(path)
    assert result.calls == samples
    assert abs(result.pf - pf) < 4 * result.cov * pf
    shares = {name: probability / pf for name, probability in involved.items()}
    assert result.components == pytest.approx(shares, abs=4 * 0.5 / math.sqrt(1500))


def test_the_public_names_all_resolve():
    assert all(getattr(kslib, name).__name__ == name for name in kslib.__all__)
    assert not hasattr(kslib, "Evaluator")
