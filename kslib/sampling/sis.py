"""Sequential importance sampling (SIS), a level at a time.

Section 3 of Ehre, Papaioannou, Sudret and Straub, "Sequential active learning of low-dimensional model
representations for reliability analysis" (2022). Level i samples `Φ(−g/σᵢ) φ(u)` (Eq. 3.7).

    level = first_level(g, dimension, samples, rng)
    while not sis.finished(level) and (sigma := sis.next_sigma(level)) is not None:
        level = sis.advance(level, g, sigma, rng)

Our addition is a floor: the factor is `Φ(−max(g, floor)/σᵢ)`. Where g falls ever faster, as under a lognormal
load, the printed density has its mass where no sample has yet been. The weights then look tame, and pf comes
out many orders too low. With `next_floor`, nothing unseen weighs more than the lowest points seen.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from kslib.arrays import Array, Function
from kslib.sampling.levels import Level, Move, next_level

WEIGHT_COV = 1.5
CHAIN_LENGTH = 10
FLOOR_SHARE = 0.02
NEGLIGIBLE_LOG_MASS = -50.0
_LARGEST_RATIO = 1e100  # of g to σ, so that its square stays finite
_SEARCH_STEPS = 100
_SEARCH_POINTS = 2000  # so many quantiles of a larger level fix σ well enough


def log_factor(g: Array, sigma: float, floor: float = -math.inf) -> Array:
    with np.errstate(over="ignore"):
        logs = log_ndtr(-np.minimum(np.maximum(g, floor) / sigma, _LARGEST_RATIO))
    # Scaled to 1 at a floor above zero, or the level's mass could underflow while pf is ordinary.
    return logs - log_ndtr(-min(float(floor) / sigma, _LARGEST_RATIO)) if floor > 0 else logs


def finished(level: Level, weight_cov: float = WEIGHT_COV) -> bool:
    """Whether the level is close enough to the failure domain to give pf (Eq. 3.9)."""
    return bool((level.g <= 0).any()) and _cov(np.where(level.g <= 0, -level.log_factors, -np.inf)) <= weight_cov


def next_floor(level: Level, weight_cov: float = WEIGHT_COV) -> float:
    """A low quantile of g; a higher one if lowering the floor that far would alone use up `weight_cov`."""
    floors = np.sort(level.g[level.g < level.g.max()])
    if len(floors) == 0:
        return -math.inf
    rank = min(int(FLOOR_SHARE * len(level.g)), len(floors) // 2)
    while level.index and (higher := rank + rank // 2 + 1) < len(floors):
        if _cov(log_factor(level.g, level.parameter, floors[rank]) - level.log_factors) <= weight_cov:
            break
        rank = higher
    return float(floors[rank])


def next_sigma(level: Level, weight_cov: float = WEIGHT_COV, floor: float = -math.inf) -> float | None:
    """The σ at which the weights have the CoV `weight_cov` (Eq. 3.8); None where g is flat on the level."""
    # No σ gives a weight to g = +inf, so such points have no say in it.
    weighted = level.g < np.inf
    g, log_factors = np.maximum(level.g[weighted], floor), level.log_factors[weighted]
    sizes = np.abs(g[np.isfinite(g) & (g != 0)])
    if len(sizes) == 0 or g.min() == g.max():
        return None
    if (stride := len(g) // _SEARCH_POINTS) > 1 and np.mean(g < g.max()) > 0.5:
        rows = np.argsort(g)[stride // 2 :: stride]
        g, log_factors = g[rows], log_factors[rows]
    if g.min() > 0:
        # As σ falls the weight gathers on the lowest points. On a plateau they are too many for the target.
        weight_cov = min(weight_cov, 0.9 * math.sqrt(1 / np.mean(g == g.min()) - 1))

    def excess(log_sigma: float) -> float:
        return _cov(log_factor(g, math.exp(log_sigma)) - log_factors) - weight_cov

    high = math.log(level.parameter if level.index else float(np.median(sizes)))
    for _ in range(_SEARCH_STEPS):
        if excess(high) < 0:
            break
        if level.index:
            return level.parameter  # a new floor has used up the CoV already
        high += 2
    for _ in range(_SEARCH_STEPS):
        if excess(high - 1) >= 0:
            break
        high -= 1
    low = high - 1
    for _ in range(10):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) >= 0 else (low, middle)
    return math.exp((low + high) / 2)


def advance(
    level: Level,
    g: Function,
    sigma: float,
    rng: np.random.Generator,
    *,
    chain_length: int = CHAIN_LENGTH,
    burn_in: int = 0,
    floor: float = -math.inf,
) -> Level:
    """Lines 9 to 12 of Algorithm 3.1. It costs a call a sample, and `burn_in` calls a chain."""
    chains = math.ceil(len(level.g) / chain_length)
    return next_level(level, g, Move(lambda values: log_factor(values, sigma, floor), sigma, chains, burn_in), rng)


def step(level: Level, g: Function, rng: np.random.Generator, weight_cov: float, burn_in: int) -> Level:
    """The next level of a surrogate, as printed. It is the same one where g is flat, or nothing is left to find."""
    sigma = next_sigma(level, weight_cov) if level.log_mass > NEGLIGIBLE_LOG_MASS else None
    return level if sigma is None else advance(level, g, sigma, rng, burn_in=burn_in)


def revalued(level: Level, u: Array, g: Array) -> Level:
    """The level's samples under another surrogate, which has other coordinates u (n, m) and values g (n,)."""
    return replace(level, u=u, g=g, log_factors=level.moves[-1].log_factor(g) if level.moves else level.log_factors)


def _cov(log_weights: Array) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return math.sqrt(max(len(weights) * float(weights @ weights) / float(weights.sum()) ** 2 - 1, 0.0))
