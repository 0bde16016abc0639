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
from kslib.surrogates.pls.refinement import EXACT, Fit, fit_plane, most_directions, refine, search
from kslib.surrogates.pls.ridge import Linearisation, PrintedLinearisation, Ridge, Sample
from kslib.surrogates.pls.sparse import fit_additive, fit_sparse, steepest_directions
from kslib.surrogates.warp import WORTH_A_WARP, Warp, logarithm_beside

_NARROWEST_BAND = 0.1  # of the scale. In a narrower one, the function that is zero everywhere would fit well.
_MOST_SPARSE_INPUTS = 300
_GROWTH_BETWEEN_SEARCHES = 1.2
_OUTCLASSED = 2.0
_FAR_BEHIND = 20.0
_POOR = 0.05

_Refitting = Callable[[Sample, Ridge], Fit]


class ModelSelection:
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
            ridge, turning = fit_ridge(sample, self._settings, self._scale), count > dimension + 3
            linearise = PrintedLinearisation if turning and self._settings.as_printed else Linearisation
            linear = linearise(sample, ridge, turning=turning)
            return BoundaryModel(Fit(linear), Warp.identity(), self._scale)

        # The band is kept wide enough to hold the points that the directions need.
        band = max(_NARROWEST_BAND, np.sort(np.abs(y))[min(dimension + 10, count - 1)])
        sample = Sample(u, y, 1 / np.hypot(1, y / band))
        if count < self._search_at:
            return self._adjust(sample)
        self._search_at = _GROWTH_BETWEEN_SEARCHES * count
        return self._search(sample)

    def _adjust(self, sample: Sample) -> BoundaryModel:
        def adjusted(model: BoundaryModel, refit: _Refitting) -> BoundaryModel:
            return self._warped(sample, lambda warped: refit(warped, model.fit.ridge), model.warp, refit)

        ridge, sparse, models = self._ridge, self._sparse, []
        if ridge and not _behind(ridge, sparse, _OUTCLASSED):
            self._ridge = adjusted(ridge, self._refine)
            models.append(self._ridge)
        if sparse and not _behind(sparse, ridge, _OUTCLASSED):
            self._sparse = adjusted(sparse, self._fit_sparse)
            models.append(self._sparse)
        return min(models, key=_score)

    def _search(self, sample: Sample) -> BoundaryModel:
        limits, last = self._settings.limits, self._ridge
        roomy = most_directions(sample, limits) > 1

        def search_from(basis: Array | None, degree: int, warp: Warp) -> BoundaryModel:
            return self._warped(sample, lambda warped: search(warped, limits, basis, degree), warp, self._refine)

        if last and roomy:
            ridges = [search_from(last.basis, last.fit.ridge.pce.degree, last.warp)]
        else:
            plane = self._warped(sample, fit_plane, Warp.identity(), lambda warped, _: fit_plane(warped))
            ridges = [search_from(plane.basis, 1, plane.warp)]
        if ridges[0].error > EXACT and sample.u.shape[1] <= _MOST_SPARSE_INPUTS:
            warp = (self._sparse or ridges[0]).warp
            self._sparse = sparse = self._warped(sample, self._fit_sparse, warp, self._fit_sparse)
            hint = steepest_directions(sparse.fit.ridge, sample.u[-100:])
            if roomy and _behind(ridges[0], sparse, 1.0):
                ridges.append(search_from(hint[:, : min(most_directions(sample, limits) - 1, 3)], 2, sparse.warp))
        best = min(ridges, key=_score)
        if roomy and best.error > _POOR and not _behind(best, self._sparse, _FAR_BEHIND):
            best = min(best, search_from(None, 2, Warp.identity()), key=_score)
        self._ridge = best
        if best.error <= EXACT:
            self._sparse = None
        return min(best, self._sparse or best, key=_score)

    def _refine(self, sample: Sample, start: Ridge) -> Fit:
        return refine(sample, start.basis, start.pce.degree, self._settings.limits)

    def _fit_sparse(self, sample: Sample, start: Ridge | None = None) -> Fit:
        settings = self._settings
        ridges = [fit_additive(sample)]
        was_dense = start is not None and len(start.pce.coefficients) > 2 * sample.u.shape[1]
        if not (was_dense and ridges[0]):
            ridges.append(
                fit_sparse(sample, settings.max_degree, settings.q_norm, start.pce.degree if start else None)
            )
        fits = [Fit(Linearisation(sample, ridge, turning=False)) for ridge in ridges if ridge]
        return min(fits, key=lambda fit: (fit.error + EXACT) / (1 - fit.linear.leverages.mean()))

    def _warped(self, sample: Sample, fit: Callable[[Sample], Fit], warp: Warp, refit: _Refitting) -> BoundaryModel:
        """Fit, then alternate between the warp and a refit for as long as that pays."""
        warp = logarithm_beside(sample.y, warp.centre)
        model = BoundaryModel(fit(replace(sample, y=warp(sample.y))), warp, self._scale)
        for _ in range(2):
            warp, share = model.best_warp()
            if share > WORTH_A_WARP:
                break
            refitted = refit(replace(sample, y=warp(sample.y)), model.fit.ridge)
            if (other := BoundaryModel(refitted, warp, self._scale)).error >= model.error:
                break
            model = other
        return model


def _score(model: BoundaryModel) -> float:
    """The error, raised for the luck that a model of many parameters has had in choosing them."""
    leverages = model.fit.linear.leverages
    return float((model.error + EXACT) / (1 - leverages.mean()) ** 2)


def _behind(model: BoundaryModel, other: BoundaryModel | None, factor: float) -> bool:
    return other is not None and _score(model) > factor * _score(other)
