"""Calling a model on one piece of a batch. This is the part that runs on a worker."""

import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from kslib.arrays import Mask
from kslib.errors import ModelError
from kslib.models.file_states import FileStates
from kslib.models.model import UNSTORED_SECONDS, CallFailed, Model, Outputs, Span, Values, count_points
from kslib.models.outputs import Lengths, lengths_of, nan_rows, require_same
from kslib.processes.site import Disturbed, Site

_MOST_DISTURBANCES = 3


@dataclass(frozen=True)
class Fault:
    message: str
    directory: Path | None = None
    """What a solver left behind."""
    of_batch: bool = False
    """Whether the point is blamed only because a batch failed, of which no point fails alone."""

    is_own: bool = False
    """Whether it is one limit state's, so that other questions can go on with the model."""

    @property
    def cause(self) -> str:
        return self.message.partition("\n")[0][:400]


@dataclass(frozen=True)
class Outcome:
    outputs: Outputs
    """NaN in the rows that have no value."""
    faults: dict[int, Fault] = field(default_factory=dict)
    seconds: float = 0.0
    left: int = 0
    """The points at the end that are still to be called, and have no rows here."""
    files: FileStates = field(default_factory=dict)
    """What these calls have shown of the model's files."""

    def answered(self, count: int) -> Mask:
        """Which of its `count` points have all outputs. After a fault, others may not have been called."""
        whole = np.full(count, bool(self.outputs))
        if self.faults:
            whole[list(self.faults)] = False
            for array in self.outputs.values():
                whole &= ~nan_rows(array)
        return whole


def call(
    model: Model, values: Values, site: Site, tolerant: bool, step: int | None = None, may_leave: bool = False
) -> Outcome:
    """Evaluate the points, `step` at a time, and say which failed; unless `tolerant`, give up at the first.

    If it `may_leave` some, a call that proves slow is not kept waiting for the others before it is stored.
    """
    count = count_points(values)
    step = 1 if model.kind in ("pointwise", "program") else step or count
    spans = [(first, min(first + step, count)) for first in range(0, count, step)]
    outcome = call_spans(model, values, spans, site, tolerant, may_leave)
    return replace(outcome, files=files) if (files := model.files_used(site)) else outcome


def call_spans(
    model: Model, values: Values, spans: list[Span], site: Site, tolerant: bool, may_leave: bool = False
) -> Outcome:
    """`call`, where the `spans` cover the points in order."""
    count, pending = count_points(values), spans
    tally, start, disturbances = _Tally(count, model.output_noun), time.perf_counter(), 0
    while pending and (tolerant or not tally.faults):
        slow = may_leave and time.perf_counter() - start > UNSTORED_SECONDS
        if slow and pending[0][0] >= tally.reached > 0:
            return tally.outcome(pending[0][0], tolerant)
        halves, done = [], 0
        try:
            for result, seconds in model.attempts(values, pending, tolerant, site):
                halves += tally.add(pending[done], result, seconds)
                done += 1
        except Disturbed:
            if (disturbances := disturbances + 1) > _MOST_DISTURBANCES:
                raise ModelError("the process that watches over the model is ended again and again") from None
        pending = halves + pending[done:]
    return tally.outcome(count, tolerant)


class _Tally:
    def __init__(self, count: int, noun: str) -> None:
        self.faults: dict[int, Fault] = {}
        self.reached = 0
        self._count, self._noun, self._seconds = count, noun, 0.0
        self._lengths: Lengths = {}
        self._outputs: Outputs = {}
        self._unplaced: tuple[int, Fault] | None = None

    def add(self, span: Span, result: Outputs | CallFailed, seconds: float) -> list[Span]:
        """Returns the halves of a span that failed, which are tried until the guilty point stands alone."""
        first, end = span
        self._seconds, self.reached = self._seconds + seconds, max(self.reached, end)
        if isinstance(result, CallFailed):
            if end - first == 1:
                self.faults[first] = Fault(str(result), result.directory)
                return []
            message = f"in a batch of {end - first} points that starts with this one, {result}"
            self._unplaced = self._unplaced or (first, Fault(message, of_batch=True))
            return [(first, (first + end) // 2), ((first + end) // 2, end)]
        if end - first == self._count:
            self._outputs = result
            return []
        if not self._outputs:
            self._lengths = lengths_of(result)
            self._outputs = {name: np.full((self._count, *part.shape[1:]), np.nan) for name, part in result.items()}
        require_same(self._lengths, lengths_of(result), self._noun)
        for name, column in result.items():
            self._outputs[name][first:end] = column
        return []

    def outcome(self, done: int, tolerant: bool) -> Outcome:
        outputs, faults = {name: column[:done] for name, column in self._outputs.items()}, self.faults
        if self._unplaced and not faults and not tolerant:
            faults.update([self._unplaced])
        if tolerant or not faults:
            _add_missing_values(outputs, faults)
        return Outcome(outputs, faults, self._seconds, self._count - done)


def _add_missing_values(outputs: Outputs, faults: dict[int, Fault]) -> None:
    for name, column in outputs.items():
        missing = nan_rows(column)
        if missing.any():
            fault = Fault(f"{name} is NaN" if column.ndim == 1 else f"an element of {name} is NaN")
            for row in np.flatnonzero(missing).tolist():
                faults.setdefault(row, fault)
