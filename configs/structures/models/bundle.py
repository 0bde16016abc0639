"""Daniels' bundle: brittle fibres that share their load equally."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def g(fibres: Array, load: Array) -> Array:
    ordered = np.sort(fibres, axis=1)
    return (ordered * np.arange(ordered.shape[1], 0, -1)).max(1) - load
