"""Enrichment of the experimental design: which candidates the true model is called at. All give points (k, d)."""

import numpy as np

from kslib.arrays import Array, Indices
from kslib.estimation.design import ExperimentalDesign
from kslib.learning.candidates import Candidates
from kslib.sampling.clusters import best_of_clusters, best_of_each
from kslib.sampling.distances import squared_distances
from kslib.sampling.resampling import resample

SHORTLIST = 256


def usual_batch(design: ExperimentalDesign) -> int:
    """It grows with the design, since a few more calls change a large fit little."""
    return max(len(design) // 10, 2)


def shortlist(candidates: Candidates, design: ExperimentalDesign, count: int, rng: np.random.Generator) -> Indices:
    """Rows drawn by their probability of being misclassified, so that each is likely enough to change pf."""
    rows = resample(candidates.weights * candidates.misclassification, max(SHORTLIST, 4 * count), rng)
    return _worth_a_call(candidates, rows, design)


def least_certain(
    candidates: Candidates, design: ExperimentalDesign, count: int, rng: np.random.Generator
) -> Array:
    """The smallest U or U_FBR in each cluster of a shortlist."""
    rows = shortlist(candidates, design, count, rng)
    return candidates.z[rows[best_of_clusters(candidates.z[rows], candidates.misclassification[rows], count, rng)]]


def least_certain_of_all(
    candidates: Candidates, design: ExperimentalDesign, count: int, rng: np.random.Generator
) -> Array:
    """Marelli and Sudret's Eq. 10: the same among all candidates that may be misclassified."""
    rows = _worth_a_call(candidates, np.flatnonzero(candidates.misclassification), design)
    return candidates.z[rows[best_of_k_means(candidates.z[rows], candidates.misclassification[rows], count, rng)]]


def best_of_k_means(z: Array, scores: Array, count: int, rng: np.random.Generator) -> Indices:
    """The highest score in each of `count` clusters of all points z (n, m), as the papers choose a batch."""
    if count == 1 or len(z) <= count:
        return np.argsort(-scores, kind="stable")[:count]
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    distinct = len(np.unique(z[:, 0]))  # a Markov chain repeats its states
    with threadpool_limits(1):  # threads would sum in another order
        labels = KMeans(min(count, distinct), n_init=1, random_state=int(rng.integers(2**32))).fit_predict(z)
    return best_of_each(labels, scores)


def near_surface(candidates: Candidates, count: int, rng: np.random.Generator) -> Array:
    """Points z on both sides of the limit-state surface, drawn by their probability without replacement."""
    odds = candidates.weights * np.where(candidates.near_surface(candidates.g), 1.0, 1e-12) + 1e-300
    return candidates.z[np.argsort(-np.log(odds) - rng.gumbel(size=len(odds)))[:count]]


def _worth_a_call(candidates: Candidates, rows: Indices, design: ExperimentalDesign) -> Indices:
    """Not called before, and not beside a failed call, which teaches a fit nothing and would draw ever more."""
    kept = []
    for part in np.array_split(rows, 1 + len(rows) // 4096):
        nearest = squared_distances(candidates.z[part], design.u).argmin(axis=1)
        kept.append(part[np.isfinite(design.g[nearest]) & (candidates.z[part] != design.u[nearest]).any(axis=1)])
    return np.concatenate(kept)
