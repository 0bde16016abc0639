"""A run's folder: its lock, its scratch space, and which of its old calls a new run may use."""

import fcntl
import hashlib
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from kslib.errors import StorageError
from kslib.models.journal import JOURNAL_FILE, Contents, read_journal
from kslib.models.problem import Problem, physical_columns

LOCK_FILE = ".lock"
SCRATCH_FOLDER = ".calls-in-progress"
FAILED_FOLDER = "failed"
_WORTH_KEEPING_SECONDS = 0.1


@contextmanager
def claim_folder(folder: Path) -> Iterator[Path]:
    """Lock the folder, and give a scratch folder in it. The system frees the lock of a killed process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = os.open(folder / LOCK_FILE, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise StorageError(f"{folder} cannot hold the results: {reason}") from None
    try:
        _lock(lock, folder)
        scratch = folder / SCRATCH_FOLDER
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            scratch.mkdir(exist_ok=True)
        except OSError as error:
            raise StorageError(f"{folder} cannot hold the results: {error.strerror}") from None
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    finally:
        with suppress(OSError):  # a child that the model forked shares the lock, and may live on
            fcntl.flock(lock, fcntl.LOCK_UN)
        os.close(lock)


def _lock(descriptor: int, folder: Path) -> None:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        owner = os.read(descriptor, 200).decode(errors="replace").strip() or "just started"
        raise StorageError(
            f"{folder} is in use by another run ({owner}): let it end, or choose another folder with --out"
        ) from None
    except OSError:
        pass  # a file system without locks, as some clusters mount
    with suppress(OSError):
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"process {os.getpid()} on {os.uname().nodename}\n".encode())


def plan_journal(
    folder: Path, problem: Problem, seed: int | None, resume: bool, fresh: bool, note: Callable[[str], None]
) -> Contents:
    """Describe the new run, with the old calls that it may use. A journal that it may not is set aside."""
    path, model = folder / JOURNAL_FILE, _fingerprint(problem)
    old = read_journal(path) if path.exists() and not fresh else Contents()
    if old.model == model and (resume or not old.finished):
        seed = old.seed if seed is None else seed
        if old.calls:
            which = "the finished run" if old.finished else "an unfinished run"
            note(f"resuming {which}: the journal holds {len(old.calls):,} calls to reuse")
    elif path.exists():
        if old.model == model and old.seconds < _WORTH_KEEPING_SECONDS:
            path.unlink()
        elif old.model == model:
            note(f"starting anew; --resume would have reused the last run's calls, now in {_set_aside(path)}")
        else:
            reason = "starting afresh" if old.model is None else "the model has changed"
            note(f"{reason}: the old calls are set aside in {_set_aside(path)}")
        old = Contents()
    elif resume:
        note(f"{folder} has no journal, so the run starts from the beginning")
    judge = problem.limit_state and problem.limit_state.definition
    old.begin(_digest(judge, problem.system), problem.model.patience)
    seed = draw_seed() if seed is None else seed
    return replace(old, model=model, columns=physical_columns(problem.inputs), seed=seed)


def draw_seed() -> int:
    return secrets.randbits(32)


def _fingerprint(problem: Problem) -> str:
    """Calls are looked up by their physical values, so the distributions are no part of it."""
    return _digest(problem.model.definition, problem.inputs.sizes, problem.inputs.constants)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _set_aside(path: Path) -> str:
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    try:
        return path.rename(next(name for name in names if not name.exists())).name
    except OSError as error:
        raise StorageError(f"{path} cannot be set aside: {error.strerror}") from None
