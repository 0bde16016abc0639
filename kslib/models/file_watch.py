"""From the accesses of a model's hosts to the states of its files."""

import threading
import time
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from kslib.models.accesses import Access, AccessLog, How
from kslib.models.file_states import FileState, FileStates, Role, merge
from kslib.models.fingerprints import Stamp, digest_of, is_code, signature_of
from kslib.models.model import Footprint
from kslib.models.named_files import named_files


class FileWatch:
    """One for all the hosts of a source on a site, since one may read what another writes."""

    def __init__(self, footprint: Footprint, listed: Sequence[Stamp] = ()) -> None:
        """The footprint's stamps are checked as their files are read, and the `listed` ones after every call."""
        self.states, self._folder = dict(footprint.known), footprint.folder
        self._code, self._listed = ({stamp.file: stamp for stamp in each} for each in (footprint.stamps, listed))
        self._digests: dict[Path, str | None] = {
            file: state.digest for file, state in footprint.known if state.digest and not is_code(file)
        }
        self._changes, self._read, self._writable = Counter[Path](), set[Path](), set[Path]()
        self._has_started_program, self._has_looked, self._began = False, False, time.time_ns()
        self._taken, self._lock = dict[AccessLog, int](), threading.Lock()
        self._history, self._told = list[tuple[Path, FileState]](), Counter[int]()

    def follow(self, log: AccessLog) -> None:
        with self._lock:
            self._taken.setdefault(log, 0)

    def look(self) -> None:
        """After some calls. Raises SpecError if they may have read other code, or other `files`, than the rest."""
        with self._lock:
            accesses = list[Access]()
            for log, taken in self._taken.items():
                accesses += (new := log.read()[taken:])
                self._taken[log] += len(new)
            self.take(accesses)

    def news(self) -> FileStates:
        """What this thread has not been told yet, so that no call is stored before the files that it has read."""
        with self._lock:
            told, self._told[threading.get_ident()] = self._told[threading.get_ident()], len(self._history)
            return dict(self._history[told:])

    def take(self, accesses: Sequence[Access]) -> None:
        self._writable |= {file for how, file, _ in accesses if how in (How.WRITE, How.MAY_WRITE)}
        for access in sorted(accesses, key=lambda access: access.how == How.READ_NEW):  # whichever host was first
            if not self._is_its_own(access.file) and access.file not in self._listed:
                self._take(access)
        for file, digest in list(self._digests.items()):
            if (now := digest_of(file)) != digest:
                self._digests[file] = now
                self._on_change(file)
        self._has_looked = True
        # A program rewrites its files in every call, so one that changes with the first is taken for its own.
        is_first = not self._has_started_program and any(access.how == How.START for access in accesses)
        self._has_started_program |= is_first
        for file, stamp in self._listed.items():
            if not self._is_its_own(file) and not stamp.holds():
                if not (is_first or file in self._writable):
                    stamp.check("; if the model writes it, take it off `files`")
                self._set(file, Role.LISTED_BUT_WRITTEN)

    def take_names(self, scripts: Iterable[Path], are_watched: bool) -> None:
        for file, state in named_files(scripts, self._folder, are_watched).items():
            if file in self._code or file in self._listed or self._is_its_own(file):
                continue
            is_new = (signature := signature_of(file)) and self._began < signature.changed < time.time_ns()
            if is_new and file not in self.states:
                self._set(file, Role.WRITTEN if file in self._writable else Role.PATCHED)
            else:
                self._set(file, *state)
                self._digests |= {} if is_code(file) or file in self._digests else {file: state.digest}

    def _take(self, access: Access) -> None:
        how, file, signature = access
        if how == How.WRITE and (file in self.states or file.is_file()):
            self._set(file, Role.WRITTEN)
        if how == How.MISS:  # if it is there by now, the model has made it, as it does a cache
            self._set(file, Role.PATCHED if signature_of(file) else Role.MISSING)
        if signature is None:
            return
        self._read |= {file} if how == How.READ else set()
        if file in self._code:
            self._code[file].check()
        elif file not in self.states or self.states[file].role < Role.READ:
            is_as_read = signature.is_like(signature_of(file))
            if how == How.READ_NEW or (how == How.HAND_OVER and not is_as_read):
                was_there = how == How.HAND_OVER or file in self._digests
                self._set(file, Role.PATCHED if was_there else Role.WRITTEN)
            else:
                self._add(file, is_as_read, how)

    def _add(self, file: Path, is_as_read: bool, how: How) -> None:
        self._set(file, Role.READ, digest := digest_of(file))
        if digest and is_code(file):  # a host keeps what it has imported, so only a later import is checked
            self._code[file] = Stamp(file, digest)
        else:
            self._digests[file] = digest
        if not is_as_read:
            self._on_change(file)
        if how == How.HAND_OVER or not is_code(file):
            self.take_names([file], are_watched=False)

    def _on_change(self, file: Path) -> None:
        """One change is an edit. More are the model's own work, as is one to a named file with the first calls."""
        self._changes[file] += 1
        if file in self._writable or not file.exists():
            self._set(file, Role.WRITTEN)
        elif self._changes[file] > 1 or (self.states[file].role == Role.NAMED and not self._has_looked):
            self._set(file, Role.UNSTEADY if file in self._read else Role.PATCHED)
        elif self.states[file].role == Role.READ:
            self._set(file, Role.EDITED)

    def _is_its_own(self, file: Path) -> bool:
        return file in self.states and self.states[file].role >= Role.WRITTEN

    def _set(self, file: Path, role: Role, digest: str | None = None) -> None:
        self._history += merge(self.states, {file: FileState(role, digest)}).items()
        if role >= Role.UNSTEADY:
            self._digests.pop(file, None)
