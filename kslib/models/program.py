"""An external solver as a model: one directory and one process a call."""

import os
import re
import shutil
import stat
import sys
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from kslib.arrays import Array
from kslib.errors import ModelError, StorageError
from kslib.models.accesses import CALL_FOLDER
from kslib.models.callables import GivenFunction
from kslib.models.disk import DiskWatch
from kslib.models.file_states import FileStates, merge
from kslib.models.file_watch import FileWatch
from kslib.models.fingerprints import Stamp
from kslib.models.host import files_used
from kslib.models.imports import Source
from kslib.models.model import NO_FILES, CallFailed, Footprint, Model, Move, Outputs, Values
from kslib.models.old_outputs import mark_as_old, remove_old_content
from kslib.models.outputs import count_numbers, lengths_of, require_few_enough
from kslib.models.readers import STANDARD_OUTPUT, Reader
from kslib.models.scanning import last_match
from kslib.models.templates import Template
from kslib.processes.launch import GRACE_SECONDS, Keeper, describe_status, last_words, readable
from kslib.processes.site import Site
from kslib.processes.threads import environment_with

STANDARD_ERROR = "reliab.stderr"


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
    grace: float = GRACE_SECONDS
    finished: tuple[str, str] | None = None
    """A text that a finished run writes, and its file."""
    of_scripts: Footprint = NO_FILES

    @property
    def kind(self) -> Literal["program"]:
        return "program"

    @property
    def definition(self) -> str:
        readers = [(name, reader.definition) for name, reader in self.readers.items()]
        return repr((self.digest, readers, *filter(None, [self.finished])))

    @property
    def patience(self) -> str:
        return f"timeout {self.timeout}, retries {self.retries}"

    @property
    def files(self) -> tuple[Path, ...]:
        sources = [reader.source for reader in self.readers.values() if reader.source]
        return (*self.scripts, *self.copies.values(), *(file for source in sources for file in source.files))

    @property
    def footprint(self) -> Footprint:
        known = dict(self.of_scripts.known)
        for source in self._sources:
            merge(known, dict(source.known))
        return Footprint(self.of_scripts.folder, tuple(known.items()), self.stamps)

    def files_used(self, site: Site) -> FileStates:
        watch = site.watch(Program, lambda: FileWatch(self.of_scripts))
        watch.look()  # which tells a log that a script names from its data
        news = dict(watch.news())
        for source in self._sources:
            merge(news, files_used(source, site))
        return news

    @property
    def _sources(self) -> list[Source]:
        return [reader.source for reader in self.readers.values() if isinstance(reader.source, Source)]

    @property
    def unformatted(self) -> set[str]:
        """The inputs that the solver gets in the default format."""
        return {name for template in self._templates for name in template.unformatted}

    @property
    def reads(self) -> frozenset[str]:
        return frozenset(name for template in self._templates for name in template.names)

    @property
    def has_callable(self) -> bool:
        return any(isinstance(reader.source, GivenFunction) for reader in self.readers.values())

    @property
    def _templates(self) -> list[Template]:
        words = (word for word in self.command if isinstance(word, Template))
        return [*words, *(deck.template for deck in self.decks.values())]

    @property
    def _copied_outputs(self) -> set[str]:
        files = [*(reader.file for reader in self.readers.values()), *(self.finished or ())[1:]]
        return {os.path.normpath(file) for file in files} & (self.copies.keys() - self.decks.keys())

    def moved(self, move: Move) -> Self:
        return replace(
            self,
            stamps=(),
            of_scripts=NO_FILES,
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
            directory = Path(tempfile.mkdtemp(prefix=CALL_FOLDER, dir=site.scratch))
            self._write_inputs(directory, values)
            disk = DiskWatch(directory, site)
            try:
                ending = self._run(directory, values, site, disk)
                disk.require_room()
                if ending:
                    raise ending
                self._check_outputs(directory)
                outputs = {name: np.array([self._read(name, directory, site)]) for name in self.readers}
                require_few_enough(count_numbers(lengths_of(outputs)), "what the solver gives")
                return outputs
            except CallFailed as failure:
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
        for name in self._copied_outputs:
            mark_as_old(directory / name)
        for name, deck in self.decks.items():
            (directory / name).write_bytes(deck.template.content(values))
            (directory / name).chmod(deck.mode | stat.S_IWUSR)

    def _run(self, directory: Path, values: Values, site: Site, disk: DiskWatch) -> CallFailed | None:
        command = [str(word) if isinstance(word, Path) else word.text(values) for word in self.command]
        name = command[0]
        command[0] = fallback_python(name) or name
        try:
            threads = site.threads  # which changes as a cluster grows
            with site.borrow(
                (Keeper, threads), lambda: Keeper(environment_with(threads, site.environment))
            ) as keeper:
                with open(directory / STANDARD_OUTPUT, "wb") as out, open(directory / STANDARD_ERROR, "wb") as err:
                    keeper.start(command, directory, [out.fileno(), err.fileno()], self.grace)
                status = self._wait(name, keeper, site, disk)
        except CallFailed as timed_out:
            return timed_out
        return CallFailed(f"{name} {describe_status(status)}") if status else None

    def _wait(self, name: str, keeper: Keeper, site: Site, disk: DiskWatch) -> int:
        start = time.monotonic()
        while not readable([keeper.fileno()], site):
            disk.look()
            if self.timeout is not None and time.monotonic() - start > self.timeout:
                raise CallFailed(f"{name} timed out after {self.timeout:g} s (model.timeout)")
        try:
            return keeper.status()
        except OSError as error:
            raise ModelError(f"{name} cannot be started: {error.strerror}") from None

    def _check_outputs(self, directory: Path) -> None:
        for name in sorted(self._copied_outputs):
            if not remove_old_content(directory / name, self.copies[name]):
                raise CallFailed(f"the solver did not write {name}; the one there is an old one, from `copy`")
        if self.finished:
            text, name = self.finished
            if not (directory / name).is_file() or last_match(re.escape(text), directory / name) is None:
                place = "standard output" if name == STANDARD_OUTPUT else name
                raise CallFailed(f"the solver did not finish: '{text}' is not in {place} (model.finished)")

    def _read(self, name: str, directory: Path, site: Site) -> float | Array:
        try:
            return self.readers[name](directory, site)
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
                if words := last_words(f"standard {stream}", file.read(2000)):
                    return words
    return ""
