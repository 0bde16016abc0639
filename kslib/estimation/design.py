"""The experimental design: the true-model calls that a surrogate learns from."""

import numpy as np

from kslib.arrays import Array
from kslib.errors import BudgetExhausted
from kslib.estimation.estimate import Points
from kslib.estimation.task import LimitState


class ExperimentalDesign:
    """Every call made so far."""

    def __init__(self, limit_state: LimitState) -> None:
        self._limit_state = limit_state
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

    def usable(self) -> Points:
        """The points that can be fitted: a failed call has a sign but no value."""
        finite = np.isfinite(self.g)
        return Points(self.u, self.g) if finite.all() else Points(self.u[finite], self.g[finite])
