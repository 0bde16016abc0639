"""The check of a surrogate whose fit has left some inputs unresolved.

Those act as noise of a known size, so each point has a chance to fail. That chance is the control variate, in place
of the predicted sign, and the sum is unbiased whatever the noise really is. So is a mean of such sums for one
surrogate after another, each checked before it learned from the calls, if the weights were fixed beforehand.
"""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array
from kslib.estimation.design import ExperimentalDesign
from kslib.sampling.strata import Tally, pooled
from kslib.verification.check import LEAST_VARIANCE, Check, by_values, within_reach
from kslib.verification.frozen import Frozen
from kslib.verification.verdict import Verdict

_MOST_AIMED = 0.8  # of the calls: the rest go where they would if nothing were known
_AIMED_PER_SPREAD = 1.5


class NoiseCheck(Check):
    def __init__(self, frozen: Frozen, design: ExperimentalDesign, width: float, rng: np.random.Generator) -> None:
        super().__init__(frozen, design, width, rng)
        self._pools: list[tuple[Array, Array, Array]] = []  # predicted values, masses, and a call's squared mass
        self._plan()
        predicted, masses, squares = self._pools[0]
        chances = self._chances(predicted)
        self._call_variance = float(squares @ (chances * (1 - chances)))
        self.expected_misplaced = float(masses @ np.minimum(chances, 1 - chances)) / self.expected_pf
        self._call_weight = 1 / (self._call_variance / self.expected_pf**2 + LEAST_VARIANCE)

    def calls_for(self, target_cov: float) -> int:
        """Those that this check is expected to need, beside the earlier ones."""
        pf = self.expected_pf

        def suffice(calls: int) -> bool:
            seen, imagined = self._call_variance / calls, self._imagined_variance_at(calls)
            forecast = Tally(calls * self._call_weight, pf, seen, seen, imagined, 0.0, calls, pf)
            return Verdict((pooled([*self.earlier, forecast]),)).cov <= target_cov

        return 1 + bisect_left(range(1, 10**9), True, key=suffice)

    def tally(self) -> Tally:
        terms, own = self._masses * (self._failed - self._chances(self.predicted)), self.frozen.integral
        of_integral = (own.pf * own.cov) ** 2
        pf = self.expected_pf + float(terms.sum())
        # A value tells how far the boundary has moved, if the error changes slowly across it.
        moved = np.interp(-self._residuals, self._levels, self._below) / np.interp(0.0, self._levels, self._below)
        return Tally(
            self.worth * self._call_weight,
            pf,
            float(terms @ terms) + of_integral,
            self._foreseen_variance + of_integral,
            self._imagined_variance,
            float(np.abs(terms).max()),
            self.calls,
            own.pf * float(moved.mean()) if len(moved) == self.calls else pf,
        )

    @property
    def _pools_with_earlier(self) -> bool:
        return True

    def sharpened(self) -> float:
        verdict = Verdict((self.stratum(),))
        return verdict.pf if self.elsewhere.any() else sharpened([*self.earlier, self.tally()], verdict)

    def _aimed(self, density: Array, weights: Array) -> Array:
        chances = self._chances(self._levels)
        best = weights * np.sqrt(chances * (1 - chances))  # Neyman's allocation
        share = min(_AIMED_PER_SPREAD * float(best.sum()) / min(self.frozen.rough_pf, 0.5), _MOST_AIMED)
        density = (1 - share) * density + share * best / (best.sum() + 1e-300)
        self._pools.append((self._levels, weights, weights * (weights / (density + 1e-300))))
        return density

    def _chances(self, predicted: Array) -> Array:
        return np.asarray(ndtr(-predicted / self.frozen.surrogate.noise))

    @property
    def expected_pf(self) -> float:
        """The surrogate's pf with its noise."""
        added = [masses @ (self._chances(predicted) - (predicted <= 0)) for predicted, masses, _ in self._pools]
        return self.frozen.pf + float(np.mean(added))

    @property
    def _residuals(self) -> Array:
        return (self.true - self.predicted)[np.isfinite(self.true)]

    @property
    def _foreseen_variance(self) -> float:
        predicted, _, squares = self._pools[-1]
        residuals, chances = np.sort(self._residuals), self._chances(predicted)
        failing = residuals.searchsorted(-predicted) / len(residuals) if len(residuals) else chances
        return float(squares @ (failing * (1 - chances) ** 2 + (1 - failing) * chances**2)) / self.worth


def check_of(frozen: Frozen, design: ExperimentalDesign, width: float, rng: np.random.Generator) -> Check:
    return (NoiseCheck if frozen.surrogate.noise and frozen.rough_pf else Check)(frozen, design, width, rng)


def sharpened(tallies: Sequence[Tally], verdict: Verdict) -> float:
    """Halfway from what the signs say to what the values say."""
    return within_reach((by_values(tallies) + verdict.pf) / 2, verdict) if 0 < verdict.pf < 1 / 3 else verdict.pf
