"""A bootstrapped sparse PCE as a metamodel: Marelli and Sudret's Section 2.2.

By default the regression is weighted towards small |g|. A polynomial cannot follow a kink or a heavy tail, and only
its sign matters, so it should not spend its terms far from the limit-state surface.
"""

import sys

import numpy as np

from kslib.arrays import Array
from kslib.estimation.estimate import Points, Surrogate
from kslib.learning.metamodel import Metamodel, Prediction, nearest_to_surface, typical_size
from kslib.surrogates.bootstrap import BootstrapPCE, bootstrap_pce
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.polynomials import Polynomials
from kslib.surrogates.warp import Warp, straightening_warp

_BAND = 0.2  # of g's typical size: beyond it a call's weight falls
_MOST_CANDIDATE_TERMS = 600


class BootstrapMetamodel(Metamodel):
    """Its scenarios are the replicates."""

    def __init__(self, model: BootstrapPCE, warp: Warp) -> None:
        self._model, self.surrogate = model, Surrogate(lambda u: warp.invert(model.pce.predict(u)))

    def assess(self, z: Array) -> Prediction:
        scenarios = np.vstack([self._model.replicates(part) <= 0 for part in self._model.split(z)])
        return Prediction.by_vote(self.surrogate(z), scenarios)

    def lower_bound(self, z: Array) -> Array:
        return np.concatenate([self._model.replicates(part).min(axis=1) for part in self._model.split(z)])


class BootstrapFitter:
    """Refits a growing design. Unless `as_printed`, it weights, warps, and tries only degrees near the last one."""

    def __init__(
        self, replicates: int, reselect: bool, max_degree: int, as_printed: bool, rng: np.random.Generator
    ) -> None:
        self._replicates, self._reselect, self._max_degree, self._rng = replicates, reselect, max_degree, rng
        self._as_printed, self._degree = as_printed, 1

    def __call__(self, points: Points) -> BootstrapMetamodel:
        points = nearest_to_surface(points)
        u, size, max_degree = points.u, typical_size(points), min(self._max_degree, len(points.g) // 2)
        weights, warp, polynomials = np.ones(len(u)), Warp.identity(size), None
        if not self._as_printed:
            weights = 1 / (1 + np.minimum(np.abs(points.g) / (_BAND * size), 1e3) ** 2)
            warp = straightening_warp(u, points.g, weights, size)
            polynomials = Polynomials.from_quadrature(u.T, np.broadcast_to(weights, u.T.shape), max_degree)
        y = warp(points.g)
        pce = fit_pce(
            u,
            y,
            min_degree=1 if self._as_printed else max(self._degree - 1, 1),
            max_degree=max_degree,
            max_terms=sys.maxsize if self._as_printed else _MOST_CANDIDATE_TERMS,
            weights=weights,
            polynomials=polynomials,
        )
        self._degree = pce.degree
        model = bootstrap_pce(
            pce, u, y, self._rng, replicates=self._replicates, reselect=self._reselect, weights=weights
        )
        return BootstrapMetamodel(model, warp)
