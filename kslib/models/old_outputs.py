"""An output that `copy` has put into a call's directory must not pass for the call's own.

It is copied all the same, since a solver may read such a file before it writes to it.
"""

import os
import shutil
from pathlib import Path

_LONG_AGO = 946_684_800  # 2000, which every file system can date, and which `make` takes for out of date
_BLOCK = 2**20


def mark_as_old(file: Path) -> None:
    os.utime(file, (_LONG_AGO, _LONG_AGO))


def remove_old_content(file: Path, original: Path) -> bool:
    """False if the solver has not written to the file. Where it has only added to it, just that is kept."""
    if not file.is_file():
        return True
    if file.stat().st_mtime == _LONG_AGO:
        return False
    if file.stat().st_size <= original.stat().st_size:
        return True
    added = file.with_name(f"{file.name}.added")
    with file.open("rb") as new, original.open("rb") as old:
        block = b""
        while more := old.read(_BLOCK):
            if new.read(len(more)) != (block := more):
                return True
        if not block.endswith(b"\n"):  # the file may have been written anew, with "1.25" in place of "1.2"
            return True
        with added.open("wb") as rest:
            shutil.copyfileobj(new, rest)
    added.replace(file)
    return True
