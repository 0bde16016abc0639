"""A command with several journals is continued as a whole, though some of them have finished."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from kslib.files.writing import write_atomically
from kslib.running.run import Options

_MARKER = ".unfinished"
_FRESH = "--fresh"


class Journals:
    """The marker lists the folders that the command has begun, after its `--fresh` if it had one."""

    def __init__(self, options: Options) -> None:
        self._options, self._path = options, options.folder and options.folder / _MARKER
        self._begun = [_FRESH] * options.fresh
        if self._path and not options.fresh:
            with suppress(OSError):
                self._begun = self._path.read_text(encoding="utf-8", errors="replace").splitlines()
        self.complete = True
        """False where a part has stopped, or waits for calls."""

    def options_for(self, place: Path) -> Options:
        """`place` is relative to the command's folder."""
        options = self._options
        if self._path is None or options.folder is None:
            return options
        if str(place) in self._begun:
            return replace(options, folder=options.folder / place, resume=True, fresh=False)
        self._begun.append(str(place))
        write_atomically(self._path, "\n".join(self._begun).encode())
        fresh = _FRESH in self._begun and not (options.resume or options.retry_failed)
        return replace(options, folder=options.folder / place, fresh=fresh)

    def end(self) -> None:
        if self._path and self.complete:
            self._path.unlink(missing_ok=True)


@contextmanager
def journals_of(options: Options) -> Iterator[Journals]:
    yield (journals := Journals(options))
    journals.end()
