"""Functions that are given as objects, as from a notebook."""

import json
import threading
from functools import partial

import pytest
import yaml
from projects import NORMAL, comparable, solver_project
from typer.testing import CliRunner

import kslib
from reliab_cli.main import app

BASE = {"inputs": {"u1": NORMAL, "u2": NORMAL}, "method": {"name": "mc", "samples": 200}, "seed": 1}


def scaled(u1, u2, factor):
    return 1 - factor * u1


class Empty(list):
    def __call__(self, u1, u2):
        return 1 - u1


@pytest.mark.parametrize(
    "keys",
    [
        {"limit_state": {"python": lambda u1, u2: 1 - u1}},
        {"limit_state": {"python": partial(scaled, factor=1)}},
        {"limit_state": {"python": Empty()}},
        {"limit_state": {"python": lambda x: 1 - x[0], "vectorized": False, "arguments": "matrix"}},
        {"model": {"python": lambda u1: {"y": u1}}, "limit_state": {"python": lambda y: 1 - y}},
    ],
)
def test_any_callable_gives_the_answer_of_its_formula_and_a_plain_result(keys):
    result = kslib.run(BASE | keys)
    assert result.pf == kslib.run(BASE | {"limit_state": {"expression": "1 - u1"}}).pf
    assert json.loads(json.dumps(result.spec))["limit_state"]["python"].startswith("<callable ")
    with pytest.raises(kslib.SpecError, match="stands for a function of an earlier run"):
        kslib.run(result.spec)


def test_a_closure_keeps_its_state_whatever_the_workers(tmp_path):
    lock, calls = threading.Lock(), []

    def solve(u1):
        with lock:
            calls.extend([threading.get_ident()] * len(u1))
        return {"y": u1}

    spec = BASE | {"model": {"python": solve}, "limit_state": {"expression": "1 - y"}}
    assert comparable(kslib.run(spec, workers=4, out=tmp_path)) == comparable(kslib.run(spec))
    assert calls == [threading.get_ident()] * 400
    assert CliRunner().invoke(app, ["report", str(tmp_path)]).exit_code == 0


def test_no_journal_answers_for_a_callable(tmp_path):
    state = {"capacity": 1}
    spec = kslib.load_spec(BASE | {"limit_state": {"python": lambda u1, u2: state["capacity"] - u1}})
    first = kslib.run(spec, out=tmp_path)
    state["capacity"] = 0
    second = kslib.run(spec, out=tmp_path, resume=True)
    assert second.reused_calls == 0 and second.pf > 2 * first.pf
    assert "a callable may have changed" in (tmp_path / "run.log").read_text()


def test_a_solver_is_reused_under_a_callable_limit_state_but_not_under_a_callable_reader(tmp_path):
    data = yaml.safe_load(solver_project(tmp_path).read_text())

    def run(**keys):
        return kslib.run(
            kslib.load_spec(data | keys, folder=tmp_path), out=tmp_path / "out", resume=True, workers=2
        )

    first = run()
    assert (judged := run(limit_state={"python": lambda y: y - 100})).reused_calls == 12 and judged.pf == 1
    model = data["model"] | {"outputs": {"y": {"python": lambda file: file.read_text().split()[-1:] * 2}}}
    for _ in range(2):
        result = run(model=model, limit_state={"expression": "y[1]"})
        assert (result.reused_calls, result.pf) == (0, first.pf)


def test_what_needs_another_process_is_refused():
    with pytest.raises(kslib.SpecError, match=r"limit_state: a callable runs in this process, so `timeout`"):
        kslib.run(BASE | {"limit_state": {"python": Empty(), "timeout": 5}})
    with pytest.raises(kslib.SpecError, match="cannot travel to a cluster"):
        kslib.run(BASE | {"limit_state": {"python": Empty()}}, scheduler="tcp://127.0.0.1:0")


def test_an_exception_is_a_failed_call_with_the_functions_own_traceback():
    with pytest.raises(
        kslib.ModelError, match=r"(?s)call 1 failed.*<callable lambda> raised ZeroDiv.*test_callables"
    ):
        kslib.run(BASE | {"limit_state": {"python": lambda u1, u2: 1 / 0}})
