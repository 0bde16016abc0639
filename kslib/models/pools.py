"""Where calls run: in this process, or spread over this machine."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any

from kslib.arrays import Indices
from kslib.errors import ModelError
from kslib.models.calls import Outcome, call
from kslib.models.model import Model, Site, Values
from kslib.models.threads import THREAD_VARIABLES, threads_chosen

Job = tuple[Indices, Values]
"""Some rows of a batch, and their points."""


class Pool:
    """One call at a time, in this process."""

    def __init__(self, model: Model, site: Site, tolerant: bool) -> None:
        self.model, self.site, self.tolerant = model, site, tolerant

    def map(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Outcomes as they finish. A job is drawn only when there is a free worker for it."""
        for job in jobs:
            yield job, call(self.model, job[1], self.site, self.tolerant)

    def close(self) -> None:
        """End the calls that still run."""


class ParallelPool(Pool):
    """Keeps `capacity` futures in flight."""

    def capacity(self) -> int:
        raise NotImplementedError

    def submit(self, values: Values) -> Any:
        raise NotImplementedError

    def collect(self, future: Any) -> Outcome | None:
        """None where the call must be made again."""
        return future.result()

    def map(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        finished: SimpleQueue[tuple[Job, Any]] = SimpleQueue()
        running: set[Any] = set()
        error = None

        def start(job: Job) -> None:
            future = self.submit(job[1])
            running.add(future)
            future.add_done_callback(lambda _: finished.put((job, future)))

        while True:
            while not error and len(running) < self.capacity() and (job := next(jobs, None)):
                start(job)
            if not running:
                break
            try:
                job, future = finished.get(timeout=1)  # wake now and then: a cluster may have grown
            except Empty:
                continue
            running.remove(future)
            try:
                outcome = self.collect(future)
            except Exception as raised:  # the other calls may be hours old, so they are let finish
                error = error or raised
                continue
            if outcome is None:
                start(job)
            else:
                yield job, outcome
        if error:
            raise error


class ProgramPool(ParallelPool):
    """A solver is a process already, so a thread is enough to wait for each."""

    def __init__(self, model: Model, site: Site, tolerant: bool, workers: int) -> None:
        from loky import cpu_count

        super().__init__(model, Site(site.scratch, threads=max(cpu_count() // workers, 1)), tolerant)
        self._workers = workers
        self._executor = ThreadPoolExecutor(workers)

    def capacity(self) -> int:
        return self._workers

    def submit(self, values: Values) -> Any:
        return self._executor.submit(call, self.model, values, self.site, self.tolerant)

    def close(self) -> None:
        self.site.cancelled.set()
        self._executor.shutdown(cancel_futures=True)


class ProcessPool(ParallelPool):
    """Python workers that live as long as the run, so that each loads the model once."""

    def __init__(self, model: Model, site: Site, tolerant: bool, workers: int) -> None:
        super().__init__(model, site, tolerant)
        self._workers = workers
        self._executor = worker_processes(workers)

    def capacity(self) -> int:
        return self._workers

    def submit(self, values: Values) -> Any:
        try:
            return self._executor.submit(_call_in_worker, self.model, values, self.tolerant)
        except BrokenExecutor:
            raise ModelError(_WORKER_DIED) from None

    def collect(self, future: Any) -> Outcome:
        try:
            return future.result()
        except BrokenExecutor:
            raise ModelError(_WORKER_DIED) from None

    def close(self) -> None:
        self._executor.shutdown(kill_workers=True)


_WORKER_DIED = "a worker process died in the model: compiled code crashed, or memory ran out"


def worker_processes(workers: int) -> Any:
    """A loky executor whose workers use one thread each, and end with this process."""
    from loky import ProcessPoolExecutor

    threads = {} if threads_chosen() else dict.fromkeys(THREAD_VARIABLES, "1")
    return ProcessPoolExecutor(workers, initializer=_prepare_worker, initargs=(os.getpid(),), env=threads)


def _call_in_worker(model: Model, values: Values, tolerant: bool) -> Outcome:
    return call(model, values, Site(), tolerant)


def _prepare_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and follow the parent if it is killed."""

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # unlike SIG_IGN, not inherited by the model's children
    threading.Thread(target=follow, daemon=True).start()
