import json
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from projects import COMMAND, NORMAL, python_project, write_project
from typer.testing import CliRunner

import kslib
from reliab_cli.main import app

RIGHT = {"pf": 0.158655, "tolerance": 0.4}
WRONG = {"pf": 0.05, "tolerance": 0.4}

UNRELIABLE = """
import os

def g(u1, fate):
    print("noise")
    if fate == 1:
        os._exit(9)
    if fate == 2:
        raise RuntimeError("[bold]mesh tangled")
    return 1 - u1
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bench(*arguments):
    return CliRunner().invoke(app, ["bench", *map(str, arguments)], catch_exceptions=False)


def test_a_wrong_reference_fails_the_regression(tmp_path):
    good = write_project(tmp_path / "good", name="good", reference=RIGHT)
    bad = write_project(tmp_path / "bad", name="bad", reference=WRONG)
    done = bench(good, bad, "--repeats", 5, "--workers", 1, "--junit", "ci/junit.xml", "--out", "study")

    assert done.exit_code == 1
    assert "bad: the RMSE" in done.stdout and "good: the RMSE" not in done.stdout
    assert "bad: 5 of 5 runs" in done.stderr
    failed = {
        case.get("name"): case.find("failure") is not None
        for case in ElementTree.parse("ci/junit.xml").iter("testcase")
    }
    assert failed == {"good": False, "bad": True}
    study = json.loads(Path("study/bench.json").read_text())
    assert (study["format_version"], study["passed"], study["overall"]["runs"]) == (1, False, 10)


def test_each_repeat_is_the_run_with_that_seed(tmp_path):
    spec = write_project(tmp_path, reference=RIGHT)
    done = bench(spec, "--repeats", 4, "--seed", 7, "--workers", 2, "--sweep", "method.samples=200,400", "--json")
    cases = json.loads(done.stdout)["cases"]

    assert done.exit_code == 0
    assert [case["sweep"] for case in cases] == [{"method.samples": 200}, {"method.samples": 400}]
    assert [run["pf"] for run in cases[0]["runs"]] == [kslib.run(spec, seed=seed).pf for seed in range(7, 11)]
    assert not Path("results").exists()


def test_runs_that_die_or_raise_are_counted_and_the_rest_go_on(tmp_path):
    spec = python_project(tmp_path, UNRELIABLE, inputs={"u1": NORMAL, "fate": 0})
    flags = ["--sweep", "inputs.fate=1,2,3", "--repeats", "1", "--workers", "1", "--json"]
    done = subprocess.run([*COMMAND, "bench", spec, *flags], capture_output=True, text=True, timeout=300)
    study = json.loads(done.stdout)
    died, raised, finished = (case["runs"][0] for case in study["cases"])

    assert done.returncode == 3
    assert "exited with status 9" in died["error"] and "[bold]mesh tangled" in raised["error"]
    assert (finished["status"], study["overall"]["crashed"]) == ("converged", 2)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--sweep", "method.samples=100,-1"], "samples"),
        (["--set", "limit_state.python=model.py:absent"], "absent"),
        (["--junit", "."], "not a plain file"),
        (["--out", "model.py"], "cannot be made"),
        (["--repeats", "0"], "--repeats"),
    ],
)
def test_bad_arguments_are_refused_before_any_call(tmp_path, flags, message):
    done = bench(python_project(tmp_path, "def g(u1, u2):\n    open('called', 'w')\n    return u1\n"), *flags)
    assert done.exit_code == 2
    assert message in done.stderr
    assert not Path("called").exists()
