"""Gumbel's, Clayton's and Frank's copulas, on pairs that form no loop.

Each pair's second variable is drawn given its first. Everything is in logarithms, so both tails are exact.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, ndtri_exp

from kslib.arrays import Array, Indices

_FARTHEST = 35.0
_STEP = 1e-4


def _depth(z: Array) -> Array:
    """-log Φ(z)"""
    return -log_ndtr(np.clip(z, -_FARTHEST, _FARTHEST))


def _normal(depth: Array) -> Array:
    return ndtri_exp(-np.maximum(depth, 1e-300))


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-np.maximum(x, 1e-300)))


def _clayton(first: Array, u: Array, theta: float) -> Array:
    return _normal(np.logaddexp(0, theta * _depth(first) + _log_expm1(theta / (1 + theta) * _depth(u))) / theta)


def _clayton_back(first: Array, second: Array, theta: float) -> Array:
    return _normal((1 + 1 / theta) * np.logaddexp(0, _log_expm1(theta * _depth(second)) - theta * _depth(first)))


def _gumbel(first: Array, u: Array, theta: float) -> Array:
    """Newton's method from above, for t = log((1 + (b/a)^θ)^(1/θ)), where a and b are the depths."""
    a, target = _depth(first), _depth(u)
    t = np.minimum(target / (a + (theta - 1)), np.log1p(target / a))
    for _ in range(60):
        step = (a * np.expm1(t) + (theta - 1) * t - target) / (a * np.exp(t) + (theta - 1))
        if np.all(np.abs(step) <= 1e-15 * (t := t - step)):
            break
    return _normal(np.exp(np.log(a) + _log_expm1(theta * t) / theta))


def _gumbel_back(first: Array, second: Array, theta: float) -> Array:
    a = _depth(first)
    t = np.logaddexp(0, theta * (np.log(_depth(second)) - np.log(a))) / theta
    return _normal(a * np.expm1(t) + (theta - 1) * t)


def _frank(first: Array, u: Array, theta: float) -> Array:
    """It looks the same from both ends, so the upper tail is the lower one of the mirror image."""
    first, strength = np.sign(theta) * first, abs(theta)

    def lower_tail(first: Array, u: Array) -> Array:
        odds = _depth(-u) - _depth(u) + strength * np.exp(-_depth(first))
        share = expit(odds) * np.expm1(-strength)
        far = np.logaddexp(log_expit(-odds), log_expit(odds) - strength)
        return -np.where(share > -0.5, np.log1p(np.maximum(share, -0.5)), far) / strength

    below, above = lower_tail(first, u), lower_tail(-first, -u)
    return np.where(below < above, 1, -1) * ndtri_exp(np.log(np.minimum(below, above) + 1e-300))


def _frank_back(first: Array, second: Array, theta: float) -> Array:
    first, strength = np.sign(theta) * first, abs(theta)
    below, above = (strength * np.exp(-_depth(side * second)) for side in (1, -1))
    odds = _log_expm1(below) - _log_expm1(above) + above - strength * np.exp(-_depth(first))
    return -np.sign(odds) * ndtri_exp(log_expit(-np.abs(odds)))


def _frank_tau(theta: float) -> float:
    nodes, weights = np.polynomial.legendre.leggauss(60)
    t = (nodes + 1) / 2 * (end := min(abs(theta), 50.0))
    # Debye's function less its first two terms, so that nothing cancels for a small parameter.
    rest = float(weights @ (t / np.expm1(t) - 1 + t / 2)) * end / 2
    rest += (theta**2 - end**2) / 4 - (abs(theta) - end)
    return float(np.sign(theta) * 4 * rest / theta**2)


class Family(NamedTuple):
    second: Callable[[Array, Array, float], Array]
    """From the first variable and an independent u, all as standard normals."""
    back: Callable[[Array, Array, float], Array]
    tau: Callable[[float], float]
    least: float
    """The parameter's range, which ends at a Kendall's tau of 0.99."""
    most: float


ARCHIMEDEAN = {
    "gumbel": Family(_gumbel, _gumbel_back, lambda theta: 1 - 1 / theta, 1.0, 100.0),
    "clayton": Family(_clayton, _clayton_back, lambda theta: theta / (theta + 2), 0.0, 200.0),
    "frank": Family(_frank, _frank_back, _frank_tau, -400.0, 400.0),
}


@dataclass(frozen=True)
class PairCopula:
    """Two inputs that are paired with a third are independent once that is given."""

    columns: Indices
    matrix: Array
    """Each pair's parameter, and 0 elsewhere."""
    family: str

    @cached_property
    def links(self) -> list[tuple[int, int, float]]:
        """Each column comes before those that are drawn given it. Raises ValueError for a loop."""
        links, seen = [], set[int]()
        for root in (root for root in range(len(self.columns)) if root not in seen):
            seen.add(root)
            for first in (queue := [root]):
                for second in (int(other) for other in np.flatnonzero(self.matrix[first]) if other not in seen):
                    links.append((self.columns[first], self.columns[second], float(self.matrix[first, second])))
                    seen.add(second)
                    queue.append(second)
        if 2 * len(links) < np.count_nonzero(self.matrix):
            raise ValueError(
                f"the pairs of a {self.family} copula must form no loop; "
                "leave out the weakest pair of each, or use the `gaussian` or `student` copula"
            )
        return links

    def correlate(self, u: Array) -> Array:
        z = u.copy()
        for first, second, theta in self.links:
            z[:, second] = ARCHIMEDEAN[self.family].second(z[:, first], u[:, second], theta)
        return z

    def decorrelate(self, z: Array) -> Array:
        u = z.copy()
        for first, second, theta in self.links:
            u[:, second] = ARCHIMEDEAN[self.family].back(z[:, first], z[:, second], theta)
        return u

    def log_density(self, u: Array) -> Array:
        z, density = self.correlate(u), np.zeros(len(u))
        for first, second, theta in self.links:
            above, below = (
                ARCHIMEDEAN[self.family].second(z[:, first], u[:, second] + h, theta) for h in (_STEP, -_STEP)
            )
            density -= np.log(np.maximum(above - below, 1e-300) / (2 * _STEP))
        return density
