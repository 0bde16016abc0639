"""Stopping criteria. Each is asked once a step, with the new surrogate and its candidates."""

import math
from collections.abc import Callable

import numpy as np

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.estimation.estimate import Surrogate
from kslib.estimation.task import Task
from kslib.learning.candidates import Candidates
from kslib.learning.metamodel import Metamodel

Criterion = Callable[[Metamodel, Candidates], bool]

FEWEST_FRESH_CALLS = 12
_WORST_SHIFT = 2.0
_HOPELESS_SHARE, _HOPELESS_STEPS = 0.8, 10


def narrow_bounds(task: Task, tolerance: float, phase: str = "learning") -> Criterion:
    def criterion(metamodel: Metamodel, candidates: Candidates) -> bool:
        task.report(phase, candidates.pf, candidates.bounds, **metamodel.details())
        return candidates.is_within(tolerance)

    return criterion


class Twice:
    """Met when another criterion has been met in two steps running."""

    def __init__(self, criterion: Criterion) -> None:
        self._criterion = criterion
        self.met_once = False

    def __call__(self, metamodel: Metamodel, candidates: Candidates) -> bool:
        before, self.met_once = self.met_once, self._criterion(metamodel, candidates)
        return before and self.met_once


class FreshCalls:
    """Judges a surrogate by the calls that were made near its limit-state surface, before it was fitted to them."""

    def __init__(self, design: ExperimentalDesign) -> None:
        self._design = design
        self._last: tuple[Surrogate, Candidates, int] | None = None
        self._shifts: Array = np.empty(0)
        self._recent, self._poor_steps = FEWEST_FRESH_CALLS, 0

    def __len__(self) -> int:
        return len(self._shifts)

    @property
    def misplaced(self) -> float | None:
        """The share of pf on the wrong side, by the last two batches."""
        return float(self._shifts[-self._recent :].mean()) if len(self) else None

    @property
    def hopeless(self) -> bool:
        return self._poor_steps >= _HOPELESS_STEPS

    def update(self, metamodel: Metamodel, candidates: Candidates) -> None:
        """Hold the calls since the last update against the surrogate of that time."""
        if self._last is not None:
            surrogate, before, known = self._last
            predicted, true = surrogate(self._design.u[known:]), self._design.g[known:]
            telling = before.near_surface(predicted) | ((predicted <= 0) != (true <= 0))
            self._shifts = np.append(self._shifts, _shifts(before, np.abs(true - predicted)[telling]))
            self._recent = max(self._recent, 2 * len(true))
            self._poor_steps = self._poor_steps + 1 if (self.misplaced or 0) > _HOPELESS_SHARE else 0
        self._last = metamodel.surrogate, candidates, len(self._design)

    def agree(self, target_cov: float) -> bool:
        """Errors of both signs cancel in pf, and the better the more calls on the surface the fit rests on."""
        return len(self) >= FEWEST_FRESH_CALLS and (self.misplaced or 0) <= target_cov / 4 * math.sqrt(len(self))


def _shifts(candidates: Candidates, errors: Array) -> Array:
    """For each error of prediction, the share by which pf would move if it were made everywhere."""
    if candidates.pf == 0:
        return np.full(len(errors), _WORST_SHIFT)
    band = candidates.mass_below(errors) - candidates.mass_below(-errors)
    return np.minimum(band / (2 * candidates.pf), _WORST_SHIFT)
