"""A real Dask scheduler and its workers, each a process of its own, on loopback."""

import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from projects import (
    EXIT_IF_U2_ABOVE_1,
    comparable,
    finished_calls,
    is_running,
    python_project,
    solver_project,
    wait_until,
)

import kslib

# Through the classes, since only they can bind the status pages to loopback and leave the dashboard out.
SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
async def main():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0",
                         scheduler_file=sys.argv[1]) as scheduler:
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, sys
from distributed import Worker
async def main():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=2, dashboard=False,
                      dashboard_address="127.0.0.1:0", local_directory=sys.argv[2]) as worker:
        print("ready", flush=True)
        await worker.finished()
asyncio.run(main())
"""


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    processes = []

    def start(*arguments):
        command = [sys.executable, "-c", *map(str, arguments)]
        processes.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL))

    try:
        file = folder / "scheduler.json"
        start(SCHEDULER, file)
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for number in (1, 2):
            start(WORKER, address, folder / f"worker-{number}")
        for worker in processes[1:]:
            assert worker.stdout.readline() == b"ready\n"
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.communicate()


class RemoveFiles(kslib.Observer):
    """Once the model has been sent, its files go: the workers can have only their own copies."""

    def __init__(self, *files):
        self.files = files

    def on_note(self, text):
        for file in self.files:
            file.unlink(missing_ok=True)


def test_a_python_model_travels_with_its_imports_and_data(tmp_path, cluster):
    source = """
        from pathlib import Path
        from helper import margin
        LIMIT = float((Path(__file__).parent / "data/limit.txt").read_text())
        def g(u1, u2): return margin(LIMIT, u1)
    """
    files = {"helper.py": "def margin(a, b): return a - b", "data/limit.txt": "0.5"}
    path = python_project(tmp_path, source, files, {"files": ["data"]}, method={"name": "mc", "samples": 16})
    local = kslib.run(path)
    observer = RemoveFiles(*(tmp_path / name for name in (*files, "model.py")))
    assert comparable(kslib.run(path, scheduler=cluster[0], observer=observer)) == comparable(local)


def test_a_solver_travels_and_its_failed_calls_come_back(tmp_path, cluster):
    before = f"cat mesh.txt || exit 1\n{EXIT_IF_U2_ABOVE_1}"
    path = solver_project(tmp_path, before, {"copy": ["mesh.txt"]}, {"mesh.txt": ""}, 20, on_error="failure")
    local = kslib.run(path, out=tmp_path / "local")
    observer = RemoveFiles(*(tmp_path / name for name in ("solver.sh", "deck.in", "mesh.txt")))
    remote = kslib.run(path, out=tmp_path / "out", scheduler=cluster[0], observer=observer)
    assert comparable(remote) == comparable(local)
    errors = [file.read_text() for file in tmp_path.glob("out/failed/call-*/reliab.stderr")]
    assert errors == ["diverged\n"] * local.failed_calls != []


def test_ctrl_c_ends_the_solvers_on_the_workers(tmp_path, cluster):
    class Interrupt(kslib.Observer):
        def on_calls(self, calls):
            wait_until(lambda: len(pids.read_text().split()) == 3)
            raise KeyboardInterrupt

    pids = tmp_path / "pids"
    pids.touch()
    all_but_one_hang = f"mkdir '{tmp_path}/first' || {{ echo $$ >> '{pids}'; sleep 300; }}"
    with pytest.raises(KeyboardInterrupt):
        kslib.run(solver_project(tmp_path, all_but_one_hang), scheduler=cluster[0], observer=Interrupt())
    wait_until(lambda: not any(is_running(int(pid)) for pid in pids.read_text().split()), 20)


def test_a_killed_workers_calls_run_again(tmp_path, cluster):
    address, workers = cluster
    path = solver_project(tmp_path, "sleep 0.05", samples=40)
    with ThreadPoolExecutor() as executor:
        remote = executor.submit(kslib.run, path, out=tmp_path / "out", scheduler=address)
        wait_until(lambda: len(finished_calls(tmp_path)) >= 8)
        workers[0].kill()
        assert not remote.done()
        assert comparable(remote.result(120)) == comparable(kslib.run(path, workers=4))


def test_an_address_where_nothing_listens(tmp_path, monkeypatch):
    monkeypatch.setattr("kslib.models.cluster._CONNECT_SECONDS", 0.2)
    with socket.socket() as unused, pytest.raises(kslib.SpecError, match="no Dask scheduler answers"):
        unused.bind(("127.0.0.1", 0))
        kslib.run(solver_project(tmp_path), scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
