"""An executor, and those that are this thread or several. The model itself runs in processes of the site's."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from kslib.arrays import Indices
from kslib.calls.calling import Outcome, call
from kslib.models.model import Model, Values, select
from kslib.processes.site import Site


class Job(NamedTuple):
    rows: Indices
    """Some rows of a batch."""
    values: Values
    step: int
    """How many of them the model is given at a time."""

    tolerant: bool
    """Whether to go on after one has failed."""

    def only(self, rows: slice | Indices) -> "Job":
        return self._replace(rows=self.rows[rows], values=select(self.values, rows))

    def split(self, left: int) -> "tuple[Job, Job | None]":
        """All but the last `left` rows, and those, if any."""
        return (self.only(slice(-left)), self.only(slice(-left, None))) if left else (self, None)


class Executor:
    """One call at a time, in this thread."""

    def __init__(self, model: Model, site: Site) -> None:
        self.model, self.site = model, site

    def map(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Outcomes as they finish. A job is drawn only when there is a free worker for it."""
        rest = None
        while job := rest or next(jobs, None):
            outcome = self.make(job)
            done, rest = job.split(outcome.left)
            yield done, outcome

    def make(self, job: Job) -> Outcome:
        return call(self.model, job.values, self.site, job.tolerant, job.step, may_leave=True)

    def doubts(self) -> list[str]:
        """Warnings of values that may not be the model's."""
        return []

    def close(self) -> None:
        """End the calls that still run."""
        self.site.close()


class ParallelExecutor(Executor):
    """Keeps `capacity` futures in flight."""

    def capacity(self) -> int:
        raise NotImplementedError

    def submit(self, job: Job) -> Any:
        raise NotImplementedError

    def collect(self, job: Job, future: Any) -> Outcome | None:
        """None where the call must be made again."""
        return future.result()

    def map(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        finished: SimpleQueue[tuple[Job, Any]] = SimpleQueue()
        running: set[Any] = set()
        error = None

        def start(job: Job) -> None:
            future = self.submit(job)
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
                outcome = self.collect(job, future)
            except Exception as raised:  # the other calls may be hours old, so they are let finish
                error = error or raised
                continue
            rest: Job | None = job
            if outcome is not None:
                done, rest = job.split(outcome.left)
                yield done, outcome
            if rest and not error:
                start(rest)
        if error:
            raise error


class Threads(ParallelExecutor):
    """Every call is made in a process of the site's, so a thread is enough to wait for each."""

    def __init__(self, model: Model, site: Site, workers: int) -> None:
        from loky import cpu_count

        super().__init__(model, site)
        site.threads = max(cpu_count() // workers, 1)
        self._workers = workers
        self._threads = ThreadPoolExecutor(workers)

    def capacity(self) -> int:
        return self._workers

    def submit(self, job: Job) -> Any:
        return self._threads.submit(self.make, job)

    def close(self) -> None:
        super().close()
        self._threads.shutdown(cancel_futures=True)
