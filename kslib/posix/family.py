"""Starting processes apart from this one, and ending all that descends from them."""

import os
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from kslib.posix import STOP_SIGNALS
from kslib.posix.channel import wait_for_input

KILLED = (-signal.SIGTERM, -signal.SIGKILL, 128 + signal.SIGTERM, 128 + signal.SIGKILL)
"""The exit statuses of a program that was ended from outside, and of a shell that ran one."""
_POLL_SECONDS = 0.01
_PR_SET_CHILD_SUBREAPER = 36


def start_apart(command: Sequence[str], passed: Sequence[int], **options: Any) -> subprocess.Popen[bytes]:
    """Out of reach of Ctrl-C, and of a kill of our process group. The `passed` descriptors end the command."""
    return subprocess.Popen(
        [*command, *map(str, passed)], stdin=subprocess.DEVNULL, pass_fds=passed, start_new_session=True, **options
    )


def has_outlived(parent: int) -> bool:
    return os.getppid() != parent


class Family:
    """One program at a time, and all that descends from it. It takes over this process's children and signals."""

    def __init__(self, parent: int) -> None:
        self._parent, self._adopts_orphans = parent, _adopt_orphans()
        self._program: subprocess.Popen[bytes] | None = None
        self._grace, self._stopping = 0.0, False
        self._wakeups, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in (signal.SIGCHLD, *STOP_SIGNALS):
            signal.signal(number, self._on_signal)

    def start(self, command: Sequence[str], directory: str, descriptors: Sequence[int], grace: float) -> None:
        """`descriptors` are standard output, standard error, and any whose numbers are to end the command.

        `grace` is the seconds between SIGTERM and SIGKILL.
        """
        self._grace, (out, err, *passed) = grace, descriptors
        self._program = start_apart(command, passed, cwd=directory, stdout=out, stderr=err)

    def status(self) -> int | None:
        """The program's exit status, once it has one."""
        self._reap()
        return self._program.returncode if self._program else None

    def sleep(self, seconds: float, descriptor: int) -> bool:
        """Until a child ends or `descriptor` can be read; True for the latter.

        Raises EOFError if this process has been asked to end, or has outlived its parent.
        """
        ready = wait_for_input([descriptor, self._wakeups], seconds)
        if self._wakeups in ready:
            os.read(self._wakeups, 4096)
        if self._stopping or has_outlived(self._parent):
            raise EOFError
        return descriptor in ready

    def end(self, daemons_too: bool) -> None:
        """Ask each process once, so that what a TERM trap starts is left in peace until the grace is over."""
        deadline, first = time.monotonic() + self._grace, True
        while family := self._living(daemons_too):
            overdue, reached = time.monotonic() > deadline and not first, False
            for process in family if first or overdue else ():
                reached |= _send(process, signal.SIGKILL if overdue else signal.SIGTERM)
            if overdue and not reached:  # they belong to another user
                break
            first = False
            time.sleep(_POLL_SECONDS)
        self._program = None

    def _on_signal(self, number: int, frame: object) -> None:
        self._stopping |= number != signal.SIGCHLD

    def _reap(self) -> bool:
        """Collect the children that have ended, and say whether any is left."""
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if self._program and ended[0] == self._program.pid:
                    self._program.returncode = os.waitstatus_to_exitcode(ended[1])
        except ChildProcessError:
            return False
        return True

    def _living(self, daemons_too: bool) -> list[Any]:
        """The living processes in the program's session and, with `daemons_too`, those that have left it."""
        if not self._reap() and self._adopts_orphans:
            return []
        import psutil  # only now: most programs leave nothing behind

        # Where orphans are adopted, a scan that raced with a fork may miss a process, so look twice.
        for _ in range(2):
            pids = {child.pid for child in psutil.Process().children(recursive=True)} if daemons_too else set()
            if self._program:
                pids.update(pid for pid in psutil.pids() if _session(pid) == self._program.pid)
            family = []
            for pid in sorted(pids):
                with suppress(psutil.Error):
                    process = psutil.Process(pid)
                    if process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1:
                        family.append(process)
            if family:
                return family
        self._reap()
        return []


def _send(process: Any, number: int) -> bool:
    """False if we may not."""
    import psutil

    try:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)
    except psutil.AccessDenied:
        return False
    return True


def _session(pid: int) -> int | None:
    try:
        return os.getsid(pid)
    except OSError:
        return None


def _adopt_orphans() -> bool:
    """On Linux, a process whose parent has ended becomes our child, and so cannot get away."""
    if sys.platform != "linux":
        return False
    import ctypes

    return bool(ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0)
