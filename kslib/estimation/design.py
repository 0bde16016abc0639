"""The experimental design: the true-model calls that a surrogate learns from."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from kslib.arrays import Array
from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import Forerunner, Points
from kslib.estimation.task import LimitState, OnCheck


class ExperimentalDesign:
    """Every call made so far, shared by learning and verification so that none is wasted."""

    def __init__(self, limit_state: LimitState, on_check: OnCheck = lambda u, masses, first: None) -> None:
        self._limit_state, self.on_check = limit_state, on_check
        self.forerunners: list[Forerunner] = []
        """Checks among the earlier calls, which may count towards the next surrogate's."""
        self.u: Array = np.empty((0, limit_state.dimension))
        self.g: Array = np.empty(0)
        self.reserved = 0
        """Calls of the budget that are kept back for a later phase."""

    def __len__(self) -> int:
        return len(self.g)

    @property
    def remaining(self) -> int:
        return max(self._limit_state.remaining - self.reserved, 0)

    @property
    def has_failure(self) -> bool:
        return bool((self.g <= 0).any())

    @contextmanager
    def on_hold(self) -> Iterator[None]:
        """A learner then fits what is there, and adds nothing."""
        reserved, self.reserved = self.reserved, sys.maxsize
        try:
            yield
        finally:
            self.reserved = reserved

    @property
    def is_on_hold(self) -> bool:
        return self.reserved == sys.maxsize

    def evaluate_affordable(self, u: Array) -> None:
        """As many of the points as the budget allows."""
        if len(u := u[: self.remaining]):
            self.evaluate(u)

    def evaluate(self, u: Array) -> Array:
        """Call the true model on one batch and keep the values."""
        if len(u) > self.remaining:
            raise BudgetExhausted
        values = self._limit_state(u)
        self.add(u, values)
        return values

    def add(self, u: Array, values: Array) -> None:
        """Keep calls that were made elsewhere."""
        self.u, self.g = np.vstack([self.u, u]), np.concatenate([self.g, values])

    def add_new(self, u: Array, values: Array) -> None:
        """Those of them that the design lacks."""
        known = {point.tobytes() for point in self.u}
        new = np.array([point.tobytes() not in known for point in u], dtype=bool)
        self.add(u[new], values[new])

    def usable(self) -> Points:
        """The points that can be fitted: a failed call has a sign but no value."""
        finite = np.isfinite(self.g)
        return Points(self.u, self.g) if finite.all() else Points(self.u[finite], self.g[finite])
