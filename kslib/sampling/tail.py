"""The lower tail of a cheap function: the level below which a given probability lies, wherever zero is."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from kslib.arrays import Array, Function
from kslib.sampling.mixture import FREQUENT, Mixture, mixture_for
from kslib.sampling.ranges import Ranges

_ELITE_SHARE = 0.1
_MOST_LEVELS = 24
_MOST_COMPONENTS = 6
_WIDE_SHARE = 0.15
_SMOOTHING = np.linspace(-0.08, 0.08, 9)  # in β: a single order statistic is too jagged to optimise on
_BAND = 0.3  # in β


@dataclass(frozen=True)
class Tail:
    """Points on both sides of that level, each with its value and the probability that it stands for."""

    u: Array
    g: Array
    weights: Array
    mixture: Mixture

    def level(self, beta: float, g: Array | None = None) -> float:
        """The value below which the probability is Φ(-beta); also for other values `g` at the same points."""
        return float(self._levels(beta + _SMOOTHING, self.g if g is None else g).mean())

    def slope(self, beta: float) -> float:
        """How far the level falls as β rises by 1."""
        upper, lower = self._levels(beta + np.array([-_BAND, _BAND]), self.g)
        return float(max(upper - lower, 1e-9 * abs(upper), 1e-300)) / (2 * _BAND)

    def around(self, beta: float, count: int, rng: np.random.Generator) -> Array:
        """Points near the level, drawn by their probability without replacement."""
        upper, lower = self._levels(beta + np.array([-_BAND, _BAND]), self.g)
        odds = self.weights * np.where((lower <= self.g) & (self.g <= upper), 1.0, 1e-30) + 1e-300
        return self.u[np.argsort(-np.log(odds) - rng.gumbel(size=len(odds)))[:count]]

    def _levels(self, betas: Array, g: Array) -> Array:
        order = np.argsort(g)
        weights = self.weights[order]
        return np.interp(ndtr(-betas), np.cumsum(weights) - weights / 2, g[order])


def sample_tail(
    g: Function, start: Mixture, beta: float, samples: int, rng: np.random.Generator, ranges: Ranges | None
) -> Tail:
    """By the cross-entropy method, down to the level for `beta`."""
    mixture, arrived = start, False
    for _ in range(_MOST_LEVELS):
        u, weights = mixture.sample(samples, rng)
        tail = Tail(u, g(u), weights, mixture)
        wanted, within_reach = tail.level(beta), float(np.quantile(tail.g, _ELITE_SHARE))
        if arrived and wanted >= within_reach:
            break
        arrived, below = wanted >= within_reach, tail.g <= max(wanted, within_reach)
        if weights[below].sum() > FREQUENT:
            mixture = Mixture.prior(u.shape[1])
        else:
            mixture = mixture_for(u[below], weights[below], rng, _MOST_COMPONENTS, ranges).widened(_WIDE_SHARE)
    return tail
