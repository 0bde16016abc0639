"""Journals that wait beside the current one, as `journal-1.jsonl` and so on, until their model is run again."""

import shutil
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path

from kslib.calls.ledger.journal_contents import JOURNAL_FILE, last_header
from kslib.errors import StorageError
from kslib.files.records import Record, line_of
from kslib.files.writing import move_to_first_free, replacing
from kslib.studies.fingerprints import Identity

MOST_JOINED_BYTES = 2**29  # of a journal that others are joined to, since it is read into memory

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
    found, size = list[Path](), path.stat().st_size if holds_calls_of(path, identity) else 0
    for file in (path.with_name(Path(name).name) for name in dict.fromkeys(reversed(names))):
        if holds_calls_of(file, identity):
            if size and size + file.stat().st_size > MOST_JOINED_BYTES:
                break
            found, size = [file, *found], size + file.stat().st_size
    return found


def holds_calls_of(journal: Path, identity: Identity) -> bool:
    header = last_header(journal) if journal.is_file() else {}
    is_same = identity.made(header.get("model"), header.get("given"), header.get("assumed", False))
    return is_same and not identity.files_in(journal).changed()


def keep_trusting(path: Path, names: list[str]) -> None:
    """At once: a start can take long, and if it is interrupted, nothing else tells these from distrusted ones."""
    if names:
        join(path, [path], [_trusting(names)])


def _trusting(names: list[str]) -> Record:
    return {"format_version": 2, "trusted": names}


def bring_back(path: Path, older: list[Path], still_trusted: list[str]) -> None:
    join(path, [*older, path], [_trusting(still_trusted)])
    for file in older:
        file.unlink()


def join(path: Path, journals: list[Path], records: Iterable[Record] = ()) -> None:
    """A journal is a sequence of runs, so several are joined by writing one after the other; all or none."""
    with replacing(path) as joined:
        for file in filter(Path.exists, journals):
            with file.open("rb") as part:
                shutil.copyfileobj(part, joined)
            joined.write(b"\n")  # its last record may be torn
        joined.writelines(map(line_of, records))


def set_all_aside(folder: Path, note: Callable[[str], None]) -> None:
    """`--fresh` distrusts all calls of a folder, also those of models that this command does not use."""
    if (journal := folder / JOURNAL_FILE).exists():
        note(f"starting afresh: the old calls are set aside in {set_aside(journal)}")
    if (others := folder / OTHER_MODELS_FOLDER).is_dir():
        try:
            move_to_first_free(others, (others.with_name(f"{others.name}-old-{number}") for number in count(1)))
        except OSError as error:
            raise StorageError(f"{others} cannot be set aside: {error.strerror}") from None
