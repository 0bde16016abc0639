"""What calls of the true model say against a frozen surrogate, beyond the band that its check can resolve."""

import numpy as np

from kslib.arrays import Array, Mask
from kslib.methods.estimate import Points
from kslib.methods.verification.frozen import Frozen

_CHECKED_BAND = 3.0  # times pf: up to this level the check sees what the surrogate misses
_SURPRISING_LEVEL = 30.0  # times pf: short of this, a miss can be the surrogate's usual error
_OUTLYING = 4.5  # times the median residual: three standard deviations
_MOST_SUSPECTS = 3
_CONTRACTION = 0.6


class Evidence:
    def __init__(self, frozen: Frozen, rng: np.random.Generator) -> None:
        self._frozen = frozen
        self._band, self._surprising = frozen.level(_CHECKED_BAND, rng), frozen.level(_SURPRISING_LEVEL, rng)
        self._tried: set[bytes] = set()

    def known(self, u: Array) -> Mask:
        """Whether a failure at each point would be the check's to count."""
        return self._frozen.surrogate(u) <= self._band

    def leads(self, calls: Points, suspected: bool = False) -> Array:
        """The failures that the surrogate cannot explain, the most surprising first."""
        if len(calls.g) == 0:
            return calls.u
        predicted, outlying = self._compare(calls)
        odd = suspected | outlying | (predicted > self._surprising)
        rows = np.flatnonzero((calls.g <= 0) & (predicted > self._band) & odd)
        return calls.u[rows[np.argsort(-predicted[rows])]]

    def recurrences(self, calls: Points, plausible: Mask) -> Array:
        """Points beyond the band that would fail if the worst residuals recurred there.

        A step in g on a hundredth of the boundary can double pf, and hardly a call of the check would fail for
        it. But a call anywhere behind the step shows it in its value.
        """
        if len(calls.g) == 0 or self._band == 0:
            return calls.u[:0]
        predicted, outlying = self._compare(calls)
        shortfall = predicted - calls.g
        # A failure beyond the band is a lead already.
        suspect = outlying & (shortfall > 1.3 * self._band) & ((calls.g > 0) | (predicted <= self._band))
        rows = np.flatnonzero(suspect)
        points = []
        for row in rows[np.argsort(-shortfall[rows])][:_MOST_SUSPECTS]:
            if calls.u[row].tobytes() not in self._tried:
                self._tried.add(calls.u[row].tobytes())
                level = max(min(0.7 * shortfall[row], self._surprising), 1.1 * self._band)
                points.append(self._frozen.slide(calls.u[row] * (1 if plausible[row] else _CONTRACTION), level))
        u = np.reshape(points, (-1, calls.u.shape[1]))
        return u[~self.known(u)] if len(u) else u

    def _compare(self, calls: Points) -> tuple[Array, Mask]:
        """The predictions, and whether each call is far lower than its peers' residuals allow."""
        predicted = self._frozen.surrogate(calls.u)
        shortfall = predicted - calls.g
        finite = np.abs(shortfall[np.isfinite(shortfall)])
        return predicted, shortfall > (_OUTLYING * np.median(finite) if len(finite) else 0.0)
