"""The part of a run that lives on a Dask cluster's workers and its scheduler."""

import asyncio
import os
import shutil
import tempfile
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path

import psutil
from distributed import Scheduler, SchedulerPlugin, Worker, WorkerPlugin, get_worker
from loky import cpu_count

from kslib.calls.calling import Outcome, call
from kslib.calls.executors.parcels import Parcel, pack
from kslib.errors import ModelError, ReliabError
from kslib.models.model import Model, Values
from kslib.processes.site import Cancelled, Site
from kslib.processes.threads import THREAD_VARIABLES

_MOST_PRINTS = 16  # blocks of a call's output that are held for the client


class ModelFiles(WorkerPlugin):
    """Unpacks the model on every worker, those that join later included, and ends its processes at the end."""

    def __init__(self, model: Model) -> None:
        for stamp in model.footprint.stamps:
            stamp.check()
        self.model = model
        self.contents = {file: (file.read_bytes(), file.stat().st_mode) for file in model.files}

    def setup(self, worker: Worker) -> None:
        root = Path(tempfile.mkdtemp(prefix="reliab-", dir=worker.local_directory)).resolve()

        def move(path: Path) -> Path:
            return root / "files" / os.path.normpath(path).lstrip("/")

        for file, (content, mode) in self.contents.items():
            move(file).parent.mkdir(parents=True, exist_ok=True)
            move(file).write_bytes(content)
            move(file).chmod(mode)
        self._originals = {move(file): file for file, _ in self.model.footprint.known}
        self.printed: deque[str] = deque(maxlen=_MOST_PRINTS)
        self.model, self.site, self.root = self.model.moved(move), Site(root, self.printed.append), root
        self.site.environment = _as_the_user_left_it(worker)
        self._cores, self._host = (
            min(cpu_count(), int(os.environ.get("SLURM_CPUS_PER_TASK") or cpu_count())),
            worker.ip,
        )
        # A worker's Python calls share a folder, and a function may use fixed file names in it.
        self.turn = nullcontext() if self.model.kind == "program" else threading.Lock()
        self.running, self.change = 0, threading.Condition()

    async def teardown(self, worker: Worker) -> None:
        self.site.cancelled.set()
        await asyncio.to_thread(self._clear_up)

    def _clear_up(self) -> None:
        self.site.close()
        with self.change:  # a solver may need its files during its grace period
            self.change.wait_for(lambda: not self.running)
        shutil.rmtree(self.root, ignore_errors=True)

    def call(self, request: "Request") -> Outcome:
        self.site.threads = max(self._cores // request.slots.get(self._host, self._cores), 1)
        with self.change:
            self.running += 1
        try:
            with self.turn:
                outcome = call(self.model, request.values, self.site, request.tolerant, request.step, True)
            # Its other files here are covered by the fingerprint, or its own.
            files = ((self._originals.get(file, file), state) for file, state in outcome.files.items())
            return replace(outcome, files={file: state for file, state in files if self.root not in file.parents})
        finally:
            with self.change:
                self.running -= 1
                self.change.notify_all()


def _as_the_user_left_it(worker: Worker) -> dict[str, str]:
    """A nanny sets each thread count that it finds unset to 1, and MKL heeds its own before OMP_NUM_THREADS."""
    environment = dict(os.environ)
    with suppress(psutil.Error):
        at_its_start = psutil.Process(os.getppid()).environ() if worker.nanny else environment
        for name in THREAD_VARIABLES:
            if name not in at_its_start and environment.get(name) == "1":
                del environment[name]
    return environment


class ClientWatch(SchedulerPlugin):
    """Takes a run's model off the workers when its client has gone, since a killed one cannot do that itself."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self._client = name, client

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self.name)
            self._removal = asyncio.ensure_future(self._remove_model(scheduler))

    async def _remove_model(self, scheduler: Scheduler) -> None:
        with suppress(ValueError, OSError):  # the client has done it, or a worker has gone too
            await scheduler.unregister_worker_plugin(None, self.name)


class Request:
    """No dataclass, which keeps Dask from searching a dict of thousands of inputs for tasks."""

    def __init__(self, values: Values, step: int, tolerant: bool, slots: Mapping[str, int]) -> None:
        """`slots` are the calls that run at once on each machine."""
        self.values, self.step, self.tolerant, self.slots = values, step, tolerant, slots


@dataclass(frozen=True)
class Reply:
    outcome: Outcome
    directories: dict[int, Parcel]
    """Those of the calls that failed, by row."""
    printed: list[str]


def call_on_worker(name: str, request: Request) -> Reply | None:
    """None if this worker is going down."""
    plugin = get_worker().plugins.get(name)
    if not isinstance(plugin, ModelFiles):
        return None
    try:
        outcome = plugin.call(request)
    except KeyboardInterrupt:
        raise ModelError("the model raised KeyboardInterrupt on a Dask worker") from None
    except (Cancelled, ReliabError):
        if not plugin.site.cancelled.is_set():
            raise
    if plugin.site.cancelled.is_set():
        return None
    directories = {row: pack(fault.directory) for row, fault in outcome.faults.items() if fault.directory}
    printed = []
    with suppress(IndexError):
        while True:
            printed.append(plugin.printed.popleft())
    return Reply(outcome, directories, printed)
