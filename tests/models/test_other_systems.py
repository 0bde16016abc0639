"""What macOS, a cluster's file system and loky do, against stand-ins where it cannot be had."""

import ctypes
import errno
import fcntl
import os
import socket
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest
from projects import pids_in, python_project, solver_project, stored_calls, wait_until, write_project

import kslib
from kslib.files.records import RecordFile
from kslib.posix.channel import Channel
from kslib.processes.threads import THREAD_VARIABLES, one_thread
from kslib.processes.workers import Worker

LEAK = "import loky.process_executor as e; e._MAX_MEMORY_LEAK_SIZE = e._MEMORY_LEAK_CHECK_DELAY = -10**12"
START_A_SOLVER = """
import os, subprocess, time
print(os.getpid(), subprocess.Popen(["sleep", "300"], close_fds=True).pid, file=open({!r}, "w"), flush=True)
time.sleep(300)
"""


@pytest.mark.filterwarnings("ignore:A worker")
def test_a_worker_that_loky_has_replaced_is_killed_alone(tmp_path):
    worker = Worker()
    first = worker.submit(os.getpid).result()
    worker.submit(exec, LEAK).result()
    worker.submit(exec, START_A_SOLVER.format(str(tmp_path / "pids")))
    wait_until(lambda: pids_in(tmp_path / "pids"))
    second, solver = map(psutil.Process, pids_in(tmp_path / "pids"))
    try:
        worker.close()
        assert second.pid != first and not second.is_running() and solver.status() != psutil.STATUS_ZOMBIE
    finally:
        solver.kill()


def test_descriptors_are_sent_into_an_empty_buffer_and_held_until_they_have_arrived(monkeypatch):
    def recv_fds(*arguments, usual=socket.recv_fds):
        time.sleep(0.05)
        events.append("taken")
        return usual(*arguments)

    def send_fds(*arguments, usual=socket.send_fds):
        events.append("sent")
        return usual(*arguments)

    def receive():
        time.sleep(0.05)
        events.append(theirs.receive())
        os.close(*theirs.receive_descriptors())

    monkeypatch.setattr(socket, "recv_fds", recv_fds)
    monkeypatch.setattr(socket, "send_fds", send_fds)
    events, (ours, theirs) = [], map(Channel, socket.socketpair())
    with closing(ours), closing(theirs), socket.socket(socket.AF_UNIX) as passed, ThreadPoolExecutor() as pool:
        pool.submit(receive)
        ours.send("read", [passed.fileno()])
        assert events[0] == "read" and set(events[1:]) == {"sent", "taken"}


@pytest.mark.parametrize("is_supported", [True, False])
def test_macos_is_asked_to_flush_the_drive(tmp_path, monkeypatch, is_supported):
    def full_sync(descriptor, command):
        calls.append(command)
        if not is_supported:
            raise OSError(errno.ENOTSUP, "not on this file system")

    with closing(RecordFile(tmp_path / "journal")) as file:
        calls = []
        monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
        monkeypatch.setattr(fcntl, "fcntl", full_sync)
        monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("fsync"))
        file.append({}, sync=True)
    assert calls == ([51] if is_supported else [51, "fsync"])


def test_accelerate_keeps_to_one_thread_during_a_run(monkeypatch):
    for variable in THREAD_VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    settings = [0]
    accelerate = SimpleNamespace(BLASSetThreading=settings.append, BLASGetThreading=lambda: settings[-1])
    load = ctypes.CDLL
    monkeypatch.setattr(
        ctypes, "CDLL", lambda name, **k: accelerate if "Accelerate" in str(name) else load(name, **k)
    )
    with one_thread():
        assert settings[-1] == 1
    assert settings[-1] == 0


def over_quota(*arguments, **options):
    raise OSError(errno.EDQUOT, "Disk quota exceeded")


def test_a_quota_that_a_solver_fills_and_frees_again_is_noticed(tmp_path, monkeypatch):
    def temporary_file(usual=tempfile.TemporaryFile, **options):
        if (tmp_path / "scratch").exists():
            (tmp_path / "scratch").unlink()
            over_quota()
        return usual(**options)

    monkeypatch.setattr(tempfile, "TemporaryFile", temporary_file)
    fill = f"touch {tmp_path}/scratch; timeout 20 sh -c 'while [ -e {tmp_path}/scratch ]; do sleep 0.05; done'"
    path = solver_project(tmp_path, f"{fill}; rm -f {tmp_path}/scratch", samples=2)
    with pytest.raises(kslib.ReliabError, match="a quota was used up"):
        kslib.run(path, out=tmp_path / "out")
    assert not stored_calls(tmp_path / "out")


def test_a_python_model_without_room_has_not_failed(tmp_path):
    source = (
        f"def g(u1, u2):\n    if (u1 > 1).any(): raise OSError({errno.EDQUOT}, 'Over quota')\n    return 1 - u1"
    )
    with pytest.raises(kslib.ReliabError, match=r"(?s)Over quota.*Make room"):
        kslib.run(python_project(tmp_path, source, on_error="safe"))


def test_a_quota_that_shows_only_as_the_ledger_is_closed_is_told(tmp_path, monkeypatch):
    def close(descriptor, usual=os.close):
        is_journal = journal.exists() and os.path.samestat(os.fstat(descriptor), journal.stat())
        usual(descriptor)
        if is_journal:
            over_quota()

    journal = tmp_path / "out/journal.jsonl"
    monkeypatch.setattr(os, "close", close)
    with pytest.raises(kslib.ReliabError, match="may lack its last calls: Disk quota exceeded"):
        kslib.run(write_project(tmp_path), out=tmp_path / "out")
