"""Running a program so that neither it nor its children outlive the call, or this process."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO

from kslib.models.model import Cancelled

_POLL_SECONDS = 0.05
_GRACE_SECONDS = 1.0  # between SIGTERM and SIGKILL: a launcher's time to end its ranks or return a licence

# A process that is killed outright cannot end its solvers. This one is told of them, and sees the pipe close.
_GUARD = """
import os, sys
groups = set()
for line in sys.stdin:
    group = int(line)
    groups.add(group) if group > 0 else groups.discard(-group)
for group in groups:
    try:
        os.killpg(group, 9)
    except OSError:
        pass
"""
_guard_lock = threading.Lock()


def run_program(
    command: Sequence[str],
    directory: Path,
    streams: tuple[IO[bytes], IO[bytes]],
    environment: Mapping[str, str] | None,
    timeout: float | None,
    cancelled: threading.Event,
) -> int | None:
    """Run in a process group of its own. Returns the exit status, or None after a time-out."""
    with _guard_lock:
        guard = _guard(os.getpid())
    process = subprocess.Popen(
        command,
        cwd=directory,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=streams[0],
        stderr=streams[1],
        start_new_session=True,
    )
    ended, stopped = threading.Event(), threading.Event()
    try:
        _tell(guard, process.pid)
        # Popen.wait(timeout) polls, which would add up to 50 ms to every call.
        threading.Thread(target=_watch, args=(process.pid, timeout, cancelled, ended, stopped)).start()
        status = process.wait()
    finally:
        if process.returncode is None:
            _signal(process.pid, signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(_GRACE_SECONDS)
        ended.set()
        _signal(process.pid, signal.SIGKILL)
        process.wait()
        _tell(guard, -process.pid)
    if stopped.is_set() and cancelled.is_set():
        raise Cancelled
    return None if stopped.is_set() else status


def _watch(
    group: int,
    timeout: float | None,
    cancelled: threading.Event,
    ended: threading.Event,
    stopped: threading.Event,
) -> None:
    start = time.monotonic()
    while not ended.wait(_POLL_SECONDS):
        if cancelled.is_set() or (timeout is not None and time.monotonic() - start > timeout):
            stopped.set()
            _signal(group, signal.SIGTERM)
            if not ended.wait(_GRACE_SECONDS):
                _signal(group, signal.SIGKILL)
            return


def _signal(group: int, number: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


@cache
def _guard(owner: int) -> "subprocess.Popen[bytes]":
    """One guard for each process, a forked one included."""
    return subprocess.Popen(
        [sys.executable, "-I", "-S", "-c", _GUARD],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        bufsize=0,
        start_new_session=True,
    )


def _tell(guard: "subprocess.Popen[bytes]", group: int) -> None:
    assert guard.stdin is not None
    with suppress(BrokenPipeError):
        guard.stdin.write(b"%d\n" % group)
