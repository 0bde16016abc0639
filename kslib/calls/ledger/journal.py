"""The finished calls of a folder. A seeded method asks for the same points again, and these answer them."""

import os
import platform
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy

from kslib import __version__
from kslib.arrays import Array, Indices
from kslib.calls.calling import Fault, Outcome
from kslib.calls.ledger.journal_contents import Contents, key_of
from kslib.calls.ledger.journal_limit import Room, weigh_call
from kslib.calls.ledger.journal_records import StoredCall, encode
from kslib.calls.ledger.used_files import UsedFiles
from kslib.files.records import Record, RecordFile
from kslib.models.file_states import FileStates, merge
from kslib.models.model import NO_FILES, Footprint, Values, as_matrix
from kslib.models.outputs import Lengths, count_numbers, lengths_of

_HEADER_KEYS = ("model", "given", "assumed", "limit_state", "patience", "columns", "seed", "trusted")

# Calls are stored where making them takes much longer than storing them, and a run's first few anyway.
_SLOW_CALL_SECONDS = 5e-5
_SLOW_NUMBER_SECONDS = 1e-7
_FIRST_NUMBERS = 200_000
_UNSYNCED_SECONDS = 1.0  # the most model time that a power cut may cost
_RECORD_NUMBERS = 2**20  # so that a line is quick to read


class Borrowed(NamedTuple):
    """The model's calls in other journals. They answer the very same points, but are not learned from."""

    calls: dict[bytes, StoredCall]
    seconds: float
    """Of one call."""
    files: FileStates


class Journal:
    def __init__(
        self,
        path: Path,
        contents: Contents,
        tolerant: bool,
        retry_failed: bool,
        note: Callable[[str], None],
        opens: bool = False,
        borrowed: Borrowed | None = None,
        footprint: Footprint = NO_FILES,
    ) -> None:
        """`contents` describes this run, which `opens` its episode or goes on with it, and holds the stored calls.

        Failed calls are stored and reused only if the run is `tolerant` of them. `retry_failed` is recorded, so
        that the failures before it stay forgotten if this run is interrupted.
        """
        self.contents = contents
        self._borrowed = borrowed or Borrowed({}, 0.0, {})
        self._at_hand, self._lengths = _usual_calls(contents.calls | self._borrowed.calls, tolerant)
        self.known = {key: call for key, call in self._at_hand.items() if key not in self._borrowed.calls}
        given = contents.given
        self._read = [i for i, name in enumerate(contents.columns) if not given or name.partition("[")[0] in given]
        self._width, self._tolerant = len(contents.columns), tolerant
        self._by_read = {}
        if 0 < len(self._read) < self._width:
            self._by_read = {key_of(call.x[self._read]): call for call in self._at_hand.values()}
        self._first = self._read[0] if self._read else 0
        self._first_columns = np.sort([call.x[self._first] for call in self._at_hand.values()])
        self._allowance, self._unsynced = _FIRST_NUMBERS, 0.0
        self._room = Room(contents.numbers, note)
        self._file = RecordFile(path)
        run = {key: getattr(contents, key) for key in _HEADER_KEYS}
        run |= {"settings": contents.episode.settings, "opens": opens, "learns": contents.episode.learns}
        run |= {
            "after_losses": contents.episode.after_losses,
            "retry_failed": retry_failed,
            "written_by": _writer(),
        }
        self._file.append({"format_version": 1, **run, **({"responses": True} if contents.responses else {})})
        self.files = UsedFiles(footprint, path)
        news = {**merge(self.files.states, self._borrowed.files), **merge(self.files.states, dict(footprint.known))}
        if news or (footprint.stamps and not self.files.is_recorded):
            self.append(self.files.record(news))

    def recall(self, values: Values) -> Iterator[tuple[Indices, Outcome, Array | None]]:
        """The rows that were called before, their outcome, and the g that was stored with them.

        Borrowed ones come apart and with no g, so that they are stored as new ones are.
        """
        if not self._at_hand:
            return
        x, firsts, unstored = as_matrix(values), self._first_columns, self._borrowed.calls
        first = x[:, self._first]
        likely = np.flatnonzero(firsts.take(np.searchsorted(firsts, first), mode="clip") == first)
        found = {row: call for row in likely.tolist() if (call := self.find(x[row]))}
        borrowed = {row: call for row, call in found.items() if unstored and key_of(call.x) in unstored}
        for call in borrowed.values():
            unstored.pop(key_of(call.x), None)
        if own := {row: call for row, call in found.items() if row not in borrowed}:
            calls = list(own.values())
            yield np.array(list(own)), self.outcome_of(calls), np.array([call.g for call in calls])
        if borrowed:
            outcome, seconds = self.outcome_of(list(borrowed.values())), len(borrowed) * self._borrowed.seconds
            yield np.array(list(borrowed)), replace(outcome, seconds=seconds), None

    def find(self, x: Array) -> StoredCall | None:
        """The call at that very point or, failing that, at one that is the same to the model."""
        same = self._at_hand.get(key_of(x))
        return same or (self._by_read.get(key_of(x[self._read])) if self._by_read else None)

    def outcome_of(self, calls: list[StoredCall]) -> Outcome:
        outputs = {}
        for name, length in self._lengths.items():
            missing = np.full(length or (), np.nan)
            outputs[name] = np.array([missing if call.fault else call.outputs[name] for call in calls])
        return Outcome(outputs, {row: Fault(call.fault) for row, call in enumerate(calls) if call.fault})

    def store(self, values: Values, outcome: Outcome, g: Array, failed: dict[int, Fault]) -> None:
        """Keep the finished calls of one piece, where that pays. `failed` has the limit state's faults too."""
        lengths = lengths_of(outcome.outputs)
        elements = sum(filter(None, lengths.values()))
        numbers = len(g) * (self._width + elements + 2)
        if outcome.seconds < len(g) * _SLOW_CALL_SECONDS + numbers * _SLOW_NUMBER_SECONDS:
            if numbers > self._allowance:
                self._mark_gap()
                return
            self._allowance -= numbers
        rows = np.arange(len(g)) if self._tolerant else np.flatnonzero(outcome.answered(len(g)))
        if not self._tolerant and outcome.faults:
            self.append({"lost": [key_of(x).hex() for x in as_matrix(values)[list(outcome.faults)]]})
        if elements:
            fitting = self._room.take(len(rows), weigh_call(self._width, lengths))
            if fitting < len(rows):
                self._mark_gap()
            rows = rows[:fitting]
        self._write([as_matrix(values), *outcome.outputs.values(), g], rows, lengths, outcome, failed)

    def revise(self, values: Values, outcome: Outcome, g: Array, failed: dict[int, Fault]) -> None:
        """Keep the g that another limit state gives to stored calls. Their outputs are not written again."""
        self._write([as_matrix(values), g], np.flatnonzero(outcome.answered(len(g))), None, outcome, failed)

    def append(self, record: Record, sync: bool = False) -> None:
        """A record that holds no calls."""
        self._file.append({"format_version": 2, **record}, sync)

    def finish(self) -> None:
        """Mark the run as ended, so that only `--resume` reuses its calls."""
        self._file.append({"finished": True}, sync=self._unsynced > 0.1)

    def close(self) -> None:
        self._file.close()

    def _mark_gap(self) -> None:
        if not self.contents.episode.has_gap:
            self.contents.episode.has_gap = True
            self.append({"gap": True})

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
