"""Which files make up a model, and whether they have changed."""

import ast
import hashlib
import importlib.util
import os
import stat
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from kslib.errors import SpecError


def digest_files(files: tuple[Path, ...]) -> str:
    """A hash of the files' names and contents, which moving their folder leaves as it is."""
    digest = hashlib.sha256()
    for file in files:
        try:
            with file.open("rb") as stream:
                digest.update(bytes(Path(file.name)) + hashlib.file_digest(stream, "sha256").digest())
        except OSError as error:
            raise SpecError(f"{file} cannot be read: {error.strerror}") from None
    return digest.hexdigest()


class Signature(NamedTuple):
    """Tells without reading a file that it has not changed."""

    size: int
    modified: int
    changed: int
    """Also where a tool sets the time of modification back."""

    def is_like(self, other: "Signature | None") -> bool:
        return other is not None and (self.size, self.modified) == (other.size, other.modified)


def signature_of(file: Path | str) -> Signature | None:
    """None unless it is an ordinary file."""
    with suppress(OSError):
        if stat.S_ISREG((status := os.stat(file)).st_mode):
            return Signature(status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    return None


def digest_of(file: Path) -> str | None:
    """None if it cannot be read."""
    signature = signature_of(file)
    return _digest_while(file, signature) if signature else None


@lru_cache(maxsize=2**16)
def _digest_while(file: Path, signature: Signature) -> str | None:
    with suppress(SpecError):
        return digest_files((file,))
    return None


def is_code(file: Path) -> bool:
    return file.suffix in (".py", ".pyc", ".so", ".pyd", ".dylib", ".dll")


@dataclass(frozen=True)
class Stamp:
    """A file as it was when the run began."""

    file: Path
    digest: str

    @classmethod
    def of(cls, file: Path) -> "Stamp":
        return cls(file, digest_of(file) or digest_files((file,)))  # which says why it cannot be read

    def holds(self) -> bool:
        return digest_of(self.file) == self.digest

    def check(self, advice: str = "") -> None:
        """One result must not mix the calls of two models."""
        if not self.holds():
            raise SpecError(f"{self.file} has changed during the run: restore it to continue, or run anew{advice}")


def with_local_imports(scripts: list[Path], roots: tuple[Path, ...]) -> tuple[Path, ...]:
    """The scripts, and every file under `roots` that they import, however indirectly."""
    found = list(scripts)
    for script in found:  # grows as we go
        try:
            nodes = list(ast.walk(ast.parse(script.read_bytes())))
        except (SyntaxError, ValueError, OSError):
            continue  # loading it will say what is wrong
        for node in nodes:
            if isinstance(node, ast.Import):
                modules, places = [alias.name for alias in node.names], roots
            elif isinstance(node, ast.ImportFrom):
                modules = [f"{node.module or ''}.{alias.name}" for alias in node.names]
                places = tuple(script.parents)[node.level - 1 : node.level] if node.level else roots
            else:
                continue
            for module in modules:
                found += [file for file in module_files(module, places) if file not in found]
    return tuple(found)


def module_files(module: str, roots: tuple[Path, ...]) -> Iterator[Path]:
    for path in roots:
        for part in filter(None, module.split(".")):
            path = path / part
            yield from filter(os.path.isfile, [path.with_name(f"{part}.py"), path / "__init__.py"])


def installed_files(module: str) -> tuple[Path, ...]:
    """An installed module's file and those of its own package that it imports."""
    package = module.partition(".")[0]
    try:
        found = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        found = None
    if found is None:
        raise SpecError(f"there is no module `{module}`, installed or beside the spec; a file ends in .py")
    places = [*(found.submodule_search_locations or ()), found.origin or package]
    root = Path(places[0]).parent
    scripts = list(module_files(module, (root,)))
    if root.name in ("site-packages", "dist-packages"):  # a copy, which nobody edits in place
        return tuple(scripts)
    return with_local_imports(scripts, (root,))
