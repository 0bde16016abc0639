"""Runs spread over worker processes. Nothing that a run does can end the study."""

import os
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, redirect_stderr

from kslib.errors import ReliabError, describe_internal_error
from kslib.processes.workers import side_by_side
from kslib.spec.models import Spec
from kslib.studies.api import run
from kslib.studies.bench.cases import Case
from kslib.studies.bench.records import INTERNAL, RunRecord

_WORKER_DIED = "the process died: compiled code crashed, or memory ran out"


def run_cases(cases: Sequence[Case], repeats: int, workers: int) -> Generator[tuple[int, RunRecord], None, None]:
    """Each run as it finishes, with the index of its case."""
    runs = [(index, seed) for index, case in enumerate(cases) for seed in case.seeds(repeats)]
    with closing(side_by_side(_run_once, [(cases[index].spec, seed) for index, seed in runs], workers)) as finished:
        for place, future in finished:
            index, seed = runs[place]
            died = isinstance(future.exception(), BrokenExecutor)
            yield index, RunRecord(seed, "crashed", error=_WORKER_DIED) if died else future.result()


def _run_once(spec: Spec, seed: int) -> RunRecord:
    try:
        with open(os.devnull, "w") as nowhere, redirect_stderr(nowhere):  # a study keeps no log of a model's prints
            result = run(spec.model_copy(update={"if_predictive": False}), seed=seed)  # which no score reads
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
