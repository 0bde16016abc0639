"""A model's calls from the time when it was the spec's own, or when it had a folder in `other-models`."""

import os
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from kslib.calls.ledger.journal import Borrowed
from kslib.calls.ledger.journal_contents import (
    JOURNAL_FILE,
    Contents,
    key_of,
    last_header,
    read_journal,
    trusted_by,
)
from kslib.calls.ledger.journal_records import StoredCall, encode
from kslib.files.records import Record, read_records
from kslib.models.file_states import FileState, merge
from kslib.studies.fingerprints import Identity
from kslib.studies.set_aside import MOST_JOINED_BYTES, OTHER_MODELS_FOLDER, holds_calls_of, join, of_model

KEY_LENGTH = 12
"""Of a folder's name. A longer one holds a second opinion, whose calls no other run is given."""


def folders_of_other_models(home: Path) -> list[Path]:
    return sorted((home / OTHER_MODELS_FOLDER).glob("?" * KEY_LENGTH))


def with_calls_from_elsewhere(
    path: Path, contents: Contents, home: Path, identity: Identity, by_hand: bool, note: Callable[[str], None]
) -> Contents:
    """The `contents` of the journal at `path`, after the calls that it lacks are copied from others in `home`."""
    for file in _journals_elsewhere(path, home, identity):
        if contents.calls and path.stat().st_size + file.stat().st_size > MOST_JOINED_BYTES:
            continue
        other = read_journal(file)
        lacking = _lacking(other, contents, identity)
        if all(call.fault for call in lacking):
            continue
        name = os.path.relpath(file, home)
        if by_hand:  # its tables may still be filled in or corrected there
            note(f"{name} holds other calls of this model: print them with `reliab calls`, and give them to --data")
            continue
        # The other's headers trust names of its own folder, which here could mean journals from before `--fresh`.
        records = _as_an_episode(lacking, other, contents, path) if contents.calls else read_records(file)
        if contents.calls and (files := identity.files_in(file)).states:
            records = chain([files.record(files.states)], records)
        trusted = {"trusted": contents.trusted}
        join(path, [path], (each | trusted if each.keys() & {"model", "trusted"} else each for each in records))
        contents = read_journal(path)
        note(f"{name} holds other calls of this model, which are copied to the journal")
    return contents


def borrowed_calls(
    path: Path, contents: Contents, home: Path | None, identity: Identity, retry_failed: bool
) -> Borrowed:
    """What the journal at `path` lacks, from those that it has set aside and from the others in `home`.

    Failed calls come only from the others, and not after a retry: a run that starts anew makes them again.
    """
    set_aside = of_model(path, contents.trusted, identity)
    calls, seconds, size = list[StoredCall](), 0.0, path.stat().st_size
    files = dict[Path, FileState]()
    for file in (*set_aside, *(_journals_elsewhere(path, home, identity) if home else ())):
        if size + file.stat().st_size > MOST_JOINED_BYTES:
            continue
        other = read_journal(file)
        other.begin(contents.limit_state or "", contents.patience, contents.columns)
        if file in set_aside or retry_failed or contents.retried or all(c.fault for c in other.calls.values()):
            other.forget_failed()
        if lacking := _lacking(other, contents, identity):
            calls, size = calls + lacking, size + file.stat().st_size
            seconds = max(seconds, other.seconds / len(other.calls))
            merge(files, identity.files_in(file).states)
    by_key = {key_of(call.x): call for call in sorted(calls, key=lambda call: not call.fault)}
    return Borrowed(
        {k: call for k, call in by_key.items() if not (call.fault and k in contents.forgotten)}, seconds, files
    )


def _journals_elsewhere(path: Path, home: Path, identity: Identity) -> Iterator[Path]:
    """Of each folder's journal and those that it trusts, the ones that hold the model's calls."""
    for folder in (home, *folders_of_other_models(home)):
        if (journal := folder / JOURNAL_FILE) != path and journal.is_file():
            files = (journal, *(folder / Path(name).name for name in reversed(trusted_by(journal))))
            yield from (file for file in files if holds_calls_of(file, identity))


def _lacking(other: Contents, own: Contents, identity: Identity) -> list[StoredCall]:
    """In the columns of the `own` calls, if there are any. A value replaces a failure, and never the reverse."""
    if own.calls:
        other.begin(own.limit_state or "", own.patience, own.columns)
    read = [column.partition("[")[0] in identity.given for column in other.columns]
    known = {key_of(call.x[read]): call for call in sorted(own.calls.values(), key=lambda call: not call.fault)}
    return [
        call
        for call in other.calls.values()
        if (same := known.get(key_of(call.x[read]))) is None or (same.fault and not call.fault)
    ]


def _as_an_episode(lacking: list[StoredCall], other: Contents, own: Contents, path: Path) -> Iterator[Record]:
    """The lacking calls, under settings that no run has, so that the next one may learn from them."""
    header = last_header(path) | {"opens": True, "learns": False, "settings": "copied", "retry_failed": False}
    for seed in (*(other.seeds - own.seeds), own.seed):  # a run that repeats one of them must know
        yield header | {"seed": seed}
    yield {"format_version": 2, "lost": [key.hex() for key in other.forgotten]}
    for call in lacking:
        row = np.hstack([call.x, *call.outputs.values(), call.g])[None]
        lengths = {name: dict(call.lengths)[name] for name in call.outputs}
        causes = ({0: cause} if cause else {} for cause in (call.fault, call.rejection))
        yield encode(row, lengths, other.seconds / len(other.calls), *causes)
