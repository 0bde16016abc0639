"""What a journal holds, as read from its records.

Each run begins with a header. Runs with the same settings form an episode, in which every run asks for the same
points. A run with other settings opens a new episode, which may learn from all the calls before it.
"""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from kslib.arrays import Array
from kslib.calls.ledger.journal_limit import MOST_NUMBERS, weigh_call
from kslib.calls.ledger.journal_records import FORMAT_VERSIONS, StoredCall, decode, stored_lengths
from kslib.errors import StorageError
from kslib.files.records import Record, read_records

JOURNAL_FILE = "journal.jsonl"
SEVERAL = "several"
"""Stands for the limit state where several questions share the calls, which then have no one g."""
_KINDS_OF_RECORD = ("model", "finished", "rows", "gap", "lost", "check", "asked", "trusted", "files", "cells")


@dataclass
class Episode:
    settings: str | None = None
    """A fingerprint of what decides the points that are asked for. The first release recorded none."""
    learns: bool = False
    """Whether it starts from the calls before it."""
    calls: dict[bytes, bool] = field(default_factory=dict)
    """Those that it has stored, and whether a run must meet each before it asks for any new point."""
    has_gap: bool = False
    """Whether some of its calls were not stored."""
    after_losses: bool = False
    """Whether failed calls before it are missing, so that those which are left are no fair sample."""
    repeats_seed: bool = False
    """Whether it drew the random numbers of an earlier one, so that its stages depend on those calls."""


@dataclass
class StoredCheck:
    """The calls of one stage, which were drawn with a known density. The stored record calls it a check."""

    support: str
    """A fingerprint of the values that the inputs could take."""
    table: str | None
    """That of the table of runs which its surrogate had learned from."""
    keys: list[str] = field(default_factory=list)
    log_volumes: list[float] = field(default_factory=list)
    """Minus the logarithm of that density, over the physical values."""


@dataclass
class Contents:
    model: str | None = None
    """The fingerprint of the model that made the calls."""
    columns: list[str] = field(default_factory=list)
    seed: int | None = None
    given: dict[str, Any] | None = None
    """What the model reads. The first release kept that within the fingerprint."""
    assumed: bool = False
    """Whether that is every input only because the spec did not say which are read."""
    finished: bool = False
    retried: bool = False
    """Whether any run has asked for its failed calls to be made again."""
    seconds: float = 0.0
    calls: dict[bytes, StoredCall] = field(default_factory=dict)
    limit_state: str | None = None
    """The fingerprint of what turned a model's responses into g, in the last run."""
    patience: str = ""
    """The time-out and the retries of the last run."""
    unsigned: bool = False
    """Whether a run wrote to it that did not record its version, as the first release did not."""
    responses: bool = False
    """Whether the outputs are responses, of which one may be called g without being the limit state's."""
    numbers: int = 0
    """What its calls with vectors count towards the limit."""
    episode: Episode = field(default_factory=Episode)
    seeds: set[int] = field(default_factory=set)
    forgotten: set[bytes] = field(default_factory=set)
    """The failed calls that are to be made again, or that stopped a run."""
    checks: dict[str, StoredCheck] = field(default_factory=dict)
    asked: list[Record] = field(default_factory=list)
    """The rounds of points that were handed to a person."""
    tables: dict[str, Record] = field(default_factory=dict)
    """What each table that a person has filled in held when it was last read, the latest last."""
    trusted: list[str] = field(default_factory=list)
    """The journals that were set aside since the last `--fresh`, the oldest first."""

    def add(self, record: Record) -> None:
        self.seconds += record["seconds"]
        calls = {key_of(call.x): call for call in decode(record, len(self.columns))}
        if record.get("rejudged"):
            for key in calls.keys() & self.calls.keys():
                self.calls[key] = self.calls[key]._replace(g=calls[key].g, rejection=calls[key].rejection)
            return
        self.episode.calls |= {key: not self.episode.has_gap for key in calls if key not in self.calls}
        self.calls.update(calls)
        if "lengths" in record:
            self.numbers += len(calls) * weigh_call(len(self.columns), stored_lengths(record))

    def add_check(self, record: Record) -> None:
        if self.episode.repeats_seed:
            return
        check = self.checks.setdefault(record["check"], StoredCheck(record["support"], record["table"]))
        if (first := record["first"]) <= len(check.keys):  # a run that is resumed writes the same again
            rows = slice(first, first + len(record["keys"]))
            check.keys[rows], check.log_volumes[rows] = record["keys"], record["log_volumes"]

    def forget_failed(self) -> None:
        self.forgotten |= {key for key, call in self.calls.items() if call.fault}
        self.calls = {key: call for key, call in self.calls.items() if not call.fault}

    def begin(self, limit_state: str, patience: str, columns: list[str]) -> None:
        """Start a run, and forget what does not hold for it."""
        if limit_state != self.limit_state:
            self.calls = {key: call._replace(g=np.nan, rejection=None) for key, call in self.calls.items()}
        if patience != self.patience:
            self.forget_failed()
        if columns != self.columns:
            self._rearrange(columns)
        self.limit_state, self.patience, self.finished = limit_state, patience, False

    def _rearrange(self, columns: list[str]) -> None:
        """An input that the model does not read may come or go. Older calls have NaN for a new one."""
        places = {name: place for place, name in enumerate(self.columns)}
        order = np.array([places.get(name, -1) for name in columns])
        moved = (call._replace(x=np.append(call.x, np.nan)[order]) for call in self.calls.values())
        self.calls, self.columns, self.checks = {key_of(call.x): call for call in moved}, columns, {}


def read_journal(path: Path) -> Contents:
    contents = Contents()
    for record in read_records(path):
        if record.get("format_version", 1) not in FORMAT_VERSIONS or record.keys().isdisjoint(_KINDS_OF_RECORD):
            raise StorageError(f"{path} is from a later reliab: upgrade, or set it aside with --fresh")
        if "model" in record:
            _read_header(contents, record)
        elif "finished" in record:
            contents.finished = True
        elif "gap" in record:
            contents.episode.has_gap = True
        elif "lost" in record:
            contents.forgotten.update(map(bytes.fromhex, record["lost"]))
        elif "check" in record:
            contents.add_check(record)
        elif "asked" in record:
            contents.asked.append(record)
        elif "cells" in record:
            contents.tables.pop(record["table"], None)
            contents.tables[record["table"]] = record
        elif "trusted" in record:
            contents.trusted = record["trusted"]
        elif "rows" in record and contents.model is not None:
            contents.add(record)
            if contents.numbers > MOST_NUMBERS:
                raise StorageError(f"{path} passes the limit of {MOST_NUMBERS:,} numbers: run with --fresh")
    return contents


def last_header(path: Path) -> Record:
    return _last_with(path, "model")


def trusted_by(path: Path) -> list[str]:
    return _last_with(path, "trusted").get("trusted", [])


def _last_with(path: Path, key: str) -> Record:
    """Without decoding any call."""
    candidates = read_records(path, containing=f'"{key}":'.encode())  # also the calls of a response with that name
    return [{}, *(record for record in candidates if key in record)][-1]


def _read_header(contents: Contents, record: Record) -> None:
    contents.begin(record["limit_state"], record["patience"], record["columns"])
    if record.get("opens", record["seed"] != contents.seed):
        learns = record.get("learns", False)
        contents.episode = Episode(learns=learns, after_losses=record.get("after_losses", False))
        contents.episode.repeats_seed = not learns and record["seed"] in contents.seeds
    contents.seeds.add(record["seed"])
    contents.episode.settings = record.get("settings")
    contents.model, contents.given, contents.seed = record["model"], record.get("given"), record["seed"]
    contents.assumed = record.get("assumed", False)
    contents.unsigned |= "written_by" not in record
    contents.responses, contents.trusted = record.get("responses", False), record.get("trusted", [])
    if record.get("retry_failed"):
        contents.retried = True
        contents.forget_failed()


def key_of(x: Array) -> bytes:
    return hashlib.blake2b(x.tobytes(), digest_size=16).digest()


def rough_key_of(x: Array) -> str:
    """The same for a point that is computed again in a batch of another size, whose last bits may differ."""
    leading_bits = (np.ascontiguousarray(x).view(np.uint64) + (1 << 15)) >> 16
    return hashlib.blake2b(leading_bits.tobytes(), digest_size=8).hexdigest()
