"""What calls of the true model say against a frozen surrogate, beyond the band that its check can resolve."""

import numpy as np
from scipy.linalg import orth

from kslib.arrays import Array, Function, Mask
from kslib.estimation.estimate import Points
from kslib.sampling.regions import Domain, belongs
from kslib.verification.frozen import Frozen

_CHECKED_BAND = 3.0  # times pf: up to this level the check sees what the surrogate misses
_SURPRISING_LEVEL = 30.0  # times pf: short of this, a miss can be the surrogate's usual error
_OUTLYING = 4.5  # times the median residual: three standard deviations
_CHECKED_NOISE, _SURPRISING_NOISE = 3.0, 4.5  # the same two levels, in standard deviations of a known noise
_MOST_SUSPECTS = 3
_CONTRACTION = 0.6
_SUSPECT_SHARE = 0.9
_DESCENT_PAIRS = 3
_PROGRESS = 0.85
_MOST_STALLS = 3
_WORTH_A_SUBSPACE = 2  # times fewer directions than inputs
_WIDEST_SUBSPACE = 100
_ACROSS_SHARE = 0.25  # of a lead's residual
_NEGLIGIBLE_SHARE = 0.01


def surprising_level(frozen: Frozen, rng: np.random.Generator) -> float:
    """The predicted value beyond which a check would hardly meet a failure."""
    return max(frozen.level(_SURPRISING_LEVEL, rng), _SURPRISING_NOISE * frozen.surrogate.noise)


class Evidence:
    def __init__(self, frozen: Frozen, rng: np.random.Generator) -> None:
        self._frozen = frozen
        self._band = max(frozen.level(_CHECKED_BAND, rng), _CHECKED_NOISE * frozen.surrogate.noise)
        self._surprising = surprising_level(frozen, rng)
        self._tried: set[bytes] = set()
        self._tried_descents: set[bytes] = set()
        self.known = Domain(lambda u: frozen.surrogate(u) - self._band)
        """Where a failure is the check's to count."""
        self.untelling = self.known | Domain(lambda u: frozen.surrogate(u) - self._explained(u))
        """Where a probe's failure would be no news."""

    def in_regions(self, u: Array, centres: list[Array]) -> Mask:
        """Whether a failure at each point is for the regions' sample to count, and not for the check."""
        predicted = self._frozen.surrogate(u)
        return (predicted > self._band) & (belongs(u, centres) | (predicted > self._surprising))

    def keep_beside(self, moved: Array, point: Array) -> Array:
        """`moved`, brought back to the predicted value of `point` if that is just beyond the band."""
        after, before = self._frozen.surrogate(np.array([moved, point]))
        return self._frozen.slide(moved, before) if before <= min(after, self._surprising) else moved

    def subspace_of(self, lead: Array, g: Function) -> Array | None:
        """A few directions (d, m) that hold the lead, if it fails by the surrogate's leading inputs alone.

        Far out in several of those, any polynomial errs. Among all inputs, the way in would take a call for each.
        """
        surrogate, dimension = self._frozen.surrogate, len(lead)
        if surrogate.basis is None or _WORTH_A_SUBSPACE * surrogate.basis.shape[1] >= dimension:
            return None
        basis, ranking = surrogate.basis, np.argsort(-np.sum(surrogate.basis**2, axis=1))
        value, count = g((1 - 1e-6) * lead[None])[0], basis.shape[1]
        allowed = max(_ACROSS_SHARE * (surrogate(lead[None])[0] - value), self._explained(lead[None])[0] / 2)
        while np.isfinite(value) and basis.shape[1] < min(dimension / _WORTH_A_SUBSPACE, _WIDEST_SUBSPACE):
            if g((basis @ (lead @ basis))[None])[0] - value <= allowed:
                return orth(np.column_stack([basis, lead]))
            count *= 2
            basis = orth(np.column_stack([surrogate.basis, np.arange(dimension)[:, None] == ranking[:count]]))
        return None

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

    def descend(self, calls: Points, g: Function, limit: float, rng: np.random.Generator) -> Array:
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
        while stalls < _MOST_STALLS:
            offsets = rng.standard_normal((_DESCENT_PAIRS, len(point)))
            u = np.clip(point + np.vstack([offsets, -offsets]), -limit, limit)
            # Nearer the boundary, the surrogate's usual error would pass for another mode.
            if len(u := u[self._frozen.surrogate(u) > floor]) == 0:
                break
            shares = g(u) / self._frozen.surrogate(u)
            if shares.min() <= 0:
                return u[shares <= 0][:1]
            stalls += shares.min() > _PROGRESS * share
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
        return predicted, shortfall > np.maximum(usual, self._explained(calls.u))

    def _explained(self, u: Array) -> Array:
        """The largest residual that the surrogate's noise explains. It grows with the distance from the origin."""
        return _SURPRISING_NOISE * self._frozen.surrogate.noise * np.sqrt(np.mean(u**2, axis=1))
