"""A failed call's directory on its way back from another machine."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MOST_BYTES = 2**26
_TAIL_BYTES = 2**16

Parcel = dict[str, tuple[bytes, int]]
"""Each file's content and mode, by its place in the directory."""


def pack(directory: Path) -> Parcel:
    """Remove the directory, and return its smaller files, and as `NAME.tail` the ends of those that do not fit."""
    files = [(file.stat(), file) for file in directory.rglob("*") if file.is_file() and not file.is_symlink()]
    parcel, room = {}, _MOST_BYTES
    for status, file in sorted(files, key=lambda entry: entry[0].st_size):
        size = status.st_size if status.st_size <= room - _MOST_BYTES // 16 else min(status.st_size, _TAIL_BYTES)
        if size <= room:
            with suppress(OSError), file.open("rb") as stream:
                stream.seek(-size, os.SEEK_END)
                name = str(file.relative_to(directory)) + ".tail" * (size < status.st_size)
                parcel[name], room = (stream.read(size), status.st_mode), room - size
    shutil.rmtree(directory, ignore_errors=True)
    return parcel


def unpack(parcel: Parcel, parent: Path | None) -> Path | None:
    """A new directory in `parent`; None if there is no room for it, which is no reason to lose the call."""
    try:
        directory = Path(tempfile.mkdtemp(prefix="reliab-call-", dir=parent))
        for name, (content, mode) in parcel.items():
            if not PurePosixPath(name).is_absolute() and ".." not in PurePosixPath(name).parts:
                (directory / name).parent.mkdir(parents=True, exist_ok=True)
                (directory / name).write_bytes(content)
                (directory / name).chmod(mode & 0o777)
    except OSError:
        return None
    return directory
