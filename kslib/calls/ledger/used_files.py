"""The files that a ledger's calls have read, and whether they are still as they were."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from kslib.files.records import Record, read_records
from kslib.files.text import printable
from kslib.models.file_states import IN_USE, FileState, FileStates, Role, merge
from kslib.models.fingerprints import digest_of, is_code
from kslib.models.model import Footprint

_MOST_NAMED = 5
_WARNINGS = {
    Role.NAMED: "The model's text names {}, which has changed since the first calls. If the model reads it, "
    "this result is wrong: list it under `files` or `copy`, or run with --fresh.",
    Role.READ: "Stored calls have read {}, which is gone. Unless that was a cache, run with --fresh.",
    Role.EDITED: "The model reads {}, which has changed during the run, so this result may mix two models: "
    "run it again.",
    Role.UNSTEADY: "The model reads {}, which kept changing during the run. Unless the model writes it, "
    "this result mixes several models: run with --fresh.",
    Role.REMOTE: "The model reads {}, which only the workers have. An edit goes unnoticed: after one, use --fresh.",
    Role.LISTED_BUT_WRITTEN: "{} is under `files`, but has changed while the model ran. If the model writes it, "
    "take it off that list, or no call can be reused. If you have edited it, run again.",
}
_DOUBTS = {
    Role.MISSING: "Stored calls have looked in vain for {}, which is there now. If that matters, run with --fresh.",
    Role.PATCHED: "The model changes {} and may read it too. It is not as the last run here has left it: "
    "if you have edited it, run with --fresh.",
    Role.UPDATED: "The model both reads and writes {}: if you have edited that, run with --fresh.",
}


class UsedFiles:
    def __init__(self, footprint: Footprint, records: Iterable[Record] = ()) -> None:
        """As a ledger's `records` have them."""
        self._folder, self._known, self.states = footprint.folder, dict(footprint.known), dict[Path, FileState]()
        for record in (record for record in records if "files" in record):
            home = Path(record["folder"])
            states = {self._moved(Path(name), home): each for name, each in record["files"].items()}
            merge(self.states, {file: FileState(Role[role], digest) for file, (role, digest) in states.items()})
        self.doubts, self._doubted = list[str](), set[Path]()
        """Of the edits since the stored calls that `changed` cannot see."""

    def record(self, states: FileStates) -> Record:
        files = {str(file): [state.role.name, state.digest] for file, state in states.items()}
        return {"files": files, "folder": str(self._folder)}

    def changed(self) -> list[Path]:
        """Those that make it another model. A file that is now read from another place may be the same."""
        now = {file: state.digest for file, state in self._known.items() if state.role == Role.READ}
        then = {file: state.digest for file, state in self.states.items() if state.role == Role.READ}
        moved = {then[file] for file in then.keys() - now.keys()} & {now[file] for file in now.keys() - then.keys()}
        edited = [file for file, digest in then.items() if digest not in moved and digest != digest_of(file)]
        edited = [file for file in edited if is_code(file) or file.exists()]  # a cache may have been cleared
        seen = self.states.keys() - self.having(Role.MISSING)
        new = [file for file in now if now[file] not in moved and file not in seen]
        return [*edited, *new, *self.having(Role.EDITED)]

    def having(self, role: Role) -> list[Path]:
        return [file for file, state in self.states.items() if state.role == role]

    def find_doubts(self, ledgers: Iterable[Path]) -> None:
        """Before a run's first call. The runs of those other `ledgers` may have written the same files."""
        self._doubted = {file for file, state in self.states.items() if self._may_be_edited(file, state)}
        for other in (files_in(ledger, Footprint(self._folder)) for ledger in ledgers if self._doubted):
            left = other.states.items()
            self._doubted -= {f for f, state in left if state.role >= Role.PATCHED and state.digest == digest_of(f)}
        for role, text in _DOUBTS.items():
            if files := [file for file in self.having(role) if file in self._doubted]:
                self.doubts.append(text.format(self.names(files)))

    def as_in_use(self) -> FileStates:
        """As a run begins. If it is killed, what it has written since must not pass for an edit."""
        own = ((file, state) for file, state in self.states.items() if state.role >= Role.PATCHED and state.digest)
        return {file: FileState(state.role, IN_USE) for file, state in own if file not in self._doubted}

    def as_left(self) -> FileStates:
        """What the run has made of the files that it changes. A doubt stays for as long as its calls do."""
        files = (file for role in _DOUBTS for file in self.having(role) if file not in self._doubted)
        return {
            file: FileState(max(self.states[file].role, Role.PATCHED), digest)
            for file in files
            if (digest := digest_of(file))
        }

    def _may_be_edited(self, file: Path, state: FileState) -> bool:
        is_output_of_loading = file in self._known and self._known[file].role in (Role.WRITTEN, Role.PATCHED)
        if state.role not in _DOUBTS or (state.role == Role.PATCHED and (is_output_of_loading or not state.digest)):
            return False
        return state.digest != IN_USE and digest_of(file) not in (state.digest, None)

    def warnings(self) -> Iterator[str]:
        for role, text in _WARNINGS.items():
            files = self.having(role)
            if role == Role.NAMED:
                files = [file for file in files if digest_of(file) not in (self.states[file].digest, None)]
            elif role == Role.READ:
                files = [file for file in files if not (is_code(file) or file.exists())]
            if files:
                yield text.format(self.names(files))

    def names(self, files: Iterable[Path]) -> str:
        folder = self._folder
        names = [
            printable(str(file.relative_to(folder) if file.is_relative_to(folder) else file)) for file in files
        ]
        return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)

    def _moved(self, file: Path, home: Path) -> Path:
        """Where that file of a project in `home` is now. The model may still name the old place."""
        if home == self._folder or file in self._known:
            return file
        moved = Path(os.path.normpath(self._folder / os.path.relpath(file, home)))
        return moved if file.is_relative_to(home) or moved.exists() else file


def files_in(ledger: Path, footprint: Footprint) -> UsedFiles:
    return UsedFiles(footprint, read_records(ledger, containing=b'"files":'))
