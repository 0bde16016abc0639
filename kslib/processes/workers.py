"""Processes that each make one run after another."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

from kslib.posix.family import has_outlived
from kslib.processes.threads import environment_with

T = TypeVar("T")
_POLL_SECONDS = 0.2


class Worker:
    """It uses one thread, and ends with this process. A death breaks a whole pool, so it has its own."""

    def __init__(self) -> None:
        from loky import ProcessPoolExecutor

        # The pool replaces a process whose memory has grown, so each one says who it is.
        self._pids, writer = Pipe(duplex=False)
        environment = environment_with(threads=1)
        self._pool = ProcessPoolExecutor(1, initializer=_prepare, initargs=(os.getpid(), writer), env=environment)
        self._latest: Future[Any] = self._pool.submit(os.getpid)  # starts it now
        self._pid: int | None = None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        self._latest = self._pool.submit(function, *arguments)
        self._read_pid()
        return self._latest

    def close(self) -> None:
        """Kill the worker first and alone. The pool would kill its solvers too, with no grace period."""
        import psutil

        while not self._latest.done():
            self._read_pid()
            with suppress(psutil.NoSuchProcess):
                if self._pid and (process := psutil.Process(self._pid)).ppid() == os.getpid():
                    process.kill()
            wait([self._latest], _POLL_SECONDS)
        self._pool.shutdown(kill_workers=True)

    def _read_pid(self) -> None:
        while self._pids.poll():
            self._pid = self._pids.recv()


def side_by_side(
    function: Callable[..., T], jobs: Sequence[tuple[Any, ...]], workers: int
) -> Generator[tuple[int, Future[T]], None, None]:
    """The place of each job of arguments, and its future, as it finishes. A worker that dies is replaced."""
    waiting, running = deque(enumerate(jobs)), dict[Future[T], tuple[int, int]]()
    lanes = [Worker() for _ in range(min(workers, len(jobs)))]

    def start(lane: int) -> None:
        if waiting:
            place, arguments = waiting.popleft()
            running[lanes[lane].submit(function, *arguments)] = lane, place

    try:
        for lane in range(len(lanes)):
            start(lane)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lane, place = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    lanes[lane].close()
                    lanes[lane] = Worker()
                start(lane)
                yield place, future
    finally:
        for worker in lanes:
            worker.close()


def _prepare(parent: int, pids: Connection) -> None:
    """Leave Ctrl-C to the parent, and follow the parent if it is killed."""

    def follow() -> None:
        while not has_outlived(parent):
            time.sleep(_POLL_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # unlike SIG_IGN, not inherited by the model's children
    threading.Thread(target=follow, daemon=True).start()
    pids.send(os.getpid())
