"""The files that a script's text points to, for what cannot be watched: compiled code, and other programs."""

import ast
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from kslib.models.accesses import installed_test
from kslib.models.file_states import FileState, Role
from kslib.models.fingerprints import digest_of, module_files

_LONGEST_NAME, _LEVELS_UP = 1000, 3


def named_files(scripts: Iterable[Path], folder: Path, are_watched: bool) -> dict[Path, FileState]:
    """Unless the scripts `are_watched` as they run, the Python files among them are taken to be read."""
    is_installed, found = installed_test(folder), dict[Path, None]()
    given = [script for script in scripts if script.suffix == ".py"]
    queue, import_path = list(given), dict.fromkeys([folder, *(script.parent for script in given[:1])])
    for script in queue:  # grows as we go
        texts, modules = _names_in(script, is_imported=are_watched)
        near = dict.fromkeys([folder, *script.parents[:_LEVELS_UP]])
        named = [path for path in _existing(texts, near) if path.is_dir() and not is_installed(f"{path}{os.sep}")]
        import_path |= dict.fromkeys(named if modules & {"sys", "sys.path", "site"} else ())
        files = list(_existing((text for text in texts if "." in text), [folder, script.parent, *named]))
        files += [file for module in modules for file in module_files(module, (script.parent, *import_path))]
        for file in files:
            if file not in found and file not in given and file.is_file() and not is_installed(str(file)):
                found[file] = None
                queue += [file] * (file.suffix == ".py")
    return {
        file: FileState(Role.READ if file.suffix == ".py" and not are_watched else Role.NAMED, digest)
        for file in found
        if (digest := digest_of(file))
    }


def _existing(names: Iterable[str], places: Iterable[Path]) -> Iterator[Path]:
    paths = (os.path.join(place, os.path.expanduser(name)) for name in names for place in places)
    return (Path(os.path.normpath(path)) for path in paths if os.path.exists(path))


def _is_an_import(function: ast.expr) -> bool:
    return getattr(function, "attr", getattr(function, "id", "")) in ("import_module", "__import__", "run_module")


def _names_in(script: Path, is_imported: bool) -> tuple[set[str], set[str]]:
    """Its strings, and the modules that it imports."""
    texts, modules = set[str](), set[str]()
    try:
        parts = ast.parse(script.read_bytes()).body
    except (SyntaxError, ValueError, OSError):
        parts = []
    unused = [part for part in parts if isinstance(part, ast.If) and "__main__" in ast.unparse(part.test)]
    nodes = (node for part in parts if not (is_imported and part in unused) for node in ast.walk(part))
    for node in nodes:
        match node:
            case ast.Constant(str(text)) if len(text) < _LONGEST_NAME and text.isprintable():
                texts |= {text, text.lstrip("/")}  # as in f"{here}/mesh.txt"
            case ast.Import(names):
                modules |= {alias.name for alias in names}
            case ast.ImportFrom(module, names):
                modules |= {f"{module or ''}.{alias.name}" for alias in names}
            case ast.Call(function, [ast.Constant(str(name)), *_]) if _is_an_import(function):
                modules |= {name} if name.replace(".", "").isidentifier() else set()
    return texts, modules
