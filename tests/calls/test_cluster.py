"""Runs on a real Dask cluster give what they give here, whatever becomes of its workers."""

import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from clusters import Cluster
from distributed import Client
from projects import (
    EXIT_IF_U2_ABOVE_1,
    NORMAL,
    comparable,
    finished_calls,
    is_running,
    open_evaluator,
    pids_in,
    python_project,
    running,
    sections_project,
    solver_project,
    wait_until,
    write_project,
)

import kslib
from kslib.processes.threads import THREAD_VARIABLES

FEW = {"name": "mc", "samples": 16}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """One worker of two threads."""
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        cluster.start()
        cluster.add_worker("Nanny")
        yield cluster


class RemoveFiles(kslib.Observer):
    """Once the model has been sent, its files go: the workers can have only their own copies."""

    def __init__(self, *files):
        self.files = files

    def on_note(self, text):
        for file in self.files:
            file.unlink(missing_ok=True)


def test_responses_come_back_to_a_limit_state_that_stays_here(tmp_path, cluster):
    files = {"frame.py": "def solve(u1): return {'y': u1[:, None] * [1, -1]}"}
    data = {"inputs": {"u1": NORMAL}, "model": {"python": "frame.py:solve"}, "method": FEW, "seed": 1}
    data["limit_state"] = {"python": lambda y: 1 - y, "system": "series"}
    spec = kslib.load_spec(data, folder=write_project(tmp_path, files).parent)
    assert comparable(kslib.run(spec, scheduler=cluster.address)) == comparable(kslib.run(spec))


@pytest.mark.parametrize("place", ["os.path.dirname(__file__) + '/lib'", "open('where.txt').read()"])
def test_an_edit_to_what_a_worker_imports_is_noticed(tmp_path, cluster, place):
    """The first module travels, and the second is on a shared file system."""
    source = f"""
        import os, sys
        def g(u1, u2):
            sys.path.insert(0, {place})
            import part
            return part.K - u1
    """
    files = {"where.txt": str(tmp_path / "lib"), "lib/part.py": ""}
    path, found = python_project(tmp_path, source, files, {"files": ["where.txt"]}, method=FEW), []
    for capacity in (9, 9, -9):
        (tmp_path / "lib/part.py").write_text(f"K = {capacity}")
        result = kslib.run(path, out=tmp_path / "out", resume=True, scheduler=cluster.address)
        found.append((result.pf, result.reused_calls))
    assert found == [(0, 0), (0, 16), (1, 0)]


@pytest.mark.parametrize("chosen", [None, "5"])
def test_a_solver_gets_the_user_s_thread_count_or_its_share_and_not_the_nanny_s(tmp_path, monkeypatch, chosen):
    for variable in THREAD_VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("OMP_NUM_THREADS" if chosen else "UNRELATED", chosen or "")
    (tmp_path / "sitecustomize.py").write_text("import loky\nloky.cpu_count = lambda: 12")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    spec = kslib.load_spec(solver_project(tmp_path, "echo y = ${MKL_NUM_THREADS:-$OMP_NUM_THREADS}; exit"))
    with closing(Cluster(tmp_path)) as cluster:
        cluster.start()
        cluster.add_worker("Nanny")
        with open_evaluator(spec, scheduler=cluster.address) as g:
            assert g(np.zeros((1, 2))) == [int(chosen or 12 // 2)]


def test_verdicts_are_read_on_a_worker_as_they_are_here(tmp_path, cluster):
    path = python_project(tmp_path, "def g(u1, u2): return u1 < 1", options={"fails_if": False}, method=FEW)
    assert comparable(kslib.run(path, scheduler=cluster.address)) == comparable(kslib.run(path))
    path = python_project(tmp_path / "margin", "def g(u1, u2): return u1", options={"fails_if": False}, method=FEW)
    with pytest.raises(kslib.ModelError, match="remove `fails_if`"):
        kslib.run(path, scheduler=cluster.address)


def test_a_python_model_travels_with_its_imports_and_data(tmp_path, cluster):
    source = """
        from pathlib import Path
        from helper import margin
        LIMIT = float((Path(__file__).parent / "data/limit.txt").read_text())
        def g(u1, u2): return margin(LIMIT, u1)
    """
    files = {"helper.py": "def margin(a, b): return a - b", "data/limit.txt": "0.5"}
    path = python_project(tmp_path, source, files, {"files": ["data"]}, method=FEW)
    local = kslib.run(path)
    observer = RemoveFiles(*(tmp_path / name for name in (*files, "model.py")))
    assert comparable(kslib.run(path, scheduler=cluster.address, observer=observer)) == comparable(local)


def test_a_solver_travels_and_its_failed_calls_come_back(tmp_path, cluster):
    before = f"cat mesh.txt || exit 1\n{EXIT_IF_U2_ABOVE_1}"
    path = solver_project(tmp_path, before, {"copy": ["mesh.txt"]}, {"mesh.txt": ""}, 20, on_error="failure")
    local = kslib.run(path, out=tmp_path / "local")
    observer = RemoveFiles(*(tmp_path / name for name in ("solver.sh", "deck.in", "mesh.txt")))
    remote = kslib.run(path, out=tmp_path / "out", scheduler=cluster.address, observer=observer)
    assert comparable(remote) == comparable(local)
    errors = [file.read_text() for file in tmp_path.glob("out/failed/call-*/reliab.stderr")]
    assert errors == ["diverged\n"] * local.failed_calls != []


def test_ctrl_c_ends_the_solvers_on_the_workers(tmp_path, cluster):
    class Interrupt(kslib.Observer):
        def on_calls(self, calls):
            wait_until(lambda: len(pids.read_text().split()) == 1)
            raise KeyboardInterrupt

    pids = tmp_path / "pids"
    pids.touch()
    all_but_one_hang = f"mkdir '{tmp_path}/first' || {{ echo $$ >> '{pids}'; sleep 300; }}"
    with pytest.raises(KeyboardInterrupt):
        kslib.run(solver_project(tmp_path, all_but_one_hang), scheduler=cluster.address, observer=Interrupt())
    wait_until(lambda: not any(is_running(int(pid)) for pid in pids.read_text().split()), 20)


def test_no_solver_outlives_a_killed_client(tmp_path, cluster):
    pids = tmp_path / "pids"
    path = solver_project(tmp_path, f"timeout 300 sh -c 'echo $$ >> \"{pids}\"; exec sleep 300'")
    with running(path, "--scheduler", cluster.address) as client:
        wait_until(lambda: len(pids_in(pids)) == 2)
        client.kill()
    wait_until(lambda: not any(map(is_running, pids_in(pids))))


def test_two_models_on_one_worker_each_import_their_own_module_inside_g(tmp_path, cluster):
    paths = [sections_project(tmp_path / name, capacity) for name, capacity in (("a", 1.5), ("b", 0.5))]
    with ThreadPoolExecutor() as executor:
        remote = list(executor.map(lambda path: kslib.run(path, scheduler=cluster.address).pf, paths))
    assert remote == [kslib.run(path).pf for path in paths] and remote[0] < remote[1]


@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_a_model_may_open_its_files_by_name_and_use_multiprocessing(tmp_path, cluster, start):
    source = f"""
        import multiprocessing
        def margin(u): return float(open("cap.txt").read()) - u
        def g(u1, u2):
            print("in the pool")
            with multiprocessing.get_context("{start}").Pool(1) as pool:
                return pool.map(margin, u1.tolist())
    """
    path = python_project(tmp_path, source, {"cap.txt": "0.5"}, {"files": ["cap.txt"]}, method=FEW | {"samples": 4})
    local = kslib.run(path)
    observer = RemoveFiles(tmp_path / "cap.txt", tmp_path / "model.py")
    remote = kslib.run(path, out=tmp_path / "out", scheduler=cluster.address, observer=observer)
    assert comparable(remote) == comparable(local) and "in the pool" in (tmp_path / "out/run.log").read_text()


def test_a_segfault_on_a_worker_is_a_failed_call(tmp_path, cluster):
    source = "import os\ndef g(u1, u2): return os.kill(os.getpid(), 11) if u2 > 0.8 else 1 - u1"
    path = python_project(tmp_path, source, options={"vectorized": False}, method=FEW, on_error="failure")
    remote = kslib.run(path, scheduler=cluster.address)
    assert comparable(remote) == comparable(kslib.run(path)) and remote.failed_calls > 0


def test_a_worker_answers_its_scheduler_while_a_call_holds_the_gil(tmp_path, cluster):
    """One that is silent for `worker-ttl` is dropped. The call holds the GIL until we open its pipe."""
    source = f"""
        import ctypes, os
        def g(u1, u2):
            if not os.path.exists("{tmp_path}/holding"):
                ctypes.PyDLL(None).system(b"touch '{tmp_path}/holding'; cat '{tmp_path}/pipe'")
            return 1 - u1
    """
    path = python_project(tmp_path, source, method=FEW)
    os.mkfifo(tmp_path / "pipe")
    with ThreadPoolExecutor() as executor, Client(cluster.address, set_as_default=False) as client:
        remote = executor.submit(kslib.run, path, scheduler=cluster.address)
        wait_until((tmp_path / "holding").exists)
        try:
            assert len(executor.submit(client.run, os.getpid).result(120)) == 1 and not remote.done()
        finally:
            (tmp_path / "pipe").write_text("")
        assert comparable(remote.result(120)) == comparable(kslib.run(path))


def test_when_the_last_worker_dies_the_run_says_so_and_waits_and_loses_no_call(tmp_path):
    pids, log = tmp_path / "pids", tmp_path / "out/run.log"
    (tmp_path / "finished.txt").touch()
    hang = f"""[ $(wc -l < "$1") -lt 4 -o -e '{tmp_path}/go' ] || {{ echo $$ >> '{pids}'; sleep 300; }}"""
    path = solver_project(tmp_path, hang, method={"name": "mc", "samples": 12})
    # Dask is told to give a call up at its first loss, as it may when many jobs end together.
    with ThreadPoolExecutor() as executor, closing(Cluster(tmp_path)) as cluster:
        cluster.start(allowed_failures=0)
        worker = cluster.add_worker()
        remote = executor.submit(kslib.run, path, out=tmp_path / "out", scheduler=cluster.address)
        wait_until(lambda: len(pids_in(pids)) == 2)
        worker.send_signal(signal.SIGKILL)
        wait_until(lambda: remote.done() or "no workers left; waiting" in log.read_text())
        wait_until(lambda: not any(map(is_running, pids_in(pids))))
        (tmp_path / "go").touch()
        cluster.add_worker()
        result = remote.result(120)
    assert len(finished_calls(tmp_path)) == 12 and comparable(result) == comparable(kslib.run(path))


def test_an_address_where_nothing_listens(tmp_path, monkeypatch):
    monkeypatch.setattr("kslib.calls.executors.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused, pytest.raises(kslib.SpecError, match="no Dask scheduler answers"):
        unused.bind(("127.0.0.1", 0))
        kslib.run(solver_project(tmp_path), scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
