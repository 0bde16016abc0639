"""One run at a time in a folder."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from kslib.errors import StorageError

if TYPE_CHECKING:
    from filelock import BaseFileLock

LOCK_FILE = ".lock"
MARKER_FILE = ".lock-marker"


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock of a killed process, and a forked child does not share it."""
    try:
        lock = _acquire(folder)
    except OSError as error:
        raise StorageError(f"{folder} cannot hold the results: {error.strerror}") from None
    try:
        yield
    finally:
        with suppress(OSError):
            lock.release()


def _acquire(folder: Path) -> "BaseFileLock":
    from filelock import FileLock, SoftFileLock, Timeout

    lock: BaseFileLock = FileLock(folder / LOCK_FILE, blocking=False, preserve_lock_file=True, on_acquired=_sign)
    try:
        lock.acquire()
    except Timeout:
        raise _in_use(folder, "") from None
    except OSError:
        # A file system without locks, as some clusters mount. A marker names its process, and is taken over
        # once that has died, which only its own machine can tell.
        lock = SoftFileLock(folder / MARKER_FILE, timeout=0.5)
        try:
            lock.acquire()
        except Timeout:
            raise _in_use(folder, f". If it has died on another machine, remove {folder / MARKER_FILE}") from None
        with suppress(OSError), (folder / LOCK_FILE).open("wb") as file:
            _sign(file.fileno())
    return lock


def _sign(descriptor: int) -> None:
    with suppress(OSError):
        os.ftruncate(descriptor, 0)
        os.write(descriptor, f"process {os.getpid()} on {os.uname().nodename}\n".encode())


def _in_use(folder: Path, more: str) -> StorageError:
    owner = ""
    with suppress(OSError), (folder / LOCK_FILE).open("rb") as file:
        owner = file.read(200).decode(errors="replace").strip()
    return StorageError(
        f"{folder} is in use by another run ({owner or 'just started'}): "
        f"let it end, or choose another folder with --out{more}"
    )
