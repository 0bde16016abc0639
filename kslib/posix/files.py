"""Files that outlive a power cut, and files that two processes hold open at once."""

import fcntl
import mmap
import os
import tempfile
from contextlib import suppress
from pathlib import Path


def sync_file(descriptor: int) -> None:
    """On macOS, fsync leaves the data in the drive's cache. Some of its file systems offer nothing more."""
    with suppress(AttributeError, OSError):
        fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)  # type: ignore[attr-defined, unused-ignore]
        return
    os.fsync(descriptor)


def sync_folder(folder: Path) -> None:
    """A new or renamed file outlives a power cut only once its folder does. Not every file system can be told."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync_file(descriptor)
        finally:
            os.close(descriptor)


def read_from(descriptor: int, start: int) -> bytes:
    """The rest of the file. The position is left alone, since a process that writes to it may share that."""
    more = os.fstat(descriptor).st_size - start
    return os.pread(descriptor, more, start) if more else b""


def new_memory() -> int:
    """The descriptor of memory that has no name, and goes with its last user."""
    if hasattr(os, "memfd_create"):
        return os.memfd_create("reliab-points")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


def map_memory(descriptor: int, grown_to: int | None = None) -> mmap.mmap:
    """All of it. It can grow while another process has it mapped."""
    if grown_to:
        os.ftruncate(descriptor, grown_to)
    return mmap.mmap(descriptor, 0)
