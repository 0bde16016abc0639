"""Who makes the calls: this thread, or several. The model itself runs in processes that the site keeps."""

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

    def split(self, left: int) -> "tuple[Job, Job | None]":
        """All but the last `left` rows, and those, if any."""
        if not left:
            return self, None
        done, rest = (
            Job(self.rows[part], select(self.values, part), self.step)
            for part in (slice(-left), slice(-left, None))
        )
        return done, rest


class Pool:
    """One call at a time."""

    def __init__(self, model: Model, site: Site, tolerant: bool) -> None:
        self.model, self.site, self.tolerant = model, site, tolerant

    def map(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Outcomes as they finish. A job is drawn only when there is a free worker for it."""
        rest = None
        while job := rest or next(jobs, None):
            outcome = self.make(job)
            done, rest = job.split(outcome.left)
            yield done, outcome

    def make(self, job: Job) -> Outcome:
        return call(self.model, job.values, self.site, self.tolerant, job.step, may_leave=True)

    def doubts(self) -> list[str]:
        """Warnings of values that may not be the model's."""
        return []

    def close(self) -> None:
        """End the calls that still run."""
        self.site.close()


class ParallelPool(Pool):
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


class ThreadPool(ParallelPool):
    """Every call is made in a process of the site's, so a thread is enough to wait for each."""

    def __init__(self, model: Model, site: Site, tolerant: bool, workers: int) -> None:
        from loky import cpu_count

        super().__init__(model, site, tolerant)
        site.threads = max(cpu_count() // workers, 1)
        self._workers = workers
        self._executor = ThreadPoolExecutor(workers)

    def capacity(self) -> int:
        return self._workers

    def submit(self, job: Job) -> Any:
        return self._executor.submit(self.make, job)

    def close(self) -> None:
        super().close()
        self._executor.shutdown(cancel_futures=True)
