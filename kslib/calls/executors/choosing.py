"""Choosing who makes a model's calls."""

from collections.abc import Callable

from kslib.calls.executors.executor import Executor, Threads
from kslib.errors import SpecError
from kslib.models.model import Model
from kslib.processes.site import Site


def open_executor(
    model: Model, site: Site, workers: int, scheduler: str | None, note: Callable[[str], None]
) -> Executor:
    if model.kind in ("formula", "manual") or (workers == 1 and scheduler is None):
        if scheduler is not None:
            note("this limit state is cheaper to evaluate here than to send, so the scheduler is not used")
        return Executor(model, site)
    if model.has_callable and model.kind != "program":
        note("a callable need not be thread-safe, so it is called by one worker; more need a function in a file")
        return Executor(model, site)
    if scheduler is None:
        return Threads(model, site, workers)
    try:
        from kslib.calls.executors.cluster import Cluster
    except ModuleNotFoundError:
        raise SpecError("--scheduler needs Dask: install reliab with its `cluster` extra") from None
    return Cluster(model, site, scheduler, note)
