"""What active learning asks of a surrogate."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from kslib.arrays import Array, Mask
from kslib.estimation.estimate import Points, Surrogate

_MOST_FITTED = 1000


@dataclass(frozen=True)
class Prediction:
    """What a surrogate says of n points."""

    g: Array
    scenarios: Mask
    """(n, k): whether each point fails in each of k plausible versions of the surrogate."""
    misclassification: Array
    """(n,): the probability that the sign of `g` is wrong. It is 0 only where every scenario agrees with it."""

    @classmethod
    def by_vote(cls, g: Array, scenarios: Mask) -> "Prediction":
        """The misclassification is (1 − U_FBR)/2, with Marelli and Sudret's Eq. 8."""
        votes = np.count_nonzero(scenarios, axis=1) / scenarios.shape[1]
        overruled = (votes == 1) & (g > 0)
        return cls(g, scenarios, np.where(overruled, 0.5, np.minimum(votes, 1 - votes)))


class Metamodel(ABC):
    """A fitted surrogate of G that knows its own uncertainty. Points z are (n, m), in its own coordinates."""

    surrogate: Surrogate
    """The prediction alone, which is all that outlives the learning."""

    @abstractmethod
    def assess(self, z: Array) -> Prediction: ...

    @abstractmethod
    def lower_bound(self, z: Array) -> Array:
        """The lowest plausible value, in any units that keep its sign."""

    def pf_bounds(self, pf: float, scenario_pfs: Array, z: Array, gains: Array) -> tuple[float, float]:
        """Marelli and Sudret's Eq. 6, from each scenario's pf (k,).

        `gains` (n,) is what each candidate z is expected to add to pf, or take from it, once its sign is known.
        """
        return float(scenario_pfs.min()), float(scenario_pfs.max())

    def details(self) -> dict[str, Any]:
        """Its own keys of the result."""
        return {}


def typical_size(points: Points) -> float:
    """Of g in the earliest calls: later ones crowd at zero."""
    sizes = np.abs(points.g)
    return float(np.median(sizes[: 2 * points.u.shape[1] + 10]) or sizes.max() or 1)


def nearest_to_surface(points: Points) -> Points:
    """All calls in their order, or of a very large design those with the smallest |g|."""
    rows = np.sort(np.argsort(np.abs(points.g), kind="stable")[:_MOST_FITTED])
    return Points(points.u[rows], points.g[rows])
