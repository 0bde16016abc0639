"""A real `reliab run` is killed, several times over, and must end as if it never was."""

import json
import signal

from projects import (
    comparable,
    finished_calls,
    is_running,
    python_project,
    running,
    solver_project,
    stored_calls,
    wait_until,
)

import kslib


def kill_when(condition, number, path, *options):
    with running(path, *options) as process:
        wait_until(lambda: condition() or process.poll() is not None)
        process.send_signal(number)
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == (-number if number == signal.SIGKILL else 130), errors
    assert number == signal.SIGKILL or "Traceback" not in errors
    return errors


def stored(folder):
    journal = folder / "out/journal.jsonl"
    return stored_calls(journal) if journal.exists() else 0


def test_a_solver_is_killed_at_three_moments(tmp_path):
    limit, hanging = tmp_path / "limit", tmp_path / "hanging"
    (tmp_path / "finished.txt").touch()
    hang_past_limit = f"""
        if [ $(wc -l < "$1") -ge $(cat '{limit}') ]; then sleep 300 & echo $! >> '{hanging}'; wait; fi
    """
    path = solver_project(tmp_path, hang_past_limit, method={"name": "subset", "samples": 50}, verify=False)
    for calls, number, workers in ((3, signal.SIGINT, 1), (20, signal.SIGKILL, 3), (55, signal.SIGTERM, 2)):
        limit.write_text(str(calls))
        hanging.write_text("")

        def all_workers_hang(workers=workers):
            return len(hanging.read_text().split()) == workers

        errors = kill_when(all_workers_hang, number, path, "--workers", str(workers))
        assert ("resuming" in errors) == (calls > 3)
        wait_until(lambda: not any(is_running(int(pid)) for pid in hanging.read_text().split()), 20)
        assert stored(tmp_path) == len(finished_calls(tmp_path)) >= calls

    limit.write_text("1000000")
    before = stored(tmp_path)
    resumed = kslib.run(path, out=tmp_path / "out")
    assert resumed.reused_calls == before and len(finished_calls(tmp_path)) == resumed.calls
    on_disk = json.loads((tmp_path / "out/result.json").read_text())
    assert "names limit, which has changed" in on_disk["warnings"].pop()  # and nothing of the solver's own log
    assert comparable(on_disk) == comparable(kslib.run(path, workers=2))


def test_python_workers_are_killed_in_mid_call(tmp_path):
    source = f"""
        import os, time
        def g(u1, u2):
            open(f"{tmp_path}/{{os.getpid()}}.pid", "w").close()
            time.sleep(0.03)
            return 0.5 - u1
    """
    path = python_project(tmp_path, source, options={"vectorized": False}, method={"name": "mc", "samples": 80})
    kill_when(lambda: stored(tmp_path) >= 10, signal.SIGKILL, path, "--workers", "2")
    workers = [int(file.stem) for file in tmp_path.glob("*.pid")]
    wait_until(lambda: not any(map(is_running, workers)), 20)
    resumed = kslib.run(path, out=tmp_path / "out")
    assert resumed.reused_calls >= 10
    assert comparable(resumed) == comparable(kslib.run(path))
