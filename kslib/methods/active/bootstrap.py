"""A bootstrapped PCE as the loop's predictor: Marelli and Sudret's Eq. 8 to 10.

We depart by weighting the regression towards small |g|. A polynomial cannot follow a kink or a heavy tail,
and only its sign matters, so it should not spend its terms far from the boundary.
"""

from dataclasses import dataclass

import numpy as np

from kslib.arrays import Array, Indices
from kslib.estimation.estimate import Points
from kslib.methods.active.predictor import Verdicts, typical_size
from kslib.sampling.clusters import best_of_clusters
from kslib.surrogates.bootstrap import BootstrapPCE, bootstrap_pce
from kslib.surrogates.kriging_kernel import Warp
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.polynomials import Polynomials

_BAND = 0.2  # of g's typical size: beyond it a call's weight falls
_MOST_CANDIDATE_TERMS = 600
_WORTH_A_WARP = 0.8


@dataclass(frozen=True)
class BootstrapPredictor:
    model: BootstrapPCE
    warp: Warp

    def predict(self, u: Array) -> Array:
        return self.warp.invert(self.model.pce.predict(u))

    def pessimistic(self, u: Array) -> Array:
        return np.concatenate([self.model.replicates(part).min(axis=1) for part in self.model.split(u)])

    def judge(self, u: Array) -> Verdicts:
        scenarios = np.vstack([self.model.replicates(part) <= 0 for part in self.model.split(u)])
        u_fbr = np.abs(1 - 2 * scenarios.mean(axis=1))
        return Verdicts(self.model.pce.predict(u) <= 0, scenarios, (1 - u_fbr) / 2)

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
        u, size = points.u, typical_size(points)
        weights = 1 / (1 + np.minimum(np.abs(points.g) / (_BAND * size), 1e3) ** 2)
        warp = _straightening_warp(points, weights, size)
        y, max_degree = warp(points.g), min(self._max_degree, len(u) // 2)
        pce = fit_pce(
            u,
            y,
            min_degree=max(self._degree - 1, 1),
            max_degree=max_degree,
            q_norms=(0.75, 1.0),
            max_terms=_MOST_CANDIDATE_TERMS,
            weights=weights,
            polynomials=Polynomials.from_quadrature(u.T, np.broadcast_to(weights, u.T.shape), max_degree),
        )
        self._degree = pce.degree
        model = bootstrap_pce(
            pce, u, y, self._rng, replicates=self._replicates, reselect=self._reselect, weights=weights
        )
        return BootstrapPredictor(model, warp)


def _straightening_warp(points: Points, weights: Array, size: float) -> Warp:
    """The transform under which g is closest to a plane: a logarithm, where g is a product less a limit."""
    roots = np.sqrt(weights)
    plane = np.linalg.qr(np.column_stack([np.ones(len(roots)), points.u]) * roots[:, None])[0]

    def misfit(warp: Warp) -> float:
        y = roots * warp(points.g)
        return float(np.std(y - plane @ (plane.T @ y)) / max(np.std(y - plane[:, 0] * (plane[:, 0] @ y)), 1e-100))

    straight = Warp(0.0, 1e6 * size)
    best = min(
        (Warp(c * size, abs(c) * size / 4) for c in (-8, -4, -2.8, -2, -1.4, -1, 1, 1.4, 2, 2.8, 4, 8)),
        key=misfit,
    )
    return best if misfit(best) < _WORTH_A_WARP * misfit(straight) else straight
