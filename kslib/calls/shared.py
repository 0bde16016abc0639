"""The calls of one model that several questions share: checks, cases, or the designs that are tried."""

import math
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.calls.calling import Fault, Outcome
from kslib.calls.evaluator import Evaluator
from kslib.calls.problem import physical_columns
from kslib.models.model import Outputs, Values, count_points

_MOST_NUMBERS = 25_000_000  # of 8 bytes, with 12 more a call for its place in the index
_POINT = ""  # no output has that name


@dataclass
class Account:
    """The calls that one question has asked for, or all the checks of one spec."""

    calls: int = 0
    reused_calls: int = 0
    model_seconds: float = 0.0


@dataclass(frozen=True)
class SharedCheck:
    """Some calls that were drawn with a known density."""

    support: str
    rows: Indices
    log_volumes: Array


class SharedCalls:
    """A point is paid for once. Its row then answers every point that is the same to the model.

    A formula is evaluated again for nothing, so its `evaluator` only counts the points.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.columns = evaluator, physical_columns(evaluator.inputs)
        reads = set(evaluator.problem.reads) or set(evaluator.inputs.random)
        self._read = np.flatnonzero([column.partition("[")[0] in reads for column in self.columns])
        self._tables: dict[str, Array] = {_POINT: np.empty((0, len(self.columns)))}
        self._by_point, self._by_read = dict[int, int](), dict[int, int]()
        self._faults: dict[int, Fault] = {}
        self.count = self._kept = 0
        self.inherited = 0
        """The rows that no question has asked for."""
        self._no_probes: list[int] = []
        self.checks: dict[bytes, SharedCheck] = {}

    @property
    def x(self) -> Array:
        return self._tables[_POINT][: self.count]

    def may_probe(self, rows: Indices) -> Mask:
        return ~np.isin(rows, self._no_probes)

    def points(self, values: Values) -> Array:
        """In its own columns, among which may be constants."""
        count = count_points(values)
        parts = (values[name] for name in self.evaluator.inputs.random)
        return np.column_stack([part if np.ndim(part) else np.full(count, part) for part in parts])

    def outcome(self, rows: Indices) -> Outcome:
        outputs = {name: table[rows] for name, table in self._tables.items() if name != _POINT}
        failed = np.flatnonzero(np.isin(rows, list(self._faults))).tolist() if self._faults else []
        return Outcome(outputs, {at: self._faults[int(rows[at])] for at in failed})

    def inherit(self, x: Array, outcome: Outcome, may_probe: bool) -> None:
        """Calls to learn from. They answer no point, so that a run's `calls` are those that it has asked for."""
        self.count = self._kept
        self._no_probes += [] if may_probe else range(self.count, self.count + len(x))
        self._append(x, outcome)
        self._kept, self.inherited = self.count, self.inherited + len(x)

    def rows_at(self, x: Array, payer: Account) -> Indices:
        """Calls the model in one batch where it must.

        Past the limit on memory, the new rows last only until the next batch.
        """
        for row in [row for row in self._faults if row >= self._kept] if self.count > self._kept else ():
            del self._faults[row]
        self.count = first = self._kept
        keys = _keys(x)
        rows = np.array([self._by_point.get(key, -1) for key in keys], dtype=np.intp)
        if not len(missing := np.flatnonzero(rows < 0)):
            return rows
        read_keys = _keys(x[missing][:, self._read])
        sources = np.array([self._by_read.get(key, -1) for key in read_keys], dtype=np.intp)
        new, repeated = missing[sources < 0], missing[sources >= 0]
        if len(new):
            self._append(x[new], self._paid(x[new], payer))
        if len(repeated):
            self._append(x[repeated], self.outcome(sources[sources >= 0]))
        rows[np.append(new, repeated)] = np.arange(first, self.count)
        if self.count <= self._capacity:
            self._kept, places = self.count, rows[missing].tolist()
            self._by_point.update(zip((keys[row] for row in missing.tolist()), places, strict=True))
            self._by_read.update(zip(read_keys, places, strict=True))
        return rows

    @property
    def _capacity(self) -> int:
        return _MOST_NUMBERS // (12 + sum(math.prod(table.shape[1:]) for table in self._tables.values()))

    @property
    def lasting(self) -> int:
        """The rows that stay."""
        return self._kept

    def _paid(self, x: Array, payer: Account) -> Outcome:
        g = self.evaluator
        seconds, calls, reused = g.model_seconds, g.calls, g.reused_calls
        try:
            return g.outcome_at(x)
        finally:  # a batch that stops has made some of its calls
            payer.calls += g.calls - calls
            payer.reused_calls += g.reused_calls - reused
            payer.model_seconds += g.model_seconds - seconds

    def _append(self, x: Array, outcome: Outcome) -> None:
        first, end = self.count, self.count + len(x)
        parts: Outputs = {_POINT: x, **outcome.outputs}
        for name in {**self._tables, **parts}:
            table = self._tables.get(name)
            if table is None or len(table) < end:
                grown = np.full((2 * end, *(parts[name] if table is None else table).shape[1:]), np.nan)
                grown[:first] = np.nan if table is None else table[:first]
                table = self._tables[name] = grown
            table[first:end] = parts.get(name, np.nan)
        self._faults |= {first + row: fault for row, fault in outcome.faults.items()}
        self.count = end


def _keys(x: Array) -> list[int]:
    """A hash of 64 bits for each point, by the mixing of SplitMix64."""
    bits: np.ndarray = np.ascontiguousarray(x).view(np.uint64) + np.arange(
        1, x.shape[1] + 1, dtype=np.uint64
    ) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return bits.sum(axis=1).tolist()
