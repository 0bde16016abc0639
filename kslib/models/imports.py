"""Finding a user's Python function with the files beside it that it imports, and loading it in a host."""

import importlib
import sys
import traceback
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from kslib.errors import ModelError, SpecError
from kslib.models.file_states import FileState, FileStates, Role
from kslib.models.fingerprints import (
    Stamp,
    digest_files,
    installed_files,
    is_code,
    module_files,
    with_local_imports,
)
from kslib.models.model import Footprint, Move
from kslib.spelling import did_you_mean

_loaded: dict[str, ModuleType] = {}
_loading: set[tuple[str, Path | None]] = set()


@dataclass(frozen=True)
class Source:
    """A function by reference, so that each process can load it for itself."""

    target: str
    """As the spec names it: `file.py:function` or `package.module:function`."""
    module: str
    roots: tuple[Path, ...]
    """The folders that imports are looked for in."""
    script: Path | None
    """The function's file, unless it is imported by name."""
    files: tuple[Path, ...]
    digest: str
    stamps: tuple[Stamp, ...] = ()
    """Of the code, which a host must find unchanged as it imports it."""
    listed: tuple[Stamp, ...] = ()
    """Of the spec's `files`."""
    known: tuple[tuple[Path, FileState], ...] = ()
    """The files that loading it has shown, and that the `digest` does not cover."""

    @property
    def folder(self) -> Path:
        """The spec's folder, in which the function runs."""
        return self.roots[-1]

    @cached_property
    def identity(self) -> Hashable:
        """The same for functions that can share a process."""
        return (self.module, str(self.script), *map(str, self.roots), self.digest)

    @property
    def footprint(self) -> Footprint:
        return Footprint(self.folder, self.known, (*self.stamps, *self.listed))

    def moved(self, move: Move) -> "Source":
        roots, files = tuple(map(move, self.roots)), tuple(map(move, self.files))
        script = self.script and move(self.script)
        return replace(self, roots=roots, files=files, script=script, stamps=(), listed=(), known=())

    def knowing(self, states: FileStates) -> "Source":
        """The code among these files travels with it."""
        code = {file: state for file, state in states.items() if is_code(file) and state.digest}
        stamps = (Stamp(file, state.digest or "") for file, state in code.items() if state.role == Role.READ)
        listed = tuple(stamp for stamp in self.listed if stamp.file not in states)
        known = tuple(states.items())
        return replace(self, files=(*self.files, *code), stamps=(*self.stamps, *stamps), listed=listed, known=known)

    def load_module(self) -> ModuleType:
        """Only for a host, which serves this one module: the import path is changed for good."""
        if self.module not in _loaded:
            sys.path[:0] = map(str, self.roots)
            _loading.add((self.module, self.script))
            try:
                script = self.script
                _loaded[self.module] = importlib.import_module(self.module) if script is None else self._run(script)
            except (Exception, SystemExit) as error:
                raise ModelError(f"{self.target} cannot be loaded:\n{user_traceback(error)}") from None
            finally:
                _loading.clear()
        return _loaded[self.module]

    def refuse_to_load_itself(self) -> None:
        """Each host would start another, until memory ran out."""
        if (self.module, self.script) in _loading:
            raise SpecError(
                "the model's file starts a run of itself as it is imported: "
                'put that run under `if __name__ == "__main__":`'
            )

    def load(self) -> Callable[..., Any]:
        module = self.load_module()
        place, _, name = self.target.rpartition(":")
        try:
            function = reduce(getattr, name.split("."), module)
        except AttributeError:
            known = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
            raise SpecError(f"{place} has no function `{name}`{did_you_mean(name, known)}") from None
        if not callable(function):
            raise SpecError(f"`{name}` in {place} is not a function")
        return function

    def check(self) -> None:
        self.load()

    def _run(self, script: Path) -> ModuleType:
        """Under the file's own name where that is free, since processes that the model spawns import it so."""
        taken = self.module in sys.modules or self.module in sys.stdlib_module_names or "." in self.module
        module = ModuleType("_reliab_model" if taken else self.module)
        module.__file__ = str(script)
        sys.modules[module.__name__] = module
        exec(compile(script.read_bytes(), script, "exec", dont_inherit=True), vars(module))
        return module


def find_source(target: str, folder: Path, data: tuple[Path, ...] = ()) -> Source:
    """Locate `target` from a spec's folder. `data` are other files that the function reads."""
    place, _, name = target.rpartition(":")
    if not place or not name:
        raise SpecError(f"`{target}` must name a file or module and its function, as in model.py:g")
    module, script, roots = place, None, [folder]
    if place.endswith(".py") or "/" in place:
        script = (folder / Path(place).expanduser()).resolve()
        if not script.is_file():
            nearby = [path.name for path in script.parent.glob("*.py")]
            raise SpecError(f"there is no file {script}{did_you_mean(script.name, nearby)}")
        module, roots = script.stem, list(dict.fromkeys([script.parent, folder]))
    local = with_local_imports([script] if script else list(module_files(place, (folder,))), tuple(roots))
    code = local or installed_files(place)
    digest = digest_files((*code, *data))
    stamps, listed = (tuple(map(Stamp.of, files)) for files in (code, data))
    return Source(target, module, tuple(roots), script, (*local, *data), digest, stamps, listed)


def describe_raised(error: BaseException) -> str:
    """The exception on one line, and below it the traceback."""
    lines = traceback.format_exception_only(error)
    cause = next(line for line in lines if not line.startswith(" "))  # a SyntaxError starts with its place
    return f"{' '.join(cause.split())[:300]}\n{user_traceback(error)}"


def user_traceback(error: BaseException) -> str:
    """The traceback of an error in the user's code, without our own frames."""
    report = traceback.TracebackException.from_exception(error)
    ours = (str(Path(__file__).parent), "<frozen importlib", importlib.__file__)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    return "".join(report.format()).rstrip()
