"""Runs spread over worker processes. Nothing that a run does can end the study."""

from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from kslib.bench.cases import Case
from kslib.bench.records import RunRecord
from kslib.errors import ReliabError
from kslib.models.pools import worker_processes
from kslib.running.run import run
from kslib.spec.models import Spec

_WORKER_DIED = "the process died: compiled code crashed, or memory ran out"


def run_cases(cases: Sequence[Case], repeats: int, workers: int) -> Generator[tuple[int, RunRecord], None, None]:
    """Each run as it finishes, with the index of its case.

    Every worker has a pool to itself: a death breaks a whole pool, and must be blamed on one run only.
    """
    waiting = deque((index, seed) for index, case in enumerate(cases) for seed in case.seeds(repeats))
    pools = [worker_processes(1) for _ in range(min(workers, len(waiting)))]
    running: dict[Future[Any], tuple[int, int, int]] = {}

    def start(lane: int) -> None:
        if waiting:
            index, seed = waiting.popleft()
            running[pools[lane].submit(_run_once, cases[index].spec, seed)] = lane, index, seed

    try:
        for lane in range(len(pools)):
            start(lane)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lane, index, seed = running.pop(future)
                try:
                    record = future.result()
                except BrokenExecutor:
                    record = RunRecord(seed, "crashed", error=_WORKER_DIED)
                    pools[lane].shutdown()
                    pools[lane] = worker_processes(1)
                start(lane)
                yield index, record
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _run_once(spec: Spec, seed: int) -> RunRecord:
    try:
        result = run(spec, seed=seed)
    except ReliabError as error:
        return RunRecord(seed, "crashed", error=str(error))
    except (Exception, SystemExit) as error:
        return RunRecord(seed, "crashed", error=f"{type(error).__name__}: {error}")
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
