"""Reading the JSON files of a folder of results."""

import json
from pathlib import Path
from typing import Any

from kslib.errors import StorageError
from kslib.files.text import read_text

FORMAT_VERSION = 1


def read_stored(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise StorageError(f"{path} is not valid JSON ({error}); repeat the command that wrote it") from None
    if not isinstance(document, dict) or "format_version" not in document:
        raise StorageError(f"{path} was not written by reliab: it has no format_version")
    if (version := document["format_version"]) != FORMAT_VERSION:
        raise StorageError(f"{path} has format {version!r}, and this reliab reads {FORMAT_VERSION}; upgrade it")
    return document


def read_if_present(path: Path) -> dict[str, Any]:
    """A result that was copied without its side files still gets a report, with fewer figures."""
    return read_stored(path) if path.exists() else {}
