"""A model's calls from the time when it was the spec's own, or when it had a folder in `other-models`."""

import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from kslib.evaluation.journal_contents import JOURNAL_FILE, Contents, last_header, read_journal
from kslib.files.records import line_of, read_records
from kslib.files.writing import replacing
from kslib.running.identity import Identity
from kslib.running.set_aside import MOST_JOINED_BYTES, OTHER_MODELS_FOLDER, holds_calls_of

KEY_LENGTH = 12
"""Of a folder's name. A longer one holds a second opinion, whose calls no other run is given."""


def folders_of_other_models(home: Path) -> list[Path]:
    return sorted((home / OTHER_MODELS_FOLDER).glob("?" * KEY_LENGTH))


def with_calls_from_elsewhere(
    path: Path, contents: Contents, home: Path, identity: Identity, by_hand: bool, note: Callable[[str], None]
) -> Contents:
    """The `contents` of the journal at `path`, after any other in `home` that has more calls is copied into it."""
    for file in _journals_elsewhere(path, home):
        size = path.stat().st_size if path.exists() else 0
        fits = holds_calls_of(file, identity) and (not size or size + file.stat().st_size <= MOST_JOINED_BYTES)
        if not (fits and _has_more_calls(read_journal(file), contents)):
            continue
        name = os.path.relpath(file, home)
        if by_hand:  # its tables may still be filled in or corrected there
            note(f"{name} holds other calls of this model: print them with `reliab calls`, and give them to --data")
            continue
        _copy_before(path, file, contents.trusted)
        trusted, contents = contents.trusted, read_journal(path)
        contents.trusted = trusted
        note(f"{name} holds other calls of this model, which are copied to the journal")
    return contents


def _journals_elsewhere(path: Path, home: Path) -> Iterator[Path]:
    """Each folder's journal, and those that it trusts."""
    for folder in (home, *folders_of_other_models(home)):
        if (journal := folder / JOURNAL_FILE) != path and journal.is_file():
            yield journal
            yield from (folder / Path(name).name for name in reversed(last_header(journal).get("trusted", [])))


def _has_more_calls(other: Contents, own: Contents) -> bool:
    if own.calls:  # in the same columns
        other.begin("", "", own.columns)
    return any(not call.fault and key not in own.calls for key, call in other.calls.items())


def _copy_before(path: Path, file: Path, trusted: list[str]) -> None:
    """Its headers trust names of another folder, which here could mean journals from before `--fresh`."""
    with replacing(path) as joined:
        for record in read_records(file):
            joined.write(line_of(record | {"trusted": trusted} if "model" in record else record))
        if path.exists():
            with path.open("rb") as own:
                shutil.copyfileobj(own, joined)
