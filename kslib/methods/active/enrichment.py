"""Where the next calls go."""

import numpy as np

from kslib.arrays import Array, Mask
from kslib.methods.active.pool import Survey, resample
from kslib.methods.active.predictor import Predictor
from kslib.methods.design import Design
from kslib.sampling.clusters import best_of_clusters

_CANDIDATES = 256
_SCOUTED_POINTS = 1024


def doubtful_points(
    predictor: Predictor, survey: Survey, design: Design, count: int, rng: np.random.Generator
) -> Array:
    """Points whose class is least sure, among those likely enough to change pf."""
    mass = survey.weights * survey.doubt
    rows = resample(mass, max(_CANDIDATES, 4 * count), rng)
    rows = rows[~_beside_failed_call(survey.u[rows], design)]
    if len(rows) == 0:
        return np.empty((0, design.u.shape[1]))
    return survey.u[np.unique(rows[predictor.choose(survey.u[rows], survey.doubt[rows], count, rng)])]


def failing_points(predictor: Predictor, survey: Survey, count: int, rng: np.random.Generator) -> Array:
    """Typical predicted failures, spread over their regions, for the true model to confirm."""
    u = survey.u[np.unique(resample(survey.weights * survey.failed, _CANDIDATES, rng))]
    return u[best_of_clusters(u, rng.random(len(u)), count, rng)]


def remote_points(design: Design, radius: float, count: int, rng: np.random.Generator) -> Array:
    """Points on a sphere, each as far as can be from all calls before it.

    They do not consult the surrogate, which cannot doubt a failure mode that no call has hinted at.
    """
    u = rng.standard_normal((max(_SCOUTED_POINTS, 4 * count), design.u.shape[1]))
    u *= radius / np.linalg.norm(u, axis=1, keepdims=True)
    gaps, chosen = _squared_distances(u, design.u).min(axis=1), []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, _squared_distances(u, u[chosen[-1:]])[:, 0])
    return np.unique(u[chosen], axis=0)


def _beside_failed_call(u: Array, design: Design) -> Mask:
    """A failed call teaches the fit nothing, so its neighbourhood would be asked for again and again."""
    failed = ~np.isfinite(design.g)
    if not failed.any():
        return np.zeros(len(u), dtype=bool)
    return failed[_squared_distances(u, design.u).argmin(axis=1)]


def _squared_distances(a: Array, b: Array) -> Array:
    return np.sum(a * a, axis=1)[:, None] - 2 * a @ b.T + np.sum(b * b, axis=1)
