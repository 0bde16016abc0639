"""The files that a host opens. It lists them as it goes, so that neither a crash nor a fork loses one."""

import json
import os
import site
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import StrEnum
from functools import wraps
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any, NamedTuple

from kslib.models.fingerprints import Signature, signature_of
from kslib.posix.files import read_from

CALL_FOLDER = "reliab-call-"
"""How the name of a solver's directory begins."""

_CLOCK_TICK = 10**7  # nanoseconds, by which a file's times may lag
_PACKAGE_FOLDERS = ("site-packages", "dist-packages", "__pycache__", ".egg-info", ".dist-info")
_SYSTEM_FOLDERS = ("/dev", "/proc", "/sys", "/System", "/Library", "~/.cache", "~/.matplotlib")
_PREFIX_FOLDERS = ("bin", "sbin", "lib", "lib64", "libexec", "etc", "share", "include")
_OUR_OWN = f"{Path(__file__).parent.parent}{os.sep}"


class How(StrEnum):
    READ = "read"
    READ_NEW = "read new"
    """It was written as the model was loaded or during this call, as the output of a solver is."""
    MISS = "miss"
    WRITE = "write"
    MAY_WRITE = "may write"
    HAND_OVER = "hand over"
    """To a program or a library, which may read it or write it."""
    START = "start"
    """A program is started, whose own accesses cannot be seen."""


class Access(NamedTuple):
    how: How
    file: Path
    signature: Signature | None


def installed_test(folder: Path) -> Callable[[str], bool]:
    """Whether an absolute path belongs to a package or to the system, and so to no model in `folder`."""
    prefixes = (sys.prefix, sys.base_prefix, "/", "/usr", "/usr/local")
    places = [os.path.join(prefix, name) for prefix in prefixes for name in _PREFIX_FOLDERS]
    places += [*map(os.path.expanduser, _SYSTEM_FOLDERS), os.path.dirname(site.__file__)]
    places += filter(None, [sys.pycache_prefix])
    roots = (*(place + os.sep for place in places if not folder.is_relative_to(place)), _OUR_OWN)
    parts = [name + os.sep for name in _PACKAGE_FOLDERS if name + os.sep not in f"{folder}{os.sep}"]
    parts.append(os.sep + CALL_FOLDER)
    return lambda path: path.startswith(roots) or any(part in path for part in parts)


class AccessLog:
    """The owner's end of the list."""

    def __init__(self) -> None:
        self.file = tempfile.TemporaryFile()  # noqa: SIM115  (it lasts as long as its host)
        self._accesses, self._size, self._lock = list[Access](), 0, threading.RLock()

    def read(self) -> list[Access]:
        """All so far."""
        with self._lock:
            if not self.file.closed:
                lines = read_from(self.file.fileno(), self._size).split(b"\n")[:-1]
                self._size += sum(map(len, lines)) + len(lines)
                for how, path, signature in map(json.loads, lines):
                    self._accesses.append(Access(How(how), Path(path), signature and Signature(*signature)))
        return self._accesses

    def close(self) -> None:
        with self._lock:
            self.read()
            self.file.close()

    def is_outdated(self) -> bool:
        """Whether the host may hold what a file no longer does."""
        read = (access for access in self.read() if access.how in (How.READ, How.MISS, How.HAND_OVER))
        return any(signature_of(access.file) != access.signature for access in read)


class Auditor:
    """The host's end. It hears of all that Python opens, but not of what compiled code does."""

    def __init__(self, descriptor: int) -> None:
        os.set_inheritable(descriptor, False)
        self._descriptor, self._is_installed = descriptor, installed_test(Path.cwd())
        self._listed = dict[tuple[How, str], Signature | None]()
        self._loading, self._call = list[int](), 0
        self._ignore_bytecode()
        for owner, name in ((os.path, "exists"), (os.path, "isfile"), (Path, "exists"), (Path, "is_file")):
            setattr(owner, name, self._listing_misses(getattr(owner, name)))
        sys.addaudithook(self._hear)

    def begin_request(self) -> None:
        """The first one loads the model."""
        self._call = time.time_ns() - _CLOCK_TICK
        self._loading += [self._call] * (len(self._loading) < 2)

    def _is_new(self, changed: int) -> bool:
        return (
            self._call <= changed <= time.time_ns()
            or self._loading[0] <= changed <= self._loading[-1] + _CLOCK_TICK
        )

    def _ignore_bytecode(self) -> None:
        """A .pyc file hides an edit that keeps the length of its source and the second."""
        usual = SourceFileLoader.path_stats

        def path_stats(loader: SourceFileLoader, path: str) -> Any:
            if not self._is_installed(os.path.abspath(path)):
                raise OSError  # by which a loader says that it has only the source
            return usual(loader, path)

        SourceFileLoader.path_stats = path_stats  # type: ignore[method-assign, assignment]

    def _listing_misses(self, test: Callable[..., bool]) -> Callable[..., bool]:
        """Python has no audit event for these tests, so one that fails counts as an attempt to open."""

        @wraps(test)
        def listing(path: Any, **options: Any) -> bool:
            if not (is_there := test(path, **options)):
                self._hear("open", (path, None, os.O_RDONLY))
            return is_there

        return listing

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS:
            for how, name in _EVENTS[event](*arguments):
                with suppress(TypeError, ValueError, FileNotFoundError):  # a descriptor, or no file's name
                    self._list(how, os.path.abspath(os.fsdecode(name)))

    def _list(self, how: How, path: str) -> None:
        if how != How.START and (self._is_installed(path) or (How.WRITE, path) in self._listed):
            return
        signature = None
        if how in (How.READ, How.HAND_OVER):
            if signature := signature_of(path):
                how = How.READ_NEW if self._loading and self._is_new(signature.changed) else how
            elif how == How.HAND_OVER:  # most words of a command name no file
                return
            else:
                how = How.MISS
        if self._listed.get((how, path), ()) != signature:
            os.write(self._descriptor, json.dumps([how, path, signature]).encode() + b"\n")
            self._listed[how, path] = signature


Names = Iterator[tuple[How, Any]]


def _opened(name: Any, mode: Any, flags: int) -> Names:
    if flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
        yield How.WRITE, name
        return
    yield How.READ, name
    if flags & os.O_RDWR:
        yield How.MAY_WRITE, name


def _started(command: Any, folder: Any = None) -> Names:
    yield How.START, os.curdir
    for part in map(os.fsdecode, command if isinstance(command, list | tuple) else [command]):
        for word in {part, *(word.rpartition("=")[2].strip("\"'<>;") for word in part.split())}:
            yield How.HAND_OVER, os.path.join(os.fsdecode(folder or ""), word)


_EVENTS: dict[str, Callable[..., Any]] = {
    "open": _opened,
    "import": lambda module, extension, *_: [(How.READ, extension)],
    "ctypes.dlopen": lambda library: [(How.READ, library)],
    "os.rename": lambda old, new, *_: [(How.WRITE, new)],
    "os.symlink": lambda old, *_: [(How.HAND_OVER, old)],
    "sqlite3.connect": lambda database: [(How.HAND_OVER, database)],
    "os.system": _started,
    "subprocess.Popen": lambda program, command, folder, *_: _started(command, folder),
}
