"""From a spec's `model:` section to a program, with every file and placeholder checked before a call."""

import hashlib
import os
import shutil
import stat
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from kslib.errors import SpecError
from kslib.models.callables import LABEL_START, GivenFunction
from kslib.models.file_states import Role
from kslib.models.fingerprints import Stamp, with_local_imports
from kslib.models.host import ask, loaded
from kslib.models.imports import Source, find_source
from kslib.models.model import Footprint
from kslib.models.named_files import files_of_command, named_files
from kslib.models.program import Deck, Program, fallback_python
from kslib.models.readers import STANDARD_OUTPUT, Reader
from kslib.models.templates import Sizes, Template, parse_deck, parse_template
from kslib.processes.launch import GRACE_SECONDS
from kslib.processes.site import Site
from kslib.spec.models import Spec
from kslib.spec.solver import Solver

_SCRIPT_SUFFIXES = {".py", ".sh", ".bash", ".m", ".jl", ".r", ".pl", ".rb", ".tcl", ".lua", ".js", ".awk"}
_MAX_TEMPLATE_BYTES = 2**28
_MAX_FILES = 10_000


@contextmanager
def blamed_on(spec: Spec, *place: str | int) -> Iterator[None]:
    """Give an error the file and the line of a place in the spec."""
    try:
        yield
    except SpecError as error:
        raise spec.error(place, str(error)) from None
    except OSError as error:
        raise spec.error(place, f"{error.filename} cannot be read: {error.strerror}") from None


def build_program(spec: Spec, solver: Solver, sizes: Sizes, remote: bool) -> Program:
    """Where the calls are `remote`, the program need not be installed here."""
    decks, digest = {}, hashlib.sha256()
    for name, template in solver.templates.items():
        with blamed_on(spec, "model", "templates", name):
            content, decks[os.path.normpath(name)] = _read_deck(spec.folder, template, sizes)
        digest.update(name.encode() + hashlib.sha256(content).digest())

    copies: dict[str, Path] = {}
    for position, entry in enumerate(solver.copied):
        with blamed_on(spec, "model", "copy", position):
            for name, file in list_files(spec.folder, entry).items():
                if copies.setdefault(name, file) != file:
                    raise SpecError(f"{copies[name]} and {file} would both be copied to {name}")

    command: list[Template | Path] = []
    with blamed_on(spec, "model", "command"):
        for word in solver.command:
            present = os.path.normpath(word) in decks or os.path.normpath(word) in copies
            if present:
                word = word if command or "/" in word else f"./{word}"
            found = None if present else _find_file(word, spec.folder, not command, remote)
            command.append(found or parse_template(word, sizes))
        travelling, installed = _scripts(command, solver.command[0], spec.folder)
        stamps = tuple(map(Stamp.of, (*copies.values(), *travelling, *installed)))
    words = [word.name if isinstance(word, Path) else word for word in command]
    digest.update(repr((words, list(copies), [stamp.digest for stamp in stamps])).encode())
    covered = [*(_absolute(spec.folder, name) for name in solver.templates.values()), *copies.values(), *installed]
    others = [*covered, *files_of_command(" ".join(solver.command), spec.folder)]
    named = named_files(travelling, spec.folder, are_watched=False, others=others)
    own = spec.file and spec.folder / spec.file.name  # which a deck's heading may mention
    known = {file: named[file] for file in sorted(named.keys() - {*covered, *travelling, own})}
    imported = [file for file, state in known.items() if state.role == Role.READ]

    readers = {}
    for name, output in solver.outputs.items():
        with blamed_on(spec, "model", "outputs", name):
            source = find_function(output.python, spec.folder) if output.python else None
            if isinstance(source, Source):
                source = loaded(source)
                with closing(Site()) as site:
                    ask(source, site, source.check)
        readers[name] = Reader(
            output.file or STANDARD_OUTPUT, output.regex, output.json_key, source, output.all_matches
        )
    return Program(
        tuple(command),
        decks,
        copies,
        readers,
        (*travelling, *imported),
        digest.hexdigest(),
        (*stamps, *map(Stamp.of, imported)),
        solver.timeout,
        solver.retries,
        GRACE_SECONDS if solver.grace is None else solver.grace,
        (solver.finished, solver.finished_in or STANDARD_OUTPUT) if solver.finished else None,
        Footprint(spec.folder, tuple(known.items())),
    )


def find_function(target: str | GivenFunction, folder: Path, data: tuple[Path, ...] = ()) -> Source | GivenFunction:
    if isinstance(target, GivenFunction):
        return target
    if target.startswith(LABEL_START):
        raise SpecError(f"{target} stands for a function of an earlier run: give that, or one as in model.py:g")
    return find_source(target, folder, data)


def list_files(folder: Path, entry: str) -> dict[str, Path]:
    """A file under its own name, or every file of a folder under the folder's name."""
    path = _absolute(folder, entry)
    if path.is_file():
        return {path.name: path}
    if not path.is_dir():
        raise SpecError(f"there is no file or folder {path}")
    if folder.is_relative_to(path):
        raise SpecError(f"{entry} holds the spec itself, and perhaps its results: list the files one by one")
    files = sorted(file for file in path.rglob("*") if file.is_file() and "__pycache__" not in file.parts)
    if len(files) > _MAX_FILES:
        raise SpecError(f"{path} holds more than the limit of {_MAX_FILES:,} files")
    return {str(file.relative_to(path.parent)): file for file in files}


def _absolute(folder: Path, entry: str) -> Path:
    return Path(os.path.normpath(folder / os.path.expanduser(entry)))


def _read_deck(folder: Path, template: str, sizes: Sizes) -> tuple[bytes, Deck]:
    path = _absolute(folder, template)
    if not path.is_file():
        raise SpecError(f"there is no file {path}")
    if path.stat().st_size > _MAX_TEMPLATE_BYTES:
        raise SpecError(f"{template} passes the limit of 256 MB: move its fixed part to a file under `copy`")
    content = path.read_bytes()
    try:
        return content, Deck(parse_deck(content, sizes), stat.S_IMODE(path.stat().st_mode))
    except SpecError as error:
        raise SpecError(f"{template}, {error}") from None


def _find_file(word: str, folder: Path, is_program: bool, remote: bool) -> Path | None:
    """The program or script that a word of the command names relative to the spec, if it does."""
    path = _absolute(folder, word)
    if not is_program:
        return path if path.suffix.lower() in _SCRIPT_SUFFIXES and os.path.isfile(path) else None
    if (os.path.isabs(word) or "/" not in word) and (shutil.which(word) or fallback_python(word)):
        return None
    if os.path.isfile(path):
        if not os.access(path, os.X_OK):
            raise SpecError(f"{path} is not executable: `chmod +x` it, or put its interpreter before it")
        return path
    if remote:
        return None
    words = "; each word of the command is an item of the list" if " " in word else ""
    raise SpecError(f"there is no program `{word}`, on the PATH or beside the spec{words}")


def _scripts(
    command: list[Template | Path], program: str, folder: Path
) -> tuple[tuple[Path, ...], tuple[Path, ...]]:
    """The files that travel with the command, and the installed ones whose edits must be noticed too."""
    travelling: list[Path] = []
    for path in (word for word in command if isinstance(word, Path)):
        travelling += with_local_imports([path], (path.parent,)) if path.suffix == ".py" else [path]
    installed = None if isinstance(command[0], Path) or program[:1] == "." else shutil.which(program)
    if installed and os.access(installed, os.R_OK):
        with open(installed, "rb") as file:
            if file.read(2) == b"#!" or Path(installed).resolve().is_relative_to(folder):
                return tuple(travelling), (Path(installed),)
    return tuple(travelling), ()
