"""A distribution, seen as an increasing map from a standard normal variable."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from kslib.arrays import Array

U_AT_A_BOUND = 5.0
"""The standard normal that stands for a value on its distribution's bound, where the true one is infinite."""
LARGEST_U = 37.0
"""Beyond it a tail probability underflows."""


class Marginal(ABC):
    """Each tail is computed from its own small probability, never from one minus the other's.

    A parameter may be an array, with a value for each element of u. Such a marginal only maps, and has no moments.
    """

    has_steps = False
    """Whether single values have a probability of their own, so that x is flat over a range of u."""

    @abstractmethod
    def to_physical(self, u: Array) -> Array:
        """The finite x with F(x) = Φ(u), element by element, as a new array."""

    @abstractmethod
    def _to_standard(self, x: Array) -> Array:
        """The inverse, for x within the bounds."""

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation; infinite where they do not exist."""
        raise TypeError("a marginal with array parameters has no moments")

    @property
    def bounds(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def to_standard(self, x: Array) -> Array:
        """The u with Φ(u) = F(x); infinite at the bounds and beyond them."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._to_standard(np.clip(np.asarray(x, dtype=float), *self.bounds))

    def step(self, x: Array) -> tuple[Array, Array]:
        """The u of the probabilities below x and up to x. They differ where x has a probability of its own."""
        u = self.to_standard(x)
        return u, u

    @property
    def spread(self) -> float:
        """A typical difference between two values."""
        return float(np.ptp(self.to_physical(np.array([-0.5, 0.5]))))

    @property
    def edges(self) -> Array:
        """The u at which a step begins or ends, in rising order."""
        return np.empty(0)


class UnderflowingMarginal(Marginal):
    """One that maps through probabilities, and so ends at LARGEST_U. Its density reaches further."""

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """For x within the bounds."""


def by_tail(u: Array, lower: Callable[..., Array], upper: Callable[..., Array], *parameters: Any) -> Array:
    """Apply `lower` to Φ(u) below the median, and `upper` to Φ(-u) above it. Both get the `parameters` next."""
    u = np.asarray(u)
    tail = np.asarray(scipy.special.ndtr(-np.minimum(np.abs(u), LARGEST_U)))
    below = u < 0
    x = np.empty(u.shape)
    for side, quantile in ((below, lower), (~below, upper)):
        x[side] = quantile(tail[side], *(value[side] if np.ndim(value) else value for value in parameters))
    return x


def from_tails(below: Array, above: Array) -> Array:
    """The u that has these probabilities below and above it, from the smaller of the two."""
    return np.where(below < above, scipy.special.ndtri(below), -scipy.special.ndtri(above))


def normal_quadrature() -> tuple[Array, Array]:
    """Nodes and weights for an expectation over u. On the whole line the trapezoid rule converges fastest."""
    nodes = np.linspace(-30, 30, 3001)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def moments_by_quadrature(marginal: Marginal, base: Marginal) -> tuple[float, float]:
    """Of a marginal that is made from `base`, and shares its tails where it has no bound."""
    nodes, weights = normal_quadrature()
    x = marginal.to_physical(nodes)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = float(weights @ x)
        std = float(np.sqrt(weights @ (x - mean) ** 2))
    if np.isfinite(marginal.bounds).all():
        return mean, std
    # Quadrature cannot see that a tail has no moments.
    whole_mean, whole_std = base.moments()
    return mean if np.isfinite(whole_mean) else np.inf, std if np.isfinite(whole_std) else np.inf
