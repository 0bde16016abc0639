"""An external solver as a model: one directory and one process a call."""

import os
import shutil
import signal
import stat
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from kslib.errors import ModelError, StorageError
from kslib.models.fingerprints import Stamp
from kslib.models.model import CallFailed, Model, Move, Outputs, Site, Values
from kslib.models.processes import run_program
from kslib.models.readers import STANDARD_OUTPUT, Reader
from kslib.models.templates import Template
from kslib.models.threads import THREAD_VARIABLES, threads_chosen

STANDARD_ERROR = "reliab.stderr"
_FULL_DISK_BYTES = 2**16


@dataclass(frozen=True)
class Deck:
    template: Template
    mode: int


@dataclass(frozen=True)
class Program(Model):
    command: tuple[Template | Path, ...]
    decks: dict[str, Deck]
    copies: dict[str, Path]
    """Each file's place in a call's directory, and its original."""
    readers: dict[str, Reader]
    scripts: tuple[Path, ...]
    """Files that the command runs where they lie."""
    digest: str
    stamps: tuple[Stamp, ...]
    timeout: float | None = None
    retries: int = 0

    @property
    def kind(self) -> Literal["program"]:
        return "program"

    @property
    def definition(self) -> str:
        return repr((self.digest, [(name, reader.definition) for name, reader in self.readers.items()]))

    @property
    def patience(self) -> str:
        return f"timeout {self.timeout}, retries {self.retries}"

    @property
    def files(self) -> tuple[Path, ...]:
        sources = [reader.source for reader in self.readers.values() if reader.source]
        return (*self.scripts, *self.copies.values(), *(file for source in sources for file in source.files))

    def moved(self, move: Move) -> Self:
        return replace(
            self,
            stamps=(),
            command=tuple(move(word) if isinstance(word, Path) else word for word in self.command),
            copies={name: move(file) for name, file in self.copies.items()},
            readers={
                name: replace(reader, source=reader.source and reader.source.moved(move))
                for name, reader in self.readers.items()
            },
        )

    def __call__(self, values: Values, site: Site) -> Outputs:
        for stamp in self.stamps:
            stamp.check()
        for _ in range(self.retries):
            try:
                return self._attempt(values, site, keep=False)
            except CallFailed:
                continue
        return self._attempt(values, site, keep=True)

    def _attempt(self, values: Values, site: Site, keep: bool) -> Outputs:
        """A failed attempt leaves its directory, if `keep`; any other removes it."""
        directory, kept = None, False
        try:
            directory = Path(tempfile.mkdtemp(prefix="reliab-call-", dir=site.scratch))
            self._write_inputs(directory, values)
            try:
                self._run(directory, values, site)
                return {name: np.array([self._read(name, directory)]) for name in self.readers}
            except CallFailed as failure:
                if shutil.disk_usage(directory).free < _FULL_DISK_BYTES:  # no fault of this point's
                    raise StorageError(f"{directory.parent}: the disk is full, and {failure}") from None
                kept = keep
                raise CallFailed(f"{failure}{_last_words(directory)}", directory) from None
        except OSError as error:
            raise StorageError(f"cannot prepare a call: {error.filename or directory}: {error.strerror}") from None
        finally:
            if directory and not kept:
                shutil.rmtree(directory, ignore_errors=True)

    def _write_inputs(self, directory: Path, values: Values) -> None:
        for name in (*self.copies, *self.decks):
            if "/" in name:
                (directory / name).parent.mkdir(parents=True, exist_ok=True)
        for name, original in self.copies.items():
            if name not in self.decks:
                shutil.copy(original, directory / name)
        for name, deck in self.decks.items():
            (directory / name).write_bytes(deck.template.content(values))
            (directory / name).chmod(deck.mode | stat.S_IWUSR)

    def _run(self, directory: Path, values: Values, site: Site) -> None:
        command = [str(word) if isinstance(word, Path) else word.text(values) for word in self.command]
        name = command[0]
        command[0] = fallback_python(name) or name
        environment = None
        if site.threads is not None and not threads_chosen():
            environment = dict.fromkeys(THREAD_VARIABLES, str(site.threads)) | dict(os.environ)
        with open(directory / STANDARD_OUTPUT, "wb") as out, open(directory / STANDARD_ERROR, "wb") as err:
            try:
                status = run_program(command, directory, (out, err), environment, self.timeout, site.cancelled)
            except OSError as error:
                raise ModelError(f"{name} cannot be started: {error.strerror}") from None
        if status is None:
            raise CallFailed(f"{name} timed out after {self.timeout:g} s (model.timeout)")
        if status < 0:
            raise CallFailed(f"{name} was killed by signal {-status} ({signal.strsignal(-status)})")
        if status > 0:
            raise CallFailed(f"{name} exited with status {status}")

    def _read(self, name: str, directory: Path) -> float:
        try:
            return self.readers[name](directory)
        except CallFailed as failure:
            raise CallFailed(f"output `{name}`: {failure}") from None


def fallback_python(program: str) -> str | None:
    """Our own interpreter stands in for a `python` that is not on the PATH."""
    return sys.executable if program in ("python", "python3") and not shutil.which(program) else None


def _last_words(directory: Path) -> str:
    for name, stream in ((STANDARD_ERROR, "error"), (STANDARD_OUTPUT, "output")):
        if (directory / name).is_file():
            with open(directory / name, "rb") as file:
                file.seek(max(file.seek(0, os.SEEK_END) - 2000, 0))
                lines = [line for line in file.read().decode(errors="replace").splitlines() if line.strip()]
            if lines:
                return f"\nIts standard {stream} ends:" + "".join(f"\n  {line}" for line in lines[-10:])
    return ""
