"""A model with random numbers of its own."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def g(resistance: Array, load: Array) -> Array:
    """Unseeded on purpose: the same point gives another value each time."""
    return resistance - load * np.exp(0.1 * np.random.default_rng().standard_normal(len(load)))
