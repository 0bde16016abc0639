"""Folders for things that users have named."""

import re
from collections.abc import Iterable
from itertools import count

_LONGEST = 100  # bytes


def folder_names(names: Iterable[str]) -> list[str]:
    """Distinct even where letter case is ignored, and with nothing that a path or a shell would read."""
    folders: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w.=+,-]+", "_", name).encode()[:_LONGEST].decode(errors="ignore").strip("._-") or "_"
        candidates = (stem + f"-{number}" * (number > 1) for number in count(1))
        folder = next(folder for folder in candidates if folder.casefold() not in folders)
        folders[folder.casefold()] = folder
    return list(folders.values())
