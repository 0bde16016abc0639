"""Points far out in every direction, to meet failure regions that nothing points to."""

from collections.abc import Callable

import numpy as np
from scipy.special import betaincinv, ndtri

from kslib.arrays import Array, Indices, Mask
from kslib.sampling.distances import farthest_apart

SOUGHT_SHARE = 0.05
"""Of pf: the smallest half-space that the probes are placed to find."""
BLIND_PF = 1e-9
"""Stands for pf where nothing is known to fail."""
CALLS_PER_SET, MOST_SETS = 1000, 10
"""A run that has made so many more calls can afford another set of probes."""
_FARTHEST = 9.0
_EXPECTED_HITS = 5  # so a region is missed about once in e^5 = 150 searches
_OVERSHOOT = 0.5
_FEW_DIMENSIONS = 3
_SHRINKAGE = 0.85
_TWIN_STEP = 1e-5
_TEST_DIRECTIONS = 1000
_SPARED_SHARE = 0.02
SLACK = 0.4
"""Standard deviations by which earlier probes may fall short."""


def twins_of(u: Array, rng: np.random.Generator) -> Array:
    """Points so near that only noise changes g much. The very same ones would be answered from the ledger."""
    steps = rng.standard_normal(u.shape)
    return u + _TWIN_STEP * steps / np.linalg.norm(steps, axis=1, keepdims=True)


def reach_for(pf: float) -> float:
    """The distance up to which a region matters beside `pf`."""
    return min(-float(ndtri(SOUGHT_SHARE * pf)), _FARTHEST)


def probe_count(dimension: int) -> int:
    return 6 if dimension == 1 else min(12 + 6 * dimension, 48)


def spread_probes(dimension: int, reach: float, wanted: Callable[[Array], Mask], rng: np.random.Generator) -> Array:
    """Points of which several lie in any half-space whose distance from the origin is `reach` or less.

    No input goes much beyond `reach` standard deviations, where a model may not be defined.
    """
    count = probe_count(dimension)
    radius = reach + _OVERSHOOT / 2
    if dimension > 1:
        share = min(_EXPECTED_HITS / count, 0.2)
        radius /= np.sqrt(betaincinv(0.5, (dimension - 1) / 2, 1 - 2 * share))
    u = rng.standard_normal((8 * count, dimension))
    # In few dimensions a bounded region matters too, and would slip under a single sphere.
    radii = radius * rng.uniform(1 - 0.8 / (1 + dimension), 1.0, (len(u), 1))
    for _ in range(3):
        u = np.clip(u * radii / np.linalg.norm(u, axis=1, keepdims=True), -reach - _OVERSHOOT, reach + _OVERSHOOT)
    outside = wanted(u)
    # With many modes, all that lies so far out may be known. Then the probes go as far as they can.
    while dimension > _FEW_DIMENSIONS and outside.sum() < count and np.abs(u[~outside]).max() > reach / 2:
        u[~outside] *= _SHRINKAGE
        outside[~outside] = wanted(u[~outside])
    candidates = u[outside]
    # In few dimensions another region lies beside the known ones. In many it overlaps them as much as any does.
    kept = round(count * len(candidates) / len(u)) if dimension <= _FEW_DIMENSIONS else count
    return candidates[farthest_apart(candidates, min(kept, len(candidates)))]


def still_needed(
    probes: Array, called: Array, reach: float, wanted: Callable[[Array], Mask], rng: np.random.Generator
) -> Indices:
    """The few probes with which the `called` points meet half-spaces at `reach` as surely as all probes would."""
    if _fall_short(called, probes, reach):
        return np.arange(len(probes))
    dimension = probes.shape[1]
    normals = rng.standard_normal((_TEST_DIRECTIONS, dimension))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    normals = normals[wanted(reach * normals)]

    def hits(u: Array) -> tuple[Mask, Mask]:
        return u @ normals.T >= reach, np.hstack([u >= reach, -u >= reach])

    (own, own_axes), (earlier, earlier_axes) = hits(probes), hits(called)
    # A region of unknown shape is taken to hold each point of its half-space by an even chance.
    allowed = np.sum(0.5 ** own.sum(axis=0)) + _SPARED_SHARE * len(normals)
    misses, axes = 0.5 ** earlier.sum(axis=0), own_axes.any(axis=0) & ~earlier_axes.any(axis=0)
    spared_axes = _SPARED_SHARE * 2 * dimension + np.sum(earlier_axes.any(axis=0) & ~own_axes.any(axis=0))
    chosen = np.zeros(len(probes), dtype=bool)
    while not chosen.all() and (misses.sum() > allowed or axes.sum() > spared_axes):
        gains = own @ misses if misses.sum() > allowed else np.sum(own_axes & axes, axis=1)
        best = int(np.where(chosen, -1, gains).argmax())
        chosen[best], misses, axes = True, misses * 0.5 ** own[best], axes & ~own_axes[best]
    # Where the called points do so little, they lack the inner probes too, which are for bounded regions.
    return np.flatnonzero(chosen | (2 * chosen.sum() > len(probes)))


def _fall_short(called: Array, probes: Array, reach: float) -> bool:
    """Along an input, as after a change of its tail. A probe or two would not make up for that."""
    own, earlier = (np.hstack([u, -u]) for u in (probes, called))
    is_short = (np.sum(own >= reach, axis=0) > 1) & ~np.any(earlier >= reach - SLACK, axis=0)
    return bool(is_short.mean() > _SPARED_SHARE)
