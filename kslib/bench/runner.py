"""Runs spread over worker processes. Nothing that a run does can end the study."""

import os
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import redirect_stderr
from typing import Any

from kslib.bench.cases import Case
from kslib.bench.records import INTERNAL, RunRecord
from kslib.errors import ReliabError, describe_internal_error
from kslib.processes.workers import Worker
from kslib.questions.api import run
from kslib.spec.models import Spec

_WORKER_DIED = "the process died: compiled code crashed, or memory ran out"


def run_cases(cases: Sequence[Case], repeats: int, workers: int) -> Generator[tuple[int, RunRecord], None, None]:
    """Each run as it finishes, with the index of its case."""
    waiting = deque((index, seed) for index, case in enumerate(cases) for seed in case.seeds(repeats))
    lanes = [Worker() for _ in range(min(workers, len(waiting)))]
    running: dict[Future[Any], tuple[int, int, int]] = {}

    def start(lane: int) -> None:
        if waiting:
            index, seed = waiting.popleft()
            running[lanes[lane].submit(_run_once, cases[index].spec, seed)] = lane, index, seed

    try:
        for lane in range(len(lanes)):
            start(lane)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lane, index, seed = running.pop(future)
                try:
                    record = future.result()
                except BrokenExecutor:
                    record = RunRecord(seed, "crashed", error=_WORKER_DIED)
                    lanes[lane].close()
                    lanes[lane] = Worker()
                start(lane)
                yield index, record
    finally:
        for worker in lanes:
            worker.close()


def _run_once(spec: Spec, seed: int) -> RunRecord:
    try:
        with open(os.devnull, "w") as nowhere, redirect_stderr(nowhere):  # a study keeps no log of a model's prints
            result = run(spec, seed=seed)
    except ReliabError as error:
        return RunRecord(seed, "crashed", error=str(error))
    except MemoryError:
        return RunRecord(seed, "crashed", error="out of memory")
    except (Exception, SystemExit) as error:
        return RunRecord(seed, "crashed", error=f"{INTERNAL}{describe_internal_error(error)}")
    return RunRecord(
        seed,
        result.status,
        result.pf,
        result.cov,
        result.interval,
        result.verified,
        result.calls,
        result.timing["total"],
        tuple(result.warnings),
    )
