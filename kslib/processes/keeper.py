"""The keeper: a small process that starts a worker's programs, and ends all that descends from them.

A process that is killed outright cannot end its solvers, and one that is stuck in compiled code cannot end
itself. The keeper runs no model, so it can always act. It does so when its owner hangs up or dies.
"""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import suppress
from typing import Any, NamedTuple

from kslib.processes.channel import Channel

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT)
_KILLED = (-signal.SIGTERM, -signal.SIGKILL, 128 + signal.SIGTERM, 128 + signal.SIGKILL)
_POLL_SECONDS = 0.01
_OWNER_POLL_SECONDS = 0.5
_PR_SET_CHILD_SUBREAPER = 36


class Order(NamedTuple):
    """Descriptors follow it: standard output, standard error, and any whose numbers end the command."""

    command: list[str]
    directory: str
    grace: float
    """Seconds between SIGTERM and SIGKILL."""


class _Keeper:
    def __init__(self, channel: Channel, owner: int) -> None:
        self._channel, self._owner = channel, owner
        self._adopts_orphans = _adopt_orphans()
        self._program: subprocess.Popen[bytes] | None = None
        self._grace, self._stopping = 0.0, False
        self._wakeups, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        for number in (signal.SIGCHLD, *_STOP_SIGNALS):
            signal.signal(number, self._on_signal)

    def serve(self) -> None:
        """Say that we are ready, then answer each order with an exit status, or the OSError of its start."""
        try:
            self._channel.send(None)
            while True:
                if self._sleep(_OWNER_POLL_SECONDS):
                    self._channel.send(self._run(self._channel.receive(), self._channel.receive_descriptors()))
        except EOFError:
            pass
        finally:
            self._end(daemons_too=True)

    def _run(self, order: Order, descriptors: list[int]) -> int | OSError:
        out, err, *passed = descriptors
        try:
            self._grace = order.grace
            self._program = program = subprocess.Popen(
                [*order.command, *map(str, passed)],
                cwd=order.directory,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                pass_fds=passed,
                start_new_session=True,
            )
        except OSError as error:
            return error
        finally:
            for descriptor in descriptors:
                os.close(descriptor)
        while program.returncode is None:
            self._sleep_unless_hung_up(_OWNER_POLL_SECONDS)
            self._reap()
        # A batch system signals a job's processes one by one. If our turn comes, the program has not failed.
        deadline = time.monotonic() + _OWNER_POLL_SECONDS * (program.returncode in _KILLED)
        while (left := deadline - time.monotonic()) > 0:
            self._sleep_unless_hung_up(left)
        self._end(daemons_too=False)  # a daemon, such as a licence client, may serve other calls too
        self._program = None
        self._sleep_unless_hung_up(0)
        return program.returncode

    def _on_signal(self, number: int, frame: object) -> None:
        self._stopping |= number != signal.SIGCHLD

    def _sleep(self, seconds: float) -> bool:
        """Until a signal or a word from the owner; True for the latter. Raises EOFError when it is time to go."""
        ready = select.select([self._channel.fileno(), self._wakeups], [], [], seconds)[0]
        if self._wakeups in ready:
            os.read(self._wakeups, 4096)
        if self._stopping or os.getppid() != self._owner:
            raise EOFError
        return self._channel.fileno() in ready

    def _sleep_unless_hung_up(self, seconds: float) -> None:
        if self._sleep(seconds):  # while a program runs, the owner has nothing else to say
            raise EOFError

    def _reap(self) -> bool:
        """Collect the children that have ended, and say whether any is left."""
        try:
            while (ended := os.waitpid(-1, os.WNOHANG))[0]:
                if self._program and ended[0] == self._program.pid:
                    self._program.returncode = os.waitstatus_to_exitcode(ended[1])
        except ChildProcessError:
            return False
        return True

    def _end(self, daemons_too: bool) -> None:
        """Ask each process once, so that what a TERM trap starts is left in peace until the grace is over."""
        deadline, first = time.monotonic() + self._grace, True
        while family := self._family(daemons_too):
            overdue, reached = time.monotonic() > deadline and not first, False
            for process in family if first or overdue else ():
                reached |= _send(process, signal.SIGKILL if overdue else signal.SIGTERM)
            if overdue and not reached:  # they belong to another user
                return
            first = False
            time.sleep(_POLL_SECONDS)

    def _family(self, daemons_too: bool) -> list[Any]:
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


def main(owner: str, descriptor: str) -> None:
    channel = Channel(os.dup(int(descriptor)))  # select() takes only low numbers
    os.close(int(descriptor))
    _Keeper(channel, int(owner)).serve()
