"""The files that a model's texts point to, for what cannot be watched: compiled code, and other programs."""

import ast
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path

from kslib.models.accesses import installed_test
from kslib.models.file_states import FileState, Role
from kslib.models.fingerprints import digest_of, module_files

_LONGEST_NAME, _LEVELS_UP, _MOST_TEXT_BYTES = 1000, 3, 2**18
_NO_INPUT = re.compile(r"#\s.*|(?<=[\s\d])>>? *\S+|\$\w+")  # a comment, a shell's output or its variable
_WORD, _QUOTED = re.compile(r"[\w./~+-]+"), re.compile(r"""(?<=["'])[\w./~+ -]+(?=["'])""")
_NO_NUMBER = re.compile(r"[^\d\s.eE+-]")


def named_files(
    scripts: Iterable[Path], folder: Path, are_watched: bool, others: Iterable[Path] = ()
) -> dict[Path, FileState]:
    """The `others`, and what they or the scripts name, however indirectly.

    Unless the scripts `are_watched` as they run, the Python files that Python alone leads to are taken to be read.
    """
    is_installed, given = installed_test(folder), list(scripts)
    python = [script for script in given if script.suffix == ".py"]
    found = dict.fromkeys(file for file in others if not is_installed(str(file)))
    rest = [*found, *(script for script in given if script.suffix != ".py")]
    import_path = dict.fromkeys([folder, *(script.parent for script in python[:1])])
    for script in chain(python, rest):  # both grow as we go
        texts, modules = _names_in(script, is_imported=are_watched and script in python)
        near = dict.fromkeys([folder, *script.parents[:_LEVELS_UP]])
        named = [path for path in _existing(texts, near) if path.is_dir() and not is_installed(f"{path}{os.sep}")]
        import_path |= dict.fromkeys(named if modules & {"sys", "sys.path", "site"} else ())
        files = [*_existing(texts, dict.fromkeys([folder, script.parent, *named])), *_programs(texts, folder)]
        files += [file for module in modules for file in module_files(module, (script.parent, *import_path))]
        for file in files:
            if file not in found and file not in given and file.is_file() and not is_installed(str(file)):
                found[file] = None
                (python if file.suffix == ".py" and script in python else rest).append(file)
    return {
        file: FileState(Role.READ if file in python and not are_watched else Role.NAMED, digest)
        for file in found
        if (digest := digest_of(file))
    }


def files_of_command(command: str, folder: Path) -> list[Path]:
    """Its programs and what it names by a whole path, since it runs in a directory of its own."""
    return [*_programs([command], folder), *_existing(filter(os.path.isabs, _words(command)), [folder])]


def _programs(texts: Iterable[str], folder: Path) -> Iterator[Path]:
    """Those on the PATH that are no part of the system."""
    is_installed, places = installed_test(folder), (folder / place for place in os.get_exec_path())
    words = (word for word in _words("\n".join(texts)) if os.sep not in word)
    paths = _existing(words, [place for place in places if not is_installed(f"{place}{os.sep}")])
    return (path for path in paths if os.access(path, os.X_OK))


def _words(text: str) -> set[str]:
    """Whatever may be a file's name in a text of any language."""
    text = _NO_INPUT.sub("", text)
    words = filter(_NO_NUMBER.search, {*_WORD.findall(text), *_QUOTED.findall(text)})
    return {name for word in words for name in (word, word.lstrip("/"))}  # as in $HERE/mesh.txt


def _existing(names: Iterable[str], places: Iterable[Path]) -> Iterator[Path]:
    paths = (os.path.join(place, os.path.expanduser(name)) for name in names for place in places)
    return (Path(os.path.normpath(path)) for path in paths if os.path.exists(path))


def _is_an_import(function: ast.expr) -> bool:
    return getattr(function, "attr", getattr(function, "id", "")) in ("import_module", "__import__", "run_module")


def _names_in(script: Path, is_imported: bool) -> tuple[set[str], set[str]]:
    """The strings of Python code and the modules that it imports, or the words of another small text."""
    texts, modules, parts = set[str](), set[str](), list[ast.stmt]()
    with suppress(SyntaxError, ValueError, OSError):
        if script.suffix == ".py":
            parts = ast.parse(script.read_bytes()).body
        elif script.stat().st_size <= _MOST_TEXT_BYTES and b"\0" not in (content := script.read_bytes()):
            texts = _words(os.fsdecode(content))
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
