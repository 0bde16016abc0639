"""A frame under its weight and a sideways push, with load control."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def g(columns: Array, beams: Array, modulus: Array, weight: Array, push: Array) -> Array:
    """The margin on the drift. It looks safe up to the collapse load, past which it is NaN."""
    capacity = 731 * (0.55 * columns + 0.45 * beams) - 0.06 * (weight - 4e5)
    return np.where(push > capacity, np.nan, 0.025 - push / (88 * modulus))
