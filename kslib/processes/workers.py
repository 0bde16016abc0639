"""A process that makes one run after another."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from kslib.processes.threads import environment_with


class Worker:
    """It uses one thread, and ends with this process. A death breaks a whole pool, so it has its own."""

    def __init__(self) -> None:
        from loky import ProcessPoolExecutor

        environment = environment_with(threads=1)
        self._pool = ProcessPoolExecutor(1, initializer=_prepare, initargs=(os.getpid(),), env=environment)
        self._pid: Future[int] = self._pool.submit(os.getpid)
        self._latest: Future[Any] = self._pid

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        self._latest = self._pool.submit(function, *arguments)
        return self._latest

    def close(self) -> None:
        """Kill the worker first and alone. The pool would kill its solvers too, with no grace period."""
        if self._pid.done() and not self._latest.done():
            with suppress(ProcessLookupError):
                os.kill(self._pid.result(), signal.SIGKILL)
            self._latest.exception()
        self._pool.shutdown(kill_workers=True)


def _prepare(parent: int) -> None:
    """Leave Ctrl-C to the parent, and follow the parent if it is killed."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # unlike SIG_IGN, not inherited by the model's children
    threading.Thread(target=follow, daemon=True).start()
