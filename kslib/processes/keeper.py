"""The keeper: a small process that starts a worker's programs, and ends all that descends from them.

A process that is killed outright cannot end its solvers, and one that is stuck in compiled code cannot end
itself. The keeper runs no model, so it can always act. It does so when its owner hangs up or dies.
"""

import os
import time

from kslib.posix.channel import Channel
from kslib.posix.family import KILLED, Family

_OWNER_POLL_SECONDS = 0.5


def main(owner: str, descriptor: str) -> None:
    """Say that we are ready, then answer each order with an exit status, or the OSError of its start."""
    channel, family = Channel(int(descriptor)), Family(int(owner))
    try:
        channel.send(None)
        while True:
            if family.sleep(_OWNER_POLL_SECONDS, channel.fileno()):
                channel.send(_run(channel, family))
    except EOFError:
        pass
    finally:
        family.end(daemons_too=True)


def _run(channel: Channel, family: Family) -> int | OSError:
    def sleep_unless_hung_up(seconds: float) -> None:
        if family.sleep(seconds, channel.fileno()):  # while a program runs, the owner has nothing else to say
            raise EOFError

    (command, directory, grace), descriptors = channel.receive(), channel.receive_descriptors()
    try:
        family.start(command, directory, descriptors, grace)
    except OSError as error:
        return error
    finally:
        for descriptor in descriptors:
            os.close(descriptor)
    while (status := family.status()) is None:
        sleep_unless_hung_up(_OWNER_POLL_SECONDS)
    # A batch system signals a job's processes one by one. If our turn comes, the program has not failed.
    deadline = time.monotonic() + _OWNER_POLL_SECONDS * (status in KILLED)
    while (left := deadline - time.monotonic()) > 0:
        sleep_unless_hung_up(left)
    family.end(daemons_too=False)  # a daemon, such as a licence client, may serve other calls too
    sleep_unless_hung_up(0)
    return status
