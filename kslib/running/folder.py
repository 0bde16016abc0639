"""A run's folder: its lock, its scratch space, and which of its old calls a new run may use."""

import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

from kslib.errors import StorageError
from kslib.evaluation.journal import JOURNAL_FILE, Contents, read_journal
from kslib.evaluation.problem import Problem, physical_columns
from kslib.files.records import sync_folder
from kslib.models.program import Program
from kslib.models.templates import LONGEST_NUMBER
from kslib.running.lock import locked

SCRATCH_FOLDER = ".calls-in-progress"
FAILED_FOLDER = "failed"
_WORTH_KEEPING_SECONDS = 0.1


@contextmanager
def claim_folder(folder: Path) -> Iterator[Path]:
    """Lock the folder, and give a scratch folder in it."""
    new = [place for place in (folder, *folder.parents) if not os.path.exists(place)]
    _make(folder, folder)
    for place in new:
        sync_folder(place.parent)
    with locked(folder):
        scratch = folder / SCRATCH_FOLDER
        shutil.rmtree(scratch, ignore_errors=True)
        _make(scratch, folder)
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def _make(place: Path, folder: Path) -> None:
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if os.path.isfile(folder) else error.strerror
        raise StorageError(f"{folder} cannot hold the results: {reason}") from None


def plan_journal(
    folder: Path,
    problem: Problem,
    seed: int | None,
    note: Callable[[str], None],
    *,
    resume: bool,
    fresh: bool,
    retry_failed: bool,
) -> Contents:
    """Describe the new run, with the old calls that it may use. A journal that it may not is set aside."""
    path, model = folder / JOURNAL_FILE, _fingerprint(problem)
    old = read_journal(path) if path.exists() and not fresh else Contents()
    if old.model == model and (resume or not old.finished):
        seed = old.seed if seed is None else seed
        failed = sum(call.fault is not None for call in old.calls.values())
        if failed and (retry_failed or failed == len(old.calls)):  # such as while a licence server was down
            note(f"the journal's {failed:,} failed calls will be tried again")
            old.forget_failed()
        if old.calls:
            which = "the finished run" if old.finished else "an unfinished run"
            note(f"resuming {which}: the journal holds {len(old.calls):,} calls to reuse")
            if overlong := _count_overlong(old, problem):
                note(
                    f"up to {overlong:,} of them gave the solver a number of over {LONGEST_NUMBER} characters; "
                    "if it reads no more than that, as CalculiX does, they are wrong: run with --fresh"
                )
    elif path.exists():
        if old.model == model and old.seconds < _WORTH_KEEPING_SECONDS:
            path.unlink()
        elif old.model == model:
            note(f"starting anew; --resume would have reused the last run's calls, now in {_set_aside(path)}")
        else:
            change = "a callable may have changed" if problem.model.has_callable else "the model has changed"
            reason = "starting afresh" if old.model is None else change
            note(f"{reason}: the old calls are set aside in {_set_aside(path)}")
        old = Contents()
    elif resume:
        note(f"{folder} has no journal, so the run starts from the beginning")
    judge = problem.limit_state and problem.limit_state.definition
    responses = _is_python_model(problem)
    old.begin(_digest(judge, problem.system, *[problem.inputs.constants] * responses), problem.model.patience)
    seed = draw_seed() if seed is None else seed
    return replace(old, model=model, columns=physical_columns(problem.inputs), seed=seed, responses=responses)


def _count_overlong(old: Contents, problem: Problem) -> int:
    """The first release wrote every digit of a number, however many."""
    if not old.unsigned or not isinstance(problem.model, Program):
        return 0
    names = problem.model.unformatted
    columns = [index for index, column in enumerate(old.columns) if column.partition("[")[0] in names]
    constants = [value for name, value in problem.inputs.constants.items() if name in names]
    written = ((*call.x[columns].tolist(), *constants) for call in old.calls.values())
    return sum(any(len(repr(number)) > LONGEST_NUMBER for number in numbers) for numbers in written)


def draw_seed() -> int:
    return secrets.randbits(32)


def _fingerprint(problem: Problem) -> str:
    """Calls are looked up by their physical values, so the distributions are no part of it."""
    model, inputs = problem.model, problem.inputs
    if not _is_python_model(problem):
        return _digest(model.definition, inputs.sizes, inputs.constants)
    # A constant that only the limit state reads, such as a threshold, can change at no cost in calls.
    constants = {
        name: value for name, value in inputs.constants.items() if model.reads is None or name in model.reads
    }
    return _digest("responses", model.definition, [(name, inputs.sizes[name]) for name in inputs.random], constants)


def _is_python_model(problem: Problem) -> bool:
    return problem.limit_state is not None and not isinstance(problem.model, Program)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _set_aside(path: Path) -> str:
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    try:
        return path.rename(next(name for name in names if not name.exists())).name
    except OSError as error:
        raise StorageError(f"{path} cannot be set aside: {error.strerror}") from None
