"""The one gateway to the user's model. It alone counts, keeps the budget, journals and applies `on_error`."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices
from kslib.calls.calling import Fault, Outcome
from kslib.calls.components import ComponentRecord
from kslib.calls.executors.executor import Job, Pool
from kslib.calls.failures import FailedCalls
from kslib.calls.judging import Judge
from kslib.calls.ledger.journal import Journal
from kslib.calls.ledger.used_files import UsedFiles
from kslib.calls.nearest_calls import NearestCalls
from kslib.calls.pieces import Cutter
from kslib.calls.problem import Problem, physical_columns
from kslib.calls.replay import Replay
from kslib.errors import BudgetExhausted, ReliabError, StorageError
from kslib.models.file_states import FileStates, Role, merge
from kslib.models.model import Outputs, Values, as_matrix, count_points, select
from kslib.models.outputs import count_numbers
from kslib.processes.site import Site

_BLOCK_NUMBERS = 2**22  # physical values held at once: a field can have far more of them than u has
_JUDGED_AT_ONCE = 1024

Block = tuple[int, Values]
"""Some points of a batch, after the row of the first."""


@dataclass
class _Batch:
    before: int
    """The calls of the run so far."""
    g: Array
    outputs: Outputs | None
    """The paid model's, where they are asked for."""
    mistake: ReliabError | None = None
    """It ends the run, but only once the calls under way are stored."""
    faults: dict[int, Fault] | None = None
    """Gathered in place of g, where no limit state is applied."""


class Evaluator:
    """G(u) as a method sees it: see `kslib.estimation.task.LimitState`."""

    def __init__(
        self,
        problem: Problem,
        pool: Pool,
        failed: FailedCalls,
        journal: Journal | None,
        max_calls: int | None,
        seed: int,
        on_calls: Callable[[int], None],
    ) -> None:
        self.inputs, self.dimension = problem.inputs, problem.inputs.dimension
        self.max_calls, self.seed = max_calls, seed
        self.calls = self.reused_calls = 0
        self.model_seconds = 0.0
        """The time that the run has spent waiting for the model."""
        self.components = ComponentRecord()
        self.nearest = NearestCalls(self.dimension) if problem.free_constants else None
        self.problem, self._pool, self._failed, self.journal = problem, pool, failed, journal
        self._on_calls, self._judge = on_calls, Judge(problem, pool.site, failed.tolerant)
        self._cutter = Cutter(problem.model, may_give_vectors=bool(problem.limit_state or problem.system))
        self._gathered: Outputs | None = None
        self.replay: Replay | None = None
        """Set for a method that can start again from the stored calls."""
        self.files = journal.files if journal else UsedFiles(problem.model.footprint)
        merge(self.files.states, {} if journal else dict(problem.model.footprint.known))
        self._width = len(physical_columns(problem.inputs))
        self._keep(self.files.as_in_use())
        self.on_outcome: Callable[[Indices, Values, Outcome], None] = lambda numbers, values, outcome: None
        """Hears of the model's answers as they come, with the calls' numbers."""

    @property
    def site(self) -> Site:
        return self._pool.site

    @property
    def failed_calls(self) -> int:
        return self._failed.count

    @property
    def value_of_failed(self) -> float:
        """The g of a failed call; NaN where it would stop the run."""
        return self._failed.value if self._failed.tolerant else np.nan

    @property
    def remaining(self) -> int:
        return sys.maxsize if self.max_calls is None else self.max_calls - self.calls

    def __call__(self, u: Array) -> Array:
        return self._evaluate(u, self._gathered)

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

    @contextmanager
    def tolerating(self) -> Iterator[None]:
        """Within, a failed call neither stops the run nor counts among its own."""
        failed = self._failed
        self._failed, self._pool.tolerant = failed.as_failures(), True
        try:
            yield
        finally:
            self._failed, self._pool.tolerant = failed, failed.tolerant

    def outcome_at(self, x: Array) -> Outcome:
        """The model's outputs at physical points (n, columns), for questions that judge them by themselves."""
        batch = _Batch(self.calls, np.empty(len(x)), {}, faults={})
        self._run(batch, lambda: [(0, self.inputs.split(x))])
        return Outcome(batch.outputs or {}, batch.faults or {})

    def judge_apart(self, values: Values, outcome: Outcome) -> tuple[Array, dict[int, Fault]]:
        """g and the faults of calls that this run has not made. Nothing is counted."""
        count, system = count_points(values), self.problem.system
        judged = Judge(self.problem, self._pool.site, tolerant=True)(values, outcome, _JUDGED_AT_ONCE)
        if not judged.outputs:
            return np.full(count, np.nan), judged.faults
        return np.array(system(judged.outputs)[0] if system else judged.outputs["g"]), judged.faults

    def warnings(self) -> list[str]:
        """Of calls that may not all be the model's."""
        uses_stored = self.reused_calls or (self.journal and self.journal.contents.episode.learns)
        return [*self.files.warnings(), *(self.files.doubts if uses_stored else ()), *self._pool.doubts()]

    def require_a_value(self) -> None:
        """At the end of a run: one in which every call failed says nothing of the structure."""
        self._failed.raise_if_all(self.calls)

    def close(self) -> None:
        """End the model's processes, and record what they have written since the last finished call."""
        self._pool.close()
        last = self.problem.model.files_used(self.site)
        with suppress(StorageError):
            self._keep({file: state for file, state in last.items() if state.role >= Role.WRITTEN})
            self._keep(self.files.as_left())

    def _keep(self, files: FileStates) -> None:
        if files and (news := merge(self.files.states, files)) and self.journal:
            self.journal.append(self.files.record(news))

    def _evaluate(self, u: Array, outputs: Outputs | None) -> Array:
        if len(u) > self.remaining:
            raise BudgetExhausted
        batch = _Batch(self.calls, np.empty(len(u)), {} if outputs is None and self.nearest else outputs)
        self.components.begin(len(u))
        self._run(batch, lambda: self._blocks(u))
        self.components.end(u)
        if self.nearest and batch.outputs:
            self.nearest.add(u, batch.g, batch.outputs)
        return batch.g

    def _run(self, batch: _Batch, blocks: Callable[[], Iterable[Block]]) -> None:
        if self.replay:
            self.replay.follow(as_matrix(points) for _, points in blocks())
        start, busy = time.perf_counter(), 0.0
        for job, outcome in self._pool.map(self._jobs(blocks(), batch)):
            busy += outcome.seconds
            self._keep(outcome.files)
            self._cutter.learn(len(job.rows), job.step, outcome.seconds)
            self._settle(batch, job, outcome)
        self.model_seconds += min(busy, time.perf_counter() - start)
        if batch.mistake:
            raise batch.mistake
        self._failed.raise_if_stopping()
        if lengths := self._judge.lengths:
            self._cutter.expect(count_numbers(lengths))

    def _blocks(self, u: Array) -> Iterator[Block]:
        size = max(_BLOCK_NUMBERS // self._width, 1)
        return (
            (first, self.inputs.to_physical(u[first : first + size], strict=True))
            for first in range(0, len(u), size)
        )

    def _jobs(self, blocks: Iterable[Block], batch: _Batch) -> Iterator[Job]:
        """The pieces that the journal cannot answer, until failed calls or a mistake stop the run."""
        for first, points in blocks:
            count = count_points(points)
            for piece, step in self._cutter.cut(count, batch.before + first):
                rows = np.arange(first + piece.start, first + piece.stop)
                values = points if len(rows) == count else select(points, piece)
                recalled = list(self.journal.recall(values)) if self.journal else []
                for known, outcome, stored_g in recalled:
                    self.reused_calls += len(known)
                    self._settle(batch, Job(rows[known], select(values, known), step), outcome, stored_g)
                if recalled:
                    missing = np.delete(np.arange(len(rows)), np.concatenate([known for known, *_ in recalled]))
                    rows, values = rows[missing], select(values, missing)
                if self._failed.stopping or batch.mistake:
                    return
                if len(rows):
                    yield Job(rows, values, step)

    def _settle(self, batch: _Batch, job: Job, outcome: Outcome, stored_g: Array | None = None) -> None:
        """Turn a piece's outputs into g, store it, and count it."""
        rows, values, step = job
        g, faults = np.full(len(rows), np.nan), outcome.faults
        try:
            if batch.faults is not None:
                self._judge.vet(outcome, len(rows))
                batch.faults |= {int(rows[row]): fault for row, fault in faults.items()}
            elif not batch.mistake:
                judged = self._judge(values, outcome, step)
                g, faults = self._combine(rows, judged.outputs) if judged.outputs else g, judged.faults
        except ReliabError as error:
            batch.mistake = error
        finally:  # a mistake in the limit state must not cost the model's call
            if self.journal and stored_g is None:
                self.journal.store(values, outcome, g, faults)
        if batch.mistake:
            return
        if self.journal and stored_g is not None and not np.array_equal(g, stored_g, equal_nan=True):
            self.journal.revise(values, outcome, g, faults)
        batch.g[rows] = g
        self.on_outcome(batch.before + rows, values, outcome)
        if batch.outputs is not None and len(faults) < len(rows):
            gather(batch.outputs, len(batch.g), rows, outcome.outputs, rows[list(faults)])
        for row in sorted(faults):
            batch.g[rows[row]] = self._failed.value
            self._failed.add(batch.before + int(rows[row]) + 1, faults[row], values, row)
        self.calls += len(rows)
        self._on_calls(self.calls)

    def _combine(self, rows: Indices, components: Outputs) -> Array:
        if self.problem.system is None:
            return components["g"]
        g, involved = self.problem.system(components)
        self.components.add(rows, components, g, involved)
        return g


def gather(whole: Outputs, count: int, rows: Indices, piece: Outputs, failed: Indices) -> None:
    for name, part in piece.items():
        if name not in whole:
            whole[name] = np.full((count, *part.shape[1:]), np.nan)
        whole[name][rows] = part
        whole[name][failed] = np.nan
