"""A process for each run, so that none can end the gauntlet or leave anything behind for the next."""

import math
import multiprocessing
import os
import resource
import signal
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from .problem import Case
from .records import Run

_CPU_FACTOR, _WALL_FACTOR = 3, 30  # times the limit, for a run that compiled code or a deadlock keeps from stopping


def run_all(cases: Iterable[Case], measure: Callable[[Case], Run], workers: int, seconds: float) -> Iterator[Run]:
    """Gives the runs as they finish."""
    context, waiting = multiprocessing.get_context("fork"), deque(cases)
    running: dict[Connection, tuple[Case, BaseProcess]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                case, (receiver, sender) = waiting.popleft(), context.Pipe(duplex=False)
                process = context.Process(target=_work, args=(case, measure, seconds, sender))
                process.start()
                sender.close()
                running[receiver] = case, process
            ready = wait(running)
            for receiver in [each for each in running if each in ready]:
                yield _collect(receiver, *running.pop(receiver))
    finally:
        for _, unfinished in running.values():
            unfinished.kill()


def _work(case: Case, measure: Callable[[Case], Run], seconds: float, sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # or Ctrl-C would be stored as a crash
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(_CPU_FACTOR * seconds),) * 2)
    signal.alarm(math.ceil(_WALL_FACTOR * seconds))
    for stream in (1, 2):  # solvers print
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    try:
        sender.send(measure(case))
    except Exception as error:
        sender.send(_crashed(case, f"outside the run, {type(error).__name__}: {error}"))


def _collect(receiver: Connection, case: Case, process: BaseProcess) -> Run:
    with receiver:
        try:
            run: Run | None = receiver.recv()
        except EOFError:
            run = None
    process.join()
    return run or _crashed(case, f"its process ended with code {process.exitcode}")


def _crashed(case: Case, reason: str) -> Run:
    return Run(*case.key, case.max_calls, case.must_converge, "crashed", complaints=[reason])
