"""What calls of the true model say against a frozen surrogate, beyond the band that its check can resolve."""

import numpy as np

from kslib.arrays import Array, Function, Mask
from kslib.estimation.estimate import Points
from kslib.sampling.regions import Domain, belongs
from kslib.verification.frozen import Frozen
from kslib.verification.triage import SURPRISING_NOISE, largest_noise

_CHECKED_BAND = 3.0  # times pf: up to this level the check sees what the surrogate misses
_SURPRISING_LEVEL = 30.0  # times pf: short of this, a miss can be the surrogate's usual error
_OUTLYING = 4.5  # times the median residual: three standard deviations
_CHECKED_NOISE = 3.0  # standard deviations of a known noise, if that is farther
_MOST_SUSPECTS = 3
_CONTRACTION = 0.6
_SUSPECT_SHARE = 0.9
_DESCENT_PAIRS = 3
_PROGRESS = 0.85
_MOST_STALLS = 3
_NEGLIGIBLE_SHARE = 0.01


def surprising_level(frozen: Frozen, rng: np.random.Generator) -> float:
    """The predicted value beyond which a check would hardly meet a failure."""
    return max(frozen.level(_SURPRISING_LEVEL, rng), SURPRISING_NOISE * frozen.surrogate.noise)


class Evidence:
    def __init__(self, frozen: Frozen, rng: np.random.Generator) -> None:
        self._frozen = frozen
        self._band = max(frozen.level(_CHECKED_BAND, rng), _CHECKED_NOISE * frozen.surrogate.noise)
        self._surprising = surprising_level(frozen, rng)
        self._tried: set[bytes] = set()
        self._tried_descents: set[bytes] = set()
        self.known = Domain(lambda u: frozen.surrogate(u) - self._band)
        """Where a failure is the check's to count."""

    def in_regions(self, u: Array, centres: list[Array]) -> Mask:
        """Whether a failure at each point is for the regions' sample to count, and not for the check."""
        predicted = self._frozen.surrogate(u)
        return (predicted > self._band) & (belongs(u, centres) | (predicted > self._surprising))

    def keep_beside(self, moved: Array, point: Array) -> Array:
        """`moved`, brought back to the predicted value of `point` if that is just beyond the band."""
        after, before = self._frozen.surrogate(np.array([moved, point]))
        return self._frozen.slide(moved, before) if before <= min(after, self._surprising) else moved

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

    def descend(self, calls: Points, g: Function, limit: float, rng: np.random.Generator, batch: int = 0) -> Array:
        """A failure that the worst residuals lead down to, if there is one. No input goes beyond `limit`.

        Another mode shows in the values around it, as the lowest of a minimum, well before a call falls into it.
        """
        if len(calls.g) == 0:
            return calls.u
        predicted, outlying = self._compare(calls)
        rows = np.flatnonzero(outlying & (calls.g > 0) & (predicted > self._surprising))
        shares = calls.g[rows] / predicted[rows]
        if len(rows) == 0 or shares.min() > _SUSPECT_SHARE:
            return calls.u[:0]
        point, share, stalls = calls.u[rows[shares.argmin()]], shares.min(), 0
        if point.tobytes() in self._tried_descents:
            return calls.u[:0]
        self._tried_descents.add(point.tobytes())
        floor = max(self._surprising, float(self._frozen.surrogate(point[None])[0]) / 2)
        steps_at_once = int(np.clip(batch // 4, 1, _MOST_STALLS))
        while stalls < _MOST_STALLS:
            offsets = rng.standard_normal((steps_at_once * _DESCENT_PAIRS, len(point)))
            u = np.clip(point + np.vstack([offsets, -offsets]), -limit, limit)
            # Nearer the boundary, the surrogate's usual error would pass for another mode.
            if len(u := u[self._frozen.surrogate(u) > floor]) == 0:
                break
            shares = g(u) / self._frozen.surrogate(u)
            if shares.min() <= 0:
                return u[shares <= 0][:1]
            stalls += steps_at_once * (shares.min() > _PROGRESS * share)
            if shares.min() < share:
                point, share = u[shares.argmin()], shares.min()
            if share < _NEGLIGIBLE_SHARE:
                break
        return calls.u[:0]

    def _compare(self, calls: Points) -> tuple[Array, Mask]:
        """The predictions, and whether each call is far lower than its peers' residuals allow."""
        predicted = self._frozen.surrogate(calls.u)
        shortfall = predicted - calls.g
        finite = np.abs(shortfall[np.isfinite(shortfall)])
        usual = _OUTLYING * np.median(finite) if len(finite) else 0.0
        noise = largest_noise(self._frozen.surrogate, calls.u) * (calls.g > 0)  # a failure gets a sharper test
        return predicted, shortfall > np.maximum(usual, noise)
