"""A run's folder: its lock and its scratch space."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from kslib.errors import StorageError
from kslib.posix.files import sync_folder
from kslib.studies.folders.lock import locked

SCRATCH_FOLDER = ".calls-in-progress"
FAILED_FOLDER = "failed"


@contextmanager
def claim_folder(folder: Path) -> Iterator[Path]:
    """Lock the folder, and give a scratch folder in it."""
    make_folder(folder)
    with locked(folder):
        scratch = folder / SCRATCH_FOLDER
        shutil.rmtree(scratch, ignore_errors=True)
        _make(scratch, folder)
        try:
            yield scratch
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def make_folder(folder: Path) -> None:
    new = [place for place in (folder, *folder.parents) if not os.path.exists(place)]
    _make(folder, folder)
    for place in new:
        sync_folder(place.parent)


def _make(place: Path, folder: Path) -> None:
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        reason = "it is a file" if os.path.isfile(folder) else error.strerror
        raise StorageError(f"{folder} cannot hold the results: {reason}") from None
