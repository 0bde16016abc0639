"""Running a program through a keeper, so that neither it nor its children outlive this process."""

import os
import signal
import socket
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from subprocess import DEVNULL

from kslib.posix.channel import Channel, wait_for_input
from kslib.posix.family import start_apart
from kslib.processes.site import Cancelled, Disturbed, Site

GRACE_SECONDS = 5.0  # between SIGTERM and SIGKILL: a launcher's time to end its ranks or return a licence
_POLL_SECONDS = 0.05


class Keeper:
    """The owner's handle on a keeper process, which runs one program at a time in `environment`."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        ours, theirs = socket.socketpair()
        self._channel = Channel(ours)
        with theirs:
            command = [*python_command("kslib.processes.keeper"), str(os.getpid())]
            self._process = start_apart(command, [theirs.fileno()], env=environment, stdout=DEVNULL, stderr=DEVNULL)
        self.pid = self._process.pid
        self._receive()

    def fileno(self) -> int:
        """Readable once the program has ended."""
        return self._channel.fileno()

    def start(self, command: Sequence[str], directory: Path, descriptors: Sequence[int], grace: float) -> None:
        """`descriptors` are standard output, standard error, and any whose numbers are to end the command."""
        try:
            self._channel.send((list(command), str(directory), grace), descriptors)
        except EOFError:
            raise Disturbed from None

    def status(self) -> int:
        """Wait for the program's exit status. Raises OSError if it could not be started."""
        if isinstance(reply := self._receive(), OSError):
            raise reply
        return reply

    def close(self, reusable: bool = False) -> None:
        """End whatever still runs, and wait until it is gone."""
        self._channel.close()
        self._process.wait()

    def _receive(self) -> int | OSError:
        try:
            return self._channel.receive()
        except EOFError:
            self.close()
            raise Disturbed from None


def python_command(module: str, *options: str) -> list[str]:
    """Runs `module.main` on the words that are added, and finds modules where this process does."""
    path = [os.path.abspath(entry) for entry in sys.path if isinstance(entry, str)]
    code = f"import sys; sys.path[:] = sys.argv[1].split({os.pathsep!r}); import {module}; "
    return [sys.executable, *options, "-c", f"{code}{module}.main(*sys.argv[2:])", os.pathsep.join(path)]


def readable(descriptors: Sequence[int], site: Site | None = None) -> list[int]:
    """Those that can be read within a moment. Raises Cancelled if `site` is closing."""
    if site and site.cancelled.is_set():
        raise Cancelled
    return wait_for_input(descriptors, _POLL_SECONDS)


def describe_status(status: int) -> str:
    if status < 0:
        return f"was killed by signal {-status} ({signal.strsignal(-status)})"
    return f"exited with status {status}"


def last_words(stream: str, tail: bytes) -> str:
    """The end of what a program printed, to follow the message of its failure."""
    lines = [line for line in tail.decode(errors="replace").splitlines() if line.strip()]
    return f"\nIts {stream} ends:" + "".join(f"\n  {line}" for line in lines[-10:]) if lines else ""
