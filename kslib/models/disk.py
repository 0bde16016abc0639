"""Noticing a full disk. Solvers do not: CalculiX goes on, exits with 0, and leaves its results cut short."""

import errno
import os
import tempfile
import time
from pathlib import Path

from kslib.errors import StorageError
from kslib.processes.site import Site

NO_ROOM = (errno.ENOSPC, errno.EDQUOT)
_PROBE = os.urandom(2**16)  # which no file system can compress
_GLANCE_SECONDS = 0.25


class DiskWatch:
    """Watches the disk of one call's directory, from the start of the call."""

    def __init__(self, directory: Path, site: Site) -> None:
        self._folder, self._site = directory.parent, site
        self._start = time.monotonic()

    def look(self) -> None:
        """While the solver runs: it may remove its scratch files before it ends."""
        if time.monotonic() - self._site.disk_probed_at > _GLANCE_SECONDS:
            self._probe()

    def require_room(self) -> None:
        """Once it has ended. Another call may have filled the disk meanwhile, and freed it as it was removed."""
        self._probe()
        if self._site.disk_full_at >= self._start:
            raise StorageError(
                f"{self._folder}: the disk was full during a call, or a quota was used up, so its output "
                "cannot be trusted and is not stored. Make room, and run the same command again"
            )

    def _probe(self) -> None:
        """Only writing shows a quota, or that a file system which reports no free space has some."""
        self._site.disk_probed_at = time.monotonic()
        try:
            with tempfile.TemporaryFile(dir=self._folder) as file:
                file.write(_PROBE)
        except OSError as error:
            if error.errno in NO_ROOM:
                self._site.disk_full_at = time.monotonic()
