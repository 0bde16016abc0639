"""The place where calls run, and the processes that it keeps from one call to the next."""

import os
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar


class Cancelled(BaseException):
    """A call was ended from outside. It has neither finished nor failed."""


class Disturbed(Exception):
    """A call's processes were ended by someone else, such as a batch system. It must be made again."""


class Helper(Protocol):
    def close(self, reusable: bool = False) -> None:
        """`reusable` says that it is idle, and that a later site may want it."""


T = TypeVar("T")
AnyHelper = TypeVar("AnyHelper", bound=Helper)


@dataclass
class Site:
    scratch: Path | None = None
    """The parent of a solver's directories; None for the system's temporary folder."""
    on_output: Callable[[str], None] | None = None
    """Hears what a Python model prints, from any thread. With None that waits for a site that listens."""
    threads: int | None = None
    """A solver's share of the cores, where several run at once."""
    environment: Mapping[str, str] = field(default_factory=lambda: os.environ)
    cancelled: threading.Event = field(default_factory=threading.Event)
    disk_full_at: float = float("-inf")
    """When the disk was last seen full, by the monotonic clock."""
    disk_probed_at: float = float("-inf")
    _watches: dict[Hashable, Any] = field(default_factory=dict)
    _idle: defaultdict[Hashable, list[Any]] = field(default_factory=lambda: defaultdict(list))
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @contextmanager
    def borrow(self, kind: Hashable, create: Callable[[], AnyHelper]) -> Iterator[AnyHelper]:
        """An idle helper of that kind, or a new one. An error in the block ends it, and all that it runs."""
        with self._lock:
            helper = self._idle[kind].pop() if self._idle[kind] else None
        helper = helper or create()
        try:
            yield helper
        except BaseException:
            helper.close()
            raise
        with self._lock:
            if not self.cancelled.is_set():
                self._idle[kind].append(helper)
                return
        helper.close()

    def watch(self, kind: Hashable, create: Callable[[], T]) -> T:
        """The one of that kind, which all workers share."""
        return self._watches.get(kind) or self._watches.setdefault(kind, create())

    def close(self) -> None:
        """End the idle helpers, all at once, since each may take its grace period. The busy ones end themselves."""
        with self._lock:
            helpers = [helper for kind in self._idle.values() for helper in kind]
            reusable = not self.cancelled.is_set()
            self._idle.clear()
            self.cancelled.set()
        closers = [threading.Thread(target=helper.close, args=(reusable,)) for helper in helpers]
        for closer in closers:
            closer.start()
        for closer in closers:
            closer.join()
