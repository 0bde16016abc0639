"""Kriging as the loop's predictor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array, Function, Indices
from kslib.estimation.estimate import Points
from kslib.methods.active.predictor import Verdicts, typical_size
from kslib.sampling.clusters import best_of_clusters
from kslib.surrogates.kriging import Kriging, constant_trend, fit_kriging
from kslib.surrogates.kriging_likelihood import Parameters
from kslib.surrogates.pce import fit_pce

_DEVIATIONS = 2.0
_MOST_RESTART_POINTS = 130


@dataclass(frozen=True)
class KrigingPredictor:
    model: Kriging
    by_variance: bool

    def predict(self, u: Array) -> Array:
        return self.model.predict(u)

    def pessimistic(self, u: Array) -> Array:
        mean, deviation = self.model.mean_and_deviation(u)
        return mean - _DEVIATIONS * deviation

    def judge(self, u: Array) -> Verdicts:
        mean, deviation = self.model.mean_and_deviation(u)
        signed_u = mean / deviation
        return Verdicts(mean <= 0, signed_u[:, None] <= [-_DEVIATIONS, _DEVIATIONS], ndtr(-np.abs(signed_u)))

    def coherence(self, u: Array) -> float:
        """Mean ∓ 2σ errs the same way everywhere, while real errors partly cancel along the boundary.

        To first order pf's deviation is that of the scenarios times the root of the mean correlation.
        It is doubled, as the fitted parameters are uncertain too.
        """
        return float(np.clip(2 * np.sqrt(max(float(self.model.correlation(u).mean()), 0)), 0.25, 1))

    def choose(self, u: Array, doubt: Array, count: int, rng: np.random.Generator) -> Indices:
        if not self.by_variance:
            return best_of_clusters(u, doubt, count, rng)
        return _most_informative(self.model.correlation(u), count)


class KrigingFitter:
    """Refits a growing design, each time from the last parameters."""

    def __init__(self, trend: str = "additive", by_variance: bool = True) -> None:
        self._trend, self._by_variance = _TRENDS[trend], by_variance
        self._parameters: Parameters | None = None
        self._searched_at = self._tuned_at = 0

    def __call__(self, points: Points) -> KrigingPredictor:
        count = len(points.g)
        if 2 * self._searched_at <= count < _MOST_RESTART_POINTS:  # few points may have misled the search
            self._parameters, self._searched_at = None, count
        tune = self._parameters is None or count >= self._tuned_at * (1.05 + count / 800)
        model = fit_kriging(
            points.u,
            points.g,
            trend=self._trend(points),
            warp_scale=None if self._trend is _sparse_trend else typical_size(points),
            start=self._parameters,
            tune=tune,
        )
        self._parameters, self._tuned_at = model.parameters, count if tune else self._tuned_at
        return KrigingPredictor(model, self._by_variance)


def _additive_trend(points: Points) -> Function:
    """A parabola in each input, once the design can afford it: sums of many terms are common."""
    count, dimension = points.u.shape
    if dimension <= 2 or count < min(3 * dimension, 2 * dimension + 30) + 10:
        return constant_trend
    return lambda u: np.column_stack([np.ones(len(u)), u, u * u])


def _sparse_trend(points: Points) -> Function:
    """The largest terms of a sparse PCE, which leave half of the points or more to the process."""
    pce = fit_pce(points.u, points.g, max_degree=3, q_norms=(1,), max_terms=500)
    terms = np.append(0, 1 + np.argsort(-np.abs(pce.coefficients[1:])))[: len(points.g) // 2]
    return lambda u: pce.basis(u)[:, terms]


_TRENDS: dict[str, Callable[[Points], Function]] = {
    "additive": _additive_trend,
    "constant": lambda points: constant_trend,
    "pce": _sparse_trend,
}


def _most_informative(correlation: Array, count: int) -> Indices:
    """Greedily, the points whose values would remove most of all points' variance: a pivoted Cholesky."""
    chosen = []
    for _ in range(count):
        left = correlation.diagonal()
        gains = np.where(left > 1e-3, np.einsum("ij,ij->j", correlation, correlation) / left.clip(1e-3), 0)
        if gains[best := int(gains.argmax())] == 0:
            break
        chosen.append(best)
        correlation = correlation - np.outer(correlation[best], correlation[best] / left[best])
    return np.array(chosen, dtype=np.intp)
