"""A PLS-PCE of a limit state, refitted as points arrive, that is most accurate where the value is zero.

Only the sign of a limit state counts, so points are weighted by their nearness to zero and the values are
warped. A sparse expansion in the inputs themselves competes with the ridge, for limit states that are simple
but have no few directions. The leave-one-out error near zero decides between them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kslib.arrays import Array, Function
from kslib.surrogates.pce import fit_pce
from kslib.surrogates.pls.fitting import Settings, fit_ridge
from kslib.surrogates.pls.refinement import EXACT, Fit, search
from kslib.surrogates.pls.ridge import Linearisation, Ridge, Sample
from kslib.surrogates.pls.warping import Warp

_NARROWEST_BAND = 0.1  # of the scale. In a narrower one, the function that is zero everywhere would fit well.
_MOST_SPARSE_INPUTS = 200
_GROWTH_BETWEEN_RETRIES = 1.3
_OUTCLASSED = 5.0
_WORTH_A_REFIT = 0.8


@dataclass(frozen=True)
class BoundaryModel:
    fit: Fit
    warp: Warp
    scale: float
    """The size of the limit state's values. The ridge approximates `warp.forward(g / scale)`."""

    @property
    def basis(self) -> Array:
        return self.fit.ridge.basis

    def predict(self, z: Array) -> Array:
        """The limit state at points of the subspace."""
        return self.detached()(z)

    def detached(self) -> Function:
        """`predict`, without holding on to the matrices of the fit."""
        scale, warp, pce = self.scale, self.warp, self.fit.ridge.pce
        return lambda z: scale * warp.inverse(pce.predict(z))

    def deviation(self, u: Array) -> Array:
        """The standard deviation of the prediction at whole points, by Eq. 5.5.

        The leave-one-out residuals stand in for those of Eq. 5.7, whose divisor is negative in small designs.
        """
        linear = self.fit.linear
        noise = np.sqrt(np.mean((linear.sample.roots * self.fit.left_out) ** 2 * (1 - linear.leverages)))
        slope = 1 + self.warp.curvature * self.predict(u @ self.basis) / self.scale
        return self.scale * noise * np.abs(slope) * linear.deviation(u)

    @cached_property
    def error(self) -> float:
        """The weighted mean square of the leave-one-out errors, relative to the weighted variance."""
        return _error(self.fit.linear.sample, self.warp, self.fit.linear.sample.y, self.fit.left_out)

    def best_warp(self) -> tuple[Warp, float]:
        """The warp that suits the present terms and directions best, and its error as a share of this one's."""
        linear = self.fit.linear
        warps = self.warp.rivals(values := self.warp.inverse(linear.sample.y))
        warped = np.array([warp.forward(values) for warp in warps])
        rivals = zip(warps, warped, linear.left_out(warped), strict=True)
        errors = np.array([_error(linear.sample, *rival) for rival in rivals]) + EXACT
        return warps[int(errors.argmin())], float(errors.min() / errors[0])


def _error(sample: Sample, warp: Warp, warped: Array, left_out: Array) -> float:
    weights, values = sample.roots**2, warp.inverse(warped)
    spread = weights @ (values - weights @ values / weights.sum()) ** 2
    return float(weights @ (warp.inverse(warped - left_out) - values) ** 2 / max(spread, 1e-300))


class BoundaryFitter:
    """Starts each fit from the last, and from nothing again whenever the points have grown by a third."""

    def __init__(self, settings: Settings, scale: float) -> None:
        self._settings, self._scale = settings, scale
        self._ridge: BoundaryModel | None = None
        self._sparse: BoundaryModel | None = None
        self._retry_at = 0.0

    def fit(self, u: Array, g: Array) -> BoundaryModel:
        count, dimension = u.shape
        y = g / self._scale
        if self._settings.form != "refined" or count < dimension + 4:
            sample = Sample(u, y, np.ones(count))
            linear = Linearisation(sample, fit_ridge(sample, self._settings), turning=count > dimension + 3)
            return BoundaryModel(Fit(linear), Warp(), self._scale)

        # The band is kept wide enough to hold the points that the directions need.
        band = max(_NARROWEST_BAND, np.sort(np.abs(y))[min(dimension + 10, count - 1)])
        sample = Sample(u, y, 1 / np.hypot(1, y / band))
        if retry := count >= self._retry_at:
            self._retry_at = _GROWTH_BETWEEN_RETRIES * count
        ridge, sparse = self._ridge, self._sparse
        models = []
        if ridge is None or retry or not _outclassed(ridge, sparse):
            self._ridge = self._fit_ridge(sample, afresh=retry)
            models.append(self._ridge)
        wanted = retry or sparse is None or not _outclassed(sparse, ridge)
        if wanted and dimension <= _MOST_SPARSE_INPUTS and not (models and models[0].error < EXACT):
            self._sparse = self._fit_warped(
                sample, None if retry else sparse, self._fit_sparse, sparse or self._ridge
            )
            models.append(self._sparse)
        return min(models, key=_score)

    def _fit_ridge(self, sample: Sample, afresh: bool) -> BoundaryModel:
        def fit(sample: Sample, start: Ridge | None) -> Fit:
            return search(sample, self._settings.limits, start)

        model = self._fit_warped(sample, self._ridge, fit, self._ridge)
        # With under two points an input there is room for one direction only, and that has no false minima.
        if afresh and self._ridge and model.error > EXACT and len(sample.y) >= 2 * sample.u.shape[1]:
            return min(model, self._fit_warped(sample, None, fit, None), key=_score)
        return model

    def _fit_sparse(self, sample: Sample, start: Ridge | None) -> Fit:
        degree = start.pce.degree if start else 0
        pce = fit_pce(
            sample.u,
            sample.y,
            min_degree=max(degree - 1, 1),
            max_degree=min(degree + 1 if start else 99, self._settings.max_degree),
            q_norms=(self._settings.q_norm, 1.0) if sample.u.shape[1] <= 4 else (self._settings.q_norm,),
            max_terms=600,
            weights=sample.roots**2,
        )
        used = np.flatnonzero(pce.multi_indices.any(axis=0)) if pce.degree else np.arange(1)
        polynomials = pce.polynomials.restricted(used, max(pce.degree, 1))
        narrow = replace(pce, polynomials=polynomials, multi_indices=pce.multi_indices[:, used])
        return Fit(Linearisation(sample, Ridge(np.eye(sample.u.shape[1])[:, used], narrow), turning=False))

    def _fit_warped(
        self,
        sample: Sample,
        start: BoundaryModel | None,
        fit: Callable[[Sample, Ridge | None], Fit],
        warped_like: BoundaryModel | None,
    ) -> BoundaryModel:
        """Alternate between the fit and its warp for as long as that pays."""

        def with_warp(warp: Warp, start: BoundaryModel | None) -> BoundaryModel:
            warped = replace(sample, y=warp.forward(sample.y))
            return BoundaryModel(fit(warped, start.fit.ridge if start else None), warp, self._scale)

        model = with_warp(warped_like.warp.covering(sample.y) if warped_like else Warp(), start)
        for _ in range(2):
            warp, share = model.best_warp()
            if share > _WORTH_A_REFIT or (other := with_warp(warp, model)).error >= model.error:
                break
            model = other
        return model


def _score(model: BoundaryModel) -> float:
    """The error, raised for the luck that a model of many terms has had in choosing them."""
    count = len(model.fit.left_out)
    return model.error * (count / max(count - len(model.fit.ridge.pce.coefficients), 1)) ** 2


def _outclassed(model: BoundaryModel, other: BoundaryModel | None) -> bool:
    return other is not None and _score(model) > _OUTCLASSED * _score(other)
