"""What a host prints: read from its pipe as it comes, and passed on in bounded memory."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kslib.posix.channel import output_pipe
from kslib.processes.launch import last_words

_HELD_BYTES = 2**18
_TAIL_BYTES = 2**14
_HELD_SECONDS = 1.0
# A crash is followed by the stack. Our own frames and the list of all compiled modules are no help.
_CLUTTER = (os.fsencode(f'  File "{Path(__file__).parent}'), b'  File "<string>", line 1 in', b"Extension modules:")


class Printed:
    def __init__(self) -> None:
        self._reader, self._writer = output_pipe()
        self.descriptors = [self._reader]
        """What to wait on: nothing, once the pipe has no writer left."""
        self._listener: Callable[[str], None] | None = None
        self._held, self._tail = b"", b""
        self._dropped, self._passed_on = 0, time.monotonic()

    @contextmanager
    def writer(self) -> Iterator[int]:
        """The pipe's other end, to be handed over once."""
        try:
            yield self._writer
        finally:
            os.close(self._writer)

    def begin(self, listener: Callable[[str], None] | None) -> None:
        self._listener, self._tail = listener, b""

    def read(self) -> None:
        with suppress(BlockingIOError):
            if not (more := os.read(self._reader, 2**20)):
                self.descriptors = []
            self._dropped += max(len(self._held) + len(more) - _HELD_BYTES, 0)
            self._held, self._tail = (self._held + more)[-_HELD_BYTES:], (self._tail + more)[-_TAIL_BYTES:]
        if time.monotonic() - self._passed_on > _HELD_SECONDS:
            self.pass_on(self._held.rfind(b"\n") + 1)

    def pass_on(self, size: int = _HELD_BYTES) -> None:
        if self._listener and (text := self._held[:size].decode(errors="replace")):
            self._listener(f"[{self._dropped:,} bytes left out]\n{text}" if self._dropped else text)
            self._held, self._dropped, self._passed_on = self._held[size:], 0, time.monotonic()

    def last_words(self) -> str:
        """The end of what was printed since the last request."""
        lines = self._tail.splitlines()
        return last_words("output", b"\n".join(line[:500] for line in lines if not line.startswith(_CLUTTER)))

    def close(self) -> None:
        self.read()
        self.pass_on()
        os.close(self._reader)
