"""Where the next calls go."""

import numpy as np

from kslib.arrays import Array, Mask
from kslib.estimation.design import Design
from kslib.methods.active.pool import Survey, resample
from kslib.methods.active.predictor import Predictor
from kslib.sampling.clusters import best_of_clusters
from kslib.sampling.distances import farthest_apart, squared_distances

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
    return np.unique(u[farthest_apart(u, count, design.u)], axis=0)


def _beside_failed_call(u: Array, design: Design) -> Mask:
    """A failed call teaches the fit nothing, so its neighbourhood would be asked for again and again."""
    failed = ~np.isfinite(design.g)
    if not failed.any():
        return np.zeros(len(u), dtype=bool)
    return failed[squared_distances(u, design.u).argmin(axis=1)]
