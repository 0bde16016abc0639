"""One question's view of the shared calls: their places in its space, and its own G."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.calls.calling import Fault, Outcome, call
from kslib.calls.evaluator import Block, Evaluator
from kslib.calls.executors.executor import Job, Pool
from kslib.calls.failures import FailedCalls, OnError
from kslib.calls.problem import Problem, physical_columns
from kslib.calls.shared import Account, SharedCalls, SharedCheck
from kslib.errors import ModelError
from kslib.estimation.earlier import Earlier, EarlierCheck
from kslib.inputs.locating import locate, log_density
from kslib.inputs.space import InputSpace
from kslib.models.model import Values, as_matrix
from kslib.models.outputs import by_element

_MOST_PLACED = 20_000  # calls, and numbers in thousands: a surrogate learns from far fewer


class Places:
    """The first shared calls as points u of one space."""

    def __init__(self, shared: SharedCalls, inputs: InputSpace, rng: np.random.Generator) -> None:
        self.shared, self.inputs, self._rng = shared, inputs, rng
        theirs, constants = {name: i for i, name in enumerate(shared.columns)}, by_element(inputs.constants)
        self._order = np.array([theirs.get(name, -1) for name in physical_columns(inputs)])
        self._constants = {theirs[name]: value for name, value in constants.items() if name in theirs}
        self._most = min(_MOST_PLACED, 1000 * _MOST_PLACED // len(self._order))
        self.u: Array = np.empty((0, inputs.dimension))
        self.found: Mask = np.empty(0, dtype=bool)
        """Whether the space holds each, with its constants."""
        self._rows: dict[bytes, int] = {}

    def update(self, rows: Indices | None = None, u: Array | None = None) -> None:
        """Place the new calls. Some `rows` may be known to be the points `u`."""
        first, end = len(self.u), min(self.shared.lasting, self._most)
        placed, found = np.full((end - first, self.inputs.dimension), np.nan), np.ones(end - first, dtype=bool)
        if rows is not None and u is not None:
            self._rows.update(
                (point.tobytes(), row) for point, row in zip(u, rows.tolist(), strict=True) if row < end
            )
            new = (first <= rows) & (rows < end)
            placed[rows[new] - first] = u[new]
        if len(rest := np.flatnonzero(np.isnan(placed[:, 0]))):
            placed[rest], found[rest] = locate(self.inputs, self._in_own_columns(first + rest), self._rng)
            for column, value in self._constants.items():
                found &= self.shared.x[first:end, column] == value
            self._rows.update((placed[row].tobytes(), first + row) for row in rest.tolist() if found[row])
        self.u, self.found = np.vstack([self.u, placed]), np.append(self.found, found)

    def rows_of(self, u: Array) -> Indices:
        """-1 for a point that is no call."""
        return np.array([self._rows.get(point.tobytes(), -1) for point in u], dtype=np.intp)

    def exactly(self, values: Values, rows: Indices) -> Values:
        """Physical values, with those of the calls in `rows`. The way through u would round them."""
        if not len(known := np.flatnonzero(rows >= 0)):
            return values
        x, stored = as_matrix(values), self._in_own_columns(rows[known])
        x[known] = np.where(np.isnan(stored), x[known], stored)
        return self.inputs.split(x)

    def _in_own_columns(self, rows: Indices) -> Array:
        return np.where(self._order >= 0, self.shared.x[rows][:, self._order], np.nan)


class _SharingPool(Pool):
    def __init__(self, problem: Problem, shared: SharedCalls, account: Account, tolerant: bool) -> None:
        super().__init__(problem.model, shared.evaluator.site, tolerant)
        self._shared, self._account = shared, account
        self.known: Indices | None = None
        """The rows of the next batch, where it only looks at calls again."""
        self.rows: Indices = np.empty(0, dtype=np.intp)
        """Those of the last."""

    def map(self, jobs: Iterator[Job]) -> Iterator[tuple[Job, Outcome]]:
        if not (listed := list(jobs)):
            return
        if self.known is None:
            x = np.vstack([self._shared.points(job.values) for job in listed])
            self.rows = self._shared.rows_at(x, self._account)
        else:
            self.rows = self.known
        for job in listed:
            yield job, self.outcome(job.values, self.rows[job.rows], self.tolerant)

    def outcome(self, values: Values, rows: Indices, tolerant: bool) -> Outcome:
        if self.model.kind == "formula":
            return call(self.model, values, self.site, tolerant)
        return self._shared.outcome(rows)


class OwnFault(ModelError):
    """One question's limit state has no value at a call. Other questions can go on."""

    def __init__(self, message: str, problem: Problem | None = None) -> None:
        super().__init__(message)
        self.problem = problem


class _SeenFailures(FailedCalls):
    """The model's own are told of as they happen, and its hopeless start is noticed there too."""

    def __init__(self, on_error: OnError, problem: Problem) -> None:
        super().__init__(on_error, None, lambda text: None, problem.model.advice)
        self._problem, self.has_worked = problem, False
        self.latest: dict[int, str] = {}
        """The causes, by the calls' numbers."""

    @property
    def stopping(self) -> bool:
        return super().stopping and not (self.tolerant and self.has_worked)

    def add(self, number: int, fault: Fault, values: Values, row: int) -> None:
        super().add(number, fault, values, row)
        self.latest[number] = fault.cause

    def raise_if_stopping(self) -> None:
        try:
            super().raise_if_stopping()
        except ModelError as error:
            raise OwnFault(str(error), self._problem) from None


class SharingEvaluator(Evaluator):
    """Its own `calls` include those that were answered for nothing; the `account` has those that were paid for."""

    def __init__(
        self,
        problem: Problem,
        places: Places,
        account: Account,
        on_error: OnError,
        max_calls: int | None,
        seed: int,
    ) -> None:
        self._seen = failed = _SeenFailures(on_error, problem)
        self._sharing = _SharingPool(problem, places.shared, account, failed.tolerant)
        super().__init__(problem, self._sharing, failed, None, max_calls, seed, lambda calls: None)
        self._paying = places.shared.evaluator
        self.places, self.account, self._looking, self._learns = places, account, False, False
        self.failed_at: dict[bytes, str] = {}
        """The calls that gave this question no value, whoever has paid for them, with the causes."""
        self.kept_back = 0
        """Calls of the budget that are for other questions."""

    @property
    def remaining(self) -> int:
        if self._looking or self.max_calls is None:
            return sys.maxsize
        return max(self.max_calls - self.account.calls - self.kept_back, 0)

    def warnings(self) -> list[str]:
        return self._paying.warnings()

    @contextmanager
    def looking_again(self) -> Iterator[None]:
        """Within, G is asked only at points that are calls already. That is free, and is not counted."""
        calls, self._looking = self.calls, True
        try:
            yield
        finally:
            self.calls, self._looking, self._sharing.known = calls, False, None

    def earlier(self, support: str) -> Earlier | None:
        """The shared calls so far, with the stages among them that were drawn over the same `support`."""
        places, shared = self.places, self.places.shared
        places.update()
        self._learns = True  # a sampler's many calls are not worth placing
        if not len(rows := np.flatnonzero(places.found)):
            return None
        u = places.u[rows]
        values = places.exactly(self.inputs.to_physical(u), rows)
        outcome = self._sharing.outcome(values, rows, tolerant=True)
        g, faults = self.judge_apart(values, outcome)
        g[list(faults)] = self.value_of_failed
        if not (usable := ~np.isnan(g)).any():
            return None
        rows, u, checks = rows[usable], u[usable], []
        self._seen.has_worked |= bool(np.isfinite(g).any())
        for check in shared.checks.values():
            if check.support == support and np.isin(check.rows, rows).all():
                at = np.searchsorted(rows, check.rows)
                masses = np.exp(np.minimum(check.log_volumes + log_density(self.inputs, u[at]), 50)) / len(at)
                checks.append(EarlierCheck(at, masses))
        outputs = {name: part[usable] for name, part in outcome.outputs.items()}
        return Earlier(u, g[usable], shared.may_probe(rows), outputs, tuple(checks))

    def keep_check(self, support: str, u: Array, masses: Array) -> None:
        """See `kslib.estimation.task.OnCheck`."""
        if (rows := self.places.rows_of(u)).min() >= 0:
            log_volumes = np.log(masses + 1e-300) - log_density(self.inputs, u)
            self.places.shared.checks[u[0].tobytes()] = SharedCheck(support, rows, log_volumes)

    def _evaluate(self, u: Array, outputs: dict[str, Array] | None) -> Array:
        self._sharing.known = self.places.rows_of(u) if self._looking else None
        before, values = self.calls, super()._evaluate(u, outputs)
        while self._seen.latest:
            number, cause = self._seen.latest.popitem()
            self.failed_at[self.places.shared.x[self._sharing.rows[number - before - 1]].tobytes()] = cause
        if len(u) and not self._looking and self._learns:
            self.places.update(self._sharing.rows, u)
        return values

    def _blocks(self, u: Array) -> Iterator[Block]:
        if (rows := self._sharing.known) is None:
            return super()._blocks(u)
        assert rows.min(initial=0) >= 0
        return iter([(0, self.places.exactly(self.inputs.to_physical(u), rows))])
