"""The finished calls of a folder. A seeded method asks for the same points again, and these answer them."""

import base64
import hashlib
import os
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from kslib import __version__
from kslib.arrays import Array, Indices
from kslib.errors import StorageError
from kslib.evaluation.calls import Fault, Outcome
from kslib.files.records import Record, RecordFile, read_records
from kslib.models.model import Values, as_matrix

JOURNAL_FILE = "journal.jsonl"
FORMAT_VERSION = 1

# Calls are stored where making them takes much longer than storing them, and a run's first few anyway.
_SLOW_CALL_SECONDS = 5e-5
_SLOW_NUMBER_SECONDS = 1e-7
_FIRST_NUMBERS = 200_000
_UNSYNCED_SECONDS = 1.0  # the most model time that a power cut may cost


class StoredCall(NamedTuple):
    x: Array
    outputs: dict[str, float]
    g: float
    """NaN where the call failed, or was judged by an earlier limit state."""
    fault: str | None
    rejection: str | None = None
    """Why the limit state gave no g for a solver's outputs."""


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
    """The fingerprint of what turned a solver's outputs into g, in the last run."""
    patience: str = ""
    """The time-out and the retries of the last run."""
    unsigned: bool = False
    """Whether a run wrote to it that did not record its version, as the first release did not."""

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
        if record.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise StorageError(f"{path} is from a later reliab: upgrade, or set it aside with --fresh")
        if "model" in record:
            contents.model, contents.columns, contents.seed = (
                record["model"],
                record["columns"],
                record["seed"],
            )
            contents.begin(record["limit_state"], record["patience"])
            contents.unsigned |= "written_by" not in record
            if record.get("retry_failed"):
                contents.forget_failed()
        elif "finished" in record:
            contents.finished = True
        elif contents.model is not None:
            contents.seconds += record["seconds"]
            contents.calls.update((_key(call.x), call) for call in _decode(record, len(contents.columns)))
    return contents


class Journal:
    def __init__(self, path: Path, contents: Contents, reuse_failed: bool, retry_failed: bool) -> None:
        """`contents` describes this run, and holds the calls of the earlier ones that it may reuse.

        Its failed calls are left aside unless `reuse_failed`. `retry_failed` is recorded, so that the failures
        before it stay forgotten if this run is interrupted.
        """
        self._known = {key: call for key, call in contents.calls.items() if reuse_failed or not call.fault}
        self._first_columns = np.sort([call.x[0] for call in self._known.values()])
        self._allowance, self._unsynced = _FIRST_NUMBERS, 0.0
        self._file = RecordFile(path)
        run = {key: getattr(contents, key) for key in ("model", "limit_state", "patience", "columns", "seed")}
        run |= {"retry_failed": retry_failed, "written_by": _writer()}
        self._file.append({"format_version": FORMAT_VERSION, **run})

    def recall(self, values: Values) -> tuple[Indices, Outcome, Array] | None:
        """The rows that were called before, their outcome, and the g that was stored with them."""
        if not self._known:
            return None
        x, firsts = as_matrix(values), self._first_columns
        likely = np.flatnonzero(firsts.take(np.searchsorted(firsts, x[:, 0]), mode="clip") == x[:, 0])
        found = {row: call for row in likely.tolist() if (call := self._known.get(_key(x[row])))}
        if not found:
            return None
        calls = list(found.values())
        names = dict.fromkeys(name for call in calls for name in call.outputs)
        outputs = {name: np.array([call.outputs.get(name, np.nan) for call in calls]) for name in names}
        faults = {row: Fault(call.fault) for row, call in enumerate(calls) if call.fault}
        return np.array(list(found)), Outcome(outputs, faults), np.array([call.g for call in calls])

    def store(
        self, values: Values, outcome: Outcome, g: Array, failed: dict[int, Fault], keep_faults: bool, width: int
    ) -> None:
        """Keep the finished calls of one piece, where that pays. `failed` has the limit state's faults too."""
        numbers = len(g) * (width + 2)
        if outcome.seconds < len(g) * _SLOW_CALL_SECONDS + numbers * _SLOW_NUMBER_SECONDS:
            if numbers > self._allowance:
                return
            self._allowance -= numbers
        table = np.column_stack([as_matrix(values), *outcome.outputs.values(), g])
        faults = outcome.faults
        rejections = {} if faults else failed
        if faults and not keep_faults:
            table, faults = np.delete(table, list(faults), axis=0), {}
            table = table[~np.isnan(table[:, width:-1]).any(axis=1) & bool(outcome.outputs)]
        if len(table):
            self._unsynced += outcome.seconds
            sync = self._unsynced >= _UNSYNCED_SECONDS
            self._file.append(_encode(table, outcome, faults, rejections), sync)
            self._unsynced *= not sync

    def finish(self) -> None:
        """Mark the run as ended, so that only `--resume` reuses its calls."""
        self._file.append({"finished": True}, sync=self._unsynced > 0.1)

    def close(self) -> None:
        self._file.close()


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


def _causes(faults: dict[int, Fault]) -> list[tuple[int, str]]:
    return [(row, fault.cause) for row, fault in faults.items()]


def _encode(table: Array, outcome: Outcome, faults: dict[int, Fault], rejections: dict[int, Fault]) -> Record:
    return {
        "outputs": list(outcome.outputs),
        "seconds": round(outcome.seconds, 6),
        "faults": _causes(faults),
        **({"rejections": _causes(rejections)} if rejections else {}),
        "rows": base64.b64encode(table.astype("<f8").tobytes()).decode(),
    }


def _decode(record: Record, width: int) -> Iterator[StoredCall]:
    names: Sequence[str] = record["outputs"]
    table = np.frombuffer(base64.b64decode(record["rows"]), "<f8").reshape(-1, width + len(names) + 1)
    faults, rejections = dict(record["faults"]), dict(record.get("rejections", ()))
    for row, numbers in enumerate(table):
        *outputs, g = numbers[width:].tolist()
        named = dict(zip(names, outputs, strict=True))
        yield StoredCall(numbers[:width], named, g, faults.get(row), rejections.get(row))
