"""A dike of 120 sections, whose resistance is a lognormal field along its length."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _field(xi: Array, points: int, length: float) -> Array:
    """A unit Gaussian field on [0, 1], from a cosine series with a Matérn-like spectrum."""
    k = np.arange(xi.shape[1])
    modes = np.cos(np.pi * np.outer(k, (np.arange(points) + 0.5) / points))
    modes *= (np.where(k, 1, 0.5**0.5) / (1 + (np.pi * k * length) ** 2) ** 0.75)[:, None]
    return xi @ (modes / np.sqrt((modes**2).sum(0)))


def sections(xi: Array, water: Array) -> Array:
    """The margin of each."""
    return 7.3 * np.exp(0.1 * _field(xi, 120, 0.04)) - water[:, None]


def worst_section(xi: Array, water: Array) -> Array:
    return sections(xi, water).min(1)
