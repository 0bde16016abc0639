"""The bundled examples: which there are, and the files that each needs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

import reliab_examples
from kslib.errors import SpecError, StorageError
from kslib.spelling import canonical

ROOT = Path(reliab_examples.__file__).resolve().parent


def bundled_examples() -> dict[str, Path]:
    """Each example's spec by name."""
    specs = sorted(ROOT.rglob("*.yaml"), key=lambda spec: (len(spec.parts), spec))
    return {spec.stem: spec for spec in specs}


def summary(spec: Path) -> str:
    """The first sentence of the spec's description, or else its opening comment."""
    text = spec.read_text(encoding="utf-8")
    opening = text.splitlines()[0].lstrip("# ") if text.startswith("#") else ""
    return str(yaml.safe_load(text).get("description", opening)).split(". ")[0].rstrip(".\n")


def copy_example(name: str, destination: Path) -> list[Path]:
    """Copy an example, and return its files relative to `destination`. Nothing is ever overwritten."""
    examples = bundled_examples()
    try:
        spec = examples[canonical(name.removesuffix(".yaml"), examples, {}, "example")]
    except ValueError as error:
        raise SpecError(f"{error}\n`reliab init` alone lists the examples.") from None

    contents = {file.relative_to(spec.parent): file.read_bytes() for file in (spec, *_files_named_in(spec))}
    try:
        present = [file for file in contents if (destination / file).exists()]
        for file in present:
            if not (destination / file).is_file() or (destination / file).read_bytes() != contents[file]:
                raise SpecError(
                    f"{file} exists and differs from the example's, so nothing was copied. "
                    "Move it away, or use another folder."
                )
        for file in contents:
            (destination / file).parent.mkdir(parents=True, exist_ok=True)
        for file in contents.keys() - present:
            with (destination / file).open("xb") as stream:
                stream.write(contents[file])
    except OSError as error:
        raise StorageError(f"cannot write {error.filename or destination}: {error.strerror}") from None
    return list(contents)


def _files_named_in(spec: Path) -> list[Path]:
    """Models, templates and meshes: every value of the spec that is the path of a bundled file."""
    bundled = {file for file in spec.parent.rglob("*") if file.is_file()}
    values = _strings(yaml.safe_load(spec.read_text(encoding="utf-8")))
    paths = (spec.parent / value.partition(":")[0] for value in values)
    return [path for path in paths if path in bundled]


def _strings(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict | list):
        for child in node.values() if isinstance(node, dict) else node:
            yield from _strings(child)
