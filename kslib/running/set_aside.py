"""Journals that wait beside the current one, as `journal-1.jsonl` and so on, until their model is run again."""

import shutil
from itertools import count
from pathlib import Path

from kslib.errors import StorageError
from kslib.evaluation.journal_contents import last_header
from kslib.files.writing import move_to_first_free, replacing
from kslib.running.identity import Identity

_MOST_BYTES = 2**29  # of a journal that others are joined to, since it is read into memory

OTHER_MODELS_FOLDER = "other-models"
"""Holds a folder of calls for each model of a case or a check that is not the spec's own."""


def set_aside(path: Path) -> str:
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    try:
        return move_to_first_free(path, names).name
    except OSError as error:
        raise StorageError(f"{path} cannot be set aside: {error.strerror}") from None


def of_model(path: Path, names: list[str], identity: Identity) -> list[Path]:
    """Those of the named journals that hold the model's calls: the latest, as far as they fit, in their order."""
    found, size = list[Path](), path.stat().st_size if path.exists() else 0
    for file in (path.with_name(Path(name).name) for name in reversed(names)):
        header = last_header(file) if file.is_file() else {}
        if identity.made(header.get("model"), header.get("given"), header.get("assumed", False)):
            if size and size + file.stat().st_size > _MOST_BYTES:
                break
            found, size = [file, *found], size + file.stat().st_size
    return found


def bring_back(path: Path, older: list[Path]) -> None:
    """A journal is a sequence of runs, so several are joined by writing one after the other."""
    with replacing(path) as joined:
        for file in (*older, *[path] * path.exists()):
            with file.open("rb") as part:
                shutil.copyfileobj(part, joined)
            joined.write(b"\n")  # its last record may be torn
    for file in older:
        file.unlink()


def set_others_aside(folder: Path) -> None:
    """`--fresh` distrusts all calls of a folder, also those of models that this command does not use."""
    if (others := folder / OTHER_MODELS_FOLDER).is_dir():
        try:
            move_to_first_free(others, (others.with_name(f"{others.name}-old-{number}") for number in count(1)))
        except OSError as error:
            raise StorageError(f"{others} cannot be set aside: {error.strerror}") from None
