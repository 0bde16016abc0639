import json

import numpy as np
import pytest
from projects import (
    EXIT_IF_U2_ABOVE_1,
    comparable,
    finished_calls,
    open_evaluator,
    python_project,
    solver_project,
    stored_calls,
    write_project,
)

import kslib
from kslib.calls.ledger.export import call_rows
from kslib.files.records import RecordFile


class StopAfter(kslib.Observer):
    def __init__(self, calls):
        self.calls = calls

    def on_calls(self, calls):
        if calls >= self.calls:
            raise KeyboardInterrupt


def interrupt(path, out, calls=5):
    with pytest.raises(KeyboardInterrupt):
        kslib.run(path, out=out, observer=StopAfter(calls))


def test_an_unfinished_run_continues_with_the_seed_that_it_drew(tmp_path):
    path, out = solver_project(tmp_path, seed=None), tmp_path / "out"
    interrupt(path, out)
    result = kslib.run(path, out=out)
    assert (result.calls, result.reused_calls, len(finished_calls(tmp_path))) == (12, 5, 12)
    assert "resuming an unfinished run" in (out / "run.log").read_text()
    assert comparable(result) == comparable(kslib.run(path, seed=result.seed))


@pytest.mark.parametrize("vectorized", [True, False])
def test_an_adaptive_method_replays_to_the_same_result(tmp_path, vectorized):
    source = "def g(u1, u2): return 3 - u1 - 0.1 * u2**2"
    path = python_project(
        tmp_path, source, options={"vectorized": vectorized}, method={"name": "sis", "samples": 200}
    )
    for calls in (50, 450):
        interrupt(path, tmp_path / "out", calls)
    result = kslib.run(path, out=tmp_path / "out")
    assert 450 <= result.reused_calls < result.calls
    assert comparable(result) == comparable(kslib.run(path))


@pytest.mark.parametrize("question", ["limit_state", "checks"])
def test_auto_repeats_no_call_wherever_it_is_stopped_and_whatever_the_workers(tmp_path, question):
    source = """
        def solve(u1, u2):
            with open(__file__ + ".calls", "a") as record:
                print(u1, file=record)
            return {"y": u1 if u2 > -3 else 1 / 0}
    """
    checks = {"a": {"expression": "3 - y"}, "b": {"expression": "2 + y"}}
    keys = {"limit_state": checks["a"]} if question == "limit_state" else {"limit_state": None, "checks": checks}
    model = {"python": "model.py:solve", "vectorized": False}
    path = write_project(tmp_path, {"model.py": source}, model=model, method="auto", on_error="failure", **keys)
    whole = kslib.run(path)
    for share in (0.05, 0.3, 0.7):
        interrupt(path, tmp_path / "out", share * whole.calls)
    resumed = kslib.run(path, out=tmp_path / "out", workers=2)
    assert whole.failed_calls and comparable(resumed) == comparable(whole)
    assert len((tmp_path / "model.py.calls").read_text().split()) == 2 * whole.calls


@pytest.mark.parametrize("workers", [1, 4])
def test_after_a_failed_call_only_the_unfinished_ones_run(tmp_path, workers):
    broken = tmp_path / "licence-server-down"
    broken.touch()
    path = solver_project(tmp_path, f"if [ -e '{broken}' ]; then {EXIT_IF_U2_ABOVE_1}; fi", samples=30)
    with pytest.raises(kslib.ModelError):
        kslib.run(path, out=tmp_path / "out", workers=workers)
    finished = len(finished_calls(tmp_path))
    broken.unlink()
    result = kslib.run(path, out=tmp_path / "out", workers=workers)
    assert result.reused_calls == finished > 0
    assert len(finished_calls(tmp_path)) == 30


def test_a_tolerated_failure_is_replayed_until_the_policy_or_the_time_out_changes(tmp_path):
    def resumed(**keys):
        path = solver_project(tmp_path, EXIT_IF_U2_ABOVE_1, samples=20, **keys)
        return kslib.run(path, out=tmp_path / "out", resume=True)

    first, second = resumed(on_error="failure"), resumed(on_error="failure")
    assert first.failed_calls > 0 and second.reused_calls == 20
    assert comparable(first) == comparable(second)
    assert resumed(on_error="failure", model={"timeout": 99}).reused_calls == 20 - first.failed_calls
    with pytest.raises(kslib.ModelError, match="diverged"):
        resumed(on_error="stop", model={"timeout": 99})


def test_a_finished_run_is_reused_only_on_request(tmp_path):
    out = tmp_path / "out"
    kslib.run(solver_project(tmp_path, "sleep 0.02", samples=6), out=out)
    assert kslib.run(tmp_path / "case.yaml", out=out).reused_calls == 0
    assert stored_calls(out) == 6 and len(finished_calls(tmp_path)) == 12
    assert kslib.run(solver_project(tmp_path, "sleep 0.02", samples=9), out=out, resume=True).reused_calls == 6


def test_fresh_sets_the_journal_aside(tmp_path):
    path, out = solver_project(tmp_path), tmp_path / "out"
    interrupt(path, out)
    old = (out / "journal.jsonl").read_bytes()
    assert kslib.run(path, out=out, fresh=True).reused_calls == 0
    assert (out / "journal-1.jsonl").read_bytes() == old


@pytest.mark.parametrize("edited", ["solver.sh", "deck.in", "mesh/nodes.txt"])
def test_an_edited_solver_is_never_answered_from_old_calls(tmp_path, edited):
    path = solver_project(tmp_path, model={"copy": ["mesh"]}, files={"mesh/nodes.txt": ""}, samples=6)
    interrupt(path, tmp_path / "out")
    with (tmp_path / edited).open("a") as file:
        file.write("# edited\n")
    assert kslib.run(path, out=tmp_path / "out", resume=True).reused_calls == 0
    assert "the model has changed" in (tmp_path / "out/run.log").read_text()


def test_a_solver_edited_during_a_run_stops_it(tmp_path):
    spec = kslib.load_spec(solver_project(tmp_path, model={"copy": ["mesh"]}, files={"mesh": "1"}))
    with open_evaluator(spec) as g, pytest.raises(kslib.ReliabError, match="mesh has changed"):
        g(np.zeros((1, 2)))
        (tmp_path / "mesh").write_text("2 3")
        g(np.ones((1, 2)))


@pytest.mark.parametrize("edited", ["model.py", "helper.py", "table.csv", "case.yaml"])
def test_an_edited_python_model_is_never_answered_from_old_calls(tmp_path, edited):
    source = "def g(u1, u2, L):\n    import helper\n    return 1.25 + helper.K + L - u1"
    files = {"helper.py": "K = 1.25", "table.csv": "1.25"}
    inputs = {name: {"distribution": "uniform", "lower": 0, "upper": 9} for name in ("u1", "u2")} | {"L": 1.25}
    path = python_project(tmp_path, source, files, {"files": ["table.csv"]}, inputs=inputs)
    kslib.run(path, out=tmp_path / "out")
    assert kslib.run(path, out=tmp_path / "out", resume=True).reused_calls == 200
    (tmp_path / edited).write_text((tmp_path / edited).read_text().replace("1.25", "0.25"))
    assert kslib.run(path, out=tmp_path / "out", resume=True).reused_calls == 0


def test_a_new_threshold_reuses_the_solvers_outputs(tmp_path):
    kslib.run(solver_project(tmp_path), out=tmp_path / "out")
    path = solver_project(tmp_path, limit_state={"expression": "y - 1"})
    result = kslib.run(path, out=tmp_path / "out", resume=True)
    assert result.reused_calls == 12 and comparable(result) == comparable(kslib.run(path))
    header, *rows = call_rows(tmp_path / "out", everything=False)
    assert header == ["u1", "u2", "y", "g"] and len(rows) == 12
    assert all(g == y - 1 for _, _, y, g in rows)


def test_a_mistake_in_the_limit_state_does_not_cost_the_solvers_call(tmp_path):
    for body in ("pass", "return y"):
        files = {"judge.py": f"def g(y): {body}"}
        path = solver_project(tmp_path, files=files, samples=3, limit_state={"python": "judge.py:g"})
        if body == "pass":
            with pytest.raises(kslib.ModelError):
                kslib.run(path, out=tmp_path / "out")
    assert kslib.run(path, out=tmp_path / "out").reused_calls == 1


def test_millions_of_cheap_calls_are_not_stored(tmp_path):
    path = python_project(tmp_path, "def g(u1, u2): return 3 - u1", method={"name": "mc", "samples": 2_000_000})
    kslib.run(path, out=tmp_path / "out")
    assert (tmp_path / "out/journal.jsonl").stat().st_size < 20e6  # all of them would take 85 MB


def test_a_folder_in_use_is_refused_and_then_free(tmp_path):
    path = solver_project(tmp_path, samples=2)
    with open_evaluator(kslib.load_spec(path), out=tmp_path / "out"):
        with pytest.raises(kslib.StorageError, match="in use by another run"):
            kslib.run(path, out=tmp_path / "out", fresh=True)
        assert (tmp_path / "out/journal.jsonl").exists()
    kslib.run(path, out=tmp_path / "out")
    assert json.loads((tmp_path / "out/result.json").read_text())["calls"] == 2


@pytest.mark.parametrize("record", [{"format_version": 99, "model": ""}, {"format_version": 99}])
def test_a_journal_of_a_later_format_is_left_alone(tmp_path, record):
    file = RecordFile(tmp_path / "journal.jsonl")
    file.append(record)
    file.close()
    with pytest.raises(kslib.StorageError, match="later reliab"):
        kslib.run(solver_project(tmp_path), out=tmp_path)


@pytest.mark.parametrize("lesser", ["max_calls", "target_cov"])
def test_a_larger_budget_or_a_tighter_target_goes_on_from_the_same_stages(tmp_path, lesser):
    source = "import numpy as np\ndef g(u1, u2): return 3 - u1 + 0.2 * np.sin(1e4 * u2)"  # noise takes many stages
    whole = kslib.run(python_project(tmp_path, source, method="auto"))
    first = {"max_calls": 2 * whole.calls // 3} if lesser == "max_calls" else {"target_cov": 0.08}
    before = kslib.run(python_project(tmp_path, source, method="auto", **first), out=tmp_path / "out")
    after = kslib.run(python_project(tmp_path, source, method="auto"), out=tmp_path / "out", resume=True)
    assert comparable(after) == comparable(whole) and after.calls > after.reused_calls >= 0.7 * before.calls
