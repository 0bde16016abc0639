"""What is known of each file that a model uses beyond those of its fingerprint."""

from collections.abc import Mapping
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

IN_USE = ""
"""In place of a digest while a run changes the file, which stays if that run is killed."""


class Role(IntEnum):
    """A later one overrules an earlier one. Stored files hold the names."""

    NAMED = 0
    """The model's text names it, so compiled code or another program may read it."""
    MISSING = 1
    """The model has looked for it in vain."""
    READ = 2
    EDITED = 3
    """Calls have read two versions of it."""
    REMOTE = 4
    """Only a cluster's workers have it."""
    UNSTEADY = 5
    """It keeps changing, and the model was not seen to write it."""
    WRITTEN = 6
    PATCHED = 7
    """The model or one of its programs changes it, and may read it too."""
    UPDATED = 8
    """The model reads what it has written before, as from a cache."""
    LISTED_BUT_WRITTEN = 9


class FileState(NamedTuple):
    role: Role
    digest: str | None = None
    """As it was first seen or, if the model changes it, as the last run has left it, or IN_USE."""

    def after(self, earlier: "FileState | None") -> "FileState":
        if earlier is None:
            return self
        if {self.role, earlier.role} == {Role.READ, Role.WRITTEN}:
            return FileState(Role.UPDATED)
        if self.role == Role.READ and earlier.role in (Role.MISSING, Role.READ) and self.digest != earlier.digest:
            return FileState(Role.EDITED)
        if self.role == earlier.role >= Role.PATCHED and self.digest is not None:
            return self
        return self if self.role > earlier.role else earlier


FileStates = Mapping[Path, FileState]


def merge(states: dict[Path, FileState], later: FileStates) -> FileStates:
    """Adds the `later` ones, and returns what that has changed."""
    merged = {file: state.after(states.get(file)) for file, state in later.items()}
    news = {file: state for file, state in merged.items() if state != states.get(file)}
    states |= news
    return news
