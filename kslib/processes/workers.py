"""Processes that each make one run after another."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from kslib.processes.threads import environment_with

T = TypeVar("T")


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


def _prepare(parent: int) -> None:
    """Leave Ctrl-C to the parent, and follow the parent if it is killed."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # unlike SIG_IGN, not inherited by the model's children
    threading.Thread(target=follow, daemon=True).start()
