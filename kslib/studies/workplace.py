"""Opening the evaluator of a spec, with its workers, its folder and its journal."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from kslib.calls.evaluator import Evaluator
from kslib.calls.executors.answers import take_in_answers
from kslib.calls.executors.executor import Pool, ThreadPool
from kslib.calls.executors.pending import ManualPool
from kslib.calls.failures import FailedCalls
from kslib.calls.problem import Problem
from kslib.errors import CallsPending, ModelError, PathParted, ReliabError, SpecError
from kslib.models.model import Model
from kslib.models.outputs import ResponsesChanged
from kslib.models.verdicts import NotAVerdict
from kslib.processes.site import Site
from kslib.processes.threads import one_thread
from kslib.spec.models import Spec
from kslib.spec.responses import place_of_responses
from kslib.studies.building.problem import build_problem
from kslib.studies.folders.folder import FAILED_FOLDER, claim_folder
from kslib.studies.folders.log import ModelOutput, RunLog
from kslib.studies.folders.observer import Observer
from kslib.studies.planning import Reuse, draw_seed, open_journal
from kslib.studies.set_aside import set_all_aside

MAX_WORKERS = 512


@contextmanager
def open_evaluator(
    spec: Spec,
    *,
    out: Path | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    resume: bool = False,
    fresh: bool = False,
    retry_failed: bool = False,
    observer: Observer | None = None,
    problem: Problem | None = None,
    reuse: Reuse | None = None,
    is_locked: bool = False,
) -> Iterator[Evaluator]:
    """Lock `out` unless it `is_locked`, and journal there. The run is finished if the block raises no error.

    `problem` is the spec's, if that is built already. `reuse` says what the method can do with old calls.
    """
    check_arguments(workers, scheduler, resume, fresh, retry_failed)
    resume |= retry_failed
    if out is None and (resume or fresh):
        raise SpecError("`resume`, `fresh` and `retry_failed` need `out`, the folder that holds the journal")
    observer = observer or Observer()
    out = None if out is None else Path(out).absolute()  # the model runs in another directory
    tolerant = spec.on_error != "stop"
    with ExitStack() as stack:
        stack.enter_context(one_thread())
        problem = problem or build_problem(spec, remote=scheduler is not None)
        if (by_hand := problem.model.kind == "manual") and out is None:
            raise spec.error(("model", "manual"), "needs a folder for its tables: use `reliab run`, or give `out`")
        log = RunLog(out, observer)
        site = Site(out and stack.enter_context(claim_folder(out, is_locked)), ModelOutput(log if out else None))
        pool = _open_pool(problem.model, site, tolerant, workers, scheduler, log.on_note)
        stack.enter_context(closing(pool))
        seed, journal = spec.seed, None
        if out is not None and fresh:
            set_all_aside(out, log.on_note)
        if out is not None and (reuse is None or reuse.journalled):
            listed = set() if fresh else take_in_answers(out, tolerant, log.on_note)
            reuse = replace(reuse or Reuse(), resume=resume or (by_hand and not fresh), retry_failed=retry_failed)
            journal = stack.enter_context(closing(open_journal(out, spec, problem, reuse, log.on_note)))
            seed = journal.contents.seed
            pool = ManualPool(problem, site, out, journal, listed) if by_hand else pool
        failed = FailedCalls(spec.on_error, out and out / FAILED_FOLDER, log.on_note, problem.model.advice)
        seed = draw_seed() if seed is None else seed
        evaluator = Evaluator(problem, pool, failed, journal, spec.max_calls, seed, observer.on_calls)
        stack.enter_context(closing(evaluator))
        try:
            yield evaluator
        except ResponsesChanged as error:
            log.write(f"error: {error}")
            raise ModelError(f"{error}\nSee {spec.error(place_of_responses(spec), '')}") from None
        except NotAVerdict as error:
            log.write(f"error: {error}")
            raise ModelError(f"{error}\nSee {spec.error(('limit_state', 'fails_if'), '')}") from None
        except CallsPending as pending:
            log.write(str(pending))
            raise
        except PathParted:
            raise
        except ReliabError as error:
            log.write(f"error: {error}")
            raise
        except KeyboardInterrupt:
            log.write(f"interrupted after {evaluator.calls} calls")
            raise
        except Exception:
            log.write(f"internal error:\n{traceback.format_exc()}")
            raise
        if journal is not None:
            journal.finish()


def check_arguments(
    workers: int, scheduler: str | None, resume: bool, fresh: bool, retry_failed: bool = False
) -> None:
    if not 1 <= workers <= MAX_WORKERS:
        raise SpecError(f"--workers must be between 1 and {MAX_WORKERS}, not {workers}")
    if scheduler is not None and workers > 1:
        raise SpecError("give --workers or --scheduler, not both: a cluster brings its own workers")
    if fresh and (resume or retry_failed):
        raise SpecError(f"give {'--resume' if resume else '--retry-failed'} or --fresh, not both")


def _open_pool(
    model: Model, site: Site, tolerant: bool, workers: int, scheduler: str | None, note: Callable[[str], None]
) -> Pool:
    if model.kind in ("formula", "manual") or (workers == 1 and scheduler is None):
        if scheduler is not None:
            note("this limit state is cheaper to evaluate here than to send, so the scheduler is not used")
        return Pool(model, site, tolerant)
    if model.has_callable and model.kind != "program":
        note("a callable need not be thread-safe, so it is called by one worker; more need a function in a file")
        return Pool(model, site, tolerant)
    if scheduler is None:
        return ThreadPool(model, site, tolerant, workers)
    try:
        from kslib.calls.executors.cluster import ClusterPool
    except ModuleNotFoundError:
        raise SpecError("--scheduler needs Dask: install reliab with its `cluster` extra") from None
    return ClusterPool(model, site, tolerant, scheduler, note)
