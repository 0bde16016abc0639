import numpy as np
import pytest
from projects import (
    EXIT_IF_U2_ABOVE_1,
    comparable,
    finished_calls,
    is_running,
    open_evaluator,
    solver_project,
    wait_until,
    write_project,
)

import kslib
from kslib.studies.try_call import try_model


def test_a_solver_gives_what_its_formula_gives_in_a_path_with_spaces_and_accents(tmp_path):
    folder = tmp_path / "pont d'Iéna $(x)"
    solved = kslib.run(solver_project(folder, samples=20), out=folder / "résultats 1")
    formula = kslib.run(write_project(tmp_path, method={"name": "mc", "samples": 20}))
    assert (solved.pf, solved.failure_point) == (formula.pf, formula.failure_point)
    assert len(finished_calls(folder)) == solved.calls == 20
    assert not [path for path in (folder / "résultats 1").iterdir() if path.is_dir()]


def test_twelve_workers_with_fixed_file_names_give_what_one_gives(tmp_path):
    slow_writer = 'printf "y = " > out.txt; sleep 0.02; echo "$u1" >> out.txt'
    model = {"outputs": {"y": {"file": "out.txt", "regex": r"y = (\S+)"}}}
    path = solver_project(tmp_path, slow_writer, model, samples=24)
    assert comparable(kslib.run(path, workers=12)) == comparable(kslib.run(path))


def test_every_kind_of_file_and_reader(tmp_path):
    files = {
        "mesh/nodes.txt": "5",
        "data/k.txt": "7",
        "tools/solve.sh": '#!/bin/sh\necho "{\\"k\\": [$(cat k.txt), $1]}"; cp mesh/nodes.txt n.out',
        "read.py": "def double(path): return 2 * float(path.read_text())",
        "judge.py": "def g(k, n): return k - n",
    }
    model = {
        "command": ["tools/solve.sh", "{{u1:.1f}}"],
        "copy": ["mesh", "data/k.txt"],
        "outputs": {
            "k": {"json": "k.0"},
            "u": {"json": "k.1"},
            "n": {"file": "n.out", "python": "read.py:double"},
        },
    }
    path = write_project(tmp_path, files, model=model, limit_state={"python": "judge.py:g"})
    with pytest.raises(kslib.SpecError, match="not executable"):
        try_model(kslib.load_spec(path))
    (tmp_path / "tools/solve.sh").chmod(0o755)
    assert try_model(kslib.load_spec(path)) == {"k": 7, "u": 0, "n": 10, "g": -3}


@pytest.mark.parametrize(("on_error", "value"), [("failure", -np.inf), ("safe", np.inf)])
def test_a_failed_call_is_counted_and_keeps_its_directory(tmp_path, on_error, value):
    spec = kslib.load_spec(solver_project(tmp_path, EXIT_IF_U2_ABOVE_1, on_error=on_error))
    with open_evaluator(spec, out=tmp_path / "out", workers=2) as g:
        assert g(np.array([[0, 0], [0, 2], [3, 0]])).tolist() == [1, value, -2]
        assert (g.calls, g.failed.count) == (3, 1)
    assert (tmp_path / "out/failed/call-2/deck.txt").read_text() == "0.0 2.0\n"
    assert (tmp_path / "out/failed/call-2/reliab.stderr").read_text() == "diverged\n"
    assert "call 2 failed at u1 = 0.0, u2 = 2.0" in (tmp_path / "out/run.log").read_text()


@pytest.mark.parametrize(
    ("before", "message"),
    [
        ("echo singular >&2; exit 7", "(?s)status 7.*singular"),
        ("kill -9 $$", "signal 9"),
        ("exit 0", "nothing in standard output matches"),
        ("echo 'y = *****'; exit 0", "not a number"),
    ],
)
def test_a_failed_call_stops_the_run_by_default(tmp_path, before, message):
    with pytest.raises(kslib.ModelError, match=message):
        kslib.run(solver_project(tmp_path, before), out=tmp_path / "out")
    assert [path.name for path in (tmp_path / "out/failed").iterdir()] == ["call-1"]


def test_a_retry_saves_a_call(tmp_path):
    once = f'mkdir "{tmp_path}/$u1" 2> /dev/null && exit 1'
    result = kslib.run(solver_project(tmp_path, once, {"retries": 1}, samples=4), out=tmp_path / "out")
    assert (result.calls, result.failed_calls) == (4, 0)
    assert not (tmp_path / "out/failed").exists()


def test_a_time_out_ends_the_solvers_children_even_if_they_resist(tmp_path):
    hang = f"trap '' TERM; sleep 300 & echo $! > '{tmp_path}/child'; wait"
    with pytest.raises(kslib.ModelError, match="timed out after 1 s"):
        kslib.run(solver_project(tmp_path, hang, {"timeout": 1, "grace": 0.2}), out=tmp_path / "out")
    wait_until(lambda: not is_running(int((tmp_path / "child").read_text())), 10)


def test_workers_share_the_cores(tmp_path, monkeypatch):
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(variable)
    monkeypatch.setattr("loky.cpu_count", lambda: 12)
    spec = kslib.load_spec(solver_project(tmp_path, "echo y = $OMP_NUM_THREADS; exit"))
    with open_evaluator(spec, workers=4) as g:
        assert g(np.zeros((1, 2))) == [3]


@pytest.mark.parametrize(
    ("model", "files", "message"),
    [
        ({}, {"deck.in": "{{u1}}\n{{u3}}"}, r"case.yaml, line \d+.*deck.in, line 2.*no input `u3`"),
        ({"command": ["no-such-solver"]}, {}, "no program `no-such-solver`"),
        ({"command": "ccx -i beam"}, {}, r"\[ccx, -i, beam\]"),
        ({"copy": ["mesh.inp"]}, {}, "mesh.inp"),
        ({"copy": ["a/m", "b/m"]}, {"a/m": "", "b/m": ""}, "both be copied"),
        ({"templates": {"../deck.txt": "deck.in"}}, {}, "inside the call's own directory"),
        ({"outputs": {"y": {"regex": "(a"}}}, {}, "not a regular expression"),
        ({"outputs": {"y": {"regex": "(a)(b)"}}}, {}, "one group"),
        ({"outputs": {"y": {"file": "a"}}}, {}, "one of regex, json and python"),
    ],
)
def test_a_bad_section_is_refused_before_the_first_call(tmp_path, model, files, message):
    with pytest.raises(kslib.SpecError, match=message):
        kslib.run(solver_project(tmp_path, model=model, files=files), out=tmp_path / "out")
    assert not finished_calls(tmp_path) and not (tmp_path / "out").exists()
