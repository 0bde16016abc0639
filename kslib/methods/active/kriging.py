"""Kriging as the loop's predictor."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array, Function, Indices
from kslib.methods.active.pool import Verdicts
from kslib.methods.estimate import Points
from kslib.sampling.clusters import best_of_clusters
from kslib.surrogates.kriging import Kriging, constant_trend, fit_kriging
from kslib.surrogates.kriging_likelihood import Parameters

_DEVIATIONS = 2.0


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

    def choose(self, u: Array, doubt: Array, count: int, rng: np.random.Generator) -> Indices:
        if not self.by_variance:
            return best_of_clusters(u, doubt, count, rng)
        return _most_informative(self.model.correlation(u), count)


class KrigingFitter:
    """Refits a growing design, each time from the last parameters."""

    def __init__(self, polynomial_trend: bool, by_variance: bool) -> None:
        self._polynomial_trend, self._by_variance = polynomial_trend, by_variance
        self._parameters: Parameters | None = None
        self._searched_at = self._tuned_at = 0

    def __call__(self, points: Points) -> KrigingPredictor:
        count = len(points.g)
        if count >= 2 * self._searched_at:  # an optimum found on few points may be a poor one by now
            self._parameters, self._searched_at = None, count
        tune = self._parameters is None or count >= self._tuned_at * (1.05 + count / 1000)
        model = fit_kriging(
            points.u,
            points.g,
            trend=_pce_trend(points) if self._polynomial_trend else constant_trend,
            warp_scale=_typical_size(points),
            start=self._parameters,
            tune=tune,
        )
        self._parameters, self._tuned_at = model.parameters, count if tune else self._tuned_at
        return KrigingPredictor(model, self._by_variance)


def _typical_size(points: Points) -> float:
    """Of g in the earliest calls: later ones crowd at zero."""
    return float(np.median(np.abs(points.g[: 2 * points.u.shape[1] + 10])))


def _pce_trend(points: Points) -> Function:
    raise NotImplementedError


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
