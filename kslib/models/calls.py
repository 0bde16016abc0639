"""Calling a model on one piece of a batch. This is the part that runs on a worker."""

import time
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from kslib.models.model import CallFailed, Model, Outputs, Site, Values, count_points, select


@dataclass(frozen=True)
class Fault:
    message: str
    directory: Path | None = None
    """What a solver left behind."""


@dataclass(frozen=True)
class Outcome:
    outputs: Outputs
    """NaN in the rows that have no value."""
    faults: dict[int, Fault] = field(default_factory=dict)
    seconds: float = 0.0


def call(model: Model, values: Values, site: Site, tolerant: bool) -> Outcome:
    """Evaluate every point and say which failed; unless `tolerant`, give up at the first that raises."""
    start = time.perf_counter()
    count = count_points(values)
    step = 1 if model.kind in ("pointwise", "program") else count
    pending = [(first, first + step) for first in reversed(range(0, count, step))]
    outputs: Outputs = {}
    faults: dict[int, Fault] = {}
    unplaced = None
    while pending and (tolerant or not faults):
        first, end = pending.pop()
        try:
            part = model(values if end - first == count else select(values, slice(first, end)), site)
        except CallFailed as failure:
            if end - first == 1:
                faults[first] = Fault(str(failure), failure.directory)
            else:  # halve the points until the one that raises stands alone
                unplaced = unplaced or f"in a batch of {count} points that starts with this one, {failure}"
                pending += [((first + end) // 2, end), (first, (first + end) // 2)]
            continue
        if end - first == count:
            outputs = part
            continue
        for name, column in part.items():
            if name not in outputs:
                outputs[name] = np.full(count, np.nan)
            outputs[name][first:end] = column
    if unplaced and not faults and not tolerant:
        faults[0] = Fault(unplaced)
    if tolerant or not faults:
        _add_missing_values(outputs, faults)
    return Outcome(outputs, faults, time.perf_counter() - start)


def _add_missing_values(outputs: Outputs, faults: dict[int, Fault]) -> None:
    for name, column in outputs.items():
        missing = np.isnan(column)
        if missing.any():
            fault = Fault(f"{name} is NaN")
            for row in np.flatnonzero(missing).tolist():
                faults.setdefault(row, fault)
