"""A distribution, seen as an increasing map from a standard normal variable."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy

from kslib.arrays import Array

LARGEST_U = 37.0
"""Beyond it a tail probability underflows."""


class Marginal(ABC):
    """Each tail is computed from its own small probability, never from one minus the other's."""

    @abstractmethod
    def to_physical(self, u: Array) -> Array:
        """The finite x with F(x) = Φ(u), element by element, as a new array."""

    @abstractmethod
    def _to_standard(self, x: Array) -> Array:
        """The inverse, for x within the bounds."""

    @abstractmethod
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation; infinite where they do not exist."""

    @property
    def bounds(self) -> tuple[float, float]:
        return -np.inf, np.inf

    def to_standard(self, x: Array) -> Array:
        """The u with Φ(u) = F(x); infinite at the bounds and beyond them."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._to_standard(np.clip(np.asarray(x, dtype=float), *self.bounds))


class UnderflowingMarginal(Marginal):
    """One that maps through probabilities, and so ends at LARGEST_U. Its density reaches further."""

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """For x within the bounds."""


def by_tail(u: Array, lower: Callable[[Array], Array], upper: Callable[[Array], Array]) -> Array:
    """Apply `lower` to Φ(u) below the median, and `upper` to Φ(-u) above it."""
    u = np.asarray(u)
    tail = np.asarray(scipy.special.ndtr(-np.minimum(np.abs(u), LARGEST_U)))
    below = u < 0
    x = np.empty(u.shape)
    x[below] = lower(tail[below])
    x[~below] = upper(tail[~below])
    return x


def from_tails(below: Array, above: Array) -> Array:
    """The u that has these probabilities below and above it, from the smaller of the two."""
    return np.where(below < above, scipy.special.ndtri(below), -scipy.special.ndtri(above))


def normal_quadrature() -> tuple[Array, Array]:
    """Nodes and weights for an expectation over u. On the whole line the trapezoid rule converges fastest."""
    nodes = np.linspace(-30, 30, 3001)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()
