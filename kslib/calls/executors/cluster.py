"""Calls on a Dask cluster. The model's files travel with it, so workers need no shared file system."""

import logging
import secrets
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from typing import Any

from distributed import Client, KilledWorker
from distributed.comm import get_address_host

from kslib.calls.calling import Outcome
from kslib.calls.executors.cluster_worker import ClientWatch, ModelFiles, Reply, Request, call_on_worker
from kslib.calls.executors.executor import Job, ParallelExecutor
from kslib.calls.executors.parcels import unpack
from kslib.errors import ModelError, ReliabError, SpecError
from kslib.models.file_states import FileState, Role
from kslib.models.file_watch import FileWatch
from kslib.models.model import Footprint, Model
from kslib.processes.site import Site

_CONNECT_SECONDS = 10
# Dask gives a call up once four workers have died with it, even if it only waited its turn there. Jobs that
# began together reach their walltime together, so an innocent call can lose that many in a few seconds.
_MOST_LOSSES = 5


class Cluster(ParallelExecutor):
    def __init__(self, model: Model, site: Site, address: str, note: Callable[[str], None]) -> None:
        super().__init__(model, site)
        self._name, self._address, self._note = f"reliab-{secrets.token_hex(8)}", address, note
        self._counted = -1e9
        self._slots: int | None = None
        self._losses, self._by_host = Counter[int](), Counter[str]()
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # we say what went wrong, once
        named = tuple((file, state) for file, state in model.footprint.known if state.role == Role.NAMED)
        self._watch = FileWatch(Footprint(known=named))  # workers that share our disk may write a log among them
        files = ModelFiles(model)
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise SpecError(f"no Dask scheduler answers at {address}: {error}") from None
        try:
            self._client.register_plugin(ClientWatch(self._name, self._client.id), name=self._name)
            self._client.register_plugin(files, name=self._name)
        except Exception as error:
            self.close()
            raise SpecError(
                f"the model cannot be set up on {address}, whose scheduler and workers "
                f"need this version of reliab: {error!r}"
            ) from None
        self.capacity()

    def capacity(self) -> int:
        if time.monotonic() - self._counted > 1:
            before = self._slots
            with suppress(Exception):  # a lost scheduler shows in the futures
                by_host = Counter[str]()
                for address, threads in self._client.nthreads().items():
                    by_host[get_address_host(address)] += threads if self.model.kind == "program" else 1
                self._by_host, self._slots = by_host, by_host.total()
            self._counted = time.monotonic()
            if self._slots and not before:
                self._note(f"{self._address} runs {self._slots} call{'s' * (self._slots > 1)} at a time")
            elif self._slots == 0 and before != 0:
                self._note(f"{self._address} has no workers {'left' if before else 'yet'}; waiting for one to join")
        return self._slots or 1

    def submit(self, job: Job) -> Any:
        request = Request(job.values, job.step, job.tolerant, self._by_host)
        try:
            return self._client.submit(call_on_worker, self._name, request, pure=False)
        except Exception as error:
            raise self._lost(error) from None

    def collect(self, job: Job, future: Any) -> Outcome | None:
        first_row = int(job.rows[0])
        try:
            reply: Reply | None = future.result()
        except ReliabError:
            raise
        except KilledWorker:
            self._losses[first_row] += 1
            if self._losses[first_row] < _MOST_LOSSES:
                return None
            raise ModelError(
                "one call was lost with many Dask workers in turn: "
                "give their jobs the time and the memory that a call needs, and see their logs"
            ) from None
        except (Exception, CancelledError) as error:
            raise self._lost(error) from None
        if reply is None:
            return None
        del self._losses[first_row]
        if self.site.on_output and reply.printed:
            self.site.on_output("".join(reply.printed))
        faults = reply.outcome.faults
        for row, parcel in reply.directories.items():
            faults[row] = replace(faults[row], directory=unpack(parcel, self.site.scratch))
        read = (file for file, state in reply.outcome.files.items() if state.role == Role.READ)
        remote = {file: FileState(Role.REMOTE) for file in read if not file.exists()}
        self._watch.look()
        return replace(reply.outcome, files={**self._watch.news(), **reply.outcome.files, **remote})

    def close(self) -> None:
        if self.site.cancelled.is_set():
            return
        with suppress(Exception):
            self._client.unregister_worker_plugin(self._name)
        self._client.close()
        super().close()

    def _lost(self, error: BaseException) -> ModelError:
        return ModelError(f"the Dask cluster at {self._address} was lost: {error!r}")
