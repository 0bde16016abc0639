"""Importance sampling with capped weights, and runs of subset simulation for what the cap cuts off.

The cap keeps the draws' scatter honest, and the runs need no density. So the sum is unbiased however much of the
failure domain the density misses, and comes down to subset simulation alone where it misses all.
"""

import math

import numpy as np

from kslib.arrays import Array, Function
from kslib.sampling.levels import Level
from kslib.sampling.mixture import Mixture
from kslib.sampling.regions import belongs
from kslib.sampling.strata import Stratum, Variance

_CONTRADICTION = 2.0  # standard errors


class CappedSample:
    """Nothing is cut off within the `regions`, which the levels may not reach. A run takes about `run_calls`."""

    def __init__(self, density: Mixture, cap: float, regions: list[Array], run_calls: int) -> None:
        self._density, self._cap, self._regions, self.run_calls = density, cap, regions, run_calls
        self.draws = self.runs = 0
        self.failures: Array = density.means[:0]
        self.weights: Array = np.empty(0)
        self._kept: Array = np.empty(0)
        self._families: Array = np.empty((2, 0))  # what each adds to its run's pf, and to the part that is cut off

    def draw(self, g: Function, count: int, rng: np.random.Generator) -> None:
        u = self._density.sample(count, rng)[0]
        u = u[g(u) <= 0]
        weights = self._density.weights(u)
        self.draws += count
        self.failures, self.weights = np.vstack([self.failures, u]), np.append(self.weights, weights)
        self._kept = np.append(self._kept, weights * self._share_kept(u))

    def add_run(self, last: Level) -> None:
        masses = last.masses * (last.g <= 0)
        totals = [np.bincount(last.roots, part) for part in (masses, masses * (1 - self._share_kept(last.u)))]
        self._families, self.runs = np.hstack([self._families, totals]), self.runs + 1

    def strata(self) -> tuple[Stratum, Stratum]:
        """The draws' and the runs'. Families are nearly independent. Half of a typical one is imagined as cut."""
        kept, (whole, cut) = self._kept / self.draws, self._families / max(self.runs, 1)
        drawn = Variance(kept @ kept - kept.sum() ** 2 / self.draws, (self._cap / self.draws) ** 2, self.draws)
        typical = whole @ whole / whole.sum() if whole.any() else kept.sum()
        levels = Variance(cut @ cut, (typical / 2) ** 2, max(self.runs, 1) * self.run_calls)
        return (
            Stratum(float(kept.sum()), drawn, float(kept.max(initial=0))),
            Stratum(float(cut.sum()), levels, float(cut.max(initial=0))),
        )

    @property
    def contradicted(self) -> bool:
        """Whether far more was cut off the draws than the runs have found."""
        cut, levels = (self.weights - self._kept) / self.draws, self.strata()[1]
        return bool(cut.sum() - levels.pf > _CONTRADICTION * math.sqrt(cut @ cut + levels.variance.total))

    def _share_kept(self, u: Array) -> Array:
        return np.where(
            belongs(u, self._regions), 1.0, np.minimum(self._cap / (self._density.weights(u) + 1e-300), 1)
        )
