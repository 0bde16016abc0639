"""Subset simulation, a level at a time.

Au and Beck, "Estimation of small failure probabilities in high dimensions by subset simulation" (2001), with
aCS for the chains. Level i samples φ(u) given `g <= thresholdᵢ`. The loop is that of `sis`, with
`next_threshold` for `next_sigma`. We count the points under each threshold, where the paper assumes the
nominal fraction, so that ties (plateaus, steps, rejected moves) bias nothing.
"""

import numpy as np

from kslib.arrays import Array, Function
from kslib.sampling.levels import Level, Move, next_level
from kslib.sampling.settings import LEVEL_PROBABILITY


def finished(level: Level, probability: float = LEVEL_PROBABILITY) -> bool:
    return int(np.count_nonzero(level.g <= 0)) >= chain_count(len(level.g), probability)


def next_threshold(level: Level, probability: float = LEVEL_PROBABILITY) -> float | None:
    """The threshold that keeps about `probability` of the points; None where g is flat on the level."""
    kept = chain_count(len(level.g), probability)
    first_dropped = np.partition(level.g, kept)[kept]
    if first_dropped > level.g.min():
        return float(np.nextafter(first_dropped, -np.inf))
    # The lowest points are a plateau: keep it whole, if that drops anything.
    return float(first_dropped) if first_dropped < level.g.max() else None


def advance(
    level: Level,
    g: Function,
    threshold: float,
    rng: np.random.Generator,
    probability: float = LEVEL_PROBABILITY,
) -> Level:
    """The seeds are kept, so this costs a call a sample less one a chain."""

    def log_factor(values: Array) -> Array:
        return np.where(values <= threshold, 0.0, -np.inf)

    chains = chain_count(len(level.g), probability)
    return next_level(level, g, Move(log_factor, threshold, chains, keep_seeds=True), rng)


def chain_count(samples: int, probability: float) -> int:
    return min(max(round(samples * probability), 1), samples - 1)
