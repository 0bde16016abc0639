"""A bootstrapped PCE as the loop's predictor: Marelli and Sudret's Eq. 8 to 10.

We depart by weighting the regression towards small |g|. A polynomial cannot follow a kink or a heavy tail,
and only its sign matters, so it should not spend its terms far from the boundary.
"""
import os
from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices
from kslib.methods.active.predictor import Verdicts, typical_size
from kslib.methods.estimate import Points
from kslib.sampling.clusters import best_of_clusters
from kslib.surrogates.bootstrap import BootstrapPCE, bootstrap_pce
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.polynomials import Polynomials

_BAND = float(os.environ.get("BAND", 0.3))  # of g's typical size: beyond it a call's weight falls
_MOST_CANDIDATE_TERMS = 600


@dataclass(frozen=True)
class BootstrapPredictor:
    model: BootstrapPCE

    def predict(self, u: Array) -> Array:
        return self.model.pce.predict(u)

    def pessimistic(self, u: Array) -> Array:
        return np.concatenate([self.model.replicates(part).min(axis=1) for part in self.model.split(u)])

    def judge(self, u: Array) -> Verdicts:
        scenarios = np.vstack([self.model.replicates(part) <= 0 for part in self.model.split(u)])
        u_fbr = np.abs(1 - 2 * scenarios.mean(axis=1))
        return Verdicts(self.predict(u) <= 0, scenarios, (1 - u_fbr) / 2)

    def coherence(self, u: Array) -> float:
        """Replicates err as the fit does, so their whole range counts."""
        return 1.0

    def choose(self, u: Array, doubt: Array, count: int, rng: np.random.Generator) -> Indices:
        return best_of_clusters(u, doubt, count, rng)


class BootstrapFitter:
    """Refits a growing design, each time with degrees near the last one."""

    def __init__(self, replicates: int, reselect: bool, max_degree: int, rng: np.random.Generator) -> None:
        self._replicates, self._reselect, self._max_degree, self._rng = replicates, reselect, max_degree, rng
        self._degree = 1

    def __call__(self, points: Points) -> BootstrapPredictor:
        u, g = points.u, points.g
        band = _BAND * typical_size(points)
        weights = 1 / (1 + np.minimum(np.abs(g) / band, 1e3) ** 2) if band > 0 else np.ones(len(g))
        pce = fit_pce(
            u,
            g,
            min_degree=max(self._degree - 1, 1),
            max_degree=self._max_degree,
            q_norms=eval(os.environ.get("QN","(1,)")),
            max_terms=_MOST_CANDIDATE_TERMS,
            weights=weights,
            polynomials=Polynomials.hermite(u.shape[1], self._max_degree, u.mean(axis=0), u.std(axis=0)),
        )
        self._degree = pce.degree
        if os.environ.get("V"):print(len(g),pce.degree,len(pce.coefficients),pce.error)
        model = bootstrap_pce(
            pce, u, g, self._rng, replicates=self._replicates, reselect=self._reselect, weights=weights
        )
        return BootstrapPredictor(model)
