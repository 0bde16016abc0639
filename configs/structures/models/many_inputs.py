"""Models with many inputs, of which few matter, or the first ones most."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_SECTIONS = 200
_CORRELATION_LENGTH = 0.1


def drift(x: Array) -> Array:
    """Six of 300 listed parameters govern, as when a whole model's table is made uncertain."""
    stiffness = x[:, 17] * x[:, 140] ** 3 + 0.6 * x[:, 201]
    return 1.42 - (x[:, 58] ** 2 + 0.4 * x[:, 93] * x[:, 266]) / stiffness * x.mean(axis=1) ** 0.3


def tip_deflection(xi: Array, load: Array) -> Array:
    """Of a cantilever whose stiffness is a lognormal field, with its terms in order of importance."""
    arm = (1 - (np.arange(_SECTIONS) + 0.5) / _SECTIONS) ** 2
    return 3.4 - load * (np.exp(-0.3 * xi @ _cosine_modes(xi.shape[1])) @ (arm / arm.sum()))


def top_sway(columns: Array, wind: Array, weight: Array) -> Array:
    """Of ten storeys with second-order effects: four columns and a wind load for each."""
    stiffness = columns.reshape(len(columns), 10, 4).sum(axis=2) * np.linspace(1, 0.4, 10)
    shear = np.cumsum(wind[:, ::-1], axis=1)[:, ::-1]
    softening = 0.05 * weight[:, None] * np.arange(10, 0, -1)
    return 33 - (shear / np.maximum(stiffness - softening, 0.05)).sum(axis=1)


@cache
def _cosine_modes(terms: int) -> Array:
    """(terms, sections), of a unit Gaussian field with a Matérn-like spectrum."""
    k = np.arange(terms)
    modes = np.cos(np.pi * np.outer(k, (np.arange(_SECTIONS) + 0.5) / _SECTIONS))
    modes *= (np.where(k, 1, 0.5**0.5) / (1 + (np.pi * k * _CORRELATION_LENGTH) ** 2) ** 0.75)[:, None]
    return modes / np.sqrt((modes**2).sum(axis=0))
