"""The one gateway to the user's model. It alone counts, keeps the budget, journals and applies `on_error`."""

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.errors import BudgetExhausted, ModelError
from kslib.evaluation.calls import Fault, Outcome, call
from kslib.evaluation.components import ComponentRecord
from kslib.evaluation.failures import FailedCalls
from kslib.evaluation.journal import Journal
from kslib.evaluation.pieces import Cutter
from kslib.evaluation.pools import Job, Pool
from kslib.evaluation.problem import Problem, physical_columns
from kslib.models.model import Outputs, Values, select

_BLOCK_NUMBERS = 2**22  # physical values held at once: a field can have far more of them than u has


@dataclass
class _Batch:
    before: int
    """The calls of the run so far."""
    g: Array
    involved: dict[str, Mask] = field(default_factory=dict)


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
        self._problem, self._pool, self._failed, self._journal = problem, pool, failed, journal
        self._on_calls, self._cutter = on_calls, Cutter(problem.model)
        self._width = len(physical_columns(problem.inputs))
        self._component_names: set[str] = set()

    @property
    def failed_calls(self) -> int:
        return self._failed.count

    @property
    def remaining(self) -> int:
        return sys.maxsize if self.max_calls is None else self.max_calls - self.calls

    def __call__(self, u: Array) -> Array:
        if len(u) > self.remaining:
            raise BudgetExhausted
        batch = _Batch(self.calls, np.empty(len(u)))
        start, busy = time.perf_counter(), 0.0
        for (rows, values, step), outcome in self._pool.map(self._jobs(u, batch)):
            busy += outcome.seconds
            self._cutter.learn(len(rows), step, outcome.seconds)
            self._settle(batch, rows, values, outcome)
        self.model_seconds += min(busy, time.perf_counter() - start)
        self._failed.raise_if_stopping()
        if batch.involved:
            self.components.add(u, batch.g, batch.involved)
        return batch.g

    def require_a_value(self) -> None:
        """At the end of a run: one in which every call failed says nothing of the structure."""
        self._failed.raise_if_all(self.calls)

    def _jobs(self, u: Array, batch: _Batch) -> Iterator[Job]:
        """The pieces that the journal cannot answer, until failed calls stop the run."""
        block = max(_BLOCK_NUMBERS // self._width, 1)
        for first in range(0, len(u), block):
            points, count = self.inputs.to_physical(u[first : first + block]), min(block, len(u) - first)
            for piece, step in self._cutter.cut(count, batch.before + first):
                rows = np.arange(first + piece.start, first + piece.stop)
                values = points if len(rows) == count else select(points, piece)
                if recalled := self._journal and self._journal.recall(values):
                    known, outcome, stored_g = recalled
                    self.reused_calls += len(known)
                    self._settle(batch, rows[known], select(values, known), outcome, stored_g)
                    missing = np.delete(np.arange(len(rows)), known)
                    rows, values = rows[missing], select(values, missing)
                if self._failed.stopping:
                    return
                if len(rows):
                    yield Job(rows, values, step)

    def _settle(
        self, batch: _Batch, rows: Indices, values: Values, outcome: Outcome, stored_g: Array | None = None
    ) -> None:
        """Turn a piece's outputs into g, store it, and count it."""
        g = np.full(len(rows), np.nan)
        faults = outcome.faults
        try:
            components, faults = self._judge(values, outcome)
            if components:
                g = components["g"] if self._problem.system is None else self._combine(batch, rows, components)
        finally:  # a mistake in the limit state must not cost the solver's call
            if self._journal and (stored_g is None or not np.array_equal(g, stored_g, equal_nan=True)):
                self._journal.store(values, outcome, g, faults, self._failed.tolerant, self._width)
        batch.g[rows] = g
        for row in sorted(faults):
            batch.g[rows[row]] = self._failed.value
            self._failed.add(batch.before + int(rows[row]) + 1, faults[row], values, row)
        self.calls += len(rows)
        self._on_calls(self.calls)

    def _judge(self, values: Values, outcome: Outcome) -> tuple[Outputs, dict[int, Fault]]:
        if self._problem.limit_state is None:
            return outcome.outputs, outcome.faults
        if outcome.faults:  # a solver's piece is one point
            return {}, outcome.faults
        both = {**values, **outcome.outputs}
        judged = call(self._problem.limit_state, both, self._pool.site, self._failed.tolerant)
        return judged.outputs, judged.faults

    def _combine(self, batch: _Batch, rows: Indices, components: Outputs) -> Array:
        assert self._problem.system is not None
        self._component_names = self._component_names or set(components)
        if changed := self._component_names ^ set(components):
            raise ModelError(f"the limit state returns the component `{min(changed)}` only in some calls")
        g, involved = self._problem.system(components)
        for name, mask in involved.items():
            if name not in batch.involved:
                batch.involved[name] = np.zeros(len(batch.g), dtype=bool)
            batch.involved[name][rows] = mask
        return g
