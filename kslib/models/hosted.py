"""The inside of a host: the process in which a user's Python runs, and nothing else does."""

import faulthandler
import gc
import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kslib.errors import ReliabError, describe_internal_error
from kslib.models.accesses import Auditor
from kslib.models.shared_values import SharedValues
from kslib.posix.channel import Channel

Routine = Callable[..., Iterator[Any]]
"""A generator of ours, which takes the points and any further arguments. It must be picklable."""


@dataclass(frozen=True)
class End:
    """The last reply to a request."""

    error: BaseException | None = None


def main(channel_descriptor: str, memory_descriptor: str, log_descriptor: str) -> None:
    """Run each request's routine, and send every item as it comes, so that a crash loses none before it."""
    faulthandler.enable(all_threads=False)
    gc.set_threshold(20_000)  # the model's imports make many objects and no garbage
    channel, memory, pid = Channel(int(channel_descriptor)), SharedValues(int(memory_descriptor)), os.getpid()
    routine: Any = None
    auditor = Auditor(int(log_descriptor))
    with suppress(EOFError):
        while True:
            new_routine, layout, arguments = channel.receive()
            routine = new_routine or routine
            auditor.begin_request()
            for reply in _replies(routine, memory.read(layout), *arguments):
                if os.getpid() != pid:  # a fork of the model's has found its way back here
                    os._exit(0)
                channel.send(reply)


def _replies(routine: Routine, *arguments: Any) -> Iterator[Any]:
    try:
        yield from routine(*arguments)
    except (ReliabError, KeyboardInterrupt, MemoryError) as error:
        yield End(error)
    except Exception as error:
        yield End(RuntimeError(f"in the model's process, {describe_internal_error(error)}"))
    else:
        yield End()
