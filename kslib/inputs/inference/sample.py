"""Data as a likelihood sees them."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy.special import ndtri

from kslib.arrays import Array
from kslib.inputs.discrete import Count
from kslib.normal_tails import log_mass

AT_MOST, EXACT, AT_LEAST = -1, 0, 1
_GROUPS = 200


class WithDensity(Protocol):
    """A continuous marginal."""

    def log_density(self, x: Array) -> Array: ...

    def step(self, x: Array) -> tuple[Array, Array]: ...


@dataclass(frozen=True)
class Sample:
    x: Array
    """In rising order."""
    sides: Array
    """For each, whether the true value is AT_MOST that, EXACT or AT_LEAST that."""
    counts: Array
    within: tuple[float, float] | None = None
    """The range outside of which a value would not have been recorded."""

    @classmethod
    def of(cls, x: Array, sides: Array, within: tuple[float, float] | None) -> Self:
        rows, counts = np.unique(np.column_stack([x, sides]), axis=0, return_counts=True)
        return cls(rows[:, 0], rows[:, 1], counts.astype(float), within)

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the largest value that a distribution must be able to take."""
        return self.x[self.sides != AT_LEAST][0], self.x[self.sides != AT_MOST][-1]

    def log_likelihood(self, members: WithDensity | Count) -> Array:
        """Of each row of parameters, up to a constant; -inf where they describe no distribution."""
        exact, below, above = (self.sides == side for side in (EXACT, AT_MOST, AT_LEAST))
        x = self.x[exact]
        terms = log_mass(*members.step(x)) if isinstance(members, Count) else members.log_density(x)
        total = terms @ self.counts[exact]
        start, end = (members.step(np.array([x]))[0] for x in self.within) if self.within else (-np.inf, np.inf)
        if below.any():
            total += log_mass(start, members.step(self.x[below])[1]) @ self.counts[below]
        if above.any():
            total += log_mass(members.step(self.x[above])[0], end) @ self.counts[above]
        if self.within:
            total -= self.counts.sum() * log_mass(start, end)[:, 0]
        return np.where(np.isfinite(total), total, -np.inf)

    def censored_at(self, value: float, side: int) -> Self:
        return replace(self, sides=np.where((self.x == value) & (self.sides == EXACT), side, self.sides))

    def grouped(self) -> Self:
        """Many values as a few hundred means, of groups that shrink to single values towards each end."""
        parts = []
        for side in np.unique(self.sides):
            x, counts = self.x[self.sides == side], self.counts[self.sides == side]
            if len(x) > _GROUPS:
                scores = ndtri((np.cumsum(counts) - counts / 2) / counts.sum())
                groups = np.unique(np.round(_GROUPS * scores / np.ptp(scores)), return_inverse=True)[1]
                totals = np.bincount(groups, counts)
                x, counts = np.clip(np.bincount(groups, counts * x) / totals, x[0], x[-1]), totals
            parts.append(np.column_stack([x, np.full(len(x), side), counts]))
        rows = np.unique(np.vstack(parts), axis=0)
        return replace(self, x=rows[:, 0], sides=rows[:, 1], counts=rows[:, 2])
