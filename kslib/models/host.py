"""A host: a child process for one user's Python module, with its own folder, modules and output."""

import atexit
import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import closing, suppress
from functools import partial
from typing import Any, NamedTuple

from kslib.errors import ModelError, SpecError
from kslib.models.accesses import Access, AccessLog
from kslib.models.file_states import FileStates, Role
from kslib.models.file_watch import FileWatch
from kslib.models.hosted import End, Routine
from kslib.models.imports import Source
from kslib.models.model import CallFailed, Values
from kslib.models.printed import Printed
from kslib.models.shared_values import SharedValues
from kslib.posix.channel import Channel
from kslib.processes.launch import GRACE_SECONDS, Keeper, describe_status, python_command, readable
from kslib.processes.site import Site
from kslib.processes.threads import python_environment

_EXIT_SECONDS = 2.0  # for an idle host to flush its files and run its exit handlers


class Timeout(NamedTuple):
    seconds: float
    key: str
    """Where the spec sets it."""


def stream(
    source: Source,
    site: Site,
    routine: Routine,
    values: Values,
    *arguments: Any,
    timeout: Timeout | None = None,
    grace: float = GRACE_SECONDS,
) -> Iterator[Any]:
    """The items of `routine(values, *arguments)`, run where `source` is loaded.

    Raises CallFailed if that process dies, or takes longer than `timeout` for an item.
    """
    watch = _watch_of(source, site)
    try:
        with site.borrow((source.identity, grace), partial(_find_host, source, site, grace)) as host:
            watch.follow(host.log)
            yield from host.stream(site, source.target, routine, values, arguments, timeout)
    except CallFailed:
        watch.look()
        raise
    watch.look()


def files_used(source: Source, site: Site) -> FileStates:
    watch = _watch_of(source, site)
    if site.cancelled.is_set():  # no call is left that a change could spoil
        with suppress(SpecError):
            watch.look()
    return watch.news()


def _watch_of(source: Source, site: Site) -> FileWatch:
    return site.watch(source.identity, lambda: FileWatch(source.footprint, source.listed))


def loaded(source: Source, grace: float = GRACE_SECONDS) -> Source:
    """The source, with the files that loading it reads and those that its text names."""
    watch = FileWatch(source.footprint, source.listed)
    with closing(Site()) as site, site.borrow(Host, partial(_find_host, source, site, grace)) as host:
        watch.take(host.accesses_of_loading)
    covered = [stamp.file for stamp in (*source.stamps, *source.listed)]
    read = (file for file, state in watch.states.items() if state.role == Role.READ)
    watch.take_names([*covered, *read], are_watched=True)
    return source.knowing(watch.states)


def ask(source: Source, site: Site, function: Callable[[], Any], grace: float = GRACE_SECONDS) -> Any:
    """What `function` returns or raises where `source` is loaded."""
    (answer,) = stream(source, site, _answer, {}, function, grace=grace)
    if isinstance(answer, CallFailed):
        raise answer
    return answer


def _answer(values: Values, function: Callable[[], Any]) -> Iterator[Any]:
    try:
        yield function()
    except CallFailed as failure:
        yield failure


def _load(values: Values, source: Source) -> Iterator[None]:
    source.load_module()
    yield None


class Host:
    def __init__(self, source: Source, grace: float, environment: dict[str, str], identity: Hashable) -> None:
        self.identity, self._owner = identity, os.getpid()
        self._keeper = Keeper(environment)
        self._memory, self._printed = SharedValues(), Printed()
        self.log, self.accesses_of_loading = AccessLog(), list[Access]()
        self._routine: Routine | None = None
        self._busy = False
        self._has_exit_handlers = any(b"atexit" in stamp.file.read_bytes() for stamp in source.stamps)
        ours, theirs = socket.socketpair()
        self._channel = Channel(ours)
        with theirs, self._printed.writer() as output:
            # Unbuffered, so that a crash does not take the last lines with it.
            command = python_command("kslib.models.hosted", "-u", "-B")
            descriptors = [output, output, theirs.fileno(), self._memory.descriptor, self.log.file.fileno()]
            self._keeper.start(command, source.folder, descriptors, grace)

    def stream(
        self, site: Site, name: str, routine: Routine, values: Values, arguments: tuple, timeout: Timeout | None
    ) -> Iterator[Any]:
        self._busy = True
        self._printed.begin(site.on_output)
        with suppress(EOFError):  # its death shows below
            new_routine = None if routine == self._routine else routine
            self._channel.send((new_routine, self._memory.write(values), arguments))
        self._routine = routine
        while not isinstance(reply := self._receive(site, name, timeout), End):
            yield reply
        self._busy = False
        self._printed.read()
        self._printed.pass_on()
        if reply.error:
            raise reply.error

    def close(self, reusable: bool = False) -> None:
        if self._owner != os.getpid():
            return
        # What it writes as it exits must be seen by this run, or the next would take it for an edit.
        has_exit_work = self._has_exit_handlers and self._routine not in (_load, _answer)
        if reusable and not has_exit_work and self.is_alone():
            self._printed.begin(None)
            _put_aside(self)
            return
        self._channel.close()
        deadline, ended = time.monotonic() + _EXIT_SECONDS * (not self._busy), self._keeper.fileno()
        while time.monotonic() < deadline and ended not in readable([ended, *self._printed.descriptors]):
            self._printed.read()
        self._keeper.close()
        self._memory.close()
        self._printed.close()
        self.log.close()

    def _receive(self, site: Site, name: str, timeout: Timeout | None) -> Any:
        start, replies, ended = time.monotonic(), self._channel.fileno(), self._keeper.fileno()
        while True:
            ready = readable([replies, ended, *self._printed.descriptors], site)
            if replies in ready:
                with suppress(EOFError):
                    return self._channel.receive()
                replies = ended  # the keeper will say how it died
            self._printed.read()
            if ended in ready:
                fate = describe_status(self._status())
            elif timeout is not None and time.monotonic() - start > timeout.seconds:
                fate = f"timed out after {timeout.seconds:g} s ({timeout.key})"
            else:
                continue
            raise CallFailed(f"{name} {fate}{self._printed.last_words()}")

    def _status(self) -> int:
        try:
            return self._keeper.status()
        except OSError as error:
            raise ModelError(f"the model's process cannot be started: {error}") from None

    def is_alone(self) -> bool:
        """Whether it lives, and has left no process running."""
        import psutil

        with suppress(psutil.Error):
            return len(psutil.Process(self._keeper.pid).children(recursive=True)) == 1
        return False


# The last idle host waits for the next site that wants it. So a module is imported once, though it is first
# checked and then run, or run for many seeds.
_spare: Host | None = None
_spare_lock = threading.Lock()


def _exchange_spare(host: Host | None) -> Host | None:
    global _spare
    with _spare_lock:
        host, _spare = _spare, host
    return host


def _put_aside(host: Host | None) -> None:
    if earlier := _exchange_spare(host):
        earlier.close()


atexit.register(_put_aside, None)


def _find_host(source: Source, site: Site, grace: float) -> Host:
    source.refuse_to_load_itself()
    for stamp in source.stamps:
        stamp.check()
    with suppress(OSError):  # on a cluster, where no file of the model lies in it
        source.folder.mkdir(parents=True, exist_ok=True)
    folder = source.folder.stat().st_ino if source.folder.is_dir() else None
    environment = python_environment(site.threads, site.environment)
    identity = (source.identity, grace, folder, os.getpid(), tuple(sys.path), tuple(environment.items()))
    if spare := _exchange_spare(None):
        if spare.identity == identity and spare.is_alone() and not spare.log.is_outdated():
            return spare
        spare.close()
    host = Host(source, grace, environment, identity)
    try:
        list(host.stream(site, source.target, _load, {}, (source,), None))
    except BaseException as error:
        host.close()
        if isinstance(error, CallFailed):
            raise ModelError(f"{source.target} cannot be loaded: {error}") from None
        raise
    host.accesses_of_loading = host.log.read().copy()
    return host
