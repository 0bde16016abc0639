"""A few calls beside a lead, before it is followed among all inputs at a call for each."""

import numpy as np
from scipy.linalg import orth

from kslib.arrays import Array, Function
from kslib.estimation.estimate import Surrogate

SURPRISING_NOISE = 4.5  # standard deviations
_WORTH_A_SUBSPACE = 2  # times fewer directions than inputs
_WIDEST_SUBSPACE = 100
_ACROSS_SHARE = 0.25  # of a lead's residual


def largest_noise(surrogate: Surrogate, u: Array) -> Array:
    """The largest residual that its unresolved inputs explain at whole points u. It grows with their distance."""
    return SURPRISING_NOISE * surrogate.noise * np.sqrt(np.mean(u**2, axis=1))


class Triage:
    def __init__(self, surrogate: Surrogate, g: Function, rng: np.random.Generator) -> None:
        self._surrogate, self._g, self._rng = surrogate, g, rng

    def is_noise(self, lead: Array) -> bool:
        """Whether unresolved slopes made it fail. Mirrored, those raise g as much, which no other mode does."""
        surrogate = self._surrogate
        predicted, largest = surrogate(lead[None])[0], largest_noise(surrogate, lead[None])[0]
        if surrogate.basis is None or predicted > largest:
            return False
        mirrored = 2 * surrogate.basis @ surrogate.project(lead) - lead
        below, above = self._g(np.array([(1 - 1e-6) * lead, mirrored])) - predicted
        return bool(-largest < below < 0 and -below / 2 < above < largest)

    def subspace_of(self, lead: Array) -> Array | None:
        """A few directions (d, m) that hold the lead, if the others have no part in its failure.

        Far out in several leading inputs any polynomial errs, and such a lead can be followed among those alone.
        """
        surrogate, dimension = self._surrogate, len(lead)
        widest = min(dimension / _WORTH_A_SUBSPACE, _WIDEST_SUBSPACE)
        if (basis := surrogate.basis) is None or (count := basis.shape[1]) >= widest:
            return None
        own, ranking = basis, np.argsort(-np.sum(basis**2, axis=1))
        value = self._g((1 - 1e-6) * lead[None])[0]
        allowed = _ACROSS_SHARE * (surrogate(lead[None])[0] - value)
        while np.isfinite(value) and basis.shape[1] < widest:
            # Beyond a jump one such call can agree by chance.
            others = (-lead, *(lead * self._rng.choice([-1, 1], dimension) for _ in range(3)))
            moved = (other + basis @ ((lead - other) @ basis) for other in others)
            if all(self._g(u[None])[0] - value <= allowed for u in moved):
                return orth(np.column_stack([basis, lead]))
            count *= 2
            basis = orth(np.column_stack([own, np.arange(dimension)[:, None] == ranking[:count]]))
        return None
