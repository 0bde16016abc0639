"""The finished calls of a folder. A seeded method asks for the same points again, and these answer them."""

import hashlib
import os
import platform
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy

from kslib import __version__
from kslib.arrays import Array, Indices
from kslib.errors import StorageError
from kslib.evaluation.calls import Fault, Outcome
from kslib.evaluation.journal_limit import MOST_NUMBERS, Room, weigh_call
from kslib.evaluation.journal_records import FORMAT_VERSIONS, StoredCall, decode, encode, stored_lengths
from kslib.files.records import Record, RecordFile, read_records
from kslib.models.model import Values, as_matrix
from kslib.models.outputs import Lengths, count_numbers, lengths_of

JOURNAL_FILE = "journal.jsonl"
_KINDS_OF_RECORD = ("model", "finished", "rows")

# Calls are stored where making them takes much longer than storing them, and a run's first few anyway.
_SLOW_CALL_SECONDS = 5e-5
_SLOW_NUMBER_SECONDS = 1e-7
_FIRST_NUMBERS = 200_000
_UNSYNCED_SECONDS = 1.0  # the most model time that a power cut may cost
_RECORD_NUMBERS = 2**20  # so that a line is quick to read


@dataclass
class Contents:
    """What a journal holds."""

    model: str | None = None
    """The fingerprint of the model that made the calls."""
    columns: list[str] = field(default_factory=list)
    seed: int | None = None
    finished: bool = False
    seconds: float = 0.0
    calls: dict[bytes, StoredCall] = field(default_factory=dict)
    limit_state: str | None = None
    """The fingerprint of what turned a model's responses into g, in the last run."""
    patience: str = ""
    """The time-out and the retries of the last run."""
    unsigned: bool = False
    """Whether a run wrote to it that did not record its version, as the first release did not."""
    responses: bool = False
    """Whether the outputs are a Python model's, of which one may be called g without being the limit state's."""
    numbers: int = 0
    """What its calls with vectors count towards the limit."""

    def add(self, record: Record) -> None:
        self.seconds += record["seconds"]
        calls = {_key(call.x): call for call in decode(record, len(self.columns))}
        if record.get("rejudged"):
            for key in calls.keys() & self.calls.keys():
                self.calls[key] = self.calls[key]._replace(g=calls[key].g, rejection=calls[key].rejection)
            return
        self.calls.update(calls)
        if "lengths" in record:
            self.numbers += len(calls) * weigh_call(len(self.columns), stored_lengths(record))

    def forget_failed(self) -> None:
        self.calls = {key: call for key, call in self.calls.items() if not call.fault}

    def begin(self, limit_state: str, patience: str) -> None:
        """Start a run, and forget what does not hold for it."""
        if limit_state != self.limit_state:
            self.calls = {key: call._replace(g=np.nan, rejection=None) for key, call in self.calls.items()}
        if patience != self.patience:
            self.forget_failed()
        self.limit_state, self.patience, self.finished = limit_state, patience, False


def read_journal(path: Path) -> Contents:
    contents = Contents()
    for record in read_records(path):
        if record.get("format_version", 1) not in FORMAT_VERSIONS or record.keys().isdisjoint(_KINDS_OF_RECORD):
            raise StorageError(f"{path} is from a later reliab: upgrade, or set it aside with --fresh")
        if "model" in record:
            contents.model, contents.columns, contents.seed = (
                record["model"],
                record["columns"],
                record["seed"],
            )
            contents.begin(record["limit_state"], record["patience"])
            contents.unsigned |= "written_by" not in record
            contents.responses = record.get("responses", False)
            if record.get("retry_failed"):
                contents.forget_failed()
        elif "finished" in record:
            contents.finished = True
        elif contents.model is not None:
            contents.add(record)
            if contents.numbers > MOST_NUMBERS:
                raise StorageError(f"{path} passes the limit of {MOST_NUMBERS:,} numbers: run with --fresh")
    return contents


class Journal:
    def __init__(
        self, path: Path, contents: Contents, tolerant: bool, retry_failed: bool, note: Callable[[str], None]
    ) -> None:
        """`contents` describes this run, and holds the calls of the earlier ones that it may reuse.

        Failed calls are stored and reused only if the run is `tolerant` of them. `retry_failed` is recorded, so
        that the failures before it stay forgotten if this run is interrupted.
        """
        self._known, self._lengths = _usual_calls(contents.calls, tolerant)
        self._first_columns = np.sort([call.x[0] for call in self._known.values()])
        self._width, self._tolerant = len(contents.columns), tolerant
        self._allowance, self._unsynced = _FIRST_NUMBERS, 0.0
        self._room = Room(contents.numbers, note)
        self._file = RecordFile(path)
        run = {key: getattr(contents, key) for key in ("model", "limit_state", "patience", "columns", "seed")}
        run |= {"retry_failed": retry_failed, "written_by": _writer()}
        self._file.append({"format_version": 1, **run, **({"responses": True} if contents.responses else {})})

    def recall(self, values: Values) -> tuple[Indices, Outcome, Array] | None:
        """The rows that were called before, their outcome, and the g that was stored with them."""
        if not self._known:
            return None
        x, firsts = as_matrix(values), self._first_columns
        likely = np.flatnonzero(firsts.take(np.searchsorted(firsts, x[:, 0]), mode="clip") == x[:, 0])
        found = {row: call for row in likely.tolist() if (call := self._known.get(_key(x[row])))}
        if not found:
            return None
        calls, outputs = list(found.values()), {}
        for name, length in self._lengths.items():
            missing = np.full(length or (), np.nan)
            outputs[name] = np.array([missing if call.fault else call.outputs[name] for call in calls])
        faults = {row: Fault(call.fault) for row, call in enumerate(calls) if call.fault}
        return np.array(list(found)), Outcome(outputs, faults), np.array([call.g for call in calls])

    def store(self, values: Values, outcome: Outcome, g: Array, failed: dict[int, Fault]) -> None:
        """Keep the finished calls of one piece, where that pays. `failed` has the limit state's faults too."""
        lengths = lengths_of(outcome.outputs)
        elements = sum(filter(None, lengths.values()))
        numbers = len(g) * (self._width + elements + 2)
        if outcome.seconds < len(g) * _SLOW_CALL_SECONDS + numbers * _SLOW_NUMBER_SECONDS:
            if numbers > self._allowance:
                return
            self._allowance -= numbers
        rows = np.arange(len(g)) if self._tolerant else np.flatnonzero(outcome.answered(len(g)))
        if elements:
            rows = rows[: self._room.take(len(rows), weigh_call(self._width, lengths))]
        self._write([as_matrix(values), *outcome.outputs.values(), g], rows, lengths, outcome, failed)

    def revise(self, values: Values, outcome: Outcome, g: Array, failed: dict[int, Fault]) -> None:
        """Keep the g that another limit state gives to recalled calls. Their vectors are not written again."""
        x, rows = as_matrix(values), np.flatnonzero(outcome.answered(len(g)))
        if any(self._lengths.values()):
            self._write([x, g], rows, None, outcome, failed)
        else:
            self._write([x, *outcome.outputs.values(), g], rows, self._lengths, outcome, failed)

    def finish(self) -> None:
        """Mark the run as ended, so that only `--resume` reuses its calls."""
        self._file.append({"finished": True}, sync=self._unsynced > 0.1)

    def close(self) -> None:
        self._file.close()

    def _write(
        self,
        columns: list[Array],
        rows: Indices,
        lengths: Lengths | None,
        outcome: Outcome,
        failed: dict[int, Fault],
    ) -> None:
        rejections = {row: fault for row, fault in failed.items() if row not in outcome.faults}
        size = max(_RECORD_NUMBERS // (self._width + count_numbers(lengths or {})), 1)
        for first in range(0, len(rows), size):
            part = rows[first : first + size]
            table = np.column_stack([column[part] for column in columns])
            seconds = outcome.seconds * len(part) / len(rows)
            self._unsynced += seconds
            sync = self._unsynced >= _UNSYNCED_SECONDS
            record = encode(table, lengths, seconds, _causes(outcome.faults, part), _causes(rejections, part))
            self._file.append(record, sync)
            self._unsynced *= not sync


def _key(x: Array) -> bytes:
    return hashlib.blake2b(x.tobytes(), digest_size=16).digest()


def _writer() -> dict[str, str]:
    """What decides whether another run asks for the very same points."""
    system = os.uname()
    return {
        "reliab": __version__,
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
        "platform": f"{system.sysname} {system.release} {system.machine}",
    }


def _causes(faults: dict[int, Fault], rows: Indices) -> dict[int, str]:
    """By position among the `rows`."""
    return {at: faults[row].cause for at, row in enumerate(rows.tolist()) if row in faults} if faults else {}


def _usual_calls(calls: dict[bytes, StoredCall], with_failed: bool) -> tuple[dict[bytes, StoredCall], Lengths]:
    """Without those whose outputs had odd names or lengths, which stopped a run and deserve another try."""
    counts = Counter(call.lengths for call in calls.values() if not call.fault)
    usual = max(counts, key=counts.__getitem__, default=frozenset())
    kept = {key: call for key, call in calls.items() if (with_failed if call.fault else call.lengths == usual)}
    lengths, names = dict(usual), next((call.outputs for call in kept.values() if not call.fault), {})
    return kept, {name: lengths[name] for name in names}
