"""Kriging as a metamodel, and its learning function."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array, Function, Indices
from kslib.estimation.estimate import Points, Surrogate
from kslib.learning.metamodel import Metamodel, Prediction, nearest_to_surface, typical_size
from kslib.sampling.resampling import resample
from kslib.surrogates.kriging import Kriging, constant_trend, fit_kriging
from kslib.surrogates.kriging_likelihood import Parameters
from kslib.surrogates.pce import fit_pce

_DEVIATIONS = 2.0
_MOST_RESTART_POINTS = 130


class KrigingMetamodel(Metamodel):
    """Its scenarios are the mean ∓ 2σ, and its misclassification is Φ(−U), with Echard's U = |mean| / σ."""

    def __init__(self, model: Kriging, as_printed: bool) -> None:
        self.model, self._as_printed, self.surrogate = model, as_printed, Surrogate(model.predict)

    def assess(self, z: Array) -> Prediction:
        mean, deviation = self.model.mean_and_deviation(z)
        signed_u = mean / deviation
        misclassification = np.where(signed_u <= _DEVIATIONS, ndtr(-np.abs(signed_u)), 0.0)
        scenarios = signed_u[:, None] <= [-_DEVIATIONS, _DEVIATIONS]
        return Prediction(self.model.parameters.warp.invert(mean), scenarios, misclassification)

    def lower_bound(self, z: Array) -> Array:
        mean, deviation = self.model.mean_and_deviation(z)
        return mean - _DEVIATIONS * deviation

    def pf_bounds(self, pf: float, scenario_pfs: Array, z: Array, gains: Array) -> tuple[float, float]:
        """The scenarios err the same way everywhere, while real errors partly cancel along the surface.

        To first order pf's deviation is theirs times the root of the mean correlation. That is doubled, as the
        fitted parameters are uncertain too.
        """
        low, high = super().pf_bounds(pf, scenario_pfs, z, gains)
        if self._as_printed or not gains.any():
            return low, high
        correlation = self.model.correlation(z[resample(np.abs(gains), 128)])
        share = float(np.clip(2 * np.sqrt(max(float(correlation.mean()), 0)), 0.25, 1))
        lean = float(gains.sum())  # a region that is uncertain from one side only, as a new one is, counts in full
        return max(low, pf - share * (pf - low) + min(lean, 0)), min(high, pf + share * (high - pf) + max(lean, 0))

    def most_informative(self, z: Array, count: int) -> Indices:
        """Greedily, the rows whose values would remove most of all rows' variance: a pivoted Cholesky."""
        correlation, chosen = self.model.correlation(z), []
        for _ in range(min(count, len(z))):
            left = correlation.diagonal()
            gains = np.where(left > 1e-3, np.einsum("ij,ij->j", correlation, correlation) / left.clip(1e-3), 0)
            if gains[best := int(gains.argmax())] == 0:
                break
            chosen.append(best)
            correlation = correlation - np.outer(correlation[best], correlation[best] / left[best])
        return np.array(chosen, dtype=np.intp)


class KrigingFitter:
    """Refits a growing design, each time from the last parameters. Unless `as_printed`, it also fits a warp."""

    def __init__(self, trend: str = "additive", as_printed: bool = False) -> None:
        self._trend, self._as_printed = _TRENDS[trend], as_printed
        self._parameters: Parameters | None = None
        self._searched_at = self._tuned_at = 0

    def __call__(self, points: Points) -> KrigingMetamodel:
        points = nearest_to_surface(points)
        count = len(points.g)
        if 2 * self._searched_at <= count < _MOST_RESTART_POINTS:  # few points may have misled the search
            self._parameters, self._searched_at = None, count
        tune = self._as_printed or self._parameters is None or count >= self._tuned_at * (1.05 + count / 800)
        model = fit_kriging(
            points.u,
            points.g,
            trend=self._trend(points),
            warp_scale=None if self._as_printed or self._trend is _sparse_trend else typical_size(points),
            start=self._parameters,
            tune=tune,
        )
        self._parameters, self._tuned_at = model.parameters, count if tune else self._tuned_at
        return KrigingMetamodel(model, self._as_printed)


def _additive_trend(points: Points) -> Function:
    """A parabola in each input, once the design can afford it: sums of many terms are common."""
    count, dimension = points.u.shape
    if dimension <= 2 or count < min(3 * dimension, 2 * dimension + 30) + 10:
        return constant_trend
    # An input with only two values, as a constant may have, has a square that the other terms already give.
    is_curved = (points.u.min(axis=0) < points.u) & (points.u < points.u.max(axis=0))
    return lambda u: np.column_stack([np.ones(len(u)), u, (u * u)[:, is_curved.any(axis=0)]])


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
