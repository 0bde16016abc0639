"""The one gateway to the user's model. It alone counts, keeps the budget, stores calls and applies `on_error`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.calling import Fault, Outcome, call
from kslib.calls.components import ComponentRecord
from kslib.calls.executors.executor import Executor, Job
from kslib.calls.failures import FailedCalls
from kslib.calls.judging import Judge
from kslib.calls.ledger.blocks import Block
from kslib.calls.ledger.reading import Reading
from kslib.calls.ledger.records import Part, judged_record, keys_of
from kslib.calls.nearest_calls import NearestCalls
from kslib.calls.pieces import Cutter
from kslib.calls.problem import Problem
from kslib.errors import BudgetExhausted, ReliabError
from kslib.models.model import Outputs, Values, count_points, select
from kslib.models.outputs import Lengths, count_numbers, lengths_of

_BLOCK_NUMBERS = 2**22  # physical values held at once: a field can have far more of them than u has


@dataclass
class Account:
    """The calls that one spec has asked for, with all its checks."""

    calls: int = 0
    reused_calls: int = 0
    model_seconds: float = 0.0


@dataclass
class _Batch:
    before: int
    """The evaluator's calls so far."""
    first_number: int
    """In the ledger."""
    g: Array
    outputs: Outputs | None
    """The paid model's, where they are asked for."""
    mistake: ReliabError | None = None
    """It ends the run, but only once the calls under way are stored."""


class Evaluator:
    """G(u) as a method sees it: see `kslib.estimation.task.LimitState`.

    Its own `calls` include those that another question of the command has made. The `account` has not.
    """

    def __init__(
        self,
        problem: Problem,
        executor: Executor,
        failed: FailedCalls,
        reading: Reading,
        part: Part,
        account: Account,
        max_calls: int | None,
        seed: int,
        on_calls: Callable[[int], None],
    ) -> None:
        """`on_calls` hears how many the account has gained."""
        self.problem, self.inputs, self.dimension = problem, problem.inputs, problem.inputs.dimension
        self.reading, self.part, self.account, self.failed = reading, part, account, failed
        self.max_calls, self.seed, self.site = max_calls, seed, executor.site
        self.calls = 0
        self.kept_back = 0
        """Calls of the budget that are for later questions."""
        self.failed_at: set[int] = set()
        """The keys of the points that have given it no value."""
        self.components = ComponentRecord()
        self.nearest = NearestCalls(self.dimension) if problem.free_constants else None
        self._executor, self._on_calls = executor, on_calls
        self._judge = Judge(problem, self.site, failed.tolerant)
        self._cutter = Cutter(problem.model, may_give_vectors=bool(problem.limit_state or problem.system))
        self._gathered: Outputs | None = None
        self._lengths: Lengths = {}

    @property
    def remaining(self) -> int:
        return (
            sys.maxsize if self.max_calls is None else max(self.max_calls - self.account.calls - self.kept_back, 0)
        )

    def __call__(self, u: Array) -> Array:
        if len(u) > self.remaining:
            raise BudgetExhausted
        self.reading.before_batch(self.physical(u))
        outputs = {} if self._gathered is None and self.nearest else self._gathered
        batch = _Batch(self.calls, self.reading.number(len(u)), np.empty(len(u)), outputs)
        self.components.begin(len(u))
        start, busy = time.perf_counter(), 0.0
        for job, outcome in self._executor.map(self._jobs(u, batch)):
            busy += outcome.seconds
            self.reading.ledger.keep_files(outcome.files)
            self._cutter.learn(len(job.rows), job.step, outcome.seconds)
            self._settle(batch, job, outcome)
        self.account.model_seconds += min(busy, time.perf_counter() - start)
        if batch.mistake:
            raise batch.mistake
        self.failed.raise_if_stopping()
        if lengths := self._judge.lengths:
            self._cutter.expect(count_numbers(lengths))
        self.components.end(u)
        if self.nearest and batch.outputs:
            self.nearest.add(u, batch.g, batch.outputs)
        return batch.g

    @contextmanager
    def gathering(self) -> Iterator[Outputs]:
        """The paid model's outputs of the one batch that is called within: (n,) or (n, m), NaN where a call failed.

        Without a `model` they are the limit state's own. Where every call failed, there may be none.
        """
        outputs: Outputs = {}
        self._gathered = outputs
        try:
            yield outputs
        finally:
            self._gathered = None

    def physical(self, u: Array) -> Iterator[Values]:
        """The points of a batch, in blocks."""
        size = max(_BLOCK_NUMBERS // count_numbers(self.part.inputs), 1)
        return (self.inputs.to_physical(u[first : first + size], strict=True) for first in range(0, len(u), size))

    def stored_outcome(self, values: Values, rows: Indices) -> Outcome:
        """Formulas that share their points store nothing else, as each is evaluated again for nothing."""
        if self._stores_points_alone:
            return call(self.problem.model, values, self.site, tolerant=True)
        return self.reading.ledger.blocks.outcome(rows)

    def keep_judgment(self, values: Values, rows: Indices, g: Array, rejections: dict[int, str]) -> None:
        """The g of stored calls, where the ledger has another."""
        ledger, part = self.reading.ledger, self.part
        if ledger.path and part.judge and not np.array_equal(g, ledger.blocks.judged(rows, part.judge), True):
            ledger.append(judged_record(part.number, keys_of(values, part.inputs), g, rejections))

    def warnings(self) -> list[str]:
        """Of calls that may not all be the model's."""
        files, uses_stored = self.reading.ledger.files, self.account.reused_calls or self.reading.has_earlier
        return [*files.warnings(), *(files.doubts if uses_stored else ()), *self._executor.doubts()]

    @property
    def _stores_points_alone(self) -> bool:
        return self.part.judge is None and self.problem.model.kind == "formula"

    def _jobs(self, u: Array, batch: _Batch) -> Iterator[Job]:
        """The pieces that the ledger cannot answer, until failed calls or a mistake stop the run."""
        first = 0
        for points in self.physical(u):
            count = count_points(points)
            for piece, step in self._cutter.cut(count, batch.before + first):
                rows = np.arange(first + piece.start, first + piece.stop)
                job = Job(rows, points if len(rows) == count else select(points, piece), step, self.failed.tolerant)
                places, stored = self.reading.recall(job.values)
                if len(places):
                    known, job = job.only(places), job.only(np.delete(np.arange(len(rows)), places))
                    self._settle(batch, known, self.stored_outcome(known.values, stored), stored)
                if self.failed.stopping or batch.mistake:
                    return
                if len(job.rows):
                    yield job
            first += count

    def _settle(self, batch: _Batch, job: Job, outcome: Outcome, stored: Indices | None = None) -> None:
        """Turn a piece's outputs into g, store it unless it is among the `stored` rows, and count it."""
        rows, values, step, _ = job
        g, faults = np.full(len(rows), np.nan), outcome.faults
        try:
            if not batch.mistake:
                judged = self._judge(values, outcome, step)
                g, faults = self._combine(rows, judged.outputs) if judged.outputs else g, judged.faults
        except ReliabError as error:
            batch.mistake = error
        finally:  # a mistake in the limit state must not cost the model's call
            rejections = {row: fault.cause for row, fault in faults.items() if row not in outcome.faults}
            if stored is None:
                self._store(batch.first_number, job, outcome, g, rejections)
        free: set[int] = set()
        if stored is not None and not batch.mistake:
            free = set(np.flatnonzero(self.reading.meet(batch.first_number + rows, stored)).tolist())
            self.keep_judgment(values, stored, g, rejections)
        self.calls, counted = self.calls + len(rows), len(rows) - len(free)
        self.account.calls += counted
        self.account.reused_calls += counted * (stored is not None)
        if not batch.mistake:
            batch.g[rows] = g
            if batch.outputs is not None and len(faults) < len(rows):
                _gather(batch.outputs, len(batch.g), rows, outcome.outputs, rows[list(faults)])
            self._count_failed(batch, job, faults, rejections, free)
        self._on_calls(counted)

    def _count_failed(
        self, batch: _Batch, job: Job, faults: dict[int, Fault], rejections: dict[int, str], free: set[int]
    ) -> None:
        for row in sorted(faults):
            batch.g[job.rows[row]], number = self.failed.value, batch.before + int(job.rows[row]) + 1
            fault = replace(faults[row], is_own=row in rejections or self.problem.model.kind == "formula")
            self.failed.add(number, fault, job.values, row, row not in free)
        if faults and self.reading.is_shared:
            self.failed_at.update(keys_of(select(job.values, np.array(list(faults))), self.part.inputs).tolist())

    def _store(self, first_number: int, job: Job, outcome: Outcome, g: Array, rejections: dict[int, str]) -> None:
        count, outputs, faults = len(g), outcome.outputs, {row: f.cause for row, f in outcome.faults.items()}
        if self._stores_points_alone:
            outputs, faults = {}, {}
        self._lengths = lengths = lengths_of(outputs) or self._lengths
        if not self.reading.keeps(
            count, count_numbers(self.part.inputs) + count_numbers(lengths) + 2, outcome.seconds
        ):
            return
        results = outputs.values() or [np.full((count, count_numbers(lengths)), np.nan)]
        table = np.column_stack(
            [first_number + job.rows, *(job.values[name] for name in self.part.inputs), *results, g]
        )
        block = Block(self.part, lengths, table, faults, rejections)
        if faults and not self.failed.tolerant:  # the points after it may not have been called
            block = block.only(np.union1d(np.flatnonzero(outcome.answered(count)), list(faults)))
        self.reading.add(block, outcome.seconds)

    def _combine(self, rows: Indices, components: Outputs) -> Array:
        if self.problem.system is None:
            return components["g"]
        g, involved = self.problem.system(components)
        self.components.add(rows, components, g, involved)
        return g


def _gather(whole: Outputs, count: int, rows: Indices, piece: Outputs, failed: Indices) -> None:
    for name, part in piece.items():
        if name not in whole:
            whole[name] = np.full((count, *part.shape[1:]), np.nan)
        whole[name][rows] = part
        whole[name][failed] = np.nan
