"""However a call or a run ends, its processes get their grace period, and none outlives it."""

import signal
import sys

import pytest
from projects import is_running, pids_in, python_project, running, solver_project, wait_until

import kslib

ENDINGS = [signal.SIGINT, signal.SIGTERM, signal.SIGKILL]
# `timeout` moves its child to a process group of its own, and the daemon leaves the session and its parent too.
ESCAPES = f"""
    '{sys.executable}' -c 'import os; os.fork() and os._exit(0); os.setsid(); os.execlp("sh", "sh", "hang.sh")'
    timeout 300 sh hang.sh
"""


def hanging_script(folder):
    return {"hang.sh": f"echo $$ >> '{folder}/pids'; exec sleep 300"}


def end_run(path, number, pids, count):
    with running(path) as process:
        wait_until(lambda: len(pids_in(pids)) == count)
        process.send_signal(number)
        assert process.wait(120) == (-number if number == signal.SIGKILL else 130)
    if number == signal.SIGKILL:
        wait_until(lambda: not any(map(is_running, pids_in(pids))))
    assert not any(map(is_running, pids_in(pids)))


@pytest.mark.parametrize("number", ENDINGS, ids=lambda number: number.name)
def test_no_solver_outlives_its_run(tmp_path, number):
    path = solver_project(tmp_path, ESCAPES, {"copy": ["hang.sh"]}, hanging_script(tmp_path))
    end_run(path, number, tmp_path / "pids", 2)


@pytest.mark.parametrize("number", ENDINGS, ids=lambda number: number.name)
def test_no_subprocess_of_a_python_model_outlives_its_run(tmp_path, number):
    source = f"import subprocess\ndef g(u1, u2): subprocess.run({ESCAPES!r}, shell=True)"
    end_run(python_project(tmp_path, source, hanging_script(tmp_path)), number, tmp_path / "pids", 2)


def test_no_solver_outlives_its_time_out(tmp_path):
    model = {"copy": ["hang.sh"], "timeout": 2}
    with pytest.raises(kslib.ModelError, match="timed out"):
        kslib.run(solver_project(tmp_path, "timeout 300 sh hang.sh", model, hanging_script(tmp_path)), out=tmp_path)
    assert [is_running(pid) for pid in pids_in(tmp_path / "pids")] == [False]


@pytest.mark.parametrize(
    ("number", "grace", "seconds", "returned"),
    [(signal.SIGINT, 100, 0.5, True), (signal.SIGKILL, 100, 0.5, True), (signal.SIGINT, 0.1, 3, False)],
)
def test_a_solver_under_a_shell_has_its_grace_period_to_return_a_licence(
    tmp_path, number, grace, seconds, returned
):
    licensed = f"""
        trap 'sleep {seconds}; touch "{tmp_path}/returned"; exit' TERM
        sleep 300 &
        echo $$ >> '{tmp_path}/pids'
        wait
    """
    model = {"copy": ["licensed.sh"], "grace": grace}
    end_run(
        solver_project(tmp_path, "sh licensed.sh", model, {"licensed.sh": licensed}), number, tmp_path / "pids", 1
    )
    assert (tmp_path / "returned").exists() == returned
