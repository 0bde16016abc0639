"""One run at a time in a folder, whatever the file system and however the last run ended."""

import os
import signal
import stat

import pytest
from projects import is_running, pids_in, python_project, reliab, running, wait_until, write_project

import kslib
from kslib.files.records import read_records

NO_FLOCK = """
import errno, fcntl
def refuse(*arguments):
    raise OSError(errno.{0}, "no locks on this file system")
fcntl.flock = refuse
"""
# The fork ignores SIGTERM, so it lives on for its grace period.
FORK_AND_HANG = """
    import os, signal, time
    def g(u1, u2):
        if os.fork() == 0:
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            print(os.getpid(), file=open("pids", "w"), flush=True)
        time.sleep(300)
"""


@pytest.mark.parametrize("flock", ["works", "ENOSYS", "ENOLCK"])
def test_a_second_run_is_refused_until_the_first_is_killed_though_its_fork_lives_on(tmp_path, monkeypatch, flock):
    if flock != "works":
        (tmp_path / "sitecustomize.py").write_text(NO_FLOCK.format(flock))
        monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    second = ["run", write_project(tmp_path / "second"), "--out", tmp_path / "out"]
    with running(python_project(tmp_path, FORK_AND_HANG, options={"grace": 200})) as first:
        wait_until(lambda: pids_in(tmp_path / "pids"))
        (fork,) = pids_in(tmp_path / "pids")
        try:
            refused = reliab(*second)
            assert refused.returncode == 2 and f"in use by another run (process {first.pid} " in refused.stderr
            first.kill()
            first.wait()
            assert reliab(*second).returncode == 0 and is_running(fork)
        finally:
            os.kill(fork, signal.SIGKILL)


# Its locks exclude no other machine, and it has another name.
ANOTHER_NODE = """
import fcntl, socket
fcntl.flock = lambda *arguments: None
socket.gethostname = lambda: "node-2"
"""


def test_a_lock_that_holds_on_one_machine_keeps_out_another_until_its_run_has_died(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(ANOTHER_NODE)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    second, out = write_project(tmp_path / "second"), tmp_path / "out"
    with running(python_project(tmp_path, "import time\ndef g(u1, u2): time.sleep(300)")) as first:
        wait_until((out / "journal.jsonl").exists)
        with pytest.raises(kslib.ReliabError, match=f"in use by another run .process {first.pid} "):
            kslib.run(second, out=out)
    assert "node-2" in (out / ".lock-marker").read_text()
    monkeypatch.setattr("kslib.studies.folders.lock._SILENCE_SECONDS", 0.1)
    assert kslib.run(second, out=out).calls == 200 and not (out / ".lock-marker").exists()


def test_the_ledger_names_its_writer_and_its_folder_is_synced(tmp_path, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            synced.append((os.fstat(descriptor).st_ino, os.listdir(descriptor)))

    class Check(kslib.Observer):
        def on_calls(self, calls):
            listings = dict(synced)
            assert "out" in listings[tmp_path.stat().st_ino] and "journal.jsonl" in listings[out.stat().st_ino]

    synced, out = [], tmp_path / "out"
    monkeypatch.setattr(os, "fsync", fsync)
    kslib.run(write_project(tmp_path), out=out, observer=Check())
    writer = next(read_records(out / "journal.jsonl", b"written_by"))["written_by"]
    assert writer["reliab"] == kslib.__version__ and os.uname().machine in writer["platform"]
