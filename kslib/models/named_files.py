"""The files that a script's text points to, for what cannot be watched: compiled code, and other programs."""

import ast
import os
from collections.abc import Iterable
from pathlib import Path

from kslib.models.accesses import installed_test
from kslib.models.file_states import FileState, Role
from kslib.models.fingerprints import digest_of, module_files

_LONGEST_NAME = 1000


def named_files(scripts: Iterable[Path], folder: Path, are_watched: bool) -> dict[Path, FileState]:
    """Unless the scripts `are_watched` as they run, the Python files among them are taken to be read."""
    is_installed, found = installed_test(folder), dict[Path, None]()
    given = [script for script in scripts if script.suffix == ".py"]
    queue, places = list(given), dict.fromkeys([folder])
    for script in queue:  # grows as we go
        texts, modules = _names_in(script)
        near = {script.parent, script.parent.parent, folder}
        named = [path for text in texts for base in near if os.path.isdir(path := _joined(base, text))]
        places |= dict.fromkeys([script.parent, *(path for path in named if not is_installed(f"{path}{os.sep}"))])
        files = [_joined(place, text) for text in texts if "." in text for place in places]
        files += [file for module in modules for file in module_files(module, tuple(places))]
        for file in files:
            if file not in found and file not in given and os.path.isfile(file) and not is_installed(str(file)):
                found[file] = None
                queue += [file] * (file.suffix == ".py")
    return {
        file: FileState(Role.READ if file.suffix == ".py" and not are_watched else Role.NAMED, digest)
        for file in found
        if (digest := digest_of(file))
    }


def _joined(base: Path, text: str) -> Path:
    return Path(os.path.normpath(base / os.path.expanduser(text)))


def _names_in(script: Path) -> tuple[set[str], set[str]]:
    """Its strings, and the modules that it imports."""
    texts, modules = set[str](), set[str]()
    try:
        nodes = list(ast.walk(ast.parse(script.read_bytes())))
    except (SyntaxError, ValueError, OSError):
        nodes = []
    for node in nodes:
        match node:
            case ast.Constant(str(text)) if len(text) < _LONGEST_NAME and text.isprintable():
                texts |= {text, text.lstrip("/")}  # as in f"{here}/mesh.txt"
            case ast.Import(names):
                modules |= {alias.name for alias in names}
            case ast.ImportFrom(module, names):
                modules |= {f"{module or ''}.{alias.name}" for alias in names}
            case ast.Call(function, [ast.Constant(str(name)), *_]) if "import" in ast.unparse(function):
                modules |= {name} if name.replace(".", "").isidentifier() else set()
    return texts, modules
