"""Writing a file so that a reader finds the old one or the new one, never half of either; and moving one."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from kslib.errors import StorageError
from kslib.posix.files import sync_file, sync_folder


def move_to_first_free(path: Path, targets: Iterable[Path]) -> Path:
    return path.rename(next(target for target in targets if not target.exists()))


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            sync_file(file.fileno())
        partial.replace(path)
        sync_folder(path.parent)
    except OSError as error:
        raise StorageError(f"{path} cannot be written: {error.strerror}") from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_json(path: Path, document: Any) -> None:
    write_atomically(path, f"{to_json(document)}\n".encode())


def to_json(document: Any) -> str:
    """Strict JSON, in ASCII, so that it reads the same in every locale."""
    return json.dumps(plain_values(document), indent=2, allow_nan=False)


def plain_values(value: Any) -> Any:
    """Dicts, lists and Python scalars, with None for NaN and the infinities."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain_values(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_values(item) for item in value]
    return value
