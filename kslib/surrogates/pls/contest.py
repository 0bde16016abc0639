"""Refitting the surrogate of a limit state as points arrive.

Only the sign of a limit state counts, so points are weighted by their nearness to zero and the values are
warped. A sparse expansion in the inputs competes with the ridge, for limit states that are simple but have no
few directions. The leave-one-out error near zero decides between them.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kslib.arrays import Array
from kslib.surrogates.pls.boundary import BoundaryModel
from kslib.surrogates.pls.fitting import Settings, fit_ridge
from kslib.surrogates.pls.refinement import EXACT, Fit, most_directions, refine, search
from kslib.surrogates.pls.ridge import Linearisation, Ridge, Sample
from kslib.surrogates.pls.sparse import fit_sparse, steepest_directions
from kslib.surrogates.pls.warping import Warp

_NARROWEST_BAND = 0.1  # of the scale. In a narrower one, the function that is zero everywhere would fit well.
_MOST_SPARSE_INPUTS = 200
_GROWTH_BETWEEN_SEARCHES = 1.2
_OUTCLASSED = 2.0
_FAR_BEHIND = 20.0
_POOR = 0.05
_WORTH_A_REFIT = 0.8

_Fitting = Callable[[Sample, Ridge | None], Fit]


class Contest:
    """Most fits only adjust the last. The form is searched again whenever the points have grown by a fifth."""

    def __init__(self, settings: Settings, scale: float) -> None:
        self._settings, self._scale = settings, scale
        self._ridge: BoundaryModel | None = None
        self._sparse: BoundaryModel | None = None
        self._search_at = 0.0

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
        if count < self._search_at:
            return self._adjust(sample)
        self._search_at = _GROWTH_BETWEEN_SEARCHES * count
        return self._search(sample)

    def _adjust(self, sample: Sample) -> BoundaryModel:
        ridge, sparse, models = self._ridge, self._sparse, []
        if ridge and not _behind(ridge, sparse, _OUTCLASSED):
            self._ridge = self._warped(sample, self._refine, ridge.warp, ridge.fit.ridge)
            models.append(self._ridge)
        if sparse and not _behind(sparse, ridge, _OUTCLASSED):
            self._sparse = self._warped(sample, self._fit_sparse, sparse.warp, sparse.fit.ridge)
            models.append(self._sparse)
        return min(models, key=_score)

    def _search(self, sample: Sample) -> BoundaryModel:
        count, dimension = sample.u.shape
        limits, last = self._settings.limits, self._ridge

        def from_start(sample: Sample, start: Ridge | None) -> Fit:
            return search(sample, limits, *((start.basis, start.pce.degree) if start else ()))

        ridges = [self._warped(sample, from_start, last.warp if last else Warp(), last and last.fit.ridge)]
        if ridges[0].error > EXACT and dimension <= _MOST_SPARSE_INPUTS:
            self._sparse = sparse = self._warped(
                sample, self._fit_sparse, (self._sparse or ridges[0]).warp, None
            )
            hint = steepest_directions(sparse.fit.ridge, sample.u[-100:])
            if _behind(ridges[0], sparse, 1.0) and 1 < hint.shape[1] <= most_directions(sample, limits):
                warped = replace(sample, y=sparse.warp.forward(sample.y))
                ridges.append(BoundaryModel(search(warped, limits, hint), sparse.warp, self._scale))
        # With room for one direction only, there are no false minima to escape from.
        if last and min(ridge.error for ridge in ridges) > _POOR and most_directions(sample, limits) > 1:
            if not _behind(ridges[0], self._sparse, _FAR_BEHIND):
                ridges.append(self._warped(sample, from_start, Warp(), None))
        self._ridge = min(ridges, key=_score)
        if self._ridge.error <= EXACT:
            self._sparse = None
        return min(self._ridge, self._sparse or self._ridge, key=_score)

    def _refine(self, sample: Sample, start: Ridge | None) -> Fit:
        assert start is not None
        return refine(sample, start.basis, start.pce.degree, self._settings.limits)

    def _fit_sparse(self, sample: Sample, start: Ridge | None) -> Fit:
        settings = self._settings
        ridge = fit_sparse(sample, settings.max_degree, settings.q_norm, start.pce.degree if start else None)
        return Fit(Linearisation(sample, ridge, turning=False))

    def _warped(self, sample: Sample, fit: _Fitting, warp: Warp, start: Ridge | None) -> BoundaryModel:
        """Alternate between the fit and its warp for as long as that pays."""

        def with_warp(warp: Warp, fit: _Fitting, start: Ridge | None) -> BoundaryModel:
            return BoundaryModel(fit(replace(sample, y=warp.forward(sample.y)), start), warp, self._scale)

        model = with_warp(warp.covering(sample.y), fit, start)
        for _ in range(2):
            warp, share = model.best_warp()
            if share > _WORTH_A_REFIT:
                break
            again = self._fit_sparse if fit == self._fit_sparse else self._refine
            if (other := with_warp(warp, again, model.fit.ridge)).error >= model.error:
                break
            model = other
        return model


def _score(model: BoundaryModel) -> float:
    """The error, raised for the luck that a model of many terms has had in choosing them."""
    count = len(model.fit.left_out)
    return (model.error + EXACT) * (count / max(count - len(model.fit.ridge.pce.coefficients), 1)) ** 2


def _behind(model: BoundaryModel, other: BoundaryModel | None, factor: float) -> bool:
    return other is not None and _score(model) > factor * _score(other)
