"""A private copy of the kslib to be scored, so that an edit cannot change a gauntlet under way."""

import ast
import hashlib
import importlib
import shutil
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from .records import GauntletError

ROOT = Path(__file__).parents[2]
_PACKAGES = ("kslib", "cli")  # only the command makes a sweep


def copy_kslib(source: str, folder: Path) -> None:
    """`source` is the folder of a checkout, or a git revision of this one."""
    if all((Path(source) / package).is_dir() for package in _PACKAGES):
        for package in _PACKAGES:
            shutil.copytree(Path(source) / package, folder / package)
    else:
        archive = subprocess.run(
            ["git", "archive", "--end-of-options", source, *_PACKAGES], cwd=ROOT, capture_output=True
        )
        if archive.returncode:
            raise GauntletError(f"{source} is neither a folder with kslib and cli in it nor a git revision")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    (folder / "cli").rename(folder / "reliab_cli")


def activate(folder: Path) -> None:
    """Also imports now whatever this kslib would import late, so that no run's time includes that."""
    assert "kslib" not in sys.modules
    sys.path.insert(0, str(folder))
    for path in folder.glob("kslib/**/*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and (node.module or "").startswith(("kslib", "scipy", "sklearn")):
                with suppress(ImportError):  # of an extra that is not installed
                    importlib.import_module(str(node.module))


def digest(folders: Iterable[Path]) -> str:
    """Of the code and the specs in them."""
    total = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.rglob("*")):
            if path.suffix in (".py", ".yaml", ".json"):
                total.update(path.relative_to(folder).as_posix().encode() + path.read_bytes())
    return total.hexdigest()[:10]
