"""What the loop asks of a surrogate."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kslib.arrays import Array, Indices, Mask
from kslib.estimation.estimate import Points


@dataclass(frozen=True)
class Verdicts:
    """What a surrogate says of n points."""

    failed: Mask
    scenarios: Mask
    """(n, k): whether each point fails in each of k plausible versions of the surrogate."""
    doubt: Array
    """The probability that a point's class is wrong: from 0 to 1/2."""


class Predictor(Protocol):
    """A fitted surrogate that knows its own uncertainty."""

    def predict(self, u: Array) -> Array: ...

    def pessimistic(self, u: Array) -> Array:
        """The lowest plausible value, in any units that keep its sign."""

    def judge(self, u: Array) -> Verdicts: ...

    def coherence(self, u: Array) -> float:
        """The share of the scenarios' range of pf that is plausible, given a sample of the doubtful points."""

    def choose(self, u: Array, doubt: Array, count: int, rng: np.random.Generator) -> Indices:
        """The `count` rows most worth a call, from a sample of the misclassified mass."""


def typical_size(points: Points) -> float:
    """Of g in the earliest calls: later ones crowd at zero."""
    sizes = np.abs(points.g)
    return float(np.median(sizes[: 2 * points.u.shape[1] + 10]) or sizes.max() or 1)
