"""A Python model runs in a process of its own, with its own folder, modules and output."""

import json
import os

import numpy as np
import pytest
from projects import comparable, is_running, open_evaluator, pids_in, python_project, reliab, sections_project

import kslib
from kslib.calls.ledger.export import call_rows
from kslib.processes.threads import THREAD_VARIABLES
from kslib.studies.try_call import try_model

SEGFAULT = """
    import ctypes, resource, numpy as np
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    def g(u1, u2):
        if np.any(u2 > 1.3):
            print("pivot too small")
            ctypes.string_at(0)
        return 1 - u1
"""
RAISE = SEGFAULT.replace("ctypes.string_at(0)", "raise ValueError('singular')")
FEW = {"name": "mc", "samples": 40}


@pytest.mark.parametrize(("vectorized", "workers"), [(True, 1), (False, 1), (False, 4)])
def test_a_segfault_is_a_failed_call_like_any_other(tmp_path, vectorized, workers):
    keys = {"options": {"vectorized": vectorized}, "method": FEW, "on_error": "failure"}
    path = python_project(tmp_path / "crash", SEGFAULT, **keys)
    crashed = kslib.run(path, out=tmp_path / "out", workers=workers)
    raised = kslib.run(python_project(tmp_path / "raise", RAISE, **keys), out=tmp_path / "raised")
    assert (crashed.pf, crashed.calls, crashed.failed_calls) == (raised.pf, 40, raised.failed_calls)
    for folder, cause in (("out", "was killed by signal 11"), ("raised", "raised ValueError: singular")):
        errors = [row[-1] for row in list(call_rows(tmp_path / folder, True))[1:] if row[-1]]
        assert [cause in error for error in errors] == [True] * crashed.failed_calls != []
    again = kslib.run(path, out=tmp_path / "out", resume=True)
    assert again.reused_calls == 40 and comparable(again) == comparable(crashed)


def test_a_segfault_that_stops_a_run_names_its_point_and_its_line(tmp_path):
    spec = kslib.load_spec(python_project(tmp_path, SEGFAULT))
    points = np.zeros((100, 2))
    points[57] = 0.25, 9
    message = r'(?s)call 58 failed at u1 = 0.25, u2 = 9.0.*signal 11.*pivot too small.*model.py", line 7'
    with pytest.raises(kslib.ModelError, match=message), open_evaluator(spec) as g:
        g(points)


def test_a_call_that_hangs_in_compiled_code_times_out_with_its_subprocess(tmp_path):
    source = """
        import ctypes, subprocess
        def g(u1, u2):
            if u2 > 1:
                print(subprocess.Popen(["sleep", "300"]).pid, file=open("pids", "w"), flush=True)
                ctypes.PyDLL(None).sleep(300)
            return 1 - u1
    """
    path = python_project(tmp_path, source, options={"timeout": 3}, on_error="safe")
    with open_evaluator(kslib.load_spec(path), out=tmp_path / "out") as g:
        assert g(np.array([[0, 0], [0, 2], [3, 0]])).tolist() == [1, np.inf, -2]
        assert [is_running(pid) for pid in pids_in(tmp_path / "pids")] == [False]
    assert "timed out after 3 s (limit_state.timeout)" in (tmp_path / "out/run.log").read_text()


def test_two_specs_in_one_command_each_import_their_own_module_inside_g(tmp_path):
    paths = [sections_project(tmp_path / name, capacity) for name, capacity in (("a", 1.5), ("b", 0.5))]
    first, resumed = (
        json.loads(reliab("run", *paths, "--out", tmp_path / "out", "--json", *flags).stdout)
        for flags in ([], ["--resume"])
    )
    alone = [kslib.run(python_project(tmp_path, f"def g(u1, u2): return {limit} - u1")).pf for limit in (1.5, 0.5)]
    assert [result["pf"] for result in first] == [result["pf"] for result in resumed] == alone
    assert [result["reused_calls"] for result in resumed] == [200, 200]

    (tmp_path / "b/section.py").write_text("CAPACITY = 1.5")
    edited = kslib.run(paths[1], out=tmp_path / "out/b", resume=True)
    assert (edited.pf, edited.reused_calls) == (alone[0], 0)


def test_a_model_runs_in_its_specs_folder_and_leaves_ours_alone(tmp_path):
    source = (
        "import os\nCAP = float(open('cap.txt').read())\ndef g(u1, u2):\n    os.chdir('/')\n    return CAP - u1"
    )
    before = os.getcwd()
    assert try_model(kslib.load_spec(python_project(tmp_path, source, {"cap.txt": "4"}))) == {"g": 4}
    assert os.getcwd() == before


def test_a_script_that_runs_itself_as_it_is_imported_is_told_so_at_once(tmp_path):
    source = """
        import os, kslib
        def g(u1, u2): return 1 - u1
        open("loads", "a").write("x")
        if os.path.getsize("loads") < 3:
            kslib.run("case.yaml")
    """
    with pytest.raises(kslib.ModelError, match=r'(?s)model.py", line 6.*under `if __name__ == "__main__":`'):
        kslib.run(python_project(tmp_path, source))
    assert (tmp_path / "loads").read_text() == "x"


def test_what_a_model_prints_goes_to_the_log_and_cannot_fill_it(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr("kslib.studies.folders.log._MOST_PRINTED", 10_000)
    source = """
        import os
        print("loaded \\x1b[2J")
        def g(u1, u2):
            os.write(2, b"a warning from Fortran\\n" * 20)
            return 1 - u1
    """
    path = python_project(tmp_path, source, options={"vectorized": False}, method={"name": "mc", "samples": 2000})
    kslib.run(path, out=tmp_path / "out")
    log = (tmp_path / "out/run.log").read_text()
    assert "loaded \\x1b[2J" in log and 20 <= log.count("a warning from Fortran") < 20_000
    assert log.count("further output of the model is left out") == 1 and capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("workers", "share"), [(1, 0), (4, 3)])
def test_a_solver_that_the_model_starts_gets_its_share_of_the_cores(tmp_path, monkeypatch, workers, share):
    for variable in THREAD_VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr("loky.cpu_count", lambda: 12)
    source = """
        import os, threadpoolctl
        def g(u1, u2):
            assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info()} <= {1}
            return u1 + int(os.environ.get("OMP_NUM_THREADS", 0))
    """
    with open_evaluator(kslib.load_spec(python_project(tmp_path, source)), workers=workers) as g:
        assert g(np.zeros((1, 2))) == [share]
