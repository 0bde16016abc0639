"""One run at a time in a folder.

A cluster's file system may have no locks, or locks that hold on one machine only. So a run also makes a marker,
which names its process, and shows other machines that it lives by touching the lock's file.
"""

import os
import platform
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from kslib.errors import StorageError

LOCK_FILE = ".lock"
MARKER_FILE = ".lock-marker"
_TOUCH_SECONDS = 1.0
_SILENCE_SECONDS = 10.0


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock of a killed process, and a forked child does not share it."""
    with ExitStack() as stack:
        try:
            _acquire(folder, stack)
        except OSError as error:
            raise StorageError(f"{folder} cannot hold the results: {error.strerror}") from None
        ended = threading.Event()
        stack.callback(ended.set)
        threading.Thread(target=_keep_touching, args=(folder.absolute() / LOCK_FILE, ended), daemon=True).start()
        yield


def _acquire(folder: Path, stack: ExitStack) -> None:
    from filelock import FileLock, SoftFileLock, Timeout

    lock = FileLock(folder / LOCK_FILE, blocking=False, preserve_lock_file=True)
    marker = SoftFileLock(folder / MARKER_FILE, timeout=0.5)  # taken over if its process has died on this machine
    for each in (lock, marker):
        stack.callback(_quietly, each.release)
    try:
        lock.acquire()
    except OSError as error:
        if isinstance(error, Timeout):
            raise _in_use(folder, "") from None
    try:
        try:
            marker.acquire()
        except Timeout:
            if not lock.is_locked or _is_touched(folder):
                raise
            marker.break_lock()
            marker.acquire()
    except Timeout:
        advice = f". If it has died on another machine, remove {folder / MARKER_FILE}"
        raise _in_use(folder, "" if lock.is_locked else advice) from None
    with suppress(OSError), (folder / LOCK_FILE).open("w", encoding="utf-8") as file:
        file.write(f"process {os.getpid()} on {platform.node()}\n")


def _quietly(release: Callable[[], None]) -> None:
    with suppress(OSError):
        release()


def _keep_touching(path: Path, ended: threading.Event) -> None:
    while not ended.wait(_TOUCH_SECONDS):
        with suppress(OSError):
            os.utime(path)


def _is_touched(folder: Path) -> bool:
    """No two machines' clocks are compared."""

    def touched_at() -> int:
        with (folder / LOCK_FILE).open("rb") as file:  # opening makes NFS ask its server
            return os.fstat(file.fileno()).st_mtime_ns

    first, deadline = touched_at(), time.monotonic() + _SILENCE_SECONDS
    while touched_at() == first:
        if time.monotonic() > deadline:
            return False
        time.sleep(_TOUCH_SECONDS)
    return True


def _in_use(folder: Path, more: str) -> StorageError:
    owner = ""
    with suppress(OSError), (folder / LOCK_FILE).open("rb") as file:
        owner = file.read(200).decode(errors="replace").strip()
    return StorageError(
        f"{folder} is in use by another run ({owner or 'just started'}): "
        f"let it end, or choose another folder with --out{more}"
    )
