"""Finding and loading a user's Python function, with the files beside it that it imports."""

import importlib
import importlib.util
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from kslib.errors import ModelError, SpecError
from kslib.models.fingerprints import digest_files, installed_files, module_files, with_local_imports
from kslib.models.model import Move
from kslib.spelling import did_you_mean

_lock = threading.RLock()
_loaded: dict[tuple[Path, str, str], ModuleType] = {}
_local_modules: set[str] = set()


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

    def moved(self, move: Move) -> "Source":
        roots, files = tuple(map(move, self.roots)), tuple(map(move, self.files))
        return replace(self, roots=roots, files=files, script=self.script and move(self.script))

    def load(self) -> Callable[..., Any]:
        """Import the module once a process, and again after any of its files has changed."""
        key = (self.roots[0], self.module, self.digest)
        with _lock:
            if key not in _loaded:
                _loaded[key] = self._import()
        module = _loaded[key]
        place, _, name = self.target.rpartition(":")
        try:
            function = reduce(getattr, name.split("."), module)
        except AttributeError:
            known = [key for key, value in vars(module).items() if callable(value) and key[0] != "_"]
            raise SpecError(f"{place} has no function `{name}`{did_you_mean(name, known)}") from None
        if not callable(function):
            raise SpecError(f"`{name}` in {place} is not a function")
        return function

    def _import(self) -> ModuleType:
        # Another spec's `helpers.py`, or an earlier version of this one's, must not answer for it.
        for name in [name for name in sys.modules if name.partition(".")[0] in _local_modules]:
            del sys.modules[name]
        _local_modules.clear()
        _local_modules.update(name for name in self._top_level_names() if name not in sys.modules)
        roots = [str(root) for root in self.roots]
        sys.path[:] = roots + [entry for entry in sys.path if entry not in roots]
        importlib.invalidate_caches()
        # Cached bytecode would hide an edit that keeps the file's length and second.
        cached, sys.dont_write_bytecode = sys.dont_write_bytecode, True
        try:
            return importlib.import_module(self.module) if self.script is None else self._run(self.script)
        except (Exception, SystemExit) as error:
            raise ModelError(f"{self.target} cannot be loaded:\n{user_traceback(error)}") from None
        finally:
            sys.dont_write_bytecode = cached
            # Kept for imports inside the function, but last, where they cannot shadow our own libraries.
            sys.path[:] = [entry for entry in sys.path if entry not in roots] + roots

    def _top_level_names(self) -> Iterator[str]:
        for file in self.files:
            for root in filter(file.is_relative_to, self.roots):
                yield file.relative_to(root).parts[0].removesuffix(".py")

    def _run(self, script: Path) -> ModuleType:
        module = ModuleType(f"_reliab_model_{self.digest[:12]}")
        module.__file__ = str(script)
        sys.modules[module.__name__] = module
        exec(compile(script.read_bytes(), script, "exec", dont_inherit=True), vars(module))
        return module


def find_source(target: str, folder: Path, data: tuple[Path, ...] = ()) -> Source:
    """Locate `target` from a spec's folder. `data` are other files that the function reads."""
    place, _, name = target.rpartition(":")
    if not place or not name:
        raise SpecError(f"`{target}` must name a file or module and its function, as in model.py:g")
    if place.endswith(".py") or "/" in place:
        script = (folder / Path(place).expanduser()).resolve()
        if not script.is_file():
            nearby = [path.name for path in script.parent.glob("*.py")]
            raise SpecError(f"there is no file {script}{did_you_mean(script.name, nearby)}")
        roots = tuple(dict.fromkeys([script.parent, folder]))
        files = (*with_local_imports([script], roots), *data)
        return Source(target, script.stem, roots, script, files, digest_files(files))
    if local := list(module_files(place, (folder,))):
        files = (*with_local_imports(local, (folder,)), *data)
        return Source(target, place, (folder,), None, files, digest_files(files))
    return Source(target, place, (folder,), None, data, digest_files((*installed_files(place), *data)))


def user_traceback(error: BaseException) -> str:
    """The traceback of an error in the user's code, without our own frames."""
    report = traceback.TracebackException.from_exception(error)
    ours = (str(Path(__file__).parent), "<frozen importlib", importlib.__file__)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    return "".join(report.format()).rstrip()
