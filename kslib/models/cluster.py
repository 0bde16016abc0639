"""Calls on a Dask cluster. The model's files travel with it, so workers need no shared file system."""

import io
import logging
import os
import shutil
import tarfile
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, Worker, WorkerPlugin, get_worker

from kslib.errors import ModelError, ReliabError, SpecError
from kslib.models.calls import Fault, Outcome, call
from kslib.models.model import Cancelled, Model, Site, Values
from kslib.models.pools import ParallelPool
from kslib.models.threads import one_thread

_CONNECT_SECONDS = 10
_LARGEST_RETURNED_FILE = 2**24
_python_lock = threading.Lock()  # a worker has threads, but a user's function need not be safe for them


class ModelFiles(WorkerPlugin):
    """Unpacks the model on every worker, those that join later included."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.contents = {file: (file.read_bytes(), file.stat().st_mode) for file in model.files}

    def setup(self, worker: Worker) -> None:
        root = Path(tempfile.mkdtemp(prefix="reliab-", dir=worker.local_directory))

        def move(path: Path) -> Path:
            return root / "files" / os.path.normpath(path).lstrip("/")

        for file, (content, mode) in self.contents.items():
            move(file).parent.mkdir(parents=True, exist_ok=True)
            move(file).write_bytes(content)
            move(file).chmod(mode)
        self.model, self.site, self.root = self.model.moved(move), Site(root), root
        one_thread()

    def teardown(self, worker: Worker) -> None:
        self.site.cancelled.set()
        shutil.rmtree(self.root, ignore_errors=True)


class ClusterPool(ParallelPool):
    def __init__(
        self, model: Model, site: Site, tolerant: bool, address: str, name: str, note: Callable[[str], None]
    ) -> None:
        """A later pool of the same `name` ends whatever a killed one has left on the workers."""
        super().__init__(model, site, tolerant)
        self._name, self._address = name, address
        self._counted, self._slots = -1e9, 0
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we say what went wrong, once
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SpecError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            self._client.register_plugin(ModelFiles(model), name=name)
        except Exception as error:
            self.close()
            raise SpecError(
                f"the model cannot be set up on {address}, whose scheduler and workers "
                f"need this version of reliab: {error!r}"
            ) from None
        self.capacity()
        note(f"{address} runs {self._slots} calls at a time" if self._slots else f"{address} has no workers yet")

    def capacity(self) -> int:
        if time.monotonic() - self._counted > 1:
            with suppress(Exception):  # a lost scheduler shows in the futures
                threads = self._client.nthreads()
                self._slots = sum(threads.values()) if self.model.kind == "program" else len(threads)
            self._counted = time.monotonic()
        return max(self._slots, 1)

    def submit(self, values: Values) -> Any:
        try:
            return self._client.submit(_call_on_worker, self._name, _Opaque(values), self.tolerant, pure=False)
        except Exception as error:
            raise self._lost(error) from None

    def collect(self, future: Any) -> Outcome | None:
        try:
            returned = future.result()
        except ReliabError:
            raise
        except KilledWorker:
            raise ModelError("one call took down several Dask workers in turn; see their logs") from None
        except (Exception, CancelledError) as error:
            raise self._lost(error) from None
        if returned is None:
            return None
        outcome, archives = returned
        for row, archive in archives.items():
            directory = Path(tempfile.mkdtemp(prefix="reliab-call-", dir=self.site.scratch))
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(directory, filter="data")
            outcome.faults[row] = replace(outcome.faults[row], directory=directory)
        return outcome

    def close(self) -> None:
        with suppress(Exception):
            self._client.unregister_worker_plugin(self._name)
        self._client.close()

    def _lost(self, error: BaseException) -> ModelError:
        return ModelError(f"the Dask cluster at {self._address} was lost: {error!r}")


class _Opaque:
    """Keeps Dask from searching a dict of thousands of inputs for tasks."""

    def __init__(self, values: Values) -> None:
        self.values = values


def _call_on_worker(name: str, points: _Opaque, tolerant: bool) -> tuple[Outcome, dict[int, bytes]] | None:
    """The outcome and its failed calls' directories; None if this worker is going down."""
    plugin: Any = get_worker().plugins[name]
    try:
        with nullcontext() if plugin.model.kind == "program" else _python_lock:
            outcome = call(plugin.model, points.values, plugin.site, tolerant)
    except (Cancelled, ReliabError):
        if not plugin.site.cancelled.is_set():
            raise
    if plugin.site.cancelled.is_set():
        return None
    return outcome, {row: _pack(fault) for row, fault in outcome.faults.items() if fault.directory}


def _pack(fault: Fault) -> bytes:
    def small(member: tarfile.TarInfo) -> tarfile.TarInfo | None:
        return member if member.isdir() or (member.isfile() and member.size <= _LARGEST_RETURNED_FILE) else None

    assert fault.directory is not None
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w") as files:
        files.add(fault.directory, ".", filter=small)
    shutil.rmtree(fault.directory, ignore_errors=True)
    return archive.getvalue()
