"""A few calls beside a lead, before it is followed among all inputs at a call for each."""

import numpy as np
from scipy.linalg import orth

from kslib.arrays import Array, Function
from kslib.estimation.estimate import Points, Surrogate
from kslib.sampling.bends import is_smooth

SURPRISING_NOISE = 4.5  # standard deviations
_WORTH_A_SUBSPACE = 2  # times fewer directions than inputs
_WIDEST_SUBSPACE = 100
_ACROSS_SHARE = 0.25  # of a lead's residual


def largest_noise(surrogate: Surrogate, u: Array) -> Array:
    """The largest residual that its unresolved inputs explain at whole points u. It grows with their distance."""
    return SURPRISING_NOISE * surrogate.noise * np.sqrt(np.mean(u**2, axis=1))


class Triage:
    """For a surrogate that leaves inputs unresolved, and so errs widely where the probes go."""

    def __init__(self, surrogate: Surrogate, g: Function) -> None:
        self._surrogate, self._g = surrogate, g
        self.smooth_is_harmless = False
        """Whether one smooth lead has come to nothing. The others lie on the same sheet of g."""

    def is_smooth(self, lead: Array) -> bool:
        """Whether the surrogate's error grows smoothly on the way out to it. Another mode would kink or jump."""
        return bool(is_smooth(lambda u: self._g(u) - self._surrogate(u), 0 * lead[None], lead[None])[0])

    def is_within_noise(self, lead: Array, probes: Points) -> bool:
        """Far out, slight bends in all inputs add up to an error that the probes share."""
        u = (1 - 1e-6) * lead[None]  # the very same point would be answered from the journal
        predicted, largest = self._surrogate(u)[0], largest_noise(self._surrogate, u)[0]
        shared = (self._surrogate(probes.u) - probes.g) / np.sum(probes.u**2, axis=1) * (lead @ lead)
        largest += max(np.median(shared[np.isfinite(shared)]), 0) if np.isfinite(shared).any() else 0
        return bool(predicted < largest and predicted - self._g(u)[0] < largest)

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
        while basis.shape[1] < widest:
            if self._g((basis @ (lead @ basis))[None])[0] - value <= allowed:
                return orth(np.column_stack([basis, lead]))
            count *= 2
            basis = orth(np.column_stack([own, np.arange(dimension)[:, None] == ranking[:count]]))
        return None
