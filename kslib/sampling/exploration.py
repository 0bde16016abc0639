"""Finding every failure region of a cheap function, without weighing them."""

import numpy as np

from kslib.arrays import Array, Function, Indices

_PARTICLES = 600
_KEPT_SHARE = 0.15
_MOST_LEVELS = 24  # down to a probability of 1e-20
_WIDTHS = (1.7, 2.5, 3.5)
_FEW_DIMENSIONS = 4  # up to here, wide draws alone meet every region that matters


def find_failures(g: Function, dimension: int, rng: np.random.Generator) -> Array:
    """Points where g <= 0, spread over the likely part of each region. Empty where none is found.

    Descending g finds a region in any dimension, but loses those that g does not slope towards.
    Wide draws ignore the slope, but need the region to fill a fair share of all directions.
    """
    u: Array = rng.standard_normal((_PARTICLES, dimension))
    values = g(u)
    if np.mean(values <= 0) >= _KEPT_SHARE:
        return u[values <= 0]
    found = _scatter(g, dimension, rng)
    if dimension <= _FEW_DIMENSIONS and len(found) >= 100:
        return found
    u, values = _descend(g, u, values, rng)
    return np.vstack([found, u[values <= 0]])


def spread_failures(g: Function, failures: Array, rng: np.random.Generator) -> Array:
    """From any few `failures`, many that are spread over the likely part of their regions."""
    return _settle(g, failures[rng.integers(len(failures), size=_PARTICLES // 2)], rng)


def _scatter(g: Function, dimension: int, rng: np.random.Generator) -> Array:
    widths = np.repeat(_WIDTHS, _PARTICLES)[:, None]
    u = widths * rng.standard_normal((len(widths), dimension))
    return _settle(g, u[g(u) <= 0][: _PARTICLES // 2], rng)


def _settle(g: Function, failures: Array, rng: np.random.Generator) -> Array:
    moves = 16 if failures.shape[1] <= 10 else 56  # what is left of a far start spoils a density in many dimensions
    return wander(g, failures, np.zeros(len(failures)), 0.0, moves, rng)[0]


def _descend(g: Function, u: Array, values: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The last level's points and values."""
    for _ in range(_MOST_LEVELS):
        threshold = max(float(np.quantile(values, _KEPT_SHARE, method="lower")), 0.0)
        if threshold >= values.max() > 0:  # a plateau: go on from whatever lies below it
            if not np.any(values < threshold):
                break
            threshold = max(float(values[values < threshold].max()), 0.0)
        parents = np.resize(np.flatnonzero(values <= threshold), _PARTICLES)
        u, values = wander(g, u[parents], values[parents], threshold, 4 if threshold > 0 else 8, rng)
        if threshold == 0:
            break
    return u, values


def wander(
    g: Function,
    u: Array,
    values: Array,
    threshold: float,
    moves: int,
    rng: np.random.Generator,
    held: Indices | None = None,
) -> tuple[Array, Array]:
    """Moves that keep the prior, given g <= threshold. Steps of mixed sizes suit any region untuned.

    The `held` columns do not move.
    """
    u, values = u.copy(), values.copy()
    for _ in range(moves if len(u) else 0):
        steps = rng.uniform(0.1, 0.8, (len(u), 1))
        proposed = rng.standard_normal(u.shape)
        proposed *= steps
        proposed += np.sqrt(1 - steps**2) * u
        if held is not None:
            proposed[:, held] = u[:, held]
        proposed_values = g(proposed)
        accepted = np.flatnonzero(proposed_values <= threshold)
        u[accepted], values[accepted] = proposed[accepted], proposed_values[accepted]
    return u, values
